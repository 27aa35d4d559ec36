"""Finds comparisons that contradict each other in a circle: `a < b`, `b < c` and `c < a`.

The sums would find that too, but bit by bit, with about a conflict for each value.

This keeps a *height* for each integer, such that all the comparisons that hold are true of the
heights. A new comparison pushes some of them up. If the push comes back round to where it started,
there is a cycle. The heights stay good when the trail is cut, since fewer comparisons hold then.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from ...common.literals import Literal
from ..differences import Difference
from .trail import Conflict, Trail


@dataclass(eq=False)
class _Integer:
    height: int = 0
    steps: list[_Step] = field(default_factory=list)


@dataclass(eq=False)
class _Step:
    """Where the literal holds, `upper` is at least `rise` above `lower`."""

    literal: Literal
    lower: _Integer
    upper: _Integer
    rise: int
    #: It is 0 while the heights take account of this step. The trail puts it back to 1.
    slack: int = 1


class Cycles:
    """It only finds conflicts. Each comparison is propagated as a sum as well."""

    def __init__(self, trail: Trail) -> None:
        self._trail = trail
        self._integers: dict[Literal, _Integer] = {}
        self._steps: dict[Literal, _Step] = {}

    def add(self, literal: Literal, difference: Difference, bound: int) -> Conflict:
        """The literal says that the difference reaches the bound. Nothing may be decided yet."""
        plus, minus = (self._integers.setdefault(each, _Integer()) for each in difference[:2])
        rise = bound - difference.offset
        for step in _Step(literal, minus, plus, rise), _Step(literal ^ 1, plus, minus, 1 - rise):
            step.lower.steps.append(step)
            if self._trail.values[step.literal]:
                return self._take(step)
            self._steps[step.literal] = step
            self._trail.hooks[step.literal] += (self._hook,)
        return None

    def _hook(self, literal: Literal) -> Conflict:
        step = self._steps[literal]
        conflict = self._take(step)
        if conflict is None:
            self._trail.refunds.append((self._trail.hooked - 1, step, 1))
        return conflict

    def _take(self, new: _Step) -> Conflict:
        """Raise the heights for a step that has come to hold, unless it closes a cycle."""
        # For each integer that has been raised: its old height, and the step that raised it last.
        old: dict[_Integer, int] = {}
        raised_by: dict[_Integer, _Step] = {}
        queue = deque([new])
        while queue:
            step = queue.popleft()
            upper, height = step.upper, step.lower.height + step.rise
            if height <= upper.height:
                continue
            if upper is new.lower:
                for integer, own in old.items():
                    integer.height = own
                cycle = [step]
                while cycle[-1] is not new:
                    cycle.append(raised_by[cycle[-1].lower])
                return [each.literal ^ 1 for each in cycle]
            old.setdefault(upper, upper.height)
            upper.height, raised_by[upper] = height, step
            queue.extend([each for each in upper.steps if not each.slack])
        new.slack = 0
        return None
