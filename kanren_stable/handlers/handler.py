"""A constraint's handler: its emitters' listings, and the joins that fill it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..common.literals import Literal
from ..host.locks import cached_property
from ..language.expressions import Expression
from .joins import Assignment, Join
from .listing import Listing, Source
from .records import ConstraintRecord

Nogood = tuple[Literal, ...]


class Handler:
    """Finds nogoods: the literals of one instance of the constraint, which must not all hold.

    No instance exists until a literal is emitted. This is the search's `Propagator`.
    """

    def __init__(
        self, context: ConstraintRecord, sources: Sequence[Source], tests: Sequence[Expression]
    ) -> None:
        self.context, self.constraint, self.budget = context, context.constraint, context.budget
        self.sources = sources
        self.tests = tests
        self.conditional = [n for n, source in enumerate(sources) if source.listing.conditional]

    def renumbered(self, renumber: Callable[[Listing], Listing]) -> Handler:
        sources = [source._replace(listing=renumber(source.listing)) for source in self.sources]
        return Handler(self.context, sources, self.tests)

    def join(self, **options: Any) -> Join:
        return Join(self.context, self.sources, self.tests, **options)

    def _joins(self, *, live: bool) -> list[tuple[dict[Any, Any], Join]]:
        return [
            (self.sources[number].listing.index(0), self.join(first=number, live=live))
            for number in self.conditional
        ]

    @cached_property
    def _live(self) -> list[tuple[dict[Any, Any], Join]]:
        return self._joins(live=True)

    @cached_property
    def _full(self) -> list[tuple[dict[Any, Any], Join]]:
        return self._joins(live=False)

    def triggers(self) -> Iterable[Literal]:
        return dict.fromkeys(literal for by_literal, _ in self._live for literal in by_literal)

    def emit(self, literal: Literal, values: Assignment) -> Iterable[list[Nogood]]:
        """For each emitter that a true literal fills: the nogoods with at most one open literal."""
        for by_literal, join in self._live:
            if entries := by_literal.get(literal):
                yield join.run(entries, values)

    def nogoods_with(self, literal: Literal) -> list[Nogood]:
        return [
            nogood
            for by_literal, join in self._full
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
        return sum(join.cost for _, join in self._full)

    @cached_property
    def cost(self) -> float:
        """About how many instances `all_nogoods` tests."""
        return self.join().cost

    @property
    def size(self) -> int:
        return max((len(self.sources[n].listing.rows) for n in self.conditional), default=0)
