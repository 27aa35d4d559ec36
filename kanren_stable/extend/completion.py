"""Gives the search the rule instances that a literal depends on, and no others.

Atoms are taken from the bottom up. One that is on no loop is just a gate over its bodies, and often
a constant. Atoms on a loop get literals of their own, tied to their bodies by Clark's completion,
and the search is told of the positive loops among them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ..graphs import components, odd_components
from ..literals import FALSE, TRUE, Literal
from ..resolve.dependencies import Procedure, recursive_aggregate
from ..resolve.resolver import Resolver
from ..resolve.tables import Aggregate, Atom
from ..search.interface import Support
from .gates import Gates


class Completion:
    """Maps resolution's literals to the search's.

    A loop through a `guarded` relation binds only where its *duty* is assumed. An atom's duty
    covers every such loop below it, so an odd loop there affects only the branches that reach it.
    """

    def __init__(self, resolver: Resolver, gates: Gates, guarded: Collection[Procedure]) -> None:
        self._resolver = resolver
        self._atoms = resolver.atoms
        self._gates = gates
        self._guarded = guarded
        #: By atom number.
        self.literals: dict[int, Literal] = {0: TRUE}
        self._duties: dict[int, Literal] = {}
        #: For each atom on a loop, a number that it shares with the others on that loop.
        self.loops: dict[int, int] = {}

    def literal(self, literal: Literal) -> Literal:
        if literal >> 1 not in self.literals:
            self.load([literal])
        return self.literals[literal >> 1] ^ (literal & 1)

    def duty(self, literals: Iterable[Literal]) -> Literal:
        if not self._duties:
            return TRUE
        return self._gates.all_of([self._duties.get(literal >> 1, TRUE) for literal in literals])

    def load(self, literals: Iterable[Literal]) -> None:
        known = self.literals
        roots = (literal >> 1 for literal in literals if literal >> 1 not in known)
        for numbers in components(roots, self._unloaded_below):
            self._resolver.budget.tick()
            atoms = [self._atoms[number] for number in numbers]
            guard = TRUE
            if len(atoms) == 1 and all(lit >> 1 in known for lit in _below(atoms[0])):
                known[numbers[0]] = self._define(atoms[0])
            else:
                self.loops.update(dict.fromkeys(numbers, numbers[0]))
                if any(atom.procedure in self._guarded for atom in atoms) and self._is_odd(numbers):
                    guard = self._gates.new_literal()
                if guard != TRUE or len(atoms) != 2 or not self._merge_pair(*atoms):
                    self._define_loop(atoms, guard)
            if guard != TRUE or self._duties:
                below = self.duty(literal for atom in atoms for literal in _below(atom))
                self._duties.update(dict.fromkeys(numbers, self._gates.all_of([guard, below])))

    def _is_odd(self, numbers: list[int]) -> bool:
        def edges(number: int) -> list[tuple[int, bool]]:
            return [(literal >> 1, bool(literal & 1)) for literal in _below(self._atoms[number])]

        return any(odd_components(numbers, edges))

    def _unloaded_below(self, number: int) -> list[int]:
        atom, known = self._atoms[number], self.literals
        self._resolver.close(atom)
        return [literal >> 1 for literal in _below(atom) if literal >> 1 not in known]

    def _conjunction(self, body: Iterable[Literal]) -> Literal:
        known = self.literals
        return self._gates.all_of([known[literal >> 1] ^ (literal & 1) for literal in body])

    def _define(self, atom: Atom) -> Literal:
        if atom.reason is not None:
            return TRUE
        if atom.aggregate is not None:
            return self._aggregate(atom.aggregate)
        derived = self._gates.any_of(map(self._conjunction, atom.bodies))
        return self._choice(derived) if atom.chosen else derived

    def _choice(self, allowed: Literal) -> Literal:
        if allowed == FALSE:
            return FALSE
        literal = self._gates.new_literal()
        self._gates.forbid([literal, allowed ^ 1])
        return literal

    def _aggregate(self, aggregate: Aggregate) -> Literal:
        gates = self._gates
        weighted = [(self.literal(literal), weight) for literal, weight in aggregate.elements]
        enough = TRUE if aggregate.low is None else gates.at_most(weighted, aggregate.low - 1) ^ 1
        within = TRUE if aggregate.high is None else gates.at_most(weighted, aggregate.high)
        return gates.all_of([enough, within])

    def _merge_pair(self, first: Atom, second: Atom) -> bool:
        """`a :- c, not b` with `b :- c, not a` is one choice, and needs one literal."""
        conditions = []
        for atom, other in ((first, second), (second, first)):
            if len(atom.bodies) != 1 or atom.procedure.choice:
                return False
            (body,) = atom.bodies
            rest = [literal for literal in body if literal != other.literal ^ 1]
            if len(rest) == len(body) or any(literal >> 1 not in self.literals for literal in rest):
                return False
            conditions.append(self._conjunction(rest) if rest else TRUE)
        if conditions[0] != conditions[1]:
            return False
        choice = self.literals[first.literal >> 1] = self._choice(conditions[0])
        self.literals[second.literal >> 1] = self._gates.all_of([conditions[0], choice ^ 1])
        return True

    def _define_loop(self, atoms: list[Atom], guard: Literal) -> None:
        gates, known = self._gates, self.literals
        for atom in atoms:
            if atom.aggregate is not None:
                raise recursive_aggregate(atom.procedure)
            known[atom.literal >> 1] = gates.new_literal()
        for atom in atoms:
            self._resolver.budget.tick()
            head = known[atom.literal >> 1]
            bodies = [self._conjunction(body) for body in atom.bodies]
            gates.support(head, bodies)
            for body in () if atom.chosen else bodies:
                gates.forbid([guard, body, head ^ 1])
        inside = {atom.literal: atom for atom in atoms}

        def positively_below(literal: Literal) -> list[Literal]:
            return [below for below in _below(inside[literal]) if below in inside]

        for loop in components(inside, positively_below):
            if len(loop) > 1 or loop[0] in positively_below(loop[0]):
                heads = {literal: known[literal >> 1] for literal in loop}
                supports = [
                    Support(
                        head, self._conjunction(body), tuple(heads[b] for b in body if b in heads)
                    )
                    for literal, head in heads.items()
                    for body in inside[literal].bodies
                ]
                gates.search.add_loop(supports)


def _below(atom: Atom) -> list[Literal]:
    if atom.reason is not None:
        return []
    if atom.aggregate is not None:
        return [literal for literal, _ in atom.aggregate.elements]
    return [literal for body in atom.bodies for literal in body]
