"""Integers as ladders: literals for "at least v", of which each implies the one below.

Some literals each stand for a value. Their ladder tells the greatest value that is true. Where
exactly one is, they are an integer variable: the ladder for the least value is then the same one,
read from the other end, and each value's literal is tied to its two rungs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..common.limits import watched
from ..common.literals import FALSE, TRUE, Literal
from ..search.formula import Body
from ..search.interface import Ladder
from .gates import Count, Gates

#: A disjunction with fewer literals is left as it is.
LONG_DISJUNCTION = 8


class OrderEncoding(NamedTuple):
    """`rungs[i]` says that some value of `values[i]` or more is true. The values rise."""

    values: list[int]
    rungs: list[Literal]

    def ladder(self) -> Ladder:
        """What each rung adds to the lowest value."""
        return [(r, v - u) for r, u, v in zip(self.rungs[1:], self.values, self.values[1:])]


class Ladders:
    def __init__(self, gates: Gates) -> None:
        self.gates = gates
        #: Literals of which at most one is true.
        self.groups: list[list[Literal]] = []
        self._caps: dict[Literal, list[frozenset[Literal]]] = {}
        self._demands: dict[Literal, list[frozenset[Literal]]] = {}
        self._rungs: dict[tuple[tuple[Literal, ...], ...], list[Literal]] = {}
        #: For the literal of a value: the rungs of its variable, and its place among them.
        self._places: dict[Literal, tuple[list[Literal], int]] = {}

    def note(self, counts: Iterable[Count]) -> None:
        """Take in what the constraints say of how many literals are true."""
        for count in watched(counts):
            if count.at_least and count.bound >= 1:
                self._demands.setdefault(min(count.literals, default=TRUE), []).append(
                    count.literals
                )
            elif not count.at_least and count.bound == 1:
                self.groups.append(sorted(count.literals))
                for literal in count.literals:
                    self._caps.setdefault(literal, []).append(count.literals)

    def at_most_one(self, literals: Sequence[Literal]) -> bool:
        distinct = set(literals)
        caps = self._caps.get(literals[0], ())
        return len(literals) == 1 or (
            len(distinct) == len(literals) and any(map(distinct.issubset, caps))
        )

    def some(self, literals: Sequence[Literal]) -> Literal:
        """A literal for "one of these is true". It is the gate of `assigned(x) :- to(x, _)`."""
        demands, inside = self._demands, set(literals)
        if any(each <= inside for literal in inside & demands.keys() for each in demands[literal]):
            return TRUE
        return self.gates.any_of(literals)

    def greatest(self, values: Iterable[tuple[Literal, int]]) -> OrderEncoding:
        by_value: dict[int, list[Literal]] = {}
        for literal, value in values:
            by_value.setdefault(value, []).append(literal)
        ordered = sorted(by_value)
        levels = tuple([tuple(by_value[value]) for value in ordered])
        if levels not in self._rungs:
            self._build(levels)
        return OrderEncoding(ordered, self._rungs[levels])

    def _build(self, levels: tuple[tuple[Literal, ...], ...]) -> None:
        gates, literals = self.gates, [literal for level in levels for literal in level]
        rungs = [FALSE]
        for level in reversed(levels):
            rungs.append(gates.any_of([rungs[-1], *level]))
        rungs = self._rungs[levels] = rungs[:0:-1]
        some = self.some(literals)
        if some != rungs[0]:
            gates.forbid([some, rungs[0] ^ 1])
            gates.forbid([some ^ 1, rungs[0]])
            rungs[0] = some
        if self.at_most_one(literals):
            for level, above in zip(levels, rungs[1:]):
                gates.formula.clauses += [(literal ^ 1, above ^ 1) for literal in level]
            if some == TRUE:
                self._rungs.setdefault(levels[::-1], [TRUE, *(rung ^ 1 for rung in rungs[:0:-1])])
                if len(levels) == len(literals):
                    for place, literal in enumerate(literals):
                        self._places.setdefault(literal, (rungs, place))

    def shortened(self, bodies: list[Body]) -> list[Body]:
        """The same disjunction, with one body for each run of a variable's values."""
        if len(bodies) < LONG_DISJUNCTION or not self._places:
            return bodies
        kept: list[Body] = []
        variables: dict[int, tuple[list[Literal], list[int]]] = {}
        for body in bodies:
            if len(body) == 1 and (found := self._places.get(body[0])):
                variables.setdefault(id(found[0]), (found[0], []))[1].append(found[1])
            else:
                kept.append(body)
        for rungs, places in variables.values():
            inside = set(places)
            starts = sorted(place for place in places if place - 1 not in inside)
            ends = sorted(place + 1 for place in places if place + 1 not in inside)
            for start, end in zip(starts, ends):
                run = rungs[start], rungs[end] ^ 1 if end < len(rungs) else TRUE
                kept.append(tuple(filter(None, run)))
        return kept
