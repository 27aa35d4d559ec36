"""How the queries of a `Program(reuse=True)` hand their work on.

One query at a time has a `Work`. It goes back to its program when nothing holds that query any
more, so a half-read stream keeps its own and blocks nobody. The next query gets only what is
finished, is the program's own, and rests on nothing that has changed. One that an exception has
struck is never used again.
"""

from __future__ import annotations

import weakref
from typing import Any

from ..host.locks import cached_property, new_lock
from ..host.reading import watch_plain_relations
from ..language.trees.tree import Absent, Lookup, Opaque, leaves
from ..language.written.forms import Definition
from ..program.procedures import Procedure
from ..program.registry import Program, kept_work_of, limits_of, state_of
from ..rows.versioned import Moment
from .work import Work

#: Kept work is dropped once its queries have taken too many instances. A query counts as this many
#: however little it resolves, and each rule that is made for it as this many more.
QUERY_COST, RULE_COST = 40, 100
#: How many works a program keeps, for queries that overlap.
MOST_KEPT = 4

_lock = new_lock()


class Kept:
    """A work that a program keeps. It is free once `user`, the query that had it last, is gone."""

    def __init__(self, work: Work, state: Any, user: object) -> None:
        self.work, self.state = work, state
        self.user = weakref.ref(user)
        #: The instances that all its queries have taken, and that the largest has.
        self._spent = self._largest = 0
        #: For each table of facts, the procedures that depend on it.
        self._dependents: dict[Any, set[Procedure]] = {}

    def catch_up(self, moment: Moment) -> bool:
        """Make ready for a query that starts at `moment`, if that can be done."""
        work = self.work
        if work.is_spoilt:
            return False
        work.is_spoilt = True  # It stays so if this is interrupted.
        work.is_spoilt = not (self._forget_query() and self._follow_facts(moment))
        return not work.is_spoilt

    @cached_property
    def _has_opaque_goals(self) -> bool:
        """Such a goal may use rules and tables that the program does not name."""
        procedures = self.work.dependencies.written.procedures.values()
        return any(isinstance(x, Opaque) for each in procedures for x in leaves(each.rule.body))

    def _forget_query(self) -> bool:
        """Drop what was the last query's own. False if the rest cannot be kept."""
        work = self.work
        dropped = work.dependencies.forget_query(keep_tables=self._has_opaque_goals)
        self._largest = max(self._largest, work.budget.instances)
        self._spent += work.budget.instances + QUERY_COST + RULE_COST * len(dropped)
        if self._spent > work.most_growth(self._largest):
            return False
        if self._has_opaque_goals and any(isinstance(each.target, Definition) for each in dropped):
            return False  # An opaque goal has used such a relation, and kept answers rest on it.
        return work.forget_query(dropped)

    def _follow_facts(self, moment: Moment) -> bool:
        """Drop the answers that rest on changed facts. False if a search rests on them too."""
        work = self.work
        moved = work.dependencies.facts.move_to(moment)
        if moved is None:
            return False
        changed, keep_code = moved
        stale = set[Procedure]().union(*map(self._depending_on, changed))
        if not stale:
            return True
        constraints = work.dependencies.written.constraints
        emitters = {emitter.target for each in constraints for emitter in each.calls()}
        if any(each.component.model_dependent or each.target in emitters for each in stale):
            return False
        work.resolver.forget(stale, keep_code=keep_code)
        return True

    def _depending_on(self, relation: Any) -> set[Procedure]:
        if relation not in self._dependents:
            found = self._dependents[relation] = set()
            procedures = self.work.dependencies.written.procedures
            for procedure in procedures.values():  # Callees come first.
                members = procedure.component.members
                if procedure not in found and any(_uses(x, relation, found) for x in members):
                    found.update(members)
        return self._dependents[relation]


def _uses(procedure: Procedure, relation: Any, users: set[Procedure]) -> bool:
    """Whether a procedure may look the relation up, or calls one of those that are known to."""
    return any(edge.callee in users for edge in procedure.edges) or any(
        isinstance(leaf, Opaque) or (isinstance(leaf, (Lookup, Absent)) and leaf.source is relation)
        for leaf in leaves(procedure.rule.body)
    )


def work_for(program: Program, user: object, moment: Moment, own: Work) -> Work:
    """An earlier query's work that `user` may go on with; or its `own`, which is then kept."""
    state = state_of(program)
    with _lock:
        kept: list[Kept] = kept_work_of(program)
        kept[:] = [each for each in kept if each.state == state]
        free = next((each for each in reversed(kept) if each.user() is None), None)
        if free is not None:
            free.user = weakref.ref(user)
    if free is not None and free.catch_up(moment):
        free.work.hand_to(own, limits_of(program))
        return free.work
    watch_plain_relations()
    with _lock:
        others = [each for each in kept if each is not free]
        kept[:] = [*others[1 - MOST_KEPT :], Kept(own, state, user)]
    return own
