"""Reads values into terms, and expressions into the goals that work them out.

An expression that is used as a term gets a *hidden* slot, and a goal that fills it. Each aggregate
becomes an `Aggregate` goal, which puts its total into a hidden slot. An expression over totals is
then one goal: an `AggregateTest`, or an `AggregateValues`. How to work that out is decided later,
when its values are known.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from unification import Var

from ..host.variables import prefix_of
from ..terms.core import REFS, Ref, Struct, Term, Terms, fill, is_ground
from ..terms.values import ATOMS, WRAPPED, export, load, strings_in
from . import symbols
from .expressions import (
    COMPOUND,
    Apply,
    Build,
    Expression,
    Given,
    compares_terms,
    fold,
    is_operation,
    is_term,
    negation,
    operands_of,
    rewrite,
    variables_of,
)
from .forms import AggregateForm
from .misuse import check_patterns
from .operators import EMPTY, or_default
from .tree import (
    HIDDEN,
    Aggregate,
    AggregateTest,
    AggregateValues,
    All,
    Compute,
    Differ,
    Node,
    Unify,
    Verify,
    all_of,
    any_of,
)


def over_arguments(expression: Expression) -> tuple[Terms, Expression]:
    """The variables of `expression`, and the same expression with those numbered from 0."""
    refs = variables_of(expression)
    numbers = {ref.slot: REFS[number] for number, ref in enumerate(refs)}
    return tuple(refs), rewrite(expression, lambda term: fill([term], numbers)[0])


def _taken_apart(value: Any) -> tuple[Term, list[Var]]:
    """The term of a value, in which variable i stands for the ith logic variable that it holds."""
    refs: dict[Var, Ref] = {}
    return load(value, lambda variable: refs.setdefault(variable, REFS[len(refs)])), list(refs)


def has_aggregate(value: Any) -> bool:
    stack = [value]
    while stack:
        for variable in _taken_apart(stack.pop())[1]:
            meaning = symbols.meaning_of(variable)
            if isinstance(meaning, AggregateForm):
                return True
            stack += getattr(meaning, "operands", ())
    return False


class TermReader:
    """Gives a slot to each variable that it meets.

    `scope` holds the variables that are visible now. Those of a `fresh` leave it afterwards, so
    what remains at the end is what the goals share with their surroundings.
    """

    def __init__(self, where: str) -> None:
        self.where = where
        self.scope: dict[Var, Ref] = {}
        self.names: list[str] = []
        self.watch = symbols.current_watch()
        #: The goals that must come before the one that is being read.
        self.before: list[Node] = []
        #: The aggregates, by the slots that stand for them in expressions until they are placed.
        self._aggregates: dict[Ref, Aggregate] = {}

    def aggregate_goal(
        self, form: AggregateForm, default: Terms, *, is_tested: bool = False
    ) -> Aggregate:
        raise NotImplementedError

    def hidden(self) -> Ref:
        self.names.append(HIDDEN)
        return REFS[len(self.names) - 1]

    def _ref(self, variable: Var) -> Ref:
        if symbols.meaning_of(variable) is not None:
            return self.slot_for(variable)
        if variable not in self.scope:
            self.scope[variable] = REFS[len(self.names)]
            self.names.append(prefix_of(variable) or str(variable))
        return self.scope[variable]

    def slot_for(self, symbol: Var) -> Ref:
        return self._slot_with(self.expression(symbol))

    def _slot_with(self, expression: Expression) -> Ref:
        ref = self.hidden()
        equation = self._equation(ref, expression)
        self.before.append(equation)
        return ref

    def term(self, value: Any) -> Term:
        return self._checked(load(value, self._ref), value)

    def _checked(self, term: Term, value: Any) -> Term:
        if type(term) is not Ref and type(value) not in ATOMS:
            check_patterns(value, self.where)
        if self.watch is not None and self.watch.texts:
            for text in strings_in(term):
                self.watch.check_text(text)
        return term

    def terms(self, values: Iterable[Any]) -> Terms:
        return tuple([self.term(value) for value in values])

    def pair(self, left: Any, right: Any) -> tuple[Term, Term]:
        return self.term(left), self.term(right)

    def expression(self, value: Any) -> Expression:
        """Each aggregate in it is a slot, whose `Aggregate` is yet to be placed."""
        templates: dict[int, tuple[Term, list[Var]]] = {}
        aggregates: dict[int, Ref] = {}

        def below(part: Any) -> Sequence[Any]:
            if meaning := symbols.meaning_of(part):
                return meaning.operands  # type: ignore[no-any-return]
            if issubclass(type(part), Var):
                return ()
            template, inside = templates[id(part)] = _taken_apart(part)
            return () if type(template) is Ref else inside

        def combine(part: Any, operands: list[Expression]) -> Expression:
            meaning = symbols.meaning_of(part)
            if meaning is None:
                if id(part) not in templates or type(templates[id(part)][0]) is Ref:
                    return self.term(part)
                return self._container(self._checked(templates[id(part)][0], part), operands)
            if isinstance(meaning, AggregateForm):
                return self._aggregate(meaning, operands, aggregates)
            if not is_operation(meaning, "==", "!="):
                operands = list(map(_as_given, operands, meaning.operands))
            return replace(meaning, operands=tuple(operands))

        return fold(value, combine, below)

    def _container(self, template: Term, operands: list[Expression]) -> Expression:
        if all(map(self._is_plain_term, operands)):
            return fill([template], operands)[0]
        return Build(partial(_built, template), tuple(operands), template=template)

    def _aggregate(
        self, meaning: AggregateForm, default: list[Expression], seen: dict[int, Ref]
    ) -> Any:
        """An aggregate that is used twice, as in `n * n`, has one total."""
        is_computed = not all(map(self._is_plain_term, default))
        if id(meaning) not in seen:
            aggregate = self.aggregate_goal(meaning, (EMPTY,) if is_computed else tuple(default))
            seen[id(meaning)] = aggregate.args[0]
            self._aggregates[aggregate.args[0]] = aggregate
        total = seen[id(meaning)]
        return Apply(or_default, (total, *default)) if is_computed else total

    def _is_plain_term(self, expression: Expression) -> bool:
        return is_term(expression) and not self._aggregates_in(expression)

    def _aggregates_in(self, expression: Expression) -> list[Aggregate]:
        refs = variables_of(expression) if self._aggregates else ()
        return [self._aggregates[ref] for ref in refs if ref in self._aggregates]

    def _place_aggregates(self, expression: Expression, *, is_tested: bool = False) -> Expression:
        """Add the goals for its totals. Each gets a new slot, since it may be placed again."""
        aggregates = {self.hidden(): aggregate for aggregate in self._aggregates_in(expression)}
        slots = {aggregate.args[0]: ref for ref, aggregate in aggregates.items()}
        placed = rewrite(expression, lambda t: slots.get(t, t) if type(t) is Ref else t)
        for ref, aggregate in aggregates.items():
            ways = [
                [AggregateTest(*_with_where(guard, self.where)) for guard in guards]
                for guards in _guards_of(ref, placed)
            ]
            provided = any_of(map(all_of, ways)) if all(ways) else None
            args = (ref, *aggregate.args[1:])
            self.before.append(
                replace(aggregate, args=args, is_tested=is_tested, provided=provided)
            )
        return placed

    def plain(self, expression: Expression) -> Expression:
        """The same expression, with the value of each total in its place."""
        totals = [aggregate.args[0] for aggregate in self._aggregates_in(expression)]
        values = {total: self._slot_with(total) for total in totals}
        return rewrite(expression, lambda t: values.get(t, t) if type(t) is Ref else t)

    def cost(self, value: Any) -> Ref:
        """A slot for a weight. That may stay linear in totals, and so list no values."""
        refs, own = over_arguments(self._place_aggregates(self.expression(value)))
        ref = self.hidden()
        self.before.append(AggregateValues((ref, *refs), self.where, own, keeps_sums=True))
        return ref

    def _equation(self, out: Term, expression: Expression, *, as_operator: bool = False) -> Node:
        if self._aggregates_in(expression):
            refs, own = over_arguments(self._place_aggregates(expression))
            return AggregateValues((out, *refs), self.where, own, as_operator)
        if is_term(expression):
            return Unify((out, expression), as_operator, self.where if as_operator else None)
        refs, own = over_arguments(expression)
        return Compute((out, *refs), self.where, own, as_operator=as_operator)

    def condition(self, expression: Expression) -> Node:
        """The goal that holds where `expression` is true."""
        nodes = []
        for part in operands_of("and", expression):
            outer, self.before = self.before, []
            node = self._conjunct(part)
            nodes += [*self.before, node]
            self.before = outer
        return all_of(nodes)

    def _conjunct(self, test: Expression) -> Node:
        if is_operation(test, "==") and (equation := self._binding(test)):
            return equation
        if not self._aggregates_in(test):
            if compares_terms(test, "!=") and test.operands[0] is not test.operands[1]:
                return Differ(test.operands, self.where, as_operator=True)
            return Verify(*_with_where(test, self.where))
        if is_operation(test, "or"):
            return any_of(self._alternatives(operands_of("or", test)))
        return AggregateTest(*_with_where(self._place_aggregates(test, is_tested=True), self.where))

    def _as_test(self, test: Expression) -> Node:
        """As `condition`, but it binds nothing."""
        outer, self.before = self.before, []
        kind = AggregateTest if self._aggregates_in(test) else Verify
        node = kind(*_with_where(self._place_aggregates(test, is_tested=True), self.where))
        before, self.before = self.before, outer
        return all_of([*before, node])

    def _binding(self, test: Expression) -> Node | None:
        """The goal for an equality that may bind the variables of one side."""
        sides = [self._as_pattern(side) for side in test.operands]
        for out, other in (sides, sides[::-1]):
            if not self._is_plain_term(out):
                continue
            is_constant = is_ground([out]) and not isinstance(out, Struct)
            if is_constant and not test.on_terms and not self._is_plain_term(other):
                return None
            return self._equation(out, other, as_operator=not test.on_terms)
        return None

    def _as_pattern(self, side: Expression) -> Expression:
        """`t == (a, b + 1)` binds `a`, so a container on one side of an equality is a term."""
        if not isinstance(side, Build):
            return side
        parts = [
            each if self._is_plain_term(each) else self._slot_with(each) for each in side.operands
        ]
        return fill([side.template], parts)[0]

    def _alternatives(self, options: Sequence[Expression]) -> Iterator[Node]:
        """The sides of `|`, each guarded by those before it being false."""
        needed: list[Node] = []
        guards: list[Node] = []
        for option in options:
            goals = (*needed, self.condition(option))
            yield All(goals, all_of(guards)) if guards else all_of(goals)
            if option is not options[-1]:
                # Where a least or greatest value has none, the whole goal fails.
                may_lack_value = any(map(_may_lack_value, self._aggregates_in(option)))
                (needed if may_lack_value else guards).append(self._as_test(negation(option)))


def _with_where(test: Expression, where: str) -> tuple[Terms, str, Expression]:
    refs, own = over_arguments(test)
    return refs, where, own


def _guards_of(ref: Ref, expression: Expression) -> Iterator[list[Expression]]:
    """For each place of `ref`, the conditions on which Python gets as far as that."""
    stack: list[tuple[Expression, list[Expression]]] = [(expression, [])]
    while stack:
        part, guards = stack.pop()
        if part is ref:
            yield guards
        elif is_operation(part, "and", "or"):
            left, right = part.operands
            passed = left if part.operator == "and" else negation(left)
            stack += [(left, guards), (right, [*guards, passed])]
        elif isinstance(part, COMPOUND):
            stack += [(operand, guards) for operand in part.operands]


def _may_lack_value(aggregate: Aggregate) -> bool:
    return aggregate.kind in ("min", "max") and len(aggregate.args) == 1 + aggregate.shared


def _built(template: Term, *values: Any) -> Any:
    return export(template, lambda ref: values[ref.slot])


def _as_given(operand: Expression, value: Any) -> Expression:
    constant = is_term(operand) and type(operand) in WRAPPED and is_ground([operand])
    return Given(value) if constant else operand
