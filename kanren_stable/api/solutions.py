"""The questions whose answers are whole models: `stable_models`, `best_model`, `best_models`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from ..encode.costs import Costs
from ..errors import DefinitionError, TimeLimitError
from ..host.states import KanrenGoal
from ..language.trees.tree import Rule
from ..language.written.forms import Definition, GoalBase, RelationBase
from ..query.query import Query
from ..query.question import goal_literal, pose, read_goals
from ..search.minimal import minimal_models
from ..search.optimum import improve, ties
from ..search.standing import Standing
from ..terms.numbers import is_boolean, is_real
from .hints import Hint, hinted_literals, read_hint
from .model import Model
from .showing import Showing, minimised_literals


class _ModelsQuestion(NamedTuple):
    """The goals that must hold, as one rule, and the relations in `show` and in `minimal`."""

    rule: Rule
    shown: Collection[Definition]
    minimised: Collection[Definition]


def _read_question(
    query: Query, goals: Sequence[Any], show: Any, minimal: Any = None
) -> _ModelsQuestion:
    """Read and check a question. This is done at the call, even if its models are read later."""
    shown, minimised = _relations(show, "show"), _relations(minimal, "minimal")
    rule = read_goals(goals).rule
    pose(query, rule, [*shown, *minimised])
    named = [relation.definition for relation in shown]
    return _ModelsQuestion(
        rule,
        dict.fromkeys(query.dependencies.definitions if show is None else named),
        dict.fromkeys(relation.definition for relation in minimised),
    )


def _relations(given: Any, option: str) -> list[RelationBase]:
    """The relations that an option names. A single one needs no list."""
    if given is None or (given is False and option == "show"):
        return []
    is_several = isinstance(given, Iterable) and not isinstance(
        given, (str, RelationBase, GoalBase)
    )
    relations = list(given) if is_several else [given]
    for relation in relations:
        if not isinstance(relation, RelationBase):
            raise DefinitionError(
                f"{option} takes relations, as in {option}=[queen], not {relation!r}."
            )
    return relations


class _Problem:
    """A question in a formula of its own, with all that its models show and cost.

    The search is told for good which models it has found, so it can serve no other question.
    """

    def __init__(self, query: Query, question: _ModelsQuestion, *, wants_one: bool = False) -> None:
        self._query = query
        showing = Showing(query, question.shown, tells_apart=not wants_one)
        query.builder.prepare(query.dependencies.constraints, showing.targets.values())
        self.extension = query.work.extension_with(query.work.hard_handlers())
        self.shown = [showing.shown(definition, self.extension) for definition in question.shown]
        #: The search's literals, on one of which any two models must differ.
        self.distinguishing = showing.distinguishing
        goals = goal_literal(query, question.rule)
        query.failure_check.ask_costs(goals)
        self.assumed = [self.extension.assumption(goals)]
        showing.watch_for_failures(goals)
        self.minimised = [
            literal
            for definition in question.minimised
            for literal in minimised_literals(query, definition, self.extension, goals)
        ]
        self.costs = self._costs()

    def standing(self, *, gap: float = 0, is_watched: bool = False) -> Standing:
        """A new start for an optimisation."""
        self.costs.list_what_can_be()
        progress = self._query.budget.progress
        return Standing(self.costs, self.assumed, progress, gap=gap, is_watched=is_watched)

    def _costs(self) -> Costs:
        builder = self._query.builder
        soft = [each for each in self._query.dependencies.constraints if each.weight is not None]
        handlers = [each for draft in map(builder.draft, soft) for each in builder.handlers(draft)]
        return Costs(self.extension, handlers, [constraint.priority for constraint in soft])


def stable_models(
    *goals: KanrenGoal, show: Iterable[Any] | None = None, minimal: Iterable[Any] | None = None
) -> Iterator[Model]:
    """The stable models in which the goals hold, found as they are read.

    No two agree on all the relations in `show`, which by default are all of the program's. A
    model's `cost` is that of one way to complete it, and maybe not the cheapest: see `best_models`.

    With `minimal`, a model comes only if no other model of the goals has a proper subset of its
    true instances of those relations.

    >>> pick = choiceo(lambda n: domaino(n, [1, 2]))
    >>> sorted(len(model[pick]) for model in stable_models(pick(1)))
    [1, 2]
    >>> sorted(sorted(model[pick]) for model in stable_models(pick(x), minimal=[pick]))
    [[(1,)], [(2,)]]
    """
    query = Query(lazy=True)
    question = query.do(partial(_read_question, query, goals, show, minimal))
    return query.stream(_models(query, question))


def _models(query: Query, question: _ModelsQuestion) -> Iterator[Model]:
    problem = _Problem(query, question)
    solver, gates = problem.extension.solver, problem.extension.gates
    shown = problem.distinguishing
    for witness in minimal_models(solver, gates, problem.assumed, shown, problem.minimised):
        yield Model(problem.shown, witness, problem.costs.as_given(witness), optimal=False)


def best_model(
    *goals: KanrenGoal,
    show: Iterable[Any] | None = None,
    on_model: Callable[[Model], object] | None = None,
    timeout: float | None = None,
    gap: float = 0,
    hint: Model | Iterable[KanrenGoal] | None = None,
) -> Model | None:
    """A stable model of least cost in which the goals hold, or None if there is none.

    `on_model` gets each improvement. `timeout` overrides the program's. At a timeout the best so
    far is returned, with `optimal` false; if there is none yet, the `LimitError` is raised. With a
    `gap`, it stops once the cost is proved to be within that share of the least. The search starts
    from the `hint`, a model or a list of ground calls, which forces nothing.

    >>> pick = choiceo(lambda n: domaino(n, [2, 3]))
    >>> minimizeo(sum_of(lambda n: pick(n)))
    >>> model = best_model(pick(x), timeout=10, hint=[pick(3)])
    >>> model[pick], model.cost, model.lower_bound, model.optimal
    (frozenset({(2,)}), (2,), (2,), True)
    """
    query = Query(timeout=_checked(timeout))
    search = _SearchForBest(query, _checked_gap(gap), read_hint(hint), on_model is not None)
    has_model = False
    try:
        question = query.do(partial(_read_question, query, goals, show))
        # A native search may be running in the background, and must stop however this ends.
        with closing(search.improvements(question)) as improvements:
            for _ in _until_timeout(query.stream(improvements)):
                has_model = True
                if on_model is not None:
                    on_model(search.best(is_final=False))
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["best_model"] = search.best(is_final=True) if has_model else None
        raise
    return search.best(is_final=True) if has_model else None


def _until_timeout(improvements: Iterator[None]) -> Iterator[None]:
    """A timeout is raised only if it comes before the first."""
    for first in islice(improvements, 1):
        yield first
        with suppress(TimeLimitError):
            yield from improvements


class _SearchForBest:
    """The work of `best_model`. Its best model can be read whenever that work is cut short."""

    def __init__(self, query: Query, gap: float, hint: Hint | None, is_watched: bool) -> None:
        self._query, self._gap, self._hint, self._is_watched = query, gap, hint, is_watched

    def improvements(self, question: _ModelsQuestion) -> Generator[None]:
        """It yields at the first model, and at each better one if they are watched."""
        problem = _Problem(self._query, question, wants_one=True)
        self._shown = problem.shown
        self._standing = problem.standing(gap=self._gap, is_watched=self._is_watched)
        hinted = hinted_literals(self._hint, problem.extension) if self._hint else []
        yield from improve(problem.extension.solver, self._standing, hinted)

    def best(self, *, is_final: bool) -> Model:
        standing = self._standing
        assert standing.witness is not None
        optimal = is_final and standing.is_optimal
        cost, bound = standing.best_as_given, standing.lower_as_given()
        return Model(self._shown, standing.witness, cost, optimal, bound)


def best_models(
    *goals: KanrenGoal, show: Iterable[Any] | None = None, timeout: float | None = None
) -> Iterator[Model]:
    """As `stable_models`, cheapest first, and each with the least cost that it can have.

    Those that tie for the least are `optimal`.

    >>> pick = choiceo(lambda n: domaino(n, [2, 3]))
    >>> minimizeo(sum_of(lambda n: pick(n)))
    >>> [(model.cost, model.optimal) for model in best_models(pick(x))]
    [((2,), True), ((3,), False), ((5,), False)]
    """
    query = Query(lazy=True, timeout=_checked(timeout))
    question = query.do(partial(_read_question, query, goals, show))
    return query.stream(_by_cost(query, question))


def _by_cost(query: Query, question: _ModelsQuestion) -> Iterator[Model]:
    """Find the least cost, give and rule out each model that has it, and start again."""
    problem = _Problem(query, question)
    solver, costs = problem.extension.solver, problem.costs
    distinguishing = list(dict.fromkeys(problem.distinguishing))
    least: Standing | None = None
    while True:
        standing = problem.standing()
        deque(improve(solver, standing), maxlen=0)
        if standing.witness is None:
            return
        least = least or standing
        others = ties(solver, costs, problem.assumed, standing.best)
        for witness, cost in chain([(standing.witness, standing.best_as_given)], others):
            optimal = standing is least
            yield Model(problem.shown, witness, cost, optimal, least.best_as_given)
            as_in_model = [each if witness[each] else each ^ 1 for each in distinguishing]
            problem.extension.gates.forbid(as_in_model)


def _checked_gap(gap: Any) -> float:
    if is_boolean(type(gap)) or not is_real(type(gap)) or not 0 <= float(gap) < math.inf:
        raise DefinitionError(f"gap takes a share of the cost, such as 0.01, not {gap!r}.")
    return float(gap)


def _checked(timeout: Any) -> float | None:
    if timeout is not None and (
        isinstance(timeout, bool) or not isinstance(timeout, (int, float)) or not timeout > 0
    ):
        raise DefinitionError(f"timeout takes a positive number of seconds, not {timeout!r}.")
    return timeout
