"""Records what bodies derive, compiled or not, and hands each new answer to those who wait."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from ..common.limits import ATOM_COST, Budget
from ..common.literals import TRUE, Literal
from ..program.dependencies import Dependencies
from ..rows.indexed import Answer, Residual
from ..terms.core import STRUCTURED, Struct, Terms
from ..terms.likeness import PLAIN, exact
from .calls import Calls
from .tables import Atom, Body, Memo, Table

#: Takes a table, an answer, all the arguments of its instance, and a body that may hold `TRUE`.
Recorder: TypeAlias = Callable[[Table, Answer, Terms, Body], None]

#: An atom with fewer bodies is searched for a new one, which saves the search from repeats.
FEW_BODIES = 8
#: The fuel that a conditional instance takes.
RECORD_FUEL = 6


class Derivations(Calls):
    def __init__(self, dependencies: Dependencies, budget: Budget, *, relaxed: bool) -> None:
        super().__init__(dependencies, budget, relaxed=relaxed)
        #: Says whether a pruned table may give out an atom, now that it has this body.
        self.admit: Callable[[Atom, Body], bool] = lambda atom, body: True
        self._withheld: dict[Table, dict[Answer, Atom]] = {}
        self._recorders: dict[Memo, Recorder] = {}
        self.scheduler.revive = self._release

    def recorder(self, memo: Memo) -> Recorder:
        if memo not in self._recorders:
            self._recorders[memo] = self._recorder(memo)
        return self._recorders[memo]

    def passer(self, memo: Memo) -> Recorder:
        """For an answer whose only proof is one atom: it can have that atom's literal."""
        record = self.recorder(memo)

        def pass_on(table: Table, answer: Answer, head: Terms, body: Body) -> None:
            if answer in table.found:
                return
            if body[0] & 1 or Struct in map(type, head):
                record(table, answer, head, body)
            else:
                self.budget.instances += 1
                self.add(table, answer, body[0])

        return pass_on

    def _recorder(self, memo: Memo) -> Recorder:
        # One long function with `atom` and `add` inlined: it runs for every conditional instance.
        procedure, budget, scheduler, atoms = (
            memo.procedure,
            self.budget,
            self.scheduler,
            self.atoms,
        )
        traced, pruned, own, parts_twins = memo.traced, memo.pruned, memo.atoms, memo.parts_twins
        keeps_atoms = traced or procedure.choice

        def record(table: Table, answer: Answer, head: Terms, body: Body) -> None:
            known = table.found.get(answer)
            if known == TRUE or table.complete:
                return
            scheduler.fuel -= RECORD_FUEL
            budget.instances += 1
            if TRUE in body:
                body = tuple(filter(None, body))
            if known:
                atom = atoms[known >> 1]
            elif not (body or keeps_atoms):
                self.charge(0, () if type(answer) is Residual else answer, procedure)
                self.add(table, answer, TRUE)
                return
            elif type(answer) is Residual:
                atom = self._unbound_atom(table, answer, head)
            else:
                plain = PLAIN.issuperset(map(type, head))
                key = exact(head) if parts_twins and not plain else head
                if key in own:
                    atom = own[key]
                else:
                    atom = own[key] = Atom(2 * len(atoms), procedure, head)
                    atoms.append(atom)
                    budget.instances += ATOM_COST
                    if not (plain or STRUCTURED.isdisjoint(map(type, head))):
                        self.charge(0, head, procedure)
                if not pruned:
                    atom.home = table
            if pruned or not atom.closed:
                bodies = atom.bodies
                if not (bodies and (len(bodies) < FEW_BODIES or pruned) and body in bodies):
                    bodies.append(body)
                if (traced or not body) and atom.reason is None:
                    certain = all(map(self.is_certain, body)) and not atom.chosen
                    atom.reason = body if certain else None
            if pruned and not known and not self.admit(atom, body):
                self._withheld.setdefault(table, {})[answer] = atom
            elif atom.reason is not None or table.selections:
                self.add(table, answer, atom.literal)
            elif not known:
                table.found[answer] = atom.literal
                table.answers.append(answer)
                if table.idle:
                    scheduler.announce(table)

        return record

    def add(self, table: Table, answer: Answer, literal: Literal) -> None:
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

    def publish(self, table: Table, start: int) -> None:
        """Do the rest of `add` for the certain answers that compiled code has put into a table."""
        new = table.answers[start:]
        table.proved = True
        table.memo.answer_count += len(new)
        self.charge_all(1, new, table.memo.procedure)
        if table.idle:
            self.scheduler.announce(table)
        for answer in new if table.selections else ():
            self._forward(table, answer, TRUE, True)

    def note_call(self, table: Table, callee: Table) -> None:
        """`table` will wait for the answers of `callee`."""
        component = table.memo.procedure.component
        if callee.size > table.size and callee.memo.procedure.component is component:
            table.memo.widens = not component.has_aggregate_loop
        self.scheduler.depend(table, callee)

    def subscribe(self, table: Table) -> bool:
        """Take the answers of a more general call, which this one's body would only find again."""
        memo = table.memo
        for wide, rest in memo.wider(table.pattern, table.size) if memo.covers else ():
            if wide.complete or (memo.widens and not (memo.pruned or wide.tentative)):
                if not wide.complete:
                    self.scheduler.depend(table, wide)
                for answer, literal in wide.select(rest, None if wide.complete else table).items():
                    self.add(table, answer, literal)
                return True
        return False

    def _forward(self, table: Table, answer: Answer, literal: Literal, new: bool) -> None:
        assert table.selections is not None
        for selection in table.selections.values():
            if table.unbound:  # Its subscribers must find their own answers after all.
                for narrow in (each for group in selection.subscribers.values() for each in group):
                    self.scheduler.push(narrow, (self.starter(narrow),))
                selection.subscribers = {}
                continue
            key = selection.key(answer)
            if new:
                selection.answers.setdefault(key, []).append(answer)
            for subscriber in selection.subscribers.get(key, ()):
                if not subscriber.complete:
                    self.add(subscriber, selection.rest(answer), literal)

    def _unbound_atom(self, table: Table, answer: Residual, head: Terms) -> Atom:
        atom = self._withheld.get(table, {}).get(answer)
        if atom is None:
            atom = self.new_atom(table.memo.procedure, head)
            atom.table = table
        return atom

    def _release(self, tables: list[Table]) -> bool:
        """Try withheld answers again, since their subgoals may have found other proofs."""
        released = False
        for table in tables if self._withheld else ():
            for answer, atom in list(self._withheld.get(table, {}).items()):
                if answer not in table.found and any(self.admit(atom, b) for b in atom.bodies[:]):
                    self.add(table, answer, atom.literal)
                    released = True
        return released
