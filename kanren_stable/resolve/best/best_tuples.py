"""Gives a `min_of` or `max_of` over a recursion its best tuple, in place of all its tuples.

Where that is declined, the tuples are listed as for any other aggregate. That gives the right total
wherever it ends. Where it does not, the error says why it had to be tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ...common.failures import Failure
from ...common.ledger import Remark
from ...common.limits import RESOLVING
from ...common.literals import TRUE
from ...common.notes import add_context
from ...errors import LimitError, TimeLimitError
from ...language.trees.tree import Aggregate, Target
from ...language.written.forms import Definition
from ...program.procedures import Procedure
from ...terms.core import Terms, blank
from ..calls import Calls
from ..compiled.clauses import Compiler
from ..tables import Table
from .cycles import describe_cycle
from .fixpoint import Fixpoint
from .labels import terms_of
from .outcomes import Declined, Failed
from .proofs import Proofs
from .rules import RankedRules

_RANKED = Remark("best first")
#: An exception spoils the work so far, which is then done again for the next total. After this
#: many, the last one stands for every further total.
MOST_FAILURES = 5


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
        procedure.why_listed = ""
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
        self._subject = f"{aggregate.function.name} in {self._memo.procedure}"
        self._rules = RankedRules(calls, aggregate)
        self._most_passes = 1 if self._rules.is_loop else math.inf
        self._is_paused = False
        self._errors: list[Exception] = []
        self._start()
        for call in self._rules.clauses:
            if isinstance(call.target, Definition):
                calls.budget.ledger.remark(calls.dependencies.procedure(call.target), _RANKED)

    def _start(self) -> None:
        self._fixpoint = Fixpoint(self._calls, self._compiler, self._rules, self._subject)
        self._proofs = Proofs(self._calls.ground, self._rules.aggregates)

    def table(self, shared: Terms, is_deadlocked: bool) -> Table | None:
        if is_deadlocked:
            self._is_paused, self._most_passes = False, math.inf
        if self._is_paused:
            return None
        size = len(self._memo.procedure.rule.head) - len(shared)
        table = Table(self._memo, (*shared, *blank(size)), size)
        table.complete = True
        if len(self._errors) >= MOST_FAILURES or not self._run(shared):
            table.error = self._errors[-1]
        elif self._is_paused:
            return None
        elif label := self._fixpoint.best(shared):
            is_explaining = self._calls.dependencies.explaining
            table.answers.append(terms_of(label)[len(shared) :])
            table.found[table.answers[0]] = (
                self._proofs.literal_of(label) if is_explaining else TRUE
            )
        return table

    def _run(self, shared: Terms) -> bool:
        """False if an expression has raised."""
        budget = self._calls.budget
        outer_work = budget.doing
        budget.turn_to(RESOLVING, self._memo.procedure)
        try:
            self._is_paused = not self._fixpoint.run(shared, self._most_passes)
        except Failed as failed:
            self._note_failure(failed.failure)
            return False
        except LimitError as error:
            if not isinstance(error, TimeLimitError):
                self._advise(error)
            raise
        budget.turn_to(*outer_work)
        return True

    def _note_failure(self, failure: Failure) -> None:
        """On a loop, the expression may have raised on a value that was not the best yet."""
        if self._rules.is_loop:
            raise Declined(f"of {failure.error!r}. {failure.context().removesuffix('.')}")
        add_context(failure.error, failure.context())
        self._errors.append(failure.error)
        self._start()

    def _advise(self, error: LimitError) -> None:
        if cycle := self._fixpoint.suspect:
            why = f"A cycle kept improving the {self._subject}: {describe_cycle(cycle)}."
            add_context(error, why)
        elif reasons := self._rules.reasons:
            why = f"The {self._subject} keeps more than the best so far, since {reasons[-1]}."
            add_context(error, why)
