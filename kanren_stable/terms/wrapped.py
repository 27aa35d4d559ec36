"""Terms that stand in for a Python value which cannot be its own term.

A term must be hashable, and two ground terms must be `==` exactly when kanren unifies their values.
Most values are like that already. A `set` has no hash, and a NaN does not equal itself, so such
values are wrapped. To add a kind of wrapper, subclass `Wrapped`, list the class in `WRAPPED`, and
have `_take_apart` in `loading.py` make it.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence, Set
from copy import copy
from typing import Any

from etuples import etuple
from unification import unify

from ..host.classes import SCALARS
from ..host.foreign import pandas_marker
from .copies import detached
from .core import Open, OwnRule, Ref, Struct, Term, Wrapped
from .exporting import export, kanren_unifies, lend
from .hashing import loose_hash

#: The types whose values are always their own terms. A float is too, unless it is a NaN.
SURE_SCALARS = SCALARS - {float}


def are_scalars(values: Iterable[Any]) -> bool:
    """Whether each of `values` is a scalar and its own term. They are read more than once."""
    if SURE_SCALARS.issuperset(map(type, values)):
        return True
    return SCALARS.issuperset(map(type, values)) and all(map(operator.eq, values, values))


class WrappedTuple(tuple[Any, ...], Wrapped):
    """A short tuple of ground terms that is not its own Python value.

    Either one of its items is wrapped, or it stands for `source`, an instance of a subclass of
    `tuple`.
    """

    source: Any = None

    def export(self) -> Any:
        return tuple(map(export, self)) if self.source is None else lend(self.source)


class WrappedEtuple(tuple[Any, ...], Wrapped, OwnRule):
    """A short `etuple`, which unifies with the tuple of its items, and equals their list."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, tuple):
            return tuple.__eq__(self, other)
        return kanren_unifies(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def export(self) -> Any:
        return etuple(*map(export, self))


class WrappedSet(frozenset[Any], Wrapped):
    """A `set`, which unifies with the frozenset of its items. `source` is a copy of the set."""

    source: Any

    @classmethod
    def of(cls, value: set[Any]) -> WrappedSet:
        term = cls(value)
        term.source = copy(value)
        return term

    def export(self) -> Any:
        return lend(self.source)


class Foreign(Wrapped, OwnRule):
    """A ground value, `held`, that has no hash, or else has its own rule of unification.

    kanren compares the first sort by `==`, and for those `by_equality` is set. The hash is 0
    wherever nothing is known about which values are equal. `loading.py` says how it is pickled.
    """

    def __init__(self, value: Any, *, by_equality: bool) -> None:
        self.held = value
        self._by_equality = by_equality
        self._hash = loose_hash(value) if by_equality else 0

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Foreign):  # A `UserList` equals a list, a `bytearray` bytes.
            return isinstance(self.held, (Sequence, Set)) and kanren_unifies(self, other)
        if self._by_equality:
            return self.held is other.held or (
                self._hash == other._hash and bool(self.held == other.held)
            )
        return unify(self.held, other.held, {}) is not False

    def export(self) -> Any:
        return detached(self.held)


class Missing(Wrapped):
    """A NaN or a NaT, `held`, which Python takes to differ even from itself.

    As terms all NaNs are one value, and so are all NaTs, so that a row with one can be found again.
    """

    __slots__ = ("_kind", "held")

    def __init__(self, value: Any, kind: str) -> None:
        self.held = value
        self._kind = kind

    def __hash__(self) -> int:
        return hash(self._kind)

    def __eq__(self, other: object) -> bool:
        return type(other) is Missing and self._kind == other._kind

    def export(self) -> Any:
        return detached(self.held)


#: Every subclass of `Wrapped`. A set can test the types of a whole row in one call.
WRAPPED = frozenset({Ref, Open, Struct, Missing, WrappedTuple, WrappedEtuple, WrappedSet, Foreign})


def has_own_rule(term: Term) -> bool:
    """Whether `term` may unify with one that has other parts, as an `etuple` does with a list."""
    if isinstance(term, Struct):
        return term.ask_kanren is not None
    if type(term) is WrappedTuple:
        return any(map(has_own_rule, term))
    if type(term) is Foreign:
        return isinstance(term.held, Sequence)
    return type(term) is WrappedEtuple


def has_own_equality(term: Term) -> bool:
    """Whether `==` on the value of `term` may disagree with unification.

    For example, two `OrderedDict`s with their keys in different orders unify, but are not equal.
    """
    if type(term) is Foreign:
        # `loose_hash` gives a hash other than 0 only to the values whose `==` it knows.
        is_unknown = term._by_equality and not term._hash
        return is_unknown or pandas_marker(type(term.held)) == "NA"
    if type(term) is Struct and isinstance(term.source, (dict, list)):
        return type(term.source).__eq__ not in (dict.__eq__, list.__eq__)
    return False
