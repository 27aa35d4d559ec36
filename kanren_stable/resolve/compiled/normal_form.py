"""Turns a body into clauses, for a call in some mode.

A call's *mode* says which of its arguments are bound. A *clause* is one branch of a body, with its
equations applied and its goals in the order in which they would run. With `x` bound, the body
`noto(r(z)), eq(y, z), conde([p(x, y)], [q(x, y)])` has the clauses `p(x, z), noto(r(z))` and
`q(x, z), noto(r(z))`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple, TypeAlias

from ...language.trees.tree import (
    HIDDEN,
    All,
    Call,
    Either,
    Lookup,
    Member,
    Node,
    Opaque,
    Rule,
    Unify,
    is_negation,
)
from ...plan.planner import waking_order
from ...program.procedures import Procedure
from ...terms.core import Env, Open, Ref, Term, Terms, blank, resolve_all, variables
from ..calls import Calls
from ..goal_order import GoalOrder, awaited_variables

Mode: TypeAlias = tuple[bool, ...]

#: A body is not compiled if its disjunctions multiply out to more clauses than this.
MOST_CLAUSES = 64
#: Nor is a body with a clause of more goals than this, since running that is quicker.
MOST_GOALS = 150


class Subgoal(NamedTuple):
    """A goal of a clause. `args` are those of its node, with the clause's equations applied."""

    node: Node
    args: Terms
    #: Its place in the order written, which the literals of a rule instance keep.
    position: int
    #: The variables that have values when its turn comes.
    bound: frozenset[Ref] = frozenset()

    @property
    def mode(self) -> Mode:
        return tuple([self.bound.issuperset(variables([arg])) for arg in self.args])


class Clause(NamedTuple):
    head: Terms
    subgoals: list[Subgoal]


class _NotCompilable(Exception):
    """The body must be left to the interpreter."""


class Normaliser:
    """Finds the clauses of procedures. It keeps nothing between them."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._order = GoalOrder(calls)

    def clauses(self, procedure: Procedure, mode: Mode) -> list[Clause] | None:
        """None unless each variable only holds ground terms, given that each callee's do."""
        if procedure.error is not None or procedure.component.mode_sensitive:
            return None
        try:
            branches = _branches(self._calls.dependencies.body(procedure))
            clauses = [self._clause(procedure.rule, mode, goals) for goals in branches]
        except _NotCompilable:
            return None
        return [clause for clause in clauses if clause is not None]

    def _clause(self, rule: Rule, mode: Mode, goals: tuple[Node, ...]) -> Clause | None:
        """The clause of one branch. None if its equations cannot hold."""
        if len(goals) > MOST_GOALS or any(map(self._may_leave_unbound, goals)):
            raise _NotCompilable
        given = {ref for ref, bound in zip(rule.head, mode) if bound}
        equations = _Equations(rule.size, given)
        if not equations.solve([goal.args for goal in goals if isinstance(goal, Unify)]):
            return None
        others = self._subgoals(goals, equations.env)
        ordered = [*equations.matches, *_in_waking_order(others, equations.known, rule.names)]
        return _with_bound_variables(resolve_all(rule.head, equations.env), ordered, given)

    def _subgoals(self, goals: Sequence[Node], env: Env) -> list[Subgoal]:
        """The goals other than equations, in the order written."""
        goals = [goal for goal in goals if not isinstance(goal, Unify)]
        if self._calls.relaxed:
            goals = [goal for goal in goals if not is_negation(goal)]
        goals = self._order.as_written(goals)
        # Look-ups have taken the place of some calls, and their rows have not been checked yet.
        if any(map(self._may_leave_unbound, goals)):
            raise _NotCompilable
        return [
            Subgoal(goal, resolve_all(goal.args, env), position)  # type: ignore[union-attr]
            for position, goal in enumerate(goals)
        ]

    def _may_leave_unbound(self, goal: Node) -> bool:
        """Whether the goal is opaque, or a look-up in rows that have variables."""
        if isinstance(goal, Lookup):
            return bool(self._calls.dependencies.rows(goal.source, len(goal.args)).general)
        return isinstance(goal, Opaque)


def _branches(node: Node) -> list[tuple[Node, ...]]:
    """The disjunctive normal form of a goal: a list of conjunctions."""
    if isinstance(node, Either):
        return [branch for goal in node.goals for branch in _branches(goal)]
    if not isinstance(node, All):
        return [(node,)]
    options = list(map(_branches, node.goals))
    sizes = list(map(len, options))
    if math.prod(sizes) > max([MOST_CLAUSES, *sizes]):  # One long disjunction is no blow-up.
        raise _NotCompilable
    return [tuple(chain.from_iterable(choice)) for choice in product(*options)]


class _Equations:
    """The equations of a clause, solved as far as they can be before the call's values are known.

    An equation with an unbound variable becomes a substitution in `env`. One with a variable in
    `known` must wait for its value. It becomes a subgoal in `matches`, and makes its other side
    known too.
    """

    def __init__(self, size: int, given: set[Ref]) -> None:
        self.env = blank(size)
        self.known = set(given)
        self.matches: list[Subgoal] = []

    def solve(self, equations: list[tuple[Term, Term]]) -> bool:
        """Take in the equations, first to last. False if they cannot hold."""
        stack = equations[::-1]
        while stack:
            left, right = resolve_all(stack.pop(), self.env)
            if self._rank(right) < self._rank(left):
                left, right = right, left
            if left is right:
                continue
            if type(left) is Ref:
                self._equate(left, right)
            elif type(left) is Open:
                parts = left.functor.split(left, right)
                if parts is None:
                    return False
                stack += parts
            elif left != right:
                return False
        return True

    def _rank(self, term: Term) -> int:
        """The side of an equation with the lower rank is the one to act on."""
        if type(term) is Ref:
            return 1 if term in self.known else 0
        return 2 if type(term) is Open else 3

    def _equate(self, ref: Ref, term: Term) -> None:
        if ref in self.known:
            self.matches.append(Subgoal(Unify((term, ref)), (term, ref), position=-1))
            self.known.update(variables([term]))
        elif ref in variables([term]):  # The term would contain itself.
            raise _NotCompilable
        else:
            self.env[ref.slot] = term


def _inputs(subgoal: Subgoal) -> frozenset[Ref]:
    """The variables without which a subgoal cannot be compiled."""
    if isinstance(subgoal.node, Member):  # Only the interpreter can make up a list.
        return frozenset(variables(subgoal.args[1:]))
    return awaited_variables(subgoal.node, subgoal.args)


def _in_waking_order(
    subgoals: list[Subgoal], known: set[Ref], names: tuple[str, ...]
) -> list[Subgoal]:
    """The order in which the subgoals would run, if each waits for its inputs.

    A call such as `p(x + 1)` also waits for the expressions among its arguments, unless those need
    a value from the call itself.
    """

    def inputs_and_expressions(subgoal: Subgoal) -> frozenset[Ref]:
        if not isinstance(subgoal.node, Call):
            return _inputs(subgoal)
        return frozenset([ref for ref in variables(subgoal.args) if names[ref.slot] is HIDDEN])

    for needs in (inputs_and_expressions, _inputs):
        ordered, waiting = waking_order(
            subgoals,
            known,
            needs,
            gives=lambda subgoal: variables(subgoal.args),
            is_lookup=lambda subgoal: isinstance(subgoal.node, Lookup),
        )
        if not waiting:
            return ordered
    raise _NotCompilable


def _with_bound_variables(head: Terms, ordered: list[Subgoal], given: set[Ref]) -> Clause:
    """The clause in which each subgoal says what is bound before it. The head must end up bound."""
    bound, subgoals = frozenset(given), []
    for subgoal in ordered:
        subgoals.append(subgoal._replace(bound=bound))
        bound = bound.union(variables(subgoal.args))
    if not bound.issuperset(variables(head)):
        raise _NotCompilable
    return Clause(head, subgoals)
