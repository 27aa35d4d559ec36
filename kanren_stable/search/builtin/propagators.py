"""Feeds true literals to a propagator, and acts on the nogoods that come back."""

from collections import Counter
from collections.abc import Iterable

from ...common.literals import TRUE, Literal, Nogood
from ..formula import Propagator
from .trail import Conflict, Trail

#: A literal that is emitted this often has all its nogoods worked out and kept...
OFTEN = 4
#: ...unless they have three literals or more, and finding them takes more tests than this.
FEW_TESTS = 400


class PropagatorHook:
    """Each literal of the propagator either has a hook here, or has all its nogoods as clauses."""

    def __init__(self, trail: Trail, propagator: Propagator) -> None:
        self._trail = trail
        self._propagator = propagator
        self._emitted: Counter[Literal] = Counter()
        self._kept: set[frozenset[Literal]] = set()
        for literal in propagator.triggers():
            trail.hooks[literal] += (self._emit,)

    def catch_up(self) -> Conflict:
        """Emit the literals that were true before the propagator came."""
        for literal in list(filter(self._trail.values.__getitem__, self._propagator.triggers())):
            if (conflict := self._emit(literal)) is not None:
                return conflict
        return None

    def _emit(self, literal: Literal) -> Conflict:
        propagator = self._propagator
        self._emitted[literal] += 1
        if self._emitted[literal] == OFTEN:
            if propagator.width == 2:
                return self._keep_pairs(literal)
            if propagator.cost_per_literal <= FEW_TESTS:
                return self._keep_clauses(literal)
        for nogoods in propagator.emit(literal, self._trail.values):
            conflict = self._enforce(nogoods)
            if conflict is not None:
                return conflict
        return None

    def _enforce(self, nogoods: Iterable[Nogood]) -> Conflict:
        """Where only one literal of a nogood is not true, make it false. Where none, conflict."""
        trail = self._trail
        values = trail.values
        for nogood in nogoods:
            missing = TRUE  # The one open literal, once it is found.
            for literal in nogood:
                if not values[literal]:
                    if values[literal] is False or missing not in (TRUE, literal):
                        break
                    missing = literal
            else:
                clause = [literal ^ 1 for literal in nogood]
                if missing == TRUE:
                    return clause
                trail.imply(missing ^ 1, clause)
        return None

    def _keep_pairs(self, literal: Literal) -> Conflict:
        """Replace the literal's hook by implications, which is all that nogoods of two need."""
        nogoods = self._propagator.nogoods_with(literal)
        implications = self._trail.implications
        others = [(second if first == literal else first) ^ 1 for first, second in nogoods]
        implications[literal] = list(dict.fromkeys(implications[literal] + others))
        self._trail.unhook(literal, self._emit)
        return self._enforce(nogoods)

    def _keep_clauses(self, literal: Literal) -> Conflict:
        """Replace the literal's hook by a clause for each of its nogoods."""
        trail = self._trail
        nogoods = self._propagator.nogoods_with(literal)
        for nogood in map(frozenset, nogoods):
            if nogood not in self._kept:
                self._kept.add(nogood)
                clause = [member ^ 1 for member in nogood]
                if len(clause) == 1:
                    trail.implications[literal].append(literal ^ 1)
                else:
                    trail.sort_for_watching(clause)
                    trail.attach(clause)
        self._trail.unhook(literal, self._emit)
        return self._enforce(nogoods)
