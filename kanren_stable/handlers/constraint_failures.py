"""Finds where a constraint gets as far as a goal that has raised, with all the earlier goals true.

That question is itself a constraint: the failures are one more emitter, and the earlier goals are
the rest. If `6 // x > 1` has raised on x = 0 in `p(x), q(x), 6 // x > 1`, the new constraint is
`failed(x), p(x), q(x)`. Its instances come with their literals, here `p(0), q(0)`, and the caller
asks whether some model or proof has those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from ..common.abandon import Attempt
from ..common.failures import Failure
from ..common.literals import TRUE
from ..ground.atoms import Body
from ..language.expressions import Apply, Expression, derivable, is_operation, variables_of
from ..language.trees.constraints import Constraint, Emitter, refs_of
from ..plan.python_code import evaluator
from ..resolve.resolver import Resolver
from ..rows.answers import answer_values, is_undecided
from ..terms.core import REFS, Ref, Terms, is_ground
from ..terms.equals import is_among
from ..terms.likeness import exact
from .building.draft import HandlerDraft
from .building.emitters import call_of, failures_of_call
from .handler import Handler
from .listing import Entry, Listing, Source
from .records import ConstraintRecord

#: A failure, and the literals on which a constraint gets to it.
Reached: TypeAlias = tuple[Failure, Body]


class GoalFailures(NamedTuple):
    """Some failures of one emitter or verifier. It is not yet known whether any is reached."""

    record: ConstraintRecord
    goal: Expression
    #: The variables that had values.
    refs: tuple[Ref, ...]
    #: Each is the literal on which the goal fails, the values of `refs`, and the failure.
    entries: list[Entry]


class _Found(NamedTuple):
    """One entry for a `GoalFailures`."""

    goal: Expression
    refs: tuple[Ref, ...]
    entry: Entry


class FailureReader:
    """Reads the failures from a constraint's record as that grows. Each comes once."""

    def __init__(self, record: ConstraintRecord, resolver: Resolver) -> None:
        self._record, self._resolver = record, resolver
        self._failures_read = 0
        #: For each place, how many of the record's calls have been searched for its failures.
        self._calls_read: dict[str, int] = {}

    def new(self) -> list[GoalFailures]:
        groups: dict[Any, GoalFailures] = {}
        for goal, refs, entry in (*self._in_calls(), *self._in_expressions()):
            group = groups.setdefault((goal, refs), GoalFailures(self._record, goal, refs, []))
            group.entries.append(entry)
        return list(groups.values())

    def _in_expressions(self) -> Iterator[_Found]:
        failures = self._record.failures[self._failures_read :]
        self._failures_read += len(failures)
        for test, refs, row, failure in failures:
            yield _Found(test, refs, (TRUE, *row, failure))

    def _in_calls(self) -> Iterator[_Found]:
        for place in list(self._resolver.failures.places):
            calls = self._record.calls[self._calls_read.get(place, 0) :]
            self._calls_read[place] = len(self._record.calls)
            for emitter, refs, row in calls:
                yield from self._in_call(emitter, refs, row, place)

    def _in_call(
        self, emitter: Emitter, bound: tuple[Ref, ...], row: Terms, place: str
    ) -> Iterator[_Found]:
        pattern, slots = call_of(self._record.constraint, emitter, bound, row)
        found = failures_of_call(self._resolver, emitter.target, pattern, len(slots), place)
        for answer, literal in list(found.items()):
            *values, failure = answer_values(answer)
            known = {REFS[slot]: x for slot, x in zip(slots, values) if is_ground([x])}
            if isinstance(failure, Failure) and not is_undecided(answer):
                yield _Found(emitter, (*bound, *known), (literal, *row, *known.values(), failure))


def drafts_for(failures: GoalFailures) -> Iterator[HandlerDraft]:
    """Constraints whose instances get to one of the failures, which is in their spare slot."""
    constraint = failures.record.constraint
    source = Source(None, (*failures.refs, constraint.spare), Listing(failures.entries))
    for guards in _guard_sets(failures.goal, failures.refs, constraint):
        emitters = tuple([goal for goal in constraint.emitters if is_among(goal, guards)])
        tests = tuple([goal for goal in guards if not is_among(goal, emitters)])
        yield HandlerDraft(failures.record, (source,), tests, emitters)


def unguarded(draft: HandlerDraft) -> HandlerDraft:
    """A draft of `drafts_for` without its guards, so that each of its failures is reached."""
    return replace(draft, tests=(), pending=())


def instances_of(handler: Handler) -> Callable[[], list[Reached]]:
    """For a handler of such a draft, a function that lists its instances.

    A failure must have been on the instance's very values, and not on twins of them, such as 1.0
    for 1. So the failures' source goes last, where it gives no variable a value.
    """
    failures, *guards = handler.sources
    join = Handler(handler.record, [*guards, failures], handler.tests).join(outputs=failures.refs)
    failed = {exact(entry[1:]) for entry in failures.listing.rows}
    width = len(failures.refs)

    def instances() -> list[Reached]:
        # Each row has the literals, then the values that the goal failed on, then the failure.
        return [(row[-1], row[:-width]) for row in join.run() if exact(row[-width:]) in failed]

    return instances


def _guard_sets(
    goal: Expression, known: Sequence[Ref], constraint: Constraint
) -> Iterator[list[Expression]]:
    """Sets of goals. Where all of one set hold, the constraint gets as far as `goal`."""
    guards, later = _goals_around(goal, known, constraint)
    guards += _goals_waited_for(later, known, guards, constraint)
    # An emitter with an expression in it, such as `p(x + 1)`, guards the verifiers, while they
    # guard that expression. So a verifier is reached where such emitters hold, and also where
    # their expressions raise.
    computed = [each for each in constraint.computed if not is_among(each, guards)]
    if not all(is_among(each, later) for each in computed):
        computed = []
    yield [*guards, *computed]
    for each in computed:
        if not isinstance(each, Emitter):  # It is the equation `slot == expression`.
            _, expression = each.operands
            yield [*guards, _raises(expression)]


def _goals_around(
    goal: Expression, known: Sequence[Ref], constraint: Constraint
) -> tuple[list[Expression], list[Expression]]:
    """The goals before `goal` and those after it, less any that need a value it was to give."""
    order = constraint.order
    position = next((n for n, each in enumerate(order) if each is goal), len(order))
    outputs = set(refs_of(goal)) - set(known) - _given_by(order[:position], constraint)
    earlier = [each for each in order[:position] if outputs.isdisjoint(refs_of(each))]
    later = [each for each in order[position + 1 :] if outputs.isdisjoint(refs_of(each))]
    return earlier, later


def _goals_waited_for(
    later: list[Expression], known: Sequence[Ref], guards: list[Expression], constraint: Constraint
) -> list[Expression]:
    """The later goals that must run first, to bind the guards' variables and the `known` ones."""
    found: list[Expression] = []
    candidates = list(filter(_can_bind, later))
    while True:
        goals = [*guards, *found]
        unbound = set(known).union(*map(refs_of, goals)) - _given_by(goals, constraint)
        for position, candidate in enumerate(candidates):
            if not unbound.isdisjoint(refs_of(candidate)):
                found.append(candidates.pop(position))
                break
        else:
            return found


def _can_bind(goal: Expression) -> bool:
    return goal.positive if isinstance(goal, Emitter) else is_operation(goal, "==")


def _given_by(goals: Sequence[Expression], constraint: Constraint) -> set[Ref]:
    """The variables that these goals bind.

    The slot that stands for `x + 1` in `p(x + 1)` counts as bound only by its own equation.
    """
    tests = [goal for goal in goals if not isinstance(goal, Emitter)]
    slots = {each.operands[0] for each in constraint.computed if not isinstance(each, Emitter)}
    emitters = [goal for goal in constraint.emitters if goal.positive and is_among(goal, goals)]
    given = set[Ref]().union(*map(refs_of, emitters)) - slots
    return given | set(derivable(tests, given))


def _raises(expression: Expression) -> Apply:
    """A verifier that holds where working out the expression raises."""
    refs = variables_of(expression)
    function = evaluator(expression, refs)

    def raises(*terms: Any) -> bool:
        with Attempt() as attempt:
            function(*terms)
        return attempt.raised is not None

    return Apply(raises, tuple(refs), on_terms=True)
