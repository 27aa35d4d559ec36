"""What an emitter can emit: rows of values, each with the literal on which it holds."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..common.literals import FALSE, Literal
from ..host.locks import cached_property
from ..language.constraints import Emitter
from ..rows.indexed import Rows
from ..terms.core import Ref

#: A literal, followed by a value for each of the emitter's variables.
Entry: TypeAlias = tuple[Any, ...]


class Listing(Rows):
    """Its rows are entries. A `growing` one changes as a proof does."""

    @property
    def only_grows(self) -> bool:  # type: ignore[override]
        return not self.growing

    @cached_property
    def conditional(self) -> bool:
        return self.growing or any(map(itemgetter(0), self.rows))

    def pop(self) -> None:
        entry = self.rows.pop()
        for columns, index in self._indexes.items():
            index[itemgetter(*columns)(entry)].pop()

    def where(self, holds: Callable[[Literal], object]) -> Listing:
        if not self.conditional:
            return self
        return Listing([entry for entry in self.rows if holds(entry[0])])

    def renumbered(self, literal_of: Callable[[Literal], Literal]) -> Listing:
        """The same rows under the search's literals, less those that cannot hold."""
        if not self.conditional:
            return self
        literals = map(literal_of, map(itemgetter(0), self.rows))
        return Listing([(new,) + old[1:] for new, old in zip(literals, self.rows) if new != FALSE])


class Source(NamedTuple):
    """An emitter within a handler: `refs` names the columns of `listing` from 1 on."""

    emitter: Emitter | None
    refs: tuple[Ref, ...]
    listing: Listing
