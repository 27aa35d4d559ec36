"""Decides `forallo`: its goals must hold for each solution of its conditions.

A for-all is ground as one body. That has a literal for each solution, which says "the goals hold
for it, or the conditions do not".
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Atom, Body
from ...language.trees.describe import describe_node
from ...language.trees.tree import Every, Target, leaves
from ...program.procedures import Procedure
from ...terms.core import Terms
from ...terms.likeness import exact
from ..calls import Calls
from ..outcomes import CERTAIN_ANSWER, Need, NeedType, Outcome
from ..tables import Table
from .tuples import ask_for_tuples

#: A for-all, and the values of the variables that it shares with its surroundings.
_Instance: TypeAlias = tuple[Every, Terms]


class ForAlls:
    """Each instance of a for-all gets one literal, and goes through its solutions once."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        #: Kept by the rule of the conditions, so that `forget` can find them.
        self._literals: dict[Target, dict[_Instance, Literal]] = {}
        #: For an instance that has stopped for a `Need`: the literals of its first solutions.
        self._progress: dict[_Instance, list[Literal]] = {}

    def forget(self, procedures: Iterable[Procedure]) -> None:
        """Drop the for-alls in the bodies of these procedures."""
        self._progress.clear()
        for procedure in procedures:
            for leaf in leaves(procedure.rule.body):
                if isinstance(leaf, Every):
                    self._literals.pop(leaf.conditions, None)

    def decide(self, goal: Every, args: Terms) -> Outcome:
        known = self._literals.setdefault(goal.conditions, {})
        instance = goal, exact(args)
        if instance in known:
            return known[instance]
        conditions = ask_for_tuples(self._calls, goal.conditions, args, goal)
        if isinstance(conditions, NeedType):
            return conditions
        ground = self._calls.ground
        if not conditions.complete:  # This is a recursion, and more solutions may follow.
            atom = self._new_atom(goal, args, conditions)
            ground.postpone(atom, partial(self._define_postponed, atom, goal, conditions))
            known[instance] = atom.literal
            return atom.literal
        literals = self._progress.setdefault(instance, [])
        if need := self._check_solutions(goal, args, conditions, literals):
            return need
        del self._progress[instance]
        if FALSE in literals:
            known[instance] = FALSE
        elif any(literals) or conditions.memo.traced:
            atom = self._new_atom(goal, args, conditions)
            known[instance] = ground.define(atom, [_as_body(literals)])
        else:
            known[instance] = TRUE
        return known[instance]

    def _new_atom(self, goal: Every, args: Terms, conditions: Table) -> Atom:
        return self._calls.ground.new_auxiliary(
            conditions.memo.procedure, args, lambda: describe_node(replace(goal, args=args), ())
        )

    def _define_postponed(self, atom: Atom, goal: Every, conditions: Table) -> None:
        scheduler = self._calls.scheduler
        scheduler.complete(conditions)
        literals: list[Literal] = []
        while need := self._check_solutions(goal, atom.args, conditions, literals):
            table, _ = need
            scheduler.decide(table)
        self._calls.ground.define(atom, [] if FALSE in literals else [_as_body(literals)])

    def _check_solutions(
        self, goal: Every, args: Terms, conditions: Table, literals: list[Literal]
    ) -> Need | None:
        """Add to `literals` one for each solution that has none yet, up to the first `FALSE`.

        It stops early if the goals for a solution must first be resolved, and returns that need.
        """
        # The loop runs for each solution, so its steps are not functions of their own.
        calls, ground = self._calls, self._calls.ground
        memo = calls.memo(goal.goals)
        while len(literals) < len(conditions.answers) and FALSE not in literals[-1:]:
            solution = conditions.answers[len(literals)]
            goal_args = args + solution
            # Find the literal on which the goals hold for this solution.
            table = calls.ask(memo, goal_args, 0)
            if table.complete or table.proved:
                holds = table.found.get((), FALSE)
            elif table.deadlocked:
                holds = calls.atom(memo, goal_args).literal
            else:
                return table, CERTAIN_ANSWER
            # The goals need not hold in a model where this is no solution.
            condition = conditions.found[solution]
            if holds != TRUE and not ground.is_certain(condition):
                bodies: list[Body] = [(condition ^ 1,)]
                if holds != FALSE:
                    bodies.append((holds,))
                holds = ground.define(ground.new_atom(memo.procedure, goal_args), bodies)
            literals.append(holds)
        return None


def _as_body(literals: list[Literal]) -> Body:
    """The literals other than `TRUE`."""
    return tuple(filter(None, literals))
