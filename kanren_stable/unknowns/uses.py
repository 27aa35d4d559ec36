"""Tells what an expression does with its unknowns, and sums that up for a whole program."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ..language.expressions import (
    COMPARISONS,
    COMPOUND,
    Apply,
    Expression,
    fold,
    is_operation,
    variables_of,
)
from ..language.operators import in_range, or_default
from ..terms.core import Ref

#: What can be done to any unknowns without their values.
_ON_ANY = (*COMPARISONS, "+", "-", "neg", "pos", "abs", "and", "or", "not", "within")
_FUNCTIONS = (abs, max, min, in_range, or_default)


@dataclass
class Uses:
    """What some goals do with unknowns. It decides whether those are better than listed values."""

    #: They order them, or calculate with them.
    calculates: bool = False
    #: They ask whether one equals some variable.
    equates: bool = False
    #: They go through their values, or compare them with each row of a table.
    lists: bool = False
    #: They go through their values.
    splits: bool = False

    def add(self, other: Uses) -> None:
        self.calculates |= other.calculates
        self.equates |= other.equates
        self.lists |= other.lists
        self.splits |= other.splits


def needed_values(
    expression: Expression, carriers: Collection[Ref], uses: Uses
) -> set[frozenset[Ref]]:
    """The operands whose values the expression needs, each as the carriers in it.

    All else that it does with the carriers is added to `uses`.
    """
    needed: set[frozenset[Ref]] = set()

    def carriers_in(part: Expression, operands: list[frozenset[Ref]]) -> frozenset[Ref]:
        if not isinstance(part, COMPOUND):
            return frozenset([ref for ref in variables_of(part) if ref in carriers])
        if listed := list(filter(None, _listed_operands(part, operands))):
            needed.update(listed)
            uses.lists = uses.splits = True
            return frozenset[Ref]().union(*operands) - frozenset[Ref]().union(*listed)
        if any(operands) and is_operation(part, "==", "!="):
            uses.equates |= len(variables_of(part)) > 1
        elif any(operands) and not is_operation(part, "and", "or", "not"):
            uses.calculates = True
        return frozenset[Ref]().union(*operands)

    fold(expression, carriers_in)
    return needed


def _listed_operands(part: Expression, operands: list[frozenset[Ref]]) -> list[frozenset[Ref]]:
    if is_operation(part, *_ON_ANY):
        return []
    if type(part) is Apply and any(part.function is each for each in _FUNCTIONS):
        return []
    if is_operation(part, "*"):
        return operands[1:] if all(operands) else []
    return operands[1:] if is_operation(part, "/", "//", "%") else operands
