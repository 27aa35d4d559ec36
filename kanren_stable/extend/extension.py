"""The whole-program check: the constraints and odd loops in a search, and branches against it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from ..emit.handlers import Handler
from ..emit.listing import Listing
from ..emit.store import Branch
from ..literals import FALSE, TRUE, Literal
from ..registry.program import current_program, search_of
from ..resolve.dependencies import Procedure
from ..resolve.odd_loops import odd_loops
from ..resolve.resolver import Resolver
from ..search.choice import search_maker
from ..search.interface import TRIVIAL, Witness
from .completion import Completion
from .counting import add_consequences
from .gates import Count, Gates
from .groups import exclusive_groups
from .linear import post_linear

Item = TypeVar("Item")

#: After this many answers in a row have had a model, several are tried at once.
EASY_STREAK = 4


def holds(witness: Witness, literal: Literal) -> bool:
    return literal < len(witness) and witness[literal] == 1


class Extension:
    """Only what is given to it is searched: the rest of a program always has a model on top."""

    def __init__(self, resolver: Resolver, guarded: Collection[Procedure] | None = None) -> None:
        dependencies = resolver.dependencies
        if guarded is None:
            loops = odd_loops(list(dependencies.procedures.values()))
            guarded = {procedure for loop in loops for procedure in loop if procedure.unbounded}
        name = search_of(dependencies.program or current_program())
        self.gates = Gates(partial(search_maker(name), resolver.budget))
        self.completion = Completion(resolver, self.gates, guarded)
        #: Literals of which at most one is true.
        self.groups: list[list[Literal]] = []
        self._listings: dict[Listing, Listing] = {}
        self._latest: Witness = b""

    def check_loops(self, instances: Sequence[Literal]) -> None:
        """Load these atoms, so that their odd loops remove models."""
        self.completion.load(instances)
        self.gates.forbid([self.completion.duty(instances) ^ 1])

    def adopt(self, handler: Handler) -> Handler:
        """The same handler, on the search's literals."""
        return handler.renumbered(self._renumbered)

    def _renumbered(self, listing: Listing) -> Listing:
        if listing not in self._listings:
            self.check_loops([entry[0] for entry in listing.rows if entry[0]])
            self._listings[listing] = listing.renumbered(self.completion.literal)
        return self._listings[listing]

    def add_constraints(self, handlers: Iterable[Handler]) -> None:
        families = [self._add_constraint(self.adopt(handler)) for handler in handlers]
        add_consequences(self.gates, families)
        counts = (count for family in families for count in family)
        self.groups = [sorted(c.literals) for c in counts if not c.at_least and c.bound == 1]

    def _add_constraint(self, handler: Handler) -> list[Count]:
        """Give the search a handler, or what it amounts to. Returns the counts that it states."""
        gates = self.gates
        listings = [source.listing for source in handler.sources]
        if not all(listing.rows for listing in listings):
            return []
        if sum(listing.conditional and len(listing.rows) > 1 for listing in listings) <= 1:
            # Only one emitter has a choice of instances, so it is the last missing one already.
            return gates.forbid_all(dict.fromkeys(handler.all_nogoods()))
        groups = exclusive_groups(handler)
        if groups is not None:
            for group in groups:
                gates.limit(TRUE, [[(literal, 1)] for literal in group], 1)
            return [Count(frozenset(group), False, 1) for group in groups]
        if not post_linear(handler, gates):
            gates.search.add_propagator(handler)
        return []

    def assumption(self, literal: Literal) -> Literal:
        """What the search must assume for one of resolution's literals to hold."""
        completion = self.completion
        return self.gates.all_of([completion.literal(literal), completion.duty([literal])])

    def solve(self, assumptions: Sequence[Literal]) -> Witness | None:
        if FALSE in assumptions:
            return None
        if not self.gates.in_use:
            return TRIVIAL
        current = len(self._latest) == self.gates.literal_count
        if not (current and all(self._latest[literal] for literal in assumptions)):
            witness = self.gates.search.solve(assumptions)
            if witness is None:
                return None
            self._latest = witness
        return self._latest

    def _assumed(self, branch: Branch) -> list[Literal]:
        return list(filter(None, map(self.assumption, branch.all_literals())))

    def extend(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        """The branch with these literals too, if some model has them all."""
        wanted = list(map(self.assumption, literals))
        witness = branch.witness
        if witness is None or not all(holds(witness, literal) for literal in wanted):
            witness = self.solve(self._assumed(branch) + wanted)
        return None if witness is None else Branch(literals, branch, witness)

    def select(
        self, branch: Branch, candidates: Sequence[tuple[Item, Literal]]
    ) -> Iterator[tuple[Item, Branch]]:
        """The candidates whose literals some model adds to the branch: its witness's own first."""
        self.completion.load([literal for _, literal in candidates])
        waiting: dict[Literal, list[tuple[Item, Literal]]] = {}
        for item, literal in candidates:
            wanted = literal and self.assumption(literal)
            if branch.witness is not None and holds(branch.witness, wanted):
                yield item, Branch((literal,), branch, branch.witness) if literal else branch
            elif wanted != FALSE:
                waiting.setdefault(wanted, []).append((item, literal))
        if waiting:
            for wanted, witness in self.each_possible(self._assumed(branch), list(waiting)):
                for item, literal in waiting[wanted]:
                    yield item, Branch((literal,), branch, witness)

    def each_possible(
        self, assumed: list[Literal], literals: list[Literal]
    ) -> Iterator[tuple[Literal, Witness]]:
        """Those of the search's `literals` that some model adds to `assumed`, with that model."""
        if len(literals) > 1 and self.gates.in_use:
            literals = self.gates.search.plausible(assumed, literals)
        witness: Witness | None = None
        streak, together = 0, 1
        for position, literal in enumerate(literals):
            if witness is None or not holds(witness, literal):
                found = None
                if together and streak >= EASY_STREAK:
                    together *= 2
                    found = self.solve(assumed + literals[position : position + together])
                    together = together if found else 0
                found = found or self.solve([*assumed, literal])
                streak = streak + 1 if found else 0
                if found is None:
                    continue
                witness = found
            yield literal, witness
