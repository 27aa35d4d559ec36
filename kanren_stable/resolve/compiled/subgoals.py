"""Turns each subgoal of a clause into a goal that the planner can place.

The choice depends on how far resolution has come. A call becomes a scan once its procedure has been
listed in full, and gets a table of its own until then.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...common.literals import FALSE
from ...language.expressions import Operation, negation, rewrite
from ...language.trees.tree import (
    Absent,
    Aggregate,
    AggregateTest,
    Call,
    Compute,
    Differ,
    Lookup,
    Member,
    Node,
    Producer,
    Unify,
    Verify,
)
from ...plan.goals import Check, Equal, JoinGoal, Scan
from ...plan.writer import Report
from ...rows.core import Rows
from ...terms.core import Open, Ref, Terms, fill, variables
from ..outcomes import Options, Outcome
from ..tables import Memo
from ..waiting.settling import WaitingGoals
from .goals import (
    ChargedEqual,
    NegationOnLoop,
    NotInRows,
    TabledCall,
    TwinCheckedScan,
    WaitingProducer,
    WaitingTest,
)
from .modes import ModedCall
from .normal_form import Subgoal
from .running import Runner


class JoinGoals:
    """Makes the goals for the clauses of one call. It keeps nothing between them."""

    def __init__(self, call: ModedCall, waiting: WaitingGoals, runner: Runner) -> None:
        self._call, self._waiting, self._runner = call, waiting, runner
        self._calls, self._component = call.calls, call.component

    def goal(self, subgoal: Subgoal, literal: Ref | None, earlier: list[JoinGoal]) -> JoinGoal:
        """The goal for a subgoal that follows the `earlier` ones.

        `literal` is a variable that it may use for its literal, if the clause records those.
        """
        node, args = subgoal.node, subgoal.args
        if isinstance(node, Call):
            return self._relation_call(subgoal, literal, earlier)
        if isinstance(node, (Lookup, Absent)):
            rows = self._calls.dependencies.rows(node.source, len(args))
            if isinstance(node, Lookup):
                return _scan(rows, args, None)
            if not rows.general:
                return NotInRows(rows, args)
        if isinstance(node, Unify):
            return Equal(*args, guarded=False)
        if isinstance(node, Differ):
            if node.as_operator:
                return self._evaluation(node.as_expression, args)
            return Check(Operation("!=", args, on_terms=True), guarded=False)
        if isinstance(node, (Verify, Compute)):
            return self._evaluation(node, args)
        return self._waiting_goal(node, args, literal)

    # Calls.

    def _relation_call(
        self, subgoal: Subgoal, literal: Ref | None, earlier: list[JoinGoal]
    ) -> JoinGoal:
        callee = self._call.callee(subgoal)
        if not callee.conditional:
            literal = None
        if callee.listed is not None and self._call.may_share(subgoal, callee):
            return self._listed_call(subgoal, callee, literal, earlier)
        bound = None if self._may_bind_more(callee) else subgoal.bound
        return TabledCall(self._calls, self._runner, callee, subgoal.args, bound, literal)

    def _may_bind_more(self, callee: Memo) -> bool:
        """Whether a call may be passed more bound arguments than it has in the order written.

        More of them could make the call endless, or hand other values to a user's functions.
        """
        if self._call.has_twins():
            return False
        below = callee.procedure.component
        if below is self._component:
            return below.has_aggregate_loop or not below.endless
        return not (below.endless or below.type_sensitive)

    def _listed_call(
        self, subgoal: Subgoal, callee: Memo, literal: Ref | None, earlier: list[JoinGoal]
    ) -> Scan:
        assert callee.listed is not None
        args, below = subgoal.args, callee.procedure.component
        rows, have_literals = callee.listed.rows()
        if not have_literals:
            literal = None
        if below.type_sensitive and below is not self._component and Open not in map(type, args):
            # `may_share` has vouched for the values in rows, but not for those from elsewhere.
            scanned = {ref for goal in earlier if isinstance(goal, Scan) for ref in goal.gives}
            if unscanned := subgoal.bound.intersection(variables(args)) - scanned:
                return TwinCheckedScan(self._calls, callee, args, unscanned, literal)
        return _scan(rows, args, literal)

    # Expressions and waiting goals.

    def _evaluation(self, node: Verify | Compute, args: Terms) -> JoinGoal:
        inputs = args if isinstance(node, Verify) else args[1:]
        expression = rewrite(node.expression, lambda term: fill([term], inputs)[0])
        note = partial(self._waiting.evaluator.fail, node)

        def report(known: set[Ref]) -> Report:
            # A look-up evaluates one side of an equality before the other has its values.
            values = [arg if known.issuperset(variables([arg])) else None for arg in inputs]
            return Report(note, tuple(values))

        if isinstance(node, Verify):
            test = expression if node.expected else negation(expression)
            return Check(test, guarded=True, report=report)
        if self._call.memo.grows_unchecked:
            return ChargedEqual(args[0], expression, self._calls.burn_fuel_for, report)
        if self._component.endless and self._component.cyclic:
            charge = partial(self._calls.charge_for_growth, where=node.where)
            return ChargedEqual(args[0], expression, charge, report)
        return Equal(args[0], expression, guarded=True, report=report)

    def _waiting_goal(self, node: Node, args: Terms, literal: Ref | None) -> JoinGoal:
        """A goal that is left to `WaitingGoals`. The plan has it run once its inputs are known."""
        decide = self._waiting.decider(node, self._component)
        retry = self._runner.retry if self._component.has_aggregate_loop else None
        if self._is_certain(node):
            literal = None
        if isinstance(node, (Producer, Member)):
            return WaitingProducer(decide, args, literal, retry)
        if retry is not None and isinstance(node, AggregateTest):
            return WaitingProducer(partial(_as_options, decide), (None, *args), literal, retry)
        known = self._waiting.known_outcomes(node, self._component)
        if known is not None and literal is not None:
            return NegationOnLoop(decide, known, args, literal)
        is_harmless = self._waiting.is_harmless(node, self._component)
        return WaitingTest(decide, args, literal, guarded=not is_harmless)

    def _is_certain(self, node: Node) -> bool:
        """Whether each solution of a waiting goal has the literal `TRUE`."""
        if isinstance(node, Aggregate) and self._calls.dependencies.explaining:
            return False  # An explanation shows the total, so that gets an atom.
        return node.is_certain if isinstance(node, Producer) else isinstance(node, (Absent, Member))


def _scan(rows: Rows, args: Terms, literal: Ref | None) -> Scan:
    """Rows are taken apart beforehand for a compound argument, so that its parts have indexes."""
    if Open in map(type, args):
        start = 0 if literal is None else 1
        return Scan(rows.matching(args, start), tuple(variables(args)), literal)
    return Scan(rows, args, literal)


def _as_options(decide: Callable[[Terms], Outcome], args: Terms) -> Outcome:
    """Decide a test as if it gave None to an extra first argument, so that it can be retried."""
    outcome = decide(args[1:])
    if isinstance(outcome, int):
        return Options([] if outcome == FALSE else [(None, outcome)])
    return outcome
