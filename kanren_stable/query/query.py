"""One query: its view of the program, and the judge of its branches."""

from __future__ import annotations

import math
import sys
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from threading import get_ident
from time import monotonic
from types import FrameType
from typing import Any, TypeVar

from ..common.abandon import Attempt
from ..common.graphs import components
from ..common.limits import Budget, running
from ..common.literals import FALSE, TRUE, Literal
from ..encode.extension import Extension
from ..handlers.branch import Branch, BranchChecker, Waiting
from ..handlers.proofs import EMPTY, Prover, is_emitted
from ..host.collector import with_relaxed_collector
from ..host.frames import Place, enclosing_query, users_frame
from ..host.locks import cached_property
from ..host.reading import Stretch, at_work, listeners
from ..host.states import State
from ..language.reach import Reach, scan
from ..language.tree import Failing, Target
from ..program.dependencies import Dependencies, Procedure, program_in
from ..program.registry import Program, current_program, limits_of, version_of
from ..resolve.scheduler import Agenda
from ..rows.indexed import Answer
from ..rows.versioned import Moment
from ..terms.bridge import Bridge
from ..terms.core import Terms, is_ground
from .look_ahead import LaterGoal, goals_ahead
from .merged_rows import MergeCheck
from .reached_failures import Raiser
from .reuse import work_for
from .unchecked import waiting_advice
from .work import Work

Result = TypeVar("Result")
#: A longer pause between two answers of a lazy stream is its reader's time, not the query's.
LONGEST_PAUSE = 0.02
#: How many certain answers are handed to kanren between two looks at the clock.
ANSWERS_PER_GROUP = 16
#: The search for failures in a call that may have no end gets this much work, and this much more
#: for each instance that the query has taken so far.
TRACE_ALLOWANCE, TRACE_SHARE = 20_000, 10


class Query(BranchChecker):
    """`run`'s judge: a branch lives if some stable model of the whole program contains it."""

    #: Whether it may go on with the work of earlier queries.
    may_reuse = True
    #: Whether resolution withholds the answers whose own proofs violate a constraint.
    prunes = False

    def __init__(
        self, *, lazy: bool = False, explaining: bool = False, timeout: float | None = None
    ) -> None:
        #: Holding this keeps the rows of `Facts` as they were at the start.
        self._moment = Moment()
        budget = Budget(limits_of(current_program()), timeout)
        self._take(Work(Dependencies(budget, self._moment, name_facts=explaining), budget))
        #: Whether its work may be kept.
        self._is_kept = False
        self.may_reuse &= not explaining
        self.busy = False
        self.readings, self.rules = {}, {}
        self.ahead: dict[Any, list[LaterGoal]] = {}
        #: The goals of `run` and the term that it reifies; and how many answers may be enough.
        self.asked: tuple[list[Any], Any] = [], None
        self.wanted: int | None = 1
        self._has_warned = False
        self._lazy = lazy
        self._paused_at = monotonic()
        self._failure: BaseException | None = None

    def _take(self, work: Work) -> None:
        self.work, self.budget, self.dependencies = work, work.budget, work.dependencies
        self.resolver, self.lister = work.resolver, work.lister
        if work.dependencies.name_facts:
            work.resolver.is_traced = lambda procedure: True
        self.raiser, self._merges = Raiser(work), MergeCheck(work)
        own = weakref.ref(self)  # The work must not keep its query alive.
        work.dependencies.asks_about = lambda name: (
            (query := own()) is not None and name in query._mentions.variables
        )

    def join(self, program: Program) -> None:
        """Answer to this program, unless the query answers to one already."""
        if self.dependencies.program is not None:
            return
        if program.reuse and self.may_reuse:
            self._take(work_for(program, self, self._moment, self.work))
            self._is_kept = True
            self._begin()
            self.meet_relations()
        if self.dependencies.program is None:
            self.dependencies.join(program)

    def meet_relations(self) -> None:
        """A plain `Relation` is seen as of when it is met, and a stream's reader may add to it."""
        if self._lazy:
            for relation in self._mentions.relations:
                self.dependencies.facts.meet(relation)

    def check(self, target: Target, args: Terms) -> None:
        if self.dependencies.program is None and (program := program_in(target)):
            self.join(program)
        super().check(target, args)

    def resume(self) -> bool:
        """Start the limits again, for a further question about the same program and facts.

        If an exception has struck, all that was worked out is dropped. Says whether it was.
        """
        self.budget.take_over(Budget(self.budget.limits), self.budget.limits)
        if self._failure is None:
            return False
        self.dependencies.forget_query(keep_tables=True)
        self._take(Work(self.dependencies, self.budget))
        self._failure = None
        return True

    def do(self, work: Callable[[], Result]) -> Result:
        """After an exception nothing more is done, since it may have left anything half made."""
        if self._failure is not None:
            raise self._failure
        outer, was_busy = running.get(), self.busy
        try:
            self.busy = True
            return work() if was_busy else with_relaxed_collector(partial(self._stretch, work))
        except BaseException as error:
            self._failure, self.work.is_spoilt = error, True
            raise
        finally:
            self.busy = was_busy
            if not was_busy and self in at_work:
                del at_work[self]
            running.set(outer)

    def _stretch(self, work: Callable[[], Result]) -> Result:
        if self._lazy:
            self.budget.excuse(max(0, monotonic() - self._paused_at - LONGEST_PAUSE))
        self.budget.tick()
        self._begin()
        try:
            result = work()
            self.raiser.check()  # What has been worked out is about to be handed on.
            self._merges.check()
        finally:
            if len(at_work) > self._is_kept:  # Some other query is at work.
                self._report_reads()
        self.work.is_spoilt, self._paused_at = self._failure is not None, monotonic()
        return result

    def _begin(self) -> None:
        self.work.is_spoilt = True
        running.set(self.budget)
        if self._is_kept and self.busy:
            frame: FrameType | None = sys._getframe()
            while frame is not None and frame.f_code is not Query._stretch.__code__:
                frame = frame.f_back
            assert frame is not None
            at_work[self] = Stretch(self.dependencies.facts, get_ident(), frame)

    def _report_reads(self) -> None:
        """A query that runs this one depends on all that this one does."""
        own, version = self.dependencies.facts, self.dependencies.version
        for outer in listeners():
            if outer is not own:
                outer.note_reads_of(own)
                if program := self.dependencies.program:
                    outer.note(program, lambda program: version_of(program) == version)

    @property
    def extension(self) -> Extension:
        return self.work.searched()

    @cached_property
    def _mentions(self) -> Reach:
        return scan(self.asked)

    def notice_waiting(self, waiting: Sequence[Waiting], state: State) -> None:
        if not self._has_warned:
            self._has_warned = True
            Place.of(users_frame()).warn(waiting_advice(waiting, state))

    def places(self) -> Sequence[str]:
        places = self.resolver.failures.places
        return list(places) if places else ()

    def failures(
        self, branch: Branch, target: Failing, pattern: Terms, size: int, *, in_full: bool
    ) -> Iterator[tuple[Answer, Branch]]:
        memo = self.resolver.memo(target, pruned=self.prunes)
        table, allowance = self.resolver.table(memo, pattern, size), math.inf
        if memo.procedure.component.endless and not in_full:
            allowance = TRACE_ALLOWANCE + TRACE_SHARE * self.budget.instances
        agenda, seen = Agenda(table), 0
        while seen < len(table.answers) or not (table.complete or allowance <= 0):
            if seen == len(table.answers):
                allowance -= self.resolver.scheduler.run(agenda, seen + 1, allowance)
                continue
            answer, seen = table.answers[seen], seen + 1
            if after := self.emit(branch, [table.found[answer]]):
                yield answer, after

    def anticipate(self, goal: Any, branch: Branch, bindings: Any) -> Branch | None:
        """Emit now the ground goals that follow `goal`, so that each search knows of them."""
        literals = [self._literal_ahead(later, bindings) for later in self.ahead.get(goal, ())]
        # Without a witness, the branch is searched only together with the answers of `goal`.
        return Branch(list(filter(None, literals)), branch) if any(literals) else branch

    def _literal_ahead(self, later: LaterGoal, bindings: Any) -> Literal:
        """`TRUE` for a goal that is not ground, or that might not end without those before it."""
        procedure = self.dependencies.procedures.get(later.call.definition)
        if procedure is None or len(procedure.rule.head) != len(later.call.args):
            return TRUE
        component = procedure.component
        if not component.model_dependent or component.endless or component.mode_sensitive:
            return TRUE
        extension = self.extension
        with Attempt():  # An error is raised again if a branch gets as far as that goal.
            args = Bridge(bindings).load(later.call.args)
            if not is_ground(args) or later.call.passed:
                return TRUE
            table = self.resolver.table(self.resolver.memo(procedure.target), args, 0)
            self.resolver.scheduler.decide(table)
            literal = table.found.get((), FALSE)
            extension.completion.load([literal])
            # It may be false only because an expression has raised, which the branch must meet.
            if not any(self.dependencies.reaches(procedure.target, x) for x in self.places()):
                return literal ^ (not later.positive)
        return TRUE

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if self.dependencies.program is None or (branch.witness and not any(literals)):
            return branch
        return self.extension.extend(branch, literals)

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        memo = self.resolver.memo(target)
        extension = self.extension if self.dependencies.program is not None else None
        table = self.resolver.table(memo, pattern, size)
        for batch in self.resolver.batches(table, self.wanted):
            if extension and any(batch.values()):
                yield from extension.select(branch, list(zip(zip(batch), batch.values())))
            elif batch:
                start = self.emit(branch, ())
                if start is None:
                    return
                branch, found = start, list(batch)
                yield from (
                    (found[n : n + ANSWERS_PER_GROUP], start)
                    for n in range(0, len(found), ANSWERS_PER_GROUP)
                )


class PartialQuery(Query):
    """`run_partial`'s judge: a branch lives if its literals have a consistent proof."""

    may_reuse, prunes = False, True

    def __init__(self, *, lazy: bool) -> None:
        super().__init__(lazy=lazy)
        self._traced: dict[Procedure, bool] = {}
        self.resolver.is_traced = self._reaches_emitter
        self.resolver.admit = lambda atom, body: self._provers[1].admit(atom, body)

    @cached_property
    def _emitters(self) -> set[Target]:
        hard = [each for each in self.dependencies.constraints if each.weight is None]
        return {
            each.target for constraint in hard for each in constraint.emitters if is_emitted(each)
        }

    def _reaches_emitter(self, procedure: Procedure) -> bool:
        if self.dependencies.program is None:
            return False
        traced = self._traced
        roots = [] if procedure in traced else [procedure]
        for members in components(
            roots, lambda p: [e.callee for e in p.edges if e.callee not in traced]
        ):
            reaches = any(
                member.target in self._emitters or any(traced.get(e.callee) for e in member.edges)
                for member in members
            )
            traced.update(dict.fromkeys(members, reaches))
        return traced[procedure]

    @cached_property
    def _provers(self) -> tuple[Prover, Prover]:
        """One for branches, and one that prunes resolution, which the first may set going."""
        return Prover(self.resolver, self.lister, shallow=False), Prover(
            self.resolver, self.lister, shallow=True
        )

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if not any(literals):
            return branch
        prover = self._provers[0]
        proof = prover.prove(branch.witness or EMPTY, literals)
        if proof is None and branch.witness:  # Earlier goals may have other proofs.
            everything = [*branch.all_literals(), *literals]
            proof = prover.prove(EMPTY, everything) if prover.consistent(everything) else None
        return None if proof is None else Branch(literals, branch, proof)

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        table = self.resolver.table(self.resolver.memo(target, pruned=True), pattern, size)
        for batch in self.resolver.batches(table):
            for answer, literal in batch.items():
                if after := self.emit(branch, [literal]):
                    yield (answer,), after
                if not size:
                    return  # There is no other answer, however long the table goes on.


def query_for(state: Any) -> Query:
    """The query that a state without a store belongs to. It is dropped when its `run` ends."""
    enclosing = enclosing_query(state)
    if enclosing is None:
        return Query(lazy=True)
    query: Query | None = enclosing.variables.get(__name__)
    if query is None:
        query = enclosing.variables[__name__] = Query(lazy=enclosing.lazy)
        query.asked, query.wanted = (enclosing.goals, enclosing.result), enclosing.wanted
        query.ahead = goals_ahead(enclosing.goals)
        query.meet_relations()
    return Query(lazy=True) if query.busy else query
