"""Warns where a sum counts two different rows as one.

`sum_of(lambda size: fresh(lambda item: ...))` adds up the distinct sizes, so two items of one size
count once. That is its meaning, and the most common mistake with aggregates. The sum's goals are
resolved once more, with their inner variables in view, to see if that really happens in a model.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from ..common.abandon import Attempt
from ..common.literals import TRUE, Literal
from ..encode.extension import Extension
from ..host.frames import UsersLine, users_frame
from ..language.trees.describe import describe_term
from ..language.trees.tree import (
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
from ..resolve.aggregates.amounts import is_unknown
from ..resolve.aggregates.elements import Elements
from ..rows.answers import Residual
from ..search.interface import TooHard
from ..terms.core import REFS, Term, blank, variables
from .work import Work

#: The fuel for looking at one sum: so much, and so much more for each of its tuples.
SUM_ALLOWANCE, ALLOWANCE_PER_TUPLE = 50_000, 50
#: The conflicts for asking whether two rows can hold together.
MERGE_CONFLICTS = 1000


class _EqualRows(NamedTuple):
    """Several rows of one sum that have the same weight, each as its literal."""

    weight: Term
    literals: list[Literal]

    def always_merge(self) -> bool:
        return self.literals.count(TRUE) > 1


class MergeCheck:
    """It warns at most once for each sum that is written in the program."""

    def __init__(self, work: Work) -> None:
        self._work = work

    def check(self) -> None:
        """Look at the sums that have been worked out since the last time."""
        while sums := self._work.resolver.take_plain_sums():
            for aggregate, groups in self._doubtful_rows(sums).items():
                if groups and (weights := self._merged_weights(groups)):
                    self._warn(aggregate, weights[0])

    def _doubtful_rows(self, sums: list[Elements]) -> dict[Aggregate, list[_EqualRows]]:
        found: dict[Aggregate, list[_EqualRows]] = {}
        for elements in sums:
            rule = self._rule_of(elements.aggregate)
            if rule is not None:
                groups = found.setdefault(elements.aggregate, [])
                if not (groups and groups[-1].always_merge()):  # One such case is enough.
                    groups += self._equal_weights(elements, rule)
        return found

    def _rule_of(self, aggregate: Aggregate) -> Rule | None:
        """The sum's rule with its inner variables as further parameters.

        None if it has no such variables, or has had its warning.
        """
        rules, rule = self._work.unmerged, aggregate.target
        if rule not in rules:
            rules[rule] = _with_rows_apart(self._work.dependencies.procedure(rule).rule)
        return rules[rule]

    def _equal_weights(self, elements: Elements, rule: Rule) -> list[_EqualRows]:
        resolver, shared = self._work.resolver, elements.aggregate.shared
        size = len(rule.head) - shared
        by_weight: dict[Term, list[Literal]] = {}
        with Attempt():
            table = resolver.ask(rule, (*elements.args[:shared], *blank(size)), size)
            allowance = SUM_ALLOWANCE + ALLOWANCE_PER_TUPLE * len(elements.table.answers)
            resolver.complete(table, allowance=allowance)
            for answer, literal in table.found.items():
                if resolver.ground.is_certain(literal):
                    literal = TRUE
                if not isinstance(answer, Residual):
                    by_weight.setdefault(answer[0], []).append(literal)
                elif table.complete or literal == TRUE:  # Else a search would have to complete it.
                    by_weight.setdefault(answer.values[0], []).append(literal)
        groups = [_EqualRows(*x) for x in by_weight.items() if len(x[1]) > 1 and x[0] != 0]
        if any(map(is_unknown, by_weight)):  # A row is a repeat where it holds, and is not first.
            rows: list[Any] = [((x,), each) for x, own in by_weight.items() for each in own]
            firsts = resolver.waiting.unknowns.distinct(rows, elements.aggregate.where)
            for ((weight,), literal), (_, is_first) in zip(rows, firsts):
                groups += [_EqualRows(weight, [literal, is_first ^ 1])] * (is_first != literal)
        return groups

    def _merged_weights(self, groups: list[_EqualRows]) -> list[Term]:
        """The weights that two rows have in one model. If that is hard to tell, all of them."""
        certain = [rows.weight for rows in groups if rows.always_merge()]
        if certain or self._work.handlers is None:  # `run_partial` has no whole models.
            return certain
        extension = self._work.searched()
        with Attempt() as asking:
            return _merged_in_some_model(groups, extension)
        return [rows.weight for rows in groups] if asking.raised is TooHard else []

    def _warn(self, aggregate: Aggregate, weight: Term) -> None:
        rule = self._rule_of(aggregate)
        if rule is None:  # Another version of the same sum has just had the warning.
            return
        self._work.unmerged[aggregate.target] = None
        own, *inner = [rule.names[ref.slot].lstrip("~") for ref in rule.head[aggregate.shared :]]
        inner = [name if name.isidentifier() and name[0] != "_" else "item" for name in inner]
        parameters = ", ".join(dict.fromkeys([own, *inner]))
        UsersLine.of(users_frame()).warn(
            f"A {aggregate.function.name} in the {aggregate.where} has several rows with {own} = "
            f"{describe_term(weight)}, and adds that value only once, since {own} is its only "
            f"parameter. To add it for each row, write {aggregate.function.name}(lambda "
            f"{parameters}: ...), and bind those to what tells the rows apart."
        )


def _merged_in_some_model(groups: list[_EqualRows], extension: Extension) -> list[Term]:
    gates, has_two = extension.gates, []
    for rows in groups:
        total, base = gates.sum_of((extension.assumption(each), 1) for each in rows.literals)
        has_two.append(gates.at_least(total, 2 - base))
    witness = extension.solve([gates.any_of(has_two)], MERGE_CONFLICTS)
    if not witness:
        return []
    return [rows.weight for rows, literal in zip(groups, has_two) if witness[literal]]


def _with_rows_apart(rule: Rule) -> Rule | None:
    """The rule with its inner variables as further parameters, if it has any.

    Two branches of a `conde` may give rows that differ in no variable. So where several branches
    take the weight from a table or a call, each also gets a number.
    """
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
    if not inner:
        return None
    return replace(rule, head=(*rule.head, *inner), names=tuple(names), body=body)
