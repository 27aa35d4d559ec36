"""Runs the tables' tasks in fair turns, with no Python recursion per call.

A call that is not complete has tasks of its own, and callees. An `Agenda` works on just the tables
that its root depends on. When none of them has anything left to do, they are all complete.
A negation that needs another call's outcome blocks its table and starts an agenda on top.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

from ..common.limits import FUEL_PER_INSTANCE, TURN_COST, Budget
from ..errors import DefinitionError
from .tables import Memo, Table, Task

#: The most answers a task goes through before it gives way. An agenda starts far lower, so that
#: the first answer of a stream does little work that nobody asked for.
MAX_FUEL = 4096
#: How many calls may be resolved on the spot within each other, on Python's stack.
DEEPEST_INLINE = 20
#: What a turn is taken to cost by itself, in fuel.
TABLE_FUEL = 20


def _is_guess_due(memo: Memo) -> bool:
    return memo.spent >= memo.next_guess and len(memo.tables) >= memo.least_calls


class Agenda:
    __slots__ = (
        "entangled",
        "inherited",
        "members",
        "ready",
        "review",
        "root",
        "spent",
        "taken",
        "waiter",
        "wanted",
    )

    def __init__(self, root: Table) -> None:
        self.root = root
        self.members: list[Table] = []
        self.ready: deque[Table] = deque()
        #: Tables that it needs, and that another agenda may have worked on meanwhile.
        self.taken = [root]
        #: It stops at this many answers; at 0, at the first that holds in every model.
        self.wanted: float = math.inf
        self.waiter: Table | None = None
        self.spent = 0
        #: How many tables it took over from other agendas.
        self.inherited = 0
        self.review = 64
        #: Whether it needs a table that is blocked on it, in a recursion through an aggregate.
        self.entangled = False

    def is_done(self) -> bool:
        root = self.root
        return root.complete or (len(root.answers) >= self.wanted if self.wanted else root.proved)


class Scheduler:
    def __init__(self, budget: Budget) -> None:
        #: Counted down by the running task, which puts off the rest of its work at zero.
        self.fuel = 0
        #: May give a stalled agenda more to do, and says whether it did.
        self.revive: Callable[[list[Table]], bool] = lambda members: False
        #: Hears of a memo whose calls have taken enough fuel for a guess.
        self.guess: Callable[[Memo], None] = lambda memo: None
        self._budget = budget
        self._inline_depth = 0

    def push(self, table: Table, task: Task) -> None:
        if table.complete:
            return
        table.work.append(task)
        if not table.queued and table.agenda is not None:
            table.queued = True
            table.agenda.ready.append(table)

    def await_answers(self, table: Table, callee: Table, seen: int, task: Task) -> None:
        """Run `task` for `table` once `callee` has more than `seen` answers."""
        if len(callee.answers) > seen:
            self.push(table, task)
        elif not callee.complete:
            callee.idle.append((table, task))

    def await_any(self, table: Table, watched: Sequence[tuple[Table, int]], task: Task) -> None:
        """Run `task` once, when any of these tables has more answers than it is listed with."""
        pending = [task]

        def once(table: Table) -> None:
            if pending:
                self.push(table, pending.pop())

        for callee, seen in watched:
            self.depend(table, callee)
            self.await_answers(table, callee, seen, (once,))

    def resolve_inline(self, table: Table) -> None:
        """Start a new table now, if it is compiled. Most are then complete, and never queue."""
        memo, start = table.memo, table.work[0][0]
        component = memo.procedure.component
        if (
            self._inline_depth >= DEEPEST_INLINE
            or start is memo.starters.get(None)
            or (component.cyclic and component.endless)
            or memo.pruned
            or _is_guess_due(memo)
        ):
            return
        table.work.clear()
        loan = 0 if self._inline_depth else MAX_FUEL
        self.fuel = before = self.fuel + loan
        self._inline_depth += 1
        try:
            start(table)
        except BaseException as error:
            table.error = error
            raise
        finally:
            self._inline_depth -= 1
            memo.spent += before - self.fuel + TABLE_FUEL
            self.fuel -= loan
        if not (table.complete or table.work or table.callees):
            table.finish()

    def announce(self, table: Table) -> None:
        """Resume the callers that wait for a new answer."""
        idle, table.idle = table.idle, []
        for caller, task in idle:
            self.push(caller, task)

    def depend(self, table: Table, callee: Table) -> None:
        if not table.complete:
            table.callees.append(callee)
            if callee.agenda is not table.agenda and table.agenda is not None:
                self._adopt(table.agenda, [callee])

    def _adopt(self, agenda: Agenda, tables: list[Table]) -> None:
        while tables:
            table = tables.pop()
            if table.complete or table.agenda is agenda:
                continue
            if table.error is not None:
                raise table.error
            if table.blocked and table.memo.procedure.component.has_aggregate_loop:
                agenda.entangled = True
                continue
            if table.blocked:
                raise DefinitionError(
                    f"Recursion through counto, sumo or noto is hidden from view in a goal that "
                    f"{table.memo.procedure} uses. Write that goal with kanren's combinators and "
                    "fresh; and count only relations that do not depend on the count."
                )
            if table.agenda is not None:
                table.agenda.taken.append(table)
                agenda.inherited += table.agenda.root is not agenda.root
            table.agenda = agenda
            agenda.members.append(table)
            table.queued = bool(table.work or table.turn)
            if table.queued:
                agenda.ready.append(table)
            tables += table.callees

    def _review(self, agenda: Agenda) -> None:
        """Drop the tables that only calls which have since been proved were waiting for."""
        agenda.review = 2 * agenda.spent
        aside = Agenda(agenda.root)
        for table in agenda.members:
            if table.agenda is agenda:
                table.agenda = aside
        agenda.members = []
        agenda.ready.clear()
        agenda.taken = [agenda.root]

    def decide(self, table: Table, *, allowance: float = math.inf) -> None:
        """Work until `table` is complete, or has an answer that holds in every model."""
        if not (table.complete or table.proved):
            self.run(Agenda(table), 0, allowance)

    def complete(self, table: Table, *, allowance: float = math.inf) -> None:
        if not table.complete:
            self.run(Agenda(table), math.inf, allowance)

    def run(self, agenda: Agenda, wanted: float, allowance: float = math.inf) -> int:
        """Work until the root has `wanted` answers or is complete, or `allowance` is spent.

        Returns the fuel that it took.
        """
        agenda.wanted, spent = wanted, 0
        stack = [agenda]
        fuel = self.fuel  # An opaque goal comes here from within a task.
        try:
            while stack and spent < allowance:
                agenda = stack[-1]
                done = agenda.is_done()
                # Taking tables over is work too. Without doing as much for them, each of many
                # easy calls would take over the same unfinished ones.
                if done and not (agenda.members and agenda.inherited > 32 + agenda.spent // 2):
                    stack.pop()
                    if agenda.waiter is not None:
                        agenda.waiter.blocked = False
                elif agenda.taken:
                    taken, agenda.taken = agenda.taken, []
                    self._adopt(agenda, taken)
                elif not agenda.ready and agenda.entangled:
                    agenda.root.entangled, agenda.entangled = True, False
                    self._review(agenda)
                    if stack.pop().waiter is not None:
                        agenda.waiter.blocked = False  # type: ignore[union-attr]
                elif not agenda.ready:
                    self._conclude(agenda)
                elif agenda.spent > agenda.review and not done:
                    self._review(agenda)
                elif _is_guess_due(agenda.ready[0].memo):
                    self.guess(agenda.ready[0].memo)
                else:
                    spent += self._take_turn(agenda, stack)
        finally:
            self.fuel = fuel
            for agenda in stack:
                if agenda.waiter is not None:
                    agenda.waiter.blocked = False
        return spent

    def _conclude(self, agenda: Agenda) -> None:
        members = [table for table in agenda.members if not table.complete]
        for table in members:
            if table.error is not None:
                raise table.error
        if not self.revive(members):
            for table in members:
                table.finish()
            agenda.members = []

    def _take_turn(self, agenda: Agenda, stack: list[Agenda]) -> int:
        table = agenda.ready.popleft()
        if table.agenda is not agenda:
            return 0
        if not table.turn:
            if not table.work:
                table.queued = False
                return 0
            table.turn, table.work = table.work, []
            table.turn.reverse()
        task = table.turn.pop()
        if table.turn or table.work:
            agenda.ready.append(table)
        else:
            table.queued = False
        self._budget.doing = "resolving", table.memo.procedure
        self._budget.tick()
        self.fuel = granted = min(8 + agenda.spent, MAX_FUEL)
        table.blocked = True
        try:
            needed = task[0](table, *task[1:])
        except BaseException as error:
            table.error = error  # The task is lost, so the table can never be complete.
            raise
        finally:
            table.blocked = False
        spent = 1 + granted - self.fuel
        agenda.spent += spent
        table.memo.spent += spent + TABLE_FUEL
        procedure = table.memo.procedure
        endless = procedure.component.endless
        self._budget.spend(endless and TURN_COST + spent // FUEL_PER_INSTANCE, procedure)
        if table.complete:
            return spent
        if needed is not None:
            self.push(table, task)
            table.work.pop()
            table.turn.append(task)
            table.blocked = True
            stack.append(Agenda(needed[0]))
            stack[-1].wanted, stack[-1].waiter = needed[1], table
        elif not table.queued and not table.memo.pruned and table.error is None:
            callees = table.callees
            while callees and callees[-1].complete:
                callees.pop()
            if not callees:
                table.finish()
        return spent
