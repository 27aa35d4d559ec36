"""A `Relation` whose rows are in a store."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from kanren import Relation

from ..errors import DefinitionError, add_context
from ..language.describe import describe_value
from ..terms.core import Terms
from ..terms.rows import as_row, listed
from ..terms.values import are_atoms, load
from .changes import LOCK, Store


def terms_of(values: tuple[Any, ...]) -> Terms:
    return values if are_atoms(values) else tuple(map(load, values))


class FactsBase(Relation):  # type: ignore[misc]
    """The rows of `Facts`, which adds their goal."""

    def __init__(self, rows: Iterable[Any] = (), *, name: str | None = None) -> None:
        self.name = Relation(name).name
        self.store = Store()
        #: The length of every row, once there has been one.
        self.arity: int | None = None
        self.store.fill(self._checked(self._listed(rows)))

    def _listed(self, rows: Any) -> list[Any]:
        if not isinstance(rows, Iterable) or isinstance(rows, (str, bytes)):
            raise DefinitionError(f"Facts takes an iterable of rows, not {describe_value(rows)}.")
        return list(listed(rows, rows=True))

    def _checked(self, rows: Iterable[Any], *, adding: bool = True) -> dict[Terms, tuple[Any, ...]]:
        checked: dict[Terms, tuple[Any, ...]] = {}
        arity = self.arity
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
                checked.setdefault(terms_of(row := tuple(row)), row)
            except DefinitionError as error:
                add_context(error, f"In the row {describe_value(given)} for {self.name}.")
                raise
        self.arity = arity if adding else self.arity
        return checked

    def update(self, rows: Iterable[Any]) -> None:
        """Add these rows, all at once. If one is wrong, none is added."""
        rows = self._listed(rows)
        with LOCK:
            for terms, values in self._checked(rows).items():
                self.store.add(terms, values)

    def add(self, *row: Any) -> None:
        self.update([row])

    add_fact = add

    def _discard(self, row: tuple[Any, ...]) -> bool:
        (terms,) = self._checked([row], adding=False)
        return self.store.discard(terms, terms_of)

    def discard(self, *row: Any) -> None:
        self._discard(row)

    def remove(self, *row: Any) -> None:
        """As `discard`, but a `KeyError` if there is no such row."""
        if not self._discard(row):
            raise KeyError(row)

    def __len__(self) -> int:
        return len(self.store.rows)

    def __contains__(self, row: Any) -> bool:
        row = as_row(row)
        return isinstance(row, tuple) and terms_of(tuple(row)) in self.store.rows

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        with LOCK:
            return iter(list(self.store.rows.values()))

    @property
    def facts(self) -> frozenset[tuple[Any, ...]]:
        return frozenset(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),), {"name": self.name, "arity": self.arity}

    def __repr__(self) -> str:
        return f"<Facts {self.name}: {len(self)} rows>"
