"""Tells a recursion that may well be endless from one that has a bound of its own.

In `path(b, d) :- path(a, e), edge(a, b, w), d == e + w`, each `d` is made from an earlier one, and
no goal looks at either. A bound would be a test such as `d <= 100`, or a counter that is looked up
in some facts. Otherwise only the data can end it, by having no cycle: see `acyclic.py`.

This is a guess. It decides how soon `max_instances` is met, and changes no answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from ..common.graphs import components
from ..language.expressions import Apply, Expression, is_operation, parts, variables_of
from ..language.trees.tree import (
    All,
    Call,
    Compute,
    Differ,
    Either,
    Leaf,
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
from ..terms.core import Open, Ref, Term, Terms, variables


def unchecked_calls(procedure: Procedure) -> Iterator[tuple[Call, list[Node]]]:
    """Each recursive call that makes values from earlier ones, and tests none of them.

    It comes with the goals that it is in a conjunction with.
    """
    component, rule = procedure.component, procedure.rule
    if not (component.cyclic and component.creates_values) or component.has_aggregate_loop:
        return
    recursive = {member.target for member in component.members}
    callees = {edge.callee for edge in procedure.edges}
    helpers = {callee.target for callee in callees if _only_computes(callee)}

    def is_recursive(goal: Leaf) -> bool:
        return isinstance(goal, Call) and goal.target in recursive

    for call, beside in _leaves_in_context(rule.body, []):
        if isinstance(call, Call) and is_recursive(call):
            goals = [goal for node in beside for goal in leaves(node) if not is_recursive(goal)]
            if _Flow(rule.head, call.args, goals, helpers).is_unchecked():
                yield call, beside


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
        elif isinstance(goal, Compute) and _only_selects(goal.expression):
            self._parts[goal.args[0]] += variables(goal.args[1:])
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


def _only_selects(expression: Expression) -> bool:
    """Whether it is like `call(min, x, y)`, whose value is not a new one."""
    if not isinstance(expression, Apply) or not any(expression.function is f for f in (min, max)):
        return False
    return all(type(operand) is Ref for operand in expression.operands)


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
