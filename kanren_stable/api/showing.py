"""Lists the relations that models show, and finds the literals that tell two models apart."""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain
from typing import Any

from ..common.literals import Literal
from ..encode.extension import Extension
from ..errors import UnlistableError
from ..handlers.building.error_context import SHOW_ADVICE
from ..language.trees.tree import Target, definitions_in
from ..language.written.forms import Definition
from ..program.procedures import Procedure
from ..query.query import Query
from ..resolve.aggregates.amounts import UNSETTLED, Amount, amount_of
from ..resolve.aggregates.integer import Integer
from ..resolve.aggregates.scales import exact_form
from ..terms.core import Terms, blank
from ..unknowns.program import UnknownsProgram
from .model import Shown


class Showing:
    """For one question. Unless it `tells_apart` models, `distinguishing` is of no use."""

    def __init__(
        self, query: Query, definitions: Collection[Definition], *, tells_apart: bool
    ) -> None:
        self._query, self._resolver, self._dependencies = query, query.resolver, query.dependencies
        self._tells_apart = tells_apart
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
        if has_unknowns and tells_apart and not _have_one_form(instances):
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
        if tells_apart:
            self.distinguishing += map(known.__getitem__, needed)
            for args, literal in instances.items() if has_unknowns else ():
                self.distinguishing += self._bits_in(args, known[literal], extension)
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

    def _bits_in(self, args: Terms, literal: Literal, extension: Extension) -> list[Literal]:
        """Literals that differ wherever the values of a true instance do."""
        bits = []
        for amount in [amount_of(arg) for arg in args if type(arg) in UNSETTLED]:
            summand, *others = amount.factors
            if others or not isinstance(summand, Integer) or not amount.factors[summand]:
                amount = self._resolver.waiting.unknowns.integers.copy(Amount(amount.factors))
            bits += [extension.completion.literal(bit) for bit, _ in amount.weights()]
        return [extension.gates.all_of([literal, bit]) for bit in bits]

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


def _have_one_form(instances: Collection[Terms]) -> bool:
    """Whether other values of the unknowns always make another set of instances.

    They need not if two instances differ only in their unknowns, or if a value is rounded.
    """
    unknowns = [(n, x) for args in instances for n, x in enumerate(args) if type(x) in UNSETTLED]
    varying = {position for position, _ in unknowns}
    rests = {tuple([x for n, x in enumerate(args) if n not in varying]) for args in instances}
    return len(rests) == len(instances) and all(exact_form(value) for _, value in unknowns)
