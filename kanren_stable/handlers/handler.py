"""A constraint's handler: its emitters' listings, and the joins that fill those emitters.

For `p(x), q(x, y), x < y`, the literal `p(1)` fills the first emitter. A join then goes through the
entries `q(1, y)` with `1 < y`, and gives the nogood `p(1), q(1, y)` for each.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from ..common.literals import Literal, Nogood
from ..host.locks import cached_property
from ..language.expressions import Expression
from .joins import Assignment, Join
from .listing import Entry, Listing, Source
from .records import ConstraintRecord

#: For each conditional source: its entries by their literals, and the join that starts from them.
#: The pairs are plain tuples, since `emit` unpacks them for each literal.
_JoinsByEmitter: TypeAlias = list[tuple[dict[Literal, list[Entry]], Join]]


class Handler:
    """Finds a constraint's nogoods when it is asked, and keeps none of them.

    This is the search's `Propagator`. Each join is compiled when it is first needed.
    """

    only_checks = False

    def __init__(
        self, record: ConstraintRecord, sources: Sequence[Source], tests: Sequence[Expression]
    ) -> None:
        self.record, self.constraint, self.budget = record, record.constraint, record.budget
        self.sources = sources
        self.tests = tests
        #: The positions of the sources that have an entry which depends on the model.
        self.conditional = [n for n, source in enumerate(sources) if source.listing.conditional]

    def renumbered(self, renumber: Callable[[Listing], Listing]) -> Handler:
        """The same handler, with each listing under the literals that `renumber` gives it."""
        sources = [source._replace(listing=renumber(source.listing)) for source in self.sources]
        return Handler(self.record, sources, self.tests)

    def join(self, *, outputs: Sequence[Expression] = ()) -> Join:
        """A join for all the instances."""
        return Join(self.record, self.sources, self.tests, outputs=outputs)

    def triggers(self) -> Iterable[Literal]:
        """The literals that fill some emitter."""
        return dict.fromkeys(
            literal for by_literal, _ in self._propagating_joins for literal in by_literal
        )

    def emit(self, literal: Literal, values: Assignment) -> Iterable[list[Nogood]]:
        """For each emitter that a true literal fills: the nogoods that are violated or unit."""
        for by_literal, join in self._propagating_joins:
            if entries := by_literal.get(literal):
                yield join.run(entries, values)

    def nogoods_with(self, literal: Literal) -> list[Nogood]:
        """All the nogoods that have this literal, whatever the values of their others."""
        return [
            nogood
            for by_literal, join in self._full_joins
            if literal in by_literal
            for nogood in join.run(by_literal[literal])
        ]

    def all_nogoods(self) -> list[Nogood]:
        return self.join().run()

    @cached_property
    def width(self) -> int:
        """The most literals in a nogood."""
        return len(self.conditional)

    @cached_property
    def cost_per_literal(self) -> float:
        """About how many instances `nogoods_with` tests."""
        return sum(join.cost for _, join in self._full_joins)

    @cached_property
    def cost(self) -> float:
        """About how many instances `all_nogoods` tests."""
        return self.join().cost

    @property
    def size(self) -> int:
        """The length of the longest conditional listing."""
        return max((len(self.sources[n].listing.rows) for n in self.conditional), default=0)

    @cached_property
    def _propagating_joins(self) -> _JoinsByEmitter:
        return self._joins_by_emitter(propagating=True)

    @cached_property
    def _full_joins(self) -> _JoinsByEmitter:
        return self._joins_by_emitter(propagating=False)

    def _joins_by_emitter(self, *, propagating: bool) -> _JoinsByEmitter:
        return [
            (
                self.sources[first].listing.index(0),
                Join(self.record, self.sources, self.tests, first=first, propagating=propagating),
            )
            for first in self.conditional
        ]
