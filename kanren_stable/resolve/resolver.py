"""Starts each call's body, compiled or on the general path, and reads its answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ..common.limits import (
    CALL_COST,
    OPEN_CELL_COST,
    STREAMED_ANSWER_COST,
    STREAMED_CELL_COST,
    Budget,
)
from ..common.literals import Literal
from ..language.forms import Definition
from ..language.tree import Opaque, Target
from ..program.dependencies import Dependencies, Procedure
from ..rows.indexed import Answer, Residual, is_flat, picker
from ..terms.core import (
    STRUCTURED,
    Env,
    Ref,
    Struct,
    Terms,
    blank,
    fill,
    is_ground,
    resolve_all,
)
from .aggregates.totals import Aggregates
from .compiled.clauses import Compiler
from .derivations import Derivations
from .generalisation import guess, prepare_guesses
from .interpreted.interpreter import Interpreter
from .scheduler import Agenda
from .tables import Body, Continuation, Memo, Table, Waits
from .waiting.delayed import Tests
from .waiting.residuals import Choose, Emit, merge_waiting

#: How far to resolve past a conditional or unbound answer, in the hope of finding all the others.
LOOK_AHEAD = 2000
#: How many times more answers each batch may have than those before it.
BATCH_GROWTH = 20


class Resolver(Derivations):
    def __init__(
        self,
        dependencies: Dependencies,
        budget: Budget,
        run_opaque: Callable[[Resolver, Opaque, Continuation, Table, Env, Body, Waits], None],
        *,
        relaxing: Resolver | None = None,
    ) -> None:
        super().__init__(dependencies, budget, relaxed=relaxing is not None)
        if relaxing is not None:
            self.failures = relaxing.failures
        self.tests: Tests = Tests(self, relaxing.tests.aggregates if relaxing else Aggregates(self))
        self.compiler = Compiler(self, self.tests)
        #: `BranchChecker.readings` and `BranchChecker.rules`, for the goals that opaque goals run.
        self.readings: dict[Any, Any] = {}
        self.rules: dict[Any, Any] = {}
        self._run_opaque = run_opaque
        self._pickers: dict[tuple[int, ...], Callable[[Env], Terms]] = {}
        self._markers: dict[Memo, Choose | Emit] = {}
        self.scheduler.guess = partial(guess, self, self.compiler.modes)

    def relaxation(self) -> Resolver:
        return Resolver(self.dependencies, self.budget, self._run_opaque, relaxing=self)

    def apart(self, budget: Budget) -> Resolver:
        """A resolver for the same program, which shares no work with this one."""
        return Resolver(self.dependencies, budget, self._run_opaque)

    def batches(self, table: Table, wanted: int | None = None) -> Iterator[dict[Answer, Literal]]:
        """A table's answers with their literals, resolved as they are asked for.

        An earlier query may have found far more than are `wanted`, or than this one has worked for.
        """
        agenda = Agenda(table)
        endless = table.memo.procedure.component.endless
        seen = 0
        while seen < len(table.answers) or not table.complete:
            if seen == len(table.answers):
                self.scheduler.run(agenda, seen + 1)
                certain = all(self.is_certain(table.found[new]) for new in table.answers[seen:])
                if not certain or (table.unbound and not endless):
                    self.scheduler.run(agenda, math.inf, max(LOOK_AHEAD, agenda.spent))
            end = BATCH_GROWTH * (seen + wanted) + self.budget.instances if wanted else None
            batch = {answer: table.found[answer] for answer in table.answers[seen:end]}
            seen += len(batch)
            if endless and not table.complete:
                self._charge_for_reading(batch, table)
            yield merge_waiting(batch) if table.unbound else batch

    def _charge_for_reading(self, batch: dict[Answer, Literal], table: Table) -> None:
        """kanren copies each answer, so an endless stream would take long to meet the limit."""
        cost = STREAMED_ANSWER_COST * len(batch)
        for answer in batch:
            unbound = isinstance(answer, Residual)
            values = answer[0] if unbound else answer
            cells = sum([value.size for value in values if isinstance(value, Struct)])
            cost += cells * (OPEN_CELL_COST if unbound else STREAMED_CELL_COST)
        self.budget.spend(cost, table.memo.procedure)

    def prepare(self, memo: Memo) -> None:
        prepare_guesses(memo)

    def want(self, targets: Iterable[Target]) -> list[Memo]:
        """Note that these will be listed in full. Returns them, each after those that it uses."""
        memos = [self.memo(target) for target in targets]
        for memo in memos:
            memo.wanted = True
            memo.widens |= not memo.procedure.component.has_aggregate_loop
        order = {target: number for number, target in enumerate(self.dependencies.procedures)}
        return sorted(memos, key=lambda memo: order[memo.procedure.target])

    def forget(self, procedures: set[Procedure], *, keep_code: bool) -> None:
        """Drop the calls of procedures whose facts have changed. None of them has a literal."""
        memos = [self._memos[each.target] for each in procedures if each.target in self._memos]
        keep_code &= not any(memo.listed or memo.has_feeds for memo in memos)
        for memo in memos:
            memo.clear()
            prepare_guesses(memo)
            if not keep_code:
                memo.starters.clear()
        self.tests.aggregates.forget(procedures)

    def forget_query(self, procedures: list[Procedure]) -> bool:
        """Drop a query's own procedures, and the calls that it left unfinished.

        False if something that is kept may still wait for one of those.
        """
        begun, self.begun = self.begun, []
        for memo in dict.fromkeys(table.memo for table in begun):
            memo.spent = 0  # No guess is made for the calls of an earlier query.
            prepare_guesses(memo)
        for table in begun:
            if not table.complete:
                if table.memo.procedure.component.has_aggregate_loop:
                    return False
                table.memo.drop(table)
        for procedure in procedures:
            if procedure.target in self._memos:
                memo = self._memos.pop(procedure.target)
                memo.starters.clear()  # An atom may outlive it, and must not keep its code.
                memo.clear()
                self._recorders.pop(memo, None)
                self._markers.pop(memo, None)
                self.compiler.modes.forget(memo)
        self.readings.clear()
        self.rules.clear()
        self.tests.forget(procedures)
        return True

    def starter(self, table: Table, *, eager: bool = False) -> Callable[..., None]:
        memo, pattern, starters = table.memo, table.pattern, table.memo.starters
        if not table.size or is_flat(pattern, table.size):
            key = (eager, *[type(term) is not Ref for term in pattern])
            if key not in starters:
                starters[key] = self.compiler.starter(memo, key[1:], eager=eager)
            if start := starters[key]:
                return start
        start = starters[None] = starters.get(None) or self._general_starter(memo)
        return start

    def _general_starter(self, memo: Memo) -> Callable[..., None]:
        procedure = memo.procedure
        if procedure.error is not None:
            raise procedure.error
        rule = procedure.rule
        last = self._last_step(memo)
        steps = Interpreter(self, self.tests, memo, last, partial(self._run_opaque, self))
        first = steps.compile(self.dependencies.body(procedure), last)
        unbound, head = blank(rule.size), [ref.slot for ref in rule.head]

        def start(table: Table, pattern: Terms | None = None) -> None:
            if pattern is None:
                if self.subscribe(table):
                    return
                pattern = table.pattern
            env, slots = unbound.copy(), []
            if table.size and not is_flat(pattern, table.size):
                own = blank(table.size, len(env))
                env += own
                slots = [ref.slot for ref in own]
                for slot, term in zip(head, fill(pattern, own)):
                    env[slot] = term
            else:
                for slot, term in zip(head, pattern):
                    if type(term) is Ref:
                        slots.append(slot)
                    else:
                        env[slot] = term
            key = tuple(slots)
            table.read = self._pickers.get(key) or self._pickers.setdefault(key, picker(key))
            first(table, env, (), ())

        return start

    def _last_step(self, memo: Memo) -> Continuation:
        record, head = self.recorder(memo), memo.procedure.rule.head

        def derive(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if table.complete:
                return
            answer: Answer | None = table.read(env)
            assert answer is not None
            if waits or not STRUCTURED.isdisjoint(map(type, answer)):
                answer = self._structured_answer(table, env, waits)
            if isinstance(answer, Residual):
                record(table, answer, fill(table.pattern, answer.values), body)
            elif answer is not None:
                record(table, answer, resolve_all(head, env), body)

        return derive

    def _structured_answer(self, table: Table, env: Env, waits: Waits) -> Answer | None:
        memo, procedure = table.memo, table.memo.procedure
        values = resolve_all(table.read(env), env)
        escaping = self.tests.escaping(waits, values, env, procedure) if waits else ()
        if escaping is None:
            return None
        if is_ground(values):
            return values
        table.unbound = True
        if procedure.choice or (memo.pruned and isinstance(procedure.target, Definition)):
            if memo not in self._markers:
                kind = (
                    partial(Choose, memo=memo)
                    if procedure.choice
                    else partial(Emit, procedure=procedure)
                )
                self._markers[memo] = kind((), procedure.rule.where)
            marker = (self._markers[memo], resolve_all(procedure.rule.head, env))
            escaping = tuple(dict.fromkeys((*escaping, marker)))
        answer = Residual.of(values, escaping, env)
        terms = answer.terms()
        self.charge(len(terms) + CALL_COST * len(escaping), terms, procedure)
        return answer
