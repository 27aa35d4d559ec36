"""A handler in the making: the emitters that are listed so far, and those that are still to do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...language.expressions import Apply, Expression, Operation, derivable
from ...language.trees.constraints import Constraint, Emitter
from ...terms.core import Ref, Term, variables
from ...terms.likeness import exact, likeness
from ..listing import Listing, Source
from ..records import ConstraintRecord


@dataclass(frozen=True)
class HandlerDraft:
    """An emitter leaves `pending` when its listing joins `sources`. Each step makes a new draft."""

    record: ConstraintRecord
    sources: tuple[Source, ...]
    #: The verifiers: expressions, and calls that were written as verifiers, as `Emitter`s.
    tests: tuple[Expression, ...]
    pending: tuple[Emitter, ...]

    @property
    def constraint(self) -> Constraint:
        return self.record.constraint

    def expressions(self) -> list[Expression]:
        """The verifiers that are not calls."""
        return [test for test in self.tests if not isinstance(test, Emitter)]

    def given(self) -> set[Ref]:
        """The variables that some source has a column for."""
        return {ref for source in self.sources for ref in source.refs}

    def known(self) -> set[Ref]:
        """The given variables, and those that an equality computes from them."""
        given = self.given()
        return given | set(derivable(self.expressions(), given))

    def known_in(self, emitter: Emitter) -> list[Ref]:
        known = self.known()
        return [ref for ref in variables(emitter.args) if ref in known]

    def unbound_emitters(self) -> list[Emitter]:
        """The pending emitters that have a variable which is not known."""
        known = self.known()
        return [each for each in self.pending if not known.issuperset(variables(each.args))]

    def adding(self, source: Source, *, done: Emitter | None = None) -> HandlerDraft:
        """The draft with one more source. If that lists an emitter in full, it is `done`."""
        pending = tuple(emitter for emitter in self.pending if emitter is not done)
        return replace(self, sources=(*self.sources, source), pending=pending)

    def adding_calls(self, source: Source, bound: int) -> HandlerDraft:
        """As `adding`, for an emitter that was called on the values of its first `bound` variables.

        A call on 1 may have another outcome than one on 1.0, and a join would take one for the
        other. So if there were both, each row gets a further column that tells them apart.
        """
        emitter, refs = source.emitter, source.refs[:bound]
        if emitter is None or not self.has_twins(refs):
            return self.adding(source, done=emitter)
        column = self.constraint.spare_for(emitter)
        rows = [(*row, _fingerprint(*row[1 : 1 + bound])) for row in source.listing.rows]
        test = Operation("==", (column, Apply(_fingerprint, refs, on_terms=True)))
        draft = self.adding(Source(emitter, (*source.refs, column), Listing(rows)), done=emitter)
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


def _fingerprint(*terms: Term) -> int:
    """A number that differs between twins, such as 1 and 1.0."""
    return hash(tuple(map(likeness, terms)))
