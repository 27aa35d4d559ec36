"""What resolution remembers for the length of one query: calls, their answers, and atoms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..common.literals import Literal
from ..program.dependencies import Procedure
from ..rows.indexed import Answer, Rows, is_flat, split_pickers
from ..terms.core import REFS, Env, Ref, Term, Terms, is_ground
from ..terms.likeness import exact

#: The literals that a rule instance needs. Those known to be true are left out, unless traced.
Body: TypeAlias = tuple[Literal, ...]
#: Tests that wait for their arguments, with those arguments.
Waits: TypeAlias = tuple[tuple[Any, Terms], ...]
#: The rest of a body. It owns the `Env`, and may change it.
Continuation: TypeAlias = Callable[["Table", Env, Body, Waits], None]
#: A function, and the arguments that follow the table in its call.
Task: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class GroundAggregate:
    """The weights of the true elements add up to something within the bounds.

    It is `mixed` if it is over a sum with negative values, and `stepped` if it is a step toward a
    least or greatest value. Neither kind may be on a loop.
    """

    elements: Sequence[tuple[Literal, int]]
    low: int | None
    high: int | None
    caption: Callable[[], str]
    mixed: bool = False
    stepped: bool = False
    #: For a proof: the counts and sums that it is made of, each with its factor.
    factors: Mapping[Any, int] = field(default_factory=dict)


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
        self.bodies: list[Body] = []
        self.reason: Body | None = None
        self.closed = False
        self.table: Table | None = None
        #: A table that gives it all its bodies, if that has only ground answers in the end.
        self.home: Table | None = None
        self.aggregate: GroundAggregate | None = None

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
        twin_types: Callable[[], set[type]],
        *,
        traced: bool,
        pruned: bool,
    ) -> None:
        self._twin_types = twin_types
        self._known_twin_types: tuple[Any, set[type]] = self, set()
        self.procedure = procedure
        self.atoms = atoms
        self.traced = traced
        self.pruned = pruned
        self.tables: dict[Terms, Table] = {}
        #: The first task of its tables, by mode. The general path is under None.
        self.starters: dict[Any, Callable[..., None] | None] = {}
        component = procedure.component
        #: Whether its answers may have literals.
        self.conditional = traced or component.model_dependent
        #: Whether the query will list it in full in any case.
        self.wanted = False
        #: The most general call, as `guesses.py` has it resolved.
        self.eager: Table | None = None
        #: The fuel that its tables have taken, and when that is enough for a guess.
        self.spent = 0
        self.next_guess = math.inf
        self.least_calls = 0
        #: How many inputs its tail calls have visited.
        self.visits = 0
        #: Which arguments are unknown, in the calls whose tables may answer narrower ones.
        self.covers: dict[tuple[bool, ...], None] = {}
        #: Whether a call should wait for the answers of a more general one that is under way. Where
        #: that may have no end, only once a call has led to such a one, as in left recursion.
        self.widens = component.cyclic and not (component.endless or component.has_aggregate_loop)
        self._widens_at_first = self.widens
        #: Whether its compiled code holds answers that it has seen.
        self.has_feeds = False
        self.parts_twins = component.type_sensitive and not (component.cyclic or procedure.choice)
        self.answer_count = 0
        #: The table of the most general call, once that is complete with ground answers.
        self.listed: Table | None = None

    def clear(self) -> None:
        for cache in (self.tables, self.atoms, self.covers):
            cache.clear()
        self.listed = self.eager = None
        self.spent = self.visits = self.answer_count = 0
        self.wanted = False
        self.widens = self._widens_at_first

    def drop(self, table: Table) -> None:
        """Forget a call that is not complete. Its atoms stay, to be closed by other calls."""
        if self.eager is table:
            self.eager = None
        elif self.tables.get(exact(table.pattern)) is table:
            del self.tables[exact(table.pattern)]
        if self.has_feeds:
            self.starters.clear()

    def twin_types(self) -> set[type]:
        """The types of the plain values that may have a twin in this relation or below it."""
        if self._known_twin_types[0] is not self.listed:
            listed = self.listed.rows()[0].twin_types if self.listed else set()
            self._known_twin_types = self.listed, self._twin_types() | listed
        return self._known_twin_types[1]

    def may_share(self, pattern: Terms) -> bool:
        """Whether a call may take its answers from a more general one, and not meet a twin."""
        if not self.procedure.component.type_sensitive:
            return True
        twin_types = self.twin_types()
        return exact(pattern) is pattern and (
            not twin_types or twin_types.isdisjoint(map(type, pattern))
        )

    def wider(self, pattern: Terms, size: int) -> Iterator[tuple[Table, Terms]]:
        """The tables of more general calls, each with what its variables are in `pattern`."""
        if (size and not is_flat(pattern, size)) or not self.may_share(pattern):
            return
        if self.listed is not None:
            yield self.listed, pattern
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
        self.subscribers: dict[Terms, list[Table]] = {}


class Table:
    """One call and its answers, each with the literal on which it holds.

    The fields from `work` on are the scheduler's, and are dropped when the table is complete.
    """

    # Most tables keep most of these, so they are set on the class.
    complete = False
    #: Some answer holds in every model.
    proved = False
    #: Some answer has variables.
    unbound = False
    #: Only a guess has asked for it, so no other call may wait for it.
    tentative = False
    #: It could not be completed, since it waits for a call that waits for it to be.
    entangled = False
    selections: dict[tuple[bool, ...], Selection] | None = None
    work: Any = None
    turn: Any = None
    #: The callers that have seen every answer so far, each with the task that resumes it.
    idle: Any = None
    callees: Any = None
    read: Any = None
    #: For tail calls: the inputs seen, those yet to be visited, and the task that visits them.
    visited: Any = None
    ahead: Any = None
    tour: Any = None
    agenda: Any = None
    queued = False
    blocked = False
    error: BaseException | None = None
    _rows: tuple[Rows, bool] | None = None

    def __init__(self, memo: Memo, pattern: Terms, size: int) -> None:
        self.memo = memo
        self.pattern = pattern
        self.size = size
        self.answers: list[Answer] = []
        self.found: dict[Answer, Literal] = {}

    def finish(self) -> None:
        self.complete = True
        self.work = self.idle = self.callees = None
        if self.agenda is not None:
            self.turn = self.agenda = None
        if self.visited is not None:
            self.visited = self.ahead = None
        memo, size = self.memo, self.size
        general = size and size == len(self.pattern) and is_flat(self.pattern, size)
        if general and not (self.unbound or memo.procedure.component.mode_sensitive):
            memo.listed = memo.listed or self
            memo.covers[(True,) * size] = None

    def rows(self) -> tuple[Rows, bool]:
        """The answers of a complete table; and whether each row starts with its literal."""
        if self._rows is None:
            found = self.found
            conditional = any(found.values())
            rows = Rows([(found[row],) + row for row in found] if conditional else self.answers)
            rows.members = found
            self._rows = rows, conditional
        return self._rows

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
            selection.subscribers.setdefault(key, []).append(subscriber)
        return {selection.rest(each): self.found[each] for each in selection.answers.get(key, ())}
