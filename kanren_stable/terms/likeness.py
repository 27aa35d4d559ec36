"""Values that are equal, and yet not alike: 1, 1.0 and True; or two classes of named tuple.

Such *twins* unify, and are one answer. But a function can tell them apart, so a call must not get
the answers of its twin. A *plain* value, such as an `int` or a `str`, has no twin that is plain.
"""

import dataclasses
import datetime
import math
from collections import deque
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from .core import Open, Ref, Struct, Term, Terms

PLAIN = frozenset({int, str, bytes, type(None), Ref})


@lru_cache(maxsize=1024)
def has_no_twins(kind: Any) -> bool:
    return kind in PLAIN or kind is datetime.date or kind.__eq__ is object.__eq__


def likeness(term: Term) -> int:
    """A number in which twins differ. It is 0 for a plain term."""
    kind = type(term)
    if kind in PLAIN:
        return 0
    if kind is tuple and (PLAIN.issuperset(map(type, term)) or not any(map(likeness, term))):
        return 0
    if kind is Struct or kind is Open:
        return _of_struct(term)
    if has_no_twins(kind):  # type: ignore[arg-type]
        return 0
    details: Any = None
    if isinstance(term, tuple):
        details = tuple(map(likeness, term)), type(getattr(term, "source", None))
    elif isinstance(term, Enum):
        pass
    elif isinstance(term, float):
        details = math.copysign(1, term)
    elif isinstance(term, (Decimal, complex, datetime.datetime, datetime.time, range)):
        details = repr(term)
    elif isinstance(term, frozenset):
        details = frozenset((item, likeness(item)) for item in term)
    elif dataclasses.is_dataclass(value := getattr(term, "_held", term)):
        parts = [getattr(value, each.name, None) for each in dataclasses.fields(value)]
        details = type(value), *((loose_hash(part), type(part)) for part in parts)
    else:
        details = type(value)
    return hash((kind, details))


def _of_struct(term: Struct) -> int:
    stack = [term]
    while term.likeness is None:
        top = stack[-1]
        unknown = [arg for arg in top.args if isinstance(arg, Struct) and arg.likeness is None]
        stack += unknown
        if not unknown:
            parts = tuple(map(likeness, top.args))
            plain = not any(parts) and type(top.source) in (tuple, type(None))
            top.likeness = 0 if plain else hash((parts, type(top.source)))
            stack.pop()
    return term.likeness


def exact(terms: Terms) -> Any:
    """A key that is equal only for terms that are alike. For plain ones it is `terms` itself."""
    if PLAIN.issuperset(map(type, terms)):
        return terms
    marks = tuple(map(likeness, terms))
    return (*terms, _Marked, marks) if any(marks) else terms


class _Marked:
    """Sets a key with marks apart from every tuple of terms."""


def loose_hash(value: Any, depth: int = 4) -> int:
    """A hash on which equal values agree, also where Python gives them none."""
    if depth < 0:
        return 0
    if isinstance(value, (list, tuple, deque)):
        return hash(tuple([loose_hash(item, depth - 1) for item in value]))
    if isinstance(value, (dict, SimpleNamespace)):
        items = value.items() if isinstance(value, dict) else vars(value).items()
        return hash(frozenset((key, loose_hash(item, depth - 1)) for key, item in items))
    if isinstance(value, (set, bytearray)):
        return hash(frozenset(value) if isinstance(value, set) else bytes(value))
    if names := _compared_fields(type(value)):  # type: ignore[arg-type]
        return loose_hash([getattr(value, name, None) for name in names], depth)
    try:
        return hash(value)
    except TypeError:
        return 0


@lru_cache(maxsize=256)
def _compared_fields(kind: type) -> list[str]:
    """Those of a dataclass whose `==` was written by `dataclass`, and not by hand."""
    owner = next(cls for cls in kind.__mro__ if "__eq__" in vars(cls))
    written = getattr(vars(owner)["__eq__"], "__code__", None)
    if not dataclasses.is_dataclass(owner) or getattr(written, "co_filename", "") != "<string>":
        return []
    return [each.name for each in dataclasses.fields(owner) if each.compare]


def twin_types_of(terms: Iterable[Term]) -> set[type]:
    """The types of the plain terms that may have a twin among these."""
    found: set[type] = set()
    for term in terms:
        if type(term) in PLAIN or (type(term) is float and not term.is_integer()):
            continue
        if isinstance(term, (tuple, Struct)):
            found.update((tuple, Struct) if likeness(term) else ())
        else:
            found.update(kind for kind in (str, bytes) if isinstance(term, kind))
            found.update([int] if hasattr(type(term), "__int__") else ())
    return found
