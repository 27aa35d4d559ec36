"""Works out an expression whose totals depend on the model, case by case.

It is run on amounts for as long as `amounts.py` has an exact form for each step. Where a step needs
the value itself, the run is *split*, and starts again once for each value that this can have.

In `total / n > 3`, the division needs `n`. For each value of that, `total / n` is a curve, and the
comparison is one bound on `total`, whose own values are never listed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...language.expressions import COMPOUND, Apply, Expression, Given, fold, is_operation
from ...plan.python_code import evaluator
from ...terms.core import REFS, Ref, blank
from ...terms.numbers import as_integer
from ..tables import Body
from .amounts import OPERATORS, Amount, Bound, Curve, Elements, NonInteger, Raised, Unknown, exactly

#: The totals that are not plain values.
OPEN_TOTALS = frozenset({Amount, Elements})


class Split(BaseException):
    """A step needs the value of `unknown`, which a case then knows by `key`. It is no failure."""

    def __init__(self, unknown: Unknown, key: Any) -> None:
        self.unknown, self.key = unknown, key


@dataclass(eq=False)
class Case:
    """The values that have been fixed, and the literals on which a model has them."""

    known: dict[Any, Any]
    literals: Body

    def _look_up(self, unknown: Unknown, key: Any) -> Any:
        if key not in self.known:
            raise Split(unknown, key)
        if isinstance(self.known[key], Raised):
            raise self.known[key].error
        return self.known[key]

    def total(self, total: Amount | Elements) -> Any:
        """An aggregate. A least or greatest value has no arithmetic, and is needed at once."""
        if isinstance(total, Amount):
            (elements,) = total.factors
            if elements.table.complete and elements.non_integers:
                self._look_up(NonInteger(elements), NonInteger(elements))
            return self.known.get(elements, total)
        if total.error is not None:
            raise total.error
        return self._look_up(total, total)

    def value(self, operand: Any) -> Any:
        """The operand as a plain value."""
        if isinstance(operand, Curve):
            return operand.function(self.value(operand.amount))
        if isinstance(operand, Bound):
            key = frozenset(operand.amount.factors.items()), operand.low, operand.high
            within = self._look_up(replace(operand, outside=False), key)
            return operand.kind(within != operand.outside)
        if not isinstance(operand, Amount):
            return operand
        if len(operand.factors) == 1:
            ((elements, factor),) = operand.factors.items()
            varying = factor * self._look_up(Amount({elements: 1}), elements)
        else:
            varying = self._look_up(Amount(operand.factors), frozenset(operand.factors.items()))
        return operand.kind(varying + operand.constant)

    def operate(self, sign: str, left: Any, right: Any) -> Any:
        sides = [self.value(side) if isinstance(side, Bound) else side for side in (left, right)]
        while varying := [n for n in (1, 0) if isinstance(sides[n], (Amount, Curve))]:
            result = exactly(sign, *sides)
            if result is not None:
                return result
            # A quotient is a curve once its divisor is known. Otherwise, list the fewer values.
            if sign not in ("/", "//", "%"):
                varying.sort(key=lambda n: _width(sides[n]))
            sides[varying[0]] = self.value(sides[varying[0]])
        return OPERATORS[sign](*sides)

    def plus(self, operand: Any) -> Any:
        return operand if isinstance(operand, Amount) else +self.value(operand)

    def minus(self, operand: Any) -> Any:
        negated = exactly("-", 0, operand) if isinstance(operand, Amount) else None
        if isinstance(negated, Amount):
            return negated
        if isinstance(operand, Curve) and type(operand.at(operand.amount.reach()[0])) is float:
            return Curve(operand.amount, lambda value: -operand.function(value))
        return -self.value(operand)

    def deny(self, operand: Any) -> Any:
        return operand.negated() if isinstance(operand, Bound) else not self.value(operand)

    def within(self, where: str, total: Any, low: Any, high: Any) -> Bound | bool:
        """For `counto` and `sumo`."""
        low, high = (x if x is None else as_integer(x, "bound", where) for x in (low, high))
        if isinstance(total, Amount):
            return Bound(total, low, high)
        return (low is None or low <= total) and (high is None or total <= high)


_UNARY: dict[Any, Callable[..., Any]] = {"pos": Case.plus, "neg": Case.minus, "not": Case.deny}


def _width(operand: Amount | Curve) -> int:
    least, most = (operand if isinstance(operand, Amount) else operand.amount).reach()
    return most - least


def case_evaluator(
    expression: Expression, is_open: tuple[bool, ...], where: str
) -> Callable[..., Any]:
    """A function of a `Case` and the expression's arguments, of which some are open totals."""
    case = REFS[len(is_open)]

    def combine(part: Expression, results: list[tuple[Expression, bool]]) -> tuple[Any, bool]:
        """The part, and whether its value may be other than plain."""
        if not isinstance(part, COMPOUND):
            varies = type(part) is Ref and is_open[part.slot]
            return (Apply(Case.total, (case, part)) if varies else part), varies
        operands = tuple([operand for operand, _ in results])
        if is_operation(part, "within"):
            return Apply(Case.within, (case, Given(where), *operands)), True
        if not any(varies for _, varies in results):
            return replace(part, operands=operands), False
        sign = getattr(part, "operator", None)
        if sign in OPERATORS:
            return Apply(Case.operate, (case, Given(sign), *operands)), True
        if sign in _UNARY:
            return Apply(_UNARY[sign], (case, *operands)), True
        plain = [Apply(Case.value, (case, each)) if varies else each for each, varies in results]
        return replace(part, operands=tuple(plain)), False

    return evaluator(fold(expression, combine)[0], [case, *blank(len(is_open))])
