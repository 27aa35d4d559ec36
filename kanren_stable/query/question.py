"""The goals of a question about whole models, such as `best_model`, as the body of one rule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from kanren import eq

from ..common.literals import Literal
from ..host.variables import new_variable
from ..language.reading.reader import Reader
from ..language.trees.tree import Node, Rule, all_of
from ..language.written.functions import goals_in
from ..program.registry import current_program, program_of
from .query import Query


class Question(NamedTuple):
    """The body of `rule` is the `goals`, and `result`, which gives its one parameter a value."""

    rule: Rule
    goals: list[Node]
    result: Node


def read_goals(goals: Sequence[Any], result: Any = (), *, explaining: bool = False) -> Question:
    """The rule whose one parameter is `result`, and whose body is the goals."""
    reader, answer = Reader("query", explaining=explaining), new_variable()
    head = reader.terms([answer])
    nodes = [reader.conjunction(goals_in([goal], "The query")) for goal in goals]
    last = reader.read(eq(answer, result))
    return Question(reader.rule(head, all_of([*nodes, last])), nodes, last)


def pose(query: Query, rule: Rule, relations: Sequence[Any] = ()) -> None:
    """Have the query join the program of the relations or the rule, or else the current one."""
    for relation in relations:
        query.join(program_of(relation.definition, query.dependencies.program, "query"))
    query.check_call(rule, rule.head)
    query.join(current_program())


def goal_literal(query: Query, rule: Rule) -> Literal:
    """The literal that holds in the models where a rule of `read_goals` has an answer."""
    literal = query.resolver.literal_of(rule, ((),))
    query.failure_check.ask(rule, ((),))
    return literal
