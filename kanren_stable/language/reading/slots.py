"""Gives a slot to each variable of a rule or a constraint, and reads values over those slots.

A value is read either as a term or as an expression. A term cannot hold an expression, so in
`p(x + 1)` the argument becomes a *hidden* slot, and something else must fill that: a goal in a body
(`lowering.py`), or an equation in a constraint (`constraint_reader.py`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from unification import Var

from ...host.classes import SCALARS
from ...host.variables import prefix_of
from ...terms.core import REFS, Ref, Term, Terms, fill, is_ground, strings_in
from ...terms.exporting import export
from ...terms.loading import load
from ...terms.wrapped import WRAPPED
from ..expressions import Build, Expression, Given, fold, is_operation, is_term
from ..trees.tree import HIDDEN
from ..written.forms import AggregateForm
from ..written.misuse import Watch, check_patterns
from ..written.symbols import meaning_of


class Totals(Protocol):
    """What reads the aggregates within one expression."""

    def total_of(self, aggregate: AggregateForm, default: list[Expression]) -> Expression: ...

    def is_plain_term(self, expression: Expression) -> bool:
        """Whether it is a term with no aggregate's total in it."""


class Slots:
    """The slots of one rule or constraint: slot n is called `names[n]`, and none is ever removed.

    `scope` holds the variables that are visible now. Those of a `fresh` leave it afterwards, so
    what remains at the end is what the goals share with their surroundings.
    """

    def __init__(self, where: str, watch: Watch | None) -> None:
        self.where = where
        self.scope: dict[Var, Ref] = {}
        self.names: list[str] = []
        #: Knows which variables the user's function has printed into strings.
        self.watch = watch

    def hidden(self) -> Ref:
        """A new slot that stands for no variable of the user's."""
        self.names.append(HIDDEN)
        return REFS[len(self.names) - 1]

    def slot_of(self, variable: Var) -> Ref:
        ref = self.scope.get(variable)
        if ref is None:
            ref = self.scope[variable] = REFS[len(self.names)]
            self.names.append(prefix_of(variable) or str(variable))
        return ref

    def terms(self, values: Iterable[Any], slot_for: Callable[[Var], Ref]) -> Terms:
        """The terms of `values`. `slot_for` gives a hidden slot for each expression in them."""

        def ref_of(variable: Var) -> Ref:
            return self.slot_of(variable) if meaning_of(variable) is None else slot_for(variable)

        return tuple([self._checked(load(value, ref_of), value) for value in values])

    def _checked(self, term: Term, value: Any) -> Term:
        """Returns the term of `value`, unless that misuses a variable."""
        if type(term) is not Ref and type(value) not in SCALARS:
            check_patterns(value, self.where)
        if self.watch is not None and self.watch.texts:
            for text in strings_in(term):
                self.watch.check_text(text)
        return term

    def expression(self, value: Any, totals: Totals | None = None) -> Expression:
        """The expression of `value`. `totals` is needed if there is an aggregate in it."""
        is_plain_term = is_term if totals is None else totals.is_plain_term
        templates: dict[int, Term] = {}

        def below(part: Any) -> Sequence[Any]:
            if meaning := meaning_of(part):
                return meaning.operands  # type: ignore[no-any-return]
            if issubclass(type(part), Var):
                return ()
            template, inside = _taken_apart(part)
            if type(template) is Ref:  # A value that `unification.variables` made a variable.
                return ()
            templates[id(part)] = template
            return inside

        def combine(part: Any, operands: list[Expression]) -> Expression:
            meaning = meaning_of(part)
            if isinstance(meaning, AggregateForm):
                assert totals is not None
                return totals.total_of(meaning, operands)
            if meaning is not None:
                return _with_operands(meaning, operands)
            if id(part) not in templates:
                return self.slot_of(part)
            template = self._checked(templates[id(part)], part)
            if all(map(is_plain_term, operands)):
                return fill([template], operands)[0]
            return Build(partial(_built, template), tuple(operands), template=template)

        return fold(value, combine, below)


def as_pattern(
    side: Expression,
    slot_with: Callable[[Expression], Ref],
    is_plain_term: Callable[[Expression], bool] = is_term,
) -> Expression:
    """Makes a term of a container on one side of an equality, so that `t == (a, b + 1)` binds `a`.

    `slot_with` gives a hidden slot for each expression in the container.
    """
    if not isinstance(side, Build):
        return side
    parts = [each if is_plain_term(each) else slot_with(each) for each in side.operands]
    return fill([side.template], parts)[0]


def has_aggregate(value: Any) -> bool:
    """Whether there is an aggregate anywhere in a user's value or expression."""
    stack = [value]
    while stack:
        _, inside = _taken_apart(stack.pop())
        for variable in inside:
            meaning = meaning_of(variable)
            if isinstance(meaning, AggregateForm):
                return True
            stack += getattr(meaning, "operands", ())
    return False


def _taken_apart(value: Any) -> tuple[Term, list[Var]]:
    """The term of a value, in which slot i stands for the ith logic variable; and the variables."""
    refs: dict[Var, Ref] = {}
    return load(value, lambda variable: refs.setdefault(variable, REFS[len(refs)])), list(refs)


def _built(template: Term, *values: Any) -> Any:
    return export(template, lambda ref: values[ref.slot])


def _with_operands(meaning: Expression, operands: list[Expression]) -> Expression:
    """What a symbol stands for, over the `operands` that were read from its own."""
    if not is_operation(meaning, "==", "!="):  # These two may unify, and so need terms.
        operands = list(map(_as_given, operands, meaning.operands))
    return replace(meaning, operands=tuple(operands))


def _as_given(operand: Expression, value: Any) -> Expression:
    """A constant such as a list or a dict is kept as the user's own object."""
    is_constant = is_term(operand) and type(operand) in WRAPPED and is_ground([operand])
    return Given(value) if is_constant else operand
