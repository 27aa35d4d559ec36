"""What to say of an answer on which some goals still wait, and so were never checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..handlers.branches.branch import Waiting
from ..host.states import State, bindings_of
from ..host.variables import prefix_of
from ..language.trees.describe import describe_node
from ..language.trees.tree import (
    HIDDEN,
    All,
    Call,
    Differ,
    Either,
    Node,
    Producer,
    Test,
    all_of,
    inputs_of,
)
from ..resolve.waiting.residuals import Alternatives, Choose
from ..terms.bridge import Bridge
from ..terms.core import Ref, Terms, fill, variables
from ..terms.lists import tuple_term


def waiting_advice(waiting: Sequence[Waiting], state: State) -> str:
    """The text of the warning: which goals wait, for which variables, and what to do."""
    bridge = Bridge(bindings_of(state))
    goals = [(each.test, bridge.load(each.args)) for each in waiting]
    outputs = variables(args[0] for test, args in goals if isinstance(test, Producer))
    inputs = variables(x for test, args in goals for x in inputs_of(test, args))
    # A value that one goal gives to another gets no name, and so is shown where it is used.
    names = _names(bridge, hidden=set(outputs) & set(inputs))
    shown = describe_node(All(tuple([_node(test, args) for test, args in goals])), names)
    if not inputs:
        return (
            f"An answer was never checked against {shown}, since a goal of your own bound their "
            "variables without kanren's unify. Use unify, or put these goals after that one."
        )
    missing = list(dict.fromkeys(names[ref.slot] for ref in inputs if ref not in outputs))
    return _how_to_bind([test.goal_name() for test, _ in goals], missing, shown)


def _names(bridge: Bridge, hidden: set[Ref]) -> list[str]:
    names = [HIDDEN] * len(bridge.env)
    for ref, variable in bridge.unbound.items():
        if ref not in hidden:
            names[ref.slot] = prefix_of(variable) or str(variable)
    return names


def _how_to_bind(goal_names: list[str], missing: list[str], shown: str) -> str:
    awaited = ", ".join(missing) or "its own result"
    advice = (
        f"{goal_names[0]} waits for {awaited}, so an answer was never checked against "
        f"{shown}. Bind each such variable with a positive goal, such as a relation's call or "
        "domaino."
    )
    if "noto" in goal_names:
        name = missing[0] if missing and missing[0].isidentifier() else "y"
        advice += (
            f' To say "there is no {name} such that ...", write noto(fresh(lambda {name}: ...)).'
        )
    return advice


def _node(test: Test, args: Terms) -> Node:
    """A waiting goal as the user would have written it."""
    if isinstance(test, Alternatives):
        options = ([(each, fill(own, args)) for each, own in waits] for waits in test.options)
        branches = (all_of(_node(*x) for x in option if not x[0].optional) for option in options)
        return Either(tuple(branches))
    if isinstance(test, Choose):
        return Call(test.memo.procedure.target, args)
    if isinstance(test, Differ):
        half = len(args) // 2
        args = args if half == 1 else (tuple_term(args[:half]), tuple_term(args[half:]))
    return replace(test, args=args)
