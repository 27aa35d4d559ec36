"""The whole-program check: the constraints and odd loops in a search, and branches against it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import repeat
from typing import TypeVar

from ..common.limits import watched
from ..common.literals import FALSE, Literal
from ..handlers.branch import Branch
from ..handlers.handler import Handler
from ..handlers.listing import Listing
from ..host.locks import cached_property
from ..program.procedures import Procedure
from ..program.registry import current_program, search_of
from ..resolve.odd_loops import odd_loops
from ..resolve.resolver import Resolver
from ..search.interface import TRIVIAL, Witness
from ..search.solver import Solver
from .completion import Completion
from .gates import Gates
from .ladders import Ladders
from .shapes.encoders import encode_constraints

Item = TypeVar("Item")

#: After this many answers in a row have had a model, each model is steered towards the others.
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
        self.resolver = resolver
        self._program = dependencies.program or current_program()
        self._name = search_of(self._program)
        self.gates = Gates()
        self.ladders = Ladders(self.gates)
        self.completion = Completion(resolver.ground, resolver.budget, self.ladders, guarded)
        self._listings: dict[Listing, Listing] = {}
        #: How many literals the program itself took, before any question.
        self.first_size = 0
        self._latest: Witness = b""
        self._state = (0, 0, 0)

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.gates.formula, self._name, self.resolver.budget, self._program.seed)

    def check_loops(self, instances: Sequence[Literal]) -> None:
        """Load these atoms, so that their odd loops remove models."""
        self.completion.load(instances)
        self.gates.forbid([self.completion.loop_guard(instances) ^ 1])

    def adopt(self, handler: Handler) -> Handler:
        """The same handler, on the search's literals."""
        return handler.renumbered(self._renumbered)

    def _renumbered(self, listing: Listing) -> Listing:
        if listing not in self._listings:
            self.check_loops([entry[0] for entry in listing.rows if entry[0]])
            self._listings[listing] = listing.renumbered(self.completion.literals.__getitem__)
        return self._listings[listing]

    def add_constraints(self, handlers: Iterable[Handler]) -> None:
        adopted = [
            each for each in map(self.adopt, handlers) if all(s.listing.rows for s in each.sources)
        ]
        encode_constraints(adopted, self.ladders)

    def assumption(self, literal: Literal) -> Literal:
        """What the search must assume for one of resolution's literals to hold."""
        completion = self.completion
        return self.gates.all_of([completion.literal(literal), completion.loop_guard([literal])])

    def solve(self, assumptions: Sequence[Literal], conflicts: float = math.inf) -> Witness | None:
        if FALSE in assumptions:
            return None
        if not self.gates.in_use:
            return TRIVIAL
        formula = self.gates.formula
        state = formula.size, len(formula.clauses), len(formula.limits)
        current = bool(self._latest) and state == self._state
        if not (current and all(self._latest[literal] for literal in assumptions)):
            witness = self.solver.solve(assumptions, conflicts)
            if witness is None:
                return None
            self._latest, self._state = witness, state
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
        if branch.witness is None:
            some = self.gates.any_of([self.assumption(literal) for _, literal in candidates])
            branch = Branch((), branch, self.solve([*self._assumed(branch), some]))
            if branch.witness is None:
                return
        waiting: dict[Literal, list[tuple[Item, Literal]]] = {}
        for item, literal in watched(candidates):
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
            literals = self.solver.plausible(assumed, literals)
        rest, streak = literals[::-1], 0
        while rest:
            literal = rest.pop()
            if streak >= EASY_STREAK and self.gates.in_use:
                witness = self.solver.solve_wishing([*assumed, literal], rest)
            else:
                witness = self.solve([*assumed, literal])
                streak = streak + 1 if witness else 0
            if witness is not None:
                yield literal, witness
                if shared := [each for each in reversed(rest) if witness[each]]:
                    rest = [each for each in rest if not witness[each]]
                    yield from zip(shared, repeat(witness))
