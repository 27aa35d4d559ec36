"""One query, from its first goal of ours to its last answer.

kanren and we take turns: it runs its own goals, and hands us a state when it gets to one of ours.
Each of our turns is a *stretch*, and goes through `Query.do`. That is where limits are checked,
failures are raised, and an exception ends the query for good.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import monotonic
from typing import Any, TypeVar

from ..common.ledger import profiles
from ..common.limits import Budget, running
from ..common.literals import Literal
from ..encode.extension import Extension
from ..handlers.branches.branch import Branch, BranchChecker, GoalReading, Readings, Waiting
from ..host.collector import with_fewer_collections
from ..host.frames import UsersLine, users_frame
from ..host.reading import at_work, listeners, note_at_work
from ..host.states import State
from ..language.trees.tree import Target
from ..program.dependencies import Dependencies, Rewriter, program_in
from ..program.procedures import Procedure
from ..program.registry import Program, current_program, limits_of, version_of
from ..resolve.resolver import CallPattern
from ..resolve.tables import Pruner
from ..rows.answers import Answer
from ..rows.versioned import Moment
from ..terms.core import Terms
from ..unknowns.choosing import keep_unlisted
from .asked import Asked
from .look_ahead import LaterGoal, goals_ahead, literal_ahead
from .merged_rows import MergeCheck
from .narrowing import Narrowing
from .reached_failures import FailureCheck
from .reuse import work_for
from .unchecked import waiting_advice
from .values import possible_answers, table_of_unknowns
from .work import Work

Result = TypeVar("Result")

#: A longer pause between two answers of a lazy stream is its reader's time, not the query's.
LONGEST_PAUSE = 0.02
#: How many certain answers are handed to kanren between two looks at the clock.
ANSWERS_PER_GROUP = 16
#: The search for failures in a call that may have no end gets this much fuel, and this much more
#: for each instance that the query has taken so far.
FAILURE_ALLOWANCE, FAILURE_SHARE = 20_000, 10


class Query(BranchChecker):
    """A branch lives if some stable model of the whole program has all its literals.

    A `lazy` query gives a stream, whose reader may do other things between two answers. One that
    is `explaining` keeps every proof. A `timeout` overrides the program's.
    """

    #: Whether it may go on with the work of earlier queries.
    may_reuse = True
    #: Whether an `assigno` with many values may give unknowns.
    may_have_unknowns = True

    def __init__(
        self,
        asked: Asked | None = None,
        *,
        lazy: bool = False,
        explaining: bool = False,
        timeout: float | None = None,
    ) -> None:
        self._asked = asked or Asked()
        self._lazy = lazy
        #: Holding this keeps the rows of `Facts` as they were at the start.
        self._moment = Moment()
        budget = Budget(limits_of(current_program()), timeout)
        rewrite = keep_unlisted if self.may_have_unknowns else None
        dependencies = Dependencies(budget, self._moment, explaining=explaining, after_join=rewrite)
        self._start_work(dependencies, budget)
        self.readings = Readings()
        #: Whether a stretch is under way.
        self.is_busy = False
        #: Whether its work is kept for later queries.
        self._is_kept = False
        self._has_warned = False
        self._paused_at = monotonic()
        #: The exception that has ended it, if one has.
        self._error: BaseException | None = None
        self._goals_ahead = self._look_ahead()
        self._narrowing: Narrowing | None = None
        self._meet_relations()

    # Its work, and its program.

    def _start_work(self, dependencies: Dependencies, budget: Budget) -> None:
        self._use(Work(dependencies, budget, self._asked, self._tracing(dependencies)))

    def _use(self, work: Work) -> None:
        self.work, self.budget, self.dependencies = work, work.budget, work.dependencies
        self.resolver, self.builder = work.resolver, work.builder
        self.failure_check = FailureCheck(work)
        self._merge_check = MergeCheck(work)

    def _tracing(self, dependencies: Dependencies) -> Callable[[Procedure], bool]:
        """Says which procedures keep their proofs."""
        return lambda procedure: dependencies.explaining

    @property
    def _pruner(self) -> Pruner | None:
        """What withholds the answers whose own proofs violate a constraint, if anything does."""
        return None

    @property
    def extension(self) -> Extension:
        return self.work.searched()

    def join(self, program: Program) -> None:
        """Make this the query's program, unless it has one already."""
        if self.dependencies.program is not None:
            return
        if program.reuse and self.may_reuse and not self.dependencies.explaining:
            self._use(work_for(program, self, self._moment, self.work))
            self._is_kept = True
            self._begin_stretch()
            self._meet_relations()
        if self.dependencies.program is None:  # An earlier query's work has joined it already.
            self.dependencies.join(program)

    def rewrite(self, rewriter: Rewriter) -> None:
        """Drop all that was worked out, and go on with another rewriting of the same program."""
        written = self.dependencies.written
        dependencies = written.copy()
        dependencies.rewrite(written, rewriter)
        self._start_work(dependencies, self.budget)

    def _meet_relations(self) -> None:
        """A plain `Relation` is seen as of when it is met, and a stream's reader may add to it."""
        if self._lazy and self._asked.goals:
            for relation in self._asked.mentions.relations:
                self.dependencies.facts.meet(relation)

    def check_call(self, target: Target, args: Terms) -> None:
        if self.dependencies.program is None and (program := program_in(target)):
            self.join(program)
        super().check_call(target, args)

    def resume(self) -> bool:
        """Start the limits again, for a further question about the same program and facts.

        If an exception has struck, all that was worked out is dropped. Says whether it was.
        """
        self.budget.take_over(Budget(self.budget.limits), self.budget.limits)
        if self._error is None:
            return False
        self.dependencies.forget_query(keep_tables=True)
        self._start_work(self.dependencies, self.budget)
        self._error = None
        return True

    # Its stretches.

    def do(self, work: Callable[[], Result]) -> Result:
        """After an exception nothing more is done, since it may have left anything half made."""
        if self._error is not None:
            raise self._error
        outer_budget, was_busy = running.get(), self.is_busy
        try:
            self.is_busy = True
            return work() if was_busy else with_fewer_collections(partial(self._stretch, work))
        except BaseException as error:
            self._error, self.work.is_spoilt = error, True
            if not was_busy:
                self.budget.end_stretch()
            raise
        finally:  # It calls no Python function, since Ctrl-C could strike there.
            self.is_busy = was_busy
            if not was_busy and self in at_work:
                del at_work[self]
            running.set(outer_budget)

    def _stretch(self, work: Callable[[], Result]) -> Result:
        if self._lazy:
            self.budget.excuse(max(0, monotonic() - self._paused_at - LONGEST_PAUSE))
        if self.budget.ledger.is_timing or profiles.get():
            outer = running.get()
            self.budget.ledger.begin_stretch(None if outer is None else outer.ledger)
        self.budget.tick()
        self._begin_stretch()
        try:
            result = work()
            # What has been worked out is about to be handed on.
            self.failure_check.check()
            self._merge_check.check()
        finally:
            own_entries = 1 if self._is_kept else 0
            if len(at_work) > own_entries:
                self._report_reads()
        self.work.is_spoilt = self._error is not None
        self.budget.end_stretch()
        self._paused_at = monotonic()
        return result

    def _begin_stretch(self) -> None:
        """The work counts as spoilt until the stretch has ended well."""
        self.work.is_spoilt = True
        running.set(self.budget)
        if self._is_kept and self.is_busy:  # It must hear of each table that a user's code reads.
            note_at_work(self, self.dependencies.facts, Query._stretch)

    def _report_reads(self) -> None:
        """A query whose user's function runs this one depends on all that this one does."""
        own, version = self.dependencies.facts, self.dependencies.version
        for outer in listeners():
            if outer is not own:
                outer.note_reads_of(own)
                if program := self.dependencies.program:
                    outer.note(program, lambda program: version_of(program) == version)

    # What the store asks of it.

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if self.dependencies.program is None or (branch.witness and not any(literals)):
            return branch
        return self.extension.extend(branch, literals)

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        self.dependencies.procedure(target)  # It may be the first to name the program.
        extension = self.extension if self.dependencies.program is not None else None
        if unknowns := table_of_unknowns(self.work, target, pattern, size):
            yield from possible_answers(self.work, branch, target, pattern, unknowns)
            return
        table = self.resolver.table(target, pattern, size)
        for batch in self.resolver.batches(table, self._asked.wanted):
            if extension and any(batch.values()):  # Each answer is a group, with its own witness.
                groups = [((answer,), literal) for answer, literal in batch.items()]
                yield from extension.select(branch, groups)
            elif batch:  # These hold in every model, so it is enough that the branch has one.
                checked = self.emit(branch, ())
                if checked is None:
                    return
                branch, found = checked, list(batch)
                for start in range(0, len(found), ANSWERS_PER_GROUP):
                    yield found[start : start + ANSWERS_PER_GROUP], branch

    def _look_ahead(self) -> dict[Any, list[LaterGoal]]:
        return goals_ahead(self._asked.goals)

    def anticipate(self, goal: Any, branch: Branch, bindings: Any) -> Branch | None:
        """Add the literals of the ground goals that follow `goal`. See `look_ahead.py`."""
        later = self._goals_ahead.get(goal, ())
        literals = list(filter(None, [literal_ahead(self.work, x, bindings) for x in later]))
        # The new branch has no witness. So no search is made for it now: the search for the
        # answers of `goal` will assume these literals too.
        return Branch(literals, branch) if literals else branch

    def narrowed(self, goal: Any, bindings: Any) -> GoalReading | None:
        if self.dependencies.rewriter is None:
            return None
        self._narrowing = self._narrowing or Narrowing(self._asked.goals)
        return self._narrowing.reading(self.work, goal, bindings)

    def failure_places(self) -> Sequence[str]:
        places = self.resolver.failures.places
        return list(places) if places else ()

    def failing_answers(
        self, branch: Branch, call: CallPattern, *, in_full: bool
    ) -> Iterator[tuple[Answer, Branch]]:
        table, allowance = self.resolver.table(*call, self._pruner), math.inf
        if table.memo.procedure.component.endless and not in_full:
            allowance = FAILURE_ALLOWANCE + FAILURE_SHARE * self.budget.instances
        for answer, literal in self.resolver.answers(table, allowance):
            if after := self.emit(branch, [literal]):
                yield answer, after

    def notice_waiting(self, waiting: Sequence[Waiting], state: State) -> None:
        if not self._has_warned:
            self._has_warned = True
            UsersLine.of(users_frame()).warn(waiting_advice(waiting, state))
