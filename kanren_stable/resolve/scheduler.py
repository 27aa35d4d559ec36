"""Runs the tables' tasks in fair turns, with no Python recursion per call.

A table that is not complete has tasks of its own, and callees. An `Agenda` works on just the tables
that its root depends on. When none of them has a task left, they are all complete.

A negation or an aggregate needs the outcome of another call before it can go on. Its table is then
blocked, and an agenda for that call is put on top of a stack.

Work is measured in *fuel*, of which a row of a loop takes about one. A task that has used up its
fuel puts the rest of its work off, so an endless call cannot starve the others.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

from ..common.limits import RESOLVING, Budget, blame_listing
from ..errors import DefinitionError, LimitError, TimeLimitError
from .charges import cost_of_turn, is_examination_due
from .generalisation import is_generalisation_due
from .tables import Memo, Table, Task

#: The least and the most fuel for one task. An agenda starts low, so that the first answer of a
#: stream does little work that nobody asked for.
MIN_FUEL, MAX_FUEL = 8, 4096
#: How many calls may be resolved on the spot within each other, on Python's stack.
DEEPEST_INLINE = 20
#: The fuel that a turn is taken to cost by itself.
TURN_FUEL = 20
#: After this much fuel, an agenda first checks which of its tables it still needs.
FIRST_REVIEW = 64
#: An agenda may take this many tables over from others without doing any work on them.
FREE_TAKEOVERS = 32


class Agenda:
    """The work toward one call. A table belongs to one agenda at a time: the last to need it."""

    __slots__ = (
        "deadlocked",
        "members",
        "next_review",
        "ready",
        "root",
        "spent",
        "takeovers",
        "to_adopt",
        "waiter",
        "wanted",
    )

    def __init__(self, root: Table, wanted: float = math.inf, waiter: Table | None = None) -> None:
        self.root = root
        #: It stops at this many answers. At 0, it stops at the first that holds in every model.
        self.wanted = wanted
        #: The table that is blocked until this agenda stops.
        self.waiter = waiter
        self.members: list[Table] = []
        #: The members that have tasks, in the order of their turns.
        self.ready: deque[Table] = deque()
        #: Tables that it needs and does not have, maybe since another agenda has taken them over.
        self.to_adopt = [root]
        self.spent = 0
        #: How many tables it has taken over from other agendas.
        self.takeovers = 0
        self.next_review = FIRST_REVIEW
        #: Whether it needs a table that is blocked on it, in a recursion through an aggregate.
        self.deadlocked = False

    def has_enough(self) -> bool:
        root = self.root
        return root.complete or (len(root.answers) >= self.wanted if self.wanted else root.proved)

    def owes_work(self) -> bool:
        """Whether it must go on for the tables that it has taken over, though it has enough.

        Otherwise each of many easy calls would take over the same unfinished tables in turn.
        """
        return self.takeovers > FREE_TAKEOVERS + self.spent // 2 and bool(self.members)


class Scheduler:
    """Owns the `Scheduled` part of every table.

    `when_stalled` hears of an agenda's tables before they are completed. It may give them more to
    do, and says whether it did. `when_costly` hears of a memo whose generalisation is due, and
    `when_suspect` of one that has done much work and may be endless.
    """

    def __init__(
        self,
        budget: Budget,
        *,
        when_stalled: Callable[[list[Table]], bool],
        when_costly: Callable[[Memo], None],
        when_suspect: Callable[[Memo], None],
    ) -> None:
        #: The running task counts this down, and puts off the rest of its work at zero.
        self.fuel = 0
        self._budget = budget
        self._when_stalled = when_stalled
        self._when_costly = when_costly
        self._when_suspect = when_suspect
        self._inline_depth = 0

    # What tasks call.

    def enrol(self, table: Table, start: Callable[..., None]) -> None:
        """Give a new table its first task."""
        table.tasks, table.consumers, table.callees = [(start,)], [], []

    def push(self, table: Table, task: Task) -> None:
        if table.complete:
            return
        table.tasks.append(task)
        if not table.queued and table.agenda is not None:
            table.queued = True
            table.agenda.ready.append(table)

    def depend(self, table: Table, callee: Table) -> None:
        """Hear that `table` cannot be complete before `callee` is."""
        if not table.complete:
            table.callees.append(callee)
            if callee.agenda is not table.agenda and table.agenda is not None:
                self._adopt(table.agenda, [callee])

    def await_answers(self, table: Table, callee: Table, seen: int, task: Task) -> None:
        """Run `task` for `table` once `callee` has more than `seen` answers."""
        if len(callee.answers) > seen:
            self.push(table, task)
        elif not callee.complete:
            callee.consumers.append((table, task, seen))

    def await_any(self, table: Table, watched: Sequence[tuple[Table, int]], task: Task) -> None:
        """Run `task` once, when any of these tables has more answers than it is listed with."""
        pending = [task]

        def once(table: Table) -> None:
            if pending:
                self.push(table, pending.pop())

        for callee, seen in watched:
            self.depend(table, callee)
            self.await_answers(table, callee, seen, (once,))

    def announce(self, table: Table) -> None:
        """Resume the callers that wait for a new answer, unless they wait for still more."""
        count, consumers, table.consumers = len(table.answers), table.consumers, []
        for consumer in consumers:
            caller, task, seen = consumer
            if count > seen or table.unbound:
                self.push(caller, task)
            else:
                table.consumers.append(consumer)

    def resolve_inline(self, table: Table) -> None:
        """Start a new table now, if it is compiled. Most are then complete, and never queue."""
        memo, start = table.memo, table.tasks[0][0]
        component = memo.procedure.component
        if (
            self._inline_depth >= DEEPEST_INLINE
            or start is memo.starters.get(None)  # It is interpreted.
            or (component.cyclic and component.endless)
            or memo.pruner is not None
            or is_generalisation_due(memo)
        ):
            return
        table.tasks.clear()
        # The outermost such call is lent fuel, so that it can end though its caller has little.
        loan = 0 if self._inline_depth else MAX_FUEL
        self.fuel = before = self.fuel + loan
        self._inline_depth += 1
        budget = self._budget
        outer = budget.doing
        if budget.ledger.is_detailed:
            budget.turn_to(RESOLVING, memo.procedure)
        try:
            start(table)
        except BaseException as error:
            table.error = error
            raise
        finally:
            self._inline_depth -= 1
            memo.effort.fuel += before - self.fuel + TURN_FUEL
            self.fuel -= loan
        if budget.doing is not outer:
            budget.turn_to(*outer)
        if not (table.complete or table.tasks or table.callees):
            table.finish()

    # What sets it going.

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
        # An opaque goal comes here from within a task.
        outer_fuel, outer_work = self.fuel, self._budget.doing
        try:
            while stack and spent < allowance:
                agenda = stack[-1]
                has_enough = agenda.has_enough()
                if has_enough and not agenda.owes_work():
                    _leave(stack)
                elif agenda.to_adopt:
                    tables, agenda.to_adopt = agenda.to_adopt, []
                    self._adopt(agenda, tables)
                elif not agenda.ready:
                    self._conclude(agenda, stack)
                elif agenda.spent > agenda.next_review and not has_enough:
                    _review(agenda)
                elif is_generalisation_due(agenda.ready[0].memo):
                    self._when_costly(agenda.ready[0].memo)
                elif is_examination_due(agenda.ready[0].memo, self._budget):
                    self._when_suspect(agenda.ready[0].memo)
                else:
                    spent += self._take_turn(agenda, stack)
        except LimitError as error:
            for agenda in stack:
                why = agenda.root.memo.procedure.why_listed
                if why and not isinstance(error, TimeLimitError):
                    blame_listing(error, why)
            raise
        finally:  # It calls no function, since Ctrl-C could strike there.
            self.fuel = outer_fuel
            for agenda in stack:
                if agenda.waiter is not None:
                    agenda.waiter.blocked = False
        self._budget.turn_to(*outer_work)
        return spent

    def _adopt(self, agenda: Agenda, tables: list[Table]) -> None:
        """Make these tables, and all that they wait for, members of the agenda."""
        while tables:
            table = tables.pop()
            if table.complete or table.agenda is agenda:
                continue
            if table.error is not None:
                raise table.error
            if table.blocked:
                _refuse_hidden_loop(table)
                agenda.deadlocked = True
                continue
            if table.agenda is not None:
                table.agenda.to_adopt.append(table)
                if table.agenda.root is not agenda.root:
                    agenda.takeovers += 1
            table.agenda = agenda
            agenda.members.append(table)
            table.queued = bool(table.tasks or table.turn)
            if table.queued:
                agenda.ready.append(table)
            tables += table.callees

    def _conclude(self, agenda: Agenda, stack: list[Agenda]) -> None:
        """No member has a task left. So all are complete, unless one waits for a blocked table."""
        if agenda.deadlocked:
            agenda.root.deadlocked, agenda.deadlocked = True, False
            _review(agenda)
            _leave(stack)
            return
        members = [table for table in agenda.members if not table.complete]
        for table in members:
            if table.error is not None:
                raise table.error
        if not self._when_stalled(members):
            for table in members:
                table.finish()
            agenda.members = []

    def _take_turn(self, agenda: Agenda, stack: list[Agenda]) -> int:
        """Run one task of the first table in the queue. Returns the fuel that it took."""
        table = agenda.ready.popleft()
        if table.agenda is not agenda:
            return 0
        task = _next_task(table)
        if task is None:
            return 0
        procedure = table.memo.procedure
        self._budget.turn_to(RESOLVING, procedure)
        self._budget.tick()
        component, known = procedure.component, len(table.answers)
        if component.cyclic and component.creates_values:
            self._budget.growing = table, procedure
        self.fuel = granted = min(MIN_FUEL + agenda.spent, MAX_FUEL)
        table.blocked = True
        try:
            need = task[0](table, *task[1:])
        except BaseException as error:
            table.error = error
            raise
        finally:
            table.blocked = False

        spent = 1 + granted - self.fuel
        agenda.spent += spent
        table.memo.effort.fuel += spent + TURN_FUEL
        # Mere turns count toward `max_instances` only where they might never end.
        new_answers = len(table.answers) - known
        cost = cost_of_turn(table.memo, spent, new_answers) if component.endless else 0
        table.memo.effort.instances += cost
        self._budget.spend(cost, procedure)
        if table.complete:
            return spent
        if need is not None:
            _block(table, task)
            stack.append(Agenda(need[0], need[1], table))
        elif not table.queued:
            _finish_if_idle(table)
        return spent


def _next_task(table: Table) -> Task | None:
    """Take a task from a table that has left the queue. It queues again if it has more."""
    if not table.turn:
        if not table.tasks:
            table.queued = False
            return None
        table.turn, table.tasks = table.tasks, []
        table.turn.reverse()
    task: Task = table.turn.pop()
    if table.turn or table.tasks:
        table.agenda.ready.append(table)
    else:
        table.queued = False
    return task


def _block(table: Table, task: Task) -> None:
    """A task needs another table first. It is to be the first that runs when that is done."""
    if not table.queued and table.agenda is not None:
        table.queued = True
        table.agenda.ready.append(table)
    table.turn.append(task)
    table.blocked = True


def _finish_if_idle(table: Table) -> None:
    """Complete a table that has no tasks, if its callees are complete, without its whole agenda."""
    if table.memo.pruner is not None or table.error is not None:
        return  # A pruned table may yet release an answer.
    callees = table.callees
    while callees and callees[-1].complete:
        callees.pop()
    if not callees:
        table.finish()


def _leave(stack: list[Agenda]) -> None:
    waiter = stack[-1].waiter
    if waiter is not None:
        waiter.blocked = False
    stack.pop()


def _review(agenda: Agenda) -> None:
    """Let go of all members, and adopt the root's callees anew.

    That drops the tables which were needed only by calls that have been proved since.
    """
    agenda.next_review = 2 * agenda.spent
    aside = Agenda(agenda.root)
    for table in agenda.members:
        if table.agenda is agenda:
            table.agenda = aside
    agenda.members = []
    agenda.ready.clear()
    agenda.to_adopt = [agenda.root]


def _refuse_hidden_loop(blocked: Table) -> None:
    """A blocked table is needed again. Only a known loop through an aggregate accounts for that."""
    procedure = blocked.memo.procedure
    if not procedure.component.has_aggregate_loop:
        raise DefinitionError(
            f"Recursion through counto, sumo or noto is hidden from view in a goal that "
            f"{procedure} uses. Write that goal with kanren's combinators and "
            "fresh; and count only relations that do not depend on the count."
        )
