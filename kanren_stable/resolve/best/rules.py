"""Ranks all the calls that an aggregate leads to, as far as they are on a recursion or above one.

Any other call is *ordinary*: it is resolved as usual, with all its answers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product

from ...language.trees.tree import (
    Aggregate,
    Call,
    Compute,
    Lookup,
    Rule,
    Target,
    Test,
    Unify,
    targets_of,
)
from ...program.procedures import Component, Procedure
from ...terms.core import REFS, blank, variables
from ..calls import Calls
from ..compiled.normal_form import Clause, Normaliser, Subgoal
from .clauses import RankedCall, RankedClause, Use, rank_clause, refines, whole_call
from .outcomes import Declined

#: No rank has an item that is nested deeper. `v == u[1]` would ask for ever deeper ones.
DEEPEST_ITEM = 4
OVER_CHOICES = (
    "it depends on a choice. If the recursion itself does not, give it a min_of or max_of of its "
    "own, as in (pick(n), d == min_of(lambda k: path(n, k))). If it does, bound the value in it "
    "with a test, as in length <= 100; or choose the steps, and use minimizeo"
)


class _NotCompilable(Declined):
    pass


class RankedRules:
    """Raises `Declined` unless the aggregate's total can be found from best answers alone.

    Each call in a clause of `clauses` has clauses there itself.
    """

    def __init__(self, calls: Calls, aggregate: Aggregate) -> None:
        self._procedure = calls.dependencies.procedure
        self._is_explaining = calls.dependencies.explaining
        self._normaliser = Normaliser(calls)
        #: Whether facts go before the calls, since some call needs an argument that they bind.
        self._looks_up_first = False
        self._top = self._procedure(aggregate.target).component
        #: The components below that one which cannot be ranked.
        self._ordinary: set[Component] = set()
        #: Why some values are not carried, or some calls not ranked, each as a clause.
        self.reasons: list[str] = []
        self.clauses: dict[RankedCall, list[RankedClause]] = {}
        #: The aggregates that are on the loop, by their rules.
        self.aggregates: dict[Target, Aggregate] = {}
        #: Whether a `domaino` may be gone through, though its variable has values to try.
        self.may_bridge = True
        #: Whether the aggregate depends on itself.
        self.is_loop = self._top.cyclic
        #: The call whose best answer is the total. It may have fewer arguments bound.
        self.root = self._whole = replace(whole_call(aggregate), is_total=self.is_loop)
        while not self._rank_all():
            pass
        if not any(map(self._carries_round, self.clauses)):
            raise Declined(self.reasons[-1] if self.reasons else "its value is a key there")

    def _carries_round(self, call: RankedCall) -> bool:
        """Whether it takes a carried value from a recursive call."""
        callees = [each for clause in self.clauses[call] for each in clause.calls.values()]
        components = [self._procedure(each.target).component for each in callees if each.carried]
        return self._procedure(call.target).component in components

    def _rank_all(self) -> bool:
        """False if it must start again, with look-ups first or one more component as ordinary."""
        self.clauses = {}
        pending: list[RankedClause] = []
        component = self._top
        try:
            self.root = self._add(self._whole, pending)
            for clause in pending:  # The list grows.
                for number, call in clause.calls.items():
                    component = self._procedure(call.target).component
                    clause.calls[number] = self._add(call, pending)
        except Declined as declined:
            if isinstance(declined, _NotCompilable) and not self._looks_up_first:
                self._looks_up_first = True
                return False
            if component is self._top:
                raise
            self._ordinary.add(component)
            self.reasons.append(str(declined))
            return False
        return True

    def _add(self, call: RankedCall, pending: list[RankedClause]) -> RankedCall:
        """The call that serves for this one. If that is new, its clauses join those `pending`."""
        for other in self.clauses:
            is_alike = replace(other, order=call.order, direction=call.direction) == call
            if is_alike and refines(other, call):
                return other
        if any(len(part.path) > DEEPEST_ITEM for part in call.order):
            raise Declined(f"{self._procedure(call.target)} takes its values ever further apart")
        clauses = self._clauses_of(call)
        if not self._is_explaining and (inner := _inner_call(call, clauses)):
            return self._add(inner, pending)
        for clause in clauses:
            if wider := _wider_call(call, clause):
                return self._add(wider, pending)
        self.clauses[call] = clauses
        pending += clauses
        return call

    def _clauses_of(self, call: RankedCall) -> list[RankedClause]:
        procedure = self._procedure(call.target)
        if procedure.error is not None:
            raise Declined(f"{procedure} cannot be read")
        if procedure.choice or procedure.component.has_unknowns:
            raise Declined(OVER_CHOICES)
        clauses = self._normaliser.clauses(procedure, call.mode)
        if clauses is None:
            raise _NotCompilable(
                f"{procedure} has a variable that no earlier goal binds, as domaino would; or a "
                "goal that can only be run, or too many to compile"
            )
        if self._looks_up_first:
            clauses = list(map(_with_lookups_first, clauses))
        return [
            self._ranked(call, clause, list(goals))
            for clause in clauses
            for goals in self._ways(procedure, clause)
        ]

    def _ranked(self, call: RankedCall, clause: Clause, goals: list[Use | Subgoal]) -> RankedClause:
        """A call of a lower component is ordinary after all, if each of its answers is needed."""
        procedure = self._procedure(call.target)
        ranked = rank_clause(call, procedure.rule, clause.head, goals)
        self.reasons += ranked.reasons
        for number, callee in ranked.calls.items():
            use, component = goals[number], self._procedure(callee.target).component
            if isinstance(use, Use) and not callee.carried and component is not procedure.component:
                goals[number] = use.subgoal
                return self._ranked(call, clause, goals)
        return ranked

    def _ways(self, procedure: Procedure, clause: Clause) -> Iterator[tuple[Use | Subgoal, ...]]:
        """The clause's goals, once with each total and once with the default in its place."""
        slots = count(procedure.rule.size)
        return product(*[self._forms(procedure, goal, slots) for goal in clause.subgoals])

    def _forms(self, caller: Procedure, goal: Subgoal, slots: Iterator[int]) -> list[Use | Subgoal]:
        node, args = goal.node, goal.args
        components = [self._procedure(each).component for each in targets_of(node)]
        is_recursive = caller.component in components
        if isinstance(node, Call):
            (callee,) = components
            may_be_ranked = callee.endless and not callee.has_aggregate_loop
            if is_recursive or (may_be_ranked and callee not in self._ordinary):
                return [Use(goal, node.target, args)]
        if not is_recursive:
            return [goal]
        assert isinstance(node, Test)
        if not isinstance(node, Aggregate) or not node.function.is_extreme:
            raise Declined(f"the loop also goes through {node.goal_name()}, in {caller}")
        self.aggregates[node.target] = node
        total, shared, default = args[0], args[1 : 1 + node.shared], args[1 + node.shared :]
        others = [REFS[next(slots)] for _ in node.target.head[node.shared + 1 :]]
        forms: list[Use | Subgoal] = [Use(goal, node.target, (*shared, total, *others))]
        if default:
            equation = Compute(tuple(blank(2)), node.where, REFS[0])
            forms.append(goal._replace(node=equation, args=(total, *default)))
        return forms


def _with_lookups_first(clause: Clause) -> Clause:
    goals = sorted(clause.subgoals, key=lambda goal: not isinstance(goal.node, (Unify, Lookup)))
    bound = clause.subgoals[0].bound if goals else frozenset()
    for number, goal in enumerate(goals):
        goals[number] = goal._replace(bound=bound)
        bound = bound.union(variables(goal.args))
    return Clause(clause.head, goals)


def _inner_call(call: RankedCall, clauses: list[RankedClause]) -> RankedCall | None:
    """For an aggregate that is over just one call, as in `min_of(lambda d: path(b, d))`: that."""
    if not isinstance(call.target, Rule) or [len(each.goals) for each in clauses] != [1]:
        return None
    (clause,), head = clauses, call.target.head
    inner = clause.calls.get(0)
    if inner is None or inner.is_total:
        return None
    inner = replace(inner, is_total=call.is_total)
    is_same = replace(inner, target=call.target) == call
    return inner if is_same and clause.goals[0].args == clause.head == head else None


def _wider_call(call: RankedCall, clause: RankedClause) -> RankedCall | None:
    """The same call with fewer arguments bound, if the clause starts by making that in any case.

    `path(9, d)` starts with `path(a, e)`, whose answers include its own.
    """
    first = clause.calls.get(0)
    if first is None or first.mode == call.mode:
        return None
    use = clause.goals[0]
    assert isinstance(use, Use)
    wider = replace(call, mode=first.mode)
    is_handed_on = all(
        was_bound and arg is own
        for is_bound, was_bound, arg, own in zip(first.mode, call.mode, use.args, clause.head)
        if is_bound
    )
    is_same = (first.target, first.carried) == (call.target, call.carried)
    return wider if is_same and is_handed_on else None
