"""Raises a failure of a constraint, once a proof has all the literals that guard it."""

from __future__ import annotations

from collections.abc import Callable

from ...common.literals import TRUE
from ...resolve.resolver import Resolver
from ..building.builder import HandlerBuilder
from ..constraint_failures import FailureReader, GoalFailures, Reached, drafts_for, instances_of
from ..listing import Source
from ..records import ConstraintRecord


class ProofFailureCheck:
    """For one constraint, whose `emitted` sources hold the literals of the current proof.

    It keeps a join for each failure that it has read, since a later proof may get to that.
    """

    def __init__(
        self,
        record: ConstraintRecord,
        emitted: list[Source],
        resolver: Resolver,
        builder: HandlerBuilder,
    ) -> None:
        self._emitted, self._resolver, self._builder = emitted, resolver, builder
        self._reader = FailureReader(record, resolver)
        self._joins: list[Callable[[], list[Reached]]] = []
        self._is_checking = False

    def check(self) -> None:
        if self._is_checking:  # Resolving a guard has set off a proof of its own.
            return
        self._is_checking = True
        try:
            for join in self._joins:
                _raise_first(join())
            while new := self._reader.new():
                for failures in new:
                    self._add_joins(failures)
        finally:
            self._is_checking = False

    def _add_joins(self, failures: GoalFailures) -> None:
        """A failure within an emitter's call counts only if every model gets to it there."""
        is_certain = self._resolver.ground.is_certain
        entries = [(TRUE, *entry[1:]) for entry in failures.entries if is_certain(entry[0])]
        for draft in drafts_for(failures._replace(entries=entries)):
            emitted = [source for source in self._emitted if source.emitter in draft.pending]
            for handler in self._builder.partial_handlers(draft, emitted):
                join = instances_of(handler)
                self._joins.append(join)
                _raise_first(join())


def _raise_first(reached: list[Reached]) -> None:
    for failure, _ in reached:
        failure.throw()
