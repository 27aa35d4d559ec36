"""Lets the search see the later goals of a query that are about an unknown.

In `start("a", t), t > 10**6`, kanren would test one value of `t` after another. So the first goal
is run as the body `start("a", t), t > 10**6`, and gives only the values that will pass. The later
goals still run in their turn, so no answer changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from unification import Var

from ..common.abandon import Attempt
from ..handlers.branches.branch import Conjunct, GoalReading
from ..language.reading.reader import Reader
from ..language.trees.tree import All, Call, Node, Not, Opaque, Rule, all_of, leaves, variables_in
from ..language.written.forms import CallForm
from ..terms.bridge import Bridge
from ..terms.core import Env, Terms, blank, is_ground, to_pattern, variables
from ..unknowns.bodies import NOWHERE
from ..unknowns.candidates import connected_goals
from ..unknowns.program import UnknownsProgram
from .look_ahead import conjuncts
from .values import table_of_unknowns
from .work import Work

#: How many later goals are looked at, and how much fuel may go into resolving them.
MOST_LATER_GOALS, NARROWING_ALLOWANCE = 40, 200_000


class Narrowing:
    """For the goals of one query."""

    def __init__(self, goals: Sequence[Any]) -> None:
        self._goals = list(conjuncts(goals))
        self._positions = {id(goal): position for position, goal in enumerate(self._goals)}
        #: By a call's position, and the variables that have values at its turn.
        self._rules: dict[tuple[int, frozenset[Var]], Rule | None] = {}
        self._bodies: dict[int, tuple[Reader, list[Node]]] = {}

    def reading(self, work: Work, goal: Any, bindings: Any) -> GoalReading | None:
        """What to run in the place of a goal. None if it is to run as it is."""
        position, program = self._positions.get(id(goal)), work.dependencies.rewriter
        if position is None or not isinstance(program, UnknownsProgram):
            return None
        if not isinstance(goal.form, CallForm) or not program.returned(goal.form.definition):
            return None
        with Attempt():  # An error is raised again if a branch gets as far as that goal.
            return self._narrowed(work, program, position, bindings)
        return None

    def _narrowed(
        self, work: Work, program: UnknownsProgram, position: int, bindings: Any
    ) -> GoalReading | None:
        if position not in self._bodies:
            self._bodies[position] = _read(self._goals[position : position + MOST_LATER_GOALS])
        reader, goals = self._bodies[position]
        values = dict(zip(reader.scope, Bridge(bindings).load(list(reader.scope))))
        given = frozenset([name for name, value in values.items() if is_ground([value])])
        names = {ref: name for name, ref in reader.scope.items()}
        own = [ref for ref in variables_in(goals[0]) if ref in names]
        head = tuple(dict.fromkeys([*own, *(ref for ref in names if names[ref] in given)]))
        if (position, given) not in self._rules:
            self._rules[position, given] = _rule(reader, head, goals, given, program)
        if (rule := self._rules[position, given]) is None:
            return None
        args = tuple([values[names[ref]] for ref in head])
        if not _can_be_resolved(work, rule, args):
            return None
        call = Call(rule, tuple(blank(len(head))))
        return GoalReading([Conjunct(call)], [names[ref] for ref in head])


def _read(goals: Sequence[Any]) -> tuple[Reader, list[Node]]:
    """The goals as far as they can be read. No user's goal may be passed, as it could tell."""
    reader, nodes = Reader("query"), list[Node]()
    for node in map(reader.read, goals):
        if any(isinstance(leaf, Opaque) for leaf in leaves(node)):
            break
        nodes.append(node)
    return reader, nodes


def _rule(
    reader: Reader, head: Terms, goals: list[Node], given: frozenset[Var], program: UnknownsProgram
) -> Rule | None:
    """A rule for the first goal and the later ones about its values, up to one that lists them."""
    fixed = {reader.scope[name] for name in given}
    body = connected_goals(set(head) - fixed, goals, fixed)
    for count in range(len(body), 1, -1):
        rule = reader.rule(head, All((body[0], _as_test(reader, head, body[1:count]))))
        returned = program.returned(rule)
        if returned and not program.lists_values(program.version(rule, NOWHERE, returned)):
            return rule
    return None


def _as_test(reader: Reader, head: Terms, goals: list[Node]) -> Not:
    """A test that the goals can hold. It binds nothing, so `eq(x, 2.0)` leaves a 2 as it is."""
    holds = replace(reader.rule(head, all_of(goals)), given=len(head))
    fails = replace(holds, body=Not(head, reader.where, holds))
    return Not(head, reader.where, fails)


def _can_be_resolved(work: Work, rule: Rule, args: Terms) -> bool:
    """Whether the call ends soon, and meets no exception, which the later goals must raise."""
    dependencies = work.dependencies
    env: Env = blank(1 + max([ref.slot for ref in variables(args)], default=0))
    pattern, free = to_pattern(args, env)
    if dependencies.procedure(rule).component.mode_sensitive:
        return False
    table = table_of_unknowns(work, rule, pattern, len(free), NARROWING_ALLOWANCE)
    places = list(work.resolver.failures.places)
    return table is not None and not any(dependencies.reaches(rule, place) for place in places)
