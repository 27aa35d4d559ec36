"""Tells a recursion that may well be endless from one that has a bound of its own.

In `path(b, d) :- path(a, e), edge(a, b, w), d == e + w`, each `d` is made from an earlier one, and
no goal looks at either. Only the facts can end that, by having no cycle. A bound would be a test
such as `d <= 100`, or a counter that is looked up in some facts.

This is a guess. It decides how soon `max_instances` is met, and changes no answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, TypeAlias

from ..common.graphs import components
from ..common.limits import watched
from ..language.expressions import Expression, is_operation, parts, variables_of
from ..language.trees.tree import (
    All,
    Call,
    Compute,
    Differ,
    Either,
    Leaf,
    Lookup,
    Node,
    Opaque,
    Producer,
    Target,
    Unify,
    Verify,
    leaves,
    mentioned_in,
)
from ..program.procedures import Procedure
from ..rows.core import Rows
from ..terms.core import Open, Ref, Term, Terms, variables

#: Gives the rows of some facts, by their source and their length.
RowsOf: TypeAlias = Callable[[Any, int], Rows]


def grows_unchecked(procedure: Procedure, facts: RowsOf | None = None) -> bool:
    """Whether some recursive call makes values from earlier ones, and tests none of them.

    With `facts`, a call does not count if it follows the edges of a graph that has no cycle.
    """
    component, body = procedure.component, procedure.rule.body
    if not (component.cyclic and component.creates_values) or component.has_aggregate_loop:
        return False
    recursive = {member.target for member in component.members}
    callees = {edge.callee for edge in procedure.edges}
    helpers = {callee.target for callee in callees if _only_computes(callee)}

    def is_recursive(goal: Leaf) -> bool:
        return isinstance(goal, Call) and goal.target in recursive

    for call, beside in _leaves_in_context(body, []):
        if is_recursive(call):
            goals = [goal for node in beside for goal in leaves(node) if not is_recursive(goal)]
            is_unchecked = _Flow(procedure.rule.head, call.args, goals, helpers).is_unchecked()
            steps = list(zip(call.args, procedure.rule.head)) if len(recursive) == 1 else []
            if is_unchecked and not (facts and any(_has_no_cycle(x, steps, facts) for x in goals)):
                return True
    return False


def _has_no_cycle(goal: Leaf, steps: list[tuple[Term, Ref]], facts: RowsOf) -> bool:
    """Whether the goal looks up one of the `steps`, in a graph where no node leads to itself."""
    if not isinstance(goal, Lookup):
        return False
    columns = {arg: n for n, arg in enumerate(goal.args) if type(arg) is Ref}
    for old, new in steps:
        if type(old) is Ref and old is not new and old in columns and new in columns:
            successors: dict[Term, set[Term]] = defaultdict(set)
            for row in watched(facts(goal.source, len(goal.args)).rows):
                successors[row[columns[old]]].add(row[columns[new]])
            loops = components(list(successors), successors.__getitem__)
            if all(len(each) == 1 and each[0] not in successors[each[0]] for each in loops):
                return True
    return False


def _leaves_in_context(node: Node, beside: list[Node]) -> Iterator[tuple[Leaf, list[Node]]]:
    """Each leaf, with the goals that it is in a conjunction with."""
    if not isinstance(node, (All, Either)):
        yield node, beside
        return
    for goal in node.goals:
        others = [each for each in node.goals if each is not goal] if isinstance(node, All) else []
        yield from _leaves_in_context(goal, beside + others)


class _Flow:
    """How `goals` pass values between the head of a rule and the arguments of a recursive call.

    A call of one of the `helpers` is taken to compute its new variables from the others.
    """

    def __init__(self, head: Terms, args: Terms, goals: list[Leaf], helpers: set[Target]) -> None:
        self._head, self._passed, self._helpers = set(head), set(variables(args)), helpers
        #: For each term, the variables that it is made from.
        self._parts: dict[Term, list[Ref]] = defaultdict(list)
        self._tested: set[Ref] = set()
        self._makes_values = False
        self._only_adds = all(_only_adds(goal) for goal in goals if isinstance(goal, Producer))
        for goal in goals:
            self._add(goal)

    def _add(self, goal: Leaf) -> None:
        refs = mentioned_in(goal)
        if isinstance(goal, Unify):
            for whole, other in (goal.args, goal.args[::-1]):
                self._parts[whole] += variables([other])
            self._makes_values |= Open in map(type, goal.args)
        elif isinstance(goal, Compute) and is_operation(goal.expression, "%"):
            self._tested.update(refs)  # A remainder has few values.
            self._make(variables(goal.args[:1]), variables(goal.args[1:]))
        elif isinstance(goal, Producer):
            self._make(variables(goal.args[:1]), variables(goal.args[1:]))
        elif isinstance(goal, Opaque) or (isinstance(goal, Call) and goal.target in self._helpers):
            self._make([ref for ref in refs if ref not in self._passed], refs)
        elif isinstance(goal, Verify) and goal.expected:
            limited = _limited_by(goal.expression, only_rises=self._only_adds)
            self._tested.update(variables(goal.args[ref.slot] for ref in limited))
        elif not isinstance(goal, Differ):  # To rule out one value is no bound.
            self._tested.update(refs)

    def _make(self, results: list[Ref], inputs: list[Ref]) -> None:
        self._makes_values = True
        for result in results:
            self._parts[result] += inputs

    def is_unchecked(self) -> bool:
        """One tested value may be a counter, which bounds all the others."""
        tests = [*self._tests(self._head, self._passed), *self._tests(self._passed, self._head)]
        return self._makes_values and bool(tests) and not any(tests)

    def _tests(self, new: set[Ref], old: set[Ref]) -> Iterator[bool]:
        """For each new value that is made from old ones: whether it is tested, or they all are."""
        for ref in new - old:
            made_from = chain.from_iterable(components([ref], self._parts.__getitem__))
            if sources := old.intersection(made_from):
                yield ref in self._tested or sources <= self._tested


def _only_adds(goal: Producer) -> bool:
    """Whether its value is made by `+` and `*` alone, with no negative number written in it."""
    return isinstance(goal, Compute) and all(
        is_operation(part, "+", "*") or type(part) is Ref or (type(part) is int and part >= 0)
        for part in parts(goal.expression)
    )


def _limited_by(test: Expression, *, only_rises: bool) -> list[Ref]:
    """The variables that a test may keep from running away. `d > 0` does not, if `d` only rises."""
    if is_operation(test, "==", "!=") and is_operation(test.operands[0], "%"):
        return variables_of(test.operands[0].operands[1], test.operands[1])
    if only_rises and is_operation(test, "<", "<=", ">", ">="):
        lesser, greater = test.operands if "<" in test.operator else test.operands[::-1]
        if type(greater) is Ref:
            return variables_of(lesser)
    return variables_of(test)


def _only_computes(procedure: Procedure) -> bool:
    """Whether a call of it makes values, and has no test that might be its caller's bound."""
    has_test = any(isinstance(goal, Verify) for goal in leaves(procedure.rule.body))
    return procedure.component.creates_values and not has_test
