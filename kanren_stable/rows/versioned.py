"""Rows that can change, with their indexes, and what a query needs to see them as they were.

One clock numbers the changes to all relations. A query holds the `Moment` at which it started. The
old state of a row is kept for as long as some moment before its change is held, and no longer.
Each relation's rows have their own lock, so one relation never waits for another.
"""

from __future__ import annotations

import weakref
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..common.limits import watched
from ..host.locks import new_lock
from ..terms.core import Terms
from ..terms.equals import kinds_of
from ..terms.likeness import PLAIN, exact, twin_types_of

#: For some rows: the row as it is stored, which may be a twin of its key, or None if it is absent.
States: TypeAlias = dict[Terms, Terms | None]
#: Rows by key. Each group is a dict, so that it keeps its order and a row can be removed from it.
RemovableIndex: TypeAlias = dict[Any, dict[Terms, None]]

_clock = 0
_clock_lock = new_lock()
#: The number of each moment that is held.
_held: dict[weakref.ref[Moment], int] = {}


class Moment:
    """A point in time. While this lives, all `VersionedRows` can be seen as they were then."""

    def __init__(self) -> None:
        with _clock_lock:
            self.number = _held[weakref.ref(self, _held.pop)] = _clock


def as_present(rows: list[Terms]) -> dict[Terms, Terms]:
    """Each row as its own state. Of some rows that are equal, the first is kept."""
    states = dict(zip(rows, rows))
    return states if len(states) == len(rows) else dict(zip(states, states))


class _Past(NamedTuple):
    """How some rows stood before a run of changes, of which the last had this `number`."""

    number: int
    before: States


class VersionedRows:
    """Ground rows of one length, which can be added and removed.

    A change is first decided on in one step, and then carried out by `settle`. After `settle`,
    `rows`, `kinds` and every index agree. So whoever reads them holds `lock`, and first calls that.
    """

    def __init__(self, rows: list[Terms]) -> None:
        self.lock = new_lock()
        #: Each row is its own value, so that looking up a twin finds the row as it is stored.
        self.rows = as_present(rows)
        #: The length of every row, once there has been one.
        self.arity = next(map(len, self.rows), None)
        self.size = len(self.rows)
        #: The number of its last change.
        self.changed_at = 0
        #: `kinds` and `twin_types` are as in `Rows`, but also cover rows that have been removed.
        self.kinds: set[type] = set()
        self.twin_types: set[type] = set()
        self._indexes: dict[tuple[int, ...], RemovableIndex] = {}
        self._past: list[_Past] = []
        #: The length of `_past` at which it is next pruned.
        self._prune_at = 0
        #: A change that has been decided on, and may be only partly made.
        self._pending: tuple[_Past, Mapping[Terms, Terms | None]] | None = None
        self._note_kinds(self.rows)

    def change(self, after: Mapping[Terms, Terms | None]) -> bool:
        """Add or remove some rows, all at once. Returns whether anything has changed."""
        global _clock
        with self.lock:
            self.settle()
            rows = self.rows
            # Only rows that are present and to be removed, or absent and to be added, change.
            before = {
                row: rows.get(row) for row, new in after.items() if (row in rows) == (new is None)
            }
            if before:
                size = self.size + sum(1 if old is None else -1 for old in before.values())
                with _clock_lock:
                    past = _Past(_clock + 1, before)
                    # With no call among these, neither Ctrl-C nor a fork can come between them.
                    self._pending, self.size = (past, after), size
                    self.changed_at = _clock = past.number
                self.settle()
            return bool(before)

    def settle(self) -> None:
        """Finish the pending change. After Ctrl-C or a fork, the next user does it over again."""
        if self._pending is None:
            return
        past, after = self._pending
        if not self._past or self._past[-1] is not past:
            self._past.append(past)
        # This runs for each fact that is added. Each of its steps can safely be done twice.
        added = [row for row in past.before if after[row] is not None]
        self._note_kinds(added)
        if added:
            self.arity = len(added[0])
        for columns, index in list(self._indexes.items()):
            _refile(index, itemgetter(*columns), past.before, after.__getitem__)
        self.rows.update(zip(added, added))
        if len(added) < len(past.before):
            for row in past.before.keys() - added:
                self.rows.pop(row, None)
        self._pending = None
        if not _held or len(self._past) >= self._prune_at:
            self._prune()

    def _note_kinds(self, rows: Iterable[Terms]) -> None:
        terms = list(chain.from_iterable(rows))
        kinds = kinds_of(terms)
        self.kinds |= kinds
        if not kinds <= PLAIN:
            self.twin_types |= twin_types_of(terms)

    def _prune(self) -> None:
        """Join the runs of changes between which no moment is held, and drop those before all."""
        with _clock_lock:
            moments = sorted(_held.copy().values())
        kept: list[_Past] = []
        # For each run that was joined to an earlier one: the position of that, and the run's rows.
        joined: list[tuple[int, States]] = []
        for past in self._past:
            earlier = bisect_left(moments, past.number)  # How many moments lie before this run.
            if kept and earlier == bisect_left(moments, kept[-1].number):
                for row, state in past.before.items():
                    kept[-1].before.setdefault(row, state)
                kept[-1] = _Past(past.number, kept[-1].before)
                joined.append((len(kept) - 1, past.before))
            elif earlier:
                kept.append(past)
        self._past, self._prune_at = kept, 2 * len(kept) + 2
        for position, rows in joined:
            self._forget_restored(kept[position].before, rows, kept[position + 1 :])

    def _forget_restored(self, before: States, rows: Iterable[Terms], later: list[_Past]) -> None:
        """Removes from `before` those `rows` that are back as they were, and have stayed so."""
        for row in rows:
            if row in before and not any(row in past.before for past in later):
                then, now = before[row], self.rows.get(row)
                if then == now and exact(then or ()) == exact(now or ()):
                    del before[row]

    def changes_since(self, number: int) -> States:
        """How each row that has changed stood at a moment that is still held."""
        then: States = {}
        for past in reversed(self._past):
            if past.number <= number:
                break
            then.update(past.before)
        return then

    def index(self, columns: tuple[int, ...]) -> RemovableIndex:
        """The rows by these columns. The caller must not hold the lock.

        A new index is built without the lock, so that other threads may go on changing the rows.
        Their changes are filed at the end.
        """
        if columns not in self._indexes:
            with self.lock:
                self.settle()
                start, rows = Moment(), list(self.rows)
            key = itemgetter(*columns)
            index: RemovableIndex = {}
            for row in watched(rows):
                index.setdefault(key(row), {})[row] = None
            with self.lock:
                self.settle()
                _refile(index, key, self.changes_since(start.number), self.rows.get)
                self._indexes.setdefault(columns, index)
        return self._indexes[columns]


def _refile(
    index: RemovableIndex,
    key: Callable[[Terms], Any],
    rows: Iterable[Terms],
    state: Callable[[Terms], Terms | None],
) -> None:
    """Bring these rows up to date in an index, whether or not they are in it."""
    for row in rows:
        group = index.setdefault(key(row), {})
        group.pop(row, None)
        if (stored := state(row)) is not None:
            group[stored] = None
        elif not group:
            del index[key(row)]
