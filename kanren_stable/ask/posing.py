"""Goals that are asked about as a whole, as the body of one rule."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from kanren import eq

from ..host.variables import new_variable
from ..language import forms
from ..language.reader import Reader
from ..language.tree import Rule
from ..literals import Literal
from ..query import Query
from ..registry.program import current_program, program_of


def read_goals(goals: Sequence[Any], result: Any = (), *, name_facts: bool = False) -> Rule:
    """A rule with `goals` as its body, and one parameter that is unified with `result`."""
    reader, answer = Reader("query", name_facts=name_facts), new_variable()
    head = reader.terms([answer])
    return reader.rule(
        head, reader.conjunction([*forms.goals_in(goals, "The query"), eq(answer, result)])
    )


def pose(query: Query, rule: Rule, relations: Sequence[Any] = ()) -> None:
    """Join the program of the rule or the relations, or else the current one."""
    dependencies = query.dependencies
    for relation in relations:
        program = program_of(relation.definition, dependencies.program, "query")
        if dependencies.program is None:
            dependencies.join(program)
    dependencies.check_query(rule, rule.head)
    if dependencies.program is None:
        dependencies.join(current_program())


def goal_literal(query: Query, rule: Rule) -> Literal:
    """The literal that holds in the models where a rule of `read_goals` has an answer."""
    resolver = query.resolver
    atom = resolver.atom(resolver.memo(rule), ((),))
    resolver.close(atom)
    return atom.literal
