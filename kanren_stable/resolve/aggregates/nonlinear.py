"""`//`, `%`, `abs`, `max` and `min` on unknowns, each by way of a new integer.

As in `arithmetic.py`, a result has just the value that Python would give, or else is None.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from ...common.literals import TRUE, Literal
from ...terms import numbers
from ...terms.quantities import MICROSECOND, Dimension, dimension
from . import estimates
from .amounts import Amount, Estimate, amount_of
from .elements import Owner
from .integers import Integers
from .operations import plain
from .scales import Scale, exact_form, in_one_unit, on_one_scale


def divide(integers: Integers, sign: str, dividend: Amount | Estimate, divisor: Any) -> Any:
    """`dividend // divisor` or `dividend % divisor`, where the divisor is a plain value."""
    left, right = exact_form(dividend), exact_form(divisor)
    if left is None or right is None or not right.offset:
        return None
    results = estimates.results_on_examples(sign, left, right)
    if results is None:
        return None
    example = plain(results[0])
    if type(example) is timedelta and sign == "//":  # The result is cut to microseconds.
        scale, (amount,) = in_one_unit([left])
        quotient = integers.quotient(amount.times(scale.unit // MICROSECOND), int(right.offset))
        return Scale(example, MICROSECOND).of(quotient) if type(divisor) is int else None
    scale, (amount, by) = in_one_unit([left, right])
    if not _rounds_down(left, right, example, amount):
        return None
    quotient = integers.quotient(amount, by.constant)
    if sign == "//":
        return Scale(example).of(quotient)
    return replace(scale, example=example).of(amount.minus(quotient.times(by.constant)))


def _rounds_down(left: Estimate, right: Estimate, result: Any, dividend: Amount) -> bool:
    """Whether Python's quotient is the exact one, rounded down."""
    if estimates.dimension_of(left) is not estimates.dimension_of(right):
        return False
    if type(result) is Decimal:  # It is rounded toward 0.
        return dividend.reach()[0] >= 0 and right.offset > 0
    return not numbers.is_float(type(result))


def absolute(integers: Integers, value: Amount | Estimate) -> Any:
    found = on_one_scale([value])
    if found is None or dimension(found[0].example) is Dimension.INSTANT:
        return None
    scale, (amount,) = found
    least, most = amount.reach()
    if least >= 0 or most <= 0:
        return scale.of(amount if least >= 0 else amount.times(-1))
    options = [(TRUE, each) for each in (amount, amount.times(-1), Amount({}))]
    return scale.of(integers.greatest(options, amount_of(value).owner))


def extreme(
    integers: Integers, options: Sequence[tuple[Literal, Any]], owner: Owner, *, is_max: bool
) -> Any:
    """The greatest or else the least of the values whose literals hold, where some do."""
    found = on_one_scale([value for _, value in options])
    if found is None:
        return None
    scale, amounts = found
    sign = 1 if is_max else -1
    signed = [(literal, amount.times(sign)) for (literal, _), amount in zip(options, amounts)]
    return scale.of(integers.greatest(signed, owner).times(sign))


def add_up(integers: Integers, options: Sequence[tuple[Literal, Any]], owner: Owner) -> Any:
    """The sum of the values whose literals hold, where some do."""
    found = on_one_scale([_as_summand(value) for _, value in options])
    if found is None or dimension(found[0].example) is Dimension.INSTANT:
        return None
    scale, amounts = found
    total = Amount({})
    for (literal, _), amount in zip(options, amounts):
        part = integers.only_where(literal, amount, owner)
        total.constant += part.constant
        for summand, factor in part.factors.items():
            total.factors[summand] = total.factors.get(summand, 0) + factor
    return scale.of(total)


def _as_summand(value: Any) -> Any:
    """A sum of integers is an `int`, whatever their types."""
    if isinstance(value, Amount):
        return replace(value, kind=int)
    return int(value) if numbers.is_integer(type(value)) else value
