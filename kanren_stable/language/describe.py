"""Calls and goals as text, for errors and explanations."""

from __future__ import annotations

from collections.abc import Sequence

from ..terms.core import Ref, Term, Terms
from ..terms.printing import describe_value
from ..terms.values import export
from .expressions import COMPARISONS, Apply, Build, Expression, Given, Operation, fold
from .forms import Definition, name_of
from .operators import or_default
from .tree import (
    HIDDEN,
    Absent,
    Aggregate,
    AggregateTest,
    AggregateValues,
    All,
    Call,
    Compute,
    Differ,
    DistinctAnswers,
    Each,
    Either,
    Every,
    Failing,
    Lookup,
    Member,
    Node,
    Not,
    Opaque,
    Producer,
    Rule,
    Target,
    Unify,
    Verify,
)


class _Name:
    """Stands for a variable within a value that is being shown."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __repr__(self) -> str:
        return self._name


def describe_term(term: Term, names: Sequence[str] = ()) -> str:
    if type(term) is Ref:
        return names[term.slot] if names else "_"
    if type(term).__module__.startswith("kanren_stable.resolve"):  # A total, which is not cut.
        return repr(term)
    return describe_value(export(term, lambda ref: _Name(names[ref.slot] if names else "_")))


def describe_call(
    target: Target, args: Terms, names: Sequence[str] = (), positive: bool = True
) -> str:
    """`names` are those of the variables in `args`. An unnamed rule is shown by its body."""
    assert not isinstance(target, Failing)
    target = getattr(target, "stands_for", None) or target
    name = target.name if isinstance(target, Definition) else target.label
    if isinstance(target, Definition) or name is not None:
        text = f"{name}({', '.join(describe_term(arg, names) for arg in args)})"
    else:
        text = _describe_rule(target, [describe_term(arg, names) for arg in args])
    return text if positive else f"not {text}"


def _describe_rule(rule: Rule, args: Sequence[str]) -> str:
    names = list(rule.names)
    for ref, arg in zip(rule.head, args):
        names[ref.slot] = arg
    return describe_node(rule.body, names)


def _describe_bounds(low: str | None, high: str | None) -> str:
    if low == high:
        return f"= {low}"
    return " and ".join([*[f">= {low}"] * (low is not None), *[f"<= {high}"] * (high is not None)])


def describe_node(node: Node, names: Sequence[str]) -> str:
    if isinstance(node, (All, Either)):
        names, parts = list(names), list[str]()
        for goal in node.goals:
            out = goal.args[0] if isinstance(goal, Producer) else None
            if isinstance(goal, Producer) and type(out) is Ref and names[out.slot] is HIDDEN:
                names[out.slot] = _describe_output(goal, names)  # It is shown where it is used.
            elif len(parts) <= 8:
                parts.append(describe_node(goal, names) if len(parts) < 8 else "...")
        text = (", " if isinstance(node, All) else " or ").join(parts)
        return text if len(parts) == 1 else f"({text})"
    if isinstance(node, DistinctAnswers):
        return _describe_output(node, names)
    if isinstance(node, Producer):
        sign = "in" if isinstance(node, Each) else "=="
        return f"{describe_term(node.args[0], names)} {sign} {_describe_output(node, names)}"
    if isinstance(node, (Call, Not)):
        return describe_call(node.target, node.args, names, isinstance(node, Call))
    args = [describe_term(arg, names) for arg in node.args]
    if isinstance(node, Opaque):
        return f"<goal {name_of(node.goal)}{' on ' * bool(args)}{', '.join(args)}>"
    if isinstance(node, Every):
        return (
            f"for all {_describe_rule(node.conditions, args)}: {_describe_rule(node.goals, args)}"
        )
    if isinstance(node, AggregateTest):
        return describe_expression(node.expression, args)
    if isinstance(node, (Unify, Differ, Member)):
        sign = {Unify: "=", Differ: "!=", Member: "in"}[type(node)]
        return f"{args[0]} {sign} {args[1]}"
    if isinstance(node, Verify):
        return "not " * (not node.expected) + describe_expression(node.expression, args)
    assert isinstance(node, (Lookup, Absent))
    name = getattr(node.source, "name", "domain")
    return f"{'not ' * isinstance(node, Absent)}{name}({', '.join(args)})"


def _describe_output(node: Producer, names: Sequence[str]) -> str:
    args = [describe_term(arg, names) for arg in node.args[1:]]
    if isinstance(node, Aggregate):
        default = "".join(f", default={arg}" for arg in args[node.shared :])
        name = node.kind if node.name.endswith("o") else node.name
        return f"{name}({_describe_rule(node.target, args[: node.shared])}{default})"
    if isinstance(node, (Compute, Each, AggregateValues)):
        return describe_expression(node.expression, args)
    if isinstance(node, DistinctAnswers):
        return _describe_rule(node.target, args)
    return args[0]


#: How tightly Python binds each operator. Calls, items and attributes bind tighter still.
_BINDING = {"or": 2, "and": 3, "+": 4, "-": 4, "*": 5, "/": 5, "//": 5, "%": 5, "**": 7}
_BINDING |= {**dict.fromkeys(COMPARISONS, 1), "neg": 6, "pos": 6, "not": 6, "|": 2, "&": 3, "~": 6}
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
        if isinstance(part, Build):
            return describe_term(part.template, texts), 9
        if isinstance(part, Apply) and part.function is or_default:
            return operands[0]
        if isinstance(part, Apply):
            return f"{name_of(part.function)}({', '.join(texts)})", 9
        if not isinstance(part, Operation):
            text = describe_term(part, names)
            return text, 6 if text.startswith("-") else 9
        operator = part.operator
        if operator == "within":
            bounds = _describe_bounds(*(None if text == "None" else text for text in texts[1:]))
            return f"{texts[0]} {bounds}".rstrip(), 1
        if operator == "truth":
            return operands[0]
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
