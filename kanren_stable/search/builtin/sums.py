"""Propagates weight constraints, which are never expanded into subsets.

Each propagator counts weights in a hook as literals become true, and the trail refunds them when it
is cut. Many literals tend to become true together, so the bounds are enforced once, after them, in
one of the trail's checks. `_due` says that this check is waiting.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from ...common.literals import TRUE, Literal
from ..formula import Ladder
from .trail import Conflict, Trail


class AtMostPropagator:
    """If `condition` holds, the true rungs weigh at most the bound; `slack` is what is left."""

    def __init__(
        self, trail: Trail, condition: Literal, ladders: Sequence[Ladder], bound: int
    ) -> None:
        self.slack = bound
        self._trail = trail
        self._condition = condition
        self._weights: dict[Literal, int] = {}
        #: From the tallest down: each ladder's height, its rungs, and the height at each rung.
        self._ladders: list[tuple[int, list[Literal], list[int]]] = []
        for ladder in filter(None, ladders):
            heights = [0, *accumulate(weight for _, weight in ladder)]
            self._ladders.append((heights[-1], [literal for literal, _ in ladder], heights))
            for literal, weight in ladder:
                self._weights[literal] = self._weights.get(literal, 0) + weight
        self._ladders.sort(key=lambda ladder: -ladder[0])
        #: While the slack is at least this, no rung can be ruled out.
        self._tallest = self._ladders[0][0] if self._ladders else 0
        self._due = False
        for literal in self._weights:
            trail.hooks[literal] += (self._count,)
        if condition != TRUE:
            trail.hooks[condition] += (self._schedule,)

    def detach(self) -> None:
        self._trail.unhook(self._condition, self._schedule)
        for literal in self._weights:
            self._trail.unhook(literal, self._count)

    def _count(self, literal: Literal) -> Conflict:
        trail = self._trail
        weight = self._weights[literal]
        self.slack -= weight
        trail.refunds.append((trail.hooked - 1, self, weight))
        return None if self.slack >= self._tallest else self._schedule(literal)

    def _schedule(self, _: Literal) -> Conflict:
        if not self._due:
            self._due = True
            self._trail.checks.append(self.enforce)
        return None

    def enforce(self) -> Conflict:
        """Past the bound, deny the condition. Under a true one, deny the rungs that would pass."""
        # This runs within propagation, and so stays in one piece.
        trail, slack, condition = self._trail, self.slack, self._condition
        values = trail.values
        self._due = False
        if slack < 0 and values[condition] is not False:
            if values[condition]:
                return self._reason()
            trail.imply(condition ^ 1, self._reason())
        elif values[condition]:
            reason, ruled_out = None, []
            for height, rungs, heights in self._ladders:
                if height <= slack:
                    break
                over = 0  # The lowest rung that the slack does not reach.
                if len(rungs) > 1:
                    over = bisect_right(heights, heights[self._climbed(rungs)] + slack) - 1
                if over < len(rungs) and values[rungs[over]] is None:
                    ruled_out.append(rungs[over])
            for literal in ruled_out:
                reason = reason or self._reason()
                if values[literal] is None:
                    trail.imply(literal ^ 1, reason)
        return None

    def _climbed(self, rungs: list[Literal]) -> int:
        """How many rungs are true. They are the first ones, since each implies the one below."""
        values = self._trail.values
        return bisect_left(rungs, True, key=lambda literal: not values[literal])

    def _reason(self) -> list[Literal]:
        """The condition and the top true rung of each ladder, negated."""
        values, reason = self._trail.values, [self._condition ^ 1]
        for _, rungs, _ in self._ladders:
            if values[rungs[0]]:
                reason.append(rungs[self._climbed(rungs) - 1 if len(rungs) > 1 else 0] ^ 1)
        return reason


class _Side:
    """How much weight is not yet known to be true, or else not yet known to be false."""

    def __init__(self, slack: int) -> None:
        self.slack = slack


class SumPropagator:
    """One sum, and all the rungs that say it is at least some bound. Clauses chain the rungs.

    `_bounds` rise, and `_rungs` has the literal of each. The same reasoning works from both sides:
    a `sign` of 0 means the true literals and the least that the sum can be, and 1 means the false
    literals and the most.
    """

    def __init__(self, trail: Trail, weights: dict[Literal, int]) -> None:
        self._trail, self._weights = trail, weights
        self._total, self._heaviest = sum(weights.values()), max(weights.values())
        self._bounds: list[int] = []
        self._rungs: list[Literal] = []
        self._due = False
        self._untrue, self._unfalse = _Side(self._total), _Side(self._total)
        self._sides: dict[Literal, tuple[_Side, int]] = {}
        for literal, weight in weights.items():
            for each, side in ((literal, self._untrue), (literal ^ 1, self._unfalse)):
                if trail.values[each]:
                    side.slack -= weight
                self._sides[each] = side, weight
                trail.hooks[each] += (self._count,)

    def add_rung(self, literal: Literal, bound: int) -> None:
        position = bisect_left(self._bounds, bound)
        self._bounds.insert(position, bound)
        self._rungs.insert(position, literal)
        for each in (literal, literal ^ 1):
            self._trail.hooks[each] += (self._schedule,)
        self._schedule(literal)

    def _count(self, literal: Literal) -> Conflict:
        side, weight = self._sides[literal]
        side.slack -= weight
        self._trail.refunds.append((self._trail.hooked - 1, side, weight))
        return None if self._due else self._schedule(literal)

    def _schedule(self, _: Literal) -> Conflict:
        if not self._due:
            self._due = True
            self._trail.checks.append(self._enforce)
        return None

    def _enforce(self) -> Conflict:
        self._due = False
        values, bounds, rungs = self._trail.values, self._bounds, self._rungs
        least, most = self._total - self._untrue.slack, self._unfalse.slack
        met, possible = bisect_right(bounds, least), bisect_right(bounds, most)
        # The highest bound that is met has a true rung, and the lowest out of reach a false one.
        if met and not values[rungs[met - 1]]:
            return self._force(rungs[met - 1], 0)
        if possible < len(rungs) and values[rungs[possible]] is not False:
            return self._force(rungs[possible] ^ 1, 1)
        # A false rung just above the least forbids the literals that would reach it.
        for position in range(met, bisect_right(bounds, least + self._heaviest)):
            if values[rungs[position]] is False:
                self._rule_out(rungs[position], bounds[position] - 1 - least, 0)
                return None
        # A true rung just below the most needs the literals without which it is out of reach.
        for position in reversed(range(bisect_right(bounds, most - self._heaviest), possible)):
            if values[rungs[position]]:
                self._rule_out(rungs[position] ^ 1, most - bounds[position], 1)
                break
        return None

    def _counted(self, sign: int) -> list[Literal]:
        """The literals that have been counted on one side, as they stand in a reason: false."""
        values = self._trail.values
        return [literal ^ sign ^ 1 for literal in self._weights if values[literal ^ sign]]

    def _force(self, rung: Literal, sign: int) -> Conflict:
        if self._trail.values[rung] is False:
            return [rung, *self._counted(sign)]
        self._trail.imply(rung, self._counted(sign))
        return self._schedule(rung)

    def _rule_out(self, false_rung: Literal, slack: int, sign: int) -> None:
        """Keep each open literal that weighs more than `slack` from being counted on this side."""
        values = self._trail.values
        heavy = [
            lit for lit, weight in self._weights.items() if values[lit] is None and weight > slack
        ]
        if heavy:
            reason = [false_rung, *self._counted(sign)]
            for literal in heavy:
                self._trail.imply(literal ^ sign ^ 1, reason)
            self._schedule(false_rung)


class AtMostOne:
    """At most one of the literals is true. This commonest `AtMost` needs no counting."""

    def __init__(self, trail: Trail, literals: Sequence[Literal]) -> None:
        self._trail = trail
        self._negated = [literal ^ 1 for literal in literals]
        for literal in literals:
            trail.hooks[literal] += (self._exclude_others,)

    def _exclude_others(self, literal: Literal) -> Conflict:
        # `Trail.imply` is inlined, since this runs for each member of the group.
        trail, false = self._trail, literal ^ 1
        values, level, reason, depth = trail.values, trail.level, trail.reason, len(trail.decisions)
        for other in self._negated:
            value = values[other]
            if value is None:
                values[other] = True
                values[other ^ 1] = False
                level[other >> 1] = depth
                reason[other >> 1] = false
                trail.literals.append(other)
            elif not value and other != false:
                return (false, other)
        return None
