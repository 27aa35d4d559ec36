"""Decides when to resolve one general call in place of many narrow ones, and which.

After `path(1, 7)`, `path(2, 7)` and hundreds like them, it is cheaper to resolve `path(x, 7)` once
and look the rest up. But the general call may be endless, or may raise. So it is only tried: it
gets about as much work as the narrow calls have taken so far, and its errors are put aside.
`Resolver._generalise` does that.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from ..language.written.forms import Definition
from ..terms.core import REFS, UNGROUND, Term, Terms
from ..terms.likeness import exact
from .tables import Memo

#: The fuel that the narrow calls must have taken before the first try.
FIRST_GENERALISATION = 600
#: A general call may hand a user's functions values that no call passes. So where there are such
#: functions, it takes this many narrow calls: in a recursion, and outside one.
MANY_RECURSIVE_CALLS, MANY_CALLS = 100, 10_000
#: How many of the first calls, and of the latest, are compared to find what all have in common.
SAMPLED_CALLS = 20


def allow_generalising(memo: Memo) -> None:
    """Say when the first try is due, unless a general call could mean something else here."""
    component, effort = memo.procedure.component, memo.effort
    is_relation = isinstance(memo.procedure.target, Definition)
    if not is_relation or component.mode_sensitive or component.has_aggregate_loop:
        return
    if component.has_unknowns:  # A general call might list their values.
        return
    effort.fuel_to_generalise = FIRST_GENERALISATION
    if not component.type_sensitive:
        effort.calls_to_generalise = 2
    else:
        effort.calls_to_generalise = MANY_RECURSIVE_CALLS if component.cyclic else MANY_CALLS


def is_generalisation_due(memo: Memo) -> bool:
    effort = memo.effort
    return (
        effort.fuel >= effort.fuel_to_generalise and len(memo.tables) >= effort.calls_to_generalise
    )


def common_pattern(memo: Memo) -> Terms:
    """The arguments in which a sample of the calls agree, with a variable for each other one."""
    tables = memo.tables.values()
    ends = (*islice(tables, SAMPLED_CALLS), *islice(reversed(tables), SAMPLED_CALLS))
    patterns = [table.pattern for table in ends if not table.speculative]
    common: list[Term] = []
    unknowns = 0
    for column in zip(*patterns):
        if len({exact((term,)) for term in column}) == 1 and type(column[0]) not in UNGROUND:
            common.append(column[0])
        else:
            common.append(REFS[unknowns])
            unknowns += 1
    return tuple(common)


@contextmanager
def uncounted(memos: Sequence[Memo]) -> Iterator[None]:
    """Keeps the calls that a try makes itself from setting off another, during it or after."""
    before = [(memo.effort, memo.effort.fuel, memo.effort.fuel_to_generalise) for memo in memos]
    for effort, _, _ in before:
        effort.fuel_to_generalise = math.inf
    yield
    for effort, fuel, due in before:
        effort.fuel, effort.fuel_to_generalise = fuel, due
