"""Finds where a constraint gets as far as a goal that has raised, with all the earlier goals true.

That is itself a constraint: the failures are one more emitter, and the earlier goals are the rest.
Its instances come with their literals, and the caller asks whether some model has one of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..common.abandon import Attempt
from ..common.failures import Failure
from ..common.literals import TRUE
from ..language.constraints import Constraint, Emitter, refs_of
from ..language.expressions import Apply, Expression, derivable, is_operation, variables_of
from ..plan.python_code import evaluator
from ..resolve.resolver import Resolver
from ..rows.indexed import Residual
from ..terms.core import REFS, Ref, Terms, is_ground
from ..terms.likeness import exact
from .emitters import Draft, call_of, failures_of_call, is_undecided
from .handler import Handler
from .listing import Entry, Listing, Source
from .records import ConstraintRecord


class Suspect(NamedTuple):
    """Some failures of one goal. Each entry is a literal, the values of `refs`, and the failure."""

    context: ConstraintRecord
    goal: Expression
    refs: tuple[Ref, ...]
    entries: list[Entry]


class Suspects:
    """Reads a constraint's records, each part once."""

    def __init__(self, context: ConstraintRecord, resolver: Resolver) -> None:
        self._context, self._resolver = context, resolver
        self._failures_read = 0
        self._calls_read: dict[str, int] = {}

    def new(self) -> list[Suspect]:
        found: dict[Any, Suspect] = {}
        for goal, refs, entry in (*self._in_calls(), *self._in_expressions()):
            suspect = found.setdefault((goal, refs), Suspect(self._context, goal, refs, []))
            suspect.entries.append(entry)
        return list(found.values())

    def _in_expressions(self) -> Iterator[tuple[Expression, tuple[Ref, ...], Entry]]:
        failures = self._context.failures[self._failures_read :]
        self._failures_read += len(failures)
        for test, refs, row, failure in failures:
            yield test, refs, (TRUE, *row, failure)

    def _in_calls(self) -> Iterator[tuple[Expression, tuple[Ref, ...], Entry]]:
        for place in list(self._resolver.failures.places):
            calls = self._context.calls[self._calls_read.get(place, 0) :]
            self._calls_read[place] = len(self._context.calls)
            for emitter, refs, row in calls:
                yield from self._in_call(emitter, refs, row, place)

    def _in_call(
        self, emitter: Emitter, given: tuple[Ref, ...], row: Terms, place: str
    ) -> Iterator[tuple[Expression, tuple[Ref, ...], Entry]]:
        pattern, slots = call_of(Draft(self._context, (), (), ()), emitter, given, row)
        found = failures_of_call(self._resolver, emitter.target, pattern, len(slots), place)
        for answer, literal in list(found.items()):
            *values, failure = answer.values if isinstance(answer, Residual) else answer
            known = {REFS[slot]: x for slot, x in zip(slots, values) if is_ground([x])}
            if isinstance(failure, Failure) and not is_undecided(answer):
                yield emitter, (*given, *known), (literal, *row, *known.values(), failure)


def drafts_for(suspect: Suspect) -> Iterator[Draft]:
    """Constraints whose instances get as far as the suspect. Their spare slot is its failure."""
    constraint = suspect.context.constraint
    source = Source(None, (*suspect.refs, constraint.spare), Listing(suspect.entries))
    for guards in _ways_to(suspect.goal, suspect.refs, constraint):
        emitters = tuple([goal for goal in constraint.emitters if _is_among(goal, guards)])
        tests = tuple([goal for goal in guards if not _is_among(goal, emitters)])
        yield Draft(suspect.context, (source,), tests, emitters)


def instances_of(handler: Handler) -> Callable[[], list[tuple[Failure, Terms]]]:
    """For a handler of such a draft, a function that gives each failure with its literals.

    The failure must have been on these very values, and not on twins of them, such as 1.0 for 1.
    So its source goes last, where it gives no variable a value.
    """
    own, *others = handler.sources
    join = Handler(handler.context, [*others, own], handler.tests).join(outputs=own.refs)
    failed = {exact(entry[1:]) for entry in own.listing.rows}
    start = -len(own.refs)
    return lambda: [(row[-1], row[:start]) for row in join.run() if exact(row[start:]) in failed]


def unguarded(draft: Draft) -> Draft:
    return replace(draft, tests=(), pending=())


def _ways_to(goal: Expression, known: Sequence[Ref], constraint: Constraint) -> Iterator[list[Any]]:
    """Sets of goals. Where all of one set hold, the constraint gets as far as `goal`."""
    order = constraint.order
    position = next((n for n, each in enumerate(order) if each is goal), len(order))
    outputs = set(refs_of(goal)) - set(known) - _given_by(order[:position], constraint)
    guards = [each for each in order[:position] if outputs.isdisjoint(refs_of(each))]
    later = [each for each in order[position + 1 :] if outputs.isdisjoint(refs_of(each))]
    guards += _binders(later, known, guards, constraint)
    # An emitter with an expression in it guards the verifiers, while they guard that expression.
    # So a verifier is reached where such emitters hold, and also where their expressions raise.
    computed = [each for each in constraint.computed if not _is_among(each, guards)]
    if not all(_is_among(each, later) for each in computed):
        computed = []
    yield [*guards, *computed]
    for each in computed:
        if not isinstance(each, Emitter):
            yield [*guards, _raises(each.operands[1])]


def _binders(
    later: list[Any], known: Sequence[Ref], guards: list[Any], constraint: Constraint
) -> list[Any]:
    """Those of the later goals that the guards, or the `known` variables, had to wait for."""
    found: list[Any] = []
    rest = [
        goal
        for goal in later
        if (goal.positive if isinstance(goal, Emitter) else is_operation(goal, "=="))
    ]
    while True:
        goals = [*guards, *found]
        missing = set(known).union(*map(refs_of, goals)) - _given_by(goals, constraint)
        position = next((n for n, x in enumerate(rest) if not missing.isdisjoint(refs_of(x))), None)
        if position is None:
            return found
        found.append(rest.pop(position))


def _given_by(goals: Sequence[Any], constraint: Constraint) -> set[Ref]:
    """The variables that these goals bind. The slot of an expression needs its own equation."""
    tests = [goal for goal in goals if not isinstance(goal, Emitter)]
    slots = {each.operands[0] for each in constraint.computed if not isinstance(each, Emitter)}
    givers = [goal for goal in constraint.emitters if goal.positive and _is_among(goal, goals)]
    given = set[Ref]().union(*map(refs_of, givers)) - slots
    return given | set(derivable(tests, given))


def _raises(expression: Expression) -> Apply:
    refs = variables_of(expression)
    function = evaluator(expression, refs)

    def raises(*terms: Any) -> bool:
        with Attempt() as attempt:
            function(*terms)
        return attempt.error is not None

    return Apply(raises, tuple(refs), on_terms=True)


def _is_among(goal: Any, goals: Sequence[Any]) -> bool:
    return any(goal is each for each in goals)
