"""The facts of every `Relation` as one query sees them."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import Any

from unification.core import unground_lvars

from ..host.reading import facts_of
from ..terms.rows import Rows, load_rows
from .mirror import Mirrored, mirror
from .relation import FactsBase
from .store import Moment, Store
from .view import View

#: A plain `Relation` with this many facts gets a store once a second query uses it.
LARGE_RELATION = 100

_used: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


def _store_of(relation: Any) -> Store | None:
    if isinstance(relation, FactsBase):
        return relation.store
    facts = facts_of(relation)
    return facts.store if type(facts) is Mirrored else None


def _copy_of(relation: Any) -> tuple[list[Any], Callable[[], bool]]:
    """A plain relation's facts, and a test of whether it still has just those."""
    facts = facts_of(relation)
    if type(facts) is not Mirrored:
        copy = list(facts)
        return copy, lambda: list(facts_of(relation)) == copy and not _is_worth_a_mirror(relation)
    with facts.lock:
        changes = facts.changes
        return list(facts), lambda: facts_of(relation) is facts and facts.changes == changes


def _is_worth_a_mirror(relation: Any) -> bool:
    """Going through all its facts for each query would cost more than starting once again."""
    return len(facts_of(relation)) >= LARGE_RELATION and _used.get(relation, 2) < 2


def _is_as_of(relation: Any, store: Store, number: int) -> Callable[[], bool]:
    return lambda: _store_of(relation) is store and store.changed_at <= number


class Snapshot:
    """A relation with a store is seen as of a moment, and any other as of when it is first met.

    The query holds that moment. This has only its number, and so keeps no old rows alive.
    """

    def __init__(self, moment: Moment) -> None:
        self._number = moment.number
        self._stores: dict[Any, Store] = {}
        self._copies: dict[Any, tuple[list[Any], Callable[[], bool]]] = {}
        self._rows: dict[Any, dict[int, Rows]] = {}
        #: For all that users' own code has read: a test of whether it is still the same.
        self.read_elsewhere: dict[Any, Callable[[], bool]] = {}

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
            self._copies[relation] = _copy_of(relation)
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
        if relation not in self.read_elsewhere:
            store = _store_of(relation)
            is_same = (
                _is_as_of(relation, store, store.changed_at) if store else _copy_of(relation)[1]
            )
            self.read_elsewhere[relation] = is_same

    def all_read(self) -> dict[Any, Callable[[], bool]]:
        """As `read_elsewhere`, with the tables that the query itself has used."""
        stored = {key: _is_as_of(key, store, self._number) for key, store in self._stores.items()}
        copied = {relation: is_same for relation, (_, is_same) in self._copies.items()}
        return stored | copied | self.read_elsewhere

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
        tests = [*self.read_elsewhere.values(), *(test for _, test in self._copies.values())]
        if not all(is_same() for is_same in tests):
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
