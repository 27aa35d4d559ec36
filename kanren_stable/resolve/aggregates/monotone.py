"""Tells from a rule alone that more tuples can only make a test on a count or a sum true.

In `sum_of(lambda w, b: (owns(b, a, w), on(b)))`, each weight is from the last column of `owns`. If
none there is negative, no later tuple can undo a lower bound that the tuples so far have met.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...language.expressions import is_operation, variables_of
from ...language.trees.tree import (
    Aggregate,
    AggregateTest,
    AggregateValues,
    All,
    Either,
    Leaf,
    Lookup,
    Node,
    Unify,
    leaves,
)
from ...program.dependencies import Dependencies
from ...program.procedures import Procedure
from ...terms.core import Ref, Term
from ...terms.equals import is_among

#: A table with more rows is not gone through, since the query may need few of them.
MOST_ROWS_FOR_WEIGHTS = 100_000
#: Heavier weights could add up to more than the `span` of an amount allows for.
HEAVIEST = 2**29


def is_monotone(
    dependencies: Dependencies, aggregate: Aggregate, users: Iterable[Procedure]
) -> bool:
    """Whether these procedures only bound it from below, and none of its weights is negative."""
    for procedure in users:
        goals = list(leaves(procedure.rule.body))
        own = [x for x in goals if isinstance(x, Aggregate) and x.target is aggregate.target]
        if not all(_is_bounded_below(each, goals) for each in own):
            return False
    return heaviest_weight(dependencies, aggregate) is not None


def _is_bounded_below(aggregate: Aggregate, goals: list[Leaf]) -> bool:
    total = aggregate.args[0]
    uses = [
        goal
        for goal in goals
        if isinstance(goal, (AggregateTest, AggregateValues)) and is_among(total, goal.args)
    ]
    return all(isinstance(use, AggregateTest) and _is_lower_bound(use, total) for use in uses)


def _is_lower_bound(test: AggregateTest, total: Ref) -> bool:
    """Whether the test is like `total >= k` or `k < total`, with no `total` in `k`."""
    expression = test.expression
    if is_operation(expression, "within"):
        _, _, high = test.args
        return high is None
    if is_operation(expression, ">", ">="):
        greater, lesser = expression.operands
    elif is_operation(expression, "<", "<="):
        lesser, greater = expression.operands
    else:
        return False
    # The variables of the expression stand for the test's arguments, by position.
    in_lesser = [test.args[ref.slot] for ref in variables_of(lesser)]
    is_total = type(greater) is Ref and test.args[greater.slot] is total
    return is_total and not is_among(total, in_lesser)


def heaviest_weight(dependencies: Dependencies, aggregate: Aggregate) -> int | None:
    """The most that one tuple can add. None unless each is sure to add a natural number."""
    if aggregate.function.kind != "sum":
        return 1 if aggregate.function.kind == "count" else None
    rule = aggregate.target
    if int in dependencies.twin_types(dependencies.procedure(rule).component):
        return None  # A look-up of integers may only test a weight, such as 1.0, from elsewhere.
    return _greatest(dependencies, rule.head[aggregate.shared], rule.body)


def _greatest(dependencies: Dependencies, weight: Ref, goal: Node) -> int | None:
    """The greatest value that a goal allows the weight, if it allows only natural numbers."""
    if isinstance(goal, (All, Either)):
        limits = [_greatest(dependencies, weight, each) for each in goal.goals]
        known = [each for each in limits if each is not None]
        if isinstance(goal, All):
            return min(known, default=None)
        return max(known, default=0) if known == limits else None
    if not isinstance(goal, (Unify, Lookup)):
        return None
    column = next((n for n, arg in enumerate(goal.args) if arg is weight), None)
    if column is None:
        return None
    if isinstance(goal, Unify):
        return _greatest_natural([goal.args[1 - column]])
    rows = dependencies.rows(goal.source, len(goal.args))
    if rows.general or rows.estimate() > MOST_ROWS_FOR_WEIGHTS:
        return None
    return _greatest_natural([row[column] for row in rows.rows])


def _greatest_natural(values: Collection[Term]) -> int | None:
    are_natural = all(type(value) is int and 0 <= value <= HEAVIEST for value in values)
    return max(values, default=0) if are_natural else None
