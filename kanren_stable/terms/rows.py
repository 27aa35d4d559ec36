"""Tuples of terms, indexed on demand for whichever positions a look-up knows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ..limits import tick
from .bridge import Bridge
from .core import (
    UNGROUND,
    Env,
    Open,
    Ref,
    Terms,
    blank,
    fill,
    is_ground,
    to_pattern,
    unify_all,
    variables,
)
from .likeness import threatened_by
from .values import ATOMS


class Residual(NamedTuple):
    """An answer that leaves `size` variables unbound, and maybe goals waiting for them."""

    values: Terms
    size: int
    waits: tuple[tuple[Any, Terms], ...] = ()

    @classmethod
    def of(cls, values: Terms, waits: Sequence[tuple[Any, Terms]], env: Env) -> "Residual":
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
Finder: TypeAlias = Callable[[Terms], Iterable[Terms] | None]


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
    """Distinct rows of one length. `general` are those with variables, as patterns."""

    def __init__(self, ground: Iterable[Terms], general: Iterable[Terms] = ()) -> None:
        self._ground = list(ground)
        self.general = list(general)
        self._finders: dict[tuple[bool, ...], Finder] = {}

    @cached_property
    def threatens(self) -> set[type]:
        """The types of the plain values that may have a twin here."""
        return threatened_by(chain.from_iterable(self._ground))

    def _index(self, unknown: tuple[bool, ...]) -> Finder:
        """Whole rows are filed, so that a large table is indexed without copying any."""
        key, rest = split_pickers(unknown)
        if not any(unknown):
            present = set(self._ground)
            return lambda known: [()] if known in present else None
        single = unknown.count(False) == 1
        index: dict[Any, list[Terms]] = defaultdict(list)
        for known, row in zip(
            map(itemgetter(unknown.index(False)) if single else key, self._ground), self._ground
        ):
            index[known].append(row)
        return lambda known: list(map(rest, index.get(known[0] if single else known, ())))

    def finder(self, unknown: tuple[bool, ...]) -> Finder:
        """From the values at the known positions, to those at the others in each ground row."""
        if all(unknown):
            return lambda known: self._ground
        if unknown not in self._finders:
            self._finders[unknown] = self._index(unknown)
        return self._finders[unknown]

    def answers(self, pattern: Terms, size: int, *, general: bool = True) -> Iterable[Answer]:
        """The distinct answers to a pattern that has `size` variables."""
        unknown = tuple([type(term) in UNGROUND for term in pattern])
        known = tuple([term for term in pattern if type(term) not in UNGROUND])
        rows = self.finder(unknown)(known) or ()
        found: Iterable[Answer | None] = rows
        if size and not is_flat(pattern, size):
            rest = tuple([term for term in pattern if type(term) in UNGROUND])
            found = [match(rest, size, row) for row in rows]
        elif not (general and self.general):
            return rows
        found = [*found, *(match(pattern, size, row) for row in self.general if general)]
        return [answer for answer in dict.fromkeys(found) if answer is not None]


def load_rows(rows: Sequence[tuple[Any, ...]], *, distinct: bool = False) -> Rows:
    """Rows of Python values. Each row's logic variables are its own."""
    if ATOMS.issuperset(map(type, chain.from_iterable(rows))):
        return Rows(rows if distinct else dict.fromkeys(rows))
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


class RangeRows(Rows):
    """The numbers of a range, which are never listed."""

    def __init__(self, numbers: range) -> None:
        super().__init__(())
        self._numbers = numbers

    def finder(self, unknown: tuple[bool, ...]) -> Finder:
        return (lambda known: zip(self._numbers)) if unknown[0] else self._find

    def _find(self, known: Terms) -> Sequence[Terms]:
        try:  # A range compares any other type with each of its numbers in turn.
            number = int(known[0].real)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return ()
        return [()] if number == known[0] and number in self._numbers else ()

    def answers(self, pattern: Terms, size: int, *, general: bool = True) -> Iterable[Answer]:
        return () if type(pattern[0]) is Open else super().answers(pattern, size)
