"""Where a relation is called with many bindings, tries to resolve it once and look the rest up.

The more general call may be endless or may fail, so it is only a guess: it gets about as much work
as the narrow calls have taken so far, and its errors are not raised.
"""

from __future__ import annotations

import math
from itertools import islice

from ..common.abandon import Attempt
from ..language.forms import Definition
from ..terms.core import REFS, UNGROUND, Ref, Term, Terms
from ..terms.likeness import exact
from .calls import Calls
from .compiled.modes import Modes
from .tables import Memo

#: The fuel that the narrow calls must have taken.
FIRST_GENERALISATION = 600
#: A guess may hand a user's functions values that no call passes. So it takes this many calls, in
#: a recursion and outside one.
MANY_RECURSIVE_CALLS, MANY_CALLS = 100, 10_000


def prepare_guesses(memo: Memo) -> None:
    component = memo.procedure.component
    if isinstance(memo.procedure.target, Definition) and not (
        component.mode_sensitive or component.has_aggregate_loop or memo.pruned
    ):
        memo.next_guess = FIRST_GENERALISATION
        memo.least_calls = 2
        if component.type_sensitive:
            memo.least_calls = MANY_RECURSIVE_CALLS if component.cyclic else MANY_CALLS


def guess(calls: Calls, modes: Modes, memo: Memo) -> None:
    spent, memo.next_guess = memo.spent, math.inf
    pattern = _common_pattern(memo)
    mode = tuple([type(term) is not Ref for term in pattern])
    if memo.listed is not None or all(mode) or modes.clauses(memo, mode) is None:
        memo.next_guess = 2 * spent if all(mode) else math.inf
        return
    # Its own calls of this component must set off no further guess.
    others = {calls.memo(each.target): 0.0 for each in memo.procedure.component.members}
    for other in others:
        others[other], other.next_guess = other.next_guess, math.inf
    before = {other: other.spent for other in others}
    with Attempt():
        if any(mode):
            known = exact(pattern) in memo.tables
            table = calls.table(memo, pattern, mode.count(False))
            table.tentative |= not known
        else:
            table = calls.whole(memo, eager=True)
        calls.scheduler.complete(table, allowance=spent * (1 + any(mode)))
        others[memo] = 2 * spent
    for other, due in others.items():
        other.next_guess, other.spent = due, before[other]


def _common_pattern(memo: Memo) -> Terms:
    """The arguments in which the first and the latest calls all agree."""
    tables = memo.tables.values()
    sample = [
        each for each in (*islice(tables, 20), *islice(reversed(tables), 20)) if not each.tentative
    ]
    pattern: list[Term] = []
    free = 0
    for column in zip(*(table.pattern for table in sample)):
        fixed = len({exact((term,)) for term in column}) == 1 and type(column[0]) not in UNGROUND
        pattern.append(column[0] if fixed else REFS[free])
        free += not fixed
    return tuple(pattern)
