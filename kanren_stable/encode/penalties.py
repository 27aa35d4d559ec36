"""Finds the instances of one soft constraint: all of them, or those that a model violates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from ..common.ledger import Remark
from ..common.limits import LISTING, watched
from ..common.literals import FALSE, TRUE, Literal
from ..handlers.handler import Handler
from ..handlers.listing import Listing
from ..host.locks import cached_property
from ..language.expressions import Apply
from ..resolve.aggregates.amounts import UNSETTLED, Amount, Estimate, is_unknown
from ..resolve.aggregates.operations import plain
from ..search.formula import Witness
from ..terms.core import Ref, variables
from ..terms.likeness import exact
from ..terms.quantities import (
    Dimension,
    as_weight,
    can_be_weight,
    dimension,
)
from .extension import Extension
from .weights import EstimatedWeight, is_never_negative, signed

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


class Penalty:
    """One handler of a soft constraint. The instances are on the search's literals."""

    def __init__(self, handler: Handler, extension: Extension) -> None:
        self._extension = extension
        self.constraint = constraint = handler.constraint
        #: The weights whose amounts are 0 where they are not paid.
        self._unconditional: set[Estimate] = set()
        if len(handler.sources) == 1 and not UNSETTLED.isdisjoint(handler.sources[0].listing.kinds):
            handler = handler.renumbered(partial(self._with_unknowns, handler.sources[0].refs))
        self._handler = extension.adopt(handler)
        refs = variables(arg for emitter in constraint.emitters for arg in emitter.args)
        #: What a row of the handler's join has after its literals: the weight, then the key.
        self._outputs = [Apply(self._checked, (constraint.weight,)), *refs]
        handler.budget.ledger.remark(constraint, Remark("lazy cost"))

    def _with_unknowns(self, refs: Sequence[Ref], listing: Listing) -> Listing:
        """Rows that are equal in a model are one instance there, and only the first is paid.

        A weight that is an unknown also takes in its condition, and so stays one integer.
        """
        unknowns, constraint = self._extension.resolver.waiting.unknowns, self.constraint
        weight = next((n for n, ref in enumerate(refs) if ref is constraint.weight), None)
        entries = []
        rows = [(entry[1:], entry[0]) for entry in listing.rows]
        if constraint.as_written is not None:  # No other has unknowns for its own variables.
            rows = unknowns.distinct(rows, str(constraint))
        for values, literal in rows:
            own = list(values)
            if weight is not None and literal > FALSE and is_unknown(own[weight]):
                own[weight] = paid = unknowns.where_paid(own[weight], literal)
                if isinstance(paid, Amount):
                    literal = TRUE
                else:
                    self._unconditional.add(paid)
            entries.append((literal, *own))
        return Listing(entries)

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
            return [(None, (), signed(as_weight(weight, ""), self.constraint.direction or 1))]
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
        return is_never_negative(self.constraint.weight, self._handler.sources)

    def has_amounts(self) -> bool:
        kinds = {kind for source in self._handler.sources for kind in source.listing.kinds}
        return Amount in kinds or Estimate in kinds

    def _checked(self, weight: Any) -> Any:
        """A weight that is no quantity fails as an expression does, and is guarded like one."""
        if type(weight) is Estimate:
            self._checked(plain(weight.examples[-1]))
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
                self._extension.load_values([weight])
                in_search = self._extension.completion.literals
                is_unconditional = weight in self._unconditional
                yield key, literals, EstimatedWeight(weight, sign, in_search, is_unconditional)
            else:
                yield key, literals, signed(weight, sign)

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
