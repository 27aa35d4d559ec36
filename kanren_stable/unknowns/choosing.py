"""Decides which `assigno`s give unknowns. No answer depends on that, but the time may.

Listed values are better where there are few; where they are about as many as the keys and must
differ, as in a Sudoku; and where the program only looks them up, as with the numbers of sites.
"""

from __future__ import annotations

from ..common.limits import Budget
from ..program.dependencies import Dependencies
from .candidates import Candidate, Found, candidate_of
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


def keep_unlisted(dependencies: Dependencies, budget: Budget) -> None:
    """Rewrite a program that has just been read, if some of its relations are to give unknowns."""
    procedures = list(dependencies.procedures.values())
    # An odd loop that is `unbounded` is switched on by the atoms above it, and a bit has none.
    if any(each.unbounded for each in procedures):
        return
    chosen: dict[Candidate, Found] = {}
    for procedure in procedures:
        candidate = candidate_of(procedure, dependencies) if procedure.bounds else None
        if candidate is not None and candidate.most_values() > FEW_VALUES:
            found = candidate.domains([each.definition for each in chosen], budget)
            dependencies.forget_query(keep_tables=True)
            if found is not None and _is_better_unknown(candidate, found):
                chosen[candidate] = found
    if chosen:
        written = dependencies.copy()
        dependencies.rewrite(written, UnknownsProgram(written, chosen))


def _is_better_unknown(candidate: Candidate, found: Found) -> bool:
    sizes = [domain.size for domain in found.domains.by_key.values()]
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
