"""Plans the clauses of a call, and starts them as the first task of its table.

A clause is run in one of three ways:

- once, from the call's bound arguments;
- semi-naively: once for each batch of new answers, or *delta*, of one of its recursive calls;
- on the inputs of the call, and then on those of each tail call that this leads to.

`recursion.py` says which clauses may be run in the last two ways.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...plan.goals import JoinGoal, Scan, Step
from ...plan.planner import plan
from ...rows.core import Rows
from ...terms.core import REFS, Ref, Terms, variables
from ..derivations import Derivations
from ..tables import Memo, Table
from ..tail_calls import VISITS_PER_ANSWER
from ..waiting.settling import WaitingGoals
from .endings import fact_ending, instance_ending, may_alias, tail_call_ending
from .goals import TabledCall
from .modes import ModedCall, Modes
from .normal_form import Clause, Mode, Subgoal
from .recursion import delta_subgoals, is_tail_call
from .routines import Ending, Routine
from .running import ONCE, Runner
from .subgoals import JoinGoals


class Compiler:
    """What the compiled calls of one resolver share."""

    def __init__(self, derivations: Derivations, waiting: WaitingGoals) -> None:
        self.derivations, self.waiting = derivations, waiting
        self.modes = Modes(derivations.calls)
        self.runner = Runner(derivations)

    def starter(self, memo: Memo, mode: Mode, *, bottom_up: bool) -> Callable[[Table], None] | None:
        """The first task of the tables in this mode, if they can be compiled."""
        clauses = self.modes.clauses(memo, mode)
        if clauses is None:
            return None
        call = ModedCall(self.derivations.calls, memo, mode)
        return _CompiledCall(self, call, clauses, bottom_up).start


class _Planned(NamedTuple):
    routine: Routine
    #: The callees that the plan would have scanned, had they been listed in full.
    unlisted: list[Memo]


class _Plan:
    """A clause's routine. It is planned when first needed, and again once a callee is listed."""

    def __init__(self, make: Callable[[], _Planned]) -> None:
        self._make = make
        self._routine: Routine | None = None
        self._unlisted: list[Memo] = []

    def current(self) -> Routine:
        if self._routine is None or (self._unlisted and any(m.listed for m in self._unlisted)):
            self._routine, self._unlisted = self._make()
        return self._routine


class _Variant(NamedTuple):
    """A recursive clause, as it is run on the deltas of one of its subgoals."""

    subgoal: Subgoal
    #: The deltas so far, if the clause has other variants, which join with them.
    seen: Rows | None
    plan: _Plan


@dataclass
class _RecursiveClause:
    clause: Clause
    delta_subgoals: list[Subgoal]
    #: One for each of those subgoals, from when the clause is first run.
    variants: list[_Variant] | None = None


class _CompiledCall:
    """The plans for one procedure in one mode, which all the tables in that mode share."""

    def __init__(
        self, compiler: Compiler, call: ModedCall, clauses: list[Clause], bottom_up: bool
    ) -> None:
        self._call, self._bottom_up = call, bottom_up
        self._derivations, self._runner = compiler.derivations, compiler.runner
        self._planner = planner = _ClausePlanner(compiler, call, has_one_clause=len(clauses) == 1)
        #: The positions of the bound arguments, in the order in which a routine takes them.
        self._given_positions = sorted(
            call.inputs(tuple(range(len(call.mode)))), key=lambda n: call.rule.head[n].slot
        )
        self._plain: list[_Plan] = []
        self._recursive: list[_RecursiveClause] = []
        for clause in clauses:
            if subgoals := delta_subgoals(call, clause, compiler.modes, bottom_up=bottom_up):
                self._recursive.append(_RecursiveClause(clause, subgoals))
            else:
                self._plain.append(_Plan(partial(planner.plain, clause)))
        #: Another plan for each clause, if the call can answer its own tail calls.
        self._with_tail_calls: list[_Plan] = []
        if self._has_tail_calls(clauses):
            self._with_tail_calls = [_Plan(partial(planner.with_tail_calls, c)) for c in clauses]

    def _has_tail_calls(self, clauses: list[Clause]) -> bool:
        call = self._call
        if not call.given or self._recursive or call.memo.conditional:
            return False
        return any(is_tail_call(call, c, subgoal) for c in clauses for subgoal in c.subgoals)

    def start(self, table: Table) -> None:
        # This runs for each call, so its usual case calls no other method of this class.
        call, runner = self._call, self._runner
        if call.given and self._derivations.subscribe(table):
            return
        effort = call.memo.effort
        if self._with_tail_calls and effort.tail_calls <= VISITS_PER_ANSWER * effort.answers:
            self._start_with_tail_calls(table)
            return
        given = tuple([table.pattern[position] for position in self._given_positions])
        for each in self._plain:
            runner.begin(table, each.current(), ONCE, given, each.current)
            if table.complete:
                return
        for recursive in self._recursive:
            for subgoal, seen, each in self._variants(recursive):
                callee, args = self._covering_table(table, subgoal), _answer_args(call, subgoal)
                runner.run_semi_naively(table, callee, args, seen, each.current, given)

    def _start_with_tail_calls(self, table: Table) -> None:
        clauses = [each.current for each in self._with_tail_calls]
        self._runner.run_with_tail_calls(table, clauses, tuple(self._call.inputs(table.pattern)))

    def _covering_table(self, table: Table, subgoal: Subgoal) -> Table:
        """The table whose deltas stand in for a recursive subgoal of `table`."""
        call = self._call
        if call.given:
            return table
        return call.calls.whole(call.callee(subgoal), bottom_up=self._bottom_up)

    def _variants(self, recursive: _RecursiveClause) -> list[_Variant]:
        """Each variant joins its delta with what the others have seen: no instance comes twice."""
        if recursive.variants is None:
            clause, subgoals = recursive.clause, recursive.delta_subgoals
            seen: dict[int, Rows] = {}
            if len(subgoals) > 1:
                seen = {subgoal.position: Rows([], growing=True) for subgoal in subgoals}
                self._call.memo.starters_hold_answers = True
            make = partial(self._planner.semi_naive, clause, seen)
            recursive.variants = [
                _Variant(subgoal, seen.get(subgoal.position), _Plan(partial(make, subgoal)))
                for subgoal in subgoals
            ]
        return recursive.variants


class _ClausePlanner:
    """Makes a routine of a clause, for each of the three ways to run it. It keeps nothing."""

    def __init__(self, compiler: Compiler, call: ModedCall, *, has_one_clause: bool) -> None:
        self._call, self._has_one_clause = call, has_one_clause
        self._derivations = compiler.derivations
        self._join_goals = JoinGoals(call, compiler.waiting, compiler.runner)

    def plain(self, clause: Clause) -> _Planned:
        goals, given = self._goals(clause), self._call.given
        steps = plan(goals, given, twins=_scans_twins(goals))
        return self._planned(goals, steps, given, self._answer_ending(clause, goals))

    def semi_naive(self, clause: Clause, seen: dict[int, Rows], delta: Subgoal) -> _Planned:
        """The routine is given the rows of `delta`. The subgoals in `seen` scan the rows there."""
        goals, given = self._goals(clause, {**seen, delta.position: None}), self._call.given
        first = [goal for subgoal, goal in zip(clause.subgoals, goals) if subgoal is delta]
        steps = plan(goals, given, first, twins=_scans_twins(goals) | self._call.has_twins())
        return self._planned(goals, steps, given, self._answer_ending(clause, goals))

    def with_tail_calls(self, clause: Clause) -> _Planned:
        """The routine is given the inputs of some calls, as rows."""
        goals, inputs = self._goals(clause), Scan(None, tuple(self._call.given))
        steps = plan([inputs, *goals], (), [inputs], twins=_scans_twins(goals))
        if goals:
            last = clause.subgoals[goals.index(steps[-1].goal)]
            if is_tail_call(self._call, clause, last) and self._binds_inputs(steps[:-1], last):
                return self._planned(goals, steps[:-1], (), tail_call_ending(self._call, last))
        return self._planned(goals, steps, (), self._answer_ending(clause, goals))

    def _binds_inputs(self, steps: list[Step], subgoal: Subgoal) -> bool:
        known = {ref for step in steps for ref in step.goal.gives}
        return known.issuperset(variables(self._call.inputs(subgoal.args)))

    def _goals(
        self, clause: Clause, recursive_rows: Mapping[int, Rows | None] | None = None
    ) -> list[JoinGoal]:
        """A goal for each subgoal. One whose position is in `recursive_rows` is a scan of those."""
        call = self._call
        goals: list[JoinGoal] = []
        # The variables for the subgoals' literals have the slots after the rule's own.
        for slot, subgoal in enumerate(clause.subgoals, call.rule.size):
            literal = REFS[slot] if call.memo.conditional else None
            if recursive_rows and subgoal.position in recursive_rows:
                goals.append(self._answers_scan(subgoal, recursive_rows[subgoal.position], literal))
            else:
                goals.append(self._join_goals.goal(subgoal, literal, goals))
        return goals

    def _answers_scan(self, subgoal: Subgoal, rows: Rows | None, literal: Ref | None) -> Scan:
        """A scan of answers to the call that covers a subgoal."""
        call = self._call
        args = _answer_args(call, subgoal)
        return Scan(rows, args, literal if call.callee(subgoal).conditional else None)

    def _answer_ending(self, clause: Clause, goals: list[JoinGoal]) -> Ending:
        call, derivations = self._call, self._derivations
        if not call.memo.conditional:
            return fact_ending(call, clause, derivations)
        as_written = sorted(zip(clause.subgoals, goals), key=lambda pair: pair[0].position)
        literals = [goal.literal for _, goal in as_written if goal.literal is not None]
        if len(literals) == 1 and self._has_one_clause and may_alias(call, clause):
            return instance_ending(call, clause, literals, derivations.alias_recorder(call.memo))
        return instance_ending(call, clause, literals, derivations.recorder(call.memo))

    def _planned(
        self, goals: list[JoinGoal], steps: list[Step], known: Iterable[Ref], ending: Ending
    ) -> _Planned:
        callees = [goal.memo for goal in goals if isinstance(goal, TabledCall)]
        unlisted = [memo for memo in callees if memo.listed is None]
        return _Planned(
            Routine(self._call.calls, self._call.rule.where, steps, known, ending), unlisted
        )


def _answer_args(call: ModedCall, subgoal: Subgoal) -> Terms:
    """What matches an answer to the call that covers a subgoal. That lacks the call's inputs."""
    return tuple(call.outputs(subgoal.args)) if call.given else subgoal.args


def _scans_twins(goals: list[JoinGoal]) -> bool:
    """Whether some goal scans fixed rows that hold values with twins."""
    scanned = [goal.rows for goal in goals if isinstance(goal, Scan)]
    return any(rows.twin_types for rows in scanned if rows is not None and not rows.growing)
