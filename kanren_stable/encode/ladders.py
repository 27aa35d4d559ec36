"""Integers in the order encoding.

A *ladder* has a literal, its *rung*, for each "at least v", and each rung implies the one below.

Say the literals `a`, `b` and `c` stand for the values 1, 4 and 6. Their ladder tells the greatest
value whose literal is true. Its rungs are `a or b or c`, `b or c`, and `c`. If exactly one of the
three is true in every model, they are an integer variable. The ladder for the least value is then
the same one, read from the other end.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..common.limits import watched
from ..common.literals import FALSE, TRUE, Literal
from ..search.formula import Body, Ladder
from .gates import Count, Gates

#: A disjunction with fewer bodies than this is not worth shortening.
LONG_DISJUNCTION = 8

#: For each value of a ladder, from the lowest up, the literals that stand for it.
_Levels: TypeAlias = tuple[tuple[Literal, ...], ...]


class OrderEncoding(NamedTuple):
    """`rungs[i]` says that some value of `values[i]` or more is true. The values rise."""

    values: list[int]
    rungs: list[Literal]

    def ladder(self) -> Ladder:
        """Each rung above the lowest, with what it adds to the value below it."""
        rises = zip(self.rungs[1:], self.values, self.values[1:])
        return [(rung, value - below) for rung, below, value in rises]


_ZERO = OrderEncoding([0], [TRUE])


class Ladders:
    """The ladders of one formula, and what is known of how many of some literals are true.

    The same literals in the same order share one ladder, whatever values they stand for. A ladder
    makes use only of the counts that were noted before it was built.
    """

    def __init__(self, gates: Gates) -> None:
        self.gates = gates
        #: The at-most-one groups: in each, no two literals are true together.
        self.groups = gates.formula.groups
        #: The same groups, under each of their literals.
        self._groups_with: dict[Literal, list[frozenset[Literal]]] = {}
        #: The sets in which some literal is always true, each under its least literal.
        self._at_least_one: dict[Literal, list[frozenset[Literal]]] = {}
        self._rungs: dict[_Levels, list[Literal]] = {}
        #: For the literal of an integer variable's value: that variable's rungs, and its own place.
        self._places: dict[Literal, tuple[list[Literal], int]] = {}

    def note(self, counts: Iterable[Count]) -> None:
        """Take in what the constraints say of how many literals are true."""
        for count in watched(counts):
            if count.at_least and count.bound >= 1:
                least = min(count.literals, default=TRUE)
                self._at_least_one.setdefault(least, []).append(count.literals)
            elif not count.at_least and count.bound == 1:
                self.groups.append(sorted(count.literals))
                for literal in count.literals:
                    self._groups_with.setdefault(literal, []).append(count.literals)

    def at_most_one(self, literals: Sequence[Literal]) -> bool:
        """Whether it is known that no two of these literals are true together."""
        if len(literals) == 1:
            return True
        distinct = set(literals)
        groups = self._groups_with.get(literals[0], ())
        return len(distinct) == len(literals) and any(map(distinct.issubset, groups))

    def some(self, literals: Sequence[Literal]) -> Literal:
        """A literal for "one of these is true", which is `TRUE` if a constraint demands as much.

        Otherwise it is the very gate that a rule such as `assigned(x) :- to(x, _)` gets.
        """
        demands, inside = self._at_least_one, set(literals)
        if any(each <= inside for literal in inside & demands.keys() for each in demands[literal]):
            return TRUE
        return self.gates.any_of(literals)

    def greatest(self, values: Iterable[tuple[Literal, int]]) -> OrderEncoding:
        """The ladder for the greatest of these values whose literal is true."""
        by_value: dict[int, list[Literal]] = {}
        for literal, value in values:
            by_value.setdefault(value, []).append(literal)
        ordered = sorted(by_value)
        levels = tuple([tuple(by_value[value]) for value in ordered])
        if levels not in self._rungs:
            self._build(levels)
        return OrderEncoding(ordered, self._rungs[levels])

    def _build(self, levels: _Levels) -> None:
        gates = self.gates
        rungs, above = [], FALSE
        for level in reversed(levels):
            above = gates.any_of([above, *level])
            rungs.append(above)
        rungs.reverse()
        self._rungs[levels] = rungs
        # The lowest rung says that some literal is true. It is tied to the shared gate for that.
        literals = [literal for level in levels for literal in level]
        some = self.some(literals)
        if some != rungs[0]:
            gates.forbid([some, rungs[0] ^ 1])
            gates.forbid([some ^ 1, rungs[0]])
            rungs[0] = some
        if self.at_most_one(literals):
            for level, above in zip(levels, rungs[1:]):  # A true value rules out all higher ones.
                gates.add_clauses([(literal ^ 1, above ^ 1) for literal in level])
            if some == TRUE:
                self._note_variable(levels, rungs)

    def _note_variable(self, levels: _Levels, rungs: list[Literal]) -> None:
        """Make use of the fact that exactly one literal of the levels is true."""
        # "At most this value" is "not at least the next", so the reversed ladder needs no gates.
        downwards = [TRUE, *(rung ^ 1 for rung in reversed(rungs[1:]))]
        self._rungs.setdefault(levels[::-1], downwards)
        if max(map(len, levels)) == 1:
            for place, (literal,) in enumerate(levels):
                self._places.setdefault(literal, (rungs, place))

    def sum_at_most(self, condition: Literal, integers: list[OrderEncoding], bound: int) -> None:
        """Where `condition` holds, the integers add up to `bound` at most.

        The condition must imply the lowest rung of each. Two integers need at most one clause for
        each value of the first. More of them get one weight constraint on their rungs.
        """
        if len(integers) > 2:
            lowest = sum(each.values[0] for each in integers)
            spread = sum(each.values[-1] for each in integers) - lowest
            if condition != FALSE and 0 <= bound - lowest < spread:
                self.gates.formula.note_total_weight(spread)
            self.gates.at_most(condition, [each.ladder() for each in integers], bound - lowest)
            return
        first, second = [*integers, _ZERO, _ZERO][:2]
        unless = () if condition == TRUE else (condition ^ 1,)
        clauses, ruled_out = [], len(second.values)
        for value, rung in zip(first.values, first.rungs):
            too_high = bisect_right(second.values, bound - value)
            if too_high < ruled_out:  # Otherwise the clause of a lower rung says as much.
                clauses.append((rung ^ 1, second.rungs[too_high] ^ 1, *unless))
                ruled_out = too_high
        self.gates.add_clauses(clauses)

    def shortened(self, bodies: list[Body]) -> list[Body]:
        """The same disjunction, with one body for each run of an integer variable's values.

        So `x = 3 or x = 4 or x = 5` becomes `x >= 3 and not x >= 6`.
        """
        if len(bodies) < LONG_DISJUNCTION or not self._places:
            return bodies
        kept: list[Body] = []
        variables: dict[int, tuple[list[Literal], list[int]]] = {}
        for body in bodies:
            if len(body) == 1 and (found := self._places.get(body[0])):
                rungs, place = found
                variables.setdefault(id(rungs), (rungs, []))[1].append(place)
            else:
                kept.append(body)
        for rungs, places in variables.values():
            kept += _runs(rungs, places)
        return kept


def _runs(rungs: list[Literal], places: list[int]) -> Iterator[Body]:
    """For each run of adjacent places, a body that says that the variable is at one of them."""
    inside = set(places)
    starts = sorted(place for place in places if place - 1 not in inside)
    ends = sorted(place + 1 for place in places if place + 1 not in inside)
    for start, end in zip(starts, ends):
        below_end = rungs[end] ^ 1 if end < len(rungs) else TRUE
        yield tuple(filter(None, (rungs[start], below_end)))
