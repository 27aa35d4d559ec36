"""What one query may spend, and the progress it reports meanwhile."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import chain, islice
from time import monotonic
from typing import TypeVar

from ..errors import LimitError, TimeLimitError

logger = logging.getLogger("kanren_stable")
logger.addHandler(logging.NullHandler())

MAX_INSTANCES = 12_000_000
MAX_DEPTH = 10_000
REPORT_EVERY = 1.0
#: How many items of a `watched` loop pass between two looks at the clock.
RUN = 512
Item = TypeVar("Item")

# What counts toward `max_instances`, where a rule instance is 1. Each cost roughly follows the time
# or memory that it takes, so that an endless query of any kind meets the limit in seconds.
ATOM_COST = 2
CALL_COST = 4
COMPOUND_COST = 8
#: For each cell of a term with variables, which cannot share its parts as a ground one does.
OPEN_CELL_COST = 10
BYTES_PER_INSTANCE = 64
#: These count only where recursion builds new values: a step of it, and what kanren must copy.
TURN_COST = 6
FUEL_PER_INSTANCE = 12
STREAMED_ANSWER_COST = 8
STREAMED_CELL_COST = 3


@dataclass(frozen=True)
class Limits:
    timeout: float | None
    max_instances: int
    max_depth: int


#: The budget of the query that is at work.
running: ContextVar[Budget | None] = ContextVar("running", default=None)


def tick() -> None:
    """Let a timeout strike in code that may run outside any query too."""
    if budget := running.get():
        budget.tick()


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, with a look at the clock now and then. It is for loops with a cheap body."""
    rest = iter(items)

    def next_run() -> list[Item]:
        tick()
        return list(islice(rest, RUN))

    return chain.from_iterable(iter(next_run, []))


class Budget:
    """The running totals of one query. Every long loop calls `tick` or `spend`."""

    def __init__(self, limits: Limits, timeout: float | None = None) -> None:
        """A `timeout` overrides that of any limits."""
        self._timeout = timeout
        self.instances = 0
        self.conflicts = 0
        self.best_cost: tuple[int, ...] | None = None
        #: What no model can cost less than, as far as is proved.
        self.lower_cost: tuple[int, ...] | None = None
        #: What the query is busy with, for the message of a timeout.
        self.doing: tuple[object, ...] = ("reading the program",)
        self._started = self._reported = monotonic()
        self.set_limits(limits)

    def set_limits(self, limits: Limits) -> None:
        self.limits = limits = replace(limits, timeout=self._timeout or limits.timeout)
        self._allowed = math.inf if limits.timeout is None else limits.timeout
        self._set_alarm()

    def take_over(self, other: Budget, limits: Limits) -> None:
        """Start again, for the query that has used `other` so far."""
        vars(self).update(vars(other))
        self.set_limits(limits)

    def _set_alarm(self) -> None:
        self.alarm = min(self._started + self._allowed, self._reported + REPORT_EVERY)

    def excuse(self, seconds: float) -> None:
        """Leave out time in which the reader of a lazy stream did other things."""
        self._started += seconds
        self._reported += seconds
        self._set_alarm()

    def tick(self) -> None:
        now = monotonic()
        if now < self.alarm:
            return
        if now >= self._started + self._allowed:
            raise TimeLimitError(
                f"The query passed its timeout of {self.limits.timeout} s while "
                f"{' '.join(map(str, self.doing))}. "
                "Raise it with Program(timeout=...), or narrow the query."
            )
        self._reported = now
        self._set_alarm()
        logger.info(
            "%.0f s: %d instances, %d conflicts, best cost %s, lower bound %s",
            now - self._started,
            self.instances,
            self.conflicts,
            "none" if self.best_cost is None else self.best_cost,
            "none" if self.lower_cost is None else self.lower_cost,
        )

    def spend(self, instances: int, where: object) -> None:
        self.instances += instances
        if self.instances > self.limits.max_instances:
            raise LimitError(
                f"The query passed max_instances={self.limits.max_instances} in {where}. "
                "If that has no end, bound its recursion or ask for fewer answers; "
                "if it is just large, raise Program(max_instances=...)."
            )

    def watch(self, found: Sized, where: object) -> Callable[[], None]:
        """A `tick` for a loop that fills `found`, which must not outgrow `max_instances`."""

        def tick() -> None:
            if len(found) > self.limits.max_instances:
                self.spend(len(found), f"the {where}")
            if monotonic() >= self.alarm:
                self.tick()

        return tick

    def check_depth(self, depth: int, where: object) -> None:
        if depth > self.limits.max_depth:
            raise LimitError(
                f"A term is nested deeper than max_depth={self.limits.max_depth} in {where}. "
                "If it grows without end, bound the recursion; "
                "if it is just deep, raise Program(max_depth=...)."
            )


class Trial(Budget):
    """For work on the side. It shares the query's clock, and at its own limits only gives up."""

    class GaveUp(Exception):
        pass

    def __init__(self, outer: Budget, allowance: int) -> None:
        super().__init__(Limits(None, allowance, outer.limits.max_depth))
        self._outer, self.alarm = outer, outer.alarm

    def tick(self) -> None:
        self._outer.tick()
        self.alarm = self._outer.alarm

    def spend(self, instances: int, where: object) -> None:
        self.instances += instances
        if self.instances > self.limits.max_instances:
            raise Trial.GaveUp

    def check_depth(self, depth: int, where: object) -> None:
        if depth > self.limits.max_depth:
            raise Trial.GaveUp
