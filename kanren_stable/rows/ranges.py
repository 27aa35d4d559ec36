"""A `range` as rows of one column. It may be far too long to list."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ..terms.core import Open, Term, Terms
from .answers import Answer
from .core import Index, Rows


class _Numbers:
    """Stands in for the list of a range's rows, for their set and for their index."""

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers

    def __iter__(self) -> Iterator[Terms]:
        return zip(self._numbers)

    def __contains__(self, row: Terms) -> bool:
        value = row[0]
        return value in self._numbers if type(value) is int else bool(self.get(value, ()))

    def get(self, value: Term, default: Any) -> Any:
        # `2.0 in numbers` would compare with each number in turn, so the value is made an `int`.
        try:
            number = int(value.real)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return default
        return [(number,)] if number == value and number in self._numbers else default


class RangeRows(Rows):
    """The numbers of a range, which are never listed."""

    only_grows = False

    def __init__(self, numbers: range) -> None:
        super().__init__((), kinds={int})
        self.numbers = numbers
        self.rows = self.members = _Numbers(numbers)
        # `len` raises for a range that is longer than a machine word can count.
        self._size = min(1e30, (numbers[-1] - numbers[0]) // numbers.step + 1) if numbers else 0

    def __reduce__(self) -> tuple[Any, ...]:
        return RangeRows, (self.numbers,)

    def estimate(self) -> float:
        return self._size

    def is_filled(self) -> bool:
        return self._size > 0

    def distinct(self, column: int) -> float:
        return max(1, self._size)

    def index(self, *columns: int) -> Index:
        return self.rows

    def matching(self, args: Terms, start: int) -> Rows:
        return Rows([])

    def answers(self, pattern: Terms, size: int, *, general: bool = True) -> Iterable[Answer]:
        return () if type(pattern[0]) is Open else super().answers(pattern, size)
