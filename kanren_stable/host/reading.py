"""Tells a query that keeps its work which tables a user's own code has read.

That code may hand the reading to another thread and wait for it. Nothing says on whose behalf a
thread works, so a read counts for every such query that is within a user's function just then.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from threading import get_ident
from types import FrameType
from typing import Any, NamedTuple

from kanren import Relation

from .frames import GENERATED, is_engine


class Stretch(NamedTuple):
    """The work that a query is doing now, from `frame` inward."""

    snapshot: Any
    thread: int
    frame: FrameType


#: By query: those that keep their work, and are at it.
at_work: dict[object, Stretch] = {}


def listeners() -> list[Any]:
    """The snapshots of the queries that may be behind what this thread does."""
    stretches, own = list(at_work.copy().values()), get_ident()
    tops = sys._current_frames() if any(each.thread != own for each in stretches) else {}
    tops.pop(own, None)  # This very frame would be a cycle, and keep its callers' query alive.
    return [
        snapshot
        for snapshot, thread, frame in stretches
        if thread == own or _has_users_code(tops.get(thread), frame)
    ]


def _has_users_code(top: FrameType | None, base: FrameType) -> bool:
    found = False
    while top is not None and top is not base:
        found = found or _is_users(top)
        top = top.f_back
    return found and top is base


def _is_users(frame: FrameType) -> bool:
    """It is not ours or the standard library's, nor code that one of those has written."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    is_written = frame.f_code.co_filename == GENERATED or package.startswith("namedtuple_")
    return not (is_written or is_engine(frame) or package in sys.stdlib_module_names)


def note_read(relation: Any) -> None:
    for snapshot in listeners() if at_work else ():
        snapshot.note_read(relation)


def facts_of(relation: Any) -> Any:
    """A plain `Relation`'s facts, for the engine itself."""
    facts = vars(relation).get("facts")
    return relation.facts if facts is None else facts


def own_facts(relation: Any) -> Any:
    """The set in which a plain `Relation` keeps its facts. A subclass may have none."""
    return vars(relation).get("facts")


def replace_unshared_facts(relation: Any, convert: Callable[[set[Any]], Any]) -> None:
    """Replaces a plain `Relation`'s set, unless someone else holds it and may change it."""
    own = vars(relation)
    # The two references are the relation's own, and the argument of `getrefcount`.
    if type(own.get("facts")) is set and sys.getrefcount(own["facts"]) <= 2:
        own["facts"] = convert(own["facts"])


def watch_plain_relations() -> None:
    """From now on, reading a `Relation`'s `facts` or its `index` is noted too."""
    for name in ("facts", "index"):
        if name not in vars(Relation):
            setattr(Relation, name, _watched(name))


def _watched(name: str) -> property:
    def read(relation: Any) -> Any:
        if at_work:
            note_read(relation)
        try:
            return relation.__dict__[name]
        except KeyError:
            raise AttributeError(name) from None

    return property(read, lambda relation, value: vars(relation).update({name: value}))
