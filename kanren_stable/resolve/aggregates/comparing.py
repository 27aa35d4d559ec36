"""Turns a comparison of an amount or a curve into a bound on an amount.

The bound holds in just the models in which Python would find the comparison true, rounding
included. `0.1 * n > 0.3` holds from `n = 3` on, and not from 4, since `0.1 * 3` is a little more
than `0.3`. So where exact arithmetic could differ from Python's, the bound is found by bisection,
on Python's own operators.

That needs a single sum. A comparison of several rounded sums is a bound on their exact values,
except where those are too close to call. There Python itself is asked, in each model.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from ...common.abandon import Attempt
from ...host.foreign import numpy_code, quietly
from ...language.expressions import MIRRORED
from ...terms import numbers, quantities
from ...terms.quantities import Exact
from . import estimates
from .amounts import Amount, Bound, CloseCall, Curve, Estimate, as_curve, evaluate
from .elements import MANY_VALUES
from .operations import COMPARING, is_empty_sum, operate, plain

#: With so few tuples, each of their subsets may as well be checked.
FEW_TUPLES = 20

#: From a sign and a value to Python's result for `value sign constant`, for some fixed constant.
_Comparer: TypeAlias = Callable[[str, Any], Any]


def compare(sign: str, left: Any, right: Any) -> Any:
    """`left sign right`, where a side is an amount, a curve or an estimate.

    The result is a `Bound`; or a truth value, if that is the same in every model; or None, if the
    comparison has no exact form. It raises only what Python would raise in every model.
    """
    if type(right) is int and isinstance(left, Amount) and left.kind is int:
        return _bound(left, sign, right)
    if isinstance(left, Amount) and isinstance(right, Amount):
        return _bound(left.minus(right), sign, 0, type(left.kind(0) == right.kind(0)))
    are_curves = isinstance(left, (Amount, Curve)) and isinstance(right, (Amount, Curve))
    if are_curves or isinstance(left, Estimate) or isinstance(right, Estimate):
        return _by_estimates(sign, left, right)
    left, right = plain(left), plain(right)
    if isinstance(left, (Amount, Curve)):
        return _with_constant(sign, as_curve(left), right, lambda s, x: COMPARING[s](x, right))

    def test(sign: str, value: Any) -> Any:
        """The constant stays on the left, so that an error names the types as they were written."""
        return COMPARING[MIRRORED.get(sign, sign)](left, value)

    return _with_constant(MIRRORED.get(sign, sign), as_curve(right), left, test)


def _bound(amount: Amount, sign: str, number: Exact, kind: Any = bool) -> Bound:
    """`amount sign number`, in exact arithmetic."""
    number -= amount.constant
    below, above = math.floor(number), math.ceil(number)
    low = {">": below + 1, "<": None, "<=": None}.get(sign, above)
    high = {"<": above - 1, ">": None, ">=": None}.get(sign, below)
    return Bound(Amount(amount.factors), low, high, sign == "!=", kind)


def _by_estimates(sign: str, left: Any, right: Any) -> Any:
    """`left sign right` as a bound on the difference of their linear forms."""
    first, second = estimates.estimate_of(left), estimates.estimate_of(right)
    if first is None or second is None or not _are_comparable(first, second):
        return _regardless_of_value(sign, left, right)
    truths = estimates.results_on_examples(sign, first, second)
    gap = estimates.linear_part("-", first, second)
    if truths is None or gap is None:
        return None
    # The sides are equal where the amount is at the threshold, give or take the margin.
    threshold = -gap.offset / gap.unit
    margin = (gap.error + _casting_error(first, second)) / gap.unit
    bound = replace(_bound(gap.amount, sign, threshold, type(truths[-1])), unit=gap.unit)
    low, high = math.ceil(threshold - margin), math.floor(threshold + margin)
    least, most = gap.amount.span()
    if not margin or max(low, least) > min(high, most):
        return bound
    varying = [side for side in (first, second) if side.amount.factors]
    if len(varying) == 1 and varying[0].monotonic_in is not None:
        return _along_one_sum(sign, first, second)
    if len(varying) == 1 and len(varying[0].examples) > 1 and len(gap.amount.factors) == 1:
        return None  # It may be monotonic once the type of the sum is known.
    if gap.amount.growing() or _is_better_listed(gap.amount):
        return None
    steps = (*first.steps, *second.steps, "==" if sign == "!=" else sign)
    return replace(bound, close_call=CloseCall(low, high, steps))


def _is_better_listed(amount: Amount) -> bool:
    """Whether to go through the values of its sums, and not to check each model at a tie.

    Sums with few values and many tuples have a great many models at each value.
    """
    is_whole = all(each.is_whole for each in amount.factors)
    if not is_whole and len(amount.weights()) <= FEW_TUPLES:
        return False
    # For each value of the others, one sum is left, whose values need no listing.
    *others, _ = sorted(each.count_of_values() for each in amount.factors)
    return bool(others and math.prod(others) <= MANY_VALUES) or not amount.has_many_values()


def _are_comparable(left: Estimate, right: Estimate) -> bool:
    """Whether their exact values measure the same thing, so that 1 is not taken for 1 second."""
    dimensions = {estimates.dimension_of(left), estimates.dimension_of(right)}
    if None in dimensions:
        return quantities.Dimension.INSTANT not in dimensions
    is_aware = {getattr(each, "tzinfo", None) is None for each in left.examples + right.examples}
    # A date never equals a datetime, and cannot be ordered against one.
    has_hours = {type(each) is not date for each in left.examples + right.examples}
    return len(dimensions) == len(is_aware) == len(has_hours) == 1


def _regardless_of_value(sign: str, left: Any, right: Any) -> Any:
    """The result of comparing an estimate with what is not on its scale, such as None or infinity.

    None unless that is the same for all the types that the estimate can have.
    """
    estimate, other = (left, right) if isinstance(left, Estimate) else (right, left)
    if not isinstance(estimate, Estimate):
        return None
    is_infinite = numbers.is_real(type(other)) and not numbers.is_finite(other)
    is_time = any(map(quantities.is_time, estimate.examples))
    is_number = quantities.dimension(other) is quantities.Dimension.NUMBER and not is_empty_sum(
        other
    )
    if other is None or type(other) in (str, bytes) or is_infinite or (is_time and is_number):
        pairs = [(each, other) if estimate is left else (other, each) for each in estimate.examples]
        with Attempt():
            truths = {operate(sign, *pair) for pair in pairs}
            return truths.pop() if len(truths) == 1 else None
    return None


def _casting_error(left: Estimate, right: Estimate) -> Exact:
    """Python compares numbers exactly, but NumPy first rounds both to one of its floats."""
    errors: list[Exact] = [0]
    examples = left.examples + right.examples
    if any(numpy_code(type(each)) for each in examples):
        for example in map(plain, examples):
            if numbers.is_float(type(example)) and (precision := quantities.precision_of(example)):
                inexact = [x for x in (left, right) if not precision.holds(x.step(), x.size())]
                errors.append(sum([precision.error(each.size()) for each in inexact]))
    return max(errors)


def _along_one_sum(sign: str, left: Estimate, right: Estimate) -> Any:
    """One side is a constant, and the other is monotonic in the exact value of one sum."""
    varying, constant = (left, right) if left.amount.factors else (right, left)
    (elements,) = varying.amount.factors
    example = varying.monotonic_in

    def at(units: int) -> Any:
        total = quantities.like(example, units * elements.unit)
        return evaluate(varying.steps, lambda _: total)

    def test(sign: str, value: Any) -> Any:
        return operate(sign, value, constant.examples[0])

    own_sign = sign if varying is left else MIRRORED.get(sign, sign)
    return _by_bisection(own_sign, Curve(Amount({elements: 1}), at), test)


def _with_constant(sign: str, curve: Curve, constant: Any, test: _Comparer) -> Any:
    """`curve sign constant`, with a result as for `compare`."""
    amount, kind = curve.amount, type(constant)
    if constant is None or kind in (str, bytes) or numbers.missing_kind(constant) == "NaN":
        # Every number gives the same result against these, or the same error.
        return test(sign, curve.at(amount.reach()[0]))
    if not numbers.is_real(kind):
        return None
    if curve.made_by is None and _compares_exactly(amount, constant):
        return _bound(amount, sign, quantities.exact(constant), type(test(sign, amount.kind(0))))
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
