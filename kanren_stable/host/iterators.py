"""Remembers what was read from an iterator, since a body runs again for each query."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import DefinitionError
from .locks import new_lock


@dataclass
class _Consumed:
    """The `values` that an iterator has given. They are all of them only if it has `ended`."""

    iterator: Iterator[Any]
    #: A database cursor gets a new description with each statement, and then starts afresh.
    description: Any
    values: list[Any] = field(default_factory=list)
    ended: bool = False


#: By the `id` of the iterator. Few iterators allow a weak reference.
_readings: dict[int, _Consumed] = {}
_lock = new_lock()


def values_of(iterator: Iterator[Any]) -> list[Any]:
    """All the values of an iterator, also when asked again, for as long as anyone else has it."""
    with _lock:
        _forget_unused()
        description = getattr(iterator, "description", None)
        reading = _readings.get(id(iterator))
        if reading is None or reading.description is not description:
            reading = _readings[id(iterator)] = _Consumed(iterator, description)
        elif reading.ended:
            reading.values = list(iterator) or reading.values  # A file may have been rewound.
            return reading.values
        else:
            raise DefinitionError(
                f"{iterator!r} was cut short by an exception before it gave all its values. "
                "Make a new one, or pass a list."
            )
        reading.values.extend(iterator)
        reading.ended = True
        return reading.values


def _forget_unused() -> None:
    """Drops each iterator that only its reading, and the argument of `getrefcount`, refer to."""
    for key in [key for key, old in _readings.items() if sys.getrefcount(old.iterator) <= 2]:
        del _readings[key]


def readings_among(values: Iterable[Any]) -> list[Any]:
    """What was read from the iterators among `values`. Pickled alone, those would arrive empty."""
    with _lock:
        return [_readings[id(value)] for value in values if id(value) in _readings]


def adopt_readings(readings: list[Any]) -> None:
    """Takes over the readings that have come with a pickled program."""
    with _lock:
        _readings.update({id(reading.iterator): reading for reading in readings})
