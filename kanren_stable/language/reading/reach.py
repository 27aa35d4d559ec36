"""Finds what an opaque goal could use: its variables, and the relations that it may call.

The goal cannot be read, so the scan follows what it refers to, such as its closure and its
globals. From `lambda state: path(x, y)(state)` it finds `path`, `x` and `y`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from kanren import Relation
from kanren.constraints import ConstrainedState
from unification import Var

from ...host.functions import is_ours
from ...host.holders import Walker
from ...host.variables import Token, number_of, prefix_of
from ..aggregates import AGGREGATES
from ..expressions import is_condition
from ..written import forms, symbols
from ..written.forms import Definition, Expansion, GoalBase, RelationBase

#: The functions with which a goal can build a negation as it runs.
_NEGATING = frozenset({"noto", "forallo", *AGGREGATES})
#: Added to a value's mark within a goal of ours, where expressions are worked out for it.
_READ = 4


@dataclass
class Reach:
    """What a goal may use. It may list too much, which costs time but no answers."""

    variables: dict[Var, None] = field(default_factory=dict)
    #: Each relation with the negations around it: 0, 1 for any odd number, or 2 for an even one.
    calls: dict[tuple[Definition, int], None] = field(default_factory=dict)
    relations: dict[Relation, None] = field(default_factory=dict)
    #: The variables of each `fresh` inside, which are not among `variables`.
    local: set[Var] = field(default_factory=set)
    #: Whether the goal holds an expression.
    symbolic: bool = False


class _Scanner(Walker):
    """Walks what a goal refers to, and fills `reach`.

    Each value has a *mark*: the negations around it, as in `Reach.calls`, plus maybe `_READ`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.reach = Reach()
        #: Whether the goal may build negations or aggregates as it runs.
        self.negates = False
        #: Each `fresh` function that was met, with what it gave.
        self.expansions: list[tuple[Any, Expansion]] = []

    def may_be_named(self, value: Any) -> bool:
        return isinstance(value, RelationBase)

    def visit(self, value: Any, mark: int) -> list[Any]:
        kind = type(value)
        if kind is symbols.Symbol:
            return self._visit_symbol(value, mark)
        if issubclass(kind, Var):
            self.reach.variables[value] = None
        elif issubclass(kind, RelationBase):
            self.reach.calls[value.definition, mark % _READ] = None
        elif issubclass(kind, GoalBase):
            self._push_form(value.form, mark)
        elif issubclass(kind, Relation):
            self.reach.relations[value] = None
        elif kind is FunctionType:
            self.negates |= is_ours(value) and value.__name__ in _NEGATING
            return super().visit(value, mark)
        elif kind is not ConstrainedState and not is_ours(kind):
            # A goal may keep the states that it saw, but their variables are not its own.
            return super().visit(value, mark)
        return []

    def _visit_symbol(self, symbol: Var, mark: int) -> list[Any]:
        """Our goals work an expression out themselves. To any other it is a variable to bind."""
        meaning = symbols.meaning_of(symbol)
        self.reach.symbolic = True
        if isinstance(meaning, forms.AggregateForm):
            self.negates = True
            self._push_form(meaning.element, mark)
        if not (mark & _READ or is_condition(meaning)):
            self.reach.variables[symbol] = None
        self.stack.append((meaning.operands, mark | _READ))
        return []

    def _push_form(self, form: Any, mark: int) -> None:
        """Notes what a goal of ours calls, and leaves its parts to be visited."""
        if isinstance(form, forms.NotForm):
            self.stack.append((form.goals, 1 + mark % 2 + _READ))
            return
        if isinstance(form, forms.CallForm):
            self.reach.calls[form.definition, mark % _READ] = None
        elif isinstance(form, (forms.SumForm, forms.EveryForm)):
            self.negates = True
        self.stack += [(part, mark | _READ) for part in self._parts_of(form)]

    def _parts_of(self, form: Any) -> list[Any]:
        if isinstance(form, forms.CallForm):
            return [form.args]
        if isinstance(form, forms.FreshForm):
            return self._parts_of_fresh(form)
        if isinstance(form, forms.SumForm):
            return [form.low, form.high, *self._parts_of_fresh(form.aggregate.element)]
        if isinstance(form, forms.EveryForm):
            return self._parts_of_fresh(form.element)
        if isinstance(form, forms.EachForm):
            return [form.item, form.values]
        if isinstance(form, forms.ReadForm):
            return [form.goals]
        if isinstance(form, forms.DomainForm):
            return [form.columns, form.values if form.rows is None else None]
        return [form.args, getattr(form, "out", None)]  # `verifyo` or `computeo`.

    def _parts_of_fresh(self, form: forms.FreshForm) -> list[Any]:
        if form.expansion is None:
            return [form.function]
        self.expansions.append((form.function, form.expansion))
        return [form.expansion.goals]


def scan(goal: Any) -> Reach:
    scanner = _Scanner()
    scanner.walk(goal)
    reach = scanner.reach
    for function, expansion in scanner.expansions:
        for variable in list(reach.variables):
            if was_made(variable, [expansion.made], function):
                del reach.variables[variable]
                reach.local.add(variable)
    if scanner.negates:  # Any call may then be under a negation, or not.
        for definition, _ in list(reach.calls):
            reach.calls.update({(definition, 0): None, (definition, 1): None})
    return reach


def was_made(variable: Var, numbers: Iterable[range], function: Any) -> bool:
    """Whether `function` made this variable itself, so that nothing outside can bind it."""
    if not any(number_of(variable) in made for made in numbers):
        return False
    if type(variable.token) is Token or not prefix_of(variable):
        return True
    scanner = _Scanner()  # A name such as "x_3" may be the user's own, and older than it looks.
    scanner.walk(function)
    return variable not in scanner.reach.variables
