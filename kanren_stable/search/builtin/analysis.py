"""Follows the reasons on the trail backwards, to learn from a conflict or to find a core.

These run once for each conflict and loop over literals, so they are written without calls.
"""

from collections.abc import Sequence

from ...common.literals import Literal
from .trail import Trail


def analyse(
    trail: Trail, conflict: Sequence[Literal], seen: set[int]
) -> tuple[Literal, list[Literal]]:
    """The clause of the first unique implication point (UIP), for a conflict at the top level.

    That is the negated UIP, which the clause will force, and its literals from earlier levels.
    `seen` gets all the atoms that took part.
    """
    level, reasons, literals = trail.level, trail.reason, trail.literals
    depth, position = len(trail.decisions), len(literals)
    earlier: list[Literal] = []
    pending = 0  # How many atoms of the top level are seen, and not yet replaced by their reasons.
    reason = conflict
    while True:
        for literal in reason:
            atom = literal >> 1
            if atom not in seen:
                if level[atom] == depth:
                    seen.add(atom)
                    pending += 1
                elif level[atom]:
                    seen.add(atom)
                    earlier.append(literal)
        # Go back to the latest pending atom. If it is the only one, it is the UIP.
        position -= 1
        while literals[position] >> 1 not in seen:
            position -= 1
        pending -= 1
        if not pending:
            return literals[position] ^ 1, earlier
        cause = reasons[literals[position] >> 1]
        reason = (cause,) if type(cause) is int else cause  # type: ignore[assignment]


def minimised(trail: Trail, literals: list[Literal], implied: set[int]) -> list[Literal]:
    """Those of a clause's literals that the others do not imply. `implied` has their atoms.

    For each literal, this searches its reasons depth first. `implied` gains the atoms that turn out
    to follow from the clause, and `needed` those that do not.
    """
    level, reasons = trail.level, trail.reason
    levels = {level[literal >> 1] for literal in literals}
    needed: set[int] = set()
    kept = []
    for literal in literals:
        path = [literal >> 1]
        while path and (cause := reasons[path[-1]]) is not None:
            # Find an atom of the reason that is not known to be implied.
            for other in (cause,) if type(cause) is int else cause:  # type: ignore[union-attr]
                atom = other >> 1
                if atom not in implied and level[atom] and atom != path[-1]:
                    break
            else:
                implied.add(path.pop())
                continue
            # An atom from a level that the clause lacks rests on a decision that it lacks too.
            if atom in needed or level[atom] not in levels:
                break
            path.append(atom)
        if path:
            needed.update(path)
            kept.append(literal)
    return kept


def decisions_behind(trail: Trail, literal: Literal) -> list[Literal]:
    """The decisions from which a true literal follows, earliest first."""
    found = []
    queue, seen = [literal >> 1], {literal >> 1}
    for atom in queue:
        cause = trail.reason[atom]
        if not trail.level[atom]:
            continue
        if cause is None:
            found.append(2 * atom if trail.values[2 * atom] else 2 * atom + 1)
            continue
        for other in (cause,) if type(cause) is int else cause:  # type: ignore[union-attr]
            if other >> 1 not in seen:
                seen.add(other >> 1)
                queue.append(other >> 1)
    return sorted(found, key=lambda each: trail.level[each >> 1])
