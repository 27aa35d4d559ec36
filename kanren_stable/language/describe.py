"""Calls and goals as text, for errors and explanations."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any

from ..terms.core import Term, Terms
from ..terms.values import export
from .expressions import COMPARISONS, Apply, Expression, Given, Operation, fold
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
    target = getattr(target, "stands_for", None) or target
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
        return f"{args[0]} = {describe_expression(node.expression, args[1:])}"
    if isinstance(node, Verify):
        return "not " * (not node.expected) + describe_expression(node.expression, args)
    assert isinstance(node, (Lookup, Absent))
    name = getattr(node.source, "name", "domain")
    return f"{'not ' * isinstance(node, Absent)}{name}({', '.join(args)})"


#: How tightly Python binds each operator. Calls, items and attributes bind tighter still.
_BINDING = {"or": 2, "and": 3, "+": 4, "-": 4, "*": 5, "/": 5, "//": 5, "%": 5, "**": 7}
_BINDING |= {**dict.fromkeys(COMPARISONS, 1), "neg": 6, "pos": 6, "not": 6}
_SIGNS = {"or": "|", "and": "&", "neg": "-", "pos": "+", "not": "~"}


def describe_expression(expression: Expression, names: Sequence[str]) -> str:
    """As it was written, with the parentheses that it needs."""

    def combine(part: Expression, operands: list[tuple[str, int]]) -> tuple[str, int]:
        def within(position: int, binding: int) -> str:
            text, own = operands[position]
            return text if own >= binding else f"({text})"

        texts = [text for text, _ in operands]
        if isinstance(part, Given):
            return describe_value(part.value), 9
        if isinstance(part, Apply):
            return f"{name_of(part.function)}({', '.join(texts)})", 9
        if not isinstance(part, Operation):
            text = describe_term(part, names)
            return text, 6 if text.startswith("-") else 9
        operator = part.operator
        if operator == ".":
            return f"{within(0, 9)}.{part.operands[1]}", 9
        if operator == "[]":
            return f"{within(0, 9)}[{texts[1]}]", 9
        if operator in ("()", "abs"):
            keys = [""] * (len(texts) - len(part.keywords)) + [f"{k}=" for k in part.keywords]
            listed = [key + text for key, text in zip(keys, texts)][operator == "()" :]
            return f"{within(0, 9) if operator == '()' else 'abs'}({', '.join(listed)})", 9
        binding, sign = _BINDING[operator], _SIGNS.get(operator, operator)
        if len(operands) == 1:
            return sign + within(0, binding), binding
        first = within(0, binding + (operator == "**" or operator in COMPARISONS))
        rest = [within(n, binding + (operator != "**")) for n in range(1, len(operands))]
        text = f" {sign} ".join([first, *rest])
        return text if len(text) < 400 else text[:400] + "...", binding

    return fold(expression, combine)[0]
