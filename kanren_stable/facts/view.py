"""A store as one query sees it: with every change since the query's start undone."""

from __future__ import annotations

from collections import defaultdict
from operator import itemgetter
from typing import Any

from ..terms.core import Terms
from ..terms.rows import Index, Rows, file_rows
from .changes import LOCK, Change, Store, now

#: After this many look-ups for each row, a query is better off with an index of its own.
LOOK_UPS_PER_ROW = 0.2


class View(Rows):
    """Nothing is copied until it is asked for."""

    def __init__(self, store: Store, start: Change) -> None:
        self.store, self.general, self.growing = store, [], False
        self.kinds, self.threatens = set(store.kinds), set(store.threatens)
        self.members = self
        self._indexes = {}
        self._distinct = {}
        self.move_to(start)

    def move_to(self, start: Change) -> None:
        """See the store as of a later time. Compiled code that holds an index of this follows."""
        self._seen = start
        #: For each row that has changed since the start, the row as it was then, or None.
        self._then: dict[Terms, Terms | None] = {}
        self._rows: list[Terms] | None = None
        self._views = {}
        self.is_copied = False
        for index in self._indexes.values():
            index.forget()

    def skip_to(self, start: Change) -> None:
        """Let go of the changes up to `start`, of which none was to this store."""
        if self._seen.number < start.number:
            self._seen = start

    def _changed(self) -> dict[Terms, Terms | None]:
        if self._seen.next is not None:
            last = now()
            for change in self._seen.until(last):
                if change.store is self.store:
                    self._then.setdefault(change.row, None if change.added else change.row)
            self._seen = last
        return self._then

    def _as_of_start(self, live: Any, belongs: Any = None) -> list[Terms]:
        then = self._changed()
        if not then:
            return list(live)
        old = [row for row in then.values() if row is not None and (not belongs or belongs(row))]
        return [row for row in live if row not in then] + old

    def all_rows(self) -> list[Terms]:
        if self._rows is None:
            with LOCK:
                self._rows = self._as_of_start(self.store.rows)
        return self._rows

    @property
    def rows(self) -> list[Terms]:
        """Code that has been compiled on this list will not follow `move_to`."""
        self.is_copied = True
        return self.all_rows()

    def pin(self) -> None:
        self.is_copied = True

    def matching(self, args: Terms, start: int) -> Rows:
        self.pin()
        return super().matching(args, start)

    def __contains__(self, row: Terms) -> bool:
        with LOCK:
            then = self._changed()
            return then[row] is not None if then and row in then else row in self.store.rows

    def estimate(self) -> float:
        return len(self.store.rows)

    def is_filled(self) -> bool:
        return False

    def distinct(self, column: int) -> float:
        with LOCK:
            store = self.store
            return max(1, len(store.index((column,)))) if store.rows else 1

    def index(self, *columns: int) -> Index:
        if columns not in self._indexes:
            self._indexes[columns] = _Index(self, columns)
        return self._indexes[columns]

    def look_up(self, columns: tuple[int, ...], key: Any) -> list[Terms]:
        with LOCK:
            live = self.store.index(columns).get(key, ())
            return self._as_of_start(live, lambda row: {itemgetter(*columns)(row)} == {key})


class _Index:
    def __init__(self, view: View, columns: tuple[int, ...]) -> None:
        self._view, self._columns = view, columns
        self.forget()

    def forget(self) -> None:
        self._found: dict[Any, list[Terms]] = {}
        self._left = 100 + LOOK_UPS_PER_ROW * self._view.estimate()
        self.get: Any = self._get

    def _get(self, key: Any, default: Any) -> Any:
        self._left -= 1
        if self._left < 0:
            self.get = file_rows(
                defaultdict(list), itemgetter(*self._columns), self._view.all_rows()
            ).get
        rows = self._found.get(key)
        if rows is None:
            rows = self._found[key] = self._view.look_up(self._columns, key)
        return rows
