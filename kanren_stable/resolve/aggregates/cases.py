"""Works out an expression whose aggregates depend on the model, case by case.

The expression is run on amounts for as long as each operation has an exact form on them. Where one
needs the value itself, the run is *split*: it starts again, once for each value that there can be.

In `total / n > 3`, the division needs `n`. For each value of that, `total / n` is a curve, and the
comparison is one bound on `total`, whose own values are never listed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...ground.atoms import Body
from ...language.expressions import COMPOUND, Apply, Expression, Given, fold, is_operation
from ...plan.python_code import evaluator
from ...terms.core import REFS, Ref, blank
from ...terms.numbers import as_integer
from .amounts import Amount, Bound, Curve, Unknown
from .arithmetic import ARITHMETIC, DIVISIONS, calculate
from .comparing import COMPARING, compare
from .elements import Elements, NonInteger, Raised

#: The types of an aggregate's total where that is no plain value: an `Amount` for a count or a sum,
#: and `Elements` for any other kind, or for a total that raises.
OPEN_TOTALS = frozenset({Amount, Elements})
_BINARY = ARITHMETIC | COMPARING


class Split(BaseException):
    """An operation needs the value of `unknown`. Each new case will have one under `key`.

    It is no `Exception`, so that it is never taken for a failure of the expression.
    """

    def __init__(self, unknown: Unknown, key: Any) -> None:
        self.unknown = unknown
        self.key = key


@dataclass(eq=False)
class Case:
    """Values for some unknowns. A model has those `known` values exactly if it has the `literals`.

    Its methods are the operations of an expression. Each raises `Split` if it needs one more value.
    """

    known: dict[Any, Any]
    literals: Body

    def _look_up(self, unknown: Unknown, key: Any) -> Any:
        if key not in self.known:
            raise Split(unknown, key)
        if isinstance(self.known[key], Raised):
            raise self.known[key].error
        return self.known[key]

    def total(self, total: Amount | Elements) -> Any:
        """An aggregate's total as an operand.

        A count or a sum stays an amount unless its value is known. A least or greatest value has no
        arithmetic of its own, and so its value is needed at once.
        """
        if isinstance(total, Amount):
            (elements,) = total.factors
            if elements.table.complete and elements.non_integers:
                # This raises in each case where the sum has a tuple that is no integer.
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
            # The aggregate itself is fixed, so that `n`, `2 * n` and `n + 1` share one split.
            ((elements, factor),) = operand.factors.items()
            varying = factor * self._look_up(Amount({elements: 1}), elements)
        else:
            varying = self._look_up(Amount(operand.factors), frozenset(operand.factors.items()))
        return operand.kind(varying + operand.constant)

    def operate(self, sign: str, left: Any, right: Any) -> Any:
        """`left sign right`. While that has no exact form, one side's value is fixed."""
        sides = [self.value(side) if isinstance(side, Bound) else side for side in (left, right)]
        exactly = compare if sign in COMPARING else calculate
        while varying := [n for n in (1, 0) if isinstance(sides[n], (Amount, Curve))]:
            result = exactly(sign, *sides)
            if result is not None:
                return result
            # The right side comes first, since a quotient is a curve once its divisor is known.
            # For any other operation, the side with fewer values makes fewer cases.
            if sign not in DIVISIONS:
                varying.sort(key=lambda n: _width(sides[n]))
            sides[varying[0]] = self.value(sides[varying[0]])
        return _BINARY[sign](*sides)

    def unary_plus(self, operand: Any) -> Any:
        return operand if isinstance(operand, Amount) else +self.value(operand)

    def unary_minus(self, operand: Any) -> Any:
        negated = calculate("-", 0, operand) if isinstance(operand, Amount) else None
        if isinstance(negated, Amount):
            return negated
        if isinstance(operand, Curve) and type(operand.at(operand.amount.reach()[0])) is float:
            return Curve(operand.amount, lambda value: -operand.function(value))
        return -self.value(operand)

    def logical_not(self, operand: Any) -> Any:
        return operand.negated() if isinstance(operand, Bound) else not self.value(operand)

    def within(self, where: str, total: Any, low: Any, high: Any) -> Bound | bool:
        """The test of `counto` and `sumo`: `low <= total <= high`, where None is no bound."""
        low, high = (x if x is None else as_integer(x, "bound", where) for x in (low, high))
        if isinstance(total, Amount):
            return Bound(total, low, high)
        return (low is None or low <= total) and (high is None or total <= high)


_UNARY: dict[Any, Callable[..., Any]] = {
    "pos": Case.unary_plus,
    "neg": Case.unary_minus,
    "not": Case.logical_not,
}


def _width(operand: Amount | Curve) -> int:
    least, most = (operand if isinstance(operand, Amount) else operand.amount).reach()
    return most - least


class _Rewritten(NamedTuple):
    """A part of an expression, rewritten to call the methods of a `Case` where it has to."""

    expression: Expression
    #: Whether its value may be an amount, a curve or a bound.
    varies: bool


def case_evaluator(
    expression: Expression, is_open: tuple[bool, ...], where: str
) -> Callable[..., Any]:
    """Compile an expression to a function of a `Case` and then the expression's arguments.

    `is_open` says for each argument whether its type is one of the `OPEN_TOTALS`.
    """
    case = REFS[len(is_open)]

    def rewrite(part: Expression, operands: list[_Rewritten]) -> _Rewritten:
        if isinstance(part, COMPOUND):
            return _rewrite_compound(part, operands, case, where)
        if type(part) is Ref and is_open[part.slot]:
            return _Rewritten(Apply(Case.total, (case, part)), varies=True)
        return _Rewritten(part, varies=False)

    return evaluator(fold(expression, rewrite).expression, [case, *blank(len(is_open))])


def _rewrite_compound(
    part: Expression, rewritten: list[_Rewritten], case: Ref, where: str
) -> _Rewritten:
    operands = tuple([each.expression for each in rewritten])
    if is_operation(part, "within"):
        return _Rewritten(Apply(Case.within, (case, Given(where), *operands)), varies=True)
    if not any(each.varies for each in rewritten):
        return _Rewritten(replace(part, operands=operands), varies=False)
    if is_operation(part, *_BINARY):
        return _Rewritten(Apply(Case.operate, (case, Given(part.operator), *operands)), varies=True)
    if is_operation(part, *_UNARY):
        return _Rewritten(Apply(_UNARY[part.operator], (case, *operands)), varies=True)
    # Any other operation, and any function, needs plain values.
    plain = [Apply(Case.value, (case, each)) if varies else each for each, varies in rewritten]
    return _Rewritten(replace(part, operands=tuple(plain)), varies=False)
