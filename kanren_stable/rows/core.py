"""Tuples of terms, indexed on demand for whichever positions a look-up knows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..common.abandon import Attempt
from ..common.limits import Budget, tick
from ..host.locks import cached_property
from ..terms.bridge import Bridge
from ..terms.core import (
    UNGROUND,
    Env,
    Open,
    Ref,
    Term,
    Terms,
    blank,
    fill,
    is_ground,
    to_pattern,
    unify_all,
    variables,
)
from ..terms.equals import can_be_indexed, kinds_of
from ..terms.likeness import PLAIN, twin_types_of
from ..terms.values import (
    ATOMS,
    SURE_ATOMS,
    WRAPPED,
    are_atoms,
    has_own_equality,
    has_own_rule,
    load,
)

#: How many rows are looked at to estimate how many values a column has.
SAMPLE = 400


class Residual(NamedTuple):
    """An answer that leaves `size` variables unbound, and maybe goals waiting for them."""

    values: Terms
    size: int
    waits: tuple[tuple[Any, Terms], ...] = ()

    @classmethod
    def of(cls, values: Terms, waits: Sequence[tuple[Any, Terms]], env: Env) -> Residual:
        """Some terms of `env` and the goals that wait for them, as one pattern."""
        terms, slots = to_pattern([*values, *(arg for _, args in waits for arg in args)], env)
        rest = iter(terms[len(values) :])
        renamed = tuple([(test, tuple(islice(rest, len(args)))) for test, args in waits])
        return cls(terms[: len(values)], len(slots), renamed)

    def terms(self) -> Terms:
        return (*self.values, *(arg for _, args in self.waits for arg in args))


#: The values of a pattern's variables: a plain tuple when all are ground and nothing waits.
Answer: TypeAlias = Terms | Residual
Picker: TypeAlias = Callable[[Sequence[Any]], Terms]
#: Rows by the value of one column, or the tuple of several. It needs only `get`.
Index: TypeAlias = Any


def picker(positions: Sequence[int]) -> Picker:
    """A function that takes these positions from a sequence, always as a tuple."""
    if len(positions) > 1:
        return itemgetter(*positions)
    if positions:
        (only,) = positions
        return lambda row: (row[only],)
    return lambda row: ()


def split_pickers(unknown: Sequence[bool]) -> tuple[Picker, Picker]:
    """Pickers for the positions that are known, and for the others."""
    known = [position for position, flag in enumerate(unknown) if not flag]
    return picker(known), picker([position for position, flag in enumerate(unknown) if flag])


def is_flat(pattern: Terms, size: int) -> bool:
    """Whether each argument of a pattern with `size` variables is ground or a variable alone."""
    kinds = list(map(type, pattern))
    return kinds.count(Ref) == size and Open not in kinds


def match(pattern: Terms, size: int, row: Terms) -> Answer | None:
    """Unify a pattern with a row, whose own variables are also numbered from 0."""
    env: Env = blank(size)
    if not is_ground(row):
        own = blank(len(variables(row)), size)
        row = fill(row, own)
        env += own
    if not unify_all(pattern, row, env):
        return None
    values, unbound = to_pattern(blank(size), env)
    return Residual(values, len(unbound)) if unbound else values


class Rows:
    """Distinct ground rows of one length. `general` are further ones with variables, as patterns.

    `growing` ones are added to while they are in use, so nothing can be told from them now.
    """

    only_grows = True

    def __init__(
        self, rows: Iterable[Terms], general: Iterable[Terms] = (), *, growing: bool = False
    ) -> None:
        self.rows: Any = rows if type(rows) is list else list(rows)
        self.general = list(general)
        self.growing = growing
        self._indexes: dict[tuple[int, ...], Index] = {}
        self._views: dict[Terms, Rows] = {}
        self._distinct: dict[int, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Rows, (self.rows, self.general)

    def estimate(self) -> float:
        return max(1000, len(self.rows)) if self.growing else len(self.rows)

    def pin(self) -> None:
        """Hear that compiled code has kept something which it worked out from these rows."""

    def is_filled(self) -> bool:
        return not self.growing and bool(self.rows)

    def distinct(self, column: int) -> float:
        """About how many values the column has."""
        if self.growing:
            return 10
        if column not in self._distinct:
            step = len(self.rows) // SAMPLE | 1
            sample = list(map(itemgetter(column), self.rows[::step]))
            count = len(set(sample))
            self._distinct[column] = max(1, count * step ** (count / (len(sample) or 1)) ** 4)
        return self._distinct[column]

    @cached_property
    def kinds(self) -> set[type]:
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
        if column not in self._column_kinds:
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
        """For `in`. If the rows start with a literal, this gives it for the rest of a row."""
        return set(self.rows)

    def has_members(self, start: int) -> bool:
        return not self.growing and (not start or "members" in vars(self))

    def index(self, *columns: int) -> Index:
        if columns not in self._indexes:
            self._indexes[columns] = file_rows(defaultdict(list), itemgetter(*columns), self.rows)
        return self._indexes[columns]

    def matching(self, args: Terms, start: int) -> Rows:
        """The values of the variables of `args` in the rows that match, after `start` columns."""
        pattern, slots = to_pattern(args, blank(1 + max(ref.slot for ref in variables(args))))
        if pattern not in self._views:
            matches = (
                (row, match(pattern, len(slots), row[start:]))
                for row in self._candidates(pattern, start)
            )
            self._views[pattern] = Rows([row[:start] + found for row, found in matches if found])
        return self._views[pattern]

    def _candidates(self, pattern: Terms, start: int = 0) -> Iterable[Terms]:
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
        known = [n for n, term in enumerate(pattern) if type(term) not in UNGROUND]
        found: Iterable[Any]
        if not size:
            found = [()] if pattern in self.members else []
        else:
            rows = self._candidates(pattern)
            if not is_flat(pattern, size):
                found = filter(None, (match(pattern, size, row) for row in rows))
            elif known:
                found = map(picker([n for n in range(len(pattern)) if n not in known]), rows)
            else:
                found = rows
        if not (general and self.general):
            return found
        found = [*found, *(match(pattern, size, row) for row in self.general)]
        return [answer for answer in dict.fromkeys(found) if answer is not None]


def file_rows(index: Index, key: Callable[[Terms], Any], rows: Sequence[Terms]) -> Index:
    for value, row in zip(map(key, rows), rows):
        index[value].append(row)
    return index


class Keyed:
    """Narrows rows to those on which a computed key may equal some values. The caller tests them.

    A row is filed under its key only where `==` is known to agree with an index. Any other row, and
    one whose key raises, is given for every look-up. Keys are worked out only for the lists that
    are searched.
    """

    def __init__(self, key: Callable[[Terms], Any], budget: Budget) -> None:
        self._key, self._budget = key, budget
        self._filed: dict[int, _Filing] = {}
        self._kinds: set[type] = set()

    def get(self, rows: Any, wanted: tuple[Any, ...]) -> Any:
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
            (filing.index[key] if key else filing.others).append(row)
            filing.count += 1


class _Filing:
    """How far one list of rows has been filed."""

    def __init__(self, rows: Any) -> None:
        self.rows, self.count = rows, 0
        self.index: Index = defaultdict(list)
        self.others: list[Terms] = []


def _index_key(values: tuple[Any, ...]) -> Terms:
    """The terms of some values; or none, if only `==` itself can say what one of them equals."""
    if SURE_ATOMS.issuperset(map(type, values)):
        return values
    with Attempt():
        terms = tuple(map(load, values))
        return () if any(map(has_own_rule, terms)) or any(map(has_own_equality, terms)) else terms
    return ()


def _items_of_array(array: Any) -> list[Any]:
    """As `tolist`, but a time that no Python type can hold stays NumPy's, and is no bare number."""
    if getattr(getattr(array, "dtype", None), "kind", "") not in ("M", "m"):
        return array.tolist()  # type: ignore[no-any-return]
    if array.ndim > 1:
        return list(map(_items_of_array, array))
    pairs = zip(array, array.tolist())
    return [own if plain is None or type(plain) is int else plain for own, plain in pairs]


def listed(values: Any, *, rows: bool) -> Iterable[Any]:
    """What a user gave as a domain. An array gives its rows; so does a DataFrame, with `rows`."""
    if getattr(values, "ndim", 1) > 1 and hasattr(values, "tolist"):
        return map(tuple, _items_of_array(values))
    if rows and hasattr(values, "itertuples"):
        return values.itertuples(index=False, name=None)  # type: ignore[no-any-return]
    return values  # type: ignore[no-any-return]


def as_row(value: Any) -> Any:
    """A list, an array or a database's row as a tuple."""
    if getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"):
        return tuple(_items_of_array(value))
    is_row = isinstance(value, Sequence) and not isinstance(value, (str, bytes, tuple))
    return tuple(value) if is_row else value


def load_rows(rows: Sequence[tuple[Any, ...]], *, distinct: bool = False) -> Rows:
    """Rows of Python values. Each row's logic variables are its own."""
    kinds = set(map(type, chain.from_iterable(rows)))
    if kinds <= SURE_ATOMS or (kinds <= ATOMS and are_atoms(list(chain.from_iterable(rows)))):
        loaded = Rows(rows if distinct else dict.fromkeys(rows))
        loaded.kinds = kinds
        return loaded
    ground: dict[Terms, None] = {}
    general: dict[Terms, None] = {}
    bridge = Bridge({})
    for values in rows:
        tick()
        row = bridge.load(values)
        if is_ground(row):
            ground[row] = None
        else:
            general[to_pattern(row, bridge.env)[0]] = None
    return Rows(ground, general)


class _Numbers:
    """A range as rows, as their members and as their index."""

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers

    def __iter__(self) -> Iterator[Terms]:
        return zip(self._numbers)

    def __contains__(self, row: Terms) -> bool:
        value = row[0]
        return value in self._numbers if type(value) is int else bool(self.get(value, ()))

    def get(self, value: Term, default: Any) -> Any:
        try:  # A range compares any other type with each of its numbers in turn.
            number = int(value.real)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return default
        return [(number,)] if number == value and number in self._numbers else default


class RangeRows(Rows):
    """The numbers of a range, which are never listed."""

    only_grows = False

    def __init__(self, numbers: range) -> None:
        super().__init__(())
        self.rows = self.members = _Numbers(numbers)
        self.kinds = {int}
        self._size = min(1e30, (numbers[-1] - numbers[0]) // numbers.step + 1) if numbers else 0

    def __reduce__(self) -> tuple[Any, ...]:
        return RangeRows, (self.rows._numbers,)

    def estimate(self) -> float:
        return self._size

    def is_filled(self) -> bool:
        return self._size > 0

    def distinct(self, column: int) -> float:
        return max(1, self._size)

    def index(self, *columns: int) -> Index:
        return self.rows

    def matching(self, args: Terms, start: int) -> Rows:
        return Rows([])

    def answers(self, pattern: Terms, size: int, *, general: bool = True) -> Iterable[Answer]:
        return () if type(pattern[0]) is Open else super().answers(pattern, size)
