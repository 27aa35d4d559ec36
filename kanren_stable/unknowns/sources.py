"""Finds the goal from which a variable of a body gets its values, and the ranges that it has."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from ..language.expressions import Apply, Expression
from ..language.trees.tree import (
    All,
    Call,
    Compute,
    Each,
    Either,
    Lookup,
    Node,
    Producer,
    Test,
    Unify,
    inputs_of,
    leaves,
)
from ..program.dependencies import Dependencies
from ..rows.ranges import RangeRows
from ..terms.core import REFS, Ref, Terms, variables
from .uses import Uses, needed_values


def source_of(ref: Ref, goals: Iterable[Node]) -> Node | None:
    """The first goal that may bind the variable. The later ones only test it."""

    def may_bind(leaf: Node) -> bool:
        assert not isinstance(leaf, (All, Either))
        if isinstance(leaf, Producer):
            return ref in variables(leaf.args[:1])
        return not isinstance(leaf, Test) and ref in variables(leaf.args)

    return next((goal for goal in goals if any(map(may_bind, leaves(goal)))), None)


def step_to(ref: Ref, goals: Iterable[Node], key: Terms) -> tuple[Node, Ref] | None:
    """The goal that works the variable out from one other and the key, and that other.

    None if there is none, or if it would need the other's values.
    """
    goal = source_of(ref, goals)
    if isinstance(goal, Unify) and all(type(arg) is Ref for arg in goal.args):
        others = [each for each in variables(goal.args) if each is not ref and each not in key]
        return (goal, others[0]) if others else None
    if not isinstance(goal, Compute) or goal.args[0] is not ref:
        return None
    inputs = inputs_of(goal)
    free = [each for each in variables(inputs) if each not in key]
    slots = [REFS[n] for n, arg in enumerate(inputs) if any(arg is each for each in free)]
    if len(free) != 1 or not slots or needed_values(goal.expression, slots, Uses()):
        return None
    return goal, free[0]


def fixed_ranges(ref: Ref, goal: Node | None, dependencies: Dependencies) -> list[range] | None:
    """Ranges that have all the values which a goal gives. None if it has other sources."""
    if isinstance(goal, Lookup):
        rows = goal.source
        return [rows.numbers] if isinstance(rows, RangeRows) and goal.args[0] is ref else None
    if isinstance(goal, All):
        return fixed_ranges(ref, source_of(ref, goal.goals), dependencies)
    if isinstance(goal, Either):
        parts = [fixed_ranges(ref, branch, dependencies) for branch in goal.goals]
        return None if None in parts else [each for own in parts for each in own or ()]
    if isinstance(goal, Call):
        callee = dependencies.procedure(goal.target)
        passed = [own for own, arg in zip(callee.rule.head, goal.args) if arg is ref]
        if passed and not (callee.component.cyclic or callee.component.model_dependent):
            return fixed_ranges(passed[0], callee.rule.body, dependencies)
    return None


def limits_of(goal: Each) -> Sequence[Expression] | None:
    """The arguments of `range`, if the goal is `domaino(x, call(range, ...))`."""
    call = goal.expression
    is_range = type(call) is Apply and call.function is range and 1 <= len(call.operands) <= 3
    return call.operands if is_range and not goal.rows else None


def with_limits(goal: Each) -> Each:
    """A `domaino` whose expression gives a range, in a form that has `limits_of`."""
    if limits_of(goal) is not None:
        return goal
    limits = [Apply(attrgetter(name), (goal.expression,)) for name in ("start", "stop", "step")]
    return replace(goal, expression=Apply(range, tuple(limits)))
