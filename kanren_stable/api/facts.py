"""`Facts`, the public table of facts. `rows/relation.py` keeps its rows."""

from collections.abc import Iterator
from typing import Any

from ..errors import ArityError
from ..handlers.branches.branch import Branch
from ..handlers.branches.store import CaVEStore, store_of
from ..host.states import KanrenGoal, State
from ..query.enclosing import query_for
from ..rows.relation import FactsBase


class Facts(FactsBase):
    """A kanren `Relation` that keeps its indexes between queries, and whose rows can be removed.

    `rows` is any iterable of sequences, or a pandas DataFrame. A query sees the facts as of its
    start, whatever changes meanwhile.

    >>> likes = Facts([["ann", "tea"]], name="likes")
    >>> likes.add("bob", "tea")
    >>> likes.remove("ann", "tea")
    >>> run(0, x, likes(x, "tea")), len(likes), ("bob", "tea") in likes
    (('bob',), 1, True)
    """

    def __call__(self, *args: Any) -> KanrenGoal:
        if self.arity not in (None, len(args)):
            raise ArityError(
                f"The rows of {self.name} have {self.arity} values, but it got {len(args)}."
            )
        return super().__call__(*args)  # type: ignore[no-any-return]

    def _kanren_stable_states(self, args: tuple[Any, ...], state: State) -> Iterator[State]:
        """Runs a look-up in our engine, which sees the rows as they were when the query began."""
        store = store_of(state) or CaVEStore(query_for(state), Branch())
        yield from store.look_up(self, args, state)
