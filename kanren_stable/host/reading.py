"""Tells a query that keeps its work which tables a user's own code has read."""

from __future__ import annotations

from contextvars import ContextVar
from typing import Any

from kanren import Relation

#: While such a query is at work, its snapshot.
listener: ContextVar[Any] = ContextVar("listener", default=None)


def note_read(relation: Any) -> None:
    if (snapshot := listener.get()) is not None:
        snapshot.note_read(relation)


def facts_of(relation: Any) -> Any:
    """A plain `Relation`'s facts, for the engine itself."""
    facts = vars(relation).get("facts")
    return relation.facts if facts is None else facts


def watch_plain_relations() -> None:
    """From now on, reading a `Relation`'s `facts` is noted too."""

    def read(relation: Any) -> Any:
        note_read(relation)
        if "facts" not in vars(relation):
            raise AttributeError("facts")
        return vars(relation)["facts"]

    if "facts" not in vars(Relation):
        Relation.facts = property(read, lambda relation, facts: vars(relation).update(facts=facts))
