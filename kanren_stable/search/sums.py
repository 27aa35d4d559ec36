"""Propagates weight constraints, which are never expanded into subsets."""

from collections.abc import Sequence

from ..literals import TRUE, Literal
from .interface import Ladder
from .trail import Conflict, Trail


class Limit:
    """If `condition` holds, the true rungs weigh at most the bound; `slack` is what is left."""

    def __init__(
        self, trail: Trail, condition: Literal, ladders: Sequence[Ladder], bound: int
    ) -> None:
        self.slack = bound
        self._trail = trail
        self._condition = condition
        heights = [sum(weight for _, weight in ladder) for ladder in ladders]
        self._ladders = sorted(zip(heights, ladders), key=lambda pair: -pair[0])
        self._weights: dict[Literal, int] = {}
        for ladder in ladders:
            for literal, weight in ladder:
                self._weights[literal] = self._weights.get(literal, 0) + weight
        self._tallest = max(heights, default=0)
        for literal in self._weights:
            trail.hooks[literal] += (self._count,)
        if condition != TRUE:
            trail.hooks[condition] += (self.enforce,)

    def detach(self) -> None:
        self._trail.unhook(self._condition, self.enforce)
        for literal in self._weights:
            self._trail.unhook(literal, self._count)

    def _count(self, literal: Literal) -> Conflict:
        trail = self._trail
        if trail.values[self._condition] is False and not trail.level[self._condition >> 1]:
            trail.unhook(literal, self._count)
            return None
        weight = self._weights[literal]
        self.slack -= weight
        trail.refunds.append((trail.hooked - 1, self, weight))
        return None if self.slack >= self._tallest else self.enforce(literal)

    def enforce(self, _: Literal) -> Conflict:
        trail, slack, condition = self._trail, self.slack, self._condition
        values = trail.values
        if slack < 0 and values[condition] is not False:
            if values[condition]:
                return self._reason()
            trail.imply(condition ^ 1, self._reason())
        elif values[condition]:
            reason = None
            for height, ladder in self._ladders:
                if height <= slack:
                    break
                climb = 0
                for literal, weight in ladder:
                    if values[literal] is False:
                        break
                    if values[literal] is None:
                        climb += weight
                        if climb > slack:
                            reason = reason or self._reason()
                            trail.imply(literal ^ 1, reason)
                            break
        return None

    def _reason(self) -> list[Literal]:
        """The condition and the top true rung of each ladder, negated."""
        values = self._trail.values
        reason = [self._condition ^ 1]
        for _, ladder in self._ladders:
            top = None
            for literal, _ in ladder:
                if values[literal]:
                    top = literal
            if top is not None:
                reason.append(top ^ 1)
        return reason


class AtMostOne:
    """The commonest limit, whose reasons are single literals."""

    def __init__(self, trail: Trail, literals: Sequence[Literal]) -> None:
        self._trail = trail
        self._negated = [literal ^ 1 for literal in literals]
        for literal in literals:
            trail.hooks[literal] += (self._exclude_others,)

    def _exclude_others(self, literal: Literal) -> Conflict:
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
