"""Starts each call's body, and records what the body derives."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

from ..language.forms import Definition
from ..language.tree import Opaque
from ..limits import CALL_COST, OPEN_CELL_COST, STREAMED_ANSWER_COST, STREAMED_CELL_COST, Budget
from ..literals import TRUE, Literal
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
from ..terms.rows import Answer, Residual, is_flat, picker
from .calls import Calls
from .dependencies import Dependencies
from .residuals import Choose, Emit, merge_waiting
from .scheduler import Agenda
from .steps import Steps
from .tables import Atom, Body, Memo, Step, Table, Waits
from .waiting import Tests

#: How far to resolve past a conditional or unbound answer, in the hope of finding all the others.
LOOK_AHEAD = 2000


class Resolver(Calls):
    def __init__(
        self,
        dependencies: Dependencies,
        budget: Budget,
        run_opaque: Callable[[Resolver, Opaque, Step, Table, Env, Body, Waits], None],
        *,
        relaxed: bool = False,
    ) -> None:
        super().__init__(dependencies, budget, relaxed=relaxed)
        self.tests = Tests(self)
        #: Says whether a pruned table may give out an atom, now that it has this body.
        self.admit: Callable[[Atom, Body], bool] = lambda atom, body: True
        self._run_opaque = run_opaque
        self._withheld: dict[Table, dict[Answer, Atom]] = {}
        self._pickers: dict[tuple[int, ...], Callable[[Env], Terms]] = {}
        self._markers: dict[Memo, Choose | Emit] = {}
        self.scheduler.revive = self._release

    def relaxation(self) -> Resolver:
        return Resolver(self.dependencies, self.budget, self._run_opaque, relaxed=True)

    def batches(self, table: Table) -> Iterator[dict[Answer, Literal]]:
        """A table's answers with their literals, resolved as they are asked for."""
        agenda = Agenda(table)
        endless = table.memo.procedure.component.endless
        seen = 0
        while seen < len(table.answers) or not table.complete:
            if seen == len(table.answers):
                self.scheduler.run(agenda, seen + 1)
                certain = all(self.is_certain(table.found[new]) for new in table.answers[seen:])
                if not certain or (table.unbound and not endless):
                    self.scheduler.run(agenda, math.inf, max(LOOK_AHEAD, agenda.spent))
            batch = {answer: table.found[answer] for answer in table.answers[seen:]}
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

    def compile(self, memo: Memo) -> Callable[..., None]:
        procedure = memo.procedure
        if procedure.error is not None:
            raise procedure.error
        rule = procedure.rule
        last = self._last_step(memo)
        steps = Steps(self, self.tests, memo, last, partial(self._run_opaque, self))
        first = steps.compile(rule.body, last)
        unbound, head = blank(rule.size), [ref.slot for ref in rule.head]

        def start(table: Table, pattern: Terms | None = None) -> None:
            if pattern is None:
                if memo.widens and not memo.pruned and self._subscribe(table):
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

    def _subscribe(self, table: Table) -> bool:
        """Take the answers of a more general call, which this one's body would only scan."""
        for wide, rest in table.memo.wider(table.pattern, table.size):
            if not wide.complete:
                self.scheduler.depend(table, wide)
            for answer, literal in wide.select(rest, table).items():
                self._add(table, answer, literal)
            return True
        return False

    def _forward(self, table: Table, answer: Answer, literal: Literal, new: bool) -> None:
        assert table.selections is not None
        for selection in table.selections.values():
            if table.unbound:  # Its subscribers must find their own answers after all.
                for narrow in selection.subscribers.values():
                    self.scheduler.push(narrow, (narrow.memo.start, narrow.pattern))
                selection.subscribers = {}
                continue
            key = selection.key(answer)
            if new:
                selection.answers.setdefault(key, []).append(answer)
            if (subscriber := selection.subscribers.get(key)) and not subscriber.complete:
                self._add(subscriber, selection.rest(answer), literal)

    def _last_step(self, memo: Memo) -> Step:
        procedure, spend = memo.procedure, self.budget.spend
        keeps_atoms = memo.traced or procedure.choice
        read_head = picker([ref.slot for ref in procedure.rule.head])

        def derive(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if table.complete:
                return
            answer: Answer | None = table.read(env)
            assert answer is not None
            if waits or not STRUCTURED.isdisjoint(map(type, answer)):
                answer = self._structured_answer(table, env, waits)
                if answer is None:
                    return
            known = table.found.get(answer)
            if known == TRUE:
                return
            spend(1, procedure)
            if not (body or keeps_atoms or known):
                self._add(table, answer, TRUE)
                return
            if known:
                atom = self.atoms[known >> 1]
            elif isinstance(answer, Residual):
                atom = self._unbound_atom(table, answer)
            else:
                head = read_head(env)
                atom = self.atom(memo, head if is_ground(head) else resolve_all(head, env))
                atom.home = atom.home if memo.pruned else table
            if not atom.closed or memo.pruned:
                atom.bodies[body] = None
                if atom.reason is None and (memo.traced or not body):
                    certain = all(map(self.is_certain, body)) and not atom.chosen
                    atom.reason = body if certain else None
            if memo.pruned and not known and not self.admit(atom, body):
                self._withheld.setdefault(table, {})[answer] = atom
            else:
                self._add(table, answer, atom.literal)

        return derive

    def _add(self, table: Table, answer: Answer, literal: Literal) -> None:
        new = answer not in table.found
        if new:
            table.found[answer] = literal
            table.answers.append(answer)
            table.memo.answer_count += 1
            if table.idle:
                self.scheduler.announce(table)
        if table.selections:
            self._forward(table, answer, literal, new)
        if not literal or self.atoms[literal >> 1].reason is not None:
            table.proved = True
            if not table.size and not table.memo.pruned:
                table.finish()

    def _structured_answer(self, table: Table, env: Env, waits: Waits) -> Answer | None:
        memo, procedure = table.memo, table.memo.procedure
        values = resolve_all(table.read(env), env)
        escaping = self.tests.escaping(waits, values, env, procedure) if waits else ()
        if escaping is None:
            return None
        if is_ground(values):
            if values not in table.found:
                self.charge(0, values, procedure)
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

    def _unbound_atom(self, table: Table, answer: Residual) -> Atom:
        atom = self._withheld.get(table, {}).get(answer)
        if atom is None:
            atom = self.new_atom(table.memo.procedure, fill(table.pattern, answer.values))
            atom.table = table
        return atom

    def _release(self, tables: list[Table]) -> bool:
        """Try withheld answers again, since their subgoals may have found other proofs."""
        released = False
        for table in tables if self._withheld else ():
            for answer, atom in list(self._withheld.get(table, {}).items()):
                if answer not in table.found and any(
                    self.admit(atom, b) for b in list(atom.bodies)
                ):
                    self._add(table, answer, atom.literal)
                    released = True
        return released
