"""Takes each solution of a body: it becomes a rule instance of the ground program, and an answer.

Compiled and interpreted bodies both end here. A new answer is handed to the calls that wait for it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from ..common.limits import ATOM_COST
from ..common.literals import TRUE, Literal
from ..ground.atoms import Atom, Body
from ..rows.answers import Answer, Residual
from ..terms.core import STRUCTURED, Struct, Terms
from ..terms.likeness import PLAIN, exact
from .calls import Calls
from .charges import charge, charge_rows
from .tables import Memo, Table

#: Takes a table, an answer, all the arguments of its instance, and a body that may hold `TRUE`.
Recorder: TypeAlias = Callable[[Table, Answer, Terms, Body], None]

#: The fuel that recording a rule instance takes.
RECORD_FUEL = 6


class Derivations:
    """Adds answers to tables. Compiled code adds its facts itself, and then calls `publish`."""

    def __init__(self, calls: Calls) -> None:
        self.calls = calls
        self._budget, self._scheduler, self._ground = calls.budget, calls.scheduler, calls.ground
        self._recorders: dict[Memo, Recorder] = {}
        #: The answers of pruned tables that have no proof yet which the constraints allow.
        self._withheld: dict[Table, dict[Answer, Atom]] = {}

    def recorder(self, memo: Memo) -> Recorder:
        """The function that records a solution of one of this memo's calls."""
        if memo not in self._recorders:
            make = self._recorder if memo.pruner is None else self._pruning_recorder
            self._recorders[memo] = make(memo)
        return self._recorders[memo]

    def alias_recorder(self, memo: Memo) -> Recorder:
        """As `recorder`, for a rule such as `p(x) :- q(x)`, whose instances have one body each.

        Such an instance needs no atom of its own: it can have the literal of its one subgoal.
        """
        record, budget, add = self.recorder(memo), self._budget, self.add

        def record_alias(table: Table, answer: Answer, head: Terms, body: Body) -> None:
            if answer in table.found:
                return
            is_negative = body[0] & 1
            if is_negative or Struct in map(type, head):
                record(table, answer, head, body)
            else:
                budget.instances += 1
                add(table, answer, body[0])

        return record_alias

    def _recorder(self, memo: Memo) -> Recorder:
        procedure, budget, scheduler = memo.procedure, self._budget, self._scheduler
        atoms, new_atom, add_body = self._ground.atoms, self._ground.new_atom, self._ground.add_body
        own_atoms, traced, separates_twins = memo.atoms, memo.traced, memo.separates_twins
        facts_need_atoms = traced or procedure.choice

        # This runs for each rule instance, so `Calls.atom` and most of `add` are inlined in it.
        def record(table: Table, answer: Answer, head: Terms, body: Body) -> None:
            known = table.found.get(answer)
            if known == TRUE or table.complete:
                return
            scheduler.fuel -= RECORD_FUEL
            budget.instances += 1
            if TRUE in body:
                body = tuple(filter(None, body))

            if known:  # A further body for an old answer.
                atom = atoms[known >> 1]
                add_body(atom, body, None, traced)
                if atom.certain_body is not None or table.selections:
                    self.add(table, answer, known)
                return
            if not (body or facts_need_atoms):  # A fact.
                charge(budget, 0, () if type(answer) is Residual else answer, procedure)
                self.add(table, answer, TRUE)
                return

            # A new answer that needs an atom. Another call may have made that already.
            if type(answer) is Residual:
                atom = new_atom(procedure, head)
            else:
                is_plain = PLAIN.issuperset(map(type, head))
                key = exact(head) if separates_twins and not is_plain else head
                if key in own_atoms:
                    atom = own_atoms[key]
                else:
                    atom = own_atoms[key] = new_atom(procedure, head)
                    budget.instances += ATOM_COST
                    if not (is_plain or STRUCTURED.isdisjoint(map(type, head))):
                        charge(budget, 0, head, procedure)
            add_body(atom, body, table, traced)
            if atom.certain_body is not None or table.selections:
                self.add(table, answer, atom.literal)
            else:
                table.found[answer] = atom.literal
                table.answers.append(answer)
                if table.consumers:
                    scheduler.announce(table)

        return record

    def _pruning_recorder(self, memo: Memo) -> Recorder:
        """For `run_partial`: an answer is withheld until it has a proof that the pruner allows."""
        ground, pruner = self._ground, memo.pruner
        assert pruner is not None

        def record(table: Table, answer: Answer, head: Terms, body: Body) -> None:
            known = table.found.get(answer)
            if known == TRUE or table.complete:
                return
            self._scheduler.fuel -= RECORD_FUEL
            self._budget.instances += 1
            body = tuple(filter(None, body))
            atom = ground.atom_of(known) if known else self._pruned_atom(table, answer, head)
            # A pruned call lacks some proofs, so it is no home for an atom that others share.
            ground.add_proof(atom, body, table if type(answer) is Residual and not known else None)
            if known or pruner(atom, body):
                self.add(table, answer, atom.literal)
            else:
                self._withheld.setdefault(table, {})[answer] = atom

        return record

    def _pruned_atom(self, table: Table, answer: Answer, head: Terms) -> Atom:
        if type(answer) is not Residual:
            return self.calls.atom(table.memo, head)
        withheld = self._withheld.get(table, {}).get(answer)
        return withheld or self._ground.new_atom(table.memo.procedure, head)

    def release_withheld(self, tables: list[Table]) -> bool:
        """Try withheld answers again, since their subgoals may have found other proofs.

        Says whether any was given out.
        """
        released = False
        for table in filter(self._withheld.__contains__, tables):
            pruner = table.memo.pruner
            assert pruner is not None
            for answer, atom in list(self._withheld[table].items()):
                if answer not in table.found and any(pruner(atom, x) for x in atom.bodies[:]):
                    self.add(table, answer, atom.literal)
                    released = True
        return released

    def add(self, table: Table, answer: Answer, literal: Literal) -> None:
        """Give a table an answer; or hear that one which it has may have become certain."""
        is_new = answer not in table.found
        if is_new:
            table.found[answer] = literal
            table.answers.append(answer)
            table.memo.effort.answers += 1
            if table.consumers:
                self._scheduler.announce(table)
        if table.selections:
            self._forward(table, answer, literal, is_new)
        if literal == TRUE or self._ground.atoms[literal >> 1].certain_body is not None:
            table.proved = True
            table.memo.negated.clear()
            if not table.size and table.memo.pruner is None:
                table.finish()  # A ground call can have no other answer.

    def publish(self, table: Table, start: int) -> None:
        """Do the rest of `add` for the facts that compiled code has put into a table itself."""
        new = table.answers[start:]
        table.proved = True
        table.memo.negated.clear()
        table.memo.effort.answers += len(new)
        charge_rows(self._budget, 1, new, table.memo.procedure)
        if table.consumers:
            self._scheduler.announce(table)
        if table.selections:
            for answer in new:
                self._forward(table, answer, TRUE, True)

    def note_call(self, table: Table, callee: Table) -> None:
        """Hear that `table` will wait for the answers of `callee`."""
        component = table.memo.procedure.component
        if callee.size > table.size and callee.memo.procedure.component is component:
            # A recursion has reached a more general call, so that is resolved in any case.
            table.memo.awaits_subsuming = not component.has_aggregate_loop
        self._scheduler.depend(table, callee)

    def subscribe(self, table: Table) -> bool:
        """Have a table take its answers from a call that subsumes it, if there is one."""
        memo = table.memo
        if not memo.subsuming_modes:
            return False
        may_wait = memo.awaits_subsuming and memo.pruner is None
        for general, values in self.calls.subsumption.tables_above(memo, table.pattern, table.size):
            if general.complete:
                found = general.select(values)
            elif may_wait and not general.speculative:
                self._scheduler.depend(table, general)
                found = general.select(values, subscriber=table)
            else:
                continue
            for answer, literal in found.items():
                self.add(table, answer, literal)
            return True
        return False

    def _forward(self, table: Table, answer: Answer, literal: Literal, is_new: bool) -> None:
        """Hand an answer on to the subscribers that it is an answer to."""
        assert table.selections is not None
        if table.unbound:
            self._dismiss_subscribers(table)
            return
        for selection in table.selections.values():
            key = selection.key(answer)
            if is_new:
                selection.answers[key].append(answer)
            for subscriber in selection.subscribers.get(key, ()):
                if not subscriber.complete:
                    self.add(subscriber, selection.rest(answer), literal)

    def _dismiss_subscribers(self, table: Table) -> None:
        """No index finds an answer with variables, so the subscribers must run their own bodies."""
        assert table.selections is not None
        for selection in table.selections.values():
            for subscribers in selection.subscribers.values():
                for subscriber in subscribers:
                    self._scheduler.push(subscriber, (self.calls.starter(subscriber, False),))
            selection.subscribers = {}

    def forget(self, memo: Memo) -> None:
        self._recorders.pop(memo, None)
