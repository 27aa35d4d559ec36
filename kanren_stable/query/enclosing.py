"""Finds the query that a goal of ours runs in, since kanren's `run` tells a goal nothing."""

from ..host.frames import enclosing_query
from ..host.states import State
from .asked import Asked
from .query import Query

#: The name under which the frame of `run`'s conjunction holds the query, which so ends with it.
_KEY = "kanren_stable.query"


def query_for(state: State) -> Query:
    """The query of a state that has no store yet. The first goal of ours in a `run` makes it."""
    enclosing = enclosing_query(state)
    if enclosing is None:  # The goal was applied to a state by hand.
        return Query(lazy=True)
    query: Query | None = enclosing.variables.get(_KEY)
    if query is None:
        asked = Asked(enclosing.goals, enclosing.result, enclosing.wanted)
        query = enclosing.variables[_KEY] = Query(asked, lazy=enclosing.lazy)
    # A busy query is in a user's function, which has started on a new state of its own.
    return Query(lazy=True) if query.is_busy else query
