"""Writes the rules that take the place of an `assigno` whose values are not listed.

    @assigno
    def start(task, t):
        return [domaino(task, tasks)], [domaino(t, range(99)), t + task.length <= 99]

becomes a rule that gives each task its unknown, and a constraint that the unknown is an option:

    assigned(task, U) :- domaino(task, tasks), "U is new".
    met(task) :- domaino(task, tasks), "U is new", U + task.length <= 99.
    :- domaino(task, tasks), not met(task).
    start(task, t) :- assigned(task, U), t = U.

With `at_least=0` there is no constraint, and `assigned` is a choice that has the body of `met`.
It is that in an explanation too, which must see what is left if the constraint is dropped.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..language.trees.constraints import Constraint
from ..language.trees.tree import All, Call, Leaf, NewUnknown, Node, Rule, Unify, UnknownsRule
from ..terms.core import REFS, Ref, Terms
from .bodies import NOWHERE, Callees, rewritten
from .candidates import Candidate, Found
from .uses import Uses


class Assignment:
    """The rules for one relation. Without anything `found`, they can only be looked at."""

    def __init__(self, candidate: Candidate, found: Found | None, callees: Callees) -> None:
        self._candidate, self._callees = candidate, callees
        definition, written = candidate.definition, candidate.procedure.rule
        self.position = candidate.position
        #: What its own goals do with its unknowns.
        self.uses = Uses()
        self._names = *written.names, written.names[candidate.value.slot]
        unknown = REFS[written.size]
        head = tuple([unknown if ref is candidate.value else ref for ref in written.head])
        domains, cuts = (found.domains, found.cuts) if found else (None, [])
        example = domains and domains.scale.example
        new: list[Node] = [NewUnknown((unknown, *candidate.key), written.where, domains, example)]
        if found is not None and found.formula:
            new = [
                NewUnknown((found.variable, *candidate.key), written.where, domains, example),
                *found.formula[:-1],
                _giving(found.formula[-1], candidate.value, unknown),
            ]
        is_value = Unify((candidate.value, unknown))
        any_value = [*candidate.conditions, *new]
        an_option = [*any_value, is_value, *cuts]
        is_required = definition.bounds == (1, 1)
        is_choice = not is_required or candidate.dependencies.explaining

        #: For each key that has a value, that value as an unknown.
        self.assigned = replace(
            self._rule(head, an_option if is_choice else any_value, definition.name),
            stands_for=definition,
            choice=is_choice,
        )
        #: The relation as an ordinary rule, which is yet to be rewritten for each of its uses.
        self.rule = replace(
            written, names=self._names, body=All((Call(self.assigned, head), is_value))
        )
        is_met: list[Node] = [Call(self.assigned, head)] if is_choice else an_option
        self.bounds = self._bounds(is_met) if is_required else None

    def _rule(self, head: Terms, goals: list[Node], label: str) -> UnknownsRule:
        rule = Rule(self._candidate.procedure.rule.where, head, self._names, All(tuple(goals)))
        returnable = frozenset([n for n, ref in enumerate(head) if ref not in self._candidate.key])
        result = rewritten(rule, NOWHERE, returnable, self._callees)
        assert result is not None
        self.uses.add(result.uses)
        return UnknownsRule(rule.where, head, result.names, result.body, label)

    def _bounds(self, is_met: list[Node]) -> Constraint:
        written = self._candidate.procedure.bounds
        assert written is not None
        groups, unmet = written.emitters
        met = self._rule(unmet.args, is_met, f"some {written.name}")
        emitters = groups, replace(unmet, target=met)
        return replace(written, emitters=emitters, order=emitters)


def _giving(goal: Node, value: Ref, unknown: Ref) -> Node:
    """The same goal, with `unknown` in the place of `value`."""
    assert isinstance(goal, Leaf)
    args: Any = tuple([unknown if arg is value else arg for arg in goal.args])
    return replace(goal, args=args)
