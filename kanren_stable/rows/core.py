"""Tuples of terms, indexed on demand for whichever positions a look-up knows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, TypeAlias

from ..host.locks import cached_property
from ..terms.core import UNGROUND, Term, Terms, blank, to_pattern, variables
from ..terms.equals import can_be_indexed, kinds_of
from ..terms.likeness import PLAIN, twin_types_of
from ..terms.wrapped import WRAPPED
from .answers import Answer, is_flat, match
from .pickers import picker

#: How many rows are looked at to estimate how many values a column has.
SAMPLE = 400

#: Rows by the value of one column, or the tuple of several. It needs only `get`.
Index: TypeAlias = Any


class Rows:
    """Distinct ground rows of one length, and `general` ones, which have variables, as patterns.

    Rows are added only through `extend`, which keeps every index up to date. That may happen while
    they are in use only if they are `growing`. Nothing about their number or their types can then
    be concluded from the rows so far.

    A caller that has the rows' `kinds` or `members` at hand may pass them, to save work.
    """

    #: Whether `rows` is a list that is only ever appended to, as `Keyed` requires.
    only_grows = True

    def __init__(
        self,
        rows: Iterable[Terms],
        general: Iterable[Terms] = (),
        *,
        growing: bool = False,
        kinds: set[type] | None = None,
        members: Any = None,
    ) -> None:
        self.rows: Any = rows if type(rows) is list else list(rows)
        self.general = list(general)
        self.growing = growing
        if kinds is not None:
            self.kinds = kinds
        if members is not None:
            self.members = members
        self._indexes: dict[tuple[int, ...], Index] = {}
        #: The results of `matching`, by pattern.
        self._matching: dict[Terms, Rows] = {}
        self._distinct: dict[int, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self.rows, self.general)

    def estimate(self) -> float:
        """About how many rows there are, for the planner."""
        return max(1000, len(self.rows)) if self.growing else len(self.rows)

    def pin(self) -> None:
        """Notes that compiled code keeps something which it worked out from the present rows."""

    def is_filled(self) -> bool:
        """Whether compiled code may count on there being at least one row."""
        return not self.growing and bool(self.rows)

    def distinct(self, column: int) -> float:
        """About how many values the column has."""
        if self.growing:
            return 10
        if column not in self._distinct:
            step = len(self.rows) // SAMPLE | 1  # An odd step sees both of two alternating values.
            sample = list(map(itemgetter(column), self.rows[::step]))
            count = len(set(sample))
            # If the sample has no repeats, the count is scaled up in full. If it has many, it has
            # probably met every value, and the count is hardly scaled at all.
            novelty = count / (len(sample) or 1)
            self._distinct[column] = max(1, count * step ** (novelty**4))
        return self._distinct[column]

    @cached_property
    def kinds(self) -> set[type]:
        """The types of the terms in the ground rows."""
        return kinds_of(list(chain.from_iterable(self.rows)))

    @property
    def native(self) -> bool:
        """Whether every value is its own Python value."""
        return not self.growing and WRAPPED.isdisjoint(self.kinds)

    def may_look_up(self, column: int, key: Term) -> bool:
        """Whether an index on the column finds just the rows that Python's `==` would."""
        if self.growing:
            return type(key) in PLAIN
        kinds = kinds_of([key])
        if can_be_indexed(self.kinds | kinds):
            return True
        if column not in self._column_kinds:  # The awkward types may all be in other columns.
            self.pin()
            self._column_kinds[column] = kinds_of([row[column] for row in self.rows])
        return can_be_indexed(self._column_kinds[column] | kinds)

    @cached_property
    def _column_kinds(self) -> dict[int, set[type]]:
        return {}

    @cached_property
    def twin_types(self) -> set[type]:
        """The types of the plain values that may have a twin here."""
        return set() if self.kinds <= PLAIN else twin_types_of(chain.from_iterable(self.rows))

    @cached_property
    def members(self) -> Any:
        """The rows, in a container with a fast `in`.

        Rows that start with a literal need to be given theirs: a dict from the rest of each row to
        its literal.
        """
        return set(self.rows)

    def has_members(self, start: int) -> bool:
        """Whether `members` can say if a row is there, given its columns from `start` on."""
        return not self.growing and (not start or "members" in vars(self))

    def index(self, *columns: int) -> Index:
        """The ground rows by their values in these columns."""
        if columns not in self._indexes:
            self._indexes[columns] = new_index(columns, self.rows)
        return self._indexes[columns]

    def matching(self, args: Terms, start: int) -> Rows:
        """The rows whose columns from `start` on match `args`, cut down to the variables' values.

        The first `start` columns are kept. With `start` 0, `((x, 1), x)` turns `((5, 1), 5)` into
        `(5,)`.
        """
        pattern, slots = to_pattern(args, blank(1 + max(ref.slot for ref in variables(args))))
        if pattern not in self._matching:
            matches = (
                (row, match(pattern, len(slots), row[start:]))
                for row in self._candidates(pattern, start)
            )
            self._matching[pattern] = Rows([row[:start] + found for row, found in matches if found])
        return self._matching[pattern]

    def _candidates(self, pattern: Terms, start: int = 0) -> Iterable[Terms]:
        """The rows that agree with the ground arguments of `pattern`."""
        known = [n for n, term in enumerate(pattern) if type(term) not in UNGROUND]
        if not known:
            return self.rows  # type: ignore[no-any-return]
        return self.index(*(start + n for n in known)).get(itemgetter(*known)(pattern), ())  # type: ignore[no-any-return]

    def extend(self, rows: list[Terms]) -> None:
        self.rows += rows
        for columns, index in self._indexes.items():
            file_rows(index, itemgetter(*columns), rows)

    def answers(self, pattern: Terms, size: int, *, general: bool = True) -> Iterable[Answer]:
        """The distinct answers to a pattern that has `size` variables."""
        # This runs for each call of a relation, so its cases are not functions of their own.
        known = [n for n, term in enumerate(pattern) if type(term) not in UNGROUND]
        found: Iterable[Any]
        if not size:
            found = [()] if pattern in self.members else []
        else:
            rows = self._candidates(pattern)
            if not is_flat(pattern, size):  # A compound or a repeated variable needs unification.
                found = filter(None, (match(pattern, size, row) for row in rows))
            elif known:
                found = map(picker([n for n in range(len(pattern)) if n not in known]), rows)
            else:
                found = rows
        if not (general and self.general):
            return found
        # A row with variables may repeat the answer of another row.
        found = [*found, *(match(pattern, size, row) for row in self.general)]
        return [answer for answer in dict.fromkeys(found) if answer is not None]


def new_index(columns: tuple[int, ...], rows: Sequence[Terms]) -> Index:
    return file_rows(defaultdict(list), itemgetter(*columns), rows)


def file_rows(index: Index, key: Callable[[Terms], Any], rows: Sequence[Terms]) -> Index:
    """Adds each row to `index`, which is a `defaultdict(list)`, under its key."""
    for value, row in zip(map(key, rows), rows):
        index[value].append(row)
    return index
