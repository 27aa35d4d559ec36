"""Picks out the sums that are one integer less another, as in `t >= s + 3`.

Schedules are made of these, and each search has a better way with them than with any other sum.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..common.literals import Literal


class Difference(NamedTuple):
    """The sum `plus - minus + offset`. An integer goes by the literal of its lowest bit."""

    plus: Literal
    minus: Literal
    offset: int


class Differences:
    """Knows the integers of one formula, as far as it has been told of them."""

    def __init__(self, integers: Iterable[Sequence[Literal]] = ()) -> None:
        self._bits: dict[Literal, Sequence[Literal]] = {}
        self.add_integers(integers)

    def add_integers(self, integers: Iterable[Sequence[Literal]]) -> None:
        self._bits.update([(bits[0], bits) for bits in integers])

    def of(self, weights: Mapping[Literal, int]) -> Difference | None:
        """A formula has no negative weights, so there the bits of `minus` are negated."""
        if not self._bits:
            return None
        lowest = [literal for literal in weights if literal & ~1 in self._bits]
        if sorted([literal & 1 for literal in lowest]) != [0, 1]:
            return None
        plus, minus = sorted(lowest, key=lambda literal: literal & 1)
        added = {bit: 1 << place for place, bit in enumerate(self._bits[plus])}
        taken = {bit ^ 1: 1 << place for place, bit in enumerate(self._bits[minus ^ 1])}
        is_difference = weights == added | taken
        return Difference(plus, minus ^ 1, sum(taken.values())) if is_difference else None
