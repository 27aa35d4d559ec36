"""Arranges a conjunction's goals. The order written stands, except where a change cannot show."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from ..language.tree import AggregateValues, Call, Lookup, Node, Opaque, Unify, leaves
from ..terms.core import Ref, fill, variables
from .calls import Calls


class Order:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls

    def as_written(self, goals: Sequence[Node]) -> list[Node]:
        """With tables of facts in place of their calls. One that gives a value for an aggregate to
        equal is moved before that, which then need not list its own.
        """
        written = [self._inlined(goal) for goal in goals]
        for goal in [goal for goal in written if isinstance(goal, AggregateValues)]:
            later = written[written.index(goal) :]
            givers = [
                each
                for each in later
                if isinstance(each, Lookup) and any(arg is goal.args[0] for arg in each.args)
            ]
            if givers:
                written.remove(goal)
                written.insert(written.index(givers[0]) + 1, goal)
        return written

    def arrange(self, goals: Sequence[Node]) -> list[Node]:
        arranged: list[Node] = []
        goals = self._equations_first(self.as_written(goals))
        for kind, group in groupby(goals, type):
            run: list[Any] = list(group)
            arranged += _connected_first(run) if kind is Lookup else run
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
            (ordered if isinstance(goal, Unify) else passed).append(goal)
            if not all(map(self._is_logical, leaves(goal))):
                ordered += passed
                passed = []
        return ordered + passed

    def _is_logical(self, leaf: Node) -> bool:
        if isinstance(leaf, Call):
            return not self._calls.dependencies.procedure(leaf.target).component.mode_sensitive
        return leaf.logical if isinstance(leaf, Opaque) else not getattr(leaf, "at_once", False)


def _connected_first(lookups: list[Lookup]) -> Iterator[Lookup]:
    """Run node(x), node(y), edge(x, y) as node(x), edge(x, y), node(y), and not as a product."""
    rest = {lookup: variables(lookup.args) for lookup in lookups}
    bound: set[Ref] = set()
    while rest:
        connected = (lookup for lookup, refs in rest.items() if not bound.isdisjoint(refs))
        lookup = next(connected, None) or next(iter(rest))
        bound.update(rest.pop(lookup))
        yield lookup
