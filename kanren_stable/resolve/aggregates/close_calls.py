"""Turns a comparison of estimates into a bound on the difference of their linear forms.

That settles it in each model where the two sides are further apart than rounding could take them.
The rest are too close to call. With a single sum, bisection finds just where Python's result
changes. With several, Python itself is asked in each such model: see encode/checked_bounds.py.
"""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import permutations, starmap
from typing import Any

from ...common.abandon import Attempt
from ...host.foreign import numpy_code, tick_of
from ...language.expressions import MIRRORED
from ...terms import numbers, quantities
from ...terms.quantities import MICROSECOND, Dimension, Exact, dimension
from . import estimates
from .amounts import Amount, CloseCall, Curve, Estimate, evaluate
from .elements import MANY_VALUES
from .operations import is_empty_sum, operate, plain
from .thresholds import by_bisection, exact_bound

#: With so few tuples, each of their subsets may as well be checked.
FEW_TUPLES = 20


def compare_estimates(sign: str, left: Any, right: Any) -> Any:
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
    bound = replace(exact_bound(gap.amount, sign, threshold, type(truths[-1])), unit=gap.unit)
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
        return Dimension.INSTANT not in dimensions
    is_aware = {getattr(each, "tzinfo", None) is None for each in left.examples + right.examples}
    # A date never equals a datetime, and cannot be ordered against one.
    has_hours = {type(each) is not date for each in left.examples + right.examples}
    if any(starmap(_compare_oddly, permutations(left.examples + right.examples, 2))):
        return False
    return len(dimensions) == len(is_aware) == len(has_hours) == 1


def _compare_oddly(first: Any, second: Any) -> bool:
    """Whether two times may compare otherwise than their exact values do."""
    if (
        type(first) is datetime
        and first.utcoffset() != first.replace(fold=1 - first.fold).utcoffset()
    ):
        return True  # The clocks skip this time, or show it twice.
    is_coarse_duration = numpy_code(type(first)) == "m8" and tick_of(first) >= MICROSECOND
    is_numpy = numpy_code(type(first)) in ("m8", "M8")
    return is_numpy and not is_coarse_duration and type(second) in (date, datetime, timedelta)


def _regardless_of_value(sign: str, left: Any, right: Any) -> Any:
    """The result of comparing an estimate with what is not on its scale, such as None or infinity.

    None unless that is the same for all the types that the estimate can have.
    """
    estimate, other = (left, right) if isinstance(left, Estimate) else (right, left)
    if not isinstance(estimate, Estimate):
        return None
    is_infinite = numbers.is_real(type(other)) and not numbers.is_finite(other)
    # NumPy compares its times with integers, as so many of their own unit.
    is_time = any(quantities.is_time(x) and not numpy_code(type(x)) for x in estimate.examples)
    is_number = not is_empty_sum(other) and dimension(other) is Dimension.NUMBER
    is_own_time = type(other) in (date, datetime, timedelta) and not any(
        map(quantities.is_foreign_time, estimate.examples)
    )
    is_apart = is_infinite or is_own_time or (is_time and is_number)
    if other is None or type(other) in (str, bytes) or is_apart:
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
    return by_bisection(own_sign, Curve(Amount({elements: 1}), at), test)
