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
from typing import NamedTuple, Protocol, TypeVar

from ..errors import LimitError, TimeLimitError
from .ledger import QUERY, Ledger
from .notes import add_context
from .progress import Progress, StatusLine

MAX_INSTANCES = 12_000_000
MAX_DEPTH = 10_000
#: The seconds between two reports of a query's progress.
REPORT_EVERY = 1.0
#: So many times between two reports, it looks for a slow form to warn of, and redraws its line.
LOOKS_PER_REPORT = 4
#: How many items of a `watched` loop pass between two looks at the clock.
RUN = 512
Item = TypeVar("Item")

# What counts toward `max_instances`, where a rule instance is 1. Each cost roughly follows the time
# or memory that it takes, so that an endless query of any kind meets the limit in seconds.
ATOM_COST = 2
CALL_COST = 4
COMPOUND_COST = 8
#: For each value of an unknown that some goal needs.
LISTED_COST = 4
#: For each combination of the values of several totals in one expression.
CASE_COST = 6
#: For each cell of a term with variables, which cannot share its parts as a ground one does.
OPEN_CELL_COST = 10
BYTES_PER_INSTANCE = 64
#: The rest count only where recursion builds new values: for each turn of the recursion, for the
#: fuel that it burns, and for each answer and each cell that kanren must copy.
TURN_COST = 6
FUEL_PER_INSTANCE = 12
STREAMED_ANSWER_COST = 8
STREAMED_CELL_COST = 3
#: Where no goal tests the new values, the recursion is more likely endless than large. It then
#: counts 1 for each unit of fuel, and this much more for each answer.
UNCHECKED_ANSWER_COST = 2
#: Slower work counts more there: a unit of fuel in the interpreter, a run of an opaque goal, and
#: an atom in a proof under `run_partial`.
INTERPRETED_FUEL_COST, UNCHECKED_OPAQUE_COST, UNCHECKED_PROOF_COST = 6, 50, 30

_ADVICE = (
    "If that has no end, bound its recursion or ask for fewer answers; "
    "if it is just large, raise Program(max_instances=...)."
)
_BEST_ADVICE = (
    "If you want only the least or the greatest, ask for that, as in "
    "min_of(lambda length: path(node, length)), which keeps only the best. "
)
_GROWTH_ADVICE = (
    "The recursion in {} keeps making new values, as the lengths of paths do around a cycle. "
    + _BEST_ADVICE
    + "To end it, bound the values with a test in the rule, such as length <= 100, or ask for "
    "fewer answers. If it is just large, raise Program(max_instances=...)."
)


def blame_listing(error: LimitError, why: str) -> None:
    """For a limit that is met below a `min_of` or `max_of`: say why that has to list its values."""
    error.args = (error.args[0].replace(_BEST_ADVICE, ""),)
    add_context(error, why)


@dataclass(frozen=True)
class Limits:
    """The limits that a user has set on each query of a program."""

    timeout: float | None
    max_instances: int
    max_depth: int
    #: Whether a query that lasts shows its progress.
    shows_progress: bool = False


class Activity(NamedTuple):
    """What a query is busy with."""

    #: For the message of a timeout. It may have a "{}" for the subject.
    text: str
    #: For the line that shows its progress.
    phase: str


READING = Activity("reading the program", "reading")
RESOLVING = Activity("resolving {}", "resolving")
LISTING_VALUES = Activity("listing the values of an aggregate in {}", "resolving")
LISTING = Activity("listing the {}", "listing constraints")
SETTING_UP = Activity("setting up the search", "setting up")
STARTING = Activity("in the search, which was starting", "setting up")
PROVING = Activity("looking for a proof", "searching")
SEARCHING = Activity("in the search", "searching")


class Call(Protocol):
    """A call that resolution works on."""

    #: Whether it has all its answers.
    complete: bool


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

    `alarm` is the next time at which `tick` has anything to do: the timeout, or else a look at
    the query's progress. A hot loop may compare the clock with `alarm`, and save the call.
    """

    def __init__(self, limits: Limits, timeout: float | None = None) -> None:
        """A `timeout` overrides that of any limits."""
        self._timeout = timeout
        self.instances = 0
        self.progress = Progress()
        self.ledger = Ledger()
        #: What the query is busy with, and for which subject. `turn_to` sets it.
        self.doing: tuple[Activity, object] = READING, QUERY
        #: The latest call of a recursion that makes new values, and the relation that it is of.
        self.growing: tuple[Call, object] | None = None
        self._line = StatusLine()
        self._started = self._reported = self._looked = monotonic()
        self.set_limits(limits)

    def set_limits(self, limits: Limits) -> None:
        self.limits = limits = replace(limits, timeout=self._timeout or limits.timeout)
        self._allowed = math.inf if limits.timeout is None else limits.timeout
        self._set_alarm()

    def take_over(self, other: Budget, limits: Limits) -> None:
        """Go on from where `other` is, so that work which holds this budget can serve its query."""
        other.ledger.inherit(self.ledger)
        vars(self).update(vars(other))
        self.set_limits(limits)

    def _set_alarm(self) -> None:
        next_look = self._looked + REPORT_EVERY / LOOKS_PER_REPORT
        self.alarm = min(self._started + self._allowed, next_look)

    def turn_to(self, activity: Activity, subject: object) -> None:
        """Say what the query is busy with from now on. See `ledger.py` for subjects."""
        self.doing = activity, subject
        ledger = self.ledger
        if ledger.is_timing:
            ledger.turn_to(subject)
        else:
            ledger.subject = subject

    def end_stretch(self) -> None:
        """The query hands control back, for a while or for good."""
        if self.ledger.is_timing:
            self.ledger.end_stretch(self.progress.conflicts)
        if self._line.width:
            self._line.erase()

    def seconds_left(self) -> float:
        return max(0, self._started + self._allowed - monotonic())

    def excuse(self, seconds: float) -> None:
        """Leave out time in which the reader of a lazy stream did other things."""
        self._started += seconds
        self._reported += seconds
        self._looked += seconds
        self._set_alarm()

    def tick(self) -> None:
        """Raise if the time is up."""
        now = monotonic()
        if now < self.alarm:
            return
        if now >= self._started + self._allowed:
            raise TimeLimitError(
                f"The query passed its timeout of {self.limits.timeout} s while "
                f"{self.doing[0].text.format(self.doing[1])}. "
                "Raise it with Program(timeout=...), or narrow the query."
            )
        self._looked = now
        self._set_alarm()
        seconds = now - self._started
        if now >= self._reported + REPORT_EVERY:
            self._reported = now
            self.progress.report(seconds, self.instances)
        if self.limits.shows_progress and seconds >= REPORT_EVERY:
            self._line.show(self.progress.summary(seconds, self.doing[0].phase))
        self.ledger.warn(self.progress.conflicts)

    def spend(self, instances: int, where: object) -> None:
        """Count these instances, and raise if that makes too many."""
        self.instances += instances
        if self.ledger.is_detailed:
            self.ledger.count(where, instances)
        if self.instances > self.limits.max_instances:
            raise self.too_many(
                f"The query passed max_instances={self.limits.max_instances} in {where}. "
                + self._advice()
            )

    def too_many(self, message: str) -> Exception:
        """The error for work that passes `max_instances`, or is sure to."""
        return LimitError(message)

    def _advice(self) -> str:
        if self.growing is None:
            return _ADVICE
        call, relation = self.growing
        return _ADVICE if call.complete else _GROWTH_ADVICE.format(relation)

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

    def too_many(self, message: str) -> Exception:
        return Trial.GaveUp()

    def check_depth(self, depth: int, where: object) -> None:
        if depth > self.limits.max_depth:
            raise Trial.GaveUp
