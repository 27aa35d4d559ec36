"""`stable_models`, `best_model` and `best_models`."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from ..common.literals import FALSE, Literal
from ..encode.costs import Costs
from ..encode.optimum import Found, Optimum
from ..errors import DefinitionError, TimeLimitError, UnlistableError
from ..handlers.emitters import SHOW_ADVICE
from ..host.states import KanrenGoal
from ..language.forms import Definition, RelationBase
from ..language.tree import definitions_in
from ..program.procedures import Procedure
from ..query.query import Query
from ..query.question import goal_literal, pose, read_goals
from ..search.interface import TRIVIAL
from ..terms.core import blank
from .model import Model, Shown


class _Setting:
    """The goals and shown relations of one question, ready to search."""

    def __init__(self, query: Query, goals: Sequence[Any], show: Any) -> None:
        relations = [show] if isinstance(show, RelationBase) else list(show or ())
        for relation in relations:
            if not isinstance(relation, RelationBase):
                raise DefinitionError(
                    f"show takes relations, as in show=[queen], not {relation!r}."
                )
        self._query = query
        self._rule = read_goals(goals).rule
        pose(query, self._rule, relations)
        named = [relation.definition for relation in relations]
        self._definitions = dict.fromkeys(query.dependencies.definitions if show is None else named)

    def prepare(self) -> None:
        query = self._query
        query.lister.prepare(
            query.dependencies.constraints, map(query.dependencies.as_shown, self._definitions)
        )
        # Models are told apart by clauses that stay, so this search serves no other question.
        extension = self.extension = query.work.extension_with(query.work.hard_handlers())
        #: The search's literals on which two models must differ.
        self.distinguishing: list[Literal] = []
        self.shown = list(map(self._shown, self._definitions))
        goals = goal_literal(query, self._rule)
        query.failure_check.ask_costs(goals)
        self.assumed = [extension.assumption(goals)]
        for target in map(query.dependencies.as_shown, self._definitions):
            size = len(query.dependencies.procedure(target).rule.head)
            query.failure_check.ask(target, tuple(blank(size)), goals)
        soft = [each for each in query.dependencies.constraints if each.weight is not None]
        handlers = [
            x for draft in map(query.lister.draft, soft) for x in query.lister.handlers(draft)
        ]
        self.costs = Costs(extension, handlers, [constraint.priority for constraint in soft])

    def _shown(self, definition: Definition) -> Shown:
        resolver, extension = self._query.resolver, self.extension
        target = resolver.dependencies.as_shown(definition)
        procedure, table = resolver.dependencies.procedure(target), resolver.whole(target)
        resolver.complete(table)
        if table.unbound:
            raise UnlistableError(
                f"A model cannot list the {definition}, which leaves an argument unbound. "
                + SHOW_ADVICE
            )
        known, instances = extension.completion.literals, dict(table.found)
        needed = list(filter(None, instances.values()))
        if self._follows(procedure):
            needed = self._keep_bodies(procedure, instances)
        extension.check_loops(needed)
        self.distinguishing += map(known.__getitem__, needed)
        fields = tuple(definition.signature.parameters)
        return Shown(definition.name, definition.origin, fields, instances, known, definition)

    def _follows(self, procedure: Procedure) -> bool:
        """Whether the other shown relations settle this one."""
        component = procedure.component
        used = definitions_in(procedure.rule.body)
        return not (procedure.choice or component.cyclic or component.mode_sensitive) and all(
            each in self._definitions for each in used
        )

    def _keep_bodies(self, procedure: Procedure, instances: dict[Any, Any]) -> list[Literal]:
        """The search need not know of such instances: a model works them out when it is read."""
        resolver, loaded = self._query.resolver, self.extension.completion.literals
        needed, bodies = [], []
        for args, literal in instances.items():
            atom = resolver.ground.atom_of(literal)
            is_own = atom.procedure is procedure and atom.certain_body is None
            if is_own and literal not in loaded and atom.has_all_bodies():
                instances[args] = atom.bodies
                bodies += atom.bodies
            else:
                needed.append(literal)
        return list({*needed, *chain.from_iterable(bodies)})


def stable_models(*goals: KanrenGoal, show: Iterable[Any] | None = None) -> Iterator[Model]:
    """The stable models in which the goals hold, found as they are read.

    No two agree on all the relations in `show`, which by default are all of the program's. A
    model's `cost` is that of one way to complete it, and maybe not the cheapest: see `best_models`.

    >>> pick = choiceo(lambda n: domaino(n, [1, 2]))
    >>> sorted(len(model[pick]) for model in stable_models(pick(1)))
    [1, 2]
    """
    query = Query(lazy=True)
    setting = query.do(partial(_Setting, query, goals, show))
    return query.stream(_models(query, setting))


def _models(query: Query, setting: _Setting) -> Iterator[Model]:
    setting.prepare()
    if FALSE in setting.assumed:
        return
    gates = setting.extension.gates
    for witness in (
        setting.extension.solver.models(setting.assumed, setting.distinguishing)
        if gates.in_use
        else [TRIVIAL]
    ):
        yield Model(setting.shown, witness, setting.costs.of(witness), optimal=False)


def best_model(
    *goals: KanrenGoal,
    show: Iterable[Any] | None = None,
    on_model: Callable[[Model], object] | None = None,
    timeout: float | None = None,
) -> Model | None:
    """A stable model of least cost in which the goals hold, or None if there is none.

    `on_model` gets each improvement. `timeout` overrides the program's. At a timeout the best so
    far is returned, with `optimal` false; if there is none yet, the `LimitError` is raised.

    >>> pick = choiceo(lambda n: domaino(n, [2, 3]))
    >>> minimizeo(sum_of(lambda n: pick(n)))
    >>> model = best_model(pick(x), timeout=10)
    >>> model[pick], model.cost, model.optimal
    (frozenset({(2,)}), (2,), True)
    """
    query = Query(timeout=_checked(timeout))
    best = None
    try:
        setting = query.do(partial(_Setting, query, goals, show))
        for witness, cost in query.stream(_improvements(setting)):
            best = witness, cost
            if on_model is not None:
                on_model(Model(setting.shown, *best, optimal=False))
    except TimeLimitError:
        if best is None:
            raise
        return Model(setting.shown, *best, optimal=False)
    return best and Model(setting.shown, *best, optimal=True)


def _improvements(setting: _Setting) -> Found:
    setting.prepare()
    yield from Optimum(setting.costs, setting.assumed).improvements()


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
    setting = query.do(partial(_Setting, query, goals, show))
    return query.stream(_by_cost(setting))


def _by_cost(setting: _Setting) -> Iterator[Model]:
    setting.prepare()
    optimum, least = Optimum(setting.costs, setting.assumed), None
    gates, shown = setting.extension.gates, list(dict.fromkeys(setting.distinguishing))
    while last := deque(optimum.improvements(), maxlen=1):
        first, cost = last.pop()
        least = cost if least is None else least
        for witness in chain([first], optimum.ties(cost)):
            yield Model(setting.shown, witness, cost, optimal=cost == least)
            gates.forbid([literal ^ 1 ^ witness[literal] for literal in shown])


def _checked(timeout: Any) -> float | None:
    if timeout is not None and (
        isinstance(timeout, bool) or not isinstance(timeout, (int, float)) or not timeout > 0
    ):
        raise DefinitionError(f"timeout takes a positive number of seconds, not {timeout!r}.")
    return timeout
