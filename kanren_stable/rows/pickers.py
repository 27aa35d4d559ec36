"""Functions that take some columns from a row."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

from ..terms.core import Terms

Picker: TypeAlias = Callable[[Sequence[Any]], Terms]


def picker(positions: Sequence[int]) -> Picker:
    """A function that takes these positions from a sequence, always as a tuple."""
    if len(positions) > 1:
        return itemgetter(*positions)
    if positions:
        (only,) = positions
        return lambda row: (row[only],)
    return lambda row: ()


def split_pickers(unknown: Sequence[bool]) -> tuple[Picker, Picker]:
    """Pickers for the positions that are known, and for the others."""
    known = [position for position, flag in enumerate(unknown) if not flag]
    return picker(known), picker([position for position, flag in enumerate(unknown) if flag])
