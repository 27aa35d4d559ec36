"""What resolution remembers for the length of one query: calls, their answers, and atoms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..literals import Literal
from ..terms.core import REFS, UNGROUND, Env, Ref, Terms, is_ground
from ..terms.rows import Answer, Rows, is_flat
from .dependencies import Procedure

#: The literals that a rule instance needs. Those known to be true are left out, unless traced.
Body: TypeAlias = tuple[Literal, ...]
#: Tests that wait for their arguments, with those arguments.
Waits: TypeAlias = tuple[tuple[Any, Terms], ...]
#: The rest of a body. It owns the `Env`, and may change it.
Step: TypeAlias = Callable[["Table", Env, Body, Waits], None]
#: A function, and the arguments that follow the table in its call.
Task: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Aggregate:
    """The weights of the true elements add up to something within the bounds."""

    elements: tuple[tuple[Literal, int], ...]
    low: int | None
    high: int | None
    weighted: bool


class Atom:
    """An instance of a relation, with the bodies that derive it.

    `reason` is a body that holds in every model, if one is known. Once the atom is `closed`,
    `bodies` defines it in full. An atom whose `args` have variables either stands for an unbound
    answer of `table`, or else says that the call has some answer.
    """

    __slots__ = ("aggregate", "args", "bodies", "closed", "literal", "procedure", "reason", "table")

    def __init__(self, literal: Literal, procedure: Procedure, args: Terms) -> None:
        self.literal = literal
        self.procedure = procedure
        self.args = args
        self.bodies: dict[Body, None] = {}
        self.reason: Body | None = None
        self.closed = False
        self.table: Table | None = None
        self.aggregate: Aggregate | None = None

    @property
    def chosen(self) -> bool:
        """Whether a true body only allows the atom, and does not force it."""
        return self.procedure.choice and self.table is None and is_ground(self.args)


class Memo:
    """The calls of one procedure, by pattern.

    A `traced` procedure keeps an atom even for answers that hold in every model, so that proofs
    can be read back. A `pruned` memo withholds the answers whose proofs violate a constraint.
    """

    def __init__(
        self, procedure: Procedure, atoms: dict[Terms, Atom], *, traced: bool, pruned: bool
    ) -> None:
        self.procedure = procedure
        self.atoms = atoms
        self.traced = traced
        self.pruned = pruned
        self.tables: dict[Terms, Table] = {}
        self.start: Callable[[Table], None] | None = None
        #: Which arguments are unknown in the complete tables that can answer narrower calls.
        self.covers: dict[tuple[bool, ...], None] = {}

    def narrow(self, pattern: Terms, size: int) -> Table | None:
        """A complete table for `pattern`, taken from that of a more general call if there is one."""
        if size and not is_flat(pattern, size):
            return None
        for unknown in self.covers:
            key, rest = [], []
            for flag, term in zip(unknown, pattern):
                if flag:
                    key.append(REFS[len(rest)])
                    rest.append(term)
                elif type(term) is Ref:
                    break
                else:
                    key.append(term)
            else:
                wide = self.tables.get(tuple(key))
                if wide is not None and wide.complete and not wide.unbound:
                    return wide.select(pattern, tuple(rest), size)
        return None


class Table:
    """One call and its answers, each with the literal on which it holds.

    The fields from `work` on are the scheduler's, and are dropped when the table is complete.
    """

    __slots__ = (
        *("agenda", "answers", "blocked", "callees", "complete", "error", "found", "idle", "memo"),
        *("pattern", "proved", "queued", "read", "rows", "size", "turn", "unbound", "work"),
    )

    def __init__(self, memo: Memo, pattern: Terms, size: int) -> None:
        self.memo = memo
        self.pattern = pattern
        self.size = size
        self.answers: list[Answer] = []
        self.found: dict[Answer, Literal] = {}
        self.complete = False
        #: Some answer holds in every model.
        self.proved = False
        #: Some answer has variables.
        self.unbound = False
        self.rows: Rows | None = None
        self.work: Any = None
        self.turn: Any = None
        #: The callers that have seen every answer so far, each with the task that resumes it.
        self.idle: Any = None
        self.callees: Any = None
        self.read: Any = None
        self.agenda: Any = None
        self.queued = False
        self.blocked = False
        self.error: BaseException | None = None

    def finish(self) -> None:
        self.complete = True
        self.work = self.turn = self.idle = self.callees = self.read = self.agenda = None
        memo = self.memo
        if self.size and not memo.procedure.component.modal and is_flat(self.pattern, self.size):
            memo.covers[tuple([type(term) in UNGROUND for term in self.pattern])] = None

    def select(self, pattern: Terms, rest: Terms, size: int) -> Table:
        """The table of a narrower `pattern`, in which this one's variables have become `rest`."""
        table = Table(self.memo, pattern, size)
        table.complete = True
        if not size:
            if rest in self.found:
                table.found[()] = self.found[rest]
        else:
            if self.rows is None:
                self.rows = Rows(self.answers)
            for answer in self.rows.answers(rest, size):
                values = [answer[term.slot] if type(term) is Ref else term for term in rest]
                table.found[answer] = self.found[tuple(values)]
        table.answers = list(table.found)
        return table
