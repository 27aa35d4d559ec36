"""What an opaque goal could use, found by following what it refers to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

from kanren import Relation
from kanren.constraints import ConstrainedState
from unification import Var

from ..host.holders import Walker
from ..host.variables import Token, number_of, prefix_of
from . import forms, symbols
from .expressions import is_condition
from .forms import Definition, Expansion, GoalBase, RelationBase

#: The functions with which a goal can build a negation as it runs.
_NEGATING = ("noto", "counto", "sumo", "forallo", "count_of", "sum_of", "min_of", "max_of")
_READ = 4


@dataclass
class Reach:
    """It may list too much, which costs time but no answers."""

    variables: dict[Var, None] = field(default_factory=dict)
    #: Each with the negations around it: 0, 1 for any odd number, or 2.
    calls: dict[tuple[Definition, int], None] = field(default_factory=dict)
    relations: dict[Relation, None] = field(default_factory=dict)
    #: The variables of each `fresh` inside, which are not among `variables`.
    local: set[Var] = field(default_factory=set)
    #: Whether it holds an expression.
    symbolic: bool = False


class _Scanner(Walker):
    """A value's mark counts the negations around it, plus `_READ` within a goal of ours."""

    def __init__(self) -> None:
        super().__init__()
        self.reach = Reach()
        self.negates = False
        self.expansions: list[tuple[Any, Expansion]] = []

    def may_be_named(self, value: Any) -> bool:
        return isinstance(value, RelationBase)

    def visit(self, value: Any, mark: int) -> list[Any]:
        kind = type(value)
        if kind is symbols.Symbol:
            return self.visit_symbol(value, mark)
        if issubclass(kind, Var):
            self.reach.variables[value] = None
        elif issubclass(kind, RelationBase):
            self.reach.calls[value.definition, mark % _READ] = None
        elif issubclass(kind, GoalBase):
            self.stack += [(part, mark | _READ) for part in self.visit_form(value.form, mark)]
        elif issubclass(kind, Relation):
            self.reach.relations[value] = None
        elif kind is FunctionType:
            ours = str(value.__module__).startswith("kanren_stable.")
            self.negates |= ours and value.__name__ in _NEGATING
            return super().visit(value, mark)
        elif kind is not ConstrainedState and not kind.__module__.startswith("kanren_stable."):
            # A goal may keep the states that it saw, but their variables are not its own.
            return super().visit(value, mark)
        return []

    def visit_symbol(self, symbol: Var, mark: int) -> list[Any]:
        """Our goals work an expression out for themselves. Any other needs it done."""
        meaning = symbols.meaning_of(symbol)
        self.reach.symbolic = True
        if isinstance(meaning, forms.AggregateForm):
            self.negates = True
            self.stack += [(part, mark | _READ) for part in self.visit_form(meaning.element, mark)]
        if not (mark & _READ or is_condition(meaning)):
            self.reach.variables[symbol] = None
        self.stack.append((meaning.operands, mark | _READ))
        return []

    def visit_form(self, form: Any, mark: int) -> list[Any]:
        if isinstance(form, forms.CallForm):
            self.reach.calls[form.definition, mark % _READ] = None
            return [form.args]
        if isinstance(form, forms.NotForm):
            self.stack.append((form.goals, 1 + mark % 2 + _READ))
            return []
        if isinstance(form, forms.SumForm):
            self.negates = True
            return [form.low, form.high, *self.visit_form(form.aggregate.element, mark)]
        if isinstance(form, forms.EveryForm):
            self.negates = True
            return self.visit_form(form.element, mark)
        if isinstance(form, forms.EachForm):
            return [form.item, form.values]
        if isinstance(form, forms.ReadForm):
            return [form.goals]
        if isinstance(form, forms.FreshForm):
            if form.expansion is None:
                return [form.function]
            self.expansions.append((form.function, form.expansion))
            return [form.expansion.goals]
        if isinstance(form, forms.DomainForm):
            return [form.columns, form.values if form.rows is None else None]
        return [form.args, getattr(form, "out", None)]


def scan(goal: Any) -> Reach:
    scanner = _Scanner()
    scanner.walk(goal)
    reach = scanner.reach
    for function, expansion in scanner.expansions:
        for variable in list(reach.variables):
            if was_made(variable, [expansion.made], function):
                del reach.variables[variable]
                reach.local.add(variable)
    if scanner.negates:  # It builds negations as it runs, so any call may have either sign.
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
