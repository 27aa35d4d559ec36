"""Finds the instances of one soft constraint: all of them, or those that a model violates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from ..common.limits import watched
from ..common.literals import Literal
from ..handlers.handler import Handler
from ..handlers.listing import Source
from ..language.expressions import Apply, is_condition, is_operation
from ..resolve.aggregates.amounts import Amount
from ..search.formula import Witness
from ..terms.core import Ref, variables
from ..terms.numbers import as_integer, is_integer
from .extension import Extension

#: A soft constraint with at most this many instances is worked out in full.
FEW_INSTANCES = 5000

#: `(key, literals, weight)`: the weight is paid if all the literals are true, once for each key.
Instance: TypeAlias = tuple[Any, Sequence[Literal], int]


class Penalty:
    """One handler of a soft constraint, on the search's literals."""

    def __init__(self, handler: Handler, extension: Extension) -> None:
        self._handler = handler
        self._extension = extension
        self.constraint = constraint = handler.constraint
        refs = variables(arg for emitter in constraint.emitters for arg in emitter.args)
        #: What a row of the handler's join has after its literals: the weight, then the key.
        self._outputs = [Apply(self._checked, (constraint.weight,)), *refs]

    def all(self) -> Iterator[Instance]:
        return self._instances(self._handler)

    def violated(self, witness: Witness) -> Iterator[Instance]:
        return self._instances(
            self._handler.renumbered(lambda rows: rows.where(witness.__getitem__))
        )

    def can_wait(self) -> bool:
        """Whether instances may be left out until a model violates them: none may be a reward."""
        if self._handler.width < 2 or self._handler.cost <= FEW_INSTANCES:
            return False
        return _is_never_negative(self.constraint.weight, self._handler.sources)

    def has_amounts(self) -> bool:
        return any(Amount in source.listing.kinds for source in self._handler.sources)

    def _checked(self, weight: Any) -> Any:
        """A weight that is no integer fails as an expression does, and is guarded like one."""
        if type(weight) in (int, Amount):
            return weight
        return as_integer(weight, "weight", self.constraint)

    def _instances(self, handler: Handler) -> Iterator[Instance]:
        width, constraint = handler.width, self.constraint
        for row in watched(handler.join(outputs=self._outputs).run()):
            key, literals, weight = (constraint, row[width + 1 :]), row[:width], row[width]
            if isinstance(weight, Amount):
                yield from self._parts_of_amount(key, literals, weight)
            else:
                yield key, literals, weight

    def _parts_of_amount(
        self, key: Any, literals: Sequence[Literal], amount: Amount
    ) -> Iterator[Instance]:
        """A weight that is a sum over choices is paid element by element."""
        yield key, literals, amount.constant
        elements = amount.weights()
        self._extension.check_loops([literal for literal, _ in elements])
        for number, (literal, weight) in enumerate(elements):
            yield (key, number), (*literals, self._extension.completion.literal(literal)), weight


def _is_never_negative(weight: Any, sources: Sequence[Source]) -> bool:
    """Whether the weight is made by `+` and `*` of parts that are plainly not negative."""
    stack = [weight]
    while stack:
        part = stack.pop()
        if is_operation(part, "+", "*"):
            stack += part.operands
        elif type(part) is Ref:
            if not _has_only_naturals(part, sources, in_arithmetic=part is not weight):
                return False
        elif not _is_plainly_natural(part):
            return False
    return True


def _has_only_naturals(variable: Ref, sources: Sequence[Source], *, in_arithmetic: bool) -> bool:
    """Whether some emitter gives this variable only whole numbers from 0 up."""
    # NumPy's integers can wrap round to a negative number, but only in arithmetic.
    is_exact = (lambda kind: kind is int) if in_arithmetic else is_integer
    for source in sources:
        if variable in source.refs:
            column = 1 + source.refs.index(variable)
            if all(is_exact(type(row[column])) and row[column] >= 0 for row in source.listing.rows):
                return True
    return False


def _is_plainly_natural(part: Any) -> bool:
    if type(part) is int:
        return part >= 0
    # `and` and `or` give one of their operands, and not a truth value.
    is_truth_value = is_condition(part) and not is_operation(part, "and", "or")
    return is_truth_value or is_operation(part, "abs")
