"""Gives a `min_of` or `max_of` over a recursion its best tuple, in place of all its tuples.

Where that is declined, the tuples are listed as for any other aggregate. That gives the right total
wherever it ends. Where it does not, the error says why it had to be tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ...common.failures import Failure
from ...common.ledger import Remark
from ...common.notes import add_context
from ...errors import LimitError, TimeLimitError
from ...language.trees.tree import Aggregate, Target
from ...program.procedures import Procedure
from ...terms.core import Terms, blank
from ..calls import Calls
from ..compiled.clauses import Compiler
from ..tables import Table
from .fixpoint import Fixpoint
from .outcomes import BridgeTooLong, Declined, Failed
from .rules import RankedRules

#: An exception spoils the work so far, which is then done again for the next total. Once that has
#: taken this share of `max_instances`, the last exception stands for every further total.
MOST_WASTE = 0.1
_KEY_ADVICE = (
    "It keeps one best value for each combination of the other arguments, so those must be few. "
    "Bound a count of steps with a test in the rule. Do not hand an accumulator down to the "
    "recursive call, but add to what that gives, as in (path(m, k), link(m, n, w), d == k + w)."
)


class BestTuples:
    """Has a `_BestTuple` for each aggregate over a recursion, until that declines."""

    def __init__(self, calls: Calls, compiler: Compiler) -> None:
        self._calls, self._compiler = calls, compiler
        self._finders: dict[Target, _BestTuple | None] = {}

    def table(self, aggregate: Aggregate, shared: Terms, is_deadlocked: bool) -> Table | None:
        """A complete table with the best tuple if there is one, or else with an `error`.

        None if the tuples must be listed. If that `is_deadlocked`, it may be asked again.
        """
        rule, finders = aggregate.target, self._finders
        try:
            if rule not in finders:
                finders[rule] = self._finder(aggregate)
            finder = finders[rule]
            return None if finder is None else finder.table(shared, is_deadlocked)
        except Declined as declined:
            finders[rule] = None
            procedure = self._calls.dependencies.procedure(rule)
            procedure.why_listed = (
                f"The {aggregate.function.name} in {procedure} needs all its values, and not only "
                f"the best so far, since {declined}."
            )
            self._calls.budget.ledger.remark(procedure, Remark("", procedure.why_listed))
            return None

    def _finder(self, aggregate: Aggregate) -> _BestTuple | None:
        procedure = self._calls.dependencies.procedure(aggregate.target)
        procedure.why_listed, procedure.raised_by_ranking = "", None
        if not (procedure.component.cyclic or procedure.component.endless):
            return None
        return _BestTuple(self._calls, self._compiler, aggregate)

    def forget(self, procedures: Iterable[Procedure]) -> None:
        for procedure in procedures:
            self._finders.pop(procedure.target, None)


class _BestTuple:
    """Finds that of one aggregate, for any values of the variables that it shares.

    A longest path in a graph without cycles takes many passes, and is quicker to find call by call,
    as any other aggregate is. So on a loop, a second pass is made only once that way is deadlocked.
    """

    def __init__(self, calls: Calls, compiler: Compiler, aggregate: Aggregate) -> None:
        self._calls, self._compiler = calls, compiler
        self._memo = calls.memo(aggregate.target)
        self._size = len(aggregate.target.head) - aggregate.shared
        self._subject = f"{aggregate.function.name} in {self._memo.procedure}"
        self._rules = RankedRules(calls, aggregate)
        #: None while it runs, so that an exception leaves nothing half done.
        self._fixpoint: Fixpoint | None = None
        self._most_passes = 1 if self._rules.is_loop else math.inf
        self._is_paused = False
        #: The last exception, and the instances of all the runs that have ended in one.
        self._error: Exception | None = None
        self._waste = 0

    def table(self, shared: Terms, is_deadlocked: bool) -> Table | None:
        if is_deadlocked:
            self._is_paused, self._most_passes = False, math.inf
        is_done = self._fixpoint is not None and self._fixpoint.is_final(shared)
        most_waste = MOST_WASTE * self._calls.budget.limits.max_instances
        if not (is_done or self._is_paused) and self._waste <= most_waste:
            self._run(shared)
        if self._is_paused:
            return None
        table = Table(self._memo, (*shared, *blank(self._size)), self._size)
        table.complete = True
        if self._fixpoint is None:
            table.error = self._error
        elif best := self._fixpoint.best(shared):
            args, literal = best
            table.found[args[len(shared) :]] = literal
            table.answers += table.found
        return table

    def _run(self, shared: Terms) -> None:
        fixpoint, self._fixpoint = self._fixpoint, None
        budget = self._calls.budget
        outer_work, before = budget.doing, budget.instances
        fixpoint = fixpoint or Fixpoint(self._calls, self._compiler, self._rules, self._subject)
        try:
            self._is_paused = not fixpoint.run(shared, self._most_passes)
            self._fixpoint = fixpoint
        except BridgeTooLong:
            self._rules.may_bridge = False
            self._run(shared)
        except Failed as failed:
            self._note_failure(failed.failure)
            self._waste += budget.instances - before
        except LimitError as error:
            if not isinstance(error, TimeLimitError):
                self._advise(error, fixpoint)
            raise
        budget.turn_to(*outer_work)

    def _note_failure(self, failure: Failure) -> None:
        add_context(failure.error, failure.context())
        if self._rules.is_loop:  # It may have raised on a value that was not the best yet.
            self._memo.procedure.raised_by_ranking = failure.error
            raise Declined("an expression has raised")
        self._error = failure.error

    def _advise(self, error: LimitError, fixpoint: Fixpoint) -> None:
        if cycle := fixpoint.suspect:
            why = f"A cycle kept improving the {self._subject}: {cycle}."
            add_context(error, why)
        elif reasons := self._rules.reasons:
            why = f"The {self._subject} needs each of some values, since {reasons[-1]}."
            add_context(error, f"{why} {_KEY_ADVICE}")
        else:
            add_context(error, f"The {self._subject} has met ever more keys. {_KEY_ADVICE}")
