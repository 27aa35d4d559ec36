"""Runs compiled routines as the scheduler's tasks.

A routine is run on some rows: one empty row, a batch of a callee's answers, a delta, or the inputs
of some tail calls. `given` are always the values of its known variables, by slot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from ...common.limits import ATOM_COST
from ...rows.core import Rows
from ...terms.core import Terms
from ...terms.likeness import exact
from ..charges import charge_rows
from ..consumers import consume
from ..derivations import Derivations
from ..outcomes import Need
from ..tables import Table, TailCalls
from .routines import Routine

#: Gives the routine for a clause's present plan. That changes when a callee is listed in full.
CurrentRoutine: TypeAlias = Callable[[], Routine]
#: What it takes to start a routine again on a new plan: where to get that, the rows, and `given`.
_Restart: TypeAlias = tuple[CurrentRoutine, Any, Terms]

#: The rows for a routine that is to run just once.
ONCE = ((),)


class Runner:
    """It has no state of its own: a generator that has not ended is held by a task of its table."""

    def __init__(self, derivations: Derivations) -> None:
        self._derivations = derivations
        self._budget, self._scheduler = derivations.calls.budget, derivations.calls.scheduler

    def begin(
        self,
        table: Table,
        routine: Routine,
        rows: Any,
        given: Terms,
        current: CurrentRoutine | None = None,
    ) -> None:
        """Run a routine until it ends or yields, and leave the rest to a task.

        With `current`, that task starts over if it finds that the clause has a new plan.
        """
        run = routine.function(table, rows, *given)
        restart = None if current is None else (current, rows, given)
        if self._advance(table, routine, run, restart) is not None:
            self._scheduler.push(table, (self._resume, routine, run, restart))

    def _resume(
        self, table: Table, routine: Routine, run: Iterator[Any], restart: _Restart | None
    ) -> Need | None:
        """The task that goes on with a generator. After a `Need`, the scheduler runs it again."""
        if restart is not None:
            current, rows, given = restart
            if current() is not routine:
                self.begin(table, current(), rows, given, current)
                return None
        need = self._advance(table, routine, run, restart)
        if table.tail_calls and table.tail_calls.pending:
            self._scheduler.push(table, table.tail_calls.task)
        return need

    def _advance(
        self, table: Table, routine: Routine, run: Iterator[Any], restart: _Restart | None
    ) -> Need | None:
        """Run a generator to its next `yield`. Returns what it needs, if it needs a table."""
        count = len(table.answers)
        yielded: Any = next(run, False)
        if len(table.answers) > count and table.size and not table.memo.conditional:
            self._derivations.publish(table, count)
        if yielded is None:  # It has run out of fuel.
            self._scheduler.push(table, (self._resume, routine, run, restart))
        return yielded or None

    # Waiting for the answers of another table.

    def follow(self, table: Table, callee: Table, routine: Routine, given: Terms) -> None:
        """Go on with `routine` for each answer that `callee` has or will have."""
        consume(self._derivations, table, callee, self._begin_on_answers, callee, routine, given)

    def _begin_on_answers(
        self, table: Table, answers: list[Any], callee: Table, routine: Routine, given: Terms
    ) -> None:
        self.begin(table, routine, zip(answers, map(callee.found.get, answers)), given)

    def run_semi_naively(
        self,
        table: Table,
        callee: Table,
        args: Terms,
        seen: Rows | None,
        current: CurrentRoutine,
        given: Terms,
    ) -> None:
        """Run a clause on each delta of `callee`, which is first added to `seen`.

        Hundreds of clauses may each take a small part of one relation, as `label(x, y, "before")`
        does. So the answers that lack the constants in `args` are dropped first.
        """
        constants = [(n, arg) for n, arg in enumerate(args) if type(arg) in (int, str)]

        def begin_on_delta(table: Table, delta: list[Any]) -> None:
            for column, constant in constants:
                delta = [row for row in delta if row[column] == constant]
            if callee.memo.conditional:
                found = callee.found
                delta = [(found[row],) + row for row in delta]
            if seen is not None:
                seen.extend(delta)
            self.begin(table, current(), delta, given)

        consume(self._derivations, table, callee, begin_on_delta)

    def retry(
        self, table: Table, watched: Sequence[tuple[Table, int]], routine: Routine, given: Terms
    ) -> None:
        """Run `routine` once one of these tables has more answers than it is listed with."""
        self._scheduler.await_any(table, watched, (self.begin, routine, ONCE, given))

    # Tail calls.

    def run_with_tail_calls(
        self, table: Table, clauses: list[CurrentRoutine], inputs: Terms
    ) -> None:
        """Run the clauses on `inputs`, and on those of each tail call that they lead to."""
        table.tail_calls = TailCalls({exact(inputs), inputs}, [inputs], (self._visit, clauses))
        self._visit(table, clauses)

    def _visit(self, table: Table, clauses: list[CurrentRoutine]) -> None:
        """The task that runs the clauses on the inputs that are pending."""
        memo, scheduler, tail_calls = table.memo, self._scheduler, table.tail_calls
        while tail_calls.pending:
            batch, tail_calls.pending = tail_calls.pending, []
            memo.effort.tail_calls += len(batch)
            charge_rows(self._budget, ATOM_COST, batch, memo.procedure)
            for current in clauses:
                if not table.complete:
                    self.begin(table, current(), batch, ())
            if tail_calls.pending and (scheduler.fuel <= 0 or memo.procedure.component.endless):
                scheduler.push(table, tail_calls.task)
                return
