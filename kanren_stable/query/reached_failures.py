"""Raises the failures that some model gets to, in what a query has asked about as a whole.

That is its constraints, its odd loops, and the goals and relations of a question about models. The
goals of `run` are looked at branch by branch instead, by the store. See `common/failures.py` for
what a failure is.

A failure counts as false, and that can itself violate a constraint and so remove the very models
that reach it. So a constraint with failures is set aside, until it is clear that the others leave
no model which gets to one of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from ..common.failures import Failure
from ..common.literals import TRUE, Literal
from ..encode.extension import Extension, holds
from ..errors import UnlistableError
from ..handlers.branches.failures import failure_in
from ..handlers.building.draft import HandlerDraft
from ..handlers.constraint_failures import (
    FailureReader,
    GoalFailures,
    drafts_for,
    instances_of,
    unguarded,
)
from ..language.trees.constraints import Constraint
from ..language.trees.tree import Target
from ..resolve.odd_loops import odd_loops
from ..terms.core import Terms, blank, variables
from .work import Work

#: Failures, each with the literals on which it is reached.
_Failures = Sequence[tuple[Failure, Sequence[Literal]]]
#: How many of one goal's failures are looked at together, after the first on its own.
FAILURES_PER_BATCH = 200


@dataclass
class _AskedCall:
    """A call whose failures count in the models where `given` holds."""

    target: Target
    pattern: Terms
    given: Literal = TRUE
    #: The places whose failures have been looked for.
    done: set[str] = field(default_factory=set)


class FailureCheck:
    """One query's. It looks at each failure once, at the end of the stretch that found it."""

    def __init__(self, work: Work) -> None:
        self._work, self._resolver = work, work.resolver
        self._asked_calls: list[_AskedCall] = []
        #: If costs are asked for: the literal of the models that they are asked for in.
        self._costs_given: Literal | None = None
        self._costs: dict[Constraint, FailureReader] = {}

    def ask(self, target: Target, pattern: Terms, given: Literal = TRUE) -> None:
        """Hear that a call is asked about, in the models where `given` holds."""
        self._asked_calls.append(_AskedCall(target, pattern, given))

    def ask_costs(self, given: Literal) -> None:
        """Hear that costs are asked for, in the models where `given` holds."""
        self._costs_given = given

    def check(self) -> None:
        """Looking for failures can turn up others, so it goes on until there is nothing new."""
        places, records = self._resolver.failures.places, self._work.builder.records.values()
        if not places and not any(record.failures for record in records):
            return
        seen = None
        while seen != (noted := self._noted()):
            seen = noted
            if self._work.odd_instances is not None:
                self._check_odd_loops()
            if self._work.handlers is not None:
                self._check_constraints()
            self._check_asked_calls()

    def _noted(self) -> object:
        """A value that changes whenever there is something new to look into."""
        records = self._work.builder.records.values()
        sizes = [(len(record.failures), len(record.calls)) for record in records]
        return len(self._resolver.failures.places), sizes

    def _check_asked_calls(self) -> None:
        searched = self._work.searched
        for asked in self._asked_calls:
            for found in self._in_call(asked):
                reached = [(failure, (asked.given, *own)) for failure, own in found]
                if failure := _first_possible(reached, searched()):
                    failure.throw()
        if self._costs_given is not None:
            failures = self._new_failures(self._costs, soft=True)
            if failure := self._first_reached(failures, searched, self._costs_given):
                failure.throw()

    def _check_odd_loops(self) -> None:
        """A failure on an odd loop may remove the models that reach it, so the loops are off."""
        work = self._work
        for procedure in work.odd_instances or ():
            asked = _AskedCall(procedure.target, tuple(blank(len(procedure.rule.head))))
            asked.done = work.checked_loops.setdefault(procedure, set())
            for reached in self._in_call(asked):
                loops = odd_loops(list(work.dependencies.procedures.values()))
                without_loops = Extension(self._resolver, {each for loop in loops for each in loop})
                if failure := _first_possible(reached, without_loops, checks_loops=False):
                    failure.throw()

    def _check_constraints(self) -> None:
        """Each round trusts again the constraints whose failures no model has reached."""
        work = self._work
        doubts: dict[Constraint, list[GoalFailures]] = {}
        for failures_of_goal in self._new_failures(work.failure_readers, soft=False):
            doubts.setdefault(failures_of_goal.record.constraint, []).append(failures_of_goal)
        while doubts:
            trusted = partial(work.searched, without=frozenset(doubts))
            found = {key: self._first_reached(own, trusted, TRUE) for key, own in doubts.items()}
            reached = {constraint: failure for constraint, failure in found.items() if failure}
            if len(reached) == len(doubts):
                next(iter(reached.values())).throw()
            doubts = {constraint: doubts[constraint] for constraint in reached}

    def _new_failures(
        self, readers: dict[Constraint, FailureReader], *, soft: bool
    ) -> list[GoalFailures]:
        found = []
        for constraint, record in list(self._work.builder.records.items()):
            if (constraint.weight is not None) == soft:
                if constraint not in readers:
                    readers[constraint] = FailureReader(record, self._resolver)
                found += readers[constraint].new()
        return found

    def _first_reached(
        self, failures: list[GoalFailures], models: Callable[[], Extension], given: Literal
    ) -> Failure | None:
        """The first of these failures that one of the `models` gets to, with `given` true.

        Most failures are ruled out by a plain test, and then no search is set up.
        """
        for batch in _in_batches(failures):
            for draft in drafts_for(batch):
                reached = [(failure, (given, *own)) for failure, own in self._instances(draft)]
                if reached and (failure := _first_possible(reached, models())):
                    return failure
        return None

    def _instances(self, draft: HandlerDraft) -> _Failures:
        builder = self._work.builder
        try:
            handlers = builder.handlers(draft)
        except UnlistableError:  # The earlier emitters need a later one, and so cannot guard this.
            handlers = builder.handlers(unguarded(draft))
        return [each for handler in handlers for each in instances_of(handler)()]

    def _in_call(self, asked: _AskedCall) -> Iterator[_Failures]:
        resolver = self._resolver
        size = len(variables(asked.pattern))
        for place in [each for each in resolver.failures.places if each not in asked.done]:
            asked.done.add(place)
            if call := resolver.failing_call(asked.target, asked.pattern, size, place):
                for batch in resolver.batches(resolver.table(*call)):
                    pairs = [(failure_in(answer), literal) for answer, literal in batch.items()]
                    if reached := [(failure, (literal,)) for failure, literal in pairs if failure]:
                        yield reached


def _in_batches(failures: list[GoalFailures]) -> Iterator[GoalFailures]:
    """The first failure comes alone: a real mistake is then raised without much listing."""
    for failures_of_goal in failures:
        entries = failures_of_goal.entries
        yield failures_of_goal._replace(entries=entries[:1])
        for start in range(1, len(entries), FAILURES_PER_BATCH):
            yield failures_of_goal._replace(entries=entries[start : start + FAILURES_PER_BATCH])


def _first_possible(
    reached: _Failures, extension: Extension, *, checks_loops: bool = True
) -> Failure | None:
    """The first failure whose literals all hold in some one model."""
    gates = extension.gates
    literal_of = extension.assumption if checks_loops else extension.completion.literal
    conditions = [gates.all_of(map(literal_of, literals)) for _, literals in reached]
    witness = extension.solve([gates.any_of(conditions)])
    if witness is None:
        return None
    return next(failure for (failure, _), own in zip(reached, conditions) if holds(witness, own))
