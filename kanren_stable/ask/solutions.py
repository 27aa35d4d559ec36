"""`stable_models` and `best_model`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from ..emit.sources import SHOW_ADVICE
from ..errors import DefinitionError, TimeLimitError, UnlistableError
from ..extend.costs import Costs
from ..extend.optimum import Optimum
from ..host.states import KanrenGoal
from ..language.forms import Definition, RelationBase
from ..language.tree import definitions_in
from ..literals import FALSE, Literal
from ..query import Query
from ..resolve.dependencies import Procedure
from ..search.interface import TRIVIAL
from .model import Model, Shown
from .posing import goal_literal, pose, read_goals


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
        self._rule = read_goals(goals)
        pose(query, self._rule, relations)
        named = [relation.definition for relation in relations]
        self._definitions = dict.fromkeys(query.dependencies.definitions if show is None else named)

    def prepare(self) -> None:
        query = self._query
        query.lister.prepare(
            query.dependencies.constraints, map(query.dependencies.as_shown, self._definitions)
        )
        extension = query.extension
        #: The search's literals on which two models must differ.
        self.distinguishing: list[Literal] = []
        self.shown = list(map(self._shown, self._definitions))
        self.assumed = [extension.assumption(goal_literal(query, self._rule))]
        soft = [each for each in query.dependencies.constraints if each.weight is not None]
        handlers = [handler for constraint in soft for handler in query.lister.handlers(constraint)]
        self.costs = Costs(extension, handlers, [constraint.priority for constraint in soft])

    def _shown(self, definition: Definition) -> Shown:
        resolver, extension = self._query.resolver, self._query.extension
        memo = resolver.memo(resolver.dependencies.as_shown(definition))
        table = resolver.whole(memo)
        resolver.scheduler.complete(table)
        if table.unbound:
            raise UnlistableError(
                f"A model cannot list the {definition}, which leaves an argument unbound. "
                + SHOW_ADVICE
            )
        known, instances = extension.completion.literals, dict(table.found)
        needed = list(filter(None, instances.values()))
        if self._follows(memo.procedure):
            needed = self._keep_bodies(memo.procedure, instances)
        extension.check_loops(needed)
        self.distinguishing += map(known.__getitem__, needed)
        fields = tuple(definition.signature.parameters)
        return Shown(definition.name, definition.origin, fields, instances, known, definition)

    def _follows(self, procedure: Procedure) -> bool:
        """Whether the other shown relations settle this one."""
        component = procedure.component
        used = definitions_in(procedure.rule.body)
        return not (procedure.choice or component.cyclic or component.modal) and all(
            each in self._definitions for each in used
        )

    def _keep_bodies(self, procedure: Procedure, instances: dict[Any, Any]) -> list[Literal]:
        """The search need not know of such instances: a model works them out when it is read."""
        resolver, loaded = self._query.resolver, self._query.extension.completion.literals
        needed, bodies = [], []
        for args, literal in instances.items():
            atom = resolver.atoms[literal >> 1]
            own = (
                atom.procedure is procedure
                and atom.reason is None
                and atom.home
                and atom.home.complete
            )
            if own and literal not in loaded and not atom.home.unbound:  # type: ignore[union-attr]
                instances[args] = atom.bodies
                bodies += atom.bodies
            else:
                needed.append(literal)
        return list({*needed, *chain.from_iterable(bodies)})


def stable_models(*goals: KanrenGoal, show: Iterable[Any] | None = None) -> Iterator[Model]:
    """The stable models in which the goals hold, found as they are read.

    No two agree on all the relations in `show`, which by default are all of the program's.
    """
    query = Query(lazy=True)
    with query:
        setting = _Setting(query, goals, show)
    return query.stream(_models(query, setting))


def _models(query: Query, setting: _Setting) -> Iterator[Model]:
    setting.prepare()
    if FALSE in setting.assumed:
        return
    gates = query.extension.gates
    for witness in (
        query.extension.solver.models(setting.assumed, setting.distinguishing)
        if gates.in_use
        else [TRIVIAL]
    ):
        yield Model(setting.shown, witness, setting.costs.of(witness), optimal=False)


def best_model(
    *goals: KanrenGoal,
    show: Iterable[Any] | None = None,
    on_model: Callable[[Model], object] | None = None,
) -> Model | None:
    """A stable model of least cost in which the goals hold, or None if there is none.

    `on_model` gets each improvement. At the program's timeout the best so far is returned, with
    `optimal` false; if there is none yet, the `LimitError` is raised.
    """
    query = Query()
    best = None
    try:
        with query:
            setting = _Setting(query, goals, show)
            setting.prepare()
        for witness, cost in query.stream(Optimum(setting.costs, setting.assumed).improvements()):
            best = witness, cost
            query.budget.best_cost = cost
            if on_model is not None:
                on_model(Model(setting.shown, *best, optimal=False))
    except TimeLimitError:
        if best is None:
            raise
        return Model(setting.shown, *best, optimal=False)
    return best and Model(setting.shown, *best, optimal=True)
