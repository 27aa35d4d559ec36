"""Runs compiled routines as the scheduler's tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...common.limits import ATOM_COST
from ...rows.indexed import Rows
from ...terms.core import Terms
from ...terms.likeness import exact
from ..charges import charge_rows
from ..derivations import Derivations
from ..outcomes import Need
from ..tables import Table, TailCalls
from .goals import Routine

Current = Callable[[], Routine]


class Runner:
    def __init__(self, derivations: Derivations) -> None:
        self._derivations = derivations
        self._budget, self._scheduler = derivations.calls.budget, derivations.calls.scheduler

    def begin(
        self,
        table: Table,
        routine: Routine,
        rows: Any,
        given: Terms,
        current: Current | None = None,
    ) -> None:
        """Run a routine until it ends or yields. With `current`, it starts again on a new plan."""
        run = routine.function(table, rows, *given)
        again = current and (current, rows, given)
        if self._advance(table, routine, run, again, False) is not None:
            self._scheduler.push(table, (self._advance, routine, run, again))

    def _advance(
        self, table: Table, routine: Routine, run: Iterator[Any], again: Any, resumed: bool = True
    ) -> Need | None:
        if resumed and again and again[0]() is not routine:
            current, rows, given = again
            self.begin(table, current(), rows, given, current)
            return None
        count = len(table.answers)
        need: Any = next(run, False)
        if len(table.answers) > count and table.size and not table.memo.conditional:
            self._derivations.publish(table, count)
        if need is None:
            self._scheduler.push(table, (self._advance, routine, run, again))
        if resumed and table.tail_calls and table.tail_calls.pending:
            self._scheduler.push(table, table.tail_calls.task)
        return need or None

    def follow(self, table: Table, callee: Table, routine: Routine, given: Terms) -> None:
        """Go on with `routine` for each answer that `callee` has or will have."""

        def start(answers: list[Any]) -> None:
            self.begin(table, routine, zip(answers, map(callee.found.get, answers)), given)

        self._consume_from(table, callee, start)

    def feed(
        self, table: Table, source: Table, seen: Rows | None, current: Current, given: Terms
    ) -> None:
        def start(rows: list[Any]) -> None:
            if source.memo.conditional:
                found = source.found
                rows = [(found[row],) + row for row in rows]
            if seen is not None:
                seen.extend(rows)
            self.begin(table, current(), rows, given)

        self._consume_from(table, source, start)

    def _consume_from(
        self, table: Table, callee: Table, start: Callable[[list[Any]], None]
    ) -> None:
        if not callee.complete:
            self._derivations.note_call(table, callee)
        self._scheduler.await_answers(table, callee, 0, (self._consume, callee, 0, start))

    def _consume(
        self, table: Table, callee: Table, seen: int, start: Callable[[list[Any]], None]
    ) -> None:
        scheduler, answers = self._scheduler, callee.answers
        # Answers that feed on themselves wait a turn if they may grow: a stream could run far
        # ahead of its reader.
        endless = table.memo.procedure.component.endless
        while True:
            batch, seen = answers[seen:], len(answers)
            start(batch)
            if seen == len(answers) or scheduler.fuel <= 0 or endless or table.complete:
                break
        if table.tail_calls and table.tail_calls.pending:
            scheduler.push(table, table.tail_calls.task)
        scheduler.await_answers(table, callee, seen, (self._consume, callee, seen, start))

    def retry(
        self, table: Table, watched: Sequence[tuple[Table, int]], routine: Routine, given: Terms
    ) -> None:
        self._scheduler.await_any(table, watched, (self.begin, routine, ((),), given))

    def run_with_tail_calls(self, table: Table, routines: list[Current], inputs: Terms) -> None:
        """Run the clauses on `inputs`, and on those of each tail call that they lead to."""
        table.tail_calls = TailCalls({exact(inputs), inputs}, [inputs], (self._visit, routines))
        self._visit(table, routines)

    def _visit(self, table: Table, routines: list[Current]) -> None:
        memo, scheduler = table.memo, self._scheduler
        while table.tail_calls.pending:
            batch, table.tail_calls.pending = table.tail_calls.pending, []
            memo.usage.tail_calls += len(batch)
            charge_rows(self._budget, ATOM_COST, batch, memo.procedure)
            for current in routines:
                if not table.complete:
                    self.begin(table, current(), batch, ())
            if table.tail_calls.pending and (
                scheduler.fuel <= 0 or memo.procedure.component.endless
            ):
                scheduler.push(table, table.tail_calls.task)
                return
