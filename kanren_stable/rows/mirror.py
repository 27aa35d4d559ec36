"""Gives a large plain `Relation` what `Facts` has: lasting indexes, and a count of its changes."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from ..errors import DefinitionError
from ..host.locks import new_lock
from .relation import terms_of
from .versioned import Store


class Mirrored(set[Any]):
    """Stands in for the set of a plain `Relation`'s facts, and keeps a store up to date with it.

    There is no store unless all are ground rows of one length, and are changed one at a time.
    """

    def __init__(self, facts: Any = ()) -> None:
        super().__init__(facts)
        self.lock = new_lock()
        self.store: Store | None = None
        self.changes = 0

    def _change(self, change: Callable[..., Any], *args: Any, adds: bool | None = None) -> Any:
        with self.lock:
            store, self.store = self.store, None  # If this is interrupted, the store is lost.
            self.changes += 1
            result = change(self, *args)
            if (
                store
                and adds is not None
                and type(args[0]) is tuple
                and len(args[0]) == store.arity
            ):
                try:
                    row = terms_of(args[0])
                except DefinitionError:  # It has a variable.
                    return result
                store.change({row: row if adds else None})
                self.store = store
            return result

    def add(self, fact: Any) -> None:
        self._change(set.add, fact, adds=True)

    def discard(self, fact: Any) -> None:
        self._change(set.discard, fact, adds=False)

    def remove(self, fact: Any) -> None:
        if fact not in self:
            raise KeyError(fact)
        self.discard(fact)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return set, (list(self),)

    def __repr__(self) -> str:
        return repr(set(self))


def _dropping_store(name: str) -> Callable[..., Any]:
    return lambda self, *args: self._change(getattr(set, name), *args)


for _name in ("clear", "pop", "update", "__ior__", "__iand__", "__isub__", "__ixor__"):
    setattr(Mirrored, _name, _dropping_store(_name))
for _name in ("difference", "intersection", "symmetric_difference"):
    setattr(Mirrored, f"{_name}_update", _dropping_store(f"{_name}_update"))


def count_changes(relation: Any) -> None:
    """Replace a plain relation's set, unless someone else holds that and could change it."""
    own = vars(relation)
    if type(own.get("facts")) is set and sys.getrefcount(own["facts"]) <= 2:
        own["facts"] = Mirrored(own["facts"])


def mirror(relation: Any) -> None:
    count_changes(relation)
    facts = vars(relation).get("facts")
    if type(facts) is Mirrored:
        with facts.lock:
            if len(set(map(len, facts))) == 1:
                try:
                    facts.store = Store(map(terms_of, facts))
                except DefinitionError:  # It has a variable.
                    return
