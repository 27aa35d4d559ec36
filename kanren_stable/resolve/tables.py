"""What resolution remembers for the length of one query: each call, and its answers.

A `Table` is one call, such as `path(1, y)`. A `Memo` holds all the calls of one procedure.
`calls.py` makes both, `derivations.py` adds the answers, and `scheduler.py` completes the tables.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..common.literals import Literal
from ..ground.atoms import Atom, Body
from ..program.procedures import Procedure
from ..rows.answers import Answer, is_flat
from ..rows.core import Rows, file_rows
from ..rows.pickers import split_pickers
from ..terms.core import Env, Ref, Terms
from ..terms.likeness import exact
from .growth import unchecked_calls

#: The goals that wait for their arguments, each with those arguments.
Waits: TypeAlias = tuple[tuple[Any, Terms], ...]
#: The rest of a body, in the interpreter. It owns the `Env`, and may change it.
Continuation: TypeAlias = Callable[["Table", Env, Body, Waits], None]
#: Some work for a table: a function, and the arguments that follow the table in its call.
Task: TypeAlias = tuple[Any, ...]
#: Says whether an atom with this body may be given out as an answer. `run_partial` has one.
Pruner: TypeAlias = Callable[[Atom, Body], bool]


@dataclass(slots=True)
class Effort:
    """How much a procedure's calls have taken so far. It decides between ways to resolve them."""

    fuel: int = 0
    answers: int = 0
    #: What its turns have counted toward `max_instances`.
    instances: int = 0
    #: How many inputs its tail calls have gone through.
    tail_calls: int = 0
    #: `generalisation.py` steps in once there are this much fuel and this many calls.
    fuel_to_generalise: float = math.inf
    calls_to_generalise: int = 0
    #: How many calls it had, each time that `acyclic.py` looked at it.
    calls_when_examined: list[int] = field(default_factory=list)


class Memo:
    """The calls of one procedure, by pattern. No pattern has two tables."""

    def __init__(
        self,
        procedure: Procedure,
        atoms: dict[Terms, Atom],
        *,
        traced: bool,
        pruner: Pruner | None = None,
    ) -> None:
        component = procedure.component
        self.procedure = procedure
        #: Its atoms in the ground program, by their arguments.
        self.atoms = atoms
        #: Whether even an answer that holds in every model gets an atom, so that proofs can be
        #: read back.
        self.traced = traced
        #: If there is one, the answers whose proofs violate a constraint are withheld.
        self.pruner = pruner
        #: Whether its answers may have literals other than `TRUE`.
        self.conditional = traced or component.model_dependent
        #: Whether twins get an atom each. On a loop or in a choice they must be one atom.
        self.separates_twins = component.type_sensitive and not (
            component.cyclic or procedure.choice
        )
        self._has_unchecked_call = any(unchecked_calls(procedure))
        #: The first task of its tables, by mode. The interpreter's is under None.
        self.starters: dict[Any, Callable[..., None] | None] = {}
        #: Whether those tasks remember answers, and so must go when a table does.
        self.starters_hold_answers = False
        #: The outcomes of its negations on a loop, by their arguments, for compiled code to look
        #: up. Any of them may be `FALSE` once an answer is certain, so that empties it.
        self.negated: dict[Terms, Literal] = {}
        #: Whether it must stay empty, since a call on a twin may have another outcome.
        self.has_twin_calls = self.separates_twins
        self._forget_calls()

    def _forget_calls(self) -> None:
        component = self.procedure.component
        self.tables: dict[Terms, Table] = {}
        self.effort = Effort()
        #: Whether it is a recursion that makes new values, with nothing known to end that.
        self.grows_unchecked = self._has_unchecked_call
        #: The table of the most general call, once that is complete and has only ground answers.
        self.listed: Table | None = None
        #: The most general call, if `generalisation.py` has begun it. It is not among `tables`.
        self.bottom_up: Table | None = None
        #: Whether the query will list the procedure in full in any case.
        self.wanted = False
        #: For each kind of call that may subsume others, which of its arguments are unknown.
        self.subsuming_modes: dict[tuple[bool, ...], None] = {}
        #: Whether a call waits for the answers of a subsuming one that is still under way. Where
        #: that may be endless, this is set only once a call has led to one, as in left recursion.
        self.awaits_subsuming = component.cyclic and not (
            component.endless or component.has_aggregate_loop
        )

    def clear(self) -> None:
        """Forget all calls and atoms, since the facts below them have changed."""
        self.atoms.clear()
        self.negated.clear()
        self._forget_calls()

    def drop(self, table: Table) -> None:
        """Forget a call that is not complete. Its atoms stay, to be closed by other calls."""
        if self.bottom_up is table:
            self.bottom_up = None
        elif self.tables.get(exact(table.pattern)) is table:
            del self.tables[exact(table.pattern)]
        if self.starters_hold_answers:
            self.starters.clear()


class Selection:
    """An index on a table's answers for the calls that it subsumes, with those that wait for more.

    The calls of one selection all leave the same of the table's variables `unknown`.
    """

    def __init__(self, unknown: tuple[bool, ...], answers: list[Any]) -> None:
        #: These take from an answer the values that such a call knows, and the others.
        self.key, self.rest = split_pickers(unknown)
        self.answers: dict[Terms, list[Terms]] = file_rows(defaultdict(list), self.key, answers)
        self.subscribers: dict[Terms, list[Table]] = {}


@dataclass(slots=True)
class TailCalls:
    """The inputs of the tail calls that a table answers itself, without a table for each."""

    seen: set[Terms]
    pending: list[Terms]
    #: The task that goes through those that are pending.
    task: Task


class Scheduled:
    """The part of a table that is the scheduler's. It is dropped when the table is complete.

    Most tables are complete at once and never set these fields, so the class has their defaults.
    """

    #: The tasks that wait for the next turn; and those left of this turn, last first.
    tasks: Any = None
    turn: Any = None
    #: The callers that have seen every answer so far, each with the task that resumes it, and the
    #: number of answers that the table must pass first.
    consumers: Any = None
    #: The tables whose answers this one waits for.
    callees: Any = None
    #: The agenda that works on it, and whether it stands in the queue of that.
    agenda: Any = None
    queued = False
    #: Whether one of its tasks is running, or waits for an agenda on top to end.
    blocked = False
    #: Whether it could not be completed, since it waits for a call that waits for it to be. That
    #: happens in a recursion through an aggregate.
    deadlocked = False
    #: What one of its tasks has raised. That task is lost, so the table can never be complete.
    error: BaseException | None = None


class Table(Scheduled):
    """One call and its answers. Answers are only added, and none once it is `complete`."""

    complete = False
    #: Whether some answer holds in every model.
    proved = False
    #: Whether some answer has variables.
    unbound = False
    #: Whether only a generalisation has asked for it. No other call may then wait for it.
    speculative = False
    #: For the calls that it subsumes, by which of its variables they leave unknown.
    selections: dict[tuple[bool, ...], Selection] | None = None
    #: In the interpreter: a function from an environment to the values of the call's variables.
    read: Any = None
    #: In compiled code: its `TailCalls`, if it answers any.
    tail_calls: Any = None
    _rows: tuple[Rows, bool] | None = None

    def __init__(self, memo: Memo, pattern: Terms, size: int) -> None:
        self.memo = memo
        self.pattern = pattern
        #: How many variables the pattern has. An answer gives a value to each.
        self.size = size
        #: The answers in the order in which they were found, and the literal of each.
        self.answers: list[Answer] = []
        self.found: dict[Answer, Literal] = {}

    def finish(self) -> None:
        """Mark it complete. Assigning only the fields that were set keeps a table small."""
        self.complete = True
        self.tasks = self.consumers = self.callees = None
        if self.agenda is not None:
            self.turn = self.agenda = None
        if self.tail_calls is not None:
            self.tail_calls.seen.clear()
            self.tail_calls.pending.clear()
        memo, size = self.memo, self.size
        is_most_general = size and size == len(self.pattern) and is_flat(self.pattern, size)
        if is_most_general and not (self.unbound or memo.procedure.component.mode_sensitive):
            memo.listed = memo.listed or self
            memo.subsuming_modes[(True,) * size] = None

    def rows(self) -> tuple[Rows, bool]:
        """The answers of a complete table; and whether each row starts with its literal."""
        if self._rows is None:
            found = self.found
            conditional = any(found.values())
            rows = [(found[row],) + row for row in found] if conditional else self.answers
            self._rows = Rows(rows, members=found), conditional
        return self._rows

    def select(self, values: Terms, subscriber: Table | None = None) -> dict[Answer, Literal]:
        """The answers so far to the subsumed call in which this one's variables are `values`.

        A `subscriber` is that call's table, and gets the later answers too.
        """
        unknown = tuple([type(term) is Ref for term in values])
        if subscriber is None and not any(unknown):
            return {(): self.found[values]} if values in self.found else {}
        if self.selections is None:
            self.selections = {}
        selection = self.selections.get(unknown)
        if selection is None:
            selection = self.selections[unknown] = Selection(unknown, self.answers)
        key = selection.key(values)
        if subscriber is not None:
            selection.subscribers.setdefault(key, []).append(subscriber)
        return {selection.rest(each): self.found[each] for each in selection.answers.get(key, ())}
