"""Works out whether an expression rises or falls with the values that it is made from.

Those values are answers of a clause's calls. If `e` is one, `e + w` rises strictly with it,
`call(min, e, w)` rises but may stay level, and `e % 2` has no trend.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...language.expressions import (
    COMPOUND,
    Apply,
    Build,
    Expression,
    fold,
    is_condition,
    is_term,
)
from ...terms import numbers
from ...terms.core import Open, Ref, Term, items_of, variables
from ...terms.loading import EMPTY_LIST
from .conditions import Condition, check_addend, check_factor, check_number

#: The functions that are known to be an operator.
_OPERATORS: dict[Any, str] = {
    operator.add: "+",
    operator.sub: "-",
    operator.mul: "*",
    operator.truediv: "/",
    operator.floordiv: "//",
    operator.neg: "neg",
    min: "extreme",
    max: "extreme",
    **dict.fromkeys([round, int, float, math.floor, math.ceil], "round"),
}


class Part(NamedTuple):
    """An argument of a call; or with a `path` of indexes, an item within that."""

    position: int
    path: tuple[int, ...] = ()

    def contains(self, other: Part) -> bool:
        return self.position == other.position and self.path == other.path[: len(self.path)]

    def starts_with(self, other: Part) -> bool:
        """Whether `other` is what this is compared by first: itself, or its first item."""
        return self.contains(other) and not any(other.path[len(self.path) :])


class Source(NamedTuple):
    """A part of the answer of the goal with this number."""

    goal: int
    part: Part


class Trend(NamedTuple):
    #: 1 if the value never falls as its source rises, -1 if it never rises, and else 0.
    sign: int
    #: Whether it never stays level either. Rounding, and one sequence being the start of another,
    #: can break this. `ranks.py` sees to both.
    is_strict: bool = False


@dataclass(frozen=True)
class Flow:
    """How a value depends on its sources. One that has no `trends` is the same for them all."""

    trends: Mapping[Source, Trend] = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()
    #: Set if the value is a source itself.
    source: Source | None = None
    #: Set if the value is a tuple or a list that is written out.
    items: tuple[Flow, ...] | None = None

    def item(self, index: int) -> Flow:
        if self.source is not None:
            goal, (position, path) = self.source
            return flow_from(Source(goal, Part(position, (*path, index))))
        if self.items is not None and index < len(self.items):
            return self.items[index]
        return _without_trend([self])

    def in_order(self) -> list[Flow]:
        """What the value is compared by, first to last."""
        if self.items is None:
            return [self]
        return [each for item in self.items for each in item.in_order()]


def flow_from(source: Source) -> Flow:
    return Flow({source: Trend(1, is_strict=True)}, source=source)


def tuple_items(term: Term) -> list[Term] | None:
    """The items of a tuple that has variables in it. None for any other term."""
    if type(term) is not Open:
        return None
    items, end = items_of(term)
    return [*items, *end] if type(end) is tuple else None


def flow_of(expression: Expression, flows: Mapping[Ref, Flow], goal: int) -> Flow:
    """The flow of an expression in the goal with this number, given those of its variables."""

    def combine(part: Expression, operands: list[Flow]) -> Flow:
        if isinstance(part, Build):
            return _of_term(part.template, dict(zip(variables([part.template]), operands)))
        if isinstance(part, COMPOUND):
            return _of_operation(part, operands, goal)
        return _of_term(part, flows)

    return fold(expression, combine)


def flow_of_test(test: Expression, flows: Mapping[Ref, Flow], goal: int) -> Flow:
    """The flow of an expression's truth, where true is greater than false."""
    flow = flow_of(test, flows, goal)
    return flow if is_condition(test) else _without_trend([flow])


def _of_term(term: Term, flows: Mapping[Ref, Flow]) -> Flow:
    if type(term) is Ref:
        return flows.get(term, Flow())
    if (items := tuple_items(term)) is not None:
        own = tuple([_of_term(item, flows) for item in items])
        return replace(_joined(own), items=own)
    if type(term) is Open and term.functor.is_cons:  # A list, or `cons(node, route)`.
        items, end = items_of(term)
        own = tuple([_of_term(item, flows) for item in items])
        if end is EMPTY_LIST:
            return replace(_joined(own), items=own)
        return _joined([*own, _of_term(end, flows)])
    return _without_trend([flows.get(ref, Flow()) for ref in variables([term])])


def _of_operation(part: Expression, operands: list[Flow], goal: int) -> Flow:
    if not any(each.trends for each in operands):
        return Flow()
    name, first, last = _name_of(part), operands[0], operands[-1]
    if name in ("+", "-"):
        addend = part.operands[0 if last.trends and not first.trends else 1]
        total = _joined([first, last if name == "+" else _opposite(last)])
        return _provided(total, Condition(goal, addend, check_addend))
    if name in ("pos", "neg"):
        return _joined([first]) if name == "pos" else _opposite(first)
    if name == "*" and not first.trends:
        return _scaled(last, Condition(goal, part.operands[0], check_factor))
    if name in ("*", "/", "//") and not last.trends:
        scaled = _scaled(first, Condition(goal, part.operands[1], check_factor))
        return _levelled(scaled) if name == "//" else scaled
    if name == "extreme" and len(operands) > 1:
        return _levelled(_joined(operands))
    if name == "round" and not _joined(operands[1:]).trends:
        return _provided(_levelled(first), Condition(goal, part.operands[0], check_number))
    if name in (">", ">="):
        return _levelled(_joined([first, _opposite(last)]))
    if name in ("<", "<="):
        return _levelled(_joined([_opposite(first), last]))
    if name in ("and", "or", "not") and all(map(is_condition, part.operands)):
        return _opposite(first) if name == "not" else _joined(operands)
    if name == "[]" and type(part.operands[1]) is int and part.operands[1] >= 0:
        return first.item(part.operands[1])
    return _without_trend(operands)


def is_users_function(part: Expression) -> bool:
    return _name_of(part) in (None, "()")


def _name_of(part: Expression) -> str | None:
    if isinstance(part, Apply):  # A user's function need not have a hash.
        return next((name for each, name in _OPERATORS.items() if each is part.function), None)
    return str(part.operator)


def _joined(flows: Iterable[Flow]) -> Flow:
    """The flow of a value that rises strictly with each of these."""
    trends: dict[Source, Trend] = {}
    conditions: tuple[Condition, ...] = ()
    for flow in flows:
        conditions += flow.conditions
        for source, trend in flow.trends.items():
            old = trends.get(source, trend)
            is_strict = old.is_strict or trend.is_strict
            trends[source] = Trend(trend.sign, is_strict) if old.sign == trend.sign else Trend(0)
    return Flow(trends, tuple(dict.fromkeys(conditions)))


def _opposite(flow: Flow) -> Flow:
    trends = {source: each._replace(sign=-each.sign) for source, each in flow.trends.items()}
    return Flow(trends, flow.conditions)


def _levelled(flow: Flow) -> Flow:
    return Flow({source: Trend(each.sign) for source, each in flow.trends.items()}, flow.conditions)


def _scaled(flow: Flow, factor: Condition) -> Flow:
    """Only a factor that is written as a number may be negative."""
    value = factor.operand
    is_number = is_term(value) and numbers.is_real(type(value))
    if is_number and value > 0:
        return _joined([flow])
    if is_number and value < 0:
        return _opposite(flow)
    return _provided(flow, factor)


def _provided(flow: Flow, condition: Condition) -> Flow:
    return Flow(flow.trends, (*flow.conditions, condition))


def _without_trend(flows: Sequence[Flow]) -> Flow:
    return Flow({source: Trend(0) for flow in flows for source in flow.trends})
