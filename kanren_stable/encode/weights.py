"""The weights of soft constraints: their signs, and those that are worked out from rounded sums."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..common.literals import Literal
from ..handlers.listing import Source
from ..language.expressions import is_condition, is_operation
from ..resolve.aggregates.amounts import Estimate, value_where
from ..resolve.aggregates.operations import is_empty_sum
from ..search.formula import Witness
from ..terms import quantities
from ..terms.core import Ref
from ..terms.numbers import is_integer
from ..terms.quantities import (
    Dimension,
    Exact,
    can_be_weight,
    dimension,
    since_epoch,
)


@dataclass(frozen=True)
class EstimatedWeight:
    """A weight that is worked out from sums over choices, and is not an integer."""

    estimate: Estimate
    #: -1 if the cost is the negated value, and otherwise 1.
    sign: int
    #: The search's literal for that of each tuple of the sums.
    literals: Mapping[Literal, Literal]
    #: Whether its amount is 0 wherever it is not paid.
    is_unconditional: bool = False

    def examples(self) -> list[Any]:
        """A weight of each type that it can have, other than `int`."""
        examples = [each for each in self.estimate.examples if not is_empty_sum(each)]
        if any(type(each) in (Decimal, Fraction) for each in examples):
            # A float among these is what an empty sum gives when it is divided.
            examples = [each for each in examples if type(each) is not float]
        # An empty sum and a float that is 0 give what looks like an empty sum, but is a float.
        return [signed(each, self.sign) for each in examples if type(each) is not int] or [0.0]

    def parts(self, condition: Sequence[Literal]) -> Iterator[tuple[Sequence[Literal], Exact]]:
        """The weight as a linear form in exact numbers, if it is paid on this condition."""
        estimate, unit = self.estimate, self.sign * self.estimate.unit
        yield condition, self.sign * estimate.offset
        condition = () if self.is_unconditional else condition
        for literal, weight in estimate.amount.weights():
            yield (*condition, self.literals[literal]), weight * unit

    def value_in(self, witness: Witness) -> Any:
        def holds(literal: Literal) -> int:
            return witness[self.literals[literal]]

        return signed(value_where(self.estimate, holds), self.sign)


def signed(weight: Any, sign: int) -> Any:
    """An instant has no negative, but its distance from the epoch does."""
    if sign > 0:
        return weight
    return -since_epoch(weight) if dimension(weight) is Dimension.INSTANT else -weight


def is_never_negative(weight: Any, sources: Sequence[Source]) -> bool:
    """Whether the weight is made by `+` and `*` of parts that are plainly not negative."""
    stack = [weight]
    while stack:
        part = stack.pop()
        if is_operation(part, "+", "*"):
            stack += part.operands
        elif type(part) is Ref:
            if not _has_no_negatives(part, sources, in_arithmetic=part is not weight):
                return False
        elif not _is_plainly_not_negative(part):
            return False
    return True


def _has_no_negatives(variable: Ref, sources: Sequence[Source], *, in_arithmetic: bool) -> bool:
    """Whether some emitter gives this variable only weights from 0 up."""

    def is_safe(value: Any) -> bool:
        # NumPy's integers can wrap round to a negative number, but only in arithmetic.
        may_wrap = in_arithmetic and is_integer(type(value)) and type(value) is not int
        return not may_wrap and _is_weight_from_zero(value)

    for source in sources:
        if variable in source.refs:
            column = 1 + source.refs.index(variable)
            if all(is_safe(row[column]) for row in source.listing.rows):
                return True
    return False


def _is_weight_from_zero(value: Any) -> bool:
    return (
        value >= 0 if type(value) is int else can_be_weight(value) and quantities.exact(value) >= 0
    )


def _is_plainly_not_negative(part: Any) -> bool:
    if can_be_weight(part):
        return _is_weight_from_zero(part) and (type(part) is int or not is_integer(type(part)))
    # `and` and `or` give one of their operands, and not a truth value.
    is_truth_value = is_condition(part) and not is_operation(part, "and", "or")
    return is_truth_value or is_operation(part, "abs")
