"""One stable model, as users read it."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..common.literals import TRUE, Literal
from ..errors import DefinitionError, NotShownError
from ..language.written.forms import CallForm, Definition, GoalBase, RelationBase
from ..resolve.aggregates.amounts import settled
from ..search.formula import TRIVIAL, Witness
from ..stored import check_format, hashable, row_class, stamped
from ..terms.bridge import Bridge
from ..terms.core import Terms, is_ground
from ..terms.exporting import export
from ..terms.loading import load
from ..terms.printing import describe_value

#: How many instances of a relation are printed.
MOST_PRINTED = 100


class Shown(NamedTuple):
    """A relation that models show. All the models of one question share it."""

    name: str
    origin: str
    fields: tuple[str, ...]
    #: By the arguments of each instance that may hold: its literal, or else a list of its bodies.
    instances: Mapping[Any, Any]
    #: For each of resolution's literals in `instances`, the literal to look up in a witness.
    literals: Mapping[Literal, Literal]
    #: None in a model that was unpickled.
    definition: Definition | None = None
    #: Whether some arguments in `instances` are unknowns.
    has_unknowns: bool = False


class Model:
    """The true instances of the shown relations.

    `model[relation]` is a frozenset of argument tuples, and `relation(1, 2) in model` tests one.
    `cost` has a total for each priority of `penalizeo`, highest first. `optimal` says whether
    it is proved that no model costs less. No model costs less than `lower_bound`, which is None
    where nothing was proved. A model can be pickled, and indexed by a relation's name.

    >>> @defineo
    ... def even(n):
    ...     return domaino(n, range(4)), n % 2 == 0
    >>> model = best_model()
    >>> sorted(model[even]), even(1) in model, model.table("even")
    ([(0,), (2,)], False, [even(n=0), even(n=2)])
    """

    def __init__(
        self,
        shown: Sequence[Shown],
        witness: Witness,
        cost: tuple[Any, ...],
        optimal: bool,
        lower_bound: tuple[Any, ...] | None = None,
    ) -> None:
        self._shown = shown
        self._witness = witness
        self.cost = cost
        self.optimal = optimal
        self.lower_bound = cost if optimal else lower_bound

    def _find(self, relation: Any) -> Shown:
        if isinstance(relation, str):
            found = self._named(relation)
            wanted = f"relation {relation}"
        elif isinstance(relation, (RelationBase, Definition)):
            definition = relation if isinstance(relation, Definition) else relation.definition
            found = self._matching(definition)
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

    def _named(self, name: str) -> list[Shown]:
        return [each for each in self._shown if each.name == name]

    def _matching(self, definition: Definition) -> list[Shown]:
        """An unpickled model has no definitions, so it goes by name, and then by origin."""
        found = [each for each in self._shown if each.definition is definition]
        if not found:
            found = [each for each in self._named(definition.name) if not each.definition]
        return [each for each in found if each.origin == definition.origin] or found

    def _instances_of(
        self, definition: Definition, among: Sequence[Definition]
    ) -> set[Terms] | None:
        """For a hint: the true instances of one of the relations of some program, if it shows them.

        Namesakes are told apart by where they are defined, and then by their order.
        """
        found = [each for each in self._shown if each.definition is definition]
        if not found and not any(each.definition in among for each in self._shown):
            found = self._named(definition.name)
            namesakes = [each for each in among if each.name == definition.name]
            if same_place := [each for each in found if each.origin == definition.origin]:
                found = same_place
                namesakes = [each for each in namesakes if each.origin == definition.origin]
            is_matched = len(found) == len(namesakes) and definition in namesakes
            found = [found[namesakes.index(definition)]] if is_matched else []
        return set(self._true(found[0])) if found else None

    def _true(self, shown: Shown) -> list[Terms]:
        true = [args for args, ground in shown.instances.items() if self._holds(shown, ground)]
        if not shown.has_unknowns:
            return true
        values = (settled(args, partial(self._holds, shown)) for args in true)
        return list(dict.fromkeys(values))

    def _holds(self, shown: Shown, ground: Any) -> bool:
        """Whether a value of `Shown.instances` holds: a literal, or some body of a list."""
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
        call = ground_call(goal)
        if call is None:
            raise DefinitionError(f"Test a model with a call that has no variables, not {goal!r}.")
        shown = self._find(call[0])
        if shown.has_unknowns:
            return call[1] in self._true(shown)
        return self._holds(shown, shown.instances.get(call[1], []))

    def _key(self, by: str) -> frozenset[tuple[Any, Terms]]:
        """The true instances, each with the field of its `Shown` that is named `by`."""
        return frozenset(
            (getattr(shown, by), args) for shown in self._shown for args in self._true(shown)
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        live = all(each.definition for each in (*self._shown, *other._shown))
        by = "definition" if live else "name"
        return self._key(by) == other._key(by)

    def __hash__(self) -> int:
        return hash(self._key("name"))

    def __copy__(self) -> Model:
        return Model(self._shown, self._witness, self.cost, self.optimal, self.lower_bound)

    def __deepcopy__(self, memo: dict[int, Any]) -> Model:
        return self.__copy__()  # Nothing in it can change, and `export` builds containers anew.

    def __reduce__(self) -> tuple[Any, ...]:
        relations = [
            (shown.name, shown.origin, shown.fields, self._rows(shown)) for shown in self._shown
        ]
        proved = {"optimal": self.optimal, "lower_bound": self.lower_bound}
        return stamped(Model, relations=relations, cost=self.cost, **proved)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, "Model")
        self._shown = [
            Shown(name, origin, fields, {tuple(map(load, row)): TRUE for row in rows}, {TRUE: TRUE})
            for name, origin, fields, rows in state["relations"]
        ]
        self._witness = TRIVIAL
        self.cost = state["cost"]
        self.optimal = state["optimal"]
        # Format 1 has no bound.
        self.lower_bound = state.get("lower_bound", self.cost if self.optimal else None)

    def _printed(self, shown: Shown, prefix: str = "") -> list[str]:
        """The text of each true instance, as far as they are printed."""
        rows = _sorted(self._rows(shown))
        texts = [f"{prefix}({', '.join(map(describe_value, row))})" for row in rows[:MOST_PRINTED]]
        if len(rows) > MOST_PRINTED:
            texts.append(f"... {len(rows) - MOST_PRINTED} more")
        return texts

    def _printed_cost(self) -> str:
        return f"cost {self.cost}, optimal" if self.optimal else f"cost {self.cost}"

    def __repr__(self) -> str:
        atoms = ", ".join(text for each in self._shown for text in self._printed(each, each.name))
        return f"Model({atoms}; {self._printed_cost()})" if self.cost else f"Model({atoms})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{html.escape(shown.name)}</th><td style="text-align:left">'
            f"{html.escape(', '.join(self._printed(shown)))}</td></tr>"
            for shown in self._shown
        )
        caption = f"<caption>{self._printed_cost()}</caption>" if self.cost else ""
        return f"<table>{caption}{rows}</table>"


def ground_call(goal: Any) -> tuple[Definition, Terms] | None:
    """The relation and the arguments of a goal, if that is a call with no variables."""
    form = goal.form if isinstance(goal, GoalBase) else None
    if not isinstance(form, CallForm):
        return None
    args = Bridge({}).load(form.args)
    return (form.definition, args) if is_ground(args) else None


def _sorted(rows: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    try:
        return sorted(rows)
    except TypeError:
        return sorted(rows, key=repr)
