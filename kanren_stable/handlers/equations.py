"""Solves an equality such as `a == 2 * b + 1` for the variable of an emitter."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..common.abandon import Attempt
from ..common.limits import tick
from ..language.expressions import Expression, is_operation, variables_of
from ..plan.python_code import evaluator
from ..terms.core import Ref, Term, Terms
from ..terms.numbers import is_integer
from ..terms.values import load
from .records import ConstraintRecord


class LinearEquation:
    """`test` is linear in `unknown`, which it holds once. `steps` lead down to that."""

    def __init__(
        self, test: Expression, unknown: Ref, other: Expression, steps: list[tuple[str, Expression]]
    ) -> None:
        self.unknown, self._test = unknown, test
        self.inputs = [ref for ref in variables_of(test) if ref is not unknown]
        self._holds = evaluator(test, [*self.inputs, unknown])
        self._other = evaluator(other, self.inputs)
        self._steps = [(_UNDO[how], evaluator(given, self.inputs)) for how, given in steps]

    def solutions(
        self, row: Terms, instances: Callable[[], Iterable[Term]], context: ConstraintRecord
    ) -> list[Term]:
        """Only on integers is undoing the steps exact. Otherwise those of `instances` that meet the
        equation are its solutions, and the undone value stands in only where there is none.
        """
        try:
            result = self._other(*row)
            operands = [given(*row) for _, given in self._steps]
        except Exception as error:
            context.note_failure(self._test, tuple(self.inputs), error, row)
            return []
        is_whole = all(is_integer(type(each)) for each in (result, *operands))
        if is_whole:
            result, *operands = map(int, (result, *operands))
        guess: list[Term] = []
        with Attempt():
            for (undo, _), operand in zip(self._steps, operands):
                result = undo(result, operand)
            guess = [load(result)] if self._holds(*row, load(result)) else []
        if is_whole and guess and type(guess[0]) is int:
            return guess
        return [value for value in instances() if self._meets(row, value, context)] or (
            [] if is_whole else guess
        )

    def _meets(self, row: Terms, value: Term, context: ConstraintRecord) -> bool:
        tick()
        try:
            return bool(self._holds(*row, value))
        except Exception as error:
            context.note_failure(self._test, (*self.inputs, self.unknown), error, (*row, value))
            return False


def _divide(product: Any, factor: int) -> Any:
    if isinstance(product, Sequence):
        return product[: len(product) // factor]
    return product // factor if product % factor == 0 else product / factor


def _without_end(total: Any, end: Any) -> Any:
    return total[: len(total) - len(end)] if isinstance(total, Sequence) else total - end


def _without_start(total: Any, start: Any) -> Any:
    return total[len(start) :] if isinstance(total, Sequence) else total - start


#: By operator, and whether the unknown is on its left: from the result and the other operand.
_UNDO: dict[str, Callable[[Any, Any], Any]] = {
    "?+": _without_end,
    "+?": _without_start,
    "?-": lambda result, operand: result + operand,
    "-?": lambda result, operand: operand - result,
    "?*": _divide,
    "*?": _divide,
    "neg": lambda result, _: -result,
}


def equation_in(test: Expression, known: set[Ref]) -> LinearEquation | None:
    """`test` as an equation for one variable that is not `known`, if it is one."""
    for side, other in (test.operands, test.operands[::-1]) if is_operation(test, "==") else ():
        if not known.issuperset(variables_of(other)):
            continue
        steps: list[tuple[str, Expression]] = []
        while is_operation(side, "+", "-", "*", "neg"):
            if side.operator == "neg":
                steps.append(("neg", 0))
                side = side.operands[0]
                continue
            left, right = side.operands
            on_left = known.issuperset(variables_of(right))
            given = right if on_left else left
            if not known.issuperset(variables_of(given)):
                break
            if side.operator == "*" and not (type(given) is int and given):
                break
            steps.append((f"?{side.operator}" if on_left else f"{side.operator}?", given))
            side = left if on_left else right
        if type(side) is Ref and side not in known:
            return LinearEquation(test, side, other, steps)
    return None
