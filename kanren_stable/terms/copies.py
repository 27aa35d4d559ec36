"""Copies the containers in a value. Any other object is its owner's, and keeps its identity."""

import operator
from collections import UserDict, UserList, deque
from collections.abc import MutableSequence
from copy import copy
from typing import Any

from ..host.classes import SCALARS

#: The containers that can change, and can hold others.
_NESTING = (dict, UserDict, list, deque, UserList)


def detached(value: Any) -> Any:
    """A value to keep or hand out, with its containers copied, so that others may change theirs."""
    # This runs for each part of a value, so its cases are not functions of their own.
    if isinstance(value, (dict, UserDict, MutableSequence, set)):
        value = copy(value)
        kind: Any = next((each for each in _NESTING if isinstance(value, each)), None)
        if kind is None:
            return value
        parts = value.items() if kind in (dict, UserDict) else enumerate(value)
        for key, part in list(parts):
            if type(part) not in SCALARS:
                kind.__setitem__(value, key, detached(part))  # A subclass may refuse changes.
    elif type(value) is tuple or (isinstance(value, tuple) and hasattr(value, "_make")):
        # A tuple or a named tuple is rebuilt only if something in it had to be copied.
        items = list(map(detached, value))
        if any(map(operator.is_not, items, value)):
            return getattr(value, "_make", tuple)(items)
    return value
