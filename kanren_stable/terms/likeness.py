"""Values that are equal, and yet not alike: 1, 1.0 and True; or two classes of named tuple.

Such *twins* unify, and are one answer. But a function can tell them apart, so a call must not get
the answers of its twin. A *plain* value, such as an `int` or a `str`, has no twin that is plain.
"""

import dataclasses
import datetime
import math
from collections.abc import Iterable
from decimal import Decimal
from enum import Enum
from typing import Any

from ..host.classes import per_class
from .core import Open, Ref, Struct, Term, Terms
from .hashing import loose_hash
from .wrapped import Foreign, Missing

PLAIN = frozenset({int, str, bytes, type(None), Ref})


@per_class
def has_no_twins(kind: Any) -> bool:
    """Whether the values of this type count as plain."""
    return kind in PLAIN or kind is datetime.date or kind.__eq__ is object.__eq__


def likeness(term: Term) -> int:
    """A number in which twins differ. It is 0 for a plain term."""
    # This runs for each term, so it is one list of cases.
    kind = type(term)
    if kind in PLAIN:
        return 0
    if kind is tuple and (PLAIN.issuperset(map(type, term)) or not any(map(likeness, term))):
        return 0
    if kind is Struct or kind is Open:
        return _of_struct(term)
    if has_no_twins(kind):
        return 0
    # Twins of different types differ in `kind`. `details` tells apart the twins of one type.
    details: Any = None
    if isinstance(term, tuple):
        details = tuple(map(likeness, term)), type(getattr(term, "source", None))
    elif isinstance(term, Enum):
        pass  # Two members of one enum are never equal.
    elif isinstance(term, float):
        details = math.copysign(1, term)  # 0.0 and -0.0
    elif isinstance(term, (Decimal, complex, datetime.datetime, datetime.time, range)):
        details = repr(term)  # Decimal("1.0") and Decimal("1.00")
    elif isinstance(term, frozenset):
        details = frozenset((item, likeness(item)) for item in term)
    else:
        value: Any = term.held if kind is Foreign or kind is Missing else term
        details = type(value)
        if dataclasses.is_dataclass(value):
            parts = [getattr(value, each.name, None) for each in dataclasses.fields(value)]
            details = type(value), *((loose_hash(part), type(part)) for part in parts)
    return hash((kind, details))


def _of_struct(term: Struct) -> int:
    """The likeness of a compound. It is worked out from the inside, and kept on each part."""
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


def twin_types_of(terms: Iterable[Term]) -> set[type]:
    """The types of the plain terms that may have a twin among these."""
    found: set[type] = set()
    for term in terms:
        if type(term) in PLAIN or (type(term) is float and not term.is_integer()):
            continue
        if isinstance(term, (tuple, Struct)):
            if likeness(term):
                found.update((tuple, Struct))
        else:
            found.update(kind for kind in (str, bytes) if isinstance(term, kind))
            if hasattr(type(term), "__int__"):
                found.add(int)
    return found
