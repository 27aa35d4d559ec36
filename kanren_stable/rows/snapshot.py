"""The facts of every `Relation` as one query sees them."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from operator import is_
from typing import Any, TypeAlias

from unification.core import unground_lvars

from ..host.reading import facts_of
from .indexed import Rows, load_rows
from .mirror import Mirrored, count_changes, mirror
from .relation import FactsBase
from .versioned import Moment, Store
from .view import View

#: A plain `Relation` with this many facts gets a store once a second query uses it.
LARGE_RELATION = 100

#: Says whether a table is as it was. It is given the table, so that it need not keep that alive.
IsSame: TypeAlias = Callable[[Any], bool]

_used: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


def _store_of(relation: Any) -> Store | None:
    if isinstance(relation, FactsBase):
        return relation.store
    facts = facts_of(relation)
    return facts.store if type(facts) is Mirrored else None


def _is_as_of(store: Store, number: int) -> IsSame:
    own: Any = weakref.ref(store)
    return lambda table: own() and _store_of(table) is own() and own().changed_at <= number


def _is_as_now(relation: Any) -> IsSame:
    """A large set that does not count its changes would take too long to compare for each query."""
    if store := _store_of(relation):
        return _is_as_of(store, store.changed_at)
    facts = facts_of(relation)
    if type(facts) is Mirrored:
        own: Any = weakref.ref(facts)
        changes = facts.changes
        return lambda table: facts_of(table) is own() and own().changes == changes
    if len(facts) >= LARGE_RELATION:
        return lambda table: False
    copy = list(facts)
    return lambda table: len(now := list(facts_of(table))) == len(copy) and all(map(is_, now, copy))


class Snapshot:
    """A relation with a store is seen as of a moment, and any other as of when it is first met.

    The query holds that moment. This has only its number, and so keeps no old rows alive.
    """

    def __init__(self, moment: Moment) -> None:
        self._number = moment.number
        self._stores: dict[Any, Store] = {}
        self._copies: dict[Any, tuple[list[Any], IsSame]] = {}
        self._rows: dict[Any, dict[int, Rows]] = {}
        #: For all that users' own code has read: a test of whether it is still the same.
        self._read_elsewhere: dict[weakref.ref[Any], IsSame] = {}

    def meet(self, relation: Any) -> None:
        if relation in self._rows:
            return
        if _store_of(relation) is None and len(facts_of(relation)) >= LARGE_RELATION:
            uses = _used[relation] = _used.get(relation, 0) + 1
            if uses > 1 and uses & (uses - 1) == 0:  # If it cannot be done, try ever less often.
                mirror(relation)
        if store := _store_of(relation):
            self._stores[relation] = store
        else:
            is_same = _is_as_now(relation)  # First, in case another thread changes it meanwhile.
            self._copies[relation] = list(facts_of(relation)), is_same
        self._rows[relation] = {}

    def rows(self, source: Any, arity: int) -> Rows:
        if isinstance(source, Rows):
            return source
        self.meet(source)
        known = self._rows[source]
        if arity not in known:
            if source in self._copies:
                facts = self._copies[source][0]
                if not {arity}.issuperset(map(len, facts)):
                    facts = [fact for fact in facts if len(fact) == arity]
                known[arity] = load_rows(facts, distinct=True)
            else:
                view = View(self._stores[source], self._number)
                known[arity] = view if view.store.arity in (None, arity) else Rows([])
        return known[arity]

    def with_variables(self, relation: Any, arity: int) -> list[Any]:
        if not self.rows(relation, arity).general:
            return []
        facts = self._copies[relation][0]
        return [fact for fact in facts if len(fact) == arity and unground_lvars(fact, {})]

    def note_read(self, relation: Any) -> None:
        """Hear that a user's code reads a table as it is now."""
        if weakref.ref(relation) not in self._read_elsewhere:
            if _store_of(relation) is None and len(facts_of(relation)) >= LARGE_RELATION:
                count_changes(relation)
            self.note(relation, _is_as_now(relation))

    def note(self, source: Any, is_same: IsSame) -> None:
        self._read_elsewhere.setdefault(weakref.ref(source), is_same)

    def note_reads_of(self, inner: Snapshot) -> None:
        """Hear that a user's code has run a query with that snapshot."""
        for source, is_same in inner._tests():
            self.note(source, is_same)
        for relation, store in inner._stores.items():
            self.note(relation, _is_as_of(store, inner._number))

    def _tests(self) -> list[tuple[Any, IsSame]]:
        """For all that it cannot follow a change of. A table that is gone cannot change."""
        tests = [(relation, is_same) for relation, (_, is_same) in self._copies.items()]
        for key, is_same in self._read_elsewhere.copy().items():
            if (source := key()) is None:
                self._read_elsewhere.pop(key, None)
            else:
                tests.append((source, is_same))
        return tests

    def __len__(self) -> int:
        return len(self._rows)

    def forget_after(self, count: int) -> None:
        """Keep only the first relations that were met."""
        while len(self._rows) > count:
            relation, _ = self._rows.popitem()
            self._stores.pop(relation, None)
            self._copies.pop(relation, None)

    def move_to(self, moment: Moment) -> tuple[set[Any], bool] | None:
        """Go on to another query's start. Returns the relations that have changed, and whether code
        that was compiled on them still serves. None if this snapshot cannot follow.
        """
        if not all(is_same(source) for source, is_same in self._tests()):
            return None
        earlier, self._number = min(self._number, moment.number), moment.number
        changed, serves = set(), True
        for relation, store in self._stores.items():
            if _store_of(relation) is not store:
                return None
            has_changed = store.changed_at > earlier
            for arity, rows in self._rows[relation].items():
                if not isinstance(rows, View):
                    continue  # The store's rows have another length, and always will.
                if not has_changed:
                    rows.skip_to(moment.number)
                elif rows.still_fits(arity):
                    changed.add(relation)
                    serves &= not rows.is_copied
                    rows.move_to(moment.number)
                else:
                    return None
        return changed, serves
