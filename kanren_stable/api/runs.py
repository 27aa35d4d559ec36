"""Two variants of kanren's `run`: `run_partial` gives more answers, and `run_cautious` fewer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from kanren import run

from ..common.literals import FALSE, TRUE, Literal
from ..encode.extension import Extension
from ..errors import UnsafeVariableError
from ..handlers.branches.branch import Branch
from ..handlers.branches.store import CaVEStore
from ..host.states import KanrenGoal, State, conjunction
from ..language.trees.tree import Rule, Unify, all_of
from ..language.written.functions import goals_in
from ..program.dependencies import program_in
from ..query.asked import Asked
from ..query.partial import PartialQuery
from ..query.query import Query
from ..query.question import Question, goal_literal, pose, read_goals
from ..query.values import answers_in_one_model
from ..rows.answers import Answer, answer_values, is_undecided
from ..terms.bridge import Bridge
from ..terms.core import blank, fill, variables

Filter = Callable[[Iterator[Any]], Any]


def run_partial(
    n: int | None, x: Any, *goals: KanrenGoal, results_filter: Filter | None = None
) -> Any:
    """As kanren's `run`, without the whole-program check.

    An answer needs only a consistent proof of its own, and constraints see only the literals that
    this proof completes. Every answer of `run` is among these.

    >>> pick = choiceo(lambda n: domaino(n, [1, 2]))
    >>> constrainto([pick(1), pick(2)])
    >>> run_partial(0, x, pick(1), pick(x))
    (1,)
    """

    def begin(state: State) -> Iterator[State]:
        query = PartialQuery(Asked(list(goals), x), lazy=n is None)
        yield CaVEStore(query, Branch()).put_in(state)

    goals = goals_in(goals, "The query")
    return run(n, x, begin, conjunction(goals), results_filter=results_filter)


def run_cautious(
    n: int | None, x: Any, *goals: KanrenGoal, results_filter: Filter | None = None, given: Any = ()
) -> Any:
    """As kanren's `run`, for the values of `x` that are answers in every stable model.

    Only the models in which the goals in `given` hold count. With no such model there is no answer.

    >>> pick = choiceo(lambda n: domaino(n, [1, 2, 3]))
    >>> requireo([pick(1)], [pick(2)])
    >>> sorted(run_cautious(0, x, pick(x), given=[pick(1)]))
    [1, 2]
    """
    query = Query(lazy=n is None)
    question, assumptions = query.do(partial(_pose_cautiously, query, goals, x, given))
    answers = query.stream(_cautious_answers(query, question, assumptions))
    if results_filter is not None:
        answers = results_filter(answers)
    return answers if n is None else tuple(islice(answers, n or None))


def _pose_cautiously(query: Query, goals: Any, x: Any, given: Any) -> tuple[Question, Rule]:
    """The goals and what is given, each read as a rule and checked."""
    question = read_goals(goals, x)
    rule, assumptions = question.rule, read_goals(goals_in(given, "given")).rule
    if program_in(rule) is None:  # Then what is given decides which program is asked.
        query.check_call(assumptions, assumptions.head)
    pose(query, rule)
    query.check_call(assumptions, assumptions.head)
    return question, assumptions


def _cautious_answers(query: Query, question: Question, assumptions: Rule) -> Iterator[Any]:
    """An answer is in every model if no model is a counterexample to it."""
    rule, extension = question.rule, query.extension
    assumed = goal_literal(query, assumptions)
    given = extension.assumption(assumed)
    query.failure_check.ask(rule, tuple(blank(1)), assumed)
    if extension.solve([given]) is None:
        return
    for batch in _candidates(query, question, given):
        counterexamples = _counterexamples(extension, batch, given)
        to_try = [each for each in dict.fromkeys(counterexamples.values()) if each != FALSE]
        possible = {literal for literal, _ in extension.each_possible([given], to_try)}
        for answer, literal in batch.items():
            if counterexamples[literal] not in possible:
                yield _exported(answer)


def _candidates(
    query: Query, question: Question, given: Literal
) -> Iterable[Mapping[Answer, Literal]]:
    """Batches of answers. Those that have unknowns are narrowed down by a first model."""
    if query.dependencies.rewriter is not None and isinstance(question.result, Unify):
        result = question.result.args[1]
        head = tuple(variables([result]))
        rule = replace(question.rule, head=head, body=all_of(question.goals))
        if (found := answers_in_one_model(query.work, rule, len(head), given)) is not None:
            slots = [ref.slot for ref in head]
            return [{fill((result,), dict(zip(slots, row))): own for row, own in found.items()}]
    return query.resolver.batches(query.resolver.whole(question.rule))


def _counterexamples(
    extension: Extension, batch: Mapping[Answer, Literal], given: Literal
) -> dict[Literal, Literal]:
    """By the literal of each answer, the search's literal for "this model lacks that answer"."""
    completion = extension.completion
    completion.load(batch.values())
    found: dict[Literal, Literal] = {}
    for answer, literal in batch.items():
        if is_undecided(answer):
            raise UnsafeVariableError(
                "run_cautious has an answer that depends on an unbound variable. "
                "Bind it with a positive goal, or keep it inside noto with fresh."
            )
        loop_guard = completion.loop_guard([literal])
        if loop_guard != TRUE and extension.solve([given, loop_guard]) is None:
            found[literal] = TRUE  # The odd loops that the answer rests on leave it no model.
        else:
            found[literal] = extension.gates.all_of([loop_guard, completion.literal(literal) ^ 1])
    return found


def _exported(answer: Answer) -> Any:
    """The user's value for the one term of an answer."""
    values = answer_values(answer)
    return Bridge({}).exporter(blank(getattr(answer, "size", 0)))(values[0])
