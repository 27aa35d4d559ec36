"""Python's `==` on terms, and where unification or an index may stand in for it."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

from .core import Term
from .exporting import export
from .numbers import hashes_like_its_equals, is_float, is_integer
from .wrapped import WRAPPED, Missing, has_own_equality

_TIMES = (datetime.date, datetime.timedelta)


class OwnEquality:
    """`kinds_of` adds this marker to the types if some value's `==` is not that of its term."""


def compare(left: Term, right: Term, is_equal: bool) -> Any:
    """`left == right` on their values; or without `is_equal`, `left != right`."""
    if Missing in (type(left), type(right)) or has_own_equality(left) or has_own_equality(right):
        left, right = export(left), export(right)
    return left == right if is_equal else left != right


def kinds_of(terms: Iterable[Term]) -> set[type]:
    """The types of `terms`, which are read more than once."""
    kinds = set(map(type, terms))
    if not WRAPPED.isdisjoint(kinds) and any(map(has_own_equality, terms)):
        kinds.add(OwnEquality)
    return kinds


def can_be_indexed(kinds: Collection[type]) -> bool:
    """Whether, among values of these kinds, a look-up finds just what `==` does, but for NaN."""
    if OwnEquality in kinds:
        return False
    if Decimal in kinds and any(map(_is_foreign_integer, kinds)):
        return False  # `Decimal(1) == numpy.int64(1)` raises, and the reverse does not.
    # A kind whose equals may have other hashes is safe only if no other kind here can equal it.
    doubtful = [kind for kind in kinds if not hashes_like_its_equals(kind)]
    rivals = [x for x in kinds if is_float(x) or x in doubtful or issubclass(x, _TIMES)]
    return not doubtful or len(rivals) == 1


def _is_foreign_integer(kind: type) -> bool:
    return is_integer(kind) and not issubclass(kind, int)


def is_among(item: object, items: Iterable[object]) -> bool:
    """As `in`, by identity alone. Terms and expressions may hold values with a user's own `==`."""
    return any(item is each for each in items)
