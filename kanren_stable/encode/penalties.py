"""Finds the instances of one soft constraint: all of them, or those that a model violates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from ..common.ledger import Remark
from ..common.limits import LISTING, watched
from ..common.literals import TRUE, Literal
from ..handlers.handler import Handler
from ..handlers.listing import Listing, Source
from ..host.locks import cached_property
from ..language.expressions import Apply, is_condition, is_operation
from ..resolve.aggregates.amounts import Amount, Estimate, evaluate
from ..resolve.aggregates.operations import is_empty_sum, plain
from ..search.formula import Witness
from ..terms import quantities
from ..terms.core import Ref, variables
from ..terms.likeness import exact
from ..terms.numbers import is_integer
from ..terms.quantities import (
    Dimension,
    Exact,
    as_weight,
    can_be_weight,
    dimension,
    since_epoch,
)
from .extension import Extension

#: A soft constraint with at most this many instances is worked out in full.
FEW_INSTANCES = 5000
#: The type of a larger one's weights is looked for among so many rows of each choice.
SAMPLE_SIZES = (4, 16, 64)

_MAY_BE_NEGATIVE = (
    "All its instances are listed, as its weight might be negative. With a weight that plainly is "
    "not, such as a constant, an emitter's variable or abs(...), only those that models pay are."
)

#: `(key, literals, weight)`: the weight is paid if all the literals are true, once for each key.
Instance: TypeAlias = tuple[Any, Sequence[Literal], Any]


@dataclass(frozen=True)
class EstimatedWeight:
    """A weight that is worked out from sums over choices, and is not an integer."""

    estimate: Estimate
    #: -1 if the cost is the negated value, and otherwise 1.
    sign: int
    #: The search's literal for that of each tuple of the sums.
    literals: Mapping[Literal, Literal]

    def examples(self) -> list[Any]:
        """A weight of each type that it can have, other than `int`."""
        examples = [each for each in self.estimate.examples if not is_empty_sum(each)]
        if any(type(each) in (Decimal, Fraction) for each in examples):
            # A float among these is what an empty sum gives when it is divided.
            examples = [each for each in examples if type(each) is not float]
        return [_signed(each, self.sign) for each in examples if type(each) is not int]

    def parts(self) -> Iterator[tuple[Literal, Exact]]:
        """The weight as a linear form, in exact numbers."""
        estimate, unit = self.estimate, self.sign * self.estimate.unit
        yield TRUE, self.sign * estimate.offset
        for literal, weight in estimate.amount.weights():
            yield self.literals[literal], weight * unit

    def value_in(self, witness: Witness) -> Any:
        def holds(literal: Literal) -> int:
            return witness[self.literals[literal]]

        value = evaluate(self.estimate.steps, lambda elements: elements.total_where(holds))
        return _signed(plain(value), self.sign)


def _signed(weight: Any, sign: int) -> Any:
    """An instant has no negative, but its distance from the epoch does."""
    if sign > 0:
        return weight
    return -since_epoch(weight) if dimension(weight) is Dimension.INSTANT else -weight


class Penalty:
    """One handler of a soft constraint, on the search's literals."""

    def __init__(self, handler: Handler, extension: Extension) -> None:
        self._handler = handler
        self._extension = extension
        self.constraint = constraint = handler.constraint
        refs = variables(arg for emitter in constraint.emitters for arg in emitter.args)
        #: What a row of the handler's join has after its literals: the weight, then the key.
        self._outputs = [Apply(self._checked, (constraint.weight,)), *refs]
        handler.budget.ledger.remark(constraint, Remark("lazy cost"))

    def begin_listing(self) -> None:
        """Charge the time from now on to this constraint, and say why it is not lazy."""
        budget = self._handler.budget
        budget.turn_to(LISTING, self.constraint)
        is_needless = not self.is_small() and not self.has_amounts()
        remark = Remark("listed cost", _MAY_BE_NEGATIVE if is_needless else "")
        budget.ledger.remark(self.constraint, remark)

    def all(self) -> Iterator[Instance]:
        return self._instances(self._handler)

    def violated(self, witness: Witness) -> Iterator[Instance]:
        return self._instances(
            self._handler.renumbered(lambda rows: rows.where(witness.__getitem__))
        )

    @cached_property
    def sample(self) -> list[Instance]:
        """An instance that shows the type of the weights, if one is cheap to find."""
        weight = self.constraint.weight
        if can_be_weight(weight):
            return [(None, (), _signed(as_weight(weight, ""), self.constraint.direction or 1))]
        if self.is_small():
            return list(islice(self.all(), 1))
        for size in SAMPLE_SIZES:
            part = self._handler.renumbered(partial(_first_rows, size))
            if part.cost <= FEW_INSTANCES and (found := list(islice(self._instances(part), 1))):
                return found
        return []

    def is_small(self) -> bool:
        return self._handler.width < 2 or self._handler.cost <= FEW_INSTANCES

    def can_wait(self) -> bool:
        """Whether instances may be left out until a model violates them: none may be a reward."""
        if self.is_small() or self.constraint.direction < 0:
            return False
        return _is_never_negative(self.constraint.weight, self._handler.sources)

    def has_amounts(self) -> bool:
        kinds = {kind for source in self._handler.sources for kind in source.listing.kinds}
        return Amount in kinds or Estimate in kinds

    def _checked(self, weight: Any) -> Any:
        """A weight that is no quantity fails as an expression does, and is guarded like one."""
        if type(weight) in (int, Amount, Estimate):
            return weight
        if self.constraint.direction and dimension(weight) is Dimension.INSTANT:
            return weight
        return as_weight(weight, self.constraint)

    def _instances(self, handler: Handler) -> Iterator[Instance]:
        width, constraint = handler.width, self.constraint
        sign = constraint.direction or 1
        has_twins = any(source.listing.twin_types for source in self._handler.sources)
        for row in watched(handler.join(outputs=self._outputs).run()):
            literals, weight, values = row[:width], row[width], row[width + 1 :]
            key = constraint, exact(values) if has_twins else values
            if isinstance(weight, Amount):
                yield from self._parts_of_amount(key, literals, weight.times(sign))
            elif isinstance(weight, Estimate):
                self._extension.check_loops([literal for literal, _ in weight.amount.weights()])
                yield (
                    key,
                    literals,
                    EstimatedWeight(weight, sign, self._extension.completion.literals),
                )
            else:
                yield key, literals, _signed(weight, sign)

    def _parts_of_amount(
        self, key: Any, literals: Sequence[Literal], amount: Amount
    ) -> Iterator[Instance]:
        """A weight that is a sum over choices is paid element by element."""
        yield key, literals, amount.constant
        elements = amount.weights()
        self._extension.check_loops([literal for literal, _ in elements])
        for number, (literal, weight) in enumerate(elements):
            yield (key, number), (*literals, self._extension.completion.literal(literal)), weight


def _first_rows(size: int, listing: Listing) -> Listing:
    return Listing(listing.rows[:size]) if listing.conditional else listing


def _is_never_negative(weight: Any, sources: Sequence[Source]) -> bool:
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
