"""Finds the values that a draft's sources give to some variables, for calls on those values.

For `p(x), noto(q(x))`, the emitter `q` is called on each `x` in the listing of `p`. A value too
many costs only a call, so a few of the sources are joined, and their literals are ignored.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from ...language.expressions import Apply, Expression, derivable, parts, variables_of
from ...terms.core import Ref, Term, Terms
from ...terms.likeness import exact
from ..joins import Join
from ..listing import Source
from .draft import HandlerDraft


def bindings_for(draft: HandlerDraft, refs: Sequence[Ref]) -> list[Terms]:
    """Distinct rows of values for `refs`, among which are all that the sources can give them."""
    sources = [
        source._replace(listing=source.listing.unconditional())
        for source in _sources_giving(draft, refs)
    ]
    rows = Join(draft.record, sources, _tests_on(draft, sources, refs), outputs=refs).run()
    if draft.has_twins(refs):
        # The handler's own join may take a variable from any source, and so get any of its twins.
        twins = [_twins_of(draft, ref) for ref in refs]
        options = ([[x, *own.get(x, {}).values()] for x, own in zip(row, twins)] for row in rows)
        return list({exact(row): row for each in options for row in product(*each)}.values())
    return list(dict.fromkeys(rows))


def _twins_of(draft: HandlerDraft, ref: Ref) -> dict[Term, dict[Terms, Term]]:
    """For each value that some source gives the variable, all such values that equal it."""
    found: dict[Term, dict[Terms, Term]] = {}
    for source in draft.sources:
        for column in [n for n, each in enumerate(source.refs, 1) if each is ref]:
            for row in source.listing.rows:
                found.setdefault(row[column], {})[exact((row[column],))] = row[column]
    return found


def _sources_giving(draft: HandlerDraft, refs: Sequence[Ref]) -> list[Source]:
    """A few sources that give `refs`, or the variables from which those are computed."""
    needed = set(refs)
    for ref, expression in reversed(derivable(draft.expressions(), draft.given()).items()):
        if ref in needed:
            needed.remove(ref)
            needed.update(variables_of(expression))
    chosen = []
    while needed:  # Take the source that gives the most of them, and of two the shorter.
        best = max(
            draft.sources, key=lambda s: (len(needed.intersection(s.refs)), -len(s.listing.rows))
        )
        needed.difference_update(best.refs)
        chosen.append(best)
    return chosen


def _tests_on(draft: HandlerDraft, sources: list[Source], refs: Sequence[Ref]) -> list[Expression]:
    """The verifiers that narrow the join of `sources`.

    A user's function is not run on the product of several sources, unless one of `refs` has to be
    computed, which may take that function.
    """
    given = {ref for source in sources for ref in source.refs}
    if len(sources) <= 1 or not given.issuperset(refs):
        return draft.expressions()
    return [test for test in draft.expressions() if not _has_function(test)]


def _has_function(test: Expression) -> bool:
    return any(isinstance(part, Apply) for part in parts(test))
