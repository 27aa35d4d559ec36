"""Turns the expressions of a body into the goals that work them out.

    p(x + 1)              becomes   Compute(h, x + 1), Call(p, h)
    count_of(...) > x     becomes   Aggregate(h, ...), AggregateTest(h > x)

Here `h` is a hidden slot. An expression over the totals of aggregates is always one goal, an
`AggregateTest` or an `AggregateValues`. How to work that out is decided later, when its values are
known.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from unification import Var

from ...terms.core import REFS, Ref, Struct, Term, Terms, fill, is_ground
from ..expressions import (
    COMPOUND,
    Apply,
    Expression,
    compares_terms,
    is_operation,
    is_term,
    negation,
    operands_of,
    rewrite,
    variables_of,
)
from ..operators import EMPTY, or_default
from ..trees.tree import (
    Aggregate,
    AggregateTest,
    AggregateValues,
    All,
    Compute,
    Differ,
    Each,
    Node,
    Unify,
    Verify,
    all_of,
    any_of,
)
from ..written.forms import AggregateForm
from .slots import Slots, as_pattern


class Lowering:
    """Reads the values of one rule, and collects in `before` the goals that fill hidden slots.

    An aggregate is read when its expression is, but has no place among the goals until it is known
    how that expression is used. Until it is *placed*, the slot of its total stands for it.
    """

    def __init__(
        self, slots: Slots, read_aggregate: Callable[[AggregateForm, Terms], Aggregate]
    ) -> None:
        self._slots = slots
        self._where = slots.where
        self._read_aggregate = read_aggregate
        #: The goals that must come before the one that is being read.
        self.before: list[Node] = []
        #: The aggregates that have been read, by the slots that stand for them.
        self._aggregates: dict[Ref, Aggregate] = {}
        #: Those slots, by the identities of the forms in the expression that is being read.
        self._totals: dict[int, Ref] = {}

    def terms(self, values: Iterable[Any]) -> Terms:
        return self._slots.terms(values, self._slot_for)

    def _slot_for(self, symbol: Var) -> Ref:
        return self._slot_with(self._expression(symbol))

    def _slot_with(self, expression: Expression) -> Ref:
        ref = self._slots.hidden()
        equation = self._equation(ref, expression)
        self.before.append(equation)
        return ref

    def cost(self, weight: Any) -> Ref:
        """A slot for a weight. A linear sum of totals stays one, and its values are not listed."""
        refs, own = over_arguments(self._place_aggregates(self._expression(weight)))
        ref = self._slots.hidden()
        self.before.append(AggregateValues((ref, *refs), self._where, own, keeps_sums=True))
        return ref

    def each(self, item: Any, collection: Any) -> Each:
        """The goal for `domaino(item, collection)`, where the collection is an expression."""
        expression = self._expression(collection)
        totals = [aggregate.args[0] for aggregate in self._aggregates_in(expression)]
        values = {total: self._slot_with(total) for total in totals}
        refs, own = over_arguments(_renamed(expression, values))
        return Each((*self.terms([item]), *refs), self._where, own, isinstance(item, tuple))

    def condition(self, symbol: Var) -> Node:
        """The goal that holds where an expression is true."""
        return self._conjunction(self._expression(symbol))

    # Aggregates

    def _expression(self, value: Any) -> Expression:
        self._totals = {}
        return self._slots.expression(value, self)

    def total_of(self, aggregate: AggregateForm, default: list[Expression]) -> Expression:
        """An aggregate that is used twice in one expression, as in `n * n`, has one total."""
        is_computed = not all(map(self.is_plain_term, default))
        if id(aggregate) not in self._totals:
            goal = self._read_aggregate(aggregate, (EMPTY,) if is_computed else tuple(default))
            self._totals[id(aggregate)] = goal.args[0]
            self._aggregates[goal.args[0]] = goal
        total = self._totals[id(aggregate)]
        return Apply(or_default, (total, *default)) if is_computed else total

    def is_plain_term(self, expression: Expression) -> bool:
        return is_term(expression) and not self._aggregates_in(expression)

    def _aggregates_in(self, expression: Expression) -> list[Aggregate]:
        if not self._aggregates:
            return []
        refs = variables_of(expression)
        return [self._aggregates[ref] for ref in refs if ref in self._aggregates]

    def _place_aggregates(self, expression: Expression, *, is_tested: bool = False) -> Expression:
        """Adds the goals for its totals. Each gets a new slot, since it may be placed again."""
        aggregates = {self._slots.hidden(): each for each in self._aggregates_in(expression)}
        placed = _renamed(expression, {each.args[0]: ref for ref, each in aggregates.items()})
        for ref, aggregate in aggregates.items():
            args, provided = (ref, *aggregate.args[1:]), self._guard_of(ref, placed)
            self.before.append(
                replace(aggregate, args=args, is_tested=is_tested, provided=provided)
            )
        return placed

    def _guard_of(self, total: Ref, expression: Expression) -> Node | None:
        """The condition on which Python gets as far as `total`, or None if it always does."""
        ways = [
            [self._test(AggregateTest, guard) for guard in guards]
            for guards in _guards_of_each_use(total, expression)
        ]
        return any_of(map(all_of, ways)) if all(ways) else None

    # Conditions and equations

    def _conjunction(self, expression: Expression) -> Node:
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
                return Differ(test.operands, self._where, as_operator=True)
            return self._test(Verify, test)
        if is_operation(test, "or"):
            return any_of(self._alternatives(operands_of("or", test)))
        return self._test(AggregateTest, self._place_aggregates(test, is_tested=True))

    def _test(self, kind: type[Verify | AggregateTest], test: Expression) -> Node:
        refs, own = over_arguments(test)
        return kind(refs, self._where, own)

    def _binding(self, equality: Expression) -> Node | None:
        """The goal for an equality that may bind the variables of one side, if it is one."""
        sides = [as_pattern(x, self._slot_with, self.is_plain_term) for x in equality.operands]
        for out, other in (sides, sides[::-1]):
            if not self.is_plain_term(out):
                continue
            is_constant = is_ground([out]) and not isinstance(out, Struct)
            if is_constant and not equality.on_terms and not self.is_plain_term(other):
                return None  # As in `x + 1 == 3`, which only tests.
            return self._equation(out, other, as_operator=not equality.on_terms)
        return None

    def _equation(self, out: Term, expression: Expression, *, as_operator: bool = False) -> Node:
        """The goal that unifies `out` with the value of `expression`."""
        if self._aggregates_in(expression):
            refs, own = over_arguments(self._place_aggregates(expression))
            return AggregateValues((out, *refs), self._where, own, as_operator)
        if is_term(expression):
            return Unify((out, expression), as_operator, self._where if as_operator else None)
        refs, own = over_arguments(expression)
        return Compute((out, *refs), self._where, own, as_operator=as_operator)

    def _alternatives(self, sides: Sequence[Expression]) -> Iterator[Node]:
        """A goal for each side of `|`, which is guarded by the sides before it being false."""
        needed: list[Node] = []
        guards: list[Node] = []
        for side in sides:
            goals = (*needed, self._conjunction(side))
            yield All(goals, all_of(guards)) if guards else all_of(goals)
            if side is sides[-1]:
                continue
            is_false = self._only_tested(negation(side))
            if any(map(_may_lack_value, self._aggregates_in(side))):
                # A `min_of` with no value fails the whole goal, so later sides need this as a goal.
                needed.append(is_false)
            else:
                guards.append(is_false)

    def _only_tested(self, test: Expression) -> Node:
        """The goal that holds where `test` is true, and binds nothing even if it is an equality."""
        outer, self.before = self.before, []
        kind = AggregateTest if self._aggregates_in(test) else Verify
        node = self._test(kind, self._place_aggregates(test, is_tested=True))
        before, self.before = self.before, outer
        return all_of([*before, node])


def over_arguments(expression: Expression) -> tuple[Terms, Expression]:
    """The variables of `expression`, and the same expression with those numbered from 0."""
    refs = variables_of(expression)
    numbers = {ref.slot: REFS[number] for number, ref in enumerate(refs)}
    return tuple(refs), rewrite(expression, lambda term: fill([term], numbers)[0])


def _renamed(expression: Expression, slots: dict[Ref, Ref]) -> Expression:
    return rewrite(expression, lambda term: slots.get(term, term) if type(term) is Ref else term)


def _guards_of_each_use(ref: Ref, expression: Expression) -> Iterator[list[Expression]]:
    """For each use of `ref`, the conditions on which Python gets as far as that use."""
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
    has_default = len(aggregate.args) > 1 + aggregate.shared
    return aggregate.function.is_extreme and not has_default
