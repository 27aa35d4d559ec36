"""Makes a constraint's handlers, by resolving what each of its emitters can emit.

A positive emitter is listed by one call. One that cannot be, and every negative emitter, is called
for each binding that the others give it. If such a call has the same outcome in every model, it is
not listed at all, but becomes a verifier.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

from ..common.limits import watched
from ..common.literals import FALSE, TRUE, Literal
from ..common.notes import add_context
from ..errors import LimitError, TimeLimitError, UnlistableError
from ..host.locks import cached_property
from ..language.constraints import Constraint, Emitter
from ..language.describe import describe_call
from ..language.expressions import Apply, Expression, Operation, derivable, parts, variables_of
from ..language.sharing import equals_itself
from ..language.tree import Target
from ..program.procedures import Component
from ..resolve.resolver import Resolver
from ..resolve.tables import Table
from ..rows.indexed import Answer, Residual
from ..terms.core import Ref, Term, Terms, blank, to_pattern, variables
from ..terms.likeness import exact, likeness
from ..terms.values import Missing
from .equations import equation_in
from .handler import Handler
from .joins import Join
from .listing import Entry, Listing, Source
from .records import ConstraintRecord

SHOW_ADVICE = "Name only relations with finitely many instances in show=[...]."


@dataclass(frozen=True)
class Draft:
    """A handler in the making. `tests` may still hold emitters that were written as verifiers."""

    context: ConstraintRecord
    sources: tuple[Source, ...]
    tests: tuple[Expression, ...]
    pending: tuple[Emitter, ...]

    @property
    def constraint(self) -> Constraint:
        return self.context.constraint

    def expressions(self) -> list[Expression]:
        return [test for test in self.tests if not isinstance(test, Emitter)]

    def known(self) -> set[Ref]:
        given = {ref for source in self.sources for ref in source.refs}
        return given | set(derivable(self.expressions(), given))

    def adding(self, source: Source, done: Emitter | None) -> Draft:
        pending = tuple(emitter for emitter in self.pending if emitter is not done)
        return replace(self, sources=(*self.sources, source), pending=pending)

    def adding_calls(self, source: Source, given: int) -> Draft:
        """For an emitter that was called on the values of its first `given` variables.

        A call on 1 may have another outcome than one on 1.0, and a join would take one for the
        other. So if there were both, each row gets a further column that tells them apart.
        """
        emitter, refs, rows = source.emitter, source.refs[:given], source.listing.rows
        if emitter is None or not self.has_twins(refs):
            return self.adding(source, emitter)
        mark = self.constraint.spare_for(emitter)
        marked = Listing([(*row, _marks(*row[1 : 1 + given])) for row in rows])
        test = Operation("==", (mark, Apply(_marks, refs, on_terms=True)))
        draft = self.adding(Source(emitter, (*source.refs, mark), marked), emitter)
        return replace(draft, tests=(*draft.tests, test))

    def has_twins(self, refs: Sequence[Ref]) -> bool:
        """Whether one of these variables may have two values that are equal and not alike."""
        for source in self.sources:
            columns = [n for n, ref in enumerate(source.refs, 1) if ref in refs]
            if source.listing.twin_types and any(_holds_twins(source.listing, n) for n in columns):
                return True
        return False


def _holds_twins(listing: Listing, column: int) -> bool:
    values = [row[column] for row in listing.rows]
    return len(set(values)) < len({exact((value,)) for value in values})


def _marks(*terms: Term) -> int:
    return hash(tuple(map(likeness, terms)))


class Lister:
    """Constraints with the same emitter share its listing."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._listings: dict[Table, Listing] = {}
        self.contexts: dict[Constraint, ConstraintRecord] = {}

    def draft(self, constraint: Constraint) -> Draft:
        """The whole constraint, with nothing listed yet."""
        if constraint not in self.contexts:
            self.contexts[constraint] = ConstraintRecord(constraint, self._resolver.budget)
        return Draft(self.contexts[constraint], (), constraint.verifiers, constraint.emitters)

    @cached_property
    def _relaxed(self) -> Resolver:
        return self._resolver.relaxation()

    def prepare(self, constraints: Sequence[Constraint], shown: Iterable[Target] = ()) -> None:
        """List what will be listed in any case, bottom up, so that calls can look it up."""
        emitters = {
            emitter.target: (constraint, emitter)
            for constraint in constraints
            for emitter in constraint.emitters
            if emitter.positive
            and self._is_plain(emitter)
            and len(emitter.args) == len({arg for arg in emitter.args if type(arg) is Ref})
        }
        resolver, shown = self._resolver, dict.fromkeys(shown)
        for target in resolver.want([*emitters, *shown]):
            if target in emitters:
                constraint, emitter = emitters[target]
                context = _resolving(self.draft(constraint), emitter)
            else:
                context = _showing(target)
            with context:
                resolver.complete(resolver.whole(target))

    def handlers(self, draft: Draft) -> list[Handler]:
        """One handler; or one for each negative emitter that could give an unbound variable."""
        return list(self._complete(draft))

    def partial_handlers(self, draft: Draft, emitted: list[Source]) -> list[Handler]:
        """Handlers whose `emitted` sources are filled by a proof.

        Every other emitter counts only where it holds in every model.
        """
        filled = [source.emitter for source in emitted if source.emitter]
        others = tuple(emitter for emitter in draft.pending if emitter not in filled)
        draft = replace(draft, pending=others)
        for emitter in others:
            if emitter.positive and (source := self._list_plainly(draft, emitter)):
                entries = (entry for entry in source.listing.rows if not entry[0])
                draft = draft.adding(source._replace(listing=Listing(entries)), emitter)
        positive = [source for source in emitted if source.emitter and source.emitter.positive]
        known = replace(draft, sources=(*draft.sources, *positive)).known()
        known |= {each.unknown for t in draft.expressions() if (each := equation_in(t, known))}
        draft = replace(draft, sources=(*draft.sources, *emitted))
        if self._unbound(draft):
            return []  # Only the whole-program check can list what such an emitter needs.
        tests = [
            self._verifier(self._resolver, draft, part) if isinstance(part, Emitter) else part
            for part in (*draft.tests, *draft.pending)
        ]
        # `run` lets an unbound variable of a negative emitter range over its relation's instances.
        for emitter in filled:
            if not known.issuperset(variables(emitter.args)):
                tests.append(self._verifier(self._relaxed, draft, replace(emitter, positive=True)))
        return [Handler(draft.context, draft.sources, tests)]

    def _component(self, emitter: Emitter) -> Component:
        return self._resolver.dependencies.procedure(emitter.target).component

    def _complete(self, draft: Draft) -> Iterator[Handler]:
        for emitter in draft.pending:
            if emitter.positive and (source := self._list_plainly(draft, emitter)):
                draft = draft.adding(source, emitter)
        while unbound := self._unbound(draft):
            progress = self._solve(draft, unbound) or self._list_positive(draft, unbound)
            if progress is None:
                yield from self._range_over_negatives(draft, unbound)
                return
            draft = progress
        yield self._finish(draft)

    def _is_plain(self, emitter: Emitter) -> bool:
        component = self._component(emitter)
        return not (component.mode_sensitive or component.endless or component.lists_values)

    def _list_plainly(self, draft: Draft, emitter: Emitter) -> Source | None:
        listed = self._resolver.is_listed(emitter.target)
        return (
            self._list(self._resolver, draft, emitter, ())
            if listed or self._is_plain(emitter)
            else None
        )

    def _unbound(self, draft: Draft) -> list[Emitter]:
        known = draft.known()
        return [each for each in draft.pending if not known.issuperset(variables(each.args))]

    def _solve(self, draft: Draft, emitters: list[Emitter]) -> Draft | None:
        """Give an emitter one more variable, from an equality."""
        known = draft.known()
        equations = (equation_in(test, known) for test in draft.expressions())
        equation = next(filter(None, equations), None)
        if equation is None:
            return None

        @cache
        def instances() -> list[Term]:
            found: dict[Term, None] = {}
            for emitter in emitters:
                holds_it = equation.unknown in variables(emitter.args)
                source = (
                    self._range_of(draft, emitter)
                    if holds_it and not self._component(emitter).endless
                    else None
                )
                if source and source.refs:
                    column = 1 + source.refs.index(equation.unknown)
                    found.update(dict.fromkeys(entry[column] for entry in source.listing.rows))
            return list(found)

        entries = [
            (TRUE, *row, value)
            for row in self._bindings(draft, equation.inputs)
            for value in equation.solutions(row, instances, draft.context)
        ]
        refs = (*equation.inputs, equation.unknown)
        return draft.adding(Source(None, refs, Listing(entries)), None)

    def _list_positive(self, draft: Draft, emitters: list[Emitter]) -> Draft | None:
        known = draft.known()
        # A user's goal may find nothing for an unbound argument, so it goes as late as it can.
        for emitter in sorted(
            emitters,
            key=lambda each: (
                self._component(each).mode_sensitive,
                self._component(each).lists_values,
            ),
        ):
            if emitter.positive:
                bound = [ref for ref in variables(emitter.args) if ref in known]
                if source := self._list(self._resolver, draft, emitter, bound):
                    return draft.adding_calls(source, len(bound))
        return None

    def _range_over_negatives(self, draft: Draft, emitters: list[Emitter]) -> Iterator[Handler]:
        ranges = list(filter(None, (self._range_of(draft, e) for e in emitters if not e.positive)))
        if not ranges:
            raise UnlistableError(
                f"The emitter {_describe(draft, emitters[0])} of the {draft.constraint} cannot be "
                "listed, because it leaves a variable unbound. Bind its variables in its body, "
                "or give them by another emitter, such as domaino."
            )
        for source in ranges:
            yield from self._complete(draft.adding(source, None))

    def _range_of(self, draft: Draft, emitter: Emitter) -> Source | None:
        """The instances that the emitter's relation could derive if negations were ignored."""
        known = draft.known()
        bound = [ref for ref in variables(emitter.args) if ref in known]
        source = self._list(self._relaxed, draft, emitter, bound)
        if source is None:
            return None
        return Source(None, source.refs, Listing((TRUE, *row) for _, *row in source.listing.rows))

    def _finish(self, draft: Draft) -> Handler:
        """Deal with the calls whose variables are all known."""
        done = draft
        for part in (*draft.tests, *draft.pending):
            if isinstance(part, Emitter) and self._component(part).model_dependent:
                refs = tuple(variables(part.args))
                rows = self._bindings(draft, refs)
                entries = ((_literal(self._resolver, draft, part, refs, row), *row) for row in rows)
                source = Source(part, refs, Listing(e for e in entries if e[0] != FALSE))
                done = done.adding_calls(source, len(refs))
        tests = []
        for part in (*done.tests, *done.pending):
            if not isinstance(part, Emitter):
                tests += [] if _cannot_fail(part, draft.sources) else [part]
            elif not self._component(part).model_dependent:
                tests.append(self._verifier(self._resolver, draft, part))
        return Handler(draft.context, done.sources, tests)

    def _verifier(self, resolver: Resolver, draft: Draft, emitter: Emitter) -> Apply:
        """A test that a call holds in every model."""
        refs = tuple(variables(emitter.args))
        outcomes: dict[Terms, bool] = {}

        def holds(*row: Terms) -> bool:
            key = exact(row)
            if key not in outcomes:
                literal = _literal(resolver, draft, emitter, refs, row)
                outcomes[key] = literal == TRUE or (resolver.relaxed and literal != FALSE)
            return outcomes[key]

        return Apply(holds, refs, on_terms=True)

    def _list(
        self, resolver: Resolver, draft: Draft, emitter: Emitter, bound: Sequence[Ref]
    ) -> Source | None:
        """List an emitter for each binding of `bound`. None if it leaves a variable unbound."""
        refs = (*bound, *(ref for ref in variables(emitter.args) if ref not in bound))
        entries: list[Entry] = []
        for row in self._bindings(draft, bound) if bound else [()]:
            resolver.budget.tick()
            pattern, slots = call_of(draft, emitter, bound, row)
            draft.context.note_call(emitter, tuple(bound), row)
            with _resolving(draft, emitter):
                table = resolver.ask(emitter.target, pattern, len(slots))
                resolver.complete(table)
            if (
                slots
                and not resolver.relaxed
                and any(map(is_undecided, _failures(resolver, table)))
            ):
                return None  # It lacks answers that would have waited for the other emitters.
            if table.unbound:
                return _anonymous(resolver, draft, emitter, table) if not bound else None
            if not bound and table in self._listings:
                return Source(emitter, refs, self._listings[table])
            for answer, literal in watched(table.found.items()):
                entries.append(
                    (TRUE if resolver.ground.is_certain(literal) else literal, *row, *answer)
                )
        listing = Listing(entries)
        if not bound:
            self._listings[table] = listing
        return Source(emitter, refs, listing)

    def _bindings(self, draft: Draft, refs: Sequence[Ref]) -> list[Terms]:
        """At least the values that the listed sources can give to `refs` together."""
        tests = draft.expressions()
        sources = _cover(draft, refs)
        certain = [
            s._replace(listing=Listing((TRUE, *e[1:]) for e in s.listing.rows)) for s in sources
        ]
        if len(sources) > 1:  # Users' functions are spared the product of several emitters.
            given = {ref for source in sources for ref in source.refs}
            needed = bool(set(refs) - given)
            tests = [t for t in tests if needed or not any(isinstance(p, Apply) for p in parts(t))]
        rows = Join(draft.context, certain, tests, outputs=refs).run()
        if draft.has_twins(refs):
            return list({exact(row): row for row in rows}.values())
        return list(dict.fromkeys(rows))


def _failures(resolver: Resolver, table: Table) -> Iterator[Answer]:
    for place in list(resolver.failures.places):
        target = table.memo.procedure.target
        yield from failures_of_call(resolver, target, table.pattern, table.size, place)


def failures_of_call(
    resolver: Resolver, target: Target, pattern: Terms, size: int, place: str
) -> dict[Answer, Literal]:
    """The answers to its `Failing` call, whose last value is the failure."""
    call = resolver.failing_call(target, pattern, size, place)
    if call is None:
        return {}
    table = resolver.table(*call)
    resolver.complete(table)
    return table.found


def is_undecided(failure: Answer) -> bool:
    """Whether such an answer still waits for a variable, in its expression or in a guard."""
    return isinstance(failure, Residual) and not all(test.optional for test, _ in failure.waits)


def _cannot_fail(test: Expression, sources: Sequence[Source]) -> bool:
    """Whether it only rules out NaN, for a variable that an emitter never gives one."""
    return equals_itself(test) and any(
        test.operands[0] in source.refs and Missing not in source.listing.kinds
        for source in sources
    )


def _literal(
    resolver: Resolver, draft: Draft, emitter: Emitter, refs: Sequence[Ref], row: Terms
) -> Literal:
    args = row if emitter.args == refs else call_of(draft, emitter, refs, row)[0]
    draft.context.note_call(emitter, tuple(refs), row)
    resolver.budget.tick()
    with _resolving(draft, emitter):
        table = resolver.ask(emitter.target, args, 0)
        resolver.decide(table)
    return (TRUE if table.proved else table.found.get((), FALSE)) ^ (not emitter.positive)


def _cover(draft: Draft, refs: Sequence[Ref]) -> list[Source]:
    """A few sources that give `refs`, or the variables from which those are computed."""
    given = {ref for source in draft.sources for ref in source.refs}
    needed = set(refs)
    for ref, expression in reversed(derivable(draft.expressions(), given).items()):
        if ref in needed:
            needed.remove(ref)
            needed.update(variables_of(expression))
    chosen = []
    while needed:
        best = max(
            draft.sources, key=lambda s: (len(needed.intersection(s.refs)), -len(s.listing.rows))
        )
        needed.difference_update(best.refs)
        chosen.append(best)
    return chosen


def _anonymous(resolver: Resolver, draft: Draft, emitter: Emitter, table: Table) -> Source | None:
    """An emitter whose variables nothing else uses needs only some instance to hold."""
    others = [each for each in draft.constraint.calls() if each is not emitter]
    used = {
        *variables(arg for each in others for arg in each.args),
        *variables_of(*draft.expressions()),
    }
    if (
        draft.constraint.weight is not None
        or not emitter.positive
        or used.intersection(variables(emitter.args))
        or any(getattr(answer, "waits", ()) for answer in table.answers)
    ):
        return None
    return Source(None, (), Listing(zip(dict.fromkeys(table.found.values()))))


def call_of(
    draft: Draft, emitter: Emitter, refs: Sequence[Ref], row: Terms
) -> tuple[Terms, list[int]]:
    env = blank(len(draft.constraint.names))
    for ref, value in zip(refs, row):
        env[ref.slot] = value
    return to_pattern(emitter.args, env)


def _describe(draft: Draft, emitter: Emitter) -> str:
    return describe_call(emitter.target, emitter.args, draft.constraint.names, emitter.positive)


@contextmanager
def _resolving(draft: Draft, emitter: Emitter) -> Iterator[None]:
    try:
        yield
    except TimeLimitError:
        raise
    except Exception as error:
        context = (
            f"While listing the emitter {_describe(draft, emitter)} of the {draft.constraint}."
        )
        if isinstance(error, LimitError):
            context += " An emitter must be finite, unless you ask with run_partial."
        add_context(error, context)
        raise


@contextmanager
def _showing(target: Target) -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        add_context(error, f"While listing the {target} for a model. {SHOW_ADVICE}")
        raise
