"""Gives a large plain `Relation` what `Facts` has: lasting indexes, and a count of its changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..errors import DefinitionError
from ..host.locks import new_lock
from ..host.reading import own_facts, replace_unshared_facts
from .loading import terms_of
from .versioned import VersionedRows


class Mirrored(set[Any]):
    """Stands in for the set of a plain `Relation`'s facts, and counts its `changes`.

    `versioned` has the same facts as the set, or else is None. It is kept only while all the facts
    are ground rows of one length, and are changed one at a time.
    """

    def __init__(self, facts: Any = ()) -> None:
        super().__init__(facts)
        self.lock = new_lock()
        self.versioned: VersionedRows | None = None
        self.changes = 0

    def _change(self, change: Callable[..., Any], *args: Any, adds: bool | None = None) -> Any:
        """Applies a method of `set`. For a change of one fact, `adds` says which way it goes."""
        with self.lock:
            # If this is interrupted, `versioned` is lost, which is better than out of date.
            versioned, self.versioned = self.versioned, None
            self.changes += 1
            result = change(self, *args)
            if versioned is None or adds is None:
                return result
            fact = args[0]
            if type(fact) is not tuple or len(fact) != versioned.arity:
                return result
            try:
                row = terms_of(fact)
            except DefinitionError:  # The fact has a variable.
                return result
            versioned.change({row: row if adds else None})
            self.versioned = versioned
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


def _bulk_change(name: str) -> Callable[..., Any]:
    """The method of `set` with this name, as a change that is counted but not mirrored."""
    return lambda self, *args: self._change(getattr(set, name), *args)


for _name in ("clear", "pop", "update", "__ior__", "__iand__", "__isub__", "__ixor__"):
    setattr(Mirrored, _name, _bulk_change(_name))
for _name in ("difference", "intersection", "symmetric_difference"):
    setattr(Mirrored, f"{_name}_update", _bulk_change(f"{_name}_update"))


def count_changes(relation: Any) -> None:
    """Has a plain relation count its changes from now on, if its set can be replaced."""
    replace_unshared_facts(relation, Mirrored)


def mirror(relation: Any) -> None:
    """Gives a plain relation `VersionedRows`, if its set can be replaced and its facts allow."""
    count_changes(relation)
    facts = own_facts(relation)
    if type(facts) is Mirrored:
        with facts.lock:
            if len(set(map(len, facts))) == 1:
                try:
                    facts.versioned = VersionedRows(list(map(terms_of, facts)))
                except DefinitionError:  # Some fact has a variable.
                    return
