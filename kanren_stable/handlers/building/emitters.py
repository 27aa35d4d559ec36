"""Makes the calls of one emitter, and turns their answers into a source or a verifier."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...language.expressions import Apply, variables_of
from ...language.trees.constraints import Constraint, Emitter
from ...language.trees.tree import Target
from ...resolve.resolver import Resolver
from ...resolve.tables import Table
from ...rows.answers import Answer, Residual, is_undecided
from ...terms.core import Ref, Terms, blank, to_pattern, variables
from ...terms.likeness import exact
from ..listing import Entry, Listing, Source
from ..records import ConstraintRecord
from .bindings import bindings_for
from .draft import HandlerDraft
from .error_context import while_listing


class EmitterCalls:
    """Each call is noted in its constraint's record, so that its failures can be found later.

    Emitters that are listed by the same calls share one listing, and so its indexes.
    """

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._listings: dict[Hashable, Listing] = {}

    def list_whole(self, draft: HandlerDraft, emitter: Emitter) -> Source | None:
        """List an emitter's relation by one call. None if that leaves a variable unbound."""
        table = self._completed_call(draft.record, emitter, (), ())
        if table is None:
            return None
        if table.unbound:
            return _without_variables(draft, emitter, table)
        if table not in self._listings:
            self._listings[table] = Listing(self._entries(table, ()))
        return Source(emitter, tuple(variables(emitter.args)), self._listings[table])

    def list_given(
        self, draft: HandlerDraft, emitter: Emitter, bound: Sequence[Ref]
    ) -> Source | None:
        """As `list_whole`, by a call for each binding of `bound`. Those columns come first."""
        if not bound:
            return self.list_whole(draft, emitter)
        entries: list[Entry] = []
        for row in bindings_for(draft, bound):
            table = self._completed_call(draft.record, emitter, bound, row)
            if table is None or table.unbound:
                return None
            entries += self._entries(table, row)
        free = [ref for ref in variables(emitter.args) if ref not in bound]
        return Source(emitter, (*bound, *free), Listing(entries))

    def list_ground(self, record: ConstraintRecord, emitter: Emitter, rows: list[Terms]) -> Source:
        """List an emitter of either sign by a ground call for each row of its variables' values."""
        refs = tuple(variables(emitter.args))
        record.note_calls(emitter, refs, rows)
        pattern, _ = call_of(record.constraint, emitter, (), ())
        key = emitter.target, emitter.positive, exact(pattern), tuple(map(exact, rows))
        if key not in self._listings:
            entries = [(self._literal(record, emitter, refs, row), *row) for row in rows]
            self._listings[key] = Listing([entry for entry in entries if entry[0] != FALSE])
        return Source(emitter, refs, self._listings[key])

    def as_verifier(self, record: ConstraintRecord, emitter: Emitter) -> Apply:
        """A test that the emitter holds in every model; or, in a relaxation, that it may hold."""
        refs, is_relaxed = tuple(variables(emitter.args)), self._resolver.relaxed
        outcomes: dict[Terms, bool] = {}

        def holds(*row: Terms) -> bool:
            key = exact(row)
            if key not in outcomes:
                record.note_call(emitter, refs, row)
                literal = self._literal(record, emitter, refs, row)
                outcomes[key] = literal == TRUE or (is_relaxed and literal != FALSE)
            return outcomes[key]

        return Apply(holds, refs, on_terms=True)

    def _completed_call(
        self, record: ConstraintRecord, emitter: Emitter, bound: Sequence[Ref], row: Terms
    ) -> Table | None:
        """The table of the call where `bound` have the values in `row`, with all its answers.

        None if the table may lack answers: an expression in it has raised, while a guard of that
        waits for a variable that only another emitter can give.
        """
        resolver = self._resolver
        resolver.budget.tick()
        pattern, slots = call_of(record.constraint, emitter, bound, row)
        record.note_call(emitter, tuple(bound), row)
        with while_listing(record.constraint, emitter):
            table = resolver.ask(emitter.target, pattern, len(slots))
            resolver.complete(table)
        if slots and not resolver.relaxed and self._has_undecided_failure(table):
            return None
        return table

    def _has_undecided_failure(self, table: Table) -> bool:
        resolver, target = self._resolver, table.memo.procedure.target
        for place in list(resolver.failures.places):
            failures = failures_of_call(resolver, target, table.pattern, table.size, place)
            if any(map(is_undecided, failures)):
                return True
        return False

    def _entries(self, table: Table, row: Terms) -> list[Entry]:
        """An entry for each answer of a call that was made on the values in `row`."""
        is_certain = self._resolver.ground.is_certain
        return [
            (TRUE if is_certain(literal) else literal, *row, *answer)
            for answer, literal in watched(table.found.items())
        ]

    def _literal(
        self, record: ConstraintRecord, emitter: Emitter, refs: tuple[Ref, ...], row: Terms
    ) -> Literal:
        """The literal on which the emitter holds, where its variables have the values in `row`."""
        resolver = self._resolver
        args = row
        if emitter.args != refs:
            args, _ = call_of(record.constraint, emitter, refs, row)
        resolver.budget.tick()
        with while_listing(record.constraint, emitter):
            table = resolver.ask(emitter.target, args, 0)
            resolver.decide(table)
        literal = TRUE if table.proved else table.found.get((), FALSE)
        return literal if emitter.positive else literal ^ 1


def call_of(
    constraint: Constraint, emitter: Emitter, refs: Sequence[Ref], row: Terms
) -> tuple[Terms, list[int]]:
    """The emitter's pattern where `refs` have the values in `row`, and the slots left unbound."""
    env = blank(len(constraint.names))
    for ref, value in zip(refs, row):
        env[ref.slot] = value
    return to_pattern(emitter.args, env)


def failures_of_call(
    resolver: Resolver, target: Target, pattern: Terms, size: int, place: str
) -> dict[Answer, Literal]:
    """All the answers to a call's `Failing` call for `place`. Each ends with its failure."""
    call = resolver.failing_call(target, pattern, size, place)
    if call is None:
        return {}
    table = resolver.table(*call)
    resolver.complete(table)
    return table.found


def _without_variables(draft: HandlerDraft, emitter: Emitter, table: Table) -> Source | None:
    """A source of literals alone, for an emitter whose answers leave a variable unbound.

    If nothing else in a hard constraint uses the emitter's variables, it is enough that some
    answer holds. Otherwise the values are needed, and the result is None.
    """
    if draft.constraint.weight is not None or not emitter.positive:
        return None
    if _shares_variables(draft, emitter):
        return None
    if any(isinstance(answer, Residual) and answer.waits for answer in table.answers):
        return None
    entries = [(literal,) for literal in dict.fromkeys(table.found.values())]
    return Source(None, (), Listing(entries))


def _shares_variables(draft: HandlerDraft, emitter: Emitter) -> bool:
    """Whether another call or a verifier of the constraint uses one of the emitter's variables."""
    others = [each for each in draft.constraint.calls() if each is not emitter]
    used = {
        *variables(arg for each in others for arg in each.args),
        *variables_of(*draft.expressions()),
    }
    return not used.isdisjoint(variables(emitter.args))
