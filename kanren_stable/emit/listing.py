"""What an emitter can emit: rows of values, each with the literal on which it holds."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..language.constraints import Emitter
from ..literals import FALSE, Literal
from ..terms.core import Ref
from ..terms.values import WRAPPED

#: A literal, followed by a value for each of the emitter's variables.
Entry: TypeAlias = tuple[Any, ...]
Index: TypeAlias = dict[Any, list[Entry]]


class Listing:
    """Entries with indexes made on demand. A `growing` one changes as a proof does."""

    def __init__(self, entries: Iterable[Entry], *, growing: bool = False) -> None:
        self.entries = list(entries)
        self.growing = growing
        self._indexes: dict[tuple[int, ...], Index] = {}
        self._distinct: dict[int, int] = {}

    @cached_property
    def conditional(self) -> bool:
        return self.growing or any(map(itemgetter(0), self.entries))

    @cached_property
    def native(self) -> bool:
        """Whether every value is its own Python value."""
        return not self.growing and WRAPPED.isdisjoint(map(type, chain.from_iterable(self.entries)))

    def distinct(self, column: int) -> int:
        if column not in self._distinct:
            self._distinct[column] = len(set(map(itemgetter(column), self.entries)))
        return self._distinct[column]

    def index(self, *columns: int) -> Index:
        """The entries by the value of one column, or the tuple of several. The literal is 0."""
        if columns not in self._indexes:
            self._indexes[columns] = self.grouped(itemgetter(*columns))
        return self._indexes[columns]

    def grouped(self, key: Callable[[Entry], Any]) -> Index:
        index: Index = {}
        for entry in self.entries:
            index.setdefault(key(entry), []).append(entry)
        return index

    def push(self, entry: Entry) -> None:
        self.entries.append(entry)
        for columns, index in self._indexes.items():
            index.setdefault(itemgetter(*columns)(entry), []).append(entry)

    def pop(self) -> None:
        entry = self.entries.pop()
        for columns, index in self._indexes.items():
            index[itemgetter(*columns)(entry)].pop()

    def where(self, holds: Callable[[Literal], object]) -> Listing:
        if not self.conditional:
            return self
        return Listing([entry for entry in self.entries if holds(entry[0])])

    def renumbered(self, literal_of: Callable[[Literal], Literal]) -> Listing:
        """The same rows under the search's literals, less those that cannot hold."""
        if not self.conditional:
            return self
        entries = ((literal_of(entry[0]), *entry[1:]) for entry in self.entries)
        return Listing(entry for entry in entries if entry[0] != FALSE)


class Source(NamedTuple):
    """An emitter within a handler: `refs` names the columns of `listing` from 1 on."""

    emitter: Emitter | None
    refs: tuple[Ref, ...]
    listing: Listing
