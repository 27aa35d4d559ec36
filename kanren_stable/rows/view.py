"""A store as one query sees it: with every change since the query's start undone."""

from __future__ import annotations

from collections import defaultdict
from operator import itemgetter
from typing import Any

from ..terms.core import Terms
from .indexed import Index, Rows, file_rows
from .versioned import States, Store

#: After this many look-ups for each row, a query is better off with an index of its own.
LOOK_UPS_PER_ROW = 0.2


class View(Rows):
    """Nothing is copied until it is asked for."""

    def __init__(self, store: Store, number: int) -> None:
        self.store, self.general, self.growing = store, [], False
        with store.lock:
            store.settle()
            self.kinds, self.twin_types = set(store.kinds), set(store.twin_types)
        self.members = self
        self._indexes = {}
        self._distinct = {}
        self.move_to(number)

    def move_to(self, number: int) -> None:
        """See the store as of another moment. Compiled code that holds an index of this follows."""
        self._number = number
        #: The rows that have changed since, as of some change to the store.
        self._then: tuple[int, States] = 0, {}
        self._rows: list[Terms] | None = None
        self._views = {}
        vars(self).pop("_column_kinds", None)
        self.is_copied = False
        for index in self._indexes.values():
            index.forget()

    def still_fits(self, arity: int) -> bool:
        """Whether what was planned for its kinds of value is right for the store's."""
        store = self.store
        with store.lock:
            store.settle()
            is_alike = (self.kinds, self.twin_types) == (store.kinds, store.twin_types)
            return is_alike and store.arity in (None, arity)

    def skip_to(self, number: int) -> None:
        """The same, where the store has not changed in between."""
        self._number, self._then = number, (0, {})

    def changes(self) -> States:
        """For each row that has changed since the start, how it stood then. It needs the lock."""
        store = self.store
        store.settle()
        if store.changed_at > max(self._number, self._then[0]):
            self._then = store.changed_at, store.changes_since(self._number)
        return self._then[1]

    def _as_of_start(self, live: Any, belongs: Any = None) -> list[Terms]:
        then = self.changes()
        if not then:
            return list(live)
        old = [row for row in then.values() if row is not None and (not belongs or belongs(row))]
        return [row for row in live if row not in then] + old

    def all_rows(self) -> list[Terms]:
        if self._rows is None:
            with self.store.lock:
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
        with self.store.lock:
            then = self.changes()
            return then[row] is not None if then and row in then else row in self.store.rows

    def estimate(self) -> float:
        return len(self.store.rows)

    def is_filled(self) -> bool:
        return False

    def distinct(self, column: int) -> float:
        return max(1, len(self.store.index((column,)))) if self.store.rows else 1

    def index(self, *columns: int) -> Index:
        if columns not in self._indexes:
            self._indexes[columns] = _Index(self, columns)
        return self._indexes[columns]

    def look_up(self, columns: tuple[int, ...], key: Any) -> tuple[list[Terms], int]:
        """The rows, and how many changed rows had to be gone through for them."""
        index = self.store.index(columns)
        with self.store.lock:
            changed = len(self.changes())
            live = index.get(key, ())
            return self._as_of_start(live, lambda row: itemgetter(*columns)(row) == key), changed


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
            rows, changed = self._view.look_up(self._columns, key)
            self._found[key] = rows
            self._left -= changed * LOOK_UPS_PER_ROW
        return rows
