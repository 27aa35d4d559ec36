"""A hash for the values to which Python gives none, such as lists and plain dataclasses."""

from collections import deque
from types import SimpleNamespace
from typing import Any

from ..host.classes import compared_fields


def loose_hash(value: Any, depth: int = 4) -> int:
    """A hash on which equal values agree. It is 0 if nothing is known about the value's `==`.

    Parts that lie deeper than `depth` are ignored, so a value may contain itself.
    """
    # This runs for each part of a value, so its cases are not functions of their own.
    if depth < 0:
        return 0
    if isinstance(value, (list, tuple, deque)):
        return hash(tuple([loose_hash(item, depth - 1) for item in value]))
    if isinstance(value, (dict, SimpleNamespace)):
        items = value.items() if isinstance(value, dict) else vars(value).items()
        return hash(frozenset((key, loose_hash(item, depth - 1)) for key, item in items))
    if isinstance(value, (set, bytearray)):
        return hash(frozenset(value) if isinstance(value, set) else bytes(value))
    if names := compared_fields(type(value)):
        return loose_hash([getattr(value, name, None) for name in names], depth)
    try:
        return hash(value)
    except TypeError:
        return 0
