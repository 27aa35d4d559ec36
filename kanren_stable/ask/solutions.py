"""`stable_models` and `best_model`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ..emit.sources import SHOW_ADVICE
from ..errors import DefinitionError, TimeLimitError, UnlistableError
from ..extend.costs import Costs
from ..host.states import KanrenGoal
from ..language.forms import Definition, RelationBase
from ..literals import FALSE, Literal
from ..query import Query
from ..search.interface import TRIVIAL
from ..terms.core import Terms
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
        self._definitions = query.dependencies.definitions if show is None else named

    def prepare(self) -> None:
        query = self._query
        query.lister.prepare(
            query.dependencies.constraints, map(query.dependencies.as_shown, self._definitions)
        )
        extension = query.extension
        self.shown = [
            Shown(d.name, d.origin, tuple(d.signature.parameters), self._instances(d), d)
            for d in dict.fromkeys(self._definitions)
        ]
        self.assumed = [extension.assumption(goal_literal(query, self._rule))]
        soft = [each for each in query.dependencies.constraints if each.weight is not None]
        handlers = [handler for constraint in soft for handler in query.lister.handlers(constraint)]
        self.costs = Costs(extension, handlers, [constraint.priority for constraint in soft])

    def _instances(self, definition: Definition) -> dict[Terms, Literal]:
        resolver, extension = self._query.resolver, self._query.extension
        table = resolver.whole(resolver.memo(resolver.dependencies.as_shown(definition)))
        resolver.scheduler.complete(table)
        if table.unbound:
            raise UnlistableError(
                f"A model cannot list the {definition}, which leaves an argument unbound. {SHOW_ADVICE}"
            )
        extension.check_loops(list(table.found.values()))
        literal_of = extension.completion.literal
        return {args: literal_of(literal) for args, literal in table.found.items()}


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
    shown = [literal for each in setting.shown for literal in each.instances.values()]
    for witness in gates.search.models(setting.assumed, shown) if gates.in_use else [TRIVIAL]:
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
        for witness, cost in query.stream(setting.costs.improvements(setting.assumed)):
            best = witness, cost
            query.budget.best_cost = cost
            if on_model is not None:
                on_model(Model(setting.shown, *best, optimal=False))
    except TimeLimitError:
        if best is None:
            raise
        return Model(setting.shown, *best, optimal=False)
    return best and Model(setting.shown, *best, optimal=True)
