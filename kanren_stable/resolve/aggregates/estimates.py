"""Linear arithmetic on sums of floats, decimals, fractions and times, which Python may round.

`1.19 * sum_of(price) - 0.1 * count_of(pick)` is close to a linear form in the tuples of those two
aggregates, but each of its steps is rounded. Its `Estimate` has that form in exact numbers, and a
bound on how far Python's value is from it. The search works on the form. Only where that is too
close to call does anything depend on the steps themselves: see `close_calls.py`.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

from ...common.abandon import Attempt
from ...host.foreign import numpy_code, quietly, tick_of
from ...terms import numbers, quantities
from ...terms.quantities import Dimension, Exact, common_step, dimension
from .amounts import Amount, Constant, Curve, Estimate, Whole
from .elements import Elements
from .operations import EMPTY_SUM, is_empty_sum, operate, plain

#: A step may round each operand and then its result. Together that is less than this many errors.
_ROUNDINGS = 4
#: The error that a cost may have, as a share of the largest weight in it. A cost that rounds more
#: has its values listed, unless they are many.
_FINE_TOLERANCE, _COARSE_TOLERANCE = Fraction(1, 10**10), Fraction(1, 1000)


def of_sum(elements: Elements, examples: list[Any]) -> Estimate | None:
    """A sum that is not `whole`, whose values have the types of the `examples`."""
    size = sum([abs(weight) for _, weight in elements.weights()]) * elements.unit
    error: Exact = 0
    for example in examples:
        precision = quantities.precision_of(plain(example))
        if precision is None or size > precision.largest:
            return None
        if not precision.holds(elements.unit, size):
            error = max(error, 2 * precision.error(size))
    return Estimate(
        Amount({elements: 1}),
        elements.unit,
        offset=0,
        error=error,
        examples=tuple(examples),
        steps=(elements,),
        monotonic_in=_one_type_for(examples, size),
    )


def estimate_of(operand: Any) -> Estimate | None:
    """None for an operand that is no quantity, or is not close to a linear form."""
    if isinstance(operand, Estimate):
        return operand
    if isinstance(operand, Curve):
        return operand.made_by and combine(*operand.made_by)
    if isinstance(operand, Amount):
        steps = (Whole(frozenset(operand.factors.items()), operand.constant, operand.kind),)
        examples = (operand.kind(1),)
        return Estimate(Amount(operand.factors), Fraction(1), operand.constant, 0, examples, steps)
    value = plain(operand)
    if dimension(value) is None:
        return None
    constant = Constant(type(operand), operand)
    return Estimate(Amount({}), Fraction(1), quantities.exact(value), 0, (operand,), (constant,))


def as_cost(operand: Any) -> Estimate | None:
    """The operand as an estimate, if that is close enough for its form to be what is minimised."""
    estimate = estimate_of(operand) if isinstance(operand, (Curve, Estimate)) else None
    if estimate is None or estimate.amount.growing():
        return None
    largest = max((abs(weight) for _, weight in estimate.amount.weights()), default=0)
    tolerance = _COARSE_TOLERANCE if estimate.amount.has_many_values() else _FINE_TOLERANCE
    return estimate if estimate.error <= tolerance * largest * estimate.unit else None


def combine(sign: str, left: Any, right: Any) -> Estimate | None:
    """`left sign right`. None if that is not linear, or raises for some of the types in it."""
    first, second = estimate_of(left), estimate_of(right)
    if first is None or second is None:
        return None
    result = linear_part(sign, first, second)
    examples = None if result is None else results_on_examples(sign, first, second)
    if result is None or examples is None:
        return None
    result = replace(result, examples=examples, steps=(*first.steps, *second.steps, sign))
    rounding = _rounding(sign, first, second, result)
    if rounding is None:
        return None
    varying = [side for side in (first, second) if side.amount.factors]
    has_one_type = len(varying) == 1 and (
        len(varying[0].examples) == 1 or _agree(examples, result.size())
    )
    monotonic_in = varying[0].monotonic_in if has_one_type else None
    return replace(result, error=result.error + rounding, monotonic_in=monotonic_in)


def linear_part(sign: str, left: Estimate, right: Estimate) -> Estimate | None:
    """The form of `left sign right`, with the error that it has before it is rounded itself."""
    if sign in ("+", "-"):
        dimensions = {dimension_of(left), dimension_of(right)} - {None}
        if Dimension.NUMBER in dimensions and len(dimensions) > 1:
            return None  # NumPy reads an integer beside a time in that time's own unit.
        return _sum(left, right if sign == "+" else _times(right, -1))
    if sign == "*" and not left.amount.factors:
        return _times(right, left.offset)
    if sign == "*" and not right.amount.factors:
        return _times(left, right.offset)
    if sign == "/" and not right.amount.factors and right.offset:
        return _times(left, 1 / Fraction(right.offset))
    return None


def _times(estimate: Estimate, factor: Exact) -> Estimate:
    direction = (factor > 0) - (factor < 0)
    size = direction * factor
    return replace(
        estimate,
        amount=estimate.amount.times(direction),
        unit=estimate.unit * (size or 1),
        offset=estimate.offset * factor,
        error=estimate.error * size,
    )


def _sum(left: Estimate, right: Estimate) -> Estimate:
    unit = common_step([side.unit for side in (left, right) if side.amount.factors])
    amount = left.amount.times(left.unit // unit).plus(right.amount.times(right.unit // unit))
    offset, error = left.offset + right.offset, left.error + right.error
    return replace(left, amount=amount, unit=unit, offset=offset, error=error)


def results_on_examples(sign: str, left: Estimate, right: Estimate) -> tuple[Any, ...] | None:
    """A result of each type that the operation can give. None if it raises for some types."""
    with quietly(), Attempt():
        results = [operate(sign, *pair) for pair in product(left.examples, right.examples)]
        return tuple({quantities.kind_of(result): result for result in results}.values())
    return None


def _rounding(sign: str, left: Estimate, right: Estimate, result: Estimate) -> Exact | None:
    """The most by which this one step rounds. None if there is no telling, or it could overflow."""
    worst: Exact = 0
    is_sum = sign in ("+", "-")
    size = max(left.size(), right.size(), result.size()) if is_sum else result.size()
    for example in result.examples:
        precision = quantities.precision_of(plain(example))
        if precision is None or size > precision.largest:
            return None
        # A float's operands are first made floats themselves.
        rounded = (left, right, result) if numbers.is_float(type(plain(example))) else (result,)
        if any(each.size() > precision.largest for each in rounded):
            return None
        if quantities.is_foreign_time(example) and not (is_sum or _is_multiple(sign, left, right)):
            # It is worked out in floats, and cut to a whole number of its own unit.
            worst = max(worst, _ROUNDINGS * (tick_of(example) + size / Fraction(2**52)))
        elif result.error or not all(precision.holds(each.step(), each.size()) for each in rounded):
            if not is_sum and any(_is_tiny(each, precision) for each in rounded[:-1]):
                return None
            worst = max(worst, _ROUNDINGS * precision.error(size))
    return worst


def _is_multiple(sign: str, left: Estimate, right: Estimate) -> bool:
    return sign == "*" and any(
        all(numbers.is_integer(type(each)) for each in side.examples) for side in (left, right)
    )


def _is_tiny(estimate: Estimate, precision: quantities.Precision) -> bool:
    """Whether a float so close to 0 has fewer digits than its type usually does."""
    return estimate.size() > 0 and precision.error(estimate.size()) < 2 * precision.grain


def _one_type_for(examples: list[Any], size: Exact) -> Any:
    """An example whose type may stand for all of them, if there is one."""
    if len(examples) == 1:
        return examples[0]
    floats = [each for each in examples if numbers.is_float(type(each))]
    return floats[0] if floats and _agree(examples, size) else None


def _agree(examples: Any, size: Exact) -> bool:
    """Whether arithmetic gives equal results on equal values, whichever of these types."""
    kinds = {type(plain(example)) for example in examples}
    are_plain = all(kind in (int, float) or numpy_code(kind) == "f8" for kind in kinds)
    return are_plain and size < numbers.LARGEST_EXACT


def dimension_of(estimate: Estimate) -> Dimension | None:
    """None for an empty sum, which goes with numbers and durations alike."""
    others = [each for each in estimate.examples if not is_empty_sum(each)]
    return dimension(others[0]) if others else None


def examples_of(elements: Elements) -> list[Any] | None:
    """A total of each type that a sum can have. None if some of its weights cannot be added."""
    samples = [group.example for group in elements.by_type]
    with Attempt():
        totals = [EMPTY_SUM, *(numbers.add_up([each]) for each in samples), numbers.add_up(samples)]
        is_one_dimension = len(set(map(dimension, samples))) == 1
        return (
            list({quantities.kind_of(each): each for each in totals}.values())
            if is_one_dimension
            else None
        )
    return None
