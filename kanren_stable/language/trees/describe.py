"""Calls and goals as text, for errors and explanations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...host.functions import name_of
from ...terms.core import Ref, Term, Terms
from ...terms.exporting import export
from ...terms.printing import describe_value
from ..expressions import COMPARISONS, Apply, Build, Expression, Given, Operation, fold
from ..operators import or_default
from ..written.forms import Definition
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

#: How many goals of one conjunction or disjunction are shown, and how much of one expression.
_MOST_GOALS_SHOWN = 8
_LONGEST_EXPRESSION = 400


class SelfDescribing:
    """The base of the engine's own values that stand where terms do, such as an aggregate's total.

    Such a value is shown by its whole `repr`, where a user's value may be cut short.
    """

    __slots__ = ()


class _Name:
    """Stands for a variable within a value that is being shown."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __repr__(self) -> str:
        return self._name


def describe_term(term: Term, names: Sequence[str] = ()) -> str:
    """`names` has the text for each slot. Without it, each variable is shown as `_`."""
    if type(term) is Ref:
        return names[term.slot] if names else "_"
    kind = type(term)
    if issubclass(kind, SelfDescribing):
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


def describe_total(aggregate: Aggregate, shared: Terms) -> str:
    # `counto` and `sumo` are goals, and their totals are shown as "count" and "sum".
    return f"{aggregate.function.label}({describe_call(aggregate.target, shared)})"


def _describe_rule(rule: Rule, args: Sequence[str]) -> str:
    """The rule's body, with `args` in place of its first parameters."""
    names = list(rule.names)
    for ref, arg in zip(rule.head, args):
        names[ref.slot] = arg
    return describe_node(rule.body, names)


def describe_node(node: Node, names: Sequence[str]) -> str:
    if isinstance(node, (All, Either)):
        return _describe_junction(node, names)
    if isinstance(node, DistinctAnswers):
        return _describe_output(node, names)
    if isinstance(node, Producer):
        sign = "in" if isinstance(node, Each) else "=="
        return f"{describe_term(node.args[0], names)} {sign} {_describe_output(node, names)}"
    if isinstance(node, (Call, Not)):
        return describe_call(node.target, node.args, names, isinstance(node, Call))
    return _describe_leaf(node, [describe_term(arg, names) for arg in node.args])


def _describe_junction(node: All | Either, names: Sequence[str]) -> str:
    """A goal that fills a hidden slot is not listed. Its expression is shown where it is used."""
    names = list(names)
    parts: list[str] = []
    for goal in node.goals:
        out = goal.args[0] if isinstance(goal, Producer) else None
        if isinstance(goal, Producer) and type(out) is Ref and names[out.slot] is HIDDEN:
            names[out.slot] = _describe_output(goal, names)
        elif len(parts) < _MOST_GOALS_SHOWN:
            parts.append(describe_node(goal, names))
        elif len(parts) == _MOST_GOALS_SHOWN:
            parts.append("...")
    text = (", " if isinstance(node, All) else " or ").join(parts)
    return text if len(parts) == 1 else f"({text})"


_LEAF_SIGNS = {Unify: "=", Differ: "!=", Member: "in"}


def _describe_leaf(node: Node, args: list[str]) -> str:
    """`args` are the texts of the node's arguments."""
    if isinstance(node, Opaque):
        on_args = f" on {', '.join(args)}" if args else ""
        return f"<goal {name_of(node.goal)}{on_args}>"
    if isinstance(node, Every):
        conditions, goals = _describe_rule(node.conditions, args), _describe_rule(node.goals, args)
        return f"for all {conditions}: {goals}"
    if isinstance(node, AggregateTest):
        return describe_expression(node.expression, args)
    if isinstance(node, (Unify, Differ, Member)):
        return f"{args[0]} {_LEAF_SIGNS[type(node)]} {args[1]}"
    if isinstance(node, Verify):
        text = describe_expression(node.expression, args)
        return text if node.expected else f"not {text}"
    assert isinstance(node, (Lookup, Absent))
    text = f"{getattr(node.source, 'name', 'domain')}({', '.join(args)})"
    return text if isinstance(node, Lookup) else f"not {text}"


def _describe_output(node: Producer, names: Sequence[str]) -> str:
    """What the node gives to its first argument."""
    args = [describe_term(arg, names) for arg in node.args[1:]]
    if isinstance(node, Aggregate):
        element = _describe_rule(node.target, args[: node.shared])
        default = "".join(f", default={arg}" for arg in args[node.shared :])
        return f"{node.function.label}({element}{default})"
    if isinstance(node, (Compute, Each, AggregateValues)):
        return describe_expression(node.expression, args)
    if isinstance(node, DistinctAnswers):
        return _describe_rule(node.target, args)
    return args[0]


#: Python's precedences. The tightest is that of names, calls, items and attributes.
_COMPARISON, _UNARY, _TIGHTEST = 1, 6, 9
_PRECEDENCES = {
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys(("or", "|"), 2),
    **dict.fromkeys(("and", "&"), 3),
    **dict.fromkeys(("+", "-"), 4),
    **dict.fromkeys(("*", "/", "//", "%"), 5),
    **dict.fromkeys(("neg", "pos", "not", "~"), _UNARY),
    "**": 7,
}
#: How users write the operators that do not go by their signs.
_SIGNS = {"or": "|", "and": "&", "neg": "-", "pos": "+", "not": "~"}


class _Text(NamedTuple):
    """The text of a part of an expression, and the precedence of its outermost operator."""

    text: str
    precedence: int = _TIGHTEST

    def within(self, precedence: int) -> str:
        """The text for a place that needs at least this precedence."""
        return self.text if self.precedence >= precedence else f"({self.text})"


def describe_expression(expression: Expression, names: Sequence[str]) -> str:
    """The expression as it was written, with the parentheses that it needs."""

    def show(part: Expression, operands: list[_Text]) -> _Text:
        if isinstance(part, Operation):
            return _show_operation(part, operands)
        if isinstance(part, Apply):
            return _show_application(part, operands)
        if isinstance(part, Given):
            return _Text(describe_value(part.value))
        text = describe_term(part, names)
        return _Text(text, _UNARY if text.startswith("-") else _TIGHTEST)

    return fold(expression, show).text


def _show_application(part: Apply, operands: list[_Text]) -> _Text:
    if isinstance(part, Build):
        return _Text(describe_term(part.template, [each.text for each in operands]))
    if part.function is or_default:
        return operands[0]
    return _show_call(name_of(part.function), operands)


def _show_call(function: str, args: list[_Text], keywords: Sequence[str] = ()) -> _Text:
    """The last of `args` are named by `keywords`."""
    positional = len(args) - len(keywords)
    texts = [each.text for each in args[:positional]]
    texts += [f"{key}={each.text}" for key, each in zip(keywords, args[positional:])]
    return _Text(f"{function}({', '.join(texts)})")


def _show_operation(part: Operation, operands: list[_Text]) -> _Text:
    operator = part.operator
    if operator == "within":
        return _show_bounds(*operands)
    if operator == "truth":
        return operands[0]
    if operator == ".":
        return _Text(f"{operands[0].within(_TIGHTEST)}.{part.operands[1]}")
    if operator == "[]":
        return _Text(f"{operands[0].within(_TIGHTEST)}[{operands[1].text}]")
    if operator == "()":
        return _show_call(operands[0].within(_TIGHTEST), operands[1:], part.keywords)
    if operator == "abs":
        return _show_call("abs", operands)
    return _show_signed(operator, operands)


def _show_bounds(total: _Text, low: _Text, high: _Text) -> _Text:
    if low.text == high.text:
        bounds = f"= {low.text}"
    else:
        given = [(">=", low.text), ("<=", high.text)]
        bounds = " and ".join(f"{sign} {text}" for sign, text in given if text != "None")
    return _Text(f"{total.text} {bounds}".rstrip(), _COMPARISON)


def _show_signed(operator: str, operands: list[_Text]) -> _Text:
    """An operator that is written before its one operand, or between several."""
    precedence, sign = _PRECEDENCES[operator], _SIGNS.get(operator, operator)
    first, *rest = operands
    if not rest:
        return _Text(sign + first.within(precedence), precedence)
    # Most operators group from the left. `**` groups from the right, and comparisons do not group.
    left = precedence + 1 if operator == "**" or operator in COMPARISONS else precedence
    right = precedence if operator == "**" else precedence + 1
    text = f" {sign} ".join([first.within(left), *(each.within(right) for each in rest)])
    if len(text) >= _LONGEST_EXPRESSION:
        text = text[:_LONGEST_EXPRESSION] + "..."
    return _Text(text, precedence)
