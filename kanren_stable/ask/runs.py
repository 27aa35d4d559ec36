"""`run_partial` and `run_cautious`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from kanren import run

from ..emit.store import Branch, CaVEStore
from ..errors import UnsafeVariableError
from ..extend.extension import holds
from ..host.states import KanrenGoal, State, conjunction
from ..language import forms
from ..language.tree import Rule
from ..literals import TRUE
from ..query import PartialQuery, Query
from ..terms.bridge import Bridge
from ..terms.core import blank
from ..terms.rows import Residual
from .posing import pose, read_goals

Filter = Callable[[Iterator[Any]], Any]


def run_partial(
    n: int | None, x: Any, *goals: KanrenGoal, results_filter: Filter | None = None
) -> Any:
    """As kanren's `run`, without the whole-program check.

    An answer needs only a consistent proof of its own, and constraints see only the literals that
    this proof completes. Every answer of `run` is among these.
    """

    def begin(state: State) -> Iterator[State]:
        query = PartialQuery(lazy=n is None)
        query.asked = list(goals), x
        yield CaVEStore(query, Branch()).put_in(state)

    goals = forms.goals_in(goals, "The query")
    return run(n, x, begin, conjunction(goals), results_filter=results_filter)


def run_cautious(
    n: int | None, x: Any, *goals: KanrenGoal, results_filter: Filter | None = None
) -> Any:
    """As kanren's `run`, for the values of `x` that are answers in every stable model.

    There are none if the program has no model.
    """
    query = Query(lazy=n is None)
    with query:
        rule = read_goals(goals, x)
        pose(query, rule)
    answers = query.stream(_cautious_answers(query, rule))
    if results_filter is not None:
        answers = results_filter(answers)
    return answers if n is None else tuple(islice(answers, n or None))


def _cautious_answers(query: Query, rule: Rule) -> Iterator[Any]:
    resolver, extension = query.resolver, query.extension
    witness = extension.solve([])
    if witness is None:
        return
    table = resolver.table(resolver.memo(rule), tuple(blank(1)), 1)
    for batch in resolver.batches(table):
        extension.completion.load(batch.values())
        for answer, own in batch.items():
            if isinstance(answer, Residual) and not all(test.optional for test, _ in answer.waits):
                raise UnsafeVariableError(
                    "run_cautious has an answer that depends on an unbound variable. "
                    "Bind it with a positive goal, or keep it inside noto with fresh."
                )
            literal = extension.completion.literal(own)
            duty = extension.completion.duty([own])
            if literal != TRUE or duty != TRUE:
                if duty == TRUE and holds(witness, literal ^ 1):
                    continue
                if counterexample := extension.solve([duty, literal ^ 1]):
                    witness = counterexample
                    continue
                if extension.solve([duty]) is None:
                    continue
            values = answer.values if isinstance(answer, Residual) else answer
            yield Bridge({}).exporter(blank(getattr(answer, "size", 0)))(values[0])
