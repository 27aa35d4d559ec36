"""Finds the calls that subsume another, and so have all its answers.

`path(1, y)` subsumes `path(1, 5)`, which can then be looked up and need not be resolved. That is
wrong if a twin could come between them: `f(x)` may have the answer 1, where `f(1.0)` would have
handed a user's function 1.0 and failed. See `terms/likeness.py`.
"""

from collections.abc import Iterator

from ..program.dependencies import Dependencies
from ..rows.answers import is_flat
from ..terms.core import REFS, Ref, Term, Terms
from ..terms.likeness import exact
from .tables import Memo, Table


class Subsumption:
    def __init__(self, dependencies: Dependencies) -> None:
        self._dependencies = dependencies

    def twin_types(self, memo: Memo) -> set[type]:
        """The types of the plain values that may have a twin in this relation or below it."""
        below = self._dependencies.twin_types(memo.procedure.component)
        own = memo.listed.rows()[0].twin_types if memo.listed else None
        return below | own if own else below

    def may_share(self, memo: Memo, pattern: Terms) -> bool:
        """Whether a call may take its answers from one that subsumes it."""
        if not memo.procedure.component.type_sensitive:
            return True
        types = self.twin_types(memo)
        is_plain = exact(pattern) is pattern
        return is_plain and (not types or types.isdisjoint(map(type, pattern)))

    def tables_above(self, memo: Memo, pattern: Terms, size: int) -> Iterator[tuple[Table, Terms]]:
        """The tables that subsume a call, each with what its variables are in `pattern`."""
        if (size and not is_flat(pattern, size)) or not self.may_share(memo, pattern):
            return
        if memo.listed is not None:
            yield memo.listed, pattern
        for unknown in memo.subsuming_modes:
            if generalised := _generalised(pattern, unknown):
                general, values = generalised
                table = memo.tables.get(exact(general))
                if table is not None and table.size > size and not table.unbound:
                    yield table, values


def _generalised(pattern: Terms, unknown: tuple[bool, ...]) -> tuple[Terms, Terms] | None:
    """The pattern with a variable for each `unknown` argument, and what those stand for.

    None if the pattern has a variable in any other place.
    """
    general: list[Term] = []
    values: list[Term] = []
    for is_unknown, term in zip(unknown, pattern):
        if is_unknown:
            general.append(REFS[len(values)])
            values.append(term)
        elif type(term) is Ref:
            return None
        else:
            general.append(term)
    return tuple(general), tuple(values)
