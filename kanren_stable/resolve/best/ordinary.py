"""Has the ordinary goals of a ranked clause resolved as usual: calls, negations and aggregates.

None of them leads back to the clause, so each can be resolved to its end on the spot. Each of
their answers must hold in every model.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import TypeAlias

from ...common.abandon import Attempt
from ...common.failures import Failure
from ...common.limits import watched
from ...common.literals import FALSE, Literal
from ...language.trees.tree import (
    Aggregate,
    Evaluation,
    Every,
    Failing,
    Node,
    Not,
    Raises,
    Target,
    inputs_of,
)
from ...program.procedures import Component
from ...rows.answers import answer_values
from ...terms.core import REFS, Terms, blank
from ..calls import Calls
from ..compiled.modes import Modes
from ..outcomes import NeedType, Options
from ..tables import Table
from ..waiting.settling import WaitingGoals
from .outcomes import BridgeTooLong, Declined, Failed
from .rules import OVER_CHOICES

#: The values that a goal gives, each time with its literal.
Solutions: TypeAlias = Iterable[tuple[Terms, Literal]]
#: The fuel for listing a relation in full, and how much more for each fact that it rests on.
FUEL_TO_LIST, FUEL_PER_FACT = 1_000_000, 50
#: The most values that a bridge may give for one label.
LONGEST_BRIDGE = 1000


class OrdinaryGoals:
    def __init__(self, calls: Calls, waiting: WaitingGoals, modes: Modes) -> None:
        self._calls, self._waiting, self._modes = calls, waiting, modes

    def answers(self, target: Target, size: int, pattern: Terms) -> Solutions:
        calls = self._calls
        table = calls.ask(calls.memo(target), pattern, size)
        calls.scheduler.complete(table)
        self._check_failures(target, pattern, size)
        if table.unbound:
            raise Declined(f"{table.memo.procedure} leaves an argument unbound")
        if not self._are_certain(table.found.values()):
            raise Declined(OVER_CHOICES)
        return table.found.items()

    def listing(self, target: Target) -> Table | None:
        """All the instances of a relation, if they are not too many."""
        calls = self._calls
        memo = calls.memo(target)
        if memo.listed is None and self._modes.is_listable(memo):
            tables = calls.dependencies.tables_below(memo.procedure.component)
            fuel = FUEL_TO_LIST + FUEL_PER_FACT * sum(rows.estimate() for rows in tables)
            with Attempt():
                calls.scheduler.complete(calls.whole(memo, bottom_up=True), allowance=fuel)
        if memo.listed is None or self._failure_places(target):
            return None
        return memo.listed if self._are_certain(memo.listed.found.values()) else None

    def decide(
        self, goal: Node, caller: Component, args: Terms, most: int | None = None
    ) -> Solutions:
        """The solutions of a waiting goal. A producer's have one value, and a test's have none.

        Those after the first `most` are left out.
        """
        scheduler, failures = self._calls.scheduler, self._calls.failures
        decide = self._waiting.decider(goal, caller)
        while isinstance(outcome := decide(args), NeedType):
            table, wanted = outcome
            (scheduler.complete if wanted else scheduler.decide)(table)
        if failures.places:
            self._check_failures_within(goal, caller, args)
        if isinstance(outcome, Options):
            solutions = [
                ((value,), literal) for value, literal in watched(islice(outcome.pairs, most))
            ]
        else:
            assert outcome is not None
            solutions = [] if outcome == FALSE else [((), outcome)]
        if not self._are_certain([literal for _, literal in solutions]):
            raise Declined(OVER_CHOICES)
        return solutions

    def bridge(self, goal: Node, caller: Component, args: Terms) -> Solutions:
        """As `decide`, for a goal that could instead be asked about each of a few values."""
        solutions = list(self.decide(goal, caller, args, LONGEST_BRIDGE + 1))
        if len(solutions) > LONGEST_BRIDGE:
            raise BridgeTooLong
        return solutions

    def _are_certain(self, literals: Iterable[Literal]) -> bool:
        return all(map(self._calls.ground.is_certain, filter(None, literals)))

    # An expression that raises only makes its goal fail. The query would look for it among all
    # the answers of the recursion, which may never end. So it is looked for here.

    def _failure_places(self, target: Target) -> list[str]:
        calls = self._calls
        return [each for each in calls.failures.places if calls.dependencies.reaches(target, each)]

    def _check_failures(self, target: Target, pattern: Terms, size: int) -> None:
        calls = self._calls
        for place in self._failure_places(target) if calls.failures.places else ():
            memo = calls.memo(Failing(target, place))
            table = calls.table(memo, (*pattern, REFS[size]), size + 1)
            calls.scheduler.complete(table)
            if not self._are_certain(table.found.values()):
                raise Declined(OVER_CHOICES)
            for answer in table.answers:
                if isinstance(failure := answer_values(answer)[-1], Failure):
                    raise Failed(failure)

    def _check_failures_within(self, goal: Node, caller: Component, args: Terms) -> None:
        if isinstance(goal, Not):
            self._check_failures(goal.target, args, 0)
        elif isinstance(goal, Aggregate):
            size = len(goal.target.head) - goal.shared
            self._check_failures(goal.target, (*args[1 : 1 + goal.shared], *blank(size)), size)
        elif isinstance(goal, Every):
            size = len(goal.conditions.head) - len(args)
            self._check_failures(goal.conditions, (*args, *blank(size)), size)
            for values, _ in self.answers(goal.conditions, size, (*args, *blank(size))):
                self._check_failures(goal.goals, (*args, *values), 0)
        elif isinstance(goal, Evaluation) and goal.where in self._calls.failures.places:
            probe = Raises((), goal.where, goal)
            for (failure,), _ in self.decide(probe, caller, (REFS[0], *inputs_of(goal, args))):
                raise Failed(failure)
