"""Tells where `x == y` binds a variable, and where it compares two values as Python does.

It compares if an earlier goal, or a table anywhere in the conjunction, binds its variables too.
The two differ only on a few values: as terms all NaNs are one, and terms are found by their hashes.

A comparison on plain data, or on a call's arguments, is still run as a unification, since that
narrows the call. A test that the value equals itself then rules NaN out. That will not do if the
data has equal values with different hashes; or twins, such as 1 and 1.0, that a goal tells apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..terms.core import REFS, Ref, Term, blank, fill, is_ground, variables
from ..terms.values import Missing
from .expressions import Expression, Operation, rewrite
from .tree import (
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
    #: Whether all are such as `int` and `str`; and whether one of those may have a twin.
    is_plain: bool
    has_twins: bool

    def may_unify(self, uses: Iterable[int]) -> bool:
        """`uses` counts, for each variable of a comparison, the other goals that have it."""
        return self.by_hash and not (self.has_twins and any(count > 1 for count in uses))


PLAIN_DATA = Data(by_hash=True, is_plain=True, has_twins=False)


def equations_in(node: Node) -> Iterator[Equation]:
    """Those that were written with `==`."""
    return (leaf for leaf in leaves(node) if isinstance(leaf, Equation) and leaf.as_operator)


def bindable(equation: Equation) -> list[Ref]:
    return variables(equation.args if isinstance(equation, Unify) else equation.args[:1])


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
    others = [leaf for leaf in leaves(rule.body) if not isinstance(leaf, (Unify, Differ))]
    uses = Counter(ref for leaf in others for ref in variables(leaf.args))
    uses.update(rule.head[: rule.given])
    called = variables(arg for leaf in others if isinstance(leaf, Call) for arg in leaf.args)

    def convert(node: Node, bound: set[Ref]) -> Node:
        if isinstance(node, Either):
            branches = [(goal, set(bound)) for goal in node.goals]
            goals = tuple([convert(goal, own) for goal, own in branches])
            bound.update(set.intersection(*(own for _, own in branches)) if branches else ())
            return Either(goals)
        if isinstance(node, All):
            bound.update(variables(a for g in node.goals if isinstance(g, Lookup) for a in g.args))
            goals = tuple([convert(goal, bound) for goal in node.goals])
            return replace(node, goals=goals) if node.provided else all_of(goals)
        compares = (
            isinstance(node, Equation) and node.as_operator and bound.issuperset(bindable(node))
        )
        if isinstance(node, (Call, Lookup, Member, Producer)):
            bound.update(variables(node.args[:1] if isinstance(node, Producer) else node.args))
        elif isinstance(node, Unify) and any(bound.issuperset(variables([a])) for a in node.args):
            bound.update(variables(node.args))
        if compares:
            return comparing(node)  # type: ignore[arg-type]
        if isinstance(node, Unify) and node.as_operator and set(node.args) <= set(rule.head):
            return without_nan(node)  # The caller may have bound both.
        return node

    def comparing(equation: Equation) -> Node:
        refs = bindable(equation) if isinstance(equation, Unify) else []
        narrows_nothing = bool(refs) and not data.is_plain and set(refs).isdisjoint(called)
        if narrows_nothing or not data.may_unify(uses[ref] for ref in refs):
            return as_comparison(equation, rule.where)
        return without_nan(equation)

    def without_nan(equation: Equation) -> Node:
        sides = equation.args if isinstance(equation, Unify) else equation.args[:1]
        if not all(map(_may_be_missing, sides)):
            return equation
        return All((equation, Verify(sides[:1], rule.where, _EQUALS_ITSELF, optional=True)))

    return convert(rule.body, set(rule.head[: rule.given]))


def _may_be_missing(term: Term) -> bool:
    return type(term) is Missing if is_ground([term]) else type(term) is Ref
