"""Literals that stand for conjunctions, disjunctions and sums of others."""

from bisect import bisect_left
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

from ..common.limits import watched
from ..common.literals import FALSE, TRUE, Literal
from ..search.formula import AtLeast, AtMost, Body, Formula, GroundRule
from ..search.interface import Ladder, total_weight


@dataclass(frozen=True, eq=False)
class Count:
    """At least, or else at most, `bound` of the literals are true."""

    literals: frozenset[Literal]
    at_least: bool
    bound: int


class Sum:
    """Positive weights on distinct atoms, with one ladder of "at least" literals for all uses."""

    def __init__(self, weights: dict[Literal, int]) -> None:
        self.weights = weights
        self.total = sum(weights.values())
        self.lightest = min(weights.values(), default=0)
        self.bounds: list[int] = []
        self.rungs: list[Literal] = []


class Gates:
    """Writes a formula. Equal gates share a literal, and constants are folded."""

    def __init__(self) -> None:
        self.formula = Formula()
        self._conjunctions: dict[tuple[Literal, ...], Literal] = {}
        self._sums: dict[frozenset[tuple[Literal, int]], Sum] = {}
        #: By literal, what defines it: bodies, or a sum and its bound.
        self._bodies: dict[Literal, Sequence[Body]] = {}
        self._supports: dict[Literal, Sequence[Body]] = {}
        self._rungs: dict[Literal, tuple[Sum, int]] = {}

    @property
    def in_use(self) -> bool:
        return self.formula.size > 2 or bool(self.formula.clauses or self.formula.propagators)

    def new_literal(self) -> Literal:
        literal = self.formula.reserve()
        self.formula.free.append(literal)
        return literal

    def all_of(self, literals: Iterable[Literal]) -> Literal:
        parts = set(literals)
        parts.discard(TRUE)
        if len(parts) < 2:
            return parts.pop() if parts else TRUE
        key = tuple(sorted(parts))
        gate = self._conjunctions.get(key)
        if gate is None:
            if FALSE in parts or not parts.isdisjoint([part ^ 1 for part in key]):
                return FALSE
            gate = self._conjunctions[key] = self.formula.reserve()
            bodies = self._bodies[gate] = (key,)
            self.formula.rules.append((gate, bodies, False, 0))
        return gate

    def any_of(self, literals: Iterable[Literal]) -> Literal:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def options(self, literal: Literal) -> list[Literal]:
        """The literals that `any_of` has made this one of, if it has."""
        return [part ^ 1 for part in self._bodies.get(literal ^ 1, [()])[0]]

    def derived(self, bodies: Sequence[Body]) -> Literal:
        """A literal for "all of some body holds"."""
        if len(bodies) == 1:
            return self.all_of(bodies[0])
        if max(map(len, bodies), default=0) < 2 or not all(bodies):
            return self.any_of([body[0] if body else TRUE for body in bodies])
        head = self.formula.reserve()
        self.formula.rules.append(self.rule(head, bodies, chosen=False))
        return head

    def rule(self, head: Literal, bodies: Sequence[Body], *, chosen: bool) -> GroundRule:
        self._supports[head] = bodies
        long = len(bodies) - list(map(len, bodies)).count(1)
        return head, bodies, chosen, self.formula.reserve(long)

    def forbid(self, literals: Iterable[Literal]) -> None:
        clause = [literal ^ 1 for literal in literals]
        if TRUE not in clause:
            self.formula.clauses.append(clause)

    def sum_of(self, weighted: Iterable[tuple[Literal, int]]) -> tuple[Sum, int]:
        """The sum, and a constant that must be added to it."""
        weights, base = normalised(weighted)
        key = frozenset(weights.items())
        if key not in self._sums:
            self._sums[key] = Sum(weights)
        return self._sums[key], base

    def at_least(self, total: Sum, bound: int) -> Literal:
        if bound <= 0 or bound > total.total:
            return TRUE if bound <= 0 else FALSE
        position = bisect_left(total.bounds, bound)
        if total.bounds[position : position + 1] == [bound]:
            return total.rungs[position]
        if bound <= total.lightest:
            rung = self.any_of(total.weights)
        elif bound > total.total - total.lightest:
            rung = self.all_of(total.weights)
        else:
            rung = self.formula.reserve()
            self._rungs[rung] = total, bound
            self.formula.rungs.append(AtLeast(rung, total.weights, bound))
            self.formula.heaviest = max(self.formula.heaviest, total.total)
        for lower in total.rungs[max(0, position - 1) : position]:
            self.forbid([rung, lower ^ 1])
        for higher in total.rungs[position : position + 1]:
            self.forbid([higher, rung ^ 1])
        total.bounds.insert(position, bound)
        total.rungs.insert(position, rung)
        return rung

    def forbid_all(self, nogoods: Iterable[Sequence[Literal]]) -> list[Count]:
        """Forbid each, and return the plain counts that follow."""
        counts, required = [], []
        for nogood in watched(nogoods):
            self.forbid(nogood)
            clause = [literal ^ 1 for literal in nogood if literal != TRUE]
            if len(clause) > 1:
                counts.append(Count(frozenset(clause), True, 1))
            else:
                required += clause
        for literal in required:
            required += self._bodies.get(literal, [()])[0]
        known = dict.fromkeys(required)
        for literal in known:
            if literal & ~1 in self._rungs:
                total, bound = self._rungs[literal & ~1]
                if total.total == len(total.weights):
                    counts.append(
                        Count(frozenset(total.weights), not literal & 1, bound - (literal & 1))
                    )
            elif literal ^ 1 in self._bodies:
                counts.append(Count(frozenset(self.options(literal)), True, 1))
            elif literal in self._supports:
                options = frozenset(self._given(body, known) for body in self._supports[literal])
                self.forbid([self.any_of(options) ^ 1])
                counts.append(Count(options, True, 1))
        return counts

    def _given(self, body: Body, known: Container[Literal]) -> Literal:
        """A literal for the parts of a body that are not known to hold."""
        return self.all_of([part for part in body if part not in known] or body)

    def at_most(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        if bound < 0:
            self.forbid([condition])
        elif condition != FALSE and total_weight(ladders) > bound:
            self.formula.add_limit(AtMost(condition, ladders, bound))


def normalised(weighted: Iterable[tuple[Literal, int]]) -> tuple[dict[Literal, int], int]:
    """The same sum as positive weights on distinct atoms, and a constant."""
    by_atom: dict[Literal, int] = {}
    base = 0
    for literal, weight in weighted:
        if literal & 1:
            base, weight = base + weight, -weight
        by_atom[literal & ~1] = by_atom.get(literal & ~1, 0) + weight
    base += by_atom.pop(TRUE, 0) + sum(weight for weight in by_atom.values() if weight < 0)
    return {atom ^ (weight < 0): abs(weight) for atom, weight in by_atom.items() if weight}, base
