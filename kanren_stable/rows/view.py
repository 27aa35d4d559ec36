"""`VersionedRows` as one query sees them: with every change since the query's start undone."""

from __future__ import annotations

from operator import itemgetter
from typing import Any

from ..terms.core import Terms
from .core import Index, Rows, new_index
from .versioned import States, VersionedRows

#: After this many look-ups for each row, a query is better off with an index of its own.
LOOK_UPS_PER_ROW = 0.2


class View(Rows):
    """The rows of `versioned` as they were at the moment with some number, which a query holds.

    Nothing is copied until it is asked for. Each look-up reads the present rows, and corrects them
    by the changes since that moment.
    """

    def __init__(self, versioned: VersionedRows, number: int) -> None:
        self.versioned = versioned
        with versioned.lock:
            versioned.settle()
            kinds = set(versioned.kinds)
            self.twin_types = set(versioned.twin_types)
        super().__init__((), kinds=kinds, members=self)
        self.move_to(number)

    def move_to(self, number: int) -> None:
        """Shows the rows as of another moment. Compiled code that holds an index follows."""
        self._number = number
        #: The number of the latest change that has been seen, and the old states up to that change.
        self._changed: tuple[int, States] = 0, {}
        self._rows: list[Terms] | None = None
        self._matching = {}
        self._column_kinds = {}
        #: Whether compiled code keeps something of the present rows, and so cannot follow a move.
        self.is_pinned = False
        for index in self._indexes.values():
            index.forget()

    def still_fits(self, arity: int) -> bool:
        """Whether plans that were made for this view's types and arity suit the present rows."""
        versioned = self.versioned
        with versioned.lock:
            versioned.settle()
            is_alike = (self.kinds, self.twin_types) == (versioned.kinds, versioned.twin_types)
            return is_alike and versioned.arity in (None, arity)

    def skip_to(self, number: int) -> None:
        """As `move_to`, where no row has changed in between, so that all the caches stay valid."""
        self._number, self._changed = number, (0, {})

    def changes(self) -> States:
        """How each row that has since changed stood at the start. The caller holds the lock."""
        versioned = self.versioned
        versioned.settle()
        if versioned.changed_at > max(self._number, self._changed[0]):
            self._changed = versioned.changed_at, versioned.changes_since(self._number)
        return self._changed[1]

    def _as_of_start(self, live: Any, belongs: Any = None) -> list[Terms]:
        """Corrects `live`, the present rows for which `belongs` holds, to those of the start."""
        then = self.changes()
        if not then:
            return list(live)
        old = [row for row in then.values() if row is not None and (not belongs or belongs(row))]
        return [row for row in live if row not in then] + old

    def all_rows(self) -> list[Terms]:
        if self._rows is None:
            with self.versioned.lock:
                self._rows = self._as_of_start(self.versioned.rows)
        return self._rows

    @property
    def rows(self) -> list[Terms]:
        """Code that has been compiled on this list will not follow `move_to`."""
        self.is_pinned = True
        return self.all_rows()

    @rows.setter
    def rows(self, rows: list[Terms]) -> None:
        self._rows = rows

    def pin(self) -> None:
        self.is_pinned = True

    def matching(self, args: Terms, start: int) -> Rows:
        self.pin()
        return super().matching(args, start)

    def __contains__(self, row: Terms) -> bool:
        with self.versioned.lock:
            then = self.changes()
            return then[row] is not None if then and row in then else row in self.versioned.rows

    def estimate(self) -> float:
        return len(self.versioned.rows)

    def is_filled(self) -> bool:
        return False

    def distinct(self, column: int) -> float:
        return max(1, len(self.versioned.index((column,)))) if self.versioned.rows else 1

    def index(self, *columns: int) -> Index:
        if columns not in self._indexes:
            self._indexes[columns] = _LookUpCache(self, columns)
        return self._indexes[columns]

    def look_up(self, columns: tuple[int, ...], key: Any) -> tuple[list[Terms], int]:
        """The rows with this key, and how many changed rows had to be gone through to find them."""
        index = self.versioned.index(columns)
        with self.versioned.lock:
            changed = len(self.changes())
            live = index.get(key, ())
            return self._as_of_start(live, lambda row: itemgetter(*columns)(row) == key), changed


class _LookUpCache:
    """Serves as a view's index, and remembers what each look-up has found.

    At first `get` asks the shared index, under its lock. Once that has cost about as much as
    building an index for this query alone, `get` is replaced by the `get` of such an index.
    """

    def __init__(self, view: View, columns: tuple[int, ...]) -> None:
        self._view = view
        self._columns = columns
        self.forget()

    def forget(self) -> None:
        self._found: dict[Any, list[Terms]] = {}
        #: How many more look-ups the shared index is to serve.
        self._left = 100 + LOOK_UPS_PER_ROW * self._view.estimate()
        self.get: Any = self._get

    def _get(self, key: Any, default: Any) -> Any:
        self._left -= 1
        if self._left < 0:
            self.get = new_index(self._columns, self._view.all_rows()).get
        rows = self._found.get(key)
        if rows is None:
            rows, changed = self._view.look_up(self._columns, key)
            self._found[key] = rows
            self._left -= changed * LOOK_UPS_PER_ROW
        return rows
