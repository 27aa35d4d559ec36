"""Turns rows of Python values into rows of terms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

from ..common.limits import tick
from ..host.classes import SCALARS
from ..terms.bridge import Bridge
from ..terms.core import Terms, is_ground, to_pattern
from ..terms.loading import load
from ..terms.wrapped import SURE_SCALARS, are_scalars
from .core import Rows


def terms_of(values: tuple[Any, ...]) -> Terms:
    """The terms of one row. A logic variable in it raises `DefinitionError`."""
    return values if are_scalars(values) else tuple(map(load, values))


def load_rows(rows: Sequence[tuple[Any, ...]], *, distinct: bool = False) -> Rows:
    """`rows` as terms, without repeats. `distinct` promises that there are none to remove.

    Each row's logic variables are its own.
    """
    kinds = set(map(type, chain.from_iterable(rows)))
    if kinds <= SURE_SCALARS or (kinds <= SCALARS and are_scalars(list(chain.from_iterable(rows)))):
        return Rows(rows if distinct else dict.fromkeys(rows), kinds=kinds)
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
