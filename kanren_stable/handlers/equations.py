"""Solves an equality such as `a == 2 * b + 1` for a variable that no emitter has given yet.

The operations around the variable are undone one by one, from the outside in: subtract 1, then
divide by 2. Nothing is rearranged, so this works on floats and dates too, and on strings and
tuples, where `+` concatenates. The result is then checked against the equality as it was written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..common.abandon import Attempt
from ..common.ledger import QUERY
from ..common.limits import tick
from ..language.expressions import Expression, is_operation, variables_of
from ..language.linear import Operand, Summand, summands
from ..plan.python_code import evaluator
from ..terms.core import Ref, Term, Terms
from ..terms.loading import load
from ..terms.numbers import is_integer
from .records import ConstraintRecord


class LinearEquation:
    """An equality that holds `unknown` once, under operations that can all be undone.

    Its other variables are the `inputs`.
    """

    def __init__(
        self, test: Expression, unknown: Summand, known_side: Expression, where: object
    ) -> None:
        self._test = test
        self.unknown: Ref = unknown.expression
        self.inputs = [ref for ref in variables_of(test) if ref is not self.unknown]
        self._holds = evaluator(test, [*self.inputs, self.unknown], where)
        self._known_side = evaluator(known_side, self.inputs, where)
        path = unknown.path()
        #: For each operation, from the outside in: its inverse, and its known operand.
        self._inverses = [_INVERSES[each.operation.operator, each.position] for each in path]
        self._operands = [evaluator(_known_operand(each), self.inputs, where) for each in path]

    def solutions(
        self, row: Terms, instances: Callable[[], Iterable[Term]], record: ConstraintRecord
    ) -> list[Term]:
        """The values of the unknown, where the inputs have the values in `row`.

        Undoing the operations is exact only on integers: many floats meet `x + 1e20 == 1e20`. In
        any other case the solutions are those that meet the equation among `instances`, the values
        that the emitters can have. The undone value stands in only if none of them does.
        """
        try:  # This runs for each row, so the steps are written out.
            result = self._known_side(*row)
            operands = [operand(*row) for operand in self._operands]
        except Exception as error:
            record.note_failure(self._test, tuple(self.inputs), error, row)
            return []
        on_integers = all(map(is_integer, map(type, (result, *operands))))
        if on_integers:
            result, *operands = map(int, (result, *operands))
        undone = self._undone(row, result, operands)
        if on_integers and undone and type(undone[0]) is int:
            return undone
        found = [value for value in instances() if self._meets(row, value, record)]
        return found if found or on_integers else undone

    def _undone(self, row: Terms, result: Any, operands: list[Any]) -> list[Term]:
        """The value that undoing the operations gives, if there is one and it meets the test."""
        with Attempt():
            for inverse, operand in zip(self._inverses, operands):
                result = inverse(result, operand)
            value = load(result)
            if self._holds(*row, value):
                return [value]
        return []

    def _meets(self, row: Terms, value: Term, record: ConstraintRecord) -> bool:
        tick()
        try:
            return bool(self._holds(*row, value))
        except Exception as error:
            record.note_failure(self._test, (*self.inputs, self.unknown), error, (*row, value))
            return False


def _divide(product: Any, factor: int) -> Any:
    if isinstance(product, Sequence):
        return product[: len(product) // factor]
    return product // factor if product % factor == 0 else product / factor


def _without_end(total: Any, end: Any) -> Any:
    return total[: len(total) - len(end)] if isinstance(total, Sequence) else total - end


def _without_start(total: Any, start: Any) -> Any:
    return total[len(start) :] if isinstance(total, Sequence) else total - start


#: By an operator and the position of its unknown operand: a function that gives that operand from
#: the operation's result and its known operand.
_INVERSES: dict[tuple[str, int], Callable[[Any, Any], Any]] = {
    ("+", 0): _without_end,
    ("+", 1): _without_start,
    ("-", 0): lambda result, operand: result + operand,
    ("-", 1): lambda result, operand: operand - result,
    ("*", 0): _divide,
    ("*", 1): _divide,
    ("neg", 0): lambda result, _: -result,
}


def _known_operand(unknown: Operand) -> Expression:
    """A negation has no second operand, so 0 stands in for one."""
    return 0 if unknown.operation.operator == "neg" else unknown.other


def _can_be_undone(unknown: Operand) -> bool:
    """A product can be undone only if its multiplier is a constant integer other than 0."""
    operator = unknown.operation.operator
    if operator == "*":
        return type(unknown.other) is int and unknown.other != 0
    return (operator, unknown.position) in _INVERSES


def _sole_unknown(side: Expression, is_known: Callable[[Expression], bool]) -> Summand | None:
    """The one summand of `side` that is not known, if it is a variable that can be solved for."""
    pieces = summands(side, is_known, stays_whole=is_known)
    unknowns = [piece for piece in pieces if not is_known(piece.expression)]
    if len(unknowns) != 1 or type(unknowns[0].expression) is not Ref:
        return None
    return unknowns[0] if all(map(_can_be_undone, unknowns[0].path())) else None


def equation_in(test: Expression, known: set[Ref], where: object = QUERY) -> LinearEquation | None:
    """`test` as an equation for one variable that is not `known`, if it is one."""

    def is_known(expression: Expression) -> bool:
        return known.issuperset(variables_of(expression))

    if not is_operation(test, "=="):
        return None
    for side, other in (test.operands, test.operands[::-1]):
        if is_known(other) and (unknown := _sole_unknown(side, is_known)) is not None:
            return LinearEquation(test, unknown, other, where)
    return None
