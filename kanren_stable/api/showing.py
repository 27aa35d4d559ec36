"""Lists the relations that models show, and finds the literals that tell two models apart."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import Any, TypeAlias

from ..common.literals import Literal
from ..common.notes import adding_context
from ..encode.extension import Extension
from ..errors import UnlistableError
from ..handlers.building.error_context import SHOW_ADVICE
from ..language.trees.tree import Target, definitions_in
from ..language.written.forms import Definition
from ..program.procedures import Procedure
from ..query.query import Query
from ..resolve.aggregates.amounts import UNSETTLED, Amount, amount_of
from ..resolve.aggregates.integer import Integer
from ..resolve.aggregates.scales import exact_form, on_one_scale
from ..terms.core import Terms, blank
from ..unknowns.program import UnknownsProgram
from .model import Shown

#: Room for one instance with unknowns: the literal on which it is filled, and its amounts.
_Place: TypeAlias = tuple[Literal, list[Amount]]


class Showing:
    """For one question. Unless it `tells_apart` models, `distinguishing` is of no use."""

    def __init__(
        self, query: Query, definitions: Collection[Definition], *, tells_apart: bool
    ) -> None:
        self._query, self._resolver, self._dependencies = query, query.resolver, query.dependencies
        self._tells_apart = tells_apart
        self._integers = query.resolver.waiting.unknowns.integers
        #: What is called for the instances of each relation.
        self.targets = {definition: self._with_unknowns(definition) for definition in definitions}
        self.distinguishing: list[Literal] = []

    def _with_unknowns(self, definition: Definition) -> Target:
        target, program = self._dependencies.as_shown(definition), self._dependencies.rewriter
        if isinstance(program, UnknownsProgram) and (returned := program.returned(target)):
            target = program.version(target, frozenset(), returned)
        return target

    def watch_for_failures(self, goals: Literal) -> None:
        """Have an error in a shown relation raised, if some model of the goals reaches it."""
        for target in self.targets.values():
            size = len(self._dependencies.procedure(target).rule.head)
            self._query.failure_check.ask(target, tuple(blank(size)), goals)

    def shown(self, definition: Definition, extension: Extension) -> Shown:
        """List a relation, and put into the formula what the search must know of it."""
        instances = self._instances(definition)
        follows = self._follows_from_others(definition)
        has_unknowns = self._has_unknowns(definition, instances)
        tells_apart = self._tells_apart and not follows
        spelling = self._spelling(instances) if has_unknowns and tells_apart else []
        if spelling is None:
            self.targets[definition] = self._dependencies.as_shown(definition)
            instances, has_unknowns = self._instances(definition), False
        needed = list(filter(None, instances.values()))
        if follows:
            procedure = self._dependencies.procedure(self.targets[definition])
            needed = self._keep_bodies(procedure, instances, extension)
        extension.check_loops(needed)
        known = extension.completion.literals
        if has_unknowns:
            extension.load_values(chain.from_iterable(instances))
        if tells_apart and not has_unknowns:
            self.distinguishing += map(known.__getitem__, needed)
        elif tells_apart:
            self.distinguishing += self._literals_for(spelling or (), extension)
        name, fields = definition.name, tuple(definition.signature.parameters)
        return Shown(name, definition.origin, fields, instances, known, definition, has_unknowns)

    def _instances(self, definition: Definition) -> dict[Any, Any]:
        table = self._resolver.whole(self.targets[definition])
        self._resolver.complete(table)
        if table.unbound:
            raise UnlistableError(
                f"A model cannot list the {definition}, which leaves an argument unbound. "
                + SHOW_ADVICE
            )
        return dict(table.found)

    def _has_unknowns(self, definition: Definition, instances: Collection[Terms]) -> bool:
        is_plain = self.targets[definition] is self._dependencies.as_shown(definition)
        return not (is_plain or UNSETTLED.isdisjoint(map(type, chain.from_iterable(instances))))

    def _spelling(self, instances: dict[Terms, Literal]) -> list[_Place] | None:
        """Places whose contents are the same in two models exactly if the true instances are.

        Instances that differ only in unknowns may swap values, or be one. So their places hold
        the distinct values in order. None if a value is rounded, or has no such order.
        """
        varying = {n for args in instances for n, x in enumerate(args) if type(x) in UNSETTLED}
        groups: dict[Terms, list[tuple[Literal, Terms]]] = {}
        for args, literal in instances.items():
            rest = tuple([arg for n, arg in enumerate(args) if n not in varying])
            groups.setdefault(rest, []).append((literal, tuple([args[n] for n in varying])))
        places: list[_Place] = []
        for rows in groups.values():
            unknowns = [x for _, values in rows for x in values if type(x) in UNSETTLED]
            if not all(map(exact_form, unknowns)):
                return None
            if len(rows) == 1 or not unknowns:
                places += [(literal, list(map(amount_of, unknowns))) for literal, _ in rows]
            elif ranks := _ranks([values for _, values in rows]):
                options = [(literal, rank) for (literal, _), rank in zip(rows, ranks)]
                in_order = self._integers.distinct(options, amount_of(unknowns[0]).owner)
                places += [(literal, [amount]) for literal, amount in in_order]
            else:
                return None
        return places

    def _literals_for(self, places: Iterable[_Place], extension: Extension) -> Iterator[Literal]:
        """Whether each place is filled; and if so, the bits of what it holds."""
        in_search = extension.completion.literal
        for literal, amounts in places:
            yield in_search(literal)
            for amount in amounts:
                is_one_integer = list(map(type, amount.factors)) == [Integer]
                if amount.factors and not (is_one_integer and all(amount.factors.values())):
                    amount = self._integers.copy(Amount(amount.factors))
                for bit, _ in amount.weights():
                    yield extension.gates.all_of([in_search(literal), in_search(bit)])

    def _follows_from_others(self, definition: Definition) -> bool:
        """Whether the other shown relations settle this one."""
        procedure = self._dependencies.written.procedure(self._dependencies.as_shown(definition))
        component = procedure.component
        used = definitions_in(procedure.rule.body)
        return not (procedure.choice or component.cyclic or component.mode_sensitive) and all(
            each in self.targets for each in used
        )

    def _keep_bodies(
        self, procedure: Procedure, instances: dict[Any, Any], extension: Extension
    ) -> list[Literal]:
        """Replace literals in `instances` by their bodies, and return what the search must know.

        The search need not know of an instance that follows from the other shown relations: a
        model works it out from its bodies when it is read.
        """
        loaded = extension.completion.literals
        needed, bodies = [], []
        for args, literal in instances.items():
            atom = self._resolver.ground.atom_of(literal)
            is_own = atom.procedure is procedure and atom.certain_body is None
            if is_own and literal not in loaded and atom.has_all_bodies():
                instances[args] = atom.bodies
                bodies += atom.bodies
            else:
                needed.append(literal)
        return list({*needed, *chain.from_iterable(bodies)})


def minimised_literals(
    query: Query, definition: Definition, extension: Extension, goals: Literal
) -> list[Literal]:
    """The search's literal for each instance of a relation in `minimal`. Unknowns are listed."""
    target = query.dependencies.as_shown(definition)
    table = query.resolver.whole(target)
    with adding_context(lambda error: f"While listing the {definition} for minimal=[...]."):
        query.resolver.complete(table)
    if table.unbound:
        raise UnlistableError(
            f"The {definition} leaves an argument unbound, and so its instances cannot be listed. "
            "Name only relations with finitely many instances in minimal=[...]."
        )
    query.failure_check.ask(target, tuple(blank(table.size)), goals)
    literals = list(filter(None, table.found.values()))
    extension.check_loops(literals)
    return list(map(extension.completion.literal, literals))


def _ranks(rows: list[Terms]) -> list[Amount] | None:
    """A number for each row, whose digits are its values. None if a column is on no scale."""
    ranks = [Amount({})] * len(rows)
    for column in zip(*rows):
        if (scaled := on_one_scale(column)) is None:
            return None
        _, digits = scaled
        ends = [end for digit in digits for end in digit.reach()]
        base = 1 + max(ends) - min(ends)
        ranks = [rank.times(base).plus(digit) for rank, digit in zip(ranks, digits)]
    return ranks
