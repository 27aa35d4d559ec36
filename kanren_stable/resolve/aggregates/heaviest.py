"""Tells what weights a count or a sum can have, before its tuples are known.

In `sum_of(lambda w, b: (owns(b, a, w), on(b)))`, each weight is from the last column of `owns`. If
none there is negative, no later tuple can undo a lower bound that the tuples so far have met.
"""

from __future__ import annotations

from collections.abc import Collection

from ...language.trees.tree import Aggregate, All, Either, Lookup, Node, Unify
from ...program.dependencies import Dependencies
from ...terms.core import Ref, Term

#: A table with more rows is not gone through, since the query may need few of them.
MOST_ROWS_FOR_WEIGHTS = 100_000
#: Heavier weights could add up to more than the `span` of an amount allows for.
HEAVIEST = 2**29


def heaviest_weight(dependencies: Dependencies, aggregate: Aggregate) -> int | None:
    """The most that one tuple can add. None unless each is sure to add a natural number."""
    if aggregate.function.kind != "sum":
        return 1 if aggregate.function.kind == "count" else None
    rule = aggregate.target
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
