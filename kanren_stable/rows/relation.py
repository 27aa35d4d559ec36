"""A `Relation` that keeps its facts as `VersionedRows`, and checks each row that it is given."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, TypeVar

from kanren import Relation

from ..common.notes import add_context
from ..errors import DefinitionError
from ..host.foreign import as_row, items_in
from ..host.reading import note_read
from ..stored import with_records
from ..terms.core import Struct, Terms
from ..terms.exporting import export
from ..terms.printing import describe_value
from ..terms.records import record_classes_in
from ..terms.wrapped import WRAPPED, are_scalars
from .loading import terms_of
from .versioned import VersionedRows, as_present

Result = TypeVar("Result")


class FactsBase(Relation):  # type: ignore[misc]
    """All of `Facts` but its goal, which needs the later stages. Every row is ground."""

    def __init__(self, rows: Iterable[Any] = (), *, name: str | None = None) -> None:
        self.name = Relation(name).name
        self.versioned = VersionedRows(self._checked(self._listed(rows), None))

    @property
    def arity(self) -> int | None:
        """The length of every row, once there has been one."""
        return self.versioned.arity

    def _listed(self, rows: Any) -> list[Any]:
        if not isinstance(rows, Iterable) or isinstance(rows, (str, bytes)):
            raise DefinitionError(f"Facts takes an iterable of rows, not {describe_value(rows)}.")
        return list(items_in(rows, rows=True))

    def _checked(self, rows: list[Any], arity: int | None) -> list[Terms]:
        """The terms of `rows`. Raises if one is no row of this length."""
        if _are_plain(rows, arity):
            return rows
        checked = []
        for given in rows:
            row = given if type(given) is tuple else as_row(given)
            if not isinstance(row, tuple):
                raise DefinitionError(
                    f"The row {describe_value(given)} for {self.name} is not a sequence of values. "
                    "Write a row of one value as (value,)."
                )
            arity = len(row) if arity is None else arity
            if len(row) != arity:
                raise DefinitionError(
                    f"The row {describe_value(given)} has {len(row)} values, but the rows of "
                    f"{self.name} have {arity}."
                )
            try:
                checked.append(terms_of(tuple(row)))
            except DefinitionError as error:
                add_context(error, f"In the row {describe_value(given)} for {self.name}.")
                raise
        return checked

    def update(self, rows: Iterable[Any]) -> None:
        """Add these rows, all at once. If one is wrong, none is added."""
        rows = self._listed(rows)
        arity = self.arity
        checked = self._checked(rows, arity)
        with self.versioned.lock:
            if arity is None:  # Another thread may have added the first row meanwhile.
                self.versioned.settle()
                self._checked([tuple(map(export, row)) for row in checked[:1]], self.arity)
            self.versioned.change(as_present(checked))

    def add(self, *row: Any) -> None:
        self.update([row])

    add_fact = add

    def _discard(self, row: tuple[Any, ...]) -> bool:
        return self.versioned.change(dict.fromkeys(self._checked([row], self.arity)))

    def discard(self, *row: Any) -> None:
        self._discard(row)

    def remove(self, *row: Any) -> None:
        """As `discard`, but a `KeyError` if there is no such row."""
        if not self._discard(row):
            raise KeyError(row)

    def _read(self, read: Callable[[dict[Terms, Terms]], Result]) -> Result:
        note_read(self)
        with self.versioned.lock:
            self.versioned.settle()
            return read(self.versioned.rows)

    def __len__(self) -> int:
        note_read(self)
        return self.versioned.size

    def __contains__(self, row: Any) -> bool:
        row = as_row(row)
        if not isinstance(row, tuple):
            return False
        terms = terms_of(tuple(row))
        return self._read(lambda rows: terms in rows)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Containers are built anew from the rows' terms, so changing one changes no row."""
        rows = self._read(list)
        if WRAPPED.isdisjoint(self.versioned.kinds.copy()):
            return iter(rows)
        return iter([tuple(map(export, row)) for row in rows])

    @property
    def facts(self) -> frozenset[tuple[Any, ...]]:
        return frozenset(self)

    def __reduce__(self) -> tuple[Any, ...]:
        rows = list(self)
        state = {"name": self.name, "arity": self.arity}
        if Struct in self.versioned.kinds and (classes := record_classes_in(self._read(tuple))):
            return with_records, (classes, type(self), rows), state
        return type(self), (rows,), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.name = state["name"]
        self.versioned.arity = state["arity"]

    def __repr__(self) -> str:
        return f"<Facts {self.name}: {self.versioned.size} rows>"


def _are_plain(rows: list[Any], arity: int | None) -> bool:
    """Whether they are all tuples of scalars, of one length. Such rows are their own terms."""
    if not {tuple}.issuperset(map(type, rows)):
        return False
    lengths = {*map(len, rows), arity} - {None}
    return len(lengths) == 1 and are_scalars(list(chain.from_iterable(rows)))
