"""Literals that stand for conjunctions, disjunctions and sums of others."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ..literals import FALSE, TRUE, Literal
from ..search.interface import Ladder, Search, total_weight


@dataclass(frozen=True, eq=False)
class Count:
    """At least, or else at most, `bound` of the literals are true."""

    literals: frozenset[Literal]
    at_least: bool
    bound: int


class Gates:
    """Equal gates share a literal, and constants are folded. The search starts on first use."""

    def __init__(self, new_search: Callable[[], Search]) -> None:
        self.literal_count = 2
        self._new_search = new_search
        self._conjunctions: dict[tuple[Literal, ...], Literal] = {}
        self._sums: dict[tuple[frozenset[tuple[Literal, int]], int], Literal] = {}
        self._parts: dict[Literal, tuple[Literal, ...]] = {}
        self._supports: dict[Literal, Sequence[Literal]] = {}
        self._counts: dict[Literal, Count] = {}

    @cached_property
    def search(self) -> Search:
        return self._new_search()

    @property
    def in_use(self) -> bool:
        return "search" in vars(self)

    def new_literal(self) -> Literal:
        self.literal_count += 2
        return self.search.new_literal()

    def all_of(self, literals: Iterable[Literal]) -> Literal:
        parts = set(literals)
        parts.discard(TRUE)
        if len(parts) < 2:
            return parts.pop() if parts else TRUE
        if FALSE in parts or any(part ^ 1 in parts for part in parts):
            return FALSE
        key = tuple(sorted(parts))
        if key not in self._conjunctions:
            gate = self._conjunctions[key] = self.new_literal()
            self._parts[gate] = key
            for part in key:
                self.search.add_clause((gate ^ 1, part))
            self.search.add_clause((gate, *[part ^ 1 for part in key]))
        return self._conjunctions[key]

    def any_of(self, literals: Iterable[Literal]) -> Literal:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def forbid(self, literals: Iterable[Literal]) -> None:
        clause = [literal ^ 1 for literal in literals]
        if TRUE not in clause:
            self.search.add_clause(clause)

    def at_most(self, weighted: Iterable[tuple[Literal, int]], bound: int) -> Literal:
        """A literal for "the weights of the true literals add up to at most `bound`"."""
        weights, base = normalised(weighted)
        bound -= base
        total, lightest = sum(weights.values()), min(weights.values(), default=0)
        if bound < 0 or total <= bound:
            return FALSE if bound < 0 else TRUE
        if bound < lightest:
            return self.any_of(weights) ^ 1
        if bound >= total - lightest:
            return self.all_of(weights) ^ 1
        key = (frozenset(weights.items()), bound)
        if key not in self._sums:
            gate = self._sums[key] = self.new_literal()
            self.search.add_limit(gate, [[rung] for rung in weights.items()], bound)
            missing = [[(literal ^ 1, weight)] for literal, weight in weights.items()]
            self.search.add_limit(gate ^ 1, missing, total - bound - 1)
            if total == len(weights):
                self._counts[gate] = Count(frozenset(weights), False, bound)
                self._counts[gate ^ 1] = Count(frozenset(weights), True, bound + 1)
        return self._sums[key]

    def support(self, head: Literal, bodies: Sequence[Literal]) -> None:
        """`head` is true only if one of `bodies` is."""
        self._supports[head] = bodies
        self.forbid([head, *(body ^ 1 for body in bodies)])

    def forbid_all(self, nogoods: Iterable[Sequence[Literal]]) -> list[Count]:
        """Forbid each, and return the plain counts that follow."""
        counts, required = [], []
        for nogood in nogoods:
            self.forbid(nogood)
            clause = [literal ^ 1 for literal in nogood if literal != TRUE]
            if len(clause) > 1:
                counts.append(Count(frozenset(clause), True, 1))
            else:
                required += clause
        for literal in required:
            required += self._parts.get(literal, ())
        known = dict.fromkeys(required)
        for literal in known:
            if literal in self._counts:
                counts.append(self._counts[literal])
            elif literal ^ 1 in self._parts:
                counts.append(Count(frozenset(p ^ 1 for p in self._parts[literal ^ 1]), True, 1))
            elif literal in self._supports:
                options = frozenset(self._given(body, known) for body in self._supports[literal])
                self.forbid([self.any_of(options) ^ 1])
                counts.append(Count(options, True, 1))
        return counts

    def _given(self, literal: Literal, known: Container[Literal]) -> Literal:
        """The one part of a conjunction that is not known to hold, if there is just one."""
        rest = [part for part in self._parts.get(literal, ()) if part not in known]
        return rest[0] if len(rest) == 1 else literal

    def greatest(self, values: Iterable[tuple[Literal, int]]) -> tuple[Literal, int, Ladder]:
        """The greatest value whose literal is true, as (whether there is one, base, ladder)."""
        by_value: dict[int, list[Literal]] = {}
        for literal, value in values:
            by_value.setdefault(value, []).append(literal)
        ordered = sorted(by_value, reverse=True)
        reached, ladder = FALSE, []
        for value, lower in pairwise(ordered):
            reached = self.any_of([reached, *by_value[value]])
            ladder.append((reached, value - lower))
        # Stated flat as well, this is the gate of a rule such as assigned(x) :- assign(x, _).
        some = self.any_of(literal for literals in by_value.values() for literal in literals)
        reached = self.any_of([reached, *by_value[ordered[-1]]])
        if some != reached:
            self.forbid([some, reached ^ 1])
            self.forbid([some ^ 1, reached])
        return some, ordered[-1], ladder[::-1]

    def limit(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        if bound < 0:
            self.forbid([condition])
        elif condition != FALSE and total_weight(ladders) > bound:
            self.search.add_limit(condition, ladders, bound)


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
