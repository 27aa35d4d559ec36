"""Counts what resolution keeps toward `max_instances`, so that an endless query is refused soon."""

import math
import sys
from collections.abc import Collection
from fractions import Fraction
from itertools import chain

from ..common.limits import (
    BYTES_PER_INSTANCE,
    COMPOUND_COST,
    FUEL_PER_INSTANCE,
    INTERPRETED_FUEL_COST,
    OPEN_CELL_COST,
    STREAMED_ANSWER_COST,
    STREAMED_CELL_COST,
    TURN_COST,
    UNCHECKED_ANSWER_COST,
    Budget,
)
from ..program.procedures import Procedure
from ..rows.answers import Answer, Residual
from ..terms.core import STRUCTURED, Open, Struct, Term, Terms
from .tables import Memo

#: A computed value is charged for if it has more cells than this, or else takes more instances'
#: worth of memory.
FREE_CELLS, FREE_INSTANCES = 24, 4
#: An unchecked recursion is examined each time it has taken this share of `max_instances`, and this
#: often at most.
SHARE_TO_EXAMINE, EXAMINATIONS = 0.08, 4
#: For `fuel_for_value`. Other types, such as `Decimal` and `Fraction`, are slow to add or to hash.
QUICK = frozenset([int, float, str])
CELL_FUEL, OBJECT_FUEL, BYTES_PER_FUEL = 8, 3, 48


def charge(budget: Budget, cost: int, terms: Terms, procedure: Procedure) -> None:
    """Count something that costs `cost`, and the compound terms that it keeps."""
    if not STRUCTURED.isdisjoint(map(type, terms)):
        for term in terms:
            if isinstance(term, Struct):
                budget.check_depth(term.depth, procedure)
                cost += OPEN_CELL_COST * term.size if type(term) is Open else COMPOUND_COST
    budget.spend(cost, procedure)


def charge_rows(budget: Budget, cost: int, rows: list[Terms], procedure: Procedure) -> None:
    """As `charge`, for each of some ground rows."""
    if Struct in map(type, chain.from_iterable(rows)):
        for row in rows:
            charge(budget, 0, row, procedure)
    budget.spend(cost * len(rows), procedure)


def charge_streamed(budget: Budget, answers: Collection[Answer], memo: Memo) -> None:
    """Count the copies that kanren makes of a stream's answers, which take most of its time."""
    cost = 0
    for answer in answers:
        is_unbound = isinstance(answer, Residual)
        values = answer[0] if is_unbound else answer
        cells = sum([value.size for value in values if isinstance(value, Struct)])
        cost += STREAMED_ANSWER_COST + cells * (
            OPEN_CELL_COST if is_unbound else STREAMED_CELL_COST
        )
    if memo.grows_unchecked:
        cost += len(answers) * STREAMED_ANSWER_COST
    budget.spend(cost, memo.procedure)


def is_examination_due(memo: Memo, budget: Budget) -> bool:
    """Whether it pays to see if the data end a recursion that its rule does not."""
    if not memo.grows_unchecked:
        return False
    number = 1 + len(memo.effort.calls_when_examined)
    due_at = number * SHARE_TO_EXAMINE * budget.limits.max_instances
    return number <= EXAMINATIONS and memo.effort.instances > due_at


def cost_of_turn(memo: Memo, fuel: int, answers: int) -> int:
    """What to count for a turn of a call that may be endless, which has found so many answers."""
    if memo.grows_unchecked:
        rate = INTERPRETED_FUEL_COST if None in memo.starters else 1
        return TURN_COST + rate * fuel + UNCHECKED_ANSWER_COST * answers
    return TURN_COST + fuel // FUEL_PER_INSTANCE


def cost_of_growth(term: Term) -> int:
    """What to count for a value that a recursion has computed, since the next may be larger."""
    if isinstance(term, Struct):
        return term.size if term.size > FREE_CELLS else 0
    size = sys.getsizeof(term) // BYTES_PER_INSTANCE
    return size if size > FREE_INSTANCES else 0


def fuel_for_value(term: Term) -> int:
    """What it takes to compute and hash a value, beyond what a small `int` does."""
    if isinstance(term, Struct):
        return CELL_FUEL * term.size
    if isinstance(term, tuple):  # It is short and shallow, or it would be a `Struct`.
        return 2 * CELL_FUEL
    if type(term) is Fraction:
        return OBJECT_FUEL + fuel_for_value(term.numerator) + fuel_for_value(term.denominator)
    fuel = sys.getsizeof(term) // BYTES_PER_FUEL
    if type(term) is int:  # A product of long integers takes more than linear time.
        return fuel + fuel * math.isqrt(fuel)
    return fuel if type(term) in QUICK else 2 * fuel + OBJECT_FUEL
