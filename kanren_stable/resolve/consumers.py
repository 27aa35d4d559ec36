"""Hands the answers of a call to a body that waits for them, in batches, as they are found.

Compiled and interpreted bodies both wait in this way. Each answer is in exactly one batch.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .derivations import Derivations
from .scheduler import Scheduler
from .tables import Table


def consume(
    derivations: Derivations, table: Table, callee: Table, take: Callable[..., None], *args: Any
) -> None:
    """Call `take(table, batch, *args)` in tasks of `table`, until it has had all of `callee`."""
    scheduler = derivations.calls.scheduler
    if not callee.complete:
        derivations.note_call(table, callee)
    scheduler.await_answers(table, callee, 0, (_take_new, scheduler, callee, 0, take, args))


def _take_new(
    table: Table,
    scheduler: Scheduler,
    callee: Table,
    seen: int,
    take: Callable[..., None],
    args: tuple[Any, ...],
) -> None:
    """The task that hands on the answers after the first `seen`, and then waits for more."""
    answers = callee.answers
    # In a recursion one batch may give rise to the next. Where that could go on for ever, the next
    # waits a turn, since a stream must not run far ahead of its reader.
    endless = table.memo.procedure.component.endless
    while True:
        batch, seen = answers[seen:], len(answers)
        take(table, batch, *args)
        if seen == len(answers) or scheduler.fuel <= 0 or endless or table.complete:
            break
    if table.tail_calls and table.tail_calls.pending:
        scheduler.push(table, table.tail_calls.task)
    scheduler.await_answers(table, callee, seen, (_take_new, scheduler, callee, seen, take, args))
