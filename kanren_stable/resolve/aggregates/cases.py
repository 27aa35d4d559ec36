"""Works out an expression whose aggregates depend on the model, case by case.

The expression is run on amounts for as long as each operation has an exact form on them. Where one
needs the value itself, the run is *split*: it starts again, once for each value that there can be.

In `total / n > 3`, the division needs `n`. For each value of that, `total / n` is a curve, and the
comparison is one bound on `total`, whose own values are never listed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import TRUE
from ...ground.atoms import Body
from ...host.foreign import quietly
from ...language.operators import in_range
from ...terms.numbers import as_integer, can_be_integer, is_integer
from ...terms.quantities import Dimension, can_be_weight, check_bound, like
from . import estimates, nonlinear
from .amounts import (
    Amount,
    Bound,
    Curve,
    Estimate,
    Splittable,
    Summand,
    amount_of,
    evaluate,
    is_unknown,
)
from .arithmetic import DIVISIONS, calculate
from .comparing import compare
from .elements import Elements, NonWeight, Raised, SumType
from .integers import Integers
from .operations import COMPARING, EMPTY_SUM, EmptySum, is_empty_sum, operate, plain
from .scales import exact_form, places_of

#: The types of an aggregate's total where that is no plain value: an `Amount` for a count or a sum,
#: and `Elements` for any other kind, or for a total that raises. An empty sum is not quite plain.
#: An unknown may also be an `Estimate`.
OPEN_TOTALS = frozenset({Amount, Elements, EmptySum, Estimate})
#: The types of the numbers that differ from one model of a case to another.
VARYING = (Amount, Curve, Estimate)


class Split(BaseException):
    """An operation needs the value of `subject`. Each new case will have one under `key`.

    It is no `Exception`, so that it is never taken for a failure of the expression.
    """

    def __init__(self, subject: Splittable, key: Any) -> None:
        self.subject = subject
        self.key = key


@dataclass(eq=False)
class Case:
    """Values for some totals. A model has those `known` values exactly if it has the `literals`.

    Its methods are the operations of an expression. Each raises `Split` if it needs one more value.
    """

    known: dict[Any, Any]
    literals: Body
    integers: Integers

    def _look_up(self, subject: Splittable, key: Any) -> Any:
        if key not in self.known:
            raise Split(subject, key)
        if isinstance(self.known[key], Raised):
            raise self.known[key].error
        return self.known[key]

    def total(self, total: Amount | Elements | EmptySum | Estimate) -> Any:
        """An aggregate's total, or an unknown, as an operand.

        A count or a sum stays an amount or an estimate unless its value is known. A least or
        greatest value has no arithmetic of its own, and so its value is needed at once.
        """
        if isinstance(total, (EmptySum, Estimate)):
            return total
        if isinstance(total, Elements):
            if total.error is not None:
                raise total.error
            return self._look_up(total, total)
        elements = total.as_total()
        if elements is None:
            return total
        if elements.table.complete and elements.non_weights:
            # This raises in each case where the sum has a tuple that is no weight.
            self._look_up(NonWeight(elements), NonWeight(elements))
        if elements.table.complete and not elements.is_whole:
            return self._estimate(elements)
        value = self.known.get(elements, total)
        is_zero = value == 0 or (elements.table.complete and not elements.table.found)
        return EMPTY_SUM if is_zero and elements.aggregate.function.uses_values else value

    def _estimate(self, elements: Elements) -> Any:
        """A sum that is not whole. Once its type is known, so is whether it is empty."""
        if SumType(elements) not in self.known:
            examples = estimates.examples_of(elements)
            if estimate := examples and estimates.of_sum(elements, examples):
                return estimate
        example = self._look_up(SumType(elements), SumType(elements))
        is_open = elements not in self.known and not is_empty_sum(example)
        return (is_open and estimates.of_sum(elements, [example])) or self._value_of(elements)

    def _value_of(self, elements: Summand) -> Any:
        """The value of one count, sum or integer."""
        if not isinstance(elements, Elements) or not elements.is_complete or elements.is_whole:
            return self._look_up(Amount({elements: 1}), elements)
        example = self._look_up(SumType(elements), SumType(elements))
        if is_empty_sum(example):
            return example
        return like(example, self._look_up(Amount({elements: 1}), elements) * elements.unit)

    def value(self, operand: Any) -> Any:
        """The operand as a plain value."""
        if isinstance(operand, Curve):
            return operand.function(self.value(operand.amount))
        if isinstance(operand, Estimate):
            if len(operand.amount.factors) > 1 and is_unknown(operand) and exact_form(operand):
                # `t - s` has far fewer values than `s` and `t` have together.
                distance = self.value(operand.amount) * operand.unit
                return like(operand.examples[0], distance + operand.offset)
            # Each split starts the expression again, which may then find that it needs no more.
            for elements in sorted(operand.amount.factors, key=lambda x: x.count_of_values()):
                self._value_of(elements)
            return plain(evaluate(operand.steps, self._value_of))
        if isinstance(operand, Bound):
            within = self._look_up(replace(operand, outside=False), operand.key())
            return operand.kind(within != operand.outside)
        if not isinstance(operand, Amount):
            return plain(operand)
        if len(operand.factors) == 1:
            # The aggregate itself is fixed, so that `n`, `2 * n` and `n + 1` share one split.
            ((elements, factor),) = operand.factors.items()
            varying = factor * self._value_of(elements)
        else:
            varying = self._look_up(Amount(operand.factors), frozenset(operand.factors.items()))
        return operand.kind(varying + operand.constant)

    def operate(self, sign: str, left: Any, right: Any) -> Any:
        """`left sign right`. While that has no exact form, one side's value is fixed."""
        sides = [self.value(side) if isinstance(side, Bound) else side for side in (left, right)]
        exactly = compare if sign in COMPARING else calculate
        while varying := [n for n in (1, 0) if isinstance(sides[n], VARYING)]:
            result = None
            if sign in ("//", "%") and varying == [0] and is_unknown(sides[0]):
                result = nonlinear.divide(self.integers, sign, *sides)
            if result is None:
                result = exactly(sign, *sides)
            if result is not None:
                return result
            # The right side comes first, since a quotient is a curve once its divisor is known.
            # For any other operation, the side with fewer values makes fewer cases.
            if sign not in DIVISIONS:
                varying.sort(key=lambda n: _width(sides[n]))
            side = sides[varying[0]]
            if isinstance(side, Estimate):
                self._fix_types(side)
            if isinstance(side, Estimate) or is_unknown(side):
                _raise_if_types_clash(sign, sides[0], sides[1])
            if isinstance(side, Estimate) and sign in DIVISIONS and _is_zero(sides[1]):
                sides[0] = self._of_same_sign(side)  # All else makes no difference to the outcome.
            else:
                sides[varying[0]] = self.value(side)
        return operate(sign, *sides)

    def _fix_types(self, estimate: Estimate) -> None:
        """Split on the types of its sums, which makes few cases, and may be all that is needed."""
        for elements in estimate.amount.factors:
            if isinstance(elements, Elements) and elements.is_complete and not elements.is_whole:
                self._look_up(SumType(elements), SumType(elements))

    def _of_same_sign(self, estimate: Estimate) -> Any:
        """1, 0 or -1, in the estimate's type."""
        above, below = (self.value(self.operate(sign, estimate, EMPTY_SUM)) for sign in "><")
        return like(plain(estimate.examples[-1]), int(above) - int(below))

    def unary_plus(self, operand: Any) -> Any:
        if isinstance(operand, Estimate):
            return self.operate("*", operand, 1)
        is_kept = isinstance(operand, Amount) or is_empty_sum(operand)
        return operand if is_kept else +self.value(operand)

    def unary_minus(self, operand: Any) -> Any:
        if isinstance(operand, Estimate) and Decimal in map(type, operand.examples):
            return self.operate("-", 0, operand)  # A decimal 0 times -1 would get a sign.
        if isinstance(operand, Estimate) or is_empty_sum(operand):
            return self.operate("*", operand, -1)
        negated = calculate("-", 0, operand) if isinstance(operand, Amount) else None
        if isinstance(negated, Amount):
            return negated
        is_curve = isinstance(operand, Curve)
        if is_curve and not is_integer(type(operand.at(operand.amount.reach()[0]))):
            return Curve(operand.amount, lambda x: -operand.function(x), ("*", operand, -1))
        return -self.value(operand)

    def absolute(self, operand: Any) -> Any:
        if is_empty_sum(operand):
            return operand
        if is_unknown(operand) and (size := nonlinear.absolute(self.integers, operand)) is not None:
            return size
        is_instant = (
            isinstance(operand, Estimate) and estimates.dimension_of(operand) is Dimension.INSTANT
        )
        if is_instant or not _is_better_compared(operand):
            return abs(self.value(operand))
        is_negative = self.value(self.operate("<", operand, EMPTY_SUM))
        return self.unary_minus(operand) if is_negative else operand

    def extreme(self, function: Callable[..., Any], *operands: Any) -> Any:
        """`max` or `min` of several operands."""
        unknown = next(filter(is_unknown, operands), None)
        if unknown and len(set(map(places_of, operands))) == 1:
            options, owner = [(TRUE, each) for each in operands], amount_of(unknown).owner
            best = nonlinear.extreme(self.integers, options, owner, is_max=function is max)
            if best is not None:
                return best
        if not any(map(_is_better_compared, operands)):
            return function(*map(self.value, operands))
        best, *others = operands
        for other in others:
            if self.value(self.operate(">" if function is max else "<", other, best)):
                best = other
        return best

    def logical_not(self, operand: Any) -> Any:
        if isinstance(operand, Estimate) or is_unknown(operand):
            operand = self.truth(operand)
        return operand.negated() if isinstance(operand, Bound) else not self.value(operand)

    def truth(self, operand: Amount | Curve | Estimate) -> Any:
        """As in Python, a number or a duration is true unless it is 0."""
        if isinstance(operand, Estimate):
            if estimates.dimension_of(operand) is Dimension.INSTANT:
                return True
            return self.operate("!=", operand, EMPTY_SUM)
        return self.operate("!=", operand, 0)

    def within(self, where: str, total: Any, low: Any, high: Any) -> Any:
        """The test of `counto` and `sumo`: `low <= total <= high`, where None is no bound."""
        low, high = _as_bound(low, where), _as_bound(high, where)
        if isinstance(total, Amount) and all(x is None or type(x) is int for x in (low, high)):
            low, high = (None if each is None else each - total.constant for each in (low, high))
            return Bound(Amount(total.factors) if total.constant else total, low, high)
        is_enough = low is None or self.operate(">=", total, low)
        if high is None:
            return is_enough
        return self.value(is_enough) and self.operate("<=", total, high)

    def in_range(self, *operands: Any) -> Any:
        """Whether the first operand is in the `range` of the others."""
        value, *limits = map(_as_int, operands)
        start, stop, step = (0, *limits, 1) if len(limits) == 1 else (*limits, 1)[:3]
        step = self.value(step)
        if not step or not all(isinstance(each, (int, Amount)) for each in (value, *limits)):
            return in_range(*map(self.value, operands))
        from_start, before_stop = (">=", "<") if step > 0 else ("<=", ">")
        if not self.value(self.operate(from_start, value, start)):
            return False
        is_before_stop = self.operate(before_stop, value, stop)
        if abs(step) == 1:
            return is_before_stop
        rest = self.operate("%", self.operate("-", value, start), step)
        return self.value(is_before_stop) and self.operate("==", rest, 0)


def _as_int(operand: Any) -> Any:
    """`range` takes any integer for an `int`."""
    if isinstance(operand, Amount):
        return replace(operand, kind=int)
    return int(operand) if is_integer(type(operand)) else operand


def _is_zero(operand: Any) -> bool:
    return not isinstance(operand, VARYING) and can_be_weight(operand) and not operand


def _is_better_compared(operand: Any) -> bool:
    """Whether to split on how it compares with something, and not on each of its values."""
    if isinstance(operand, (Amount, Curve)):
        return amount_of(operand).has_many_values() or amount_of(operand).has_integers
    return isinstance(operand, Estimate) or is_empty_sum(operand)


def _as_bound(bound: Any, where: str) -> Any:
    if bound is None or type(bound) is int or isinstance(bound, VARYING):
        return bound
    check_bound(bound, where)
    return as_integer(bound, "bound", where) if can_be_integer(bound) else bound


def _raise_if_types_clash(sign: str, left: Any, right: Any) -> None:
    """If the operation cannot take a side's only type, as in `Decimal * float`, let it raise."""
    examples = list(map(_examples_of, (left, right)))
    if all(len(each) == 1 and not isinstance(each[0], VARYING) for each in examples):
        with quietly(), Attempt.keeps(TypeError) as trying:
            operate(sign, examples[0][0], examples[1][0])
        if trying.error is not None:
            raise trying.error


def _examples_of(operand: Any) -> tuple[Any, ...]:
    if isinstance(operand, Amount) and operand.has_integers:
        return (operand.kind(1),)
    return operand.examples if isinstance(operand, Estimate) else (operand,)


def _width(operand: Amount | Curve | Estimate) -> int:
    least, most = amount_of(operand).reach()
    return most - least
