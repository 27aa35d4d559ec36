"""What an emitter can emit: rows of values, each with the literal on which it holds."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..common.literals import FALSE, TRUE, Literal
from ..host.locks import cached_property
from ..language.trees.constraints import Emitter
from ..rows.core import Index, Rows
from ..terms.core import Ref

#: A literal, followed by a value for each of the emitter's variables.
Entry: TypeAlias = tuple[Any, ...]


class Listing(Rows):
    """Its rows are entries. An entry that holds in every model has the literal `TRUE`."""

    @cached_property
    def conditional(self) -> bool:
        """Whether some entry may depend on the model."""
        return self.growing or any(map(itemgetter(0), self.rows))

    def unconditional(self) -> Listing:
        """The same values, as if each entry held in every model."""
        return Listing([(TRUE, *entry[1:]) for entry in self.rows])

    def where(self, holds: Callable[[Literal], object]) -> Listing:
        """The entries whose literals hold."""
        if not self.conditional:
            return self
        return Listing([entry for entry in self.rows if holds(entry[0])])

    def renumbered(self, literal_of: Callable[[Literal], Literal]) -> Listing:
        """The same rows under the search's literals, less those that cannot hold."""
        if not self.conditional:
            return self
        literals = map(literal_of, map(itemgetter(0), self.rows))
        return Listing([(new,) + old[1:] for new, old in zip(literals, self.rows) if new != FALSE])


class ProofListing(Listing):
    """The entries of the current proof under `run_partial`. It grows and shrinks as a stack."""

    only_grows = False

    def __init__(self) -> None:
        super().__init__((), growing=True)
        #: The indexes that have been handed out, which `pop` must keep up to date.
        self._in_use: dict[tuple[int, ...], Index] = {}

    def index(self, *columns: int) -> Index:
        if columns not in self._in_use:
            self._in_use[columns] = super().index(*columns)
        return self._in_use[columns]

    def pop(self) -> None:
        """Take back the newest entry, which is also the last under its key in each index."""
        entry = self.rows.pop()
        for columns, index in self._in_use.items():
            index[itemgetter(*columns)(entry)].pop()


class Source(NamedTuple):
    """An emitter's rows in a handler. `refs` names the columns of `listing` after the literal."""

    #: None for rows that are no emitter's instances, such as the solutions of an equation.
    emitter: Emitter | None
    refs: tuple[Ref, ...]
    listing: Listing
