"""What a query works out, and how the queries of a `Program(reuse=True)` hand that on.

One query at a time has a `Work`. It goes back to its program when nothing holds that query any
more, so a half-read stream keeps its own and blocks nobody. One that an exception has struck is
never used again.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from typing import Any

from .emit.guards import Suspects
from .emit.handlers import Handler
from .emit.recording import run_opaque
from .emit.sources import Lister
from .extend.extension import Extension
from .facts.changes import Change
from .language.constraints import Constraint
from .language.tree import Absent, Lookup, Opaque, Rule, leaves
from .limits import Budget
from .literals import Literal
from .registry.program import Program, current_program, limits_of, state_of
from .resolve.aggregate_loops import list_aggregate_loops
from .resolve.dependencies import Dependencies, Procedure
from .resolve.odd_loops import list_odd_loops
from .resolve.resolver import Resolver

#: How much later queries may add to a work, in instances, besides as much as its largest took.
MOST_GROWTH = 200_000
#: What a query counts for in that, however little it resolves.
QUERY_COST = 40
#: How many works a program keeps, for queries that overlap.
MOST_KEPT = 4

_lock = threading.RLock()


class Work:
    def __init__(self, *, explaining: bool = False, timeout: float | None = None) -> None:
        self.budget = Budget(limits_of(current_program()), timeout)
        self.dependencies = Dependencies(self.budget, name_facts=explaining)
        self.resolver = Resolver(self.dependencies, self.budget, run_opaque)
        self.lister = Lister(self.resolver)
        self.handlers: list[Handler] | None = None
        self.odd_instances: dict[Procedure, list[Literal]] | None = None
        self._extensions: dict[frozenset[Constraint], Extension] = {}
        #: How far the failures of the hard constraints and of the odd loops have been looked into.
        self.suspects: dict[Constraint, Suspects] = {}
        self.checked_loops: dict[Procedure, set[str]] = {}
        #: For each sum that was looked at, the rule that tells its rows apart. See `merging.py`.
        self.unmerged: dict[Rule, Rule | None] = {}
        #: True from when a stretch of work begins until it has ended well.
        self.is_spoilt = False
        self._user: Any = None
        self._state: Any = None
        self._spent = self._largest = self._procedures_seen = 0
        self._users: dict[Any, set[Procedure]] = {}

    def hard_handlers(self) -> list[Handler]:
        if self.handlers is None:
            lister = self.lister
            hard = [each for each in self.dependencies.constraints if each.weight is None]
            lister.prepare(hard)
            self.handlers = [each for one in hard for each in lister.handlers(lister.draft(one))]
        return self.handlers

    def on_odd_loops(self) -> dict[Procedure, list[Literal]]:
        if self.odd_instances is None:
            self.odd_instances = list_odd_loops(self.resolver)
            if doubtful := list_aggregate_loops(self.resolver):
                Extension(self.resolver).completion.load(doubtful)  # Only to refuse them.
        return self.odd_instances

    def searched(self, without: frozenset[Constraint] = frozenset()) -> Extension:
        """The whole program, less any constraints that are set aside, ready for questions."""
        if without not in self._extensions:
            handlers = [each for each in self.hard_handlers() if each.constraint not in without]
            self._extensions[without] = self.extension_with(handlers)
        return self._extensions[without]

    def extension_with(self, handlers: Sequence[Handler]) -> Extension:
        extension = Extension(self.resolver)
        for instances in self.on_odd_loops().values():
            extension.check_loops(instances)
        extension.add_constraints(handlers)
        return extension

    def _is_free(self) -> bool:
        return self._user() is None

    def _catch_up(self, start: Change) -> bool:
        """Make ready for a query that sees the facts as of `start`, if that can be done."""
        self._largest = max(self._largest, self.budget.instances)
        self._spent += self.budget.instances + QUERY_COST
        if self.is_spoilt or self._spent > MOST_GROWTH + 2 * self._largest:
            return False
        self.is_spoilt = True
        moved = self.dependencies.facts.move_to(start)
        if moved is None:
            return False
        if moved[0]:
            stale = set().union(*map(self._depending_on, moved[0]))
            emitters = {e.target for each in self.dependencies.constraints for e in each.calls()}
            if any(each.component.undetermined or each.target in emitters for each in stale):
                return False
            self.resolver.forget(stale, keep_code=moved[1])
        self.is_spoilt = False
        return True

    def _depending_on(self, relation: Any) -> set[Procedure]:
        procedures = self.dependencies.procedures
        if self._procedures_seen != len(procedures):
            self._users, self._procedures_seen = {}, len(procedures)
        if relation not in self._users:
            found = self._users[relation] = set()
            for procedure in procedures.values():  # Each comes after those that it calls.
                if procedure not in found and any(
                    _uses(each, relation, found) for each in procedure.component.members
                ):
                    found.update(procedure.component.members)
        return self._users[relation]


def _uses(procedure: Procedure, relation: Any, users: set[Procedure]) -> bool:
    return any(edge.callee in users for edge in procedure.edges) or any(
        isinstance(leaf, Opaque) or (isinstance(leaf, (Lookup, Absent)) and leaf.source is relation)
        for leaf in leaves(procedure.rule.body)
    )


def work_for(program: Program, user: object, own: Work) -> Work:
    """An earlier query's work that `user` may go on with; or its `own`, which is then kept."""
    state, work = state_of(program), None
    with _lock:
        kept: list[Work] = program._works
        kept[:] = [each for each in kept if each._state == state]
        work = next(filter(Work._is_free, reversed(kept)), None)
        if work is not None:
            work._user = weakref.ref(user)
    if work is not None and work._catch_up(own.dependencies.facts.start):
        work.budget.take_over(own.budget, limits_of(program))
        return work
    own._user, own._state = weakref.ref(user), state
    with _lock:
        kept[:] = [each for each in kept if each is not work][1 - MOST_KEPT :] + [own]
    return own
