"""Python's binary operators, on operands of which either may be an empty sum.

A sum of nothing is 0, and beside a time it is no time. Python would raise on
`0 <= timedelta(hours=8)`, and so on the total of anyone who has no shifts. Within one expression
such a zero therefore has a type of its own. Users only ever see a plain 0.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ...terms.quantities import is_time

ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
}
COMPARING: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
BINARY = ARITHMETIC | COMPARING


class EmptySum(int):
    """The sum of nothing, or a multiple of that."""


class _EmptyShare(float):
    """An empty sum that has been divided, or multiplied by a float."""


EMPTY_SUM = EmptySum(0)
_MARKED = {int: EmptySum, float: _EmptyShare}


def is_empty_sum(value: Any) -> bool:
    return type(value) in (EmptySum, _EmptyShare)


def plain(value: Any) -> Any:
    """The value as users see it."""
    return value * 1 if is_empty_sum(value) else value


def operate(sign: str, left: Any, right: Any) -> Any:
    """`left sign right` on plain values, of which either may be an empty sum."""
    if not (is_empty_sum(left) or is_empty_sum(right)):
        return BINARY[sign](left, right)
    if sign != "*" and (is_time(left) or is_time(right)):
        # No time, in the other side's own type and unit.
        left, right = (right - right, right) if is_empty_sum(left) else (left, left - left)
    elif Decimal in (type(left), type(right)):  # A decimal refuses a float, even if that is 0.
        left, right = (0 if is_empty_sum(side) else side for side in (left, right))
    result = BINARY[sign](plain(left), plain(right))
    return _MARKED[type(result)](result) if type(result) in _MARKED and result == 0 else result
