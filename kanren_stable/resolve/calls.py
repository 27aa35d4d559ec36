"""The tables and atoms of one query, and the ways to get at them."""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import chain

from ..common.failures import Failures
from ..common.limits import (
    ATOM_COST,
    BYTES_PER_INSTANCE,
    CALL_COST,
    COMPOUND_COST,
    OPEN_CELL_COST,
    Budget,
)
from ..common.literals import TRUE, Literal
from ..language.tree import Target
from ..program.dependencies import Dependencies, Procedure
from ..rows.indexed import is_flat
from ..terms.core import STRUCTURED, Open, Ref, Struct, Term, Terms, blank, is_ground, variables
from ..terms.likeness import exact
from .scheduler import Scheduler
from .tables import Atom, Body, Memo, Table


class Calls:
    """With `relaxed`, every negation and aggregate is taken to hold."""

    def __init__(self, dependencies: Dependencies, budget: Budget, *, relaxed: bool) -> None:
        self.dependencies = dependencies
        self.budget = budget
        self.relaxed = relaxed
        self.scheduler = Scheduler(budget)
        self.failures = Failures()
        self.is_traced: Callable[[Procedure], bool] = lambda procedure: False
        #: By number. Atom 0 is `TRUE`, which no relation owns.
        self.atoms: list[Atom] = [Atom(TRUE, None, ())]  # type: ignore[arg-type]
        self.atoms[0].reason = ()
        #: The atoms that get their definitions only when they are closed, and what gives them.
        self.postponed: dict[Atom, Callable[[], None]] = {}
        #: The text for atoms that are no instance of a rule.
        self.captions: dict[Atom, Callable[[], str]] = {}
        #: Of those, the ones that stand for a total, with its value.
        self.totals: dict[Atom, Term] = {}
        #: For each aggregate whose values were listed: each value's literal, and a way to its rung.
        #: That is true where this value or a later one is.
        self.integers: list[list[tuple[Literal, Callable[[], Literal]]]] = []
        #: The tables that were begun in this query.
        self.begun: list[Table] = []
        self._memos: dict[Target, Memo] = {}
        self._pruned_memos: dict[Target, Memo] = {}

    def starter(self, table: Table, *, eager: bool = False) -> Callable[..., None]:
        """The first task of a table."""
        raise NotImplementedError

    def prepare(self, memo: Memo) -> None:
        """Set up a new memo."""

    def memo(self, target: Target, *, pruned: bool = False) -> Memo:
        memo = self._memos.get(target)
        if memo is None:
            procedure = self.dependencies.procedure(target)
            memo = Memo(
                procedure,
                {},
                lambda: self.dependencies.twin_types(procedure.component),
                traced=self.is_traced(procedure),
                pruned=False,
            )
            self._memos[target] = memo
            self.prepare(memo)
        if not (pruned and memo.traced):
            return memo
        if target not in self._pruned_memos:
            self._pruned_memos[target] = Memo(
                memo.procedure, memo.atoms, memo._twin_types, traced=True, pruned=True
            )
        return self._pruned_memos[target]

    def table(self, memo: Memo, pattern: Terms, size: int) -> Table:
        """The table of a call. A new one is resolved only once an agenda needs it."""
        key = exact(pattern)
        table = memo.tables.get(key)
        if table is not None:
            if table.tentative:
                table.tentative = False
            return table
        for wide, rest in memo.wider(pattern, size) if memo.covers else ():
            if wide.size == size:
                return wide
            if wide.complete:
                table = Table(memo, pattern, size)
                table.found = wide.select(rest)
                table.answers, table.complete = list(table.found), True
                table.proved = any(map(self.is_certain, table.found.values()))
                if size:
                    memo.tables[key] = table
                return table
        if size and not memo.procedure.component.mode_sensitive and is_flat(pattern, size):
            memo.covers[tuple([type(term) is Ref for term in pattern])] = None
        table = self._new_table(memo, pattern, size, eager=False)
        memo.tables[key] = table
        return table

    def _new_table(self, memo: Memo, pattern: Terms, size: int, *, eager: bool) -> Table:
        self.charge(CALL_COST, pattern, memo.procedure)
        table = Table(memo, pattern, size)
        table.work, table.idle, table.callees = [(self.starter(table, eager=eager),)], [], []
        self.begun.append(table)
        return table

    def ask(self, memo: Memo, pattern: Terms, size: int) -> Table:
        """As `table`, but a new one is resolved on the spot where that is quick."""
        count = len(memo.tables)
        table = self.table(memo, pattern, size)
        if len(memo.tables) > count and not table.complete:
            self.scheduler.resolve_inline(table)
        return table

    def whole(self, memo: Memo, *, eager: bool = False) -> Table:
        """The table of the most general call. An `eager` one is apart, as it may never end."""
        size = len(memo.procedure.rule.head)
        if not eager or memo.listed is not None:
            return memo.listed or self.table(memo, tuple(blank(size)), size)
        if memo.eager is None:
            memo.eager = self._new_table(memo, tuple(blank(size)), size, eager=True)
        return memo.eager

    def charge_all(self, cost: int, rows: list[Terms], procedure: Procedure) -> None:
        if Struct in map(type, chain.from_iterable(rows)):
            for row in rows:
                self.charge(0, row, procedure)
        self.budget.spend(cost * len(rows), procedure)

    def charge(self, cost: int, terms: Terms, procedure: Procedure) -> None:
        """Count something that is kept, with its terms."""
        if not STRUCTURED.isdisjoint(map(type, terms)):
            for term in terms:
                if isinstance(term, Struct):
                    self.budget.check_depth(term.depth, procedure)
                    cost += OPEN_CELL_COST * term.size if type(term) is Open else COMPOUND_COST
        self.budget.spend(cost, procedure)

    def charge_for_growth(self, term: Term, where: str) -> None:
        """Count a large value that recursion has computed, since the next may be larger still."""
        size = term.size if isinstance(term, Struct) else sys.getsizeof(term) // BYTES_PER_INSTANCE
        if size > (24 if isinstance(term, Struct) else 4):
            self.scheduler.fuel -= size
            self.budget.spend(size, f"the {where}")

    def new_atom(self, procedure: Procedure, args: Terms) -> Atom:
        atom = Atom(2 * len(self.atoms), procedure, args)
        self.atoms.append(atom)
        return atom

    def atom(self, memo: Memo, args: Terms) -> Atom:
        """Twins are one atom on a loop or in a choice. Elsewhere each has its own definition."""
        key = exact(args) if memo.parts_twins else args
        atom = memo.atoms.get(key)
        if atom is None:
            self.charge(ATOM_COST, args, memo.procedure)
            atom = memo.atoms[key] = self.new_atom(memo.procedure, args)
        return atom

    def derive(self, atom: Atom, bodies: list[Body]) -> Literal:
        """Define an atom that is no instance of a rule."""
        atom.bodies, atom.closed = bodies, True
        atom.reason = next((body for body in bodies if all(map(self.is_certain, body))), None)
        return atom.literal

    def is_certain(self, literal: Literal) -> bool:
        """Whether resolution alone has shown that `literal` holds in every model."""
        atom = self.atoms[literal >> 1]
        if literal & 1:
            return atom.closed and not atom.bodies and atom.aggregate is None
        return atom.reason is not None

    def close(self, atom: Atom) -> None:
        """Resolve whatever is missing from the definition of `atom`."""
        if atom.closed or atom.reason is not None:
            return
        if atom in self.postponed:
            self.postponed[atom]()
            self.postponed.pop(atom, None)
        elif atom.table is not None:
            self.scheduler.complete(atom.table)
        elif atom.home is None or not atom.home.complete or atom.home.unbound:
            size = 0 if is_ground(atom.args) else len(variables(atom.args))
            table = self.table(self.memo(atom.procedure.target), atom.args, size)
            self.scheduler.decide(table)
            for literal in table.found.values():
                if literal != atom.literal:
                    body: Body = (literal,) if literal else ()
                    atom.bodies.append(body)
                    if self.is_certain(literal):
                        atom.reason = body
        atom.closed = True
