"""An integer that the search chooses, as a part of an amount."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

from ...common.literals import TRUE, Literal
from ...ground.atoms import Caption
from ...host.locks import cached_property
from ...language.trees.describe import SelfDescribing
from .elements import Owner


@dataclass(eq=False)
class Integer(SelfDescribing):
    """A number from 0 to `top`, which is the sum of its true `bits`. See `GroundInteger`.

    To an amount it is one more sum over choices, so it answers the same questions as `Elements`.
    Any literal can be the one bit of an integer that is 0 or 1.
    """

    bits: Sequence[Literal]
    top: int
    owner: Owner
    caption: Caption
    gaps: Sequence[tuple[int, int]] = ()

    is_complete = is_whole = True
    is_traced = False
    unit = Fraction(1)

    def weights(self) -> list[tuple[Literal, int]]:
        return self._weights

    @cached_property
    def _weights(self) -> list[tuple[Literal, int]]:
        return [(bit, 1 << place) for place, bit in enumerate(self.bits)]

    def reach(self) -> tuple[int, int]:
        return int(self.bits[0] == TRUE), self.top

    def values(self) -> Iterator[int]:
        """From the least up."""
        starts = [self.reach()[0], *(last + 1 for _, last in self.gaps)]
        ends = [*(first for first, _ in self.gaps), self.top + 1]
        return chain.from_iterable(map(range, starts, ends))

    def count_of_values(self) -> int:
        return 1 + self.top - sum([1 + last - first for first, last in self.gaps])

    def total_where(self, holds: Callable[[Literal], Any]) -> int:
        return sum([weight for bit, weight in self._weights if holds(bit)])

    def has_negative_weight(self) -> bool:
        return False

    def __repr__(self) -> str:
        return self.caption()
