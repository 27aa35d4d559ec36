"""Turns a comparison of an amount or a curve into a bound on an amount.

The bound holds in just the models in which Python would find the comparison true, rounding
included. `0.1 * n > 0.3` holds from `n = 3` on, and not from 4, since `0.1 * 3` is a little more
than `0.3`. So where exact arithmetic could differ from Python's, the bound is found by bisection,
on Python's own operators.
"""

from __future__ import annotations

from datetime import date, datetime, timedelta
from fractions import Fraction
from types import NoneType
from typing import Any

from ...language.expressions import MIRRORED
from ...terms import numbers, quantities
from .amounts import Amount, Curve, Estimate, as_curve
from .close_calls import compare_estimates
from .operations import COMPARING, plain
from .thresholds import Comparer, by_bisection, exact_bound

_NO_NUMBERS = (NoneType, str, bytes, date, datetime, timedelta)


def compare(sign: str, left: Any, right: Any) -> Any:
    """`left sign right`, where a side is an amount, a curve or an estimate.

    The result is a `Bound`; or a truth value, if that is the same in every model; or None, if the
    comparison has no exact form. It raises only what Python would raise in every model.
    """
    if type(right) is int and isinstance(left, Amount) and left.kind is int:
        return exact_bound(left, sign, right)
    if isinstance(left, Amount) and isinstance(right, Amount):
        return exact_bound(left.minus(right), sign, 0, type(left.kind(0) == right.kind(0)))
    are_curves = isinstance(left, (Amount, Curve)) and isinstance(right, (Amount, Curve))
    if are_curves or isinstance(left, Estimate) or isinstance(right, Estimate):
        return compare_estimates(sign, left, right)
    left, right = plain(left), plain(right)
    if isinstance(left, (Amount, Curve)):
        return _with_constant(sign, as_curve(left), right, lambda s, x: COMPARING[s](x, right))

    def test(sign: str, value: Any) -> Any:
        """The constant stays on the left, so that an error names the types as they were written."""
        return COMPARING[MIRRORED.get(sign, sign)](left, value)

    return _with_constant(MIRRORED.get(sign, sign), as_curve(right), left, test)


def _with_constant(sign: str, curve: Curve, constant: Any, test: Comparer) -> Any:
    """`curve sign constant`, with a result as for `compare`."""
    amount, kind = curve.amount, type(constant)
    if kind in _NO_NUMBERS or numbers.missing_kind(constant) == "NaN":
        # Every number gives the same result against these, or the same error.
        return test(sign, curve.at(amount.reach()[0]))
    if not numbers.is_real(kind):
        return None
    if curve.made_by is None and _compares_exactly(amount, constant):
        return exact_bound(
            amount, sign, quantities.exact(constant), type(test(sign, amount.kind(0)))
        )
    return by_bisection(sign, curve, test)


def _compares_exactly(amount: Amount, constant: Any) -> bool:
    """Whether Python compares the two without rounding."""
    kind = type(constant)
    return numbers.is_integer(kind) or (
        amount.kind is int and kind in (float, Fraction) and numbers.is_finite(constant)
    )
