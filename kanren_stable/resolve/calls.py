"""Gives each call its table, and each instance its atom.

All the parts of resolution share one `Calls`. Later stages see only the `Resolver` around it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..common.failures import Failures
from ..common.limits import ATOM_COST, CALL_COST, Budget
from ..common.literals import Literal
from ..ground.atoms import Atom
from ..ground.program import GroundProgram
from ..language.trees.tree import Target
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..rows.answers import is_flat
from ..terms.core import Ref, Term, Terms, blank, is_ground, variables
from ..terms.likeness import exact
from .charges import charge, cost_of_growth, fuel_for_value
from .generalisation import allow_generalising
from .scheduler import Scheduler
from .subsumption import Subsumption
from .tables import Memo, Pruner, Table


class Calls:
    """The memos of one query, and the ground program that they write.

    `starter` gives the first task of a table; its second argument says whether the table is to be
    resolved bottom up. `is_traced` says which procedures keep their proofs. With `relaxed`, every
    negation and every test of an aggregate is taken to hold.
    """

    def __init__(
        self,
        dependencies: Dependencies,
        budget: Budget,
        scheduler: Scheduler,
        failures: Failures,
        *,
        starter: Callable[[Table, bool], Callable[..., None]],
        is_traced: Callable[[Procedure], bool],
        relaxed: bool,
    ) -> None:
        self.dependencies = dependencies
        self.budget = budget
        self.scheduler = scheduler
        self.failures = failures
        self.relaxed = relaxed
        self.starter = starter
        self.ground = GroundProgram(self._resolve_atom)
        self.subsumption = Subsumption(dependencies)
        self._is_traced = is_traced
        self._memos: dict[Target, Memo] = {}
        self._pruned_memos: dict[Target, Memo] = {}
        #: The tables that the present query has begun.
        self._begun: list[Table] = []

    def memo(self, target: Target, pruner: Pruner | None = None) -> Memo:
        """A procedure that keeps no proofs has none to prune, so `pruner` changes nothing there."""
        memo = self._memos.get(target)
        if memo is None:
            procedure = self.dependencies.procedure(target)
            memo = self._memos[target] = Memo(procedure, {}, traced=self._is_traced(procedure))
            allow_generalising(memo)
        if pruner is None or not memo.traced:
            return memo
        if target not in self._pruned_memos:
            self._pruned_memos[target] = Memo(
                memo.procedure, memo.atoms, traced=True, pruner=pruner
            )
        return self._pruned_memos[target]

    def table(self, memo: Memo, pattern: Terms, size: int) -> Table:
        """The table of a call. A new one is resolved only once an agenda needs it."""
        key = exact(pattern)
        table = memo.tables.get(key)
        if table is not None:
            if table.speculative:
                table.speculative = False
            return table
        if key is not pattern:
            memo.has_twin_calls = True
            memo.negated.clear()
        if memo.subsuming_modes and (table := self._subsumed(memo, pattern, size, key)):
            return table
        if size and not memo.procedure.component.mode_sensitive and is_flat(pattern, size):
            memo.subsuming_modes[tuple([type(term) is Ref for term in pattern])] = None
        table = memo.tables[key] = self._new_table(memo, pattern, size, bottom_up=False)
        return table

    def _subsumed(self, memo: Memo, pattern: Terms, size: int, key: Terms) -> Table | None:
        """A table for a call that needs no resolving, since a complete one has all its answers."""
        for general, values in self.subsumption.tables_above(memo, pattern, size):
            if general.size == size:
                return general
            if general.complete:
                table = Table(memo, pattern, size)
                table.found = general.select(values)
                table.answers, table.complete = list(table.found), True
                table.proved = any(map(self.ground.is_certain, table.found.values()))
                if size:  # A ground call is as quickly looked up again.
                    memo.tables[key] = table
                return table
        return None

    def _new_table(self, memo: Memo, pattern: Terms, size: int, *, bottom_up: bool) -> Table:
        charge(self.budget, CALL_COST, pattern, memo.procedure)
        table = Table(memo, pattern, size)
        self.scheduler.enrol(table, self.starter(table, bottom_up))
        self._begun.append(table)
        return table

    def ask(self, memo: Memo, pattern: Terms, size: int) -> Table:
        """As `table`, but a new one is resolved on the spot where that is quick."""
        count = len(memo.tables)
        table = self.table(memo, pattern, size)
        if len(memo.tables) > count and not table.complete:
            self.scheduler.resolve_inline(table)
        return table

    def whole(self, memo: Memo, *, bottom_up: bool = False) -> Table:
        """The table of the most general call.

        One that is resolved `bottom_up` may never end, so it is kept where no other call finds it.
        """
        if memo.listed is not None:
            return memo.listed
        size = len(memo.procedure.rule.head)
        if not bottom_up:
            return self.table(memo, tuple(blank(size)), size)
        if memo.bottom_up is None:
            memo.bottom_up = self._new_table(memo, tuple(blank(size)), size, bottom_up=True)
        return memo.bottom_up

    def atom(self, memo: Memo, args: Terms) -> Atom:
        """The atom of an instance, which may have no bodies yet."""
        key = exact(args) if memo.separates_twins else args
        atom = memo.atoms.get(key)
        if atom is None:
            charge(self.budget, ATOM_COST, args, memo.procedure)
            atom = memo.atoms[key] = self.ground.new_atom(memo.procedure, args)
        return atom

    def _resolve_atom(self, atom: Atom) -> Iterable[Literal]:
        """Run the call of an atom that the ground program is closing."""
        if is_ground(atom.args):
            size = 0
        elif isinstance(atom.home, Table):  # It stands for one unbound answer of that table.
            self.scheduler.complete(atom.home)
            return ()
        else:
            size = len(variables(atom.args))
        table = self.table(self.memo(atom.procedure.target), atom.args, size)
        self.scheduler.decide(table)
        return table.found.values()

    def charge_for_growth(self, term: Term, where: str) -> None:
        """Count a value that a recursion has computed, if it is large."""
        if cost := cost_of_growth(term):
            self.scheduler.fuel -= cost
            self.budget.spend(cost, f"the {where}")

    def burn_fuel_for(self, term: Term) -> None:
        """As `charge_for_growth`, where that is unchecked: all the fuel is counted there."""
        self.scheduler.fuel -= fuel_for_value(term)

    def forget_answers(self, procedures: Iterable[Procedure], *, keep_code: bool) -> None:
        """Drop the calls of procedures whose facts have changed. None of them has a literal."""
        memos = [self._memos[each.target] for each in procedures if each.target in self._memos]
        if any(memo.listed or memo.starters_hold_answers for memo in memos):
            keep_code = False  # Compiled code may refer to their answers.
        for memo in memos:
            memo.clear()
            allow_generalising(memo)
            if not keep_code:
                memo.starters.clear()

    def forget_unfinished(self) -> bool:
        """Drop the calls that a query has left unfinished.

        False if something that is kept may still wait for one of those.
        """
        begun, self._begun = self._begun, []
        for memo in dict.fromkeys(table.memo for table in begun):
            memo.effort.fuel = 0  # The calls of an earlier query are no reason to generalise.
            allow_generalising(memo)
        for table in begun:
            if not table.complete:
                if table.memo.procedure.component.has_aggregate_loop:
                    return False
                table.memo.drop(table)
        return True

    def forget_procedure(self, procedure: Procedure) -> Memo | None:
        """Drop a procedure that was a query's own. Returns its memo, if it had one."""
        memo = self._memos.pop(procedure.target, None)
        if memo is not None:
            memo.starters.clear()  # An atom may outlive it, and must not keep its code.
            memo.clear()
        return memo
