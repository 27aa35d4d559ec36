"""An index on the value of an expression, for a join such as `x + 1 == y`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ..common.abandon import Attempt
from ..common.limits import Budget
from ..terms.core import Terms
from ..terms.equals import can_be_indexed
from ..terms.likeness import PLAIN
from ..terms.loading import load
from ..terms.wrapped import SURE_SCALARS, has_own_equality, has_own_rule
from .core import Index


class Keyed:
    """Narrows rows to those on which a computed key may equal some values. The caller tests them.

    A row is filed under its key only where `==` is known to agree with an index. Any other row, and
    one whose key raises, is given for every look-up. Keys are worked out only for the lists that
    are searched.
    """

    def __init__(self, key: Callable[[Terms], Any], budget: Budget) -> None:
        self._key = key
        self._budget = budget
        #: By the `id` of each list of rows that has been searched.
        self._filed: dict[int, _Filing] = {}
        #: The types of the values in all the keys so far.
        self._kinds: set[type] = set()

    def get(self, rows: Any, wanted: tuple[Any, ...]) -> Any:
        """Those of `rows` whose key may equal `wanted`. `rows` may have grown since last time."""
        filing = self._filed.get(id(rows))
        if filing is None:
            filing = self._filed[id(rows)] = _Filing(rows)
        if filing.count < len(rows):
            self._file(filing)
        if not (PLAIN.issuperset(map(type, wanted)) and self._kinds <= PLAIN):
            if not can_be_indexed(self._kinds.union(map(type, wanted))):
                return rows
            wanted = _index_key(wanted)
            if not wanted:
                return rows
        found = filing.index.get(wanted, ())
        return [*found, *filing.others] if filing.others else found

    def _file(self, filing: _Filing) -> None:
        for row in filing.rows[filing.count :]:
            self._budget.tick()
            key = ()
            with Attempt():
                values = self._key(row)
                self._kinds.update(map(type, values))
                key = _index_key(values)
            if key:
                filing.index[key].append(row)
            else:
                filing.others.append(row)
            filing.count += 1


class _Filing:
    """Each of the first `count` of `rows` is in `index`, or in `others` if it has no key."""

    def __init__(self, rows: Any) -> None:
        self.rows = rows
        self.count = 0
        self.index: Index = defaultdict(list)
        self.others: list[Terms] = []


def _index_key(values: tuple[Any, ...]) -> Terms:
    """The terms of `values`; or `()`, if only `==` itself can say what one of them equals."""
    if SURE_SCALARS.issuperset(map(type, values)):
        return values
    with Attempt():
        terms = tuple(map(load, values))
        return () if any(map(has_own_rule, terms)) or any(map(has_own_equality, terms)) else terms
    return ()
