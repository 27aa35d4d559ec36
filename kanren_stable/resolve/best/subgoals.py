"""Turns the goals of a ranked clause into goals that the planner can place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple, NoReturn

from ...language.expressions import Apply
from ...language.trees.tree import (
    Absent,
    Aggregate,
    AggregateTest,
    AggregateValues,
    Call,
    Compute,
    Differ,
    Each,
    Evaluation,
    Lookup,
    Member,
    Producer,
    Unify,
    Verify,
    inputs_of,
)
from ...plan.goals import Check, JoinGoal, Scan
from ...plan.writer import Report, Reporter
from ...terms.core import REFS, Ref, Terms, blank, variables
from ..calls import Calls
from ..compiled.clauses import Compiler
from ..compiled.modes import ModedCall
from ..compiled.normal_form import Subgoal
from ..compiled.subgoals import JoinGoals
from ..goal_order import awaited_variables
from .clauses import RankedCall, RankedClause, Use, expression_of, is_test_for_nan, whole_call
from .conditions import check_default
from .goals import Carry, Require, Solved, on_values
from .ordinary import OrdinaryGoals
from .outcomes import Failed


class Join(NamedTuple):
    """A ranked call. `args` match a row of its labels: the label itself, and its arguments."""

    call: RankedCall
    args: Terms


@dataclass
class Span:
    """The goals between two ranked calls, and the first of those calls, if there is one."""

    join: Join | None
    goals: list[JoinGoal] = field(default_factory=list)
    #: Whether its first goal leads from a label of that call to the rows that it is joined with.
    has_bridge: bool = False


class ClauseGoals:
    """The goals of one clause, in `spans`."""

    def __init__(
        self,
        calls: Calls,
        compiler: Compiler,
        call: RankedCall,
        clause: RankedClause,
        *,
        may_bridge: bool,
    ) -> None:
        memo = calls.memo(call.target)
        self._calls, self._clause, self._component = calls, clause, memo.procedure.component
        self._evaluator = compiler.waiting.evaluator
        self._plain = JoinGoals(
            ModedCall(calls, memo, call.mode), compiler.waiting, compiler.runner
        )
        self._ordinary = OrdinaryGoals(calls, compiler.waiting, compiler.modes)
        used = variables(arg for goal in clause.goals for arg in goal.args)
        self._slots = count(max([clause.rule.size, *(ref.slot + 1 for ref in used)]))
        #: The variables that hold Python values, and not terms.
        self.carried = set(clause.carried)
        #: The variables for the labels that it uses; and for an explanation, for its literals too.
        self.premises: list[Ref] = []
        #: Whether the last call has nothing to do with some value that was known before it.
        self._is_product = False
        self.spans = [Span(None)]
        for number, goal in enumerate(clause.goals):
            if isinstance(goal, Use):
                self.spans.append(self._span(goal, clause.calls[number]))
            elif may_bridge and self._is_bridge(number, goal):
                self.spans[-1].goals.append(self._bridge(goal))
                self.spans[-1].has_bridge = True
            else:
                self.spans[-1].goals += self._goals(number, goal)

    def _new_variable(self) -> Ref:
        return REFS[next(self._slots)]

    def _span(self, use: Use, call: RankedCall) -> Span:
        label, goals = self._new_variable(), list[JoinGoal]()
        self.premises.append(label)
        args = list(use.args)
        for position in call.carried:
            if type(args[position]) is not Ref:
                args[position] = self._new_variable()
                goals.append(Carry(use.args[position], args[position], None))
            self.carried.add(args[position])
        node = use.subgoal.node
        if isinstance(node, Aggregate) and (default := use.subgoal.args[1 + node.shared :]):
            check = partial(check_default, node.where, whole_call(node).direction)
            goals.append(Check(Apply(check, (*default, args[node.shared])), guarded=True))
        self._is_product = not use.subgoal.bound.issubset(variables(use.args))
        return Span(Join(call, (label, *args)), goals)

    def _goals(self, number: int, goal: Subgoal) -> list[JoinGoal]:
        node = goal.node
        if not self.carried.isdisjoint(variables(goal.args)):
            return [] if is_test_for_nan(goal) else self._on_carried(number, goal)
        if isinstance(node, Call):
            return [self._listed(goal, node) or self._called(goal, node)]
        if isinstance(node, (Lookup, Absent, Unify, Differ, Verify, Compute)):
            plain = self._plain.goal(goal, None, [])
            if plain.report is not None:
                test = node.as_expression if isinstance(node, Differ) else node
                assert isinstance(test, Evaluation)
                plain.report = _noting(plain.report, partial(self._fail, test))
            return [plain]
        if isinstance(node, Aggregate) and self._meets_carried(goal.args[0]):
            return self._as_value(goal, node)
        return [self._decided(goal)]

    # Ordinary goals.

    def _literal(self) -> Ref | None:
        if not self._calls.dependencies.explaining:
            return None
        self.premises.append(self._new_variable())
        return self.premises[-1]

    def _called(self, goal: Subgoal, call: Call) -> JoinGoal:
        unbound = tuple([ref for ref in variables(goal.args) if ref not in goal.bound])
        solve = partial(self._ordinary.answers, call.target, len(unbound))
        return Solved(solve, goal.args, goal.bound, unbound, self._literal())

    def _listed(self, goal: Subgoal, call: Call) -> JoinGoal | None:
        """In `best(m, k), link(m, n)` with `n` bound, `link` would be called for each pair.

        If it is listed instead, it can be looked up by `m` alone.
        """
        table = self._ordinary.listing(call.target) if self._is_product else None
        if table is None:
            return None
        rows, have_literals = table.rows()
        literal = (self._literal() or self._new_variable()) if have_literals else None
        return Scan(rows, goal.args, literal)

    def _is_bridge(self, number: int, goal: Subgoal) -> bool:
        """Likewise in `best(m, k), domaino(n, call(neighbours, m))`."""
        use, node = self._clause.goals[number - 1], goal.node
        if not (self._is_product and isinstance(use, Use) and isinstance(node, Each)):
            return False
        is_plain = self.carried.isdisjoint(variables(goal.args))
        return is_plain and awaited_variables(node, goal.args).issubset(variables(use.args))

    def _bridge(self, goal: Subgoal) -> JoinGoal:
        solve = partial(self._ordinary.bridge, goal.node, self._component)
        inputs = awaited_variables(goal.node, goal.args)
        return Solved(solve, goal.args, inputs, goal.args[:1], self._literal())

    def _decided(self, goal: Subgoal) -> JoinGoal:
        outputs = goal.args[:1] if isinstance(goal.node, (Producer, Member)) else ()
        solve = partial(self._ordinary.decide, goal.node, self._component)
        return Solved(solve, goal.args, goal.bound, outputs, self._literal())

    # Expressions on carried values.

    def _meets_carried(self, total: Ref) -> bool:
        uses = [variables(goal.args) for goal in self._clause.goals]
        return any(total in refs and not self.carried.isdisjoint(refs) for refs in uses)

    def _as_value(self, goal: Subgoal, aggregate: Aggregate) -> list[JoinGoal]:
        """An ordinary aggregate, whose slot is to hold its value and not what stands for that."""
        total = self._new_variable()
        value = AggregateValues(tuple(blank(2)), aggregate.where, REFS[0])
        return [
            self._decided(goal._replace(args=(total, *goal.args[1:]))),
            self._decided(Subgoal(value, (goal.args[0], total), goal.position, frozenset([total]))),
        ]

    def _on_carried(self, number: int, goal: Subgoal) -> list[JoinGoal]:
        node = goal.node
        assert isinstance(node, (Compute, AggregateValues, Verify, AggregateTest))
        inputs = inputs_of(node, goal.args)

        def report(known: set[Ref]) -> Report:
            values = [on_values(x) if known.issuperset(variables([x])) else None for x in inputs]
            return Report(partial(self._fail, node), tuple(values))

        # The conditions come after the expression, which may have a plainer reason to raise.
        result = goal.args[0] if isinstance(node, Producer) else self._new_variable()
        goals: list[JoinGoal] = [Carry(result, expression_of(goal), report)]
        for condition, place in self._clause.conditions:
            if condition.goal == number:
                goals.append(Require(condition, place, report))
        return goals if isinstance(node, Producer) else [*goals, Check(result, guarded=True)]

    def _fail(self, test: Evaluation, error: Exception, inputs: Terms) -> NoReturn:
        raise Failed(self._evaluator.new_failure(test, inputs, error))


def _noting(report: Reporter, note: Callable[[Exception, Terms], None]) -> Reporter:
    return lambda known: report(known)._replace(note=note)
