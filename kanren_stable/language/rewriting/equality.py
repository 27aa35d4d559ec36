"""Tells where `x == y` in a body binds a variable, and where it compares as Python does.

`==` compares if all its variables are bound by an earlier goal, or by a look-up of facts anywhere
in the conjunction. So it binds in `p(x), y == x`, and compares in `p(x), q(y), y == x`. Unifying
and comparing differ only on a few values: as terms all NaNs are one, and terms are found by their
hashes.

A comparison on plain data, or on a call's arguments, is still run as a unification, since that
narrows the call. A test that the value equals itself then rules NaN out. That will not do if the
data has equal values with different hashes; or twins, such as 1 and 1.0, that a goal tells apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from ...terms.core import REFS, Ref, Term, Terms, blank, fill, is_ground, variables
from ...terms.wrapped import Missing
from ..expressions import Expression, Operation, rewrite
from ..trees.tree import (
    AggregateTest,
    AggregateValues,
    All,
    Call,
    Compute,
    Differ,
    Either,
    Lookup,
    Member,
    Node,
    Producer,
    Rule,
    Unify,
    Verify,
    all_of,
    leaves,
)

Equation = Unify | Compute | AggregateValues
_EQUALS_ITSELF = Operation("==", (REFS[0], REFS[0]))


class Data(NamedTuple):
    """What is known of the values that some goals may meet."""

    #: Whether equal values have equal hashes.
    by_hash: bool
    #: Whether all the values are of plain types, such as `int` and `str`.
    is_plain: bool
    #: Whether a value may have a twin: an equal one of another type, as 1.0 is to 1.
    has_twins: bool

    def may_unify(self, uses: Iterable[int]) -> bool:
        """Whether a comparison may be run as a unification.

        `uses` counts, for each variable of the comparison, the other goals that have it.
        """
        return self.by_hash and not (self.has_twins and any(count > 1 for count in uses))


PLAIN_DATA = Data(by_hash=True, is_plain=True, has_twins=False)


def equations_in(node: Node) -> Iterator[Equation]:
    """The goals in `node` that were written with `==`."""
    return (leaf for leaf in leaves(node) if isinstance(leaf, Equation) and leaf.as_operator)


def bindable(equation: Equation) -> list[Ref]:
    """The variables that the equation binds, if they have no values yet."""
    return variables(_term_sides(equation))


def _term_sides(equation: Equation) -> Terms:
    """The sides of the equation that are terms, and not expressions."""
    return equation.args if isinstance(equation, Unify) else equation.args[:1]


def as_comparison(equation: Equation, where: str) -> Verify | AggregateTest:
    """The test that waits for both sides, and uses Python's `==`."""
    value: Expression = REFS[1]
    if not isinstance(equation, Unify):
        shifted = blank(len(equation.args) - 1, 1)
        value = rewrite(equation.expression, lambda term: fill([term], shifted)[0])
    kind = AggregateTest if isinstance(equation, AggregateValues) else Verify
    return kind(equation.args, where, Operation("==", (REFS[0], value)))


def with_comparisons(rule: Rule, data: Data) -> Node:
    """The rule's body, with each comparison in the form that is right for the data."""
    return _Comparisons(rule, data).convert(rule.body, set(rule.head[: rule.given]))


class _Comparisons:
    """Rewrites the comparisons of one rule. Its fields are about the whole body, and are fixed."""

    def __init__(self, rule: Rule, data: Data) -> None:
        self._rule = rule
        self._data = data
        others = [leaf for leaf in leaves(rule.body) if not isinstance(leaf, (Unify, Differ))]
        calls = [leaf for leaf in others if isinstance(leaf, Call)]
        #: For each variable, how many goals could tell its value from a twin. The caller is one.
        self._uses = Counter(ref for leaf in others for ref in variables(leaf.args))
        self._uses.update(rule.head[: rule.given])
        #: The variables that are passed to a call.
        self._passed = variables(arg for call in calls for arg in call.args)

    def convert(self, node: Node, bound: set[Ref]) -> Node:
        """`bound` has the variables that are bound before `node`, and gets those that it binds."""
        if isinstance(node, Either):
            return self._disjunction(node, bound)
        if isinstance(node, All):
            return self._conjunction(node, bound)
        converted: Node = node
        if isinstance(node, Equation) and node.as_operator:
            converted = self._equation(node, bound)
        bound.update(_bound_by(node, bound))
        return converted

    def _disjunction(self, node: Either, bound: set[Ref]) -> Node:
        bound_in_each = [set(bound) for _ in node.goals]
        goals = tuple(map(self.convert, node.goals, bound_in_each))
        if goals:
            bound.update(set.intersection(*bound_in_each))
        return Either(goals)

    def _conjunction(self, node: All, bound: set[Ref]) -> Node:
        lookups = [goal for goal in node.goals if isinstance(goal, Lookup)]
        bound.update(variables(arg for lookup in lookups for arg in lookup.args))
        goals = tuple(map(self.convert, node.goals, repeat(bound)))
        return replace(node, goals=goals) if node.provided else all_of(goals)

    def _equation(self, equation: Equation, bound: set[Ref]) -> Node:
        if bound.issuperset(bindable(equation)):
            return self._comparison(equation)
        if isinstance(equation, Unify) and set(equation.args) <= set(self._rule.head):
            return self._without_nan(equation)  # The caller may have bound both sides.
        return equation

    def _comparison(self, equation: Equation) -> Node:
        refs = bindable(equation) if isinstance(equation, Unify) else []
        narrows_nothing = (
            bool(refs) and not self._data.is_plain and set(refs).isdisjoint(self._passed)
        )
        if narrows_nothing or not self._data.may_unify(self._uses[ref] for ref in refs):
            return as_comparison(equation, self._rule.where)
        return self._without_nan(equation)

    def _without_nan(self, equation: Equation) -> Node:
        """The equation, and after it the test that its value equals itself."""
        sides = _term_sides(equation)
        if not all(map(_may_be_missing, sides)):
            return equation
        return All((equation, Verify(sides[:1], self._rule.where, _EQUALS_ITSELF, optional=True)))


def _bound_by(leaf: Node, bound: set[Ref]) -> list[Ref]:
    """The variables that count as bound after `leaf`, if `bound` are so before it."""
    if isinstance(leaf, Producer):
        return variables(leaf.args[:1])
    if isinstance(leaf, (Call, Lookup, Member)):
        return variables(leaf.args)
    if isinstance(leaf, Unify) and any(bound.issuperset(variables([side])) for side in leaf.args):
        return variables(leaf.args)
    return []


def _may_be_missing(term: Term) -> bool:
    """Whether its value may be one that does not equal itself, such as a NaN."""
    return type(term) is Missing if is_ground([term]) else type(term) is Ref
