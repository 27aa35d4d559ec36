"""Warns where a sum counts two different rows as one.

`sum_of(lambda size: fresh(lambda item: ...))` adds up the distinct sizes, so two items of one size
count once. That is its meaning, and the most common mistake with aggregates. The sum's goals are
resolved once more, with their inner variables in view, to see if that really happens in a model.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..common.abandon import Attempt
from ..common.literals import TRUE, Literal
from ..host.frames import Place, users_frame
from ..language.describe import describe_term
from ..language.tree import (
    HIDDEN,
    Aggregate,
    All,
    Call,
    Either,
    Lookup,
    Node,
    Rule,
    Unify,
    leaves,
    mentioned_in,
)
from ..resolve.aggregates.amounts import Elements
from ..rows.indexed import Residual
from ..search.interface import TooHard
from ..terms.core import REFS, Term, blank, variables
from .work import Work

#: The work for looking at one sum: so much, and so much more for each of its tuples.
ALLOWANCE, PER_TUPLE = 50_000, 50
#: The conflicts for asking whether two rows can hold together.
CONFLICTS = 1000


class MergeCheck:
    def __init__(self, work: Work) -> None:
        self._work = work

    def check(self) -> None:
        """Look at the sums that have been worked out since the last time."""
        while batch := self._work.resolver.take_plain_sums():
            doubts: dict[Aggregate, list[tuple[Term, list[Literal]]]] = {}
            for elements in batch:
                if self._rule_of(elements.aggregate) and not _is_certain_in(
                    doubts.get(elements.aggregate)
                ):
                    doubts.setdefault(elements.aggregate, []).extend(self._equal_weights(elements))
            for aggregate, groups in doubts.items():
                if groups and (weights := self._merged(groups)):
                    self._warn(aggregate, weights[0])

    def _rule_of(self, aggregate: Aggregate) -> Rule | None:
        """The sum's rule with its inner variables as further parameters, if it has any."""
        rules, rule = self._work.unmerged, aggregate.target
        if rule not in rules:
            rules[rule] = _with_rows_apart(rule)
        return rules[rule]

    def _equal_weights(self, elements: Elements) -> list[tuple[Term, list[Literal]]]:
        """Each weight that several rows have, with the literals of those rows."""
        resolver, rule = self._work.resolver, self._rule_of(elements.aggregate)
        assert rule is not None
        size = len(rule.head) - elements.aggregate.shared
        pattern = (*elements.args[: elements.aggregate.shared], *blank(size))
        rows: dict[Term, list[Literal]] = {}
        with Attempt():
            table = resolver.ask(rule, pattern, size)
            allowance = ALLOWANCE + PER_TUPLE * len(elements.table.answers)
            resolver.complete(table, allowance=allowance)
            for answer, literal in table.found.items():
                literal = TRUE if resolver.ground.is_certain(literal) else literal
                if not isinstance(answer, Residual) or (table.complete or not literal):
                    weight = answer.values[0] if isinstance(answer, Residual) else answer[0]
                    rows.setdefault(weight, []).append(literal)
        return [(weight, own) for weight, own in rows.items() if len(own) > 1 and weight != 0]

    def _merged(self, groups: list[tuple[Term, list[Literal]]]) -> list[Term]:
        """The weights that two rows have in one model. If that is hard to tell, all of them."""
        certain = [weight for weight, literals in groups if literals.count(TRUE) > 1]
        if certain or self._work.handlers is None:  # `run_partial` has no whole models.
            return certain
        extension = self._work.searched()
        gates, twice = extension.gates, []
        with Attempt() as asking:
            for _, literals in groups:
                total, base = gates.sum_of((extension.assumption(x), 1) for x in literals)
                twice.append(gates.at_least(total, 2 - base))
            witness = extension.solve([gates.any_of(twice)], CONFLICTS)
            return [weight for (weight, _), own in zip(groups, twice) if witness and witness[own]]
        return [weight for weight, _ in groups] if isinstance(asking.error, TooHard) else []

    def _warn(self, aggregate: Aggregate, weight: Term) -> None:
        rule = self._rule_of(aggregate)
        assert rule is not None
        self._work.unmerged[aggregate.target] = None
        own, *inner = [rule.names[ref.slot].lstrip("~") for ref in rule.head[aggregate.shared :]]
        inner = [name if name.isidentifier() and name[0] != "_" else "item" for name in inner]
        parameters = ", ".join(dict.fromkeys([own, *inner]))
        Place.of(users_frame()).warn(
            f"A {aggregate.name} in the {aggregate.where} has several rows with {own} = "
            f"{describe_term(weight)}, and adds that value only once, since {own} is its only "
            f"parameter. To add it for each row, write {aggregate.name}(lambda "
            f"{parameters}: ...), and bind those to what tells the rows apart."
        )


def _with_rows_apart(rule: Rule) -> Rule | None:
    """Each branch that takes the weight from a table or a call gets a number of its own."""
    names, weight = list(rule.names), rule.head[-1]

    def gives_weight(node: Node) -> bool:
        sources = (leaf for leaf in leaves(node) if isinstance(leaf, (Call, Lookup)))
        return any(weight in variables(leaf.args) for leaf in sources)

    def numbered(node: Node) -> Node:
        if not isinstance(node, (All, Either)):
            return node
        goals = list(map(numbered, node.goals))
        if isinstance(node, Either) and sum(map(gives_weight, goals)) > 1:
            names.append("branch")
            slot = REFS[len(names) - 1]
            goals = [All((Unify((slot, number)), goal)) for number, goal in enumerate(goals)]
        return replace(node, goals=tuple(goals))

    body = numbered(rule.body)
    inner = [x for x in mentioned_in(body) if x not in rule.head and names[x.slot] is not HIDDEN]
    return (
        replace(rule, head=(*rule.head, *inner), names=tuple(names), body=body) if inner else None
    )


def _is_certain_in(groups: Any) -> bool:
    return bool(groups) and groups[-1][1].count(TRUE) > 1
