"""Writes the formula, and makes its gates.

A *gate* is a literal that is defined by others, as their conjunction, their disjunction, or a bound
on their weighted sum. `all_of([a, b])` is a literal that is true exactly if `a` and `b` are.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from dataclasses import dataclass

from ..common.limits import watched
from ..common.literals import FALSE, TRUE, Literal
from ..search.formula import (
    AtLeast,
    AtMost,
    Body,
    Formula,
    GroundLoop,
    GroundRule,
    Ladder,
    Propagator,
    total_weight,
)

#: The `spare` literal of a rule that is a plain conjunction, and needs none.
_NO_SPARE = 0


@dataclass(frozen=True, eq=False)
class Count:
    """In every model at least `bound` of the literals are true, or else at most so many."""

    literals: frozenset[Literal]
    at_least: bool
    bound: int


class Sum:
    """Positive weights on distinct atoms, with one ladder that all bounds on the sum share.

    `rungs[i]` is true exactly if the sum is at least `bounds[i]`. The bounds rise, and a clause
    makes each rung imply the one below. There are rungs only for the bounds that were asked for.
    """

    def __init__(self, weights: dict[Literal, int], is_scaled: bool) -> None:
        self.weights = weights
        #: Whether the weights are ours and not the user's: those of bits, or of other numbers
        #: that have been made integers.
        self.is_scaled = is_scaled
        self.total = sum(weights.values())
        self.lightest = min(weights.values(), default=0)
        self.bounds: list[int] = []
        self.rungs: list[Literal] = []


class Gates:
    """The writer of one formula, which only ever grows.

    Equal conjunctions, disjunctions and sums share a literal. Constants are folded, so a gate may
    turn out to be `TRUE`, `FALSE` or one of its own inputs.
    """

    def __init__(self) -> None:
        self.formula = Formula()
        #: The gates and sums that exist, by their inputs.
        self._conjunctions: dict[tuple[Literal, ...], Literal] = {}
        self._sums: dict[frozenset[tuple[Literal, int]], Sum] = {}
        #: What defines a literal: its conjuncts, the bodies of its rule, or a sum and a bound.
        self._conjuncts: dict[Literal, Body] = {}
        self._bodies: dict[Literal, Sequence[Body]] = {}
        self._rungs: dict[Literal, tuple[Sum, int]] = {}
        #: Both literals of each bit of an integer.
        self.bits: set[Literal] = set()

    # Literals and rules

    def new_literal(self) -> Literal:
        """A literal that the search is free to choose."""
        literal = self.formula.reserve()
        self.formula.free.append(literal)
        return literal

    def new_head(self) -> Literal:
        """A literal that the caller must go on to define, by a `rule` or a sum for `add_loop`."""
        return self.formula.reserve()

    def all_of(self, literals: Iterable[Literal]) -> Literal:
        conjuncts = set(literals)
        conjuncts.discard(TRUE)
        if len(conjuncts) < 2:
            return conjuncts.pop() if conjuncts else TRUE
        body = tuple(sorted(conjuncts))
        gate = self._conjunctions.get(body)
        if gate is None:
            if FALSE in conjuncts or not conjuncts.isdisjoint([each ^ 1 for each in body]):
                return FALSE
            gate = self._conjunctions[body] = self.formula.reserve()
            self._conjuncts[gate] = body
            self.formula.rules.append((gate, (body,), False, _NO_SPARE))
        return gate

    def any_of(self, literals: Iterable[Literal]) -> Literal:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def options(self, literal: Literal) -> list[Literal]:
        """The inputs of a gate that `any_of` has made. Any other literal has none."""
        return [conjunct ^ 1 for conjunct in self._conjuncts.get(literal ^ 1, ())]

    def derived(self, bodies: Sequence[Body]) -> Literal:
        """A literal that is true exactly if all the literals of some body are."""
        if len(bodies) == 1:
            return self.all_of(bodies[0])
        if max(map(len, bodies), default=0) < 2 or not all(bodies):
            # No body is a conjunction, or else an empty body makes the whole true.
            return self.any_of([body[0] if body else TRUE for body in bodies])
        head = self.formula.reserve()
        self.formula.rules.append(self.rule(head, bodies, chosen=False))
        return head

    def rule(self, head: Literal, bodies: Sequence[Body], *, chosen: bool) -> GroundRule:
        """A rule that is not in the formula yet. Its bodies only allow a head that is `chosen`."""
        self._bodies[head] = bodies
        spares = len([body for body in bodies if len(body) > 1])
        return head, bodies, chosen, self.formula.reserve(spares)

    def add_loop(self, rules: list[GroundRule], sums: list[AtLeast]) -> None:
        """Add rules and sums whose heads depend on each other."""
        self.formula.loops.append(GroundLoop(rules, sums))
        self.formula.at_leasts += sums

    # Constraints

    def forbid(self, literals: Iterable[Literal]) -> None:
        """No model may have all of these literals."""
        clause = [literal ^ 1 for literal in literals]
        if TRUE not in clause:
            self.formula.clauses.append(clause)

    def add_clauses(self, clauses: Iterable[Sequence[Literal]]) -> None:
        """Every model must have a literal of each clause. For speed, no constant is folded."""
        self.formula.clauses.extend(clauses)

    def add_propagator(self, propagator: Propagator) -> None:
        """Have the search ask for nogoods as it goes."""
        self.formula.propagators.append(propagator)

    def at_most(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        """Where `condition` holds, the weights of the true rungs add up to `bound` at most."""
        if bound < 0:
            self.forbid([condition])
        elif condition != FALSE and total_weight(ladders) > bound:
            self.formula.at_mosts.append(AtMost(condition, ladders, bound))

    # Sums

    def sum_of(
        self, weighted: Iterable[tuple[Literal, int]], *, is_scaled: bool = False
    ) -> tuple[Sum, int]:
        """The sum of some weighted literals, and a constant that must be added to it."""
        weights, base = normalised(weighted)
        key = frozenset(weights.items())
        if key not in self._sums:
            self._sums[key] = Sum(weights, is_scaled)
        return self._sums[key], base

    def at_least(self, total: Sum, bound: int) -> Literal:
        """The rung that is true exactly if the sum reaches `bound`."""
        if bound <= 0:
            return TRUE
        if bound > total.total:
            return FALSE
        position = bisect_left(total.bounds, bound)
        has_higher = position < len(total.bounds)
        if has_higher and total.bounds[position] == bound:
            return total.rungs[position]
        rung = self._new_rung(total, bound)
        if position > 0:
            self.forbid([rung, total.rungs[position - 1] ^ 1])
        if has_higher:
            self.forbid([total.rungs[position], rung ^ 1])
        total.bounds.insert(position, bound)
        total.rungs.insert(position, rung)
        return rung

    def _new_rung(self, total: Sum, bound: int) -> Literal:
        # A search that has integers of its own could not tell them in a gate over their bits.
        has_bits = not self.bits.isdisjoint(total.weights) and len(total.weights) > 1
        if bound <= total.lightest and not has_bits:  # Any one literal is enough.
            return self.any_of(total.weights)
        if bound > total.total - total.lightest and not has_bits:  # No literal can be spared.
            return self.all_of(total.weights)
        rung = self.formula.reserve()
        self._rungs[rung] = total, bound
        self.formula.at_leasts.append(AtLeast(rung, total.weights, bound))
        if not total.is_scaled:
            self.formula.note_total_weight(total.total)
        return rung

    # Integers

    def add_integer(
        self, bits: Sequence[Literal], top: int, gaps: Iterable[tuple[int, int]]
    ) -> None:
        """Make some free literals a binary number up to `top`, which is in none of the `gaps`."""
        self.formula.integers.append(bits)
        self.bits.update(bits, [bit ^ 1 for bit in bits])
        total, _ = self.sum_of([(bit, 1 << n) for n, bit in enumerate(bits)], is_scaled=True)
        for first, last in watched(gaps):
            self.forbid([self.at_least(total, first), self.at_least(total, last + 1) ^ 1])
        self.forbid([self.at_least(total, top + 1)])

    def over_bits(self, weighted: Iterable[tuple[Literal, int]]) -> Callable[[int], Literal]:
        """Gives the literal for "this sum of integers is at least so much".

        All the multiples of one sum share a ladder, so it is plain that `s < t` rules out `t < s`.
        """
        weights, base = normalised(weighted)
        divisor = math.gcd(*weights.values()) or 1
        flip = min(weights, default=TRUE) & 1
        reduced = [(literal ^ flip, weight // divisor) for literal, weight in weights.items()]
        total, _ = self.sum_of(reduced, is_scaled=True)

        def at_least(bound: int) -> Literal:
            steps = -((base - bound) // divisor)
            return self.at_least(total, total.total + 1 - steps if flip else steps) ^ flip

        return at_least

    # Counts

    def forbid_all(self, nogoods: Iterable[Sequence[Literal]]) -> list[Count]:
        """Forbid each nogood, and return the counts that then hold in every model.

        A clause of several literals is itself a count: at least one of them is true. A clause of
        one literal requires that literal, which may be the gate of a count.
        """
        counts, required = [], []
        for nogood in watched(nogoods):
            self.forbid(nogood)
            clause = [literal ^ 1 for literal in nogood if literal != TRUE]
            if len(clause) > 1:
                counts.append(Count(frozenset(clause), at_least=True, bound=1))
            else:
                required += clause
        for literal in required:  # The list grows, so conjunctions are followed to any depth.
            required += self._conjuncts.get(literal, ())
        return counts + self._counts_behind(dict.fromkeys(required))

    def _counts_behind(self, required: Collection[Literal]) -> list[Count]:
        """The counts that some literals stand for, given that all of them are true."""
        counts = []
        for literal in required:
            atom = literal & ~1
            if atom in self._rungs:
                total, bound = self._rungs[atom]
                if total.total == len(total.weights):  # Every weight is 1.
                    reached = literal == atom
                    bound = bound if reached else bound - 1
                    counts.append(Count(frozenset(total.weights), reached, bound))
            elif literal ^ 1 in self._conjuncts:  # The literal is a disjunction.
                counts.append(Count(frozenset(self.options(literal)), at_least=True, bound=1))
            elif literal in self._bodies:  # A true head needs a true body.
                options = frozenset(self._rest_of(body, required) for body in self._bodies[literal])
                self.forbid([self.any_of(options) ^ 1])
                counts.append(Count(options, at_least=True, bound=1))
        return counts

    def _rest_of(self, body: Body, required: Container[Literal]) -> Literal:
        """A gate for the literals of a body that are not required anyway, or else for them all."""
        return self.all_of([literal for literal in body if literal not in required] or body)


def normalised(weighted: Iterable[tuple[Literal, int]]) -> tuple[dict[Literal, int], int]:
    """The same sum as positive weights on distinct atoms, and a constant.

    A weight changes its sign as its literal does: `-3 * a` is `3 * (not a) - 3`.
    """
    by_atom: dict[Literal, int] = {}
    base = 0
    for literal, weight in weighted:
        if literal & 1:
            base, weight = base + weight, -weight
        by_atom[literal & ~1] = by_atom.get(literal & ~1, 0) + weight
    base += by_atom.pop(TRUE, 0)
    base += sum(weight for weight in by_atom.values() if weight < 0)
    weights = {
        atom if weight > 0 else atom ^ 1: abs(weight) for atom, weight in by_atom.items() if weight
    }
    return weights, base
