"""Arithmetic on amounts and curves, where it can be done without listing their values.

A result has, in every model, just the value that Python would give there. Where no amount, curve
or estimate has that, the result is None, and `cases.py` goes through the values instead.
"""

from __future__ import annotations

from typing import Any

from ...common.abandon import Attempt
from ...host.foreign import quietly
from ...terms import numbers
from . import estimates
from .amounts import Amount, Curve, Estimate, as_curve
from .operations import ARITHMETIC, plain

DIVISIONS = ("/", "//", "%")


def calculate(sign: str, left: Any, right: Any) -> Amount | Curve | Estimate | None:
    """`left sign right`, where a side is an amount, a curve or an estimate.

    None if it has no such form itself. It raises only what Python would raise in every model.
    """
    if not (isinstance(left, Estimate) or isinstance(right, Estimate)):
        sides = plain(left), plain(right)
        if result := _linear(sign, *sides) or _curve(sign, *sides):
            return result
    return estimates.combine(sign, left, right)


def _as_amount(value: Any) -> Amount | None:
    if isinstance(value, Amount):
        return value
    if not numbers.is_integer(type(value)):
        return None
    return Amount({}, int(value), int if isinstance(value, int) else type(value))


def _linear(sign: str, left: Any, right: Any) -> Amount | None:
    """The result as an amount, if both sides are integers and at most one of a product varies."""
    first, second = _as_amount(left), _as_amount(right)
    if first is None or second is None:
        return None
    if sign == "+":
        result = first.plus(second)
    elif sign == "-":
        result = first.minus(second)
    elif sign == "*" and not first.factors:
        result = second.times(first.constant)
    elif sign == "*" and not second.factors:
        result = first.times(second.constant)
    else:
        return None
    is_plain = first.kind is second.kind is int
    return result if is_plain else _in_numpy_type(result, first, second)


def _in_numpy_type(result: Amount, first: Amount, second: Amount) -> Amount | None:
    """The result in the type that NumPy gives it, unless that is a float or could wrap round."""
    kind = type(first.kind(0) + second.kind(0))
    if not numbers.is_integer(kind):
        return None
    lowest, highest = numbers.exact_range(kind)
    ends = [*first.reach(), *second.reach(), *result.reach()]
    if min(ends) < lowest or highest < max(ends):
        return None
    return Amount(result.factors, result.constant, kind)


def _curve(sign: str, left: Any, right: Any) -> Curve | None:
    """The result as a curve, if one side is a constant with which it only rises or only falls."""
    varies_first = isinstance(left, (Amount, Curve))
    varying, constant = (left, right) if varies_first else (right, left)
    if isinstance(constant, (Amount, Curve)):
        return None
    inner, apply = as_curve(varying), ARITHMETIC[sign]

    def function(value: Any) -> Any:
        value = inner.function(value)
        return apply(value, constant) if varies_first else apply(constant, value)

    curve = Curve(inner.amount, function, (sign, left, right))
    if not _is_monotonic(sign, constant, varies_first):
        _raise_if_certain(curve, inner, sign, constant, varies_first)
        return None
    if not _has_finite_ends(curve, may_wrap=sign != "//"):
        return None
    return curve


def _is_monotonic(sign: str, constant: Any, varies_first: bool) -> bool:
    """Whether the operation keeps or reverses the order of the values on its other side."""
    if not (numbers.is_real(type(constant)) and numbers.is_finite(constant)) or sign == "%":
        return False
    return sign not in DIVISIONS or (varies_first and bool(constant != 0))


def _raise_if_certain(
    curve: Curve, inner: Curve, sign: str, constant: Any, varies_first: bool
) -> None:
    """If the operation raises in every model, as `n + None` and `n / 0` do, let it raise once."""
    if constant is None or (type(constant) is str and sign not in ("*", "%")):
        curve.at(inner.amount.reach()[0])
    elif sign in DIVISIONS and varies_first and _is_plain_zero_division(inner, constant):
        curve.at(0)


def _is_plain_zero_division(dividend: Curve, divisor: Any) -> bool:
    """NumPy's numbers only warn of a division by zero, so both sides must be Python's own."""
    is_zero = type(divisor) in (int, float) and divisor == 0
    return is_zero and dividend.amount.kind is int and dividend.made_by is None


def _has_finite_ends(curve: Curve, *, may_wrap: bool) -> bool:
    """Whether a monotonic curve is a finite real number at both ends, and so everywhere."""
    with quietly(), Attempt() as trying:
        ends = list(map(curve.at, curve.amount.span()))
    if trying.raised is not None:
        return False
    kind = type(ends[0])
    wraps = may_wrap and numbers.is_integer(kind) and kind is not int
    return numbers.is_real(kind) and all(map(numbers.is_finite, ends)) and not wraps
