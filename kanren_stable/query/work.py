"""What a query works out: its view of the program, its calls, its handlers and its searches."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..common.limits import Budget, Limits
from ..common.literals import Literal
from ..encode.extension import Extension
from ..handlers.building.builder import HandlerBuilder
from ..handlers.constraint_failures import FailureReader
from ..handlers.handler import Handler
from ..handlers.opaque_goals.invocation import OpaqueGoals
from ..language.trees.constraints import Constraint
from ..language.trees.tree import Rule, Target
from ..language.written.forms import Definition
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..resolve.aggregate_loops import refuse_aggregate_loops
from ..resolve.odd_loops import list_odd_loops
from ..resolve.resolver import Resolver
from .asked import Asked

#: With reuse: how many instances later queries may add, besides twice what the largest took.
MOST_GROWTH = 200_000
#: A search is set up anew once queries have doubled its literals, and added this many more.
SEARCH_GROWTH = 2000


class _KeptExtension(NamedTuple):
    extension: Extension
    #: How many literals the program itself took, before any question added its own.
    first_size: int

    def is_bloated(self) -> bool:
        return self.extension.gates.formula.size > 2 * self.first_size + SEARCH_GROWTH


class Work:
    """One query has it at a time. With `reuse`, `hand_to` passes it on to the next."""

    def __init__(
        self,
        dependencies: Dependencies,
        budget: Budget,
        asked: Asked,
        is_traced: Callable[[Procedure], bool],
    ) -> None:
        self.budget, self.dependencies = budget, dependencies
        #: A weak reference, since the goals may hold their query, and kept work must not.
        self.asked = weakref.ref(asked)
        self._opaque_goals = OpaqueGoals(self._is_asked_about)
        self.resolver = Resolver(dependencies, budget, self._opaque_goals.run, is_traced)
        self.builder = HandlerBuilder(self.resolver)
        #: The handlers of the hard constraints, once they have been made.
        self.handlers: list[Handler] | None = None
        #: The instances of the relations that were listed for the odd loops, once they have been.
        self.odd_instances: dict[Procedure, list[Literal]] | None = None
        #: True from when a stretch of work begins until it has ended well.
        self.is_spoilt = False
        #: The searches of the whole program, by the constraints that each sets aside.
        self._extensions: dict[frozenset[Constraint], _KeptExtension] = {}
        #: The places where expressions raised as a search was set up, as they would for any query.
        self._usual_failures: set[str] = set()
        #: Whether the query has relations of its own on a loop. None before its first search.
        self._has_later_loops: bool | None = None
        #: `reached_failures.py` notes in these how far it has looked into the failures of the hard
        #: constraints, and of the odd loops.
        self.failure_readers: dict[Constraint, FailureReader] = {}
        self.checked_loops: dict[Procedure, set[str]] = {}
        #: `merged_rows.py` notes here, for each sum that it has seen, a rule that parts its rows.
        self.unmerged: dict[Target, Rule | None] = {}

    def hand_to(self, successor: Work, limits: Limits) -> None:
        """Replace `successor`, a new query's empty work, and take over its goals and budget."""
        self.asked = successor.asked
        self.budget.take_over(successor.budget, limits)

    def _is_asked_about(self, variable: Any) -> bool:
        asked = self.asked()
        return asked is not None and variable in asked.mentions.variables

    def most_growth(self, largest: int) -> int:
        """How many instances all its queries may take, if the largest took so many."""
        return MOST_GROWTH + 2 * largest

    def forget_query(self, dropped: list[Procedure]) -> bool:
        """Drop what a later query would have to carry for an earlier one. False if that fails.

        `dropped` are the procedures that were the earlier query's own.
        """
        if not self._forget_failures():
            return False
        for procedure in dropped:
            self.unmerged.pop(procedure.target, None)
        self._forget_extensions()
        self._opaque_goals.forget_query()
        return self.resolver.forget_query(dropped)

    def _forget_failures(self) -> bool:
        """Drop the failures of the last query's own goals. False if a rule of the program has any.

        A later query would have to ask whether it gets to such a failure, and so resolve calls that
        it would never have made on its own.
        """
        failures, dependencies = self.resolver.failures, self.dependencies
        for place in failures.places.keys() - self._usual_failures:
            if any(dependencies.reaches(target, place) for target in list(dependencies.procedures)):
                return False
            failures.forget(place)
        return True

    def _forget_extensions(self) -> None:
        program = self.dependencies.program
        if program and program.seed is not None:
            self._extensions = {}  # What a search has learnt would steer its random choices.
        if self._has_later_loops:
            self.odd_instances, self._extensions = None, {}
        self._has_later_loops = None
        self._extensions = {key: x for key, x in self._extensions.items() if not x.is_bloated()}

    def _notice_later_loops(self) -> None:
        """A call that passes a default brings a variant of its relation, maybe on an odd loop."""
        if self._has_later_loops is None:
            later = self.dependencies.later_procedures()
            relations = [each for each in later if isinstance(each.target, Definition)]
            self._has_later_loops = any(each.component.cyclic for each in relations)
            if self._has_later_loops:
                self.odd_instances, self._extensions = None, {}

    def hard_handlers(self) -> list[Handler]:
        if self.handlers is None:
            builder = self.builder
            hard = [each for each in self.dependencies.constraints if each.weight is None]
            builder.prepare(hard)
            self.handlers = [each for one in hard for each in builder.handlers(builder.draft(one))]
        return self.handlers

    def on_odd_loops(self) -> dict[Procedure, list[Literal]]:
        """The instances that each search needs. It also refuses loops that are not allowed."""
        self._notice_later_loops()
        if self.odd_instances is None:
            self.odd_instances = list_odd_loops(self.resolver)
            refuse_aggregate_loops(
                self.resolver, lambda apart, literals: Extension(apart).completion.load(literals)
            )
        return self.odd_instances

    def searched(self, without: frozenset[Constraint] = frozenset()) -> Extension:
        """The whole program, less any constraints that are set aside, ready for questions."""
        self._notice_later_loops()
        if without not in self._extensions:
            earlier = set(self.resolver.failures.places)
            handlers = [each for each in self.hard_handlers() if each.constraint not in without]
            extension = self.extension_with(handlers)
            self._extensions[without] = _KeptExtension(extension, extension.gates.formula.size)
            self._usual_failures |= self.resolver.failures.places.keys() - earlier
        return self._extensions[without].extension

    def extension_with(self, handlers: Sequence[Handler]) -> Extension:
        """A search of the odd loops and these constraints, which no other question shares."""
        extension = Extension(self.resolver)
        for instances in self.on_odd_loops().values():
            extension.check_loops(instances)
        extension.add_constraints(handlers)
        return extension
