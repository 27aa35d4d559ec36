"""Decides which `assigno`s give unknowns. No answer depends on that, but the time may.

Listed values are better where there are few; where they are about as many as the keys and must
differ, as in a Sudoku; and where the program only looks them up, as with the numbers of sites.
"""

from __future__ import annotations

import math

from ..common.ledger import Remark
from ..common.limits import Budget
from ..errors import LimitError
from ..language.trees.tree import All, Lookup, variables_in
from ..language.written.forms import Definition
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..rows.ranges import RangeRows
from .candidates import Candidate, Found, candidate_of, has_groups
from .program import UnknownsProgram
from .uses import Uses

#: A relation with no more values than this for each key is listed.
FEW_VALUES = 32
#: With no more than this many values for each key that there is, they are crowded.
CROWDED = 4
#: A relation whose values are needed in any case is listed if it has at most this many instances.
LISTABLE = 2_000_000
#: An explanation lists a relation of at most this many instances, and can then name each of them.
FEW_TO_EXPLAIN = 1000

_WHICH_ARE_UNKNOWN = (
    "Options are left unlisted only where at_most=1, just one parameter is not in the groups, the "
    "assigno is on no recursion and has no goal that can only be run, and no relation is unbounded."
)
_NO_SCALE = (
    "Its options are listed, as they are not whole steps of one type. Decimals need the same "
    "places, as after quantize; and datetimes no zone that may change its clocks."
)


def keep_unlisted(dependencies: Dependencies, budget: Budget) -> None:
    """Rewrite a program that has just been read, if some of its relations are to give unknowns."""
    procedures = list(dependencies.procedures.values())
    # An odd loop that is `unbounded` is switched on by the atoms above it, and a bit has none.
    is_vetoed = any(each.unbounded for each in procedures)
    chosen: dict[Candidate, Found] = {}
    for procedure in [each for each in procedures if each.bounds]:
        candidate = None if is_vetoed else candidate_of(procedure, dependencies)
        if candidate is None:
            _refuse_if_too_wide(procedure, dependencies, budget)
        elif (most := candidate.most_values()) > FEW_VALUES:
            found = _options_of(candidate, [each.definition for each in chosen], budget)
            if found is None and most < math.inf:
                budget.ledger.remark(procedure, Remark("", _NO_SCALE))
            elif found is not None and _is_better_unknown(candidate, found):
                chosen[candidate] = found
    if chosen:
        written = dependencies.copy()
        dependencies.rewrite(written, UnknownsProgram(written, chosen))


def _options_of(candidate: Candidate, wide: list[Definition], budget: Budget) -> Found | None:
    """Where the program would go through a range in any case, that is done once, here."""
    found = candidate.domains(wide, budget)
    candidate.dependencies.forget_query(keep_tables=True)
    if found and found.cuts and sum(found.sizes) <= LISTABLE and _is_split(candidate, found):
        found = candidate.from_each_value(wide, budget) or found
        candidate.dependencies.forget_query(keep_tables=True)
    return found


def _is_split(candidate: Candidate, found: Found) -> bool:
    """Whether its own goals or any others would go through its values."""
    trial = UnknownsProgram(candidate.dependencies, {candidate: found})
    return trial.assignments[candidate.definition].uses.splits or _uses_of(candidate).splits


def _refuse_if_too_wide(procedure: Procedure, dependencies: Dependencies, budget: Budget) -> None:
    """Its bounds will list it. That would take minutes to fail, if it has a huge range uncut."""
    body, most = procedure.rule.body, budget.limits.max_instances
    goals = body.goals if isinstance(body, All) else (body,)
    for ref in procedure.rule.head:
        own = [goal for goal in goals if ref in variables_in(goal)]
        source = own[0].source if len(own) == 1 and isinstance(own[0], Lookup) else None
        if (
            isinstance(source, RangeRows)
            and source.estimate() > most
            and has_groups(procedure, dependencies, budget)
        ):
            raise LimitError(
                f"The {procedure.rule} must list {source.estimate():,.0f} options, which is too "
                f"many for max_instances={most}. {_WHICH_ARE_UNKNOWN}"
            )


def _is_better_unknown(candidate: Candidate, found: Found) -> bool:
    sizes = found.sizes
    if max(sizes) <= FEW_VALUES:
        return False
    if candidate.dependencies.explaining and sum(sizes) <= FEW_TO_EXPLAIN:
        return False
    uses = _uses_of(candidate)
    if (uses.equates or uses.lists) and max(sizes) <= CROWDED * len(sizes):
        return False
    return uses.calculates or not uses.lists or sum(sizes) > LISTABLE


def _uses_of(candidate: Candidate) -> Uses:
    """What the program would do with its unknowns."""
    trial = UnknownsProgram(candidate.dependencies, {candidate: None})
    trial.constraints(None)
    candidate.dependencies.forget_query(keep_tables=True)
    return trial.uses
