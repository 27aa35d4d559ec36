"""One query: its view of the program, and the judge of its branches."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from functools import cached_property
from time import monotonic
from typing import Any

from .emit.handlers import Handler
from .emit.proofs import EMPTY, Prover, is_emitted
from .emit.store import Branch, Judge
from .errors import must_surface
from .extend.extension import Extension
from .graphs import components
from .host.frames import Place, enclosing_query, users_frame
from .host.variables import prefix_of
from .language.ahead import LaterGoal, goals_ahead
from .language.forms import NotForm
from .language.reach import Mentions
from .language.tree import Target
from .limits import Budget, Collector, running
from .literals import FALSE, TRUE, Literal
from .registry.program import Program
from .resolve.dependencies import Procedure, program_in
from .resolve.odd_loops import list_odd_loops
from .terms.bridge import Bridge
from .terms.core import Terms, is_ground
from .terms.rows import Answer
from .work import Work, work_for

#: A longer pause between two answers of a lazy stream is its reader's time, not the query's.
LONGEST_PAUSE = 0.02
#: How many certain answers are handed to kanren between two looks at the clock.
GROUP = 16


class Query(Judge):
    """`run`'s judge: a branch lives if some stable model of the whole program contains it."""

    #: Whether it may go on with the work of earlier queries.
    may_reuse = True

    def __init__(
        self, *, lazy: bool = False, explaining: bool = False, timeout: float | None = None
    ) -> None:
        self._take(Work(explaining=explaining, timeout=timeout))
        self.may_reuse &= not explaining
        self.busy = 0
        self.readings = {}
        self.ahead: dict[Any, list[LaterGoal]] = {}
        #: The goals of `run`, and the term that it reifies.
        self.asked: tuple[list[Any], Any] = [], None
        self._warned: set[NotForm] = set()
        self._outer: Any = None
        self._lazy = lazy
        self._paused_at = monotonic()
        self._failure: BaseException | None = None
        if explaining:
            self.resolver.is_traced = lambda procedure: True

    def _take(self, work: Work) -> None:
        self.work, self.budget, self.dependencies = work, work.budget, work.dependencies
        self.resolver, self.lister = work.resolver, work.lister
        own = weakref.ref(self)  # The work must not keep its query alive.
        work.dependencies.asks_about = lambda name: (
            (query := own()) is not None and name in query._mentions
        )

    def join(self, program: Program) -> None:
        """Answer to this program, unless the query answers to one already."""
        if self.dependencies.program is not None:
            return
        if program.reuse and self.may_reuse:
            self._take(work_for(program, self, self.work))
            self.work.is_spoilt = True
            running.set(self.budget)
        if self.dependencies.program is None:
            self.dependencies.join(program)

    def check(self, target: Target, args: Terms) -> None:
        if self.dependencies.program is None and (program := program_in(target)):
            self.join(program)
        super().check(target, args)

    def anew(self) -> Query:
        """Start the limits again, for a further question about what has been worked out."""
        self.budget.take_over(Budget(self.budget.limits), self.budget.limits)
        return self

    def working(self) -> Query:
        return self

    def __enter__(self) -> None:
        if self._failure is not None:
            raise self._failure  # It may have struck in the middle of anything.
        if self._lazy and not self.busy:
            self.budget.excuse(max(0, monotonic() - self._paused_at - LONGEST_PAUSE))
        self.budget.tick()
        if not self.busy:
            self.work.is_spoilt = True
            self._outer = running.set(self.budget)
            Collector.relax()
        self.busy += 1

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.busy -= 1
        if not self.busy:
            self.work.is_spoilt = error is not None or self._failure is not None
            Collector.restore()
            running.reset(self._outer)
        self._failure = self._failure or error
        self._paused_at = monotonic()

    @property
    def handlers(self) -> list[Handler]:
        if self.work.handlers is None:
            hard = [each for each in self.dependencies.constraints if each.weight is None]
            self.lister.prepare(hard)
            self.work.handlers = [each for one in hard for each in self.lister.handlers(one)]
        return self.work.handlers

    @property
    def odd_instances(self) -> dict[Procedure, list[Literal]]:
        if self.work.odd_instances is None:
            self.work.odd_instances = list_odd_loops(self.resolver)
        return self.work.odd_instances

    @property
    def extension(self) -> Extension:
        self.work.extension = self.work.extension or self.extension_with(self.handlers)
        return self.work.extension

    def extension_with(self, handlers: Sequence[Handler]) -> Extension:
        extension = Extension(self.resolver)
        for instances in self.odd_instances.values():
            extension.check_loops(instances)
        extension.add_constraints(handlers)
        return extension

    @cached_property
    def _mentions(self) -> Mentions:
        return Mentions(self.asked)

    def notice_waiting(self, form: NotForm, watched: Sequence[Any]) -> None:
        lonely = [variable for variable in self._mentions.only_in(form) if variable in watched]
        if lonely and form not in self._warned:
            self._warned.add(form)
            name = prefix_of(lonely[0]) or str(lonely[0]).strip("~")
            name = name if name.isidentifier() and not name.startswith("_") else "y"
            Place.of(users_frame()).warn(
                f"noto waits for {lonely[0]}, which nothing else in the query mentions, so it "
                f'never rules anything out. To say "there is no {name} such that ...", write '
                f"noto(fresh(lambda {name}: ...))."
            )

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
        if not component.undetermined or component.endless or component.modal:
            return TRUE
        extension = self.extension
        try:
            args = Bridge(bindings).load(later.call.args)
            if not is_ground(args) or later.call.passed:
                return TRUE
            table = self.resolver.table(self.resolver.memo(procedure.target), args, 0)
            self.resolver.scheduler.decide(table)
            literal = table.found.get((), FALSE)
            extension.completion.load([literal])
        except Exception as error:  # It is raised again if a branch gets as far as that goal.
            if must_surface(error):
                raise
            return TRUE
        return literal ^ (not later.positive)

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
        for batch in self.resolver.batches(table):
            if extension and any(batch.values()):
                yield from extension.select(branch, list(zip(zip(batch), batch.values())))
            elif batch:
                start = self.emit(branch, ())
                if start is None:
                    return
                branch, found = start, list(batch)
                yield from ((found[n : n + GROUP], start) for n in range(0, len(found), GROUP))


class PartialQuery(Query):
    """`run_partial`'s judge: a branch lives if its literals have a consistent proof."""

    may_reuse = False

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
        query.asked = enclosing.goals, enclosing.result
        query.ahead = goals_ahead(enclosing.goals)
    return Query(lazy=True) if query.busy else query
