"""One stable model, as users read it."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..common.literals import TRUE, Literal
from ..errors import DefinitionError, NotShownError
from ..language.forms import CallForm, Definition, GoalBase, RelationBase
from ..search.interface import TRIVIAL, Witness
from ..stored import check_format, hashable, row_class, stamped
from ..terms.bridge import Bridge
from ..terms.core import Terms, is_ground
from ..terms.printing import describe_value
from ..terms.values import export, load

#: How many instances of a relation are printed.
MOST_PRINTED = 100


class Shown(NamedTuple):
    """A relation. Each instance that may hold has a literal, or else a list of bodies.

    `literals` maps their literals to those of a witness.
    """

    name: str
    origin: str
    fields: tuple[str, ...]
    instances: Mapping[Any, Any]
    literals: Mapping[Literal, Literal]
    #: None in a model that was loaded.
    definition: Definition | None = None


class Model:
    """The true instances of the shown relations.

    `model[relation]` is a frozenset of argument tuples, and `relation(1, 2) in model` tests one.
    `cost` has a total for each priority of `penalizeo`, highest first. `optimal` says whether
    it is proved that no model costs less. A model can be pickled, and indexed by a relation's name.

    >>> @defineo
    ... def even(n):
    ...     return domaino(n, range(4)), n % 2 == 0
    >>> model = best_model()
    >>> sorted(model[even]), even(1) in model, model.table("even")
    ([(0,), (2,)], False, [even(n=0), even(n=2)])
    """

    def __init__(
        self, shown: Sequence[Shown], witness: Witness, cost: tuple[int, ...], optimal: bool
    ) -> None:
        self._shown = shown
        self._witness = witness
        self.cost = cost
        self.optimal = optimal

    def _find(self, relation: Any) -> Shown:
        if isinstance(relation, str):
            found = [each for each in self._shown if each.name == relation]
            wanted = f"relation {relation}"
        elif isinstance(relation, (RelationBase, Definition)):
            definition = relation if isinstance(relation, Definition) else relation.definition
            found = [each for each in self._shown if each.definition is definition] or [
                each for each in self._shown if each.name == definition.name and not each.definition
            ]
            found = [each for each in found if each.origin == definition.origin] or found
            wanted = str(definition)
        else:
            raise DefinitionError(
                f"Index a model by a relation or its name, as in model[queen], not {relation!r}."
            )
        if not found:
            raise NotShownError(f"This model does not show the {wanted}. Add it to show=[...].")
        if len(found) > 1:
            raise NotShownError(
                f"This model shows {len(found)} relations named {found[0].name}, and cannot tell "
                "which is meant. Give each its own name, with def."
            )
        return found[0]

    def _true(self, shown: Shown) -> list[Terms]:
        return [args for args, ground in shown.instances.items() if self._holds(shown, ground)]

    def _holds(self, shown: Shown, ground: Any) -> bool:
        witness, literals = self._witness, shown.literals
        if type(ground) is int:
            return witness[literals[ground]] == 1
        return any(all(witness[literals[literal]] for literal in body) for body in ground)

    def _rows(self, shown: Shown) -> list[tuple[Any, ...]]:
        return [tuple(map(export, args)) for args in self._true(shown)]

    def __getitem__(self, relation: Any) -> frozenset[tuple[Any, ...]]:
        return frozenset(map(hashable, self._rows(self._find(relation))))

    def table(self, relation: Any) -> list[Any]:
        """The true instances as named tuples, sorted where the values allow."""
        shown = self._find(relation)
        row = row_class(shown.name, shown.fields)
        return list(map(row._make, _sorted(self._rows(shown))))

    def __contains__(self, goal: Any) -> bool:
        form = goal.form if isinstance(goal, GoalBase) else None
        args = Bridge({}).load(form.args) if isinstance(form, CallForm) else ()
        if not isinstance(form, CallForm) or not is_ground(args):
            raise DefinitionError(f"Test a model with a call that has no variables, not {goal!r}.")
        shown = self._find(form.definition)
        return self._holds(shown, shown.instances.get(args, []))

    def _key(self, by: str) -> frozenset[tuple[Any, Terms]]:
        return frozenset((getattr(s, by), args) for s in self._shown for args in self._true(s))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        live = all(each.definition for each in (*self._shown, *other._shown))
        by = "definition" if live else "name"
        return self._key(by) == other._key(by)

    def __hash__(self) -> int:
        return hash(self._key("name"))

    def __copy__(self) -> Model:
        return Model(self._shown, self._witness, self.cost, self.optimal)

    def __deepcopy__(self, memo: dict[int, Any]) -> Model:
        return self.__copy__()  # Nothing in it can change, and `export` builds containers anew.

    def __reduce__(self) -> tuple[Any, ...]:
        relations = [(*shown[:3], self._rows(shown)) for shown in self._shown]
        return stamped(Model, relations=relations, cost=self.cost, optimal=self.optimal)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, "Model")
        self._shown = [
            Shown(name, origin, fields, {tuple(map(load, row)): TRUE for row in rows}, {TRUE: TRUE})
            for name, origin, fields, rows in state["relations"]
        ]
        self._witness, self.cost, self.optimal = TRIVIAL, state["cost"], state["optimal"]

    def _printed(self) -> Iterator[tuple[str, list[str]]]:
        for shown in self._shown:
            rows = _sorted(self._rows(shown))
            texts = [f"({', '.join(map(describe_value, row))})" for row in rows[:MOST_PRINTED]]
            more = [f"... {len(rows) - len(texts)} more"] * (len(rows) > len(texts))
            yield shown.name, texts + more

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
