"""Asks for the tuples of an aggregate or a for-all."""

from __future__ import annotations

from ...errors import UnsafeVariableError
from ...language.trees.tree import Aggregate, Every, Rule
from ...terms.core import Terms, blank
from ..calls import Calls
from ..outcomes import ALL_ANSWERS, Need
from ..tables import Table


def ask_for_tuples(
    calls: Calls, rule: Rule, shared: Terms, goal: Aggregate | Every, *, waits: bool = True
) -> Table | Need:
    """The table of `rule` with `shared` as its first arguments; or the need to complete it first.

    In a recursion the table may be deadlocked, and is then returned as it is. See `recursion.py`.
    Without `waits`, any table is.
    """
    size = len(rule.head) - len(shared)
    table = calls.ask(calls.memo(rule), (*shared, *blank(size)), size)
    refuse_unbound(table, goal)
    return table if table.complete or table.deadlocked or not waits else (table, ALL_ANSWERS)


def refuse_unbound(table: Table, goal: Aggregate | Every) -> None:
    if table.unbound:
        raise UnsafeVariableError(
            f"A {goal.goal_name()} in the {goal.where} has a parameter that its goals leave "
            "unbound. Bind each parameter with a relation's call or domaino."
        )
