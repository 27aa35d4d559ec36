"""Counts what resolution keeps toward `max_instances`, so that an endless query is refused soon."""

import sys
from collections.abc import Iterable
from itertools import chain

from ..common.limits import (
    BYTES_PER_INSTANCE,
    COMPOUND_COST,
    OPEN_CELL_COST,
    STREAMED_ANSWER_COST,
    STREAMED_CELL_COST,
    Budget,
)
from ..program.procedures import Procedure
from ..rows.answers import Answer, Residual
from ..terms.core import STRUCTURED, Open, Struct, Term, Terms

#: A computed value is charged for if it has more cells than this, or else takes more instances'
#: worth of memory.
FREE_CELLS, FREE_INSTANCES = 24, 4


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


def charge_streamed(budget: Budget, answers: Iterable[Answer], procedure: Procedure) -> None:
    """Count the copies that kanren makes of a stream's answers, which take most of its time."""
    cost = 0
    for answer in answers:
        is_unbound = isinstance(answer, Residual)
        values = answer[0] if is_unbound else answer
        cells = sum([value.size for value in values if isinstance(value, Struct)])
        cost += STREAMED_ANSWER_COST + cells * (
            OPEN_CELL_COST if is_unbound else STREAMED_CELL_COST
        )
    budget.spend(cost, procedure)


def cost_of_growth(term: Term) -> int:
    """What to count for a value that a recursion has computed, since the next may be larger."""
    if isinstance(term, Struct):
        return term.size if term.size > FREE_CELLS else 0
    size = sys.getsizeof(term) // BYTES_PER_INSTANCE
    return size if size > FREE_INSTANCES else 0
