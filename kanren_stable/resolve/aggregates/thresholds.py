"""Finds the values of an amount at which a comparison changes: exactly, or by bisection."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from ...common.abandon import Attempt
from ...host.foreign import quietly
from ...terms.quantities import Exact
from .amounts import Amount, Bound, Curve

#: From a sign and a value to Python's result for `value sign constant`, for some fixed constant.
Comparer: TypeAlias = Callable[[str, Any], Any]


def exact_bound(amount: Amount, sign: str, number: Exact, kind: Any = bool) -> Bound:
    """`amount sign number`, in exact arithmetic."""
    number -= amount.constant
    below, above = math.floor(number), math.ceil(number)
    low = {">": below + 1, "<": None, "<=": None}.get(sign, above)
    high = {"<": above - 1, ">": None, ">=": None}.get(sign, below)
    return Bound(Amount(amount.factors), low, high, sign == "!=", kind)


def by_bisection(sign: str, curve: Curve, test: Comparer) -> Any:
    """Find the values of the curve's amount at which the comparison changes."""

    def holds(sign: str, value: int) -> Any:
        return test(sign, curve.at(value))

    amount, outside = curve.amount, sign == "!="
    least, most = amount.span()
    # An ordering changes once at most along a curve. An equality is where two orderings both hold.
    orderings = (">=", "<=") if sign in ("==", "!=") else (sign,)
    with quietly(), Attempt() as trying:
        kind = type(holds(sign, least))
        runs = [_run(partial(holds, each), least, most) for each in orderings]
    if trying.raised is not None:
        return None
    low = max(first for first, _ in runs)
    high = min(last for _, last in runs)
    if low > high:
        return kind(outside)
    if (low, high) == (least, most):
        return kind(not outside)
    lower = None if low == least else low - amount.constant
    upper = None if high == most else high - amount.constant
    return Bound(Amount(amount.factors), lower, upper, outside, kind)


def _run(holds: Callable[[int], Any], least: int, most: int) -> tuple[int, int]:
    """The first and last integer at which a test holds, given that it changes once at most.

    If it holds nowhere, the first is greater than the last.
    """
    at_start, at_end = bool(holds(least)), bool(holds(most))
    if at_start == at_end:
        return (least, most) if at_start else (most + 1, least - 1)
    before, after = least, most
    while after - before > 1:
        middle = (before + after) // 2
        if bool(holds(middle)) == at_start:
            before = middle
        else:
            after = middle
    return (least, before) if at_start else (after, most)
