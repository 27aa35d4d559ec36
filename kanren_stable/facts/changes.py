"""Rows that can change, with their indexes, and the log that lets a query see them as they were.

Every change to any store is appended to one linked list. A query holds the entry that was last
when it started, and undoes in its own view whatever follows. An entry that no query holds is freed,
so a change costs O(1), and so does the start of a query.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from ..terms.core import Terms
from ..terms.likeness import PLAIN, threatened_by

#: Held for each change, and for each look at a store.
LOCK = threading.RLock()


class Change:
    __slots__ = ("added", "next", "number", "row", "store")

    def __init__(self, number: int, store: Any, row: Terms, added: bool) -> None:
        self.number, self.store, self.row, self.added = number, store, row, added
        self.next: Change | None = None

    def until(self, last: Change) -> Iterator[Change]:
        """The changes after this one, up to `last`."""
        change = self
        while change is not last and change.next is not None:
            change = change.next
            yield change


_latest = Change(0, None, (), False)


def now() -> Change:
    return _latest


class Store:
    """Ground rows of one length, each as terms and with the values that it was given as."""

    def __init__(self) -> None:
        self.rows: dict[Terms, tuple[Any, ...]] = {}
        self.indexes: dict[tuple[int, ...], dict[Any, dict[Terms, None]]] = {}
        #: These two take in every row that there has been.
        self.kinds: set[type] = set()
        self.threatens: set[type] = set()

    def index(self, columns: tuple[int, ...]) -> dict[Any, dict[Terms, None]]:
        if columns not in self.indexes:
            index: dict[Any, dict[Terms, None]] = {}
            for key, row in zip(map(itemgetter(*columns), self.rows), self.rows):
                index.setdefault(key, {})[row] = None
            self.indexes[columns] = index
        return self.indexes[columns]

    def fill(self, rows: dict[Terms, tuple[Any, ...]]) -> None:
        """Give a new store its first rows, which no query can have missed."""
        self.rows = rows
        self._note([term for row in rows for term in row])

    def _note(self, terms: Any) -> None:
        kinds = set(map(type, terms))
        self.kinds |= kinds
        if not kinds <= PLAIN:
            self.threatens |= threatened_by(terms)

    def add(self, row: Terms, values: tuple[Any, ...]) -> None:
        with LOCK:
            if row not in self.rows:
                self._log(row, True)
                self._note(row)
                indexes, self.indexes = self.indexes, {}  # If this is interrupted, they are lost.
                self.rows[row] = values
                for columns, index in indexes.items():
                    index.setdefault(itemgetter(*columns)(row), {})[row] = None
                self.indexes = indexes

    def discard(self, row: Terms, stored: Any) -> bool:
        """`stored` gives the terms of the values that are kept, which may be twins of `row`."""
        with LOCK:
            if row not in self.rows:
                return False
            self._log(stored(self.rows[row]), False)
            indexes, self.indexes = self.indexes, {}
            del self.rows[row]
            for columns, index in indexes.items():
                key = itemgetter(*columns)(row)
                del index[key][row]
                if not index[key]:
                    del index[key]
            self.indexes = indexes
            return True

    def _log(self, row: Terms, added: bool) -> None:
        global _latest
        change = _latest.next = Change(_latest.number + 1, self, row, added)
        _latest = change
