"""Turns a comparison of an amount or a curve into a bound on an amount.

The bound holds in just the models in which Python would find the comparison true, rounding
included. `0.1 * n > 0.3` holds from `n = 3` on, and not from 4, since `0.1 * 3` is a little more
than `0.3`. So where exact arithmetic could differ from Python's, the bound is found by bisection,
on Python's own operators.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from ...common.abandon import Attempt
from ...host.foreign import quietly
from ...language.expressions import MIRRORED
from ...terms import numbers
from .amounts import Amount, Bound, Curve, as_curve

COMPARING: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
#: Where an integer and a float are both below `_MODEST`, their sum is rounded by far less than
#: `_MARGIN`.
_MODEST = 2**30
_MARGIN = Fraction(1, 1024)

#: From a sign and a value to Python's result for `value sign constant`, for some fixed constant.
_Comparer: TypeAlias = Callable[[str, Any], Any]


def compare(sign: str, left: Any, right: Any) -> Any:
    """`left sign right`, where a side is an amount or a curve.

    The result is a `Bound`; or a truth value, if that is the same in every model; or None, if the
    comparison has no exact form. It raises only what Python would raise in every model.
    """
    if type(right) is int and isinstance(left, Amount) and left.kind is int:
        return _bound(left, sign, right)
    if isinstance(left, (Amount, Curve)) and isinstance(right, (Amount, Curve)):
        return _between_curves(sign, as_curve(left), as_curve(right))
    if isinstance(left, (Amount, Curve)):
        return _with_constant(sign, as_curve(left), right, lambda s, x: COMPARING[s](x, right))

    def test(sign: str, value: Any) -> Any:
        """The constant stays on the left, so that an error names the types as they were written."""
        return COMPARING[MIRRORED.get(sign, sign)](left, value)

    return _with_constant(MIRRORED.get(sign, sign), as_curve(right), left, test)


def _bound(amount: Amount, sign: str, number: int | Fraction, kind: Any = bool) -> Bound:
    """`amount sign number`, in exact arithmetic."""
    number -= amount.constant
    below, above = math.floor(number), math.ceil(number)
    low = {">": below + 1, "<": None, "<=": None}.get(sign, above)
    high = {"<": above - 1, ">": None, ">=": None}.get(sign, below)
    return Bound(Amount(amount.factors), low, high, sign == "!=", kind)


def _between_curves(sign: str, left: Curve, right: Curve) -> Bound | None:
    """`a + 0.5 < b` is a bound on `a - b`. Curves that do more than add a number have none."""
    if None in (left.shift, right.shift):
        return None
    gap = _as_fraction(right.shift) - _as_fraction(left.shift)
    on_integers = type(left.shift) is int and type(right.shift) is int
    if not on_integers and _rounding_may_matter(left, right, gap):
        return None
    kind = type(left.amount.kind(0) == right.amount.kind(0))
    return _bound(left.amount.minus(right.amount), sign, gap, kind)


def _rounding_may_matter(left: Curve, right: Curve, gap: Fraction) -> bool:
    """Whether rounding two shifted amounts could change how they compare.

    Among modest numbers it cannot if the sums are exact, as with shifts of 0.5 or 0.25. Nor can it
    if the `gap` between the shifts is far from any integer, so that the two sides are never close.
    """
    shifts = [left.shift, right.shift]
    sizes = [*left.amount.reach(), *right.amount.reach(), *shifts]
    is_plain = all(type(shift) in (int, float, Fraction) for shift in shifts)
    if not is_plain or max(map(abs, sizes)) > _MODEST:
        return True
    is_exact = all((_as_fraction(shift) / _MARGIN).denominator == 1 for shift in shifts)
    return not is_exact and abs(gap - round(gap)) < _MARGIN


def _as_fraction(number: Any) -> Fraction:
    is_integer = numbers.is_integer(type(number))
    return Fraction(int(number)) if is_integer else Fraction(*number.as_integer_ratio())


def _with_constant(sign: str, curve: Curve, constant: Any, test: _Comparer) -> Any:
    """`curve sign constant`, with a result as for `compare`."""
    amount, kind = curve.amount, type(constant)
    if constant is None or kind in (str, bytes) or numbers.missing_kind(constant) == "NaN":
        # Every number gives the same result against these, or the same error.
        return test(sign, curve.at(amount.reach()[0]))
    if not numbers.is_real(kind):
        return None
    is_just_the_amount = curve.shift == 0 and type(curve.shift) is int
    if is_just_the_amount and _compares_exactly(amount, constant):
        return _bound(amount, sign, _as_fraction(constant), type(test(sign, amount.kind(0))))
    return _by_bisection(sign, curve, test)


def _compares_exactly(amount: Amount, constant: Any) -> bool:
    """Whether Python compares the two without rounding."""
    kind = type(constant)
    return numbers.is_integer(kind) or (
        amount.kind is int and kind in (float, Fraction) and numbers.is_finite(constant)
    )


def _by_bisection(sign: str, curve: Curve, test: _Comparer) -> Any:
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
