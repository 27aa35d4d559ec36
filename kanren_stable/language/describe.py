"""Calls and goals as text, for errors and explanations."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any

from ..terms.core import Term, Terms
from ..terms.values import export
from .forms import Definition, name_of
from .tree import (
    Absent,
    All,
    Call,
    Compute,
    Differ,
    Either,
    Lookup,
    Member,
    Node,
    Not,
    Opaque,
    Sum,
    Target,
    Unify,
    Verify,
)

_short = reprlib.Repr()
_short.maxstring = _short.maxother = _short.maxlong = 80
_short.maxtuple = _short.maxlist = _short.maxdict = 12


class _Name:
    """Stands for a variable within a value that is being shown."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __repr__(self) -> str:
        return self._name


def describe_value(value: Any) -> str:
    return _short.repr(value)


def describe_term(term: Term, names: Sequence[str] = ()) -> str:
    return describe_value(export(term, lambda ref: _Name(names[ref.slot] if names else "_")))


def describe_call(
    target: Target, args: Terms, names: Sequence[str] = (), positive: bool = True
) -> str:
    """`names` are those of the variables in `args`. An unnamed rule is shown by its body."""
    name = target.name if isinstance(target, Definition) else target.label
    if isinstance(target, Definition) or name is not None:
        text = f"{name}({', '.join(describe_term(arg, names) for arg in args)})"
    else:
        values = [_Name(name) for name in target.names]
        for ref, arg in zip(target.head, args):
            values[ref.slot] = _Name(describe_term(arg, names))
        text = describe_node(target.body, list(map(repr, values)))
    return text if positive else f"not {text}"


def describe_bounds(low: str | None, high: str | None) -> str:
    if low == high:
        return f"= {low}"
    return " and ".join([*[f">= {low}"] * (low is not None), *[f"<= {high}"] * (high is not None)])


def describe_node(node: Node, names: Sequence[str]) -> str:
    if isinstance(node, (All, Either)):
        parts = [describe_node(goal, names) for goal in node.goals[:8]]
        parts += ["..."] * (len(node.goals) > 8)
        return f"({(', ' if isinstance(node, All) else ' or ').join(parts)})"
    if isinstance(node, (Call, Not)):
        return describe_call(node.target, node.args, names, isinstance(node, Call))
    args = [describe_term(arg, names) for arg in node.args]
    if isinstance(node, Opaque):
        return f"<goal {name_of(node.goal)}{' on ' * bool(args)}{', '.join(args)}>"
    if isinstance(node, Sum):
        low, high = (None if node.args[side] is None else args[side] for side in (0, 1))
        element = describe_call(node.target, node.args[2:], names)
        return f"{node.goal_name()[:-1]}({element}) {describe_bounds(low, high)}".rstrip()
    if isinstance(node, (Unify, Differ, Member)):
        sign = {Unify: "=", Differ: "!=", Member: "in"}[type(node)]
        return f"{args[0]} {sign} {args[1]}"
    if isinstance(node, Compute):
        return f"{args[0]} = {name_of(node.function)}({', '.join(args[1:])})"
    if isinstance(node, Verify):
        name, negated = name_of(node.function), not node.expected
    else:
        assert isinstance(node, (Lookup, Absent))
        name, negated = getattr(node.source, "name", "domain"), isinstance(node, Absent)
    return f"{'not ' * negated}{name}({', '.join(args)})"
