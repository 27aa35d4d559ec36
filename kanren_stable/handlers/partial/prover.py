"""Searches, depth first, for a consistent proof of some literals that violates no constraint.

A true atom is proved by one of its bodies, never through itself. A false atom is proved by a false
literal in each of its bodies, where loops are fine. The handlers see each literal as the proof
completes it, and no other.

Proofs can be deep, so the search keeps its own stack. Each thing left to do is an *obligation*: a
method with its argument. The method yields a state for each way to meet it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from ...common.ledger import QUERY
from ...common.limits import PROVING, UNCHECKED_PROOF_COST
from ...common.literals import Literal
from ...ground.atoms import Atom, Body, GroundAggregate
from ...resolve.resolver import Resolver
from ...resolve.tables import Pruner
from ...terms.core import is_ground
from ..building.builder import HandlerBuilder
from .emitted import EMPTY_PROOF, EmittedLiterals, Proof

#: The fuel to spend on finding another proof of an atom whose relation may be endless.
SEARCH_FOR_OTHER_PROOFS = 2000

#: A linked list of (method, argument, rest). Each literal makes cells, so they are plain tuples.
Obligations: TypeAlias = tuple[Any, Any, Any] | None


class _ProofState(NamedTuple):
    """A proof so far, and what is left to do."""

    proof: Proof
    obligations: Obligations
    #: The refutations. They come last, so that a positive loop cannot hide behind a negation.
    postponed: Obligations


class _AggregateGoal(NamedTuple):
    """The aggregate is to have this truth. Its elements before `position` are decided."""

    aggregate: GroundAggregate
    truth: bool
    position: int = 0


class Prover:
    """An obligation always starts with `_emitted` at the proof of the state that it is given.

    `pruner` is for the calls that the prover makes. Without one the prover is *shallow*: it takes
    negative literals on trust, and looks for no further bodies of an atom.
    """

    def __init__(self, resolver: Resolver, builder: HandlerBuilder, pruner: Pruner | None) -> None:
        self._resolver, self._ground = resolver, resolver.ground
        self._pruner = pruner
        self._is_shallow = pruner is None
        self._emitted = EmittedLiterals(resolver, builder)
        self._in_proof = self._emitted.literals
        #: The atoms whose further bodies have been looked for.
        self._searched: set[Atom] = set()
        #: The last proof that `admit` has found for each atom.
        self._proofs: dict[Literal, Proof] = {}

    def prove(self, start: Proof, literals: Sequence[Literal]) -> Proof | None:
        """A proof of `literals` that extends `start`."""
        if start is EMPTY_PROOF and len(literals) == 1 and not literals[0] & 1:
            # For a single atom, `admit` can build on the proofs of its subgoals.
            atom = self._ground.atom_of(literals[0])
            if atom.bodies and self.admit(atom, atom.bodies[0]):
                return self._proofs[atom.literal]
        return self._search(start, _for_each(self._prove_literal, literals, None))

    def consistent(self, literals: Sequence[Literal]) -> bool:
        """Whether these literals pass the handlers, before any that their proofs would add."""
        return self._search(EMPTY_PROOF, _for_each(self._complete, literals, None)) is not None

    def admit(self, atom: Atom, body: Body) -> bool:
        """Whether `atom` has a proof through `body`. A subgoal's known proof is tried first."""
        known = [self._proofs[literal] for literal in body if literal in self._proofs]
        obligations = _for_each(self._prove_literal, body, (self._complete, atom.literal, None))
        proof = None
        if known:
            proof = self._search(max(known, key=lambda each: each.length), obligations)
        if proof is None and self.consistent([*body, atom.literal]):
            proof = self._search(EMPTY_PROOF, obligations)
        if proof is not None:
            self._proofs[atom.literal] = proof
        return proof is not None

    def _search(self, start: Proof, obligations: Obligations) -> Proof | None:
        choices: list[Iterator[_ProofState]] = [iter([_ProofState(start, obligations, None)])]
        if not self._is_shallow:  # A shallow one works within a turn of resolution.
            self._resolver.budget.turn_to(PROVING, QUERY)
        while choices:
            self._resolver.budget.tick()
            state = next(choices[-1], None)
            if state is None:
                choices.pop()
                continue
            proof, obligations, postponed = state
            if obligations is not None:
                method, argument, obligations = obligations
            elif postponed is not None:
                method, argument, postponed = postponed
            else:
                return proof
            self._emitted.move_to(proof)
            choices.append(method(argument, _ProofState(proof, obligations, postponed)))
        return None

    # The obligations.

    def _complete(self, literal: Literal, state: _ProofState) -> Iterator[_ProofState]:
        """Add a literal to the proof, and emit it."""
        if literal in self._in_proof:
            yield state
        elif literal ^ 1 not in self._in_proof:
            proof = Proof(literal, state.proof, state.proof.length + 1)
            self._emitted.move_to(proof)
            if not self._emitted.violates(literal):
                yield state._replace(proof=proof)

    def _prove_literal(self, literal: Literal, state: _ProofState) -> Iterator[_ProofState]:
        # This runs for each literal of each proof, so its cases are not functions of their own.
        if literal in self._in_proof:
            yield state
            return

        # A negative literal is completed at once, and its atom is refuted later.
        if literal & 1:
            if not self._is_shallow:
                refutation = (self._refute, self._ground.atom_of(literal), state.postponed)
                state = state._replace(postponed=refutation)
            yield from self._complete(literal, state)
            return

        # An atom has no proof if it is false, or if this would be a part of its own proof.
        # `-literal` is no negation, but the mark of an atom whose proof has begun.
        if literal ^ 1 in self._in_proof or -literal in self._in_proof:
            return

        # The atom is marked as begun, and is completed after its definition has been proved.
        begun = Proof(-literal, state.proof, state.proof.length + 1)
        afterwards = (self._complete, literal, state.obligations)
        atom = self._ground.atom_of(literal)
        if self._resolver.grows_unchecked(atom):
            self._resolver.budget.spend(UNCHECKED_PROOF_COST, atom.procedure)
        if self._ground.is_postponed(atom):
            if self._is_shallow:
                yield _ProofState(begun, afterwards, state.postponed)
                return
            self._ground.close(atom)
        if atom.aggregate is not None:
            goal = _AggregateGoal(atom.aggregate, truth=True)
            yield _ProofState(begun, (self._decide_aggregate, goal, afterwards), state.postponed)
            return
        for body in self._bodies(atom):
            yield _ProofState(
                begun, _for_each(self._prove_literal, body, afterwards), state.postponed
            )

    def _refute(self, atom: Atom, state: _ProofState) -> Iterator[_ProofState]:
        """Show that an atom, whose negation is in the proof already, need not be true."""
        self._ground.close(atom)
        if atom.certain_body is not None:
            return
        if atom.aggregate is not None:
            goal = _AggregateGoal(atom.aggregate, truth=False)
            yield state._replace(obligations=(self._decide_aggregate, goal, state.obligations))
        elif atom.is_choice:
            yield state
        else:
            postponed = _for_each(self._falsify_body, list(atom.bodies), state.postponed)
            yield state._replace(postponed=postponed)

    def _falsify_body(self, body: Body, state: _ProofState) -> Iterator[_ProofState]:
        """Prove the opposite of one of the body's literals."""
        if any(literal ^ 1 in self._in_proof for literal in body):
            yield state
            return
        for literal in body:
            yield state._replace(obligations=(self._prove_literal, literal ^ 1, state.obligations))

    def _decide_aggregate(self, goal: _AggregateGoal, state: _ProofState) -> Iterator[_ProofState]:
        """Prove the elements true or false, in order, until they settle the aggregate's truth."""
        aggregate, wanted, position = goal
        truth = aggregate.truth(self._value_in_proof)
        if truth is not None:
            if truth == wanted:
                yield state
            return
        element, _ = aggregate.elements[position]
        further = _AggregateGoal(aggregate, wanted, position + 1)
        afterwards = (self._decide_aggregate, further, state.obligations)
        may_leave_open = wanted and self._may_leave_open(aggregate, position)
        yield state._replace(obligations=(self._prove_literal, element, afterwards))
        if may_leave_open:
            others = [*aggregate.elements[:position], *aggregate.elements[position + 1 :]]
            without = goal._replace(aggregate=replace(aggregate, elements=others))
            yield state._replace(obligations=(self._decide_aggregate, without, state.obligations))
        else:
            yield state._replace(obligations=(self._prove_literal, element ^ 1, afterwards))

    def _may_leave_open(self, aggregate: GroundAggregate, position: int) -> bool:
        """On a loop, an element may rest on the lower bound, and be neither proved nor refuted."""
        element, weight = aggregate.elements[position]
        if element in self._in_proof or weight < 0 or aggregate.high is not None or aggregate.doubt:
            return False
        return self._ground.atom_of(element).procedure.component.has_aggregate_loop

    def _value_in_proof(self, literal: Literal) -> bool | None:
        if literal in self._in_proof:
            return True
        return False if literal ^ 1 in self._in_proof else None

    # An atom's bodies.

    def _bodies(self, atom: Atom) -> Iterator[Body]:
        """The bodies that are known. Only if none of them gives a proof are others looked for."""
        known = list(atom.bodies)
        yield from known
        if not self._is_shallow and atom not in self._searched:
            self._searched.add(atom)
            self._find_more_bodies(atom)
        yield from atom.bodies[len(known) :]

    def _find_more_bodies(self, atom: Atom) -> None:
        resolver = self._resolver
        if not (resolver.has_proofs_to_prune(atom) and is_ground(atom.args)):
            self._ground.close(atom)
            return
        if atom.closed and atom.certain_body is None:
            return  # It has all its bodies.
        # Closing stops at a body that holds in every model, but that body's proof may violate a
        # constraint. A call with the pruner goes on to the other bodies.
        allowance = SEARCH_FOR_OTHER_PROOFS if atom.procedure.component.endless else math.inf
        table = resolver.table(atom.procedure.target, atom.args, 0, self._pruner)
        resolver.complete(table, allowance=allowance)


def _for_each(method: Any, arguments: Sequence[Any], rest: Obligations) -> Obligations:
    """An obligation for each of the arguments, in their order, before `rest`."""
    for argument in reversed(arguments):
        rest = (method, argument, rest)
    return rest
