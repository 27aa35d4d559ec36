"""The whole-program check: does some stable model extend a branch?

An `Extension` encodes the constraints and the odd loops in a formula, adds the atoms that each
question needs, and asks the solver. Resolution and the search number their literals differently.
Branches and handlers come in resolution's; assumptions and witnesses are in the search's.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import filterfalse, repeat
from typing import TypeVar

from ..common.ledger import QUERY, Remark
from ..common.limits import SETTING_UP, watched
from ..common.literals import FALSE, TRUE, Literal
from ..handlers.branches.branch import Branch
from ..handlers.handler import Handler
from ..handlers.listing import Listing
from ..host.locks import cached_property
from ..program.procedures import Procedure
from ..program.registry import current_program, search_of, threads_of
from ..resolve.aggregates.amounts import UNSETTLED, summands_of
from ..resolve.odd_loops import odd_loops
from ..resolve.resolver import Resolver
from ..search.formula import Witness
from ..search.interface import Settings
from ..search.solver import Solver
from ..terms.core import Term
from .completion import Completion
from .gates import Gates
from .ladders import Ladders
from .shapes.encoders import encode_constraints

Item = TypeVar("Item")

#: After this many answers in a row have had a model, each model is steered towards the others.
EASY_STREAK = 4


def holds(witness: Witness, literal: Literal) -> bool:
    """Whether the literal is true in the witness. One that is newer than the witness is not."""
    return literal < len(witness) and witness[literal] == 1


class Extension:
    """One formula and its solver. Each model of the formula extends to the whole program.

    That holds once the constraints and the odd loops are in it, since the rest of a program always
    has a model on top. So only what is given to it is searched.
    """

    def __init__(self, resolver: Resolver, guarded: Collection[Procedure] | None = None) -> None:
        dependencies = resolver.dependencies
        if guarded is None:
            loops = odd_loops(list(dependencies.procedures.values()))
            guarded = {procedure for loop in loops for procedure in loop if procedure.unbounded}
        self.resolver = resolver
        program = dependencies.program or current_program()
        self._settings = Settings(search_of(program), program.seed, threads_of(program))
        self.gates = Gates()
        self.ladders = Ladders(self.gates)
        self.completion = Completion(resolver.ground, resolver.budget, self.ladders, guarded)
        #: For each listing that a handler has brought, the same on the search's literals.
        self._listings: dict[Listing, Listing] = {}

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.gates.formula, self.resolver.budget, self._settings)

    def check_loops(self, instances: Sequence[Literal]) -> None:
        """Load these atoms, so that their odd loops remove models."""
        self.completion.load(instances)
        self.gates.forbid([self.completion.loop_guard(instances) ^ 1])

    def load_values(self, terms: Iterable[Term]) -> None:
        """Load what it takes to read the unknowns among these terms in a model."""
        summands = [x for term in terms if type(term) in UNSETTLED for x in summands_of(term)]
        self.check_loops([literal for summand in summands for literal, _ in summand.weights()])

    def adopt(self, handler: Handler) -> Handler:
        """The same handler, on the search's literals."""
        handler.budget.turn_to(SETTING_UP, handler.constraint)
        return handler.renumbered(self._renumbered)

    def _renumbered(self, listing: Listing) -> Listing:
        if listing not in self._listings:
            self.check_loops([entry[0] for entry in listing.rows if entry[0]])
            self._listings[listing] = listing.renumbered(self.completion.literals.__getitem__)
        return self._listings[listing]

    def add_constraints(self, handlers: Iterable[Handler]) -> None:
        adopted = list(map(self.adopt, handlers))
        # A constraint with an emitter that has no rows can never be violated.
        live = [each for each in adopted if all(source.listing.rows for source in each.sources)]
        encode_constraints(live, self.ladders)
        self.resolver.budget.turn_to(SETTING_UP, QUERY)
        for handler in set(adopted).difference(live):
            handler.budget.ledger.remark(handler.constraint, Remark("never violated"))

    def assumption(self, literal: Literal) -> Literal:
        """What the search must assume for one of resolution's literals to hold."""
        completion = self.completion
        return self.gates.all_of([completion.literal(literal), completion.loop_guard([literal])])

    def solve(self, assumptions: Sequence[Literal], conflicts: float = math.inf) -> Witness | None:
        """Some model of the assumptions. Raises `TooHard` after that many `conflicts`."""
        return self.solver.any_model(assumptions, conflicts)

    def assumed(self, branch: Branch) -> list[Literal]:
        return list(filter(None, map(self.assumption, branch.all_literals())))

    def extend(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        """The branch with these literals too, if some model has them all."""
        wanted = list(map(self.assumption, literals))
        witness = branch.witness
        if witness is None or not all(holds(witness, literal) for literal in wanted):
            witness = self.solve(self.assumed(branch) + wanted)
        return None if witness is None else Branch(literals, branch, witness)

    def select(
        self, branch: Branch, candidates: Sequence[tuple[Item, Literal]]
    ) -> Iterator[tuple[Item, Branch]]:
        """The candidates whose literals some model adds to the branch, each with its new branch.

        Those that hold in the branch's own witness come first, since they need no search.
        """
        literals = [literal for _, literal in candidates]
        self.completion.load(literals)
        if branch.witness is None:
            branch = self._with_witness_for_any(branch, literals)
        own_witness = branch.witness
        if own_witness is None:
            return
        undecided: dict[Literal, list[tuple[Item, Literal]]] = {}
        for item, literal in watched(candidates):
            wanted = self.assumption(literal) if literal else TRUE
            if holds(own_witness, wanted):
                yield item, Branch((literal,), branch, own_witness) if literal else branch
            elif wanted != FALSE:
                undecided.setdefault(wanted, []).append((item, literal))
        if undecided:
            yield from self._select_by_search(branch, undecided)

    def _with_witness_for_any(self, branch: Branch, literals: list[Literal]) -> Branch:
        """The same branch, with a witness in which one of the literals holds, if there is one."""
        some = self.gates.any_of([self.assumption(literal) for literal in literals])
        return Branch((), branch, self.solve([*self.assumed(branch), some]))

    def _select_by_search(
        self, branch: Branch, by_assumption: dict[Literal, list[tuple[Item, Literal]]]
    ) -> Iterator[tuple[Item, Branch]]:
        for wanted, witness in self.each_possible(self.assumed(branch), list(by_assumption)):
            for item, literal in by_assumption[wanted]:
                yield item, Branch((literal,), branch, witness)

    def each_possible(
        self, assumed: list[Literal], literals: list[Literal]
    ) -> Iterator[tuple[Literal, Witness]]:
        """Those of the search's `literals` that some model adds to `assumed`, with that model."""
        if len(literals) > 1 and self.solver.has_work:
            literals = self.solver.plausible(assumed, literals)
        rest, streak = literals[::-1], 0
        while rest:
            literal = rest.pop()
            if streak >= EASY_STREAK and self.solver.has_work:
                witness = self.solver.solve_wishing([*assumed, literal], rest)
            else:
                witness = self.solve([*assumed, literal])
                streak = streak + 1 if witness else 0
            if witness is not None:
                yield literal, witness
                # One model answers for all the other literals that are true in it.
                if also_true := list(filter(witness.__getitem__, reversed(rest))):
                    rest = list(filterfalse(witness.__getitem__, rest))
                    yield from zip(also_true, repeat(witness))
