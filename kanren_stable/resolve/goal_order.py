"""Arranges a conjunction's goals. The order written stands, except where a change cannot show.

Compiled bodies take `as_written`, and leave the rest to the planner. Interpreted ones have no
planner, and take `arrange`.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from ..language.trees.tree import (
    AggregateValues,
    Call,
    Lookup,
    Node,
    Not,
    Opaque,
    Test,
    Unify,
    inputs_of,
    leaves,
)
from ..terms.core import Ref, Terms, fill, variables
from ..terms.equals import is_among
from .calls import Calls


def awaited_variables(goal: Node, args: Terms | None = None) -> frozenset[Ref]:
    """The variables that a goal waits for: among its own arguments, or `args` in their place."""
    return frozenset(variables(inputs_of(goal, args))) if isinstance(goal, Test) else frozenset()


class GoalOrder:
    """Orders goals by what their callees are. It keeps nothing between conjunctions."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls

    def as_written(self, goals: Sequence[Node]) -> list[Node]:
        """The goals, with look-ups in place of the calls of relations that are only facts.

        An aggregate is also moved behind a look-up that gives the value which it must equal. It is
        then tested for that value, and need not list all its own.
        """
        written = [self._inlined(goal) for goal in goals]
        for aggregate in [goal for goal in written if isinstance(goal, AggregateValues)]:
            _move_behind_lookup(written, aggregate)
        return written

    def arrange(self, goals: Sequence[Node]) -> list[Node]:
        """As `as_written`, with equations first, and with neighbouring look-ups in a good order."""
        arranged: list[Node] = []
        goals = self._equations_first(self.as_written(goals))
        for kind, group in groupby(goals, type):
            neighbours: list[Any] = list(group)
            arranged += _connected_first(neighbours) if kind is Lookup else neighbours
        return arranged

    def _inlined(self, goal: Node) -> Node:
        """A relation that is only a table of facts needs no call."""
        if not isinstance(goal, Call):
            return goal
        memo = self._calls.memo(goal.target)
        procedure = memo.procedure
        body, head = procedure.rule.body, procedure.rule.head
        if memo.traced or procedure.choice or procedure.error or not isinstance(body, Lookup):
            return goal
        if set(variables(body.args)) != set(head):
            return goal
        values = {ref.slot: arg for ref, arg in zip(head, goal.args)}
        return Lookup(body.source, fill(body.args, values))

    def _equations_first(self, goals: Sequence[Node]) -> list[Node]:
        """Unify before calling, so that list relations also end when run backwards.

        An equation never passes a goal whose meaning depends on what is bound.
        """
        ordered: list[Node] = []
        passed: list[Node] = []
        for goal in goals:
            if isinstance(goal, Unify):
                ordered.append(goal)
            else:
                passed.append(goal)
            if not all(map(self._is_logical, leaves(goal))):
                ordered += passed
                passed = []
        return ordered + passed

    def _is_logical(self, leaf: Node) -> bool:
        """Whether a goal means the same however many of its arguments are bound."""
        if isinstance(leaf, Call):
            return not self._calls.dependencies.procedure(leaf.target).component.mode_sensitive
        if isinstance(leaf, Opaque):
            return leaf.logical
        return not (isinstance(leaf, Not) and leaf.at_once)


def _move_behind_lookup(goals: list[Node], aggregate: AggregateValues) -> None:
    """Move the aggregate behind the first later look-up that has its value as an argument."""
    start, value = goals.index(aggregate), aggregate.args[0]
    for position, goal in enumerate(goals[start:], start):
        if isinstance(goal, Lookup) and is_among(value, goal.args):
            goals.insert(position, goals.pop(start))
            return


def _connected_first(lookups: list[Lookup]) -> Iterator[Lookup]:
    """Run node(x), node(y), edge(x, y) as node(x), edge(x, y), node(y), and not as a product."""
    rest = {lookup: variables(lookup.args) for lookup in lookups}
    bound: set[Ref] = set()
    while rest:
        connected = (lookup for lookup, refs in rest.items() if not bound.isdisjoint(refs))
        lookup = next(connected, None) or next(iter(rest))
        bound.update(rest.pop(lookup))
        yield lookup
