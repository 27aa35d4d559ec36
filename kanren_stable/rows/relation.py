"""A `Relation` whose rows are in a store."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from kanren import Relation

from ..common.notes import add_context
from ..errors import DefinitionError
from ..host.reading import note_read
from ..stored import with_records
from ..terms.core import Struct, Terms
from ..terms.printing import describe_value
from ..terms.values import WRAPPED, are_atoms, export, load, record_classes_in
from .indexed import as_row, listed
from .versioned import States, Store

Result = TypeVar("Result")


def terms_of(values: tuple[Any, ...]) -> Terms:
    return values if are_atoms(values) else tuple(map(load, values))


class FactsBase(Relation):  # type: ignore[misc]
    """The rows of `Facts`, which adds their goal."""

    def __init__(self, rows: Iterable[Any] = (), *, name: str | None = None) -> None:
        self.name = Relation(name).name
        self.store = Store(self._checked(self._listed(rows), None))

    @property
    def arity(self) -> int | None:
        """The length of every row, once there has been one."""
        return self.store.arity

    def _listed(self, rows: Any) -> list[Any]:
        if not isinstance(rows, Iterable) or isinstance(rows, (str, bytes)):
            raise DefinitionError(f"Facts takes an iterable of rows, not {describe_value(rows)}.")
        return list(listed(rows, rows=True))

    def _checked(self, rows: Iterable[Any], arity: int | None) -> States:
        checked: States = {}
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
                checked.setdefault(terms := terms_of(tuple(row)), terms)
            except DefinitionError as error:
                add_context(error, f"In the row {describe_value(given)} for {self.name}.")
                raise
        return checked

    def update(self, rows: Iterable[Any]) -> None:
        """Add these rows, all at once. If one is wrong, none is added."""
        rows, arity = self._listed(rows), self.arity
        checked = self._checked(rows, arity)
        with self.store.lock:
            if arity is None:  # Another thread may have added the first row meanwhile.
                self.store.settle()
                self._checked([tuple(map(export, row)) for row in islice(checked, 1)], self.arity)
            self.store.change(checked)

    def add(self, *row: Any) -> None:
        self.update([row])

    add_fact = add

    def _discard(self, row: tuple[Any, ...]) -> bool:
        return self.store.change(dict.fromkeys(self._checked([row], self.arity)))

    def discard(self, *row: Any) -> None:
        self._discard(row)

    def remove(self, *row: Any) -> None:
        """As `discard`, but a `KeyError` if there is no such row."""
        if not self._discard(row):
            raise KeyError(row)

    def _read(self, read: Callable[[dict[Terms, Terms]], Result]) -> Result:
        note_read(self)
        with self.store.lock:
            self.store.settle()
            return read(self.store.rows)

    def __len__(self) -> int:
        note_read(self)
        return self.store.size

    def __contains__(self, row: Any) -> bool:
        row = as_row(row)
        if not isinstance(row, tuple):
            return False
        terms = terms_of(tuple(row))
        return self._read(lambda rows: terms in rows)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Containers are built anew from the rows' terms, so changing one changes no row."""
        rows = self._read(list)
        if WRAPPED.isdisjoint(self.store.kinds.copy()):
            return iter(rows)
        return iter([tuple(map(export, row)) for row in rows])

    @property
    def facts(self) -> frozenset[tuple[Any, ...]]:
        return frozenset(self)

    def __reduce__(self) -> tuple[Any, ...]:
        rows, state = list(self), {"name": self.name, "arity": self.arity}
        if Struct in self.store.kinds and (classes := record_classes_in(self._read(tuple))):
            return with_records, (classes, type(self), rows), state
        return type(self), (rows,), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.name, self.store.arity = state["name"], state["arity"]

    def __repr__(self) -> str:
        return f"<Facts {self.name}: {self.store.size} rows>"
