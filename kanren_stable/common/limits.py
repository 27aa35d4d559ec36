"""The limits on one query: its time, how many instances it makes, and how deep its terms are.

They are here, and not in `query/`, because every stage must look at them. To add a limit:

1. Give `Limits` a field, and `Budget` a method that counts, and raises `LimitError` past the limit.
   The message says where the query was, and how to raise the limit. Keep the count in `Budget`:
   that starts again for each query, while with `reuse` tables and atoms outlive a query.
2. Call that method where the work is done, as `resolve/charges.py` does for instances. Code that
   holds no `Budget`, as in `ground/`, must be given one, or be counted by its caller.
3. In `program/registry.py`, add the setting to `Program` and to `limits_of`. If work that was done
   under one value must not be reused under another, add it to `state_of` too.
4. Override the method in `Trial`, to raise `GaveUp`.
5. Describe it in `errors.LimitError`, docs/reference.md and docs/errors.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import chain, islice
from time import monotonic
from typing import TypeVar

from ..errors import LimitError, TimeLimitError
from .progress import Progress

MAX_INSTANCES = 12_000_000
MAX_DEPTH = 10_000
#: The seconds between two reports of a query's progress.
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
#: The rest count only where recursion builds new values: for each turn of the recursion, for the
#: fuel that it burns, and for each answer and each cell that kanren must copy.
TURN_COST = 6
FUEL_PER_INSTANCE = 12
STREAMED_ANSWER_COST = 8
STREAMED_CELL_COST = 3


@dataclass(frozen=True)
class Limits:
    """The limits that a user has set on each query of a program."""

    timeout: float | None
    max_instances: int
    max_depth: int


#: The budget of the query that is at work.
running: ContextVar[Budget | None] = ContextVar("running", default=None)


def tick() -> None:
    """`Budget.tick` for the query that is at work. Outside any query it does nothing."""
    if budget := running.get():
        budget.tick()


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, with a `tick` now and then, for a loop too cheap to tick each time round."""
    rest = iter(items)

    def next_run() -> list[Item]:
        tick()
        return list(islice(rest, RUN))

    return chain.from_iterable(iter(next_run, []))


class Budget:
    """Holds one query to its limits. Every long loop calls `tick` or `spend`.

    `alarm` is the next time at which `tick` has anything to do: the timeout, or else a report of
    the query's progress. A hot loop may compare the clock with `alarm`, and save the call.
    """

    def __init__(self, limits: Limits, timeout: float | None = None) -> None:
        """A `timeout` overrides that of any limits."""
        self._timeout = timeout
        self.instances = 0
        self.progress = Progress()
        #: What the query is busy with, for the message of a timeout.
        self.doing: tuple[object, ...] = ("reading the program",)
        self._started = self._reported = monotonic()
        self.set_limits(limits)

    def set_limits(self, limits: Limits) -> None:
        self.limits = limits = replace(limits, timeout=self._timeout or limits.timeout)
        self._allowed = math.inf if limits.timeout is None else limits.timeout
        self._set_alarm()

    def take_over(self, other: Budget, limits: Limits) -> None:
        """Go on from where `other` is, so that work which holds this budget can serve its query."""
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
        """Raise if the time is up."""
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
        self.progress.report(now - self._started, self.instances)

    def spend(self, instances: int, where: object) -> None:
        """Count these instances, and raise if that makes too many."""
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
    """A budget for work that the query can do without.

    It shares the query's timeout. At its own limits it raises `GaveUp`, which is no user's error.
    """

    class GaveUp(Exception):
        pass

    def __init__(self, outer: Budget, allowance: int) -> None:
        super().__init__(replace(outer.limits, timeout=None, max_instances=allowance))
        self._outer = outer
        self.alarm = outer.alarm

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
