"""Goes through the cases of an expression, which is split wherever it needs some value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ...common.failures import Failure
from ...common.limits import CASE_COST, Budget, watched
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Body, Caption
from ...language.trees.describe import describe_expression
from ...language.trees.tree import AggregateTest, AggregateValues, UnknownValues, inputs_of
from ...terms.exporting import export
from ...terms.likeness import exact
from ..aggregates.amounts import Amount, Bound
from ..aggregates.cases import VARYING, Case, Split
from ..aggregates.elements import SumType
from ..aggregates.operations import is_empty_sum
from ..aggregates.totals import Aggregates
from ..outcomes import Options
from ..tables import Table
from .evaluation import FailureCases

#: The types of the results that still differ from one model of a case to another.
OPEN_RESULTS = (*VARYING, Bound)
#: Stands for the result of a case that has to be split again.
_SPLITS_AGAIN: Any = object()


class Cases:
    """What a goal's expression comes to on some arguments, each result with its case."""

    def __init__(
        self,
        aggregates: Aggregates,
        budget: Budget,
        goal: AggregateTest | AggregateValues,
    ) -> None:
        self._aggregates = aggregates
        self._budget = budget
        self._goal = goal
        self.results: list[tuple[Case, Any]] = []
        self.failures: FailureCases = []
        #: In a recursion, the tables whose further answers would give further cases.
        self.watched: list[tuple[Table, int]] = []

    def explore(self, start: Case, work: Callable[[Case], Any]) -> Iterator[tuple[Case, Any]]:
        """Do `work` in each of the cases that it splits `start` into."""
        stack = [start]
        while stack:
            self._budget.tick()
            case = stack.pop()
            try:
                result = work(case)
            except Split as split:
                subject, key = split.subject, split.key
            else:
                yield case, result
                continue
            if isinstance(subject, Amount) and subject.has_integers:
                for inner, result in self._runs(case, subject, key, work):
                    if result is _SPLITS_AGAIN:
                        stack.append(inner)
                    else:
                        yield inner, result
                continue
            options = self._aggregates.lister.values_of(subject)
            self.watched += options.watched
            pairs = list(options.pairs)
            if case.known:  # The values of two totals multiply.
                self._budget.spend(CASE_COST * len(pairs), f"the {self._goal.where}")
            for value, literal in watched(reversed(pairs)):
                stack.append(_narrowed(case, key, export(value), literal))

    def _runs(
        self, case: Case, amount: Amount, key: Any, work: Callable[[Case], Any]
    ) -> Iterator[tuple[Case, Any]]:
        """Split on an unknown. Neighbouring values that give one plain result are one case.

        So `t.hour < 12` has two cases for each day, and not one for each minute.
        """
        aggregates = self._aggregates
        runs: list[tuple[int, int, Any]] = []
        values = aggregates.lister.values_of_unknown(amount, self._goal.where, self._reason())
        for value in values:
            self._budget.tick()
            try:
                result = work(_narrowed(case, key, value, TRUE))
            except Split:
                result = _SPLITS_AGAIN
            if runs and _are_one_result(runs[-1][2], result):
                runs[-1] = runs[-1][0], value, result
            else:
                runs.append((value, value, result))
        for first, last, result in runs:
            caption = partial("{} within {}..{}".format, amount, first, last)
            literal = aggregates.bounds.decide(Bound(amount, first, last), caption)
            assert isinstance(literal, Literal)
            yield _narrowed(case, key, first, literal), result

    def _reason(self) -> str:
        goal = self._goal
        if isinstance(goal, UnknownValues) and goal.reason:
            return goal.reason
        text = describe_expression(goal.expression, ["_"] * len(inputs_of(goal)))
        return f"it works out {text}"

    def join_empty_sum(self, start: Case) -> None:
        """Undo a test's only split, if that was on whether a sum is empty and had no effect.

        Half of a sum of decimals is a decimal, but half of an empty sum is a float. One bound can
        serve both cases, and only so may it be in a recursion.
        """
        keys = {key for case, _ in self.results for key in case.known}
        if self.failures or len(self.results) != 2 or [*map(type, keys)] != [SumType]:
            return
        (key,) = keys
        by_emptiness = {is_empty_sum(case.known[key]): result for case, result in self.results}
        filled = at_zero = by_emptiness.get(False)
        if isinstance(filled, Bound) and [*filled.amount.factors] == [key.elements]:
            if filled.close_call:
                return
            at_zero = ((filled.low or 0) <= 0 <= (filled.high or 0)) != filled.outside
        if type(at_zero) is bool and at_zero is by_emptiness.get(True):
            self.results = [(start, filled)]

    def where_true(self, case: Case, truth: Any, caption: Caption) -> list[Body]:
        """The body, if there is one, on which a bound or a plain truth value holds in a case."""
        if not isinstance(truth, Bound):
            return [case.literals] if truth else []
        outcome = self._aggregates.bounds.decide(truth, caption)
        if isinstance(outcome, Options):
            self.watched += outcome.watched
            return []
        if outcome == FALSE:
            return []
        return [case.literals if outcome == TRUE else (*case.literals, outcome)]

    def where(self, start: Case, test: Callable[[Case], Any], caption: Caption) -> list[Body]:
        """The bodies on which a test holds. It may split the case."""
        truths = list(self.explore(start, test))
        return [body for case, truth in truths for body in self.where_true(case, truth, caption)]


def _narrowed(case: Case, key: Any, value: Any, literal: Literal) -> Case:
    literals = (*case.literals, literal) if literal else case.literals
    return Case({**case.known, key: value}, literals, case.integers)


def _are_one_result(left: Any, right: Any) -> bool:
    if left is _SPLITS_AGAIN or isinstance(left, (*OPEN_RESULTS, Failure)):
        return False
    return type(left) is type(right) and bool(exact((left,)) == exact((right,)))
