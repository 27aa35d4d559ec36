"""What resolution remembers for the length of one query: calls, their answers, and atoms."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..literals import Literal
from ..terms.core import REFS, Env, Ref, Term, Terms, blank, is_ground
from ..terms.likeness import exact
from ..terms.rows import Answer, is_flat, split_pickers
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

    __slots__ = (
        "aggregate",
        "args",
        "bodies",
        "closed",
        "home",
        "literal",
        "procedure",
        "reason",
        "table",
    )

    def __init__(self, literal: Literal, procedure: Procedure, args: Terms) -> None:
        self.literal = literal
        self.procedure = procedure
        self.args = args
        self.bodies: dict[Body, None] = {}
        self.reason: Body | None = None
        self.closed = False
        self.table: Table | None = None
        #: A table that gives it all its bodies, if that has only ground answers in the end.
        self.home: Table | None = None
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
        self,
        procedure: Procedure,
        atoms: dict[Terms, Atom],
        threats: Callable[[], set[type]],
        *,
        traced: bool,
        pruned: bool,
    ) -> None:
        self._threats = threats
        self.procedure = procedure
        self.atoms = atoms
        self.traced = traced
        self.pruned = pruned
        self.tables: dict[Terms, Table] = {}
        self.start: Callable[..., None] | None = None
        #: Which arguments are unknown, in the calls whose tables may answer narrower ones.
        self.covers: dict[tuple[bool, ...], None] = {}
        #: Whether a call should wait for the answers of a more general one that is under way. Where
        #: that may have no end, only once a call has led to such a one, as in left recursion.
        self.widens = procedure.component.cyclic and not procedure.component.endless
        component = procedure.component
        self.parts_twins = component.discerning and not (component.cyclic or procedure.choice)
        self.answer_count = 0
        #: Every instance with its literal, once the most general call is complete.
        self.instances: dict[Answer, Literal] | None = None

    def may_share(self, pattern: Terms) -> bool:
        """Whether a call may take its answers from a more general one, and not meet a twin."""
        if not self.procedure.component.discerning:
            return True
        return exact(pattern) is pattern and self._threats().isdisjoint(map(type, pattern))

    def wider(self, pattern: Terms, size: int) -> Iterator[tuple[Table, Terms]]:
        """The tables of more general calls, each with what its variables are in `pattern`."""
        if (size and not is_flat(pattern, size)) or not self.may_share(pattern):
            return
        for unknown in self.covers:
            key: list[Term] = []
            rest: list[Term] = []
            for flag, term in zip(unknown, pattern):
                if flag:
                    key.append(REFS[len(rest)])
                    rest.append(term)
                elif type(term) is Ref:
                    break
                else:
                    key.append(term)
            else:
                wide = self.tables.get(exact(tuple(key)))
                if wide is not None and wide.size > size and not wide.unbound:
                    yield wide, tuple(rest)


class Selection:
    """A table's answers by the values at some positions, and the calls that wait for them."""

    def __init__(self, unknown: tuple[bool, ...]) -> None:
        self.key, self.rest = split_pickers(unknown)
        self.answers: dict[Terms, list[Terms]] = {}
        self.subscribers: dict[Terms, Table] = {}


class Table:
    """One call and its answers, each with the literal on which it holds.

    The fields from `work` on are the scheduler's, and are dropped when the table is complete.
    """

    __slots__ = (
        *("agenda", "answers", "blocked", "callees", "complete", "error", "found", "idle", "memo"),
        *("pattern", "proved", "queued", "read", "selections", "size", "turn", "unbound", "work"),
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
        self.selections: dict[tuple[bool, ...], Selection] | None = None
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
        if self.size and not self.unbound and self.pattern == tuple(blank(len(self.pattern))):
            self.memo.instances = None if self.memo.procedure.component.modal else self.found

    def select(self, rest: Terms, subscriber: Table | None = None) -> dict[Answer, Literal]:
        """The answers so far to the narrower call in which this one's variables are `rest`."""
        unknown = tuple([type(term) is Ref for term in rest])
        if subscriber is None and not any(unknown):
            return {(): self.found[rest]} if rest in self.found else {}
        if self.selections is None:
            self.selections = {}
        selection = self.selections.get(unknown)
        if selection is None:
            selection = self.selections[unknown] = Selection(unknown)
            for answer in self.answers:
                selection.answers.setdefault(selection.key(answer), []).append(answer)
        key = selection.key(rest)
        if subscriber is not None:
            selection.subscribers[key] = subscriber
        return {selection.rest(each): self.found[each] for each in selection.answers.get(key, ())}
