"""Turns a constraint into handlers, by choosing how each of its emitters is listed.

A positive emitter is listed by one call. One that cannot be, and every negative emitter, is called
for each binding that the others give it. If such a call has the same outcome in every model, it is
not listed at all, but becomes a verifier.

In `p(x), noto(q(x)), noto(r(x))`, let `q` be a choice and `r` follow from facts. Then `p` is listed
by the call `p(x)`, `q` is listed by a ground call for each `x` of `p`, and `r` becomes a verifier.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from ...common.literals import TRUE
from ...errors import UnlistableError
from ...host.locks import cached_property
from ...language.expressions import Expression
from ...language.rewriting.sharing import equals_itself
from ...language.trees.constraints import Constraint, Emitter
from ...language.trees.tree import Target
from ...program.procedures import Component
from ...resolve.resolver import Resolver
from ...terms.core import Ref, Term, variables
from ...terms.wrapped import Missing
from ..equations import equation_in
from ..handler import Handler
from ..listing import Listing, Source
from ..records import ConstraintRecord
from .bindings import bindings_for
from .draft import HandlerDraft
from .emitters import EmitterCalls
from .error_context import describe_emitter, while_listing, while_showing


class HandlerBuilder:
    """Makes the handlers of one query. All those of one constraint share its record."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._calls = EmitterCalls(resolver)
        self.records: dict[Constraint, ConstraintRecord] = {}

    @cached_property
    def _relaxed_calls(self) -> EmitterCalls:
        """Calls that take every negation to hold, and so find all that could be derived."""
        return EmitterCalls(self._resolver.relaxation())

    def draft(self, constraint: Constraint) -> HandlerDraft:
        """The whole constraint, with nothing listed yet."""
        record = self._record_of(constraint)
        return HandlerDraft(record, (), constraint.verifiers, constraint.emitters)

    def prepare(self, constraints: Sequence[Constraint], shown: Iterable[Target] = ()) -> None:
        """Resolve the relations that will be listed in any case, so that calls can look them up.

        Those are the most general emitters of `constraints`, and the relations `shown` in a model.
        """
        emitters = {
            emitter.target: (constraint, emitter)
            for constraint in constraints
            for emitter in constraint.emitters
            if emitter.positive and self._can_list_whole(emitter) and _is_most_general(emitter)
        }
        resolver = self._resolver
        for target in resolver.want([*emitters, *dict.fromkeys(shown)]):
            if target in emitters:
                constraint, emitter = emitters[target]
                self._record_of(constraint)  # Failures are looked into in the records' order.
                error_context = while_listing(constraint, emitter)
            else:
                error_context = while_showing(target)
            with error_context:
                resolver.complete(resolver.whole(target))

    def handlers(self, draft: HandlerDraft) -> list[Handler]:
        """One handler; or one for each negative emitter that could give an unbound variable."""
        return list(self._handlers(draft))

    def partial_handlers(self, draft: HandlerDraft, emitted: list[Source]) -> list[Handler]:
        """The handler, if there is one, for `run_partial`. A proof fills the `emitted` sources.

        Every other emitter counts only where it holds in every model.
        """
        filled = [source.emitter for source in emitted if source.emitter]
        others = tuple(emitter for emitter in draft.pending if emitter not in filled)
        draft = self._with_certain_instances(replace(draft, pending=others))
        known = _known_without_negatives(draft, emitted)
        draft = replace(draft, sources=(*draft.sources, *emitted))
        if draft.unbound_emitters():
            return []  # Only the whole-program check can list what such an emitter needs.
        tests = [
            self._calls.as_verifier(draft.record, goal) if isinstance(goal, Emitter) else goal
            for goal in (*draft.tests, *draft.pending)
        ]
        # `run` lets an unbound variable of a negative emitter range only over the instances that
        # its relation could derive. To agree, a proof's negative literal must be one of those.
        for emitter in filled:
            if not known.issuperset(variables(emitter.args)):
                positive = replace(emitter, positive=True)
                tests.append(self._relaxed_calls.as_verifier(draft.record, positive))
        return [Handler(draft.record, draft.sources, tests)]

    def _record_of(self, constraint: Constraint) -> ConstraintRecord:
        if constraint not in self.records:
            self.records[constraint] = ConstraintRecord(constraint, self._resolver.budget)
        return self.records[constraint]

    def _component(self, emitter: Emitter) -> Component:
        return self._resolver.dependencies.procedure(emitter.target).component

    def _handlers(self, draft: HandlerDraft) -> Iterator[Handler]:
        for emitter in draft.pending:
            if source := self._whole_source(draft, emitter):
                draft = draft.adding(source, done=emitter)
        while unbound := draft.unbound_emitters():
            further = self._solve_equation(draft, unbound) or self._list_positive(draft, unbound)
            if further is None:
                yield from self._range_over_negatives(draft, unbound)
                return
            draft = further
        yield self._finish(draft)

    # First, the positive emitters that one call can list.

    def _can_list_whole(self, emitter: Emitter) -> bool:
        """Whether one call with unbound arguments finds all its instances, and at a fair cost."""
        component = self._component(emitter)
        return not (component.mode_sensitive or component.endless or component.lists_values)

    def _whole_source(self, draft: HandlerDraft, emitter: Emitter) -> Source | None:
        """None for an emitter that needs values from the others."""
        if not emitter.positive:
            return None
        if self._resolver.is_listed(emitter.target) or self._can_list_whole(emitter):
            return self._calls.list_whole(draft, emitter)
        return None

    def _with_certain_instances(self, draft: HandlerDraft) -> HandlerDraft:
        """List those emitters with only their instances that hold in every model."""
        for emitter in draft.pending:
            if source := self._whole_source(draft, emitter):
                certain = Listing([entry for entry in source.listing.rows if entry[0] == TRUE])
                draft = draft.adding(source._replace(listing=certain), done=emitter)
        return draft

    # Next, three ways to give values to the variables of the `unbound` emitters.

    def _solve_equation(self, draft: HandlerDraft, unbound: list[Emitter]) -> HandlerDraft | None:
        """Add a source for one more variable, as `x == 2 * y` gives `y` once `x` is known."""
        known = draft.known()
        equations = (equation_in(test, known, draft.constraint) for test in draft.expressions())
        equation = next(filter(None, equations), None)
        if equation is None:
            return None
        candidates = cache(partial(self._possible_values, draft, unbound, equation.unknown))
        entries = [
            (TRUE, *row, value)
            for row in bindings_for(draft, equation.inputs)
            for value in equation.solutions(row, candidates, draft.record)
        ]
        return draft.adding(Source(None, (*equation.inputs, equation.unknown), Listing(entries)))

    def _possible_values(self, draft: HandlerDraft, unbound: list[Emitter], ref: Ref) -> list[Term]:
        """The values that a variable has in the ranges of the finite emitters that use it."""
        found: dict[Term, None] = {}
        for emitter in unbound:
            if ref not in variables(emitter.args) or self._component(emitter).endless:
                continue
            source = self._range_of(draft, emitter)
            if source and source.refs:
                column = 1 + source.refs.index(ref)
                found.update(dict.fromkeys(entry[column] for entry in source.listing.rows))
        return list(found)

    def _list_positive(self, draft: HandlerDraft, unbound: list[Emitter]) -> HandlerDraft | None:
        """List one positive emitter, by a call for each binding of its known variables."""

        def lateness(emitter: Emitter) -> tuple[bool, bool]:
            # A user's goal may find nothing for an unbound argument, so it goes as late as it can.
            component = self._component(emitter)
            return component.mode_sensitive, component.lists_values

        for emitter in sorted(unbound, key=lateness):
            if emitter.positive:
                bound = draft.known_in(emitter)
                if source := self._calls.list_given(draft, emitter, bound):
                    return draft.adding_calls(source, len(bound))
        return None

    def _range_over_negatives(
        self, draft: HandlerDraft, unbound: list[Emitter]
    ) -> Iterator[Handler]:
        """The handlers in which the range of one negative emitter gives its variables values."""
        negatives = [emitter for emitter in unbound if not emitter.positive]
        ranges = [source for each in negatives if (source := self._range_of(draft, each))]
        if not ranges:
            raise UnlistableError(
                f"The {describe_emitter(draft.constraint, unbound[0])} cannot be "
                "listed, because it leaves a variable unbound. Bind its variables in its body, "
                "or give them by another emitter, such as domaino."
            )
        for source in ranges:
            yield from self._handlers(draft.adding(source))

    def _range_of(self, draft: HandlerDraft, emitter: Emitter) -> Source | None:
        """The instances that the emitter's relation could derive if negations were ignored."""
        bound = draft.known_in(emitter)
        source = self._relaxed_calls.list_given(draft, emitter, bound)
        if source is None:
            return None
        return Source(None, source.refs, source.listing.unconditional())

    # Last, the calls whose variables are all known.

    def _finish(self, draft: HandlerDraft) -> Handler:
        """List the remaining calls that depend on the model, and make verifiers of the others."""
        listed, bindings = draft, cache(partial(bindings_for, draft))
        for goal in (*draft.tests, *draft.pending):
            if isinstance(goal, Emitter) and self._component(goal).model_dependent:
                rows = bindings(tuple(variables(goal.args)))
                source = self._calls.list_ground(draft.record, goal, rows)
                listed = listed.adding_calls(source, len(source.refs))
        tests = []
        for goal in (*listed.tests, *listed.pending):
            if isinstance(goal, Emitter):
                if not self._component(goal).model_dependent:
                    tests.append(self._calls.as_verifier(draft.record, goal))
            elif not _always_holds(goal, draft.sources):
                tests.append(goal)
        return Handler(draft.record, listed.sources, tests)


def _is_most_general(emitter: Emitter) -> bool:
    """Whether its arguments are distinct variables."""
    return len(emitter.args) == len({arg for arg in emitter.args if type(arg) is Ref})


def _known_without_negatives(draft: HandlerDraft, emitted: list[Source]) -> set[Ref]:
    """The variables that get values from the draft, the positive `emitted`, or an equation."""
    positive = [source for source in emitted if source.emitter and source.emitter.positive]
    known = replace(draft, sources=(*draft.sources, *positive)).known()
    equations = [equation_in(test, known) for test in draft.expressions()]
    return known | {equation.unknown for equation in equations if equation}


def _always_holds(test: Expression, sources: Sequence[Source]) -> bool:
    """Whether the test is `x == x`, which only rules out NaN, and a source of `x` has no NaN."""
    return equals_itself(test) and any(
        test.operands[0] in source.refs and Missing not in source.listing.kinds
        for source in sources
    )
