"""Copies the containers in a value. Any other object is its owner's, and keeps its identity."""

import operator
from collections import UserDict, UserList, deque
from collections.abc import MutableSequence
from copy import copy
from typing import Any

_SCALARS = frozenset({int, str, float, bool, bytes, type(None)})
#: The containers that can change, and can hold others.
_NESTING = (dict, UserDict, list, deque, UserList)


def detached(value: Any) -> Any:
    """A value to keep or hand out, with its containers copied, so that others may change theirs."""
    if isinstance(value, (dict, UserDict, MutableSequence, set)):
        value = copy(value)
        kind: Any = next((each for each in _NESTING if isinstance(value, each)), None)
        parts = value.items() if kind in (dict, UserDict) else enumerate(value if kind else ())
        for key, part in list(parts):
            if type(part) not in _SCALARS:
                kind.__setitem__(value, key, detached(part))  # A subclass may refuse changes.
    elif type(value) is tuple or (isinstance(value, tuple) and hasattr(value, "_make")):
        items = list(map(detached, value))
        if any(map(operator.is_not, items, value)):
            return getattr(value, "_make", tuple)(items)
    return value
