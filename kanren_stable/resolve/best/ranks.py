"""Compares ranks, which are Python values: numbers, times, strings, and tuples that start with one.

`trends.py` takes it that `a < b` gives `a + x < b + x`. Two cases break that, and `dominates` has
them both. Floats that are very close may round to one sum, so that a later item decides. And
`("a",)` is less than `("a", "b")`, but no longer once `("c",)` is added to each.
"""

from __future__ import annotations

import math
from collections.abc import Set
from datetime import datetime, timezone
from fractions import Fraction
from typing import Any

from ...terms import numbers, quantities
from ...terms.printing import describe_value
from .outcomes import Declined

#: The directions in which a rank may be the best.
GREATEST, LEAST = 1, -1
#: Floats that differ by less than this share of their size may yet round to the same.
CLOSE = 1e-9
#: NumPy's integers with a smaller range than this are likely to wrap round in a sum.
_ROOMY = 2**31 - 1
_SEQUENCES = (tuple, list)
_TEXTS = (str, bytes)
#: What a comparison of two values without an order raises. The second is for a decimal NaN.
INCOMPARABLE = (TypeError, ArithmeticError)


def first_item(rank: Any) -> Any:
    while isinstance(rank, _SEQUENCES) and rank:
        rank = rank[0]
    return rank


def priority_of(rank: Any, direction: int) -> Any:
    """For a heap: roughly, the better the rank the less. It also checks that there is an order."""
    rank = first_item(rank)
    kind = type(rank)
    if kind in (int, Fraction) or (kind is float and rank == rank):
        return -direction * rank
    if numbers.is_integer(kind) and not numbers.is_boolean(kind):
        if numbers.exact_range(kind)[1] < _ROOMY:
            raise Declined(f"a sum of {kind.__name__} may wrap round. Make those values ints")
        return -direction * int(rank)
    if numbers.is_real(kind) and not numbers.missing_kind(rank):
        return -direction * float(rank)
    if quantities.is_time(rank):
        return -direction * float(quantities.exact(rank))
    if numbers.missing_kind(rank) or isinstance(rank, Set):
        raise Declined(f"{describe_value(rank)} has no place in an order")
    return _ByOwnOrder(rank, direction)


class _ByOwnOrder:
    """The priority of a value that is no number, such as a string. It comes after all numbers."""

    def __init__(self, value: Any, direction: int) -> None:
        self._value, self._direction = value, direction

    def __lt__(self, other: Any) -> bool:
        if not isinstance(other, _ByOwnOrder):
            return False
        try:
            return is_better(self._value, other._value, self._direction)
        except Declined:  # They may be the values of two keys, which are never compared.
            return False

    def __gt__(self, other: Any) -> bool:
        return not isinstance(other, _ByOwnOrder) or other < self


def is_better(rank: Any, other: Any, direction: int) -> bool:
    zones = [each.tzinfo for each in (rank, other) if isinstance(each, datetime)]
    if any(map(_may_change_clocks, zones)) and zones[0] != zones[-1]:
        raise Declined(f"{rank} and {other} are in zones whose clocks may change at other times")
    try:
        if rank == other:
            return False
        if rank > other or rank < other:
            return bool(rank > other) == (direction == GREATEST)
    except INCOMPARABLE:
        pass
    raise unordered(rank, other)


def _may_change_clocks(zone: Any) -> bool:
    return zone is not None and not isinstance(zone, timezone)


def unordered(rank: Any, other: Any) -> Declined:
    return Declined(f"{describe_value(rank)} and {describe_value(other)} have no order")


def no_tuple(values: Any) -> Declined:
    return Declined(f"the answer {describe_value(values)} lacks an item that it is compared by")


def dominates(rank: Any, other: Any, direction: int) -> bool:
    """Whether `rank` is as good as `other`, and stays so whatever is added to both."""
    if isinstance(rank, _SEQUENCES) and isinstance(other, _SEQUENCES):
        for own, theirs in zip(rank, other):
            if own == theirs:
                continue
            if not dominates(own, theirs, direction):
                return False
            if not _are_close(own, theirs):
                return True
        return len(rank) == len(other)
    if is_better(other, rank, direction):
        return False
    is_text = isinstance(rank, _TEXTS) and rank != other
    return not (is_text and (rank.startswith(other) or other.startswith(rank)))


def _are_close(value: Any, other: Any) -> bool:
    is_rounded = numbers.is_float(type(value)) or numbers.is_float(type(other))
    try:
        return is_rounded and math.isclose(value, other, rel_tol=CLOSE)
    except OverflowError:  # One is an `int` that no float holds.
        return False


def bar_for(rank: Any, direction: int) -> Any:
    """A value such that `rank` dominates all that are no better than it. None if none is known."""
    if not isinstance(rank, _SEQUENCES + _TEXTS):
        return None if isinstance(rank, datetime) and _may_change_clocks(rank.tzinfo) else rank
    if type(rank) is not tuple or not rank or type(rank[0]) not in (int, float):
        return None
    first = rank[0]
    margin = 1 if type(first) is int else 2 * CLOSE * abs(first) + math.ulp(0)
    return (first - direction * margin,) if math.isfinite(margin) else None
