"""Compiles an expression over totals into calls of the methods of a `Case`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ...language.expressions import COMPOUND, Apply, Expression, Given, fold, is_operation
from ...language.operators import in_range, or_default
from ...plan.python_code import evaluator
from ...terms.core import REFS, Ref, blank
from .cases import Case
from .operations import BINARY

_UNARY: dict[Any, Callable[..., Any]] = {
    "pos": Case.unary_plus,
    "neg": Case.unary_minus,
    "abs": Case.absolute,
    "not": Case.logical_not,
}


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

    return evaluator(fold(expression, rewrite).expression, [case, *blank(len(is_open))], where)


def _rewrite_compound(
    part: Expression, rewritten: list[_Rewritten], case: Ref, where: str
) -> _Rewritten:
    operands = tuple([each.expression for each in rewritten])
    if is_operation(part, "within"):
        return _Rewritten(Apply(Case.within, (case, Given(where), *operands)), varies=True)
    if not any(each.varies for each in rewritten):
        return _Rewritten(replace(part, operands=operands), varies=False)
    if is_operation(part, *BINARY):
        return _Rewritten(Apply(Case.operate, (case, Given(part.operator), *operands)), varies=True)
    if is_operation(part, *_UNARY):
        return _Rewritten(Apply(_UNARY[part.operator], (case, *operands)), varies=True)
    if isinstance(part, Apply) and part.function in (max, min) and len(operands) > 1:
        return _Rewritten(Apply(Case.extreme, (case, Given(part.function), *operands)), varies=True)
    if isinstance(part, Apply) and part.function is abs and len(operands) == 1:
        return _Rewritten(Apply(Case.absolute, (case, *operands)), varies=True)
    if isinstance(part, Apply) and part.function is in_range:
        return _Rewritten(Apply(Case.in_range, (case, *operands)), varies=True)
    if isinstance(part, Apply) and part.function is or_default:  # It gives one of them as it is.
        return _Rewritten(replace(part, operands=operands), varies=True)
    # Any other operation, and any function, needs plain values.
    values = [Apply(Case.value, (case, each)) if varies else each for each, varies in rewritten]
    return _Rewritten(replace(part, operands=tuple(values)), varies=False)
