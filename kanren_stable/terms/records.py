"""Mappings, and instances of `unifiable` classes, as compounds with one argument for each key."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..host.classes import instance_with
from ..stored import with_records
from .core import Functor, Struct, Term, parts_of


@dataclass(frozen=True)
class _Record(Functor):
    """The functor of the mappings, or of the instances of one class, that have some keys."""

    #: None for a mapping.
    cls: Any
    #: The key of each argument. They are sorted, so that equal mappings have equal functors.
    keys: tuple[Any, ...]
    #: The same keys in the order in which the user wrote them, which an export keeps.
    written: tuple[Any, ...] = field(compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        classes = [] if self.cls is None else [self.cls]
        return with_records, (classes, _Record, self.cls, self.keys, self.written)

    def remake(self, args: Sequence[Term]) -> Term:
        """Sorts the keys again, since they were sorted by the hashes of another process."""
        by_key = dict(zip(self.keys, args))
        make, parts = take_record_apart(self.cls, {key: by_key[key] for key in self.written})
        return make(parts)

    def export(self, values: list[Any]) -> Any:
        by_key = dict(zip(self.keys, values))
        if self.cls is None:
            return {key: by_key[key] for key in self.written}
        return instance_with(self.cls, self.written, by_key)


def take_record_apart(cls: Any, fields: Mapping[Any, Any]) -> tuple[Callable[..., Term], list[Any]]:
    """A function that builds a record from the terms of its parts, and those parts in order."""
    keys = tuple(sorted(fields, key=lambda key: (hash(key), repr(key))))
    return _Record(cls, keys, tuple(fields)).make, [fields[key] for key in keys]


def record_classes_in(term: Term) -> list[type]:
    """The `unifiable` classes that have an instance within `term`."""
    functors = (part.functor for part in parts_of(term) if isinstance(part, Struct))
    return list({each.cls: None for each in functors if type(each) is _Record and each.cls})
