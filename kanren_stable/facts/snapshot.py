"""The facts of every `Relation` as one query sees them."""

from __future__ import annotations

import sys
import weakref
from collections.abc import Callable
from typing import Any

from unification.core import unground_lvars

from ..errors import DefinitionError
from ..terms.rows import Rows, load_rows
from .changes import LOCK, Change, Store, now
from .relation import FactsBase, terms_of
from .view import View

#: A plain `Relation` with this many facts gets a store once a second query uses it.
LARGE_RELATION = 100

_used: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


class _Mirrored(set[Any]):
    """Stands in for the set of a plain `Relation`'s facts, and keeps a store up to date with it.

    After any change but that of one ground row of the usual length, `store` is None.
    """

    store: Store | None = None
    arity = 0

    def _mirror(self, fact: Any, change: Callable[[Store, Any], object]) -> None:
        store, self.store = self.store, None
        if store is not None and type(fact) is tuple and len(fact) == self.arity:
            try:
                change(store, terms_of(fact))
            except DefinitionError:
                return
            self.store = store

    def add(self, fact: Any) -> None:
        with LOCK:
            super().add(fact)
            self._mirror(fact, lambda store, row: store.add(row, fact))

    def discard(self, fact: Any) -> None:
        with LOCK:
            super().discard(fact)
            self._mirror(fact, lambda store, row: store.discard(row, terms_of))

    def remove(self, fact: Any) -> None:
        if fact not in self:
            raise KeyError(fact)
        self.discard(fact)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return set, (list(self),)

    def __repr__(self) -> str:
        return repr(set(self))


def _dropping_store(name: str) -> Callable[..., Any]:
    def change(self: _Mirrored, *args: Any) -> Any:
        self.store = None
        return getattr(set, name)(self, *args)

    return change


for _name in ("clear", "pop", "update", "__ior__", "__iand__", "__isub__", "__ixor__"):
    setattr(_Mirrored, _name, _dropping_store(_name))
for _name in ("difference", "intersection", "symmetric_difference"):
    setattr(_Mirrored, f"{_name}_update", _dropping_store(f"{_name}_update"))


def _mirror(relation: Any) -> None:
    """Give a plain relation a store, unless someone else holds its set and could change that."""
    own = vars(relation)
    if type(own.get("facts")) not in (set, _Mirrored) or sys.getrefcount(own["facts"]) > 2:
        return
    facts = _Mirrored(own["facts"])
    lengths = set(map(len, facts))
    try:
        rows = {terms_of(fact): fact for fact in facts}
    except DefinitionError:  # It has a variable.
        return
    if len(lengths) == 1:
        facts.store, facts.arity = Store(), lengths.pop()
        facts.store.fill(rows)
        own["facts"] = facts


def _store_of(relation: Any) -> tuple[Store | None, int | None]:
    if isinstance(relation, FactsBase):
        return relation.store, relation.arity
    facts = relation.facts
    return (facts.store, facts.arity) if type(facts) is _Mirrored else (None, None)


class Snapshot:
    """A relation with a store is seen as of `start`, and any other as of when it is first met."""

    def __init__(self) -> None:
        with LOCK:
            self.start = now()
        self._stores: dict[Any, Store] = {}
        self._copies: dict[Any, list[Any]] = {}
        self._rows: dict[tuple[Any, int], Rows] = {}

    def meet(self, relation: Any) -> None:
        if relation in self._stores or relation in self._copies:
            return
        with LOCK:
            if _store_of(relation)[0] is None and len(relation.facts) >= LARGE_RELATION:
                uses = _used[relation] = _used.get(relation, 0) + 1
                if (
                    uses > 1 and uses & (uses - 1) == 0
                ):  # If it cannot be done, try ever less often.
                    _mirror(relation)
            store = _store_of(relation)[0]
            if store is None:
                self._copies[relation] = list(relation.facts)
            else:
                self._stores[relation] = store

    def rows(self, source: Any, arity: int) -> Rows:
        if isinstance(source, Rows):
            return source
        if (source, arity) not in self._rows:
            self.meet(source)
            if source in self._copies:
                facts = self._copies[source]
                if not {arity}.issuperset(map(len, facts)):
                    facts = [fact for fact in facts if len(fact) == arity]
                self._rows[source, arity] = load_rows(facts, distinct=True)
            else:
                with LOCK:
                    store = self._stores[source]
                    fits = all(len(row) == arity for row, _ in zip(store.rows, [0]))
                    fits &= _store_of(source)[1] in (None, arity)
                    self._rows[source, arity] = View(store, self.start) if fits else Rows([])
        return self._rows[source, arity]

    def with_variables(self, relation: Any, arity: int) -> list[Any]:
        if not self.rows(relation, arity).general:
            return []
        return [
            fact
            for fact in self._copies[relation]
            if len(fact) == arity and unground_lvars(fact, {})
        ]

    def move_to(self, start: Change) -> tuple[set[Any], bool] | None:
        """Catch up with a later start. Returns the relations that have changed, and whether code
        that was compiled on them still serves. None if this snapshot cannot catch up.
        """
        with LOCK:
            if start.number < self.start.number:
                return None
            if any(_store_of(each)[0] is not store for each, store in self._stores.items()):
                return None
            for relation, facts in self._copies.items():
                if len(facts) != len(relation.facts) or not all(
                    map(relation.facts.__contains__, facts)
                ):
                    return None
            stores = {change.store for change in self.start.until(start)}
            self.start, changed, serves = start, set(), True
            for (relation, _), rows in self._rows.items():
                if self._stores.get(relation) in stores:
                    if not isinstance(rows, View) or (rows.kinds, rows.threatens) != (
                        rows.store.kinds,
                        rows.store.threatens,
                    ):
                        return None
                    changed.add(relation)
                    serves &= not rows.is_copied
                    rows.move_to(start)
                elif isinstance(rows, View):
                    rows.skip_to(start)
            return changed, serves
