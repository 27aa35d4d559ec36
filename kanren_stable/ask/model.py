"""One stable model, as users read it."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import DefinitionError, NotShownError
from ..language.describe import describe_value
from ..language.forms import CallForm, Definition, GoalBase, RelationBase
from ..literals import Literal
from ..search.interface import Witness
from ..terms.bridge import Bridge
from ..terms.core import Terms, is_ground
from ..terms.values import export

#: For each shown relation, the search's literal of each instance that may hold.
Shown = Mapping[Definition, Mapping[Terms, Literal]]

#: How many instances of a relation are printed.
MOST_PRINTED = 100


class _HashableList(list[Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


class _HashableDict(dict[Any, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _hashable(value: Any) -> Any:
    """An equal value that can be in a frozenset."""
    try:
        hash(value)
    except TypeError:
        if isinstance(value, (tuple, list)):
            return (tuple if isinstance(value, tuple) else _HashableList)(map(_hashable, value))
        if isinstance(value, dict):
            return _HashableDict({key: _hashable(item) for key, item in value.items()})
        if isinstance(value, set):
            return frozenset(value)
        raise DefinitionError(
            f"{value!r} has no hash, so it cannot be in the frozenset of model[relation]. "
            "Give its class a __hash__, or ask with `relation(...) in model`."
        ) from None
    return value


class Model:
    """The true instances of the shown relations.

    `model[relation]` is a frozenset of argument tuples, and `relation(1, 2) in model` tests one.
    `cost` has a total for each priority of `penalizeo`, highest first. `optimal` says whether
    `best_model` proved that no model costs less.
    """

    def __init__(
        self, shown: Shown, witness: Witness, cost: tuple[int, ...], optimal: bool
    ) -> None:
        self._shown = shown
        self._witness = witness
        self.cost = cost
        self.optimal = optimal

    def _instances(self, definition: Definition) -> Mapping[Terms, Literal]:
        if definition not in self._shown:
            raise NotShownError(f"This model does not show the {definition}. Add it to show=[...].")
        return self._shown[definition]

    def _true(self, definition: Definition) -> list[Terms]:
        witness = self._witness
        return [args for args, literal in self._instances(definition).items() if witness[literal]]

    def _rows(self, definition: Definition) -> list[tuple[Any, ...]]:
        return [tuple(map(export, args)) for args in self._true(definition)]

    def __getitem__(self, relation: Any) -> frozenset[tuple[Any, ...]]:
        if not isinstance(relation, RelationBase):
            raise DefinitionError(
                f"Index a model by a relation, as in model[queen], not {relation!r}."
            )
        return frozenset(map(_hashable, self._rows(relation.definition)))

    def __contains__(self, goal: Any) -> bool:
        form = goal.form if isinstance(goal, GoalBase) else None
        args = Bridge({}).load(form.args) if isinstance(form, CallForm) else ()
        if not isinstance(form, CallForm) or not is_ground(args):
            raise DefinitionError(f"Test a model with a call that has no variables, not {goal!r}.")
        literal = self._instances(form.definition).get(args)
        return literal is not None and self._witness[literal] == 1

    def _key(self) -> frozenset[tuple[Definition, Terms]]:
        return frozenset((shown, args) for shown in self._shown for args in self._true(shown))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _printed(self) -> Iterator[tuple[str, list[str]]]:
        for definition in self._shown:
            rows = _sorted(self._rows(definition))
            texts = [f"({', '.join(map(describe_value, row))})" for row in rows[:MOST_PRINTED]]
            more = [f"... {len(rows) - len(texts)} more"] * (len(rows) > len(texts))
            yield definition.name, texts + more

    def _verdict(self) -> list[str]:
        return [f"cost {self.cost}{', optimal' * self.optimal}"] if self.cost else []

    def __repr__(self) -> str:
        atoms = [
            name * text.startswith("(") + text for name, texts in self._printed() for text in texts
        ]
        return f"Model({'; '.join([', '.join(atoms), *self._verdict()])})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{html.escape(name)}</th><td style="text-align:left">'
            f"{html.escape(', '.join(texts))}</td></tr>"
            for name, texts in self._printed()
        )
        caption = "".join(f"<caption>{text}</caption>" for text in self._verdict())
        return f"<table>{caption}{rows}</table>"


def _sorted(rows: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    try:
        return sorted(rows)
    except TypeError:
        return sorted(rows, key=repr)
