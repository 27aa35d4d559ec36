"""Has CP-SAT minimise the cost, one level after another."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from time import monotonic
from typing import Any, Protocol

from ...common.literals import TRUE, Literal
from ..formula import AtMost, Witness
from ..interface import CONFLICTS_PER_SECOND, Settings, Turn
from ..objective import Cost, WeightedSum
from ..standing import Standing
from .solve import Ended, Event, Found, Proved, parameters_for
from .writer import ModelWriter

#: After it has raised the lower bound, it may go on for this many times the length of its turn.
LEAD = 6
#: The most that the weights of an objective add up to. Doubles, in which it is reported, hold
#: these.
MAX_OBJECTIVE = 2**52
#: How far a reported objective may be from the true one, as a share of all its weights.
DOUBLE_ERROR = 2**-46


class CpSat(Protocol):
    """What the optimiser uses of `CpSatSearch`."""

    settings: Settings
    has_differences: bool

    @property
    def checks_solutions(self) -> bool: ...

    def new_model(self, assumptions: Sequence[Literal]) -> ModelWriter: ...

    def run(self, writer: ModelWriter, parameters: Any) -> Generator[Event | None]: ...

    def checked(self, response: Any) -> Witness | None: ...


class CpSatOptimiser:
    """A solve ends with its turn, and the next starts afresh from the best model.

    So a turn is drawn out for as long as CP-SAT raises a lower bound that no other search could.
    """

    def __init__(self, search: CpSat, standing: Standing) -> None:
        self._search = search
        self._standing = standing
        self._turn = Turn()
        self._deadline = math.inf
        #: What is left of a turn that is not timed, in seconds as CP-SAT counts its own work.
        self._work_left = math.inf
        #: Whether it has raised the lower bound in this turn, or else in the last.
        self._leads = False
        #: The last solution, if it has not been offered.
        self._unread: Any = None

    def take_turn(self, turn: Turn) -> Iterator[None]:
        self._turn, self._deadline = turn, monotonic() + turn.seconds
        self._work_left = turn.conflicts / CONFLICTS_PER_SECOND * (LEAD if self._leads else 1)
        self._leads = False
        while not (self._standing.is_settled or self._is_turn_over()):
            yield from self._minimise(self._standing.level)

    def _is_turn_over(self) -> bool:
        return self._work_left <= 0 or monotonic() >= self._deadline

    def _minimise(self, level: int) -> Iterator[None]:
        """One solve."""
        search, standing = self._search, self._standing
        # This comes first, since the known costs may add gates to the formula.
        sums = list(map(standing.objective.known, range(level + 1)))
        task = _Task(search.new_model(standing.assumed), standing, sums)
        parameters = parameters_for(search.settings)
        # At 2, clauses and conditions go into the relaxation too. But "a is before b, or else
        # after it" relaxes to nothing, and makes each step several times as slow.
        parameters.linearization_level = 1 if search.has_differences else 2
        parameters.max_deterministic_time = self._work_left
        try:
            with closing(search.run(task.writer, parameters)) as events:
                yield from self._follow(task, events)
        finally:  # Also at a timeout, or at Ctrl-C.
            self._offer_unread()

    def _follow(self, task: _Task, events: Iterator[Event | None]) -> Iterator[None]:
        """A solve is cut short by a solution that shows nogoods or costs that it lacks."""
        search, standing = self._search, self._standing
        reads_each = standing.objective.is_lazy or search.checks_solutions or task.is_coarse
        for event in events:
            if isinstance(event, Ended):
                self._offer_unread()
                self._conclude(task, event)
            elif isinstance(event, Proved):
                self._raise_bound(task.bound_of(event.bound))
            elif isinstance(event, Found):
                self._unread = response = event.response
                if reads_each or standing.wants(task.bound_of(response.objective_value)):
                    witness, self._unread = search.checked(response), None
                    if witness is not None and standing.offer(witness):
                        yield
                    if witness is None or task.is_outdated():
                        self._work_left -= response.deterministic_time
                        return
            if standing.is_settled or monotonic() >= self._deadline:
                return

    def _offer_unread(self) -> None:
        response, self._unread = self._unread, None
        if response is not None and (witness := self._search.checked(response)) is not None:
            self._standing.offer(witness)

    def _raise_bound(self, least: Cost) -> None:
        before = self._standing.lower
        self._standing.prove(least)
        if self._standing.lower > before:
            self._leads = True
            self._deadline = max(self._deadline, monotonic() + LEAD * self._turn.seconds)

    def _conclude(self, task: _Task, ended: Ended) -> None:
        standing = self._standing
        self._work_left -= ended.response.deterministic_time
        if ended.is_infeasible and standing.witness is None:
            standing.prove_no_better()
        elif ended.is_infeasible and task.is_coarse:
            standing.prove(standing.best[: task.level + 1])
        elif ended.is_complete and not ended.is_infeasible:
            standing.prove(task.least_cost(ended.response))
        elif self._work_left < math.inf and not ended.is_infeasible:
            self._work_left = 0
        else:
            raise ended.as_error()


class _Task:
    """One level's known cost as CP-SAT's objective, while the earlier levels keep their optima.

    Weights that are too large are *coarse* there: each is divided by `_divisor`, and rounded down.
    Their sum is then only a lower bound, and an exact constraint asks for a cheaper model.
    """

    def __init__(self, writer: ModelWriter, standing: Standing, sums: list[WeightedSum]) -> None:
        self.writer, self._sums = writer, sums
        self.level = level = len(sums) - 1
        self._objective = standing.objective
        self._proved = standing.best[:level]
        for known, cost in zip(self._sums, self._proved):
            self._keep_within(known, known.weight_within(cost))
        known = self._sums[level]
        total = sum(known.weights.values())
        self._divisor = total // MAX_OBJECTIVE + 1
        self.is_coarse = self._divisor > 1
        most = total
        if standing.witness is not None:
            most = min(total, known.weight_within(standing.best[level]))
            writer.suggest(standing.witness)
            if self.is_coarse:
                self._keep_within(known, known.weight_below(standing.best[level]))
        self._weights = [(each, weight // self._divisor) for each, weight in known.weights.items()]
        self._total = total // self._divisor
        self._constant = writer.minimise(writer.terms(self._weights), most // self._divisor)

    def _keep_within(self, known: WeightedSum, most: int) -> None:
        self.writer.add_at_most(AtMost(TRUE, [[rung] for rung in known.weights.items()], most))

    def is_outdated(self) -> bool:
        """Whether more of the cost has become known."""
        return any(self._objective.known(n) is not known for n, known in enumerate(self._sums))

    def bound_of(self, objective: float) -> Cost:
        """The cost of the levels so far, where CP-SAT reports this objective or more."""
        # The objective is an integer, but CP-SAT scales it to and fro in doubles.
        return self._cost_of(round(objective - self._total * DOUBLE_ERROR) + self._constant)

    def least_cost(self, response: Any) -> Cost:
        """What no model costs less than, if this solution is optimal."""
        witness = self.writer.witness(response)
        return self._cost_of(sum([weight for each, weight in self._weights if witness[each]]))

    def _cost_of(self, weight: int) -> Cost:
        return (*self._proved, self._sums[self.level].cost_of(weight * self._divisor))
