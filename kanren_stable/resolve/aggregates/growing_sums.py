"""Tests on a sum in a recursion, whose later weights may be of any size, sign or type.

A bound is a whole number of a sum's units, and `shares > 0.5` has none before each share is known.
So the test is worked out on the tuples so far, only to see whether it could hold. If so, it gets an
atom. To define that, it is worked out again on all the tuples, as it would be outside a recursion.
"""

from __future__ import annotations

from typing import Any

from ...ground.atoms import Caption, GroundAggregate
from ...terms.core import Term, Terms
from .amounts import Amount, Bound
from .bounds import ground_aggregate
from .elements import Elements


def among(args: Terms) -> list[Elements]:
    """The counts and sums that still grow. There are none if a total of another kind does too."""
    if any(type(arg) is Elements and not arg.is_complete for arg in args):
        return []
    return [each for arg in args if type(arg) is Amount for each in arg.growing()]


def so_far(arg: Term) -> Term:
    """An argument of a test, as it would be if there were to be no more tuples."""
    elements = arg.as_total() if type(arg) is Amount else None
    return arg if elements is None or elements.is_complete else Amount({elements.snapshot(): 1})


def rising(bound: Bound) -> Bound:
    """The same condition. `-n <= -2` becomes the lower bound `n >= 2`."""
    is_falling = all(factor < 0 for factor in bound.amount.factors.values())
    return bound.mirrored() if is_falling and not bound.close_call else bound


def as_aggregate(result: Any, caption: Caption) -> GroundAggregate | None:
    """An aggregate that holds where the result of a test does, if one that is no negation can."""
    if type(result) is bool:
        return GroundAggregate([], 0 if result else 1, None, caption)
    if isinstance(result, Bound) and not result.outside:
        return ground_aggregate(rising(result), caption, may_be_recursive=True)
    return None
