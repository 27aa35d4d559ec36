"""Compiles the clauses of a call, and runs them as its table's tasks.

A call in a clause becomes one of four things:

- a scan, if the callee is listed in full already;
- a *feed*, if it is recursive and a table that is under way covers it. The clause then runs once
  for each batch of that table's answers, starting from them. This is semi-naive evaluation;
- a *tail call*, if it is the same call with other inputs, and comes last. Its inputs join those
  that this table has yet to visit. That makes `path(0, y)` by right recursion linear;
- otherwise an `Ask`, with a table of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...common.literals import FALSE
from ...language.expressions import Expression, negation, rewrite
from ...language.expressions import Operation as Op
from ...language.tree import (
    Absent,
    Aggregate,
    AggregateTest,
    Call,
    Compute,
    Differ,
    Lookup,
    Member,
    Producer,
    Unify,
    Verify,
)
from ...plan.goals import Check, Equal, JoinGoal, Report, Scan, Step
from ...plan.planner import plan
from ...plan.python_code import tuple_of
from ...rows.indexed import Rows
from ...terms.core import REFS, Open, Ref, Terms, fill, variables
from ...terms.likeness import exact, twin_types_of
from ..derivations import Derivations
from ..outcomes import Options
from ..tables import Memo, Table
from ..waiting.delayed import WaitingGoals
from .goals import Ask, BodyWriter, Decide, Ending, Growing, Listed, Routine, Unlisted
from .modes import Clause, Mode, Modes, Subgoal
from .running import Runner

#: Past this many tail calls for each answer, a relation goes back to a table for each call.
VISITS_PER_ANSWER = 4


@dataclass(eq=False)
class _Plan:
    """A clause's routine. It is made anew once a relation that it asks has been listed in full."""

    make: Callable[[list[Memo]], Routine]
    asked: list[Memo] = field(default_factory=list)
    routine: Routine | None = None

    def current(self) -> Routine:
        if self.routine is None or (self.asked and any(memo.listed for memo in self.asked)):
            self.asked = []
            self.routine = self.make(self.asked)
        return self.routine


class Compiler:
    def __init__(self, derivations: Derivations, tests: WaitingGoals) -> None:
        self.derivations, self.calls, self.tests = derivations, derivations.calls, tests
        self.modes = Modes(self.calls)
        self.runner = Runner(derivations)

    def starter(self, memo: Memo, mode: Mode, *, bottom_up: bool) -> Callable[[Table], None] | None:
        """The first task of the tables in this mode, if it can be compiled."""
        clauses = self.modes.clauses(memo, mode)
        return None if clauses is None else _Call(self, memo, mode, clauses, bottom_up).start


class _Call:
    """With `bottom_up`, each recursive call that can be a feed is one, needed or not."""

    def __init__(
        self, compiler: Compiler, memo: Memo, mode: Mode, clauses: list[Clause], bottom_up: bool
    ) -> None:
        self._compiler, self._calls, self._runner = compiler, compiler.calls, compiler.runner
        self._memo, self._mode, self._bottom_up = memo, mode, bottom_up
        self._component, self._rule = memo.procedure.component, memo.procedure.rule
        self._given = [ref for ref, bound in zip(self._rule.head, mode) if bound]
        self._by_slot = sorted(
            (n for n in range(len(mode)) if mode[n]), key=lambda n: self._rule.head[n].slot
        )
        self._has_one_clause = len(clauses) == 1
        self._fed = [(clause, feeds) for clause in clauses if (feeds := self._feeds(clause))]
        plain = [clause for clause in clauses if all(clause is not other for other, _ in self._fed)]
        self._plain = [_Plan(partial(self._routine, clause, {}, None, False)) for clause in plain]
        self._with_tail_calls: list[_Plan] = []
        if (
            self._given
            and not (self._fed or memo.conditional)
            and any(map(self._may_end_in_tail, plain))
        ):
            self._with_tail_calls = [
                _Plan(partial(self._routine, clause, {}, None, True)) for clause in plain
            ]
        self._feed_plans: dict[int, list[tuple[Subgoal, Rows | None, _Plan]]] = {}

    def start(self, table: Table) -> None:
        memo, runner = self._memo, self._runner
        if self._given and self._compiler.derivations.subscribe(table):
            return
        if (
            self._with_tail_calls
            and memo.usage.tail_calls <= VISITS_PER_ANSWER * memo.usage.answers
        ):
            inputs = tuple([term for term, bound in zip(table.pattern, self._mode) if bound])
            runner.run_with_tail_calls(
                table, [each.current for each in self._with_tail_calls], inputs
            )
            return
        given = tuple([table.pattern[position] for position in self._by_slot])
        for each in self._plain:
            runner.begin(table, each.current(), ((),), given, each.current)
            if table.complete:
                return
        for clause, feeds in self._fed:
            for part, rows, each in self._plans_of(clause, feeds):
                runner.feed(table, self._source(table, part), rows, each.current, given)

    def _callee(self, part: Subgoal) -> Memo:
        assert isinstance(part.node, Call)
        return self._calls.memo(part.node.target, self._memo.pruner)

    def _may_share(self, part: Subgoal, callee: Memo) -> bool:
        """Whether the call may be answered from a more general one. See `terms/likeness.py`."""
        if not callee.procedure.component.type_sensitive or not any(part.mode):
            return True
        return not (
            self._calls.dependencies.twin_types(self._component)
            or self._calls.subsumption.twin_types(callee)
        )

    def _feeds(self, clause: Clause) -> list[Subgoal]:
        calls = [part for part in clause.parts if isinstance(part.node, Call)]
        recursive = [
            part for part in calls if self._callee(part).procedure.component is self._component
        ]
        if self._given:
            return list(filter(self._is_own_call, recursive))[:1]
        return [part for part in recursive if self._is_covered(clause, part)]

    def _is_own_call(self, part: Subgoal) -> bool:
        same = all(a is b for a, b, bound in zip(part.args, self._rule.head, self._mode) if bound)
        narrower = part.mode != self._mode
        return (
            self._callee(part) is self._memo
            and same
            and not (
                narrower
                and (
                    self._memo.pruner is not None
                    or self._component.has_aggregate_loop
                    or not self._may_share(part, self._memo)
                )
            )
        )

    def _is_covered(self, clause: Clause, part: Subgoal) -> bool:
        callee, component = self._callee(part), self._component
        if not any(part.mode) and Open not in map(type, part.args):
            return True
        if (
            callee.pruner is not None
            or component.has_aggregate_loop
            or not self._may_share(part, callee)
        ):
            return False
        harmless = not (component.endless or component.type_sensitive)
        # A call on a term built around the caller's own argument is a descent: take it as written.
        built = variables(arg for arg in part.args if type(arg) is Open)
        own = callee is self._memo and not any(term in built for term in clause.head)
        due = self._bottom_up or own or callee.wanted or harmless
        return due and self._compiler.modes.is_listable(callee)

    def _source(self, table: Table, part: Subgoal) -> Table:
        return (
            table
            if self._given
            else self._calls.whole(self._callee(part), bottom_up=self._bottom_up)
        )

    def _plans_of(
        self, clause: Clause, feeds: list[Subgoal]
    ) -> list[tuple[Subgoal, Rows | None, _Plan]]:
        """Each feed joins with what the others have seen so far, so no instance is found twice."""
        if id(clause) not in self._feed_plans:
            seen = {part.position: Rows([], growing=True) for part in feeds if len(feeds) > 1}
            self._memo.starters_hold_answers |= bool(seen)
            self._feed_plans[id(clause)] = [
                (
                    part,
                    seen.get(part.position),
                    _Plan(partial(self._routine, clause, seen, part, False)),
                )
                for part in feeds
            ]
        return self._feed_plans[id(clause)]

    def _may_end_in_tail(self, clause: Clause) -> bool:
        return any(self._is_tail(clause, part) for part in clause.parts)

    def _is_tail(self, clause: Clause, part: Subgoal) -> bool:
        """Whether the call hands on this call's outputs, and nothing else touches them."""
        if not isinstance(part.node, Call) or self._callee(part) is not self._memo:
            return False
        outputs = [(a, b) for a, b, bound in zip(part.args, clause.head, self._mode) if not bound]
        refs = {arg for arg, own in outputs if arg is own and type(arg) is Ref}
        inputs = [arg for arg, bound in zip(part.args, self._mode) if bound]
        others = [arg for each in clause.parts if each is not part for arg in each.args]
        return len(refs) == len(outputs) and refs.isdisjoint(
            variables([*inputs, *others, *self._given])
        )

    def _routine(
        self,
        clause: Clause,
        seen: dict[int, Rows],
        fed: Subgoal | None,
        takes_tail_calls: bool,
        asked: list[Memo],
    ) -> Routine:
        goals: list[JoinGoal] = []
        first: list[JoinGoal] = [Scan(None, tuple(self._given))] if takes_tail_calls else []
        literals: dict[int, Ref] = {}
        for part in clause.parts:
            literal = REFS[self._rule.size + len(goals)] if self._memo.conditional else None
            if part is fed or part.position in seen:
                args = (
                    [a for a, bound in zip(part.args, self._mode) if not bound]
                    if self._given
                    else part.args
                )
                rows = None if part is fed else seen[part.position]
                goals.append(
                    Scan(rows, tuple(args), literal if self._callee(part).conditional else None)
                )
                first += goals[-1:] if part is fed else []
            else:
                goals.append(self._goal(part, literal, goals, asked))
            if (own := goals[-1].literal) is not None:
                literals[part.position] = own
        sources = [goal.rows for goal in goals if isinstance(goal, Scan) and goal.rows is not None]
        twins = any(rows.twin_types for rows in sources if not rows.growing)
        twins |= fed is not None and bool(self._calls.dependencies.twin_types(self._component))
        known = [] if takes_tail_calls else self._given
        steps = plan([*first[:takes_tail_calls], *goals], known, first, twins=twins)
        last = clause.parts[goals.index(steps[-1].goal)] if takes_tail_calls and goals else None
        if last is not None and self._is_tail(clause, last) and self._knows_inputs(last, steps):
            steps, ending = steps[:-1], self._tail_ending(last)
        else:
            ending = self._ending(clause, [literals[position] for position in sorted(literals)])
        return Routine(self._calls, steps, known, ending)

    def _knows_inputs(self, part: Subgoal, steps: list[Step]) -> bool:
        known = {ref for step in steps[:-1] for ref in step.goal.gives}
        return known.issuperset(variables(a for a, bound in zip(part.args, self._mode) if bound))

    def _goal(
        self, part: Subgoal, literal: Ref | None, earlier: list[JoinGoal], asked: list[Memo]
    ) -> JoinGoal:
        node, args, calls = part.node, part.args, self._calls
        if isinstance(node, Call):
            return self._call(part, literal, earlier, asked)
        if isinstance(node, (Lookup, Absent)):
            rows = calls.dependencies.rows(node.source, len(args))
            if isinstance(node, Lookup):
                return _scan(rows, args, None)
            if not rows.general:
                return Unlisted(rows, args)
        if isinstance(node, Unify):
            return Equal(*args, guarded=False)
        if isinstance(node, Differ):
            if node.as_operator:
                return self._evaluation(node.as_expression, args)
            return Check(Op("!=", args, on_terms=True), guarded=False)
        if isinstance(node, (Verify, Compute)):
            return self._evaluation(node, args)
        decide = self._compiler.tests.decider(node, self._component)
        options = isinstance(node, (Producer, Member))
        retry = self._runner.retry if self._component.has_aggregate_loop else None
        if retry and isinstance(node, AggregateTest):
            options, args, decide = True, (None, *args), partial(_as_options, decide)
        certain = isinstance(node, (Absent, Member)) or getattr(node, "is_certain", False)
        certain &= not (isinstance(node, Aggregate) and calls.dependencies.name_facts)
        harmless = self._compiler.tests.is_harmless(node, self._component)
        return Decide(
            decide,
            args,
            None if certain else literal,
            options=options,
            guarded=not harmless,
            retry=retry,
        )

    def _evaluation(self, node: Verify | Compute, args: Terms) -> JoinGoal:
        goal: JoinGoal
        inputs = args if isinstance(node, Verify) else args[1:]
        expression = _applied(node.expression, inputs)
        if isinstance(node, Verify):
            goal = Check(expression if node.expected else negation(expression), guarded=True)
        elif self._component.endless and self._component.cyclic:
            goal = Growing(args[0], expression, guarded=True)
            goal.charge = partial(self._calls.charge_for_growth, where=node.where)
        else:
            goal = Equal(args[0], expression, guarded=True)
        note = partial(self._compiler.tests.evaluator.fail, node)

        def report(known: set[Ref]) -> Report:
            """One side of an equality may be worked out before the other has its values."""
            return Report(
                note, tuple([x if known >= set(variables([x])) else None for x in inputs])
            )

        goal.report = report
        return goal

    def _call(
        self, part: Subgoal, literal: Ref | None, earlier: list[JoinGoal], asked: list[Memo]
    ) -> JoinGoal:
        callee = self._callee(part)
        below = callee.procedure.component
        literal = literal if callee.conditional else None
        if callee.listed is not None and self._may_share(part, callee):
            rows, conditional = callee.listed.rows()
            plain = {ref for goal in earlier if isinstance(goal, Scan) for ref in goal.gives}
            doubtful = part.bound.intersection(variables(part.args)) - plain
            if (
                not (below.type_sensitive and doubtful)
                or below is self._component
                or Open in map(type, part.args)
            ):
                return _scan(rows, part.args, literal if conditional else None)
            goal = Listed(rows, part.args, literal if conditional else None)
            goal.doubtful, goal.anew = doubtful, partial(self._anew, callee, conditional)
            return goal
        if callee.listed is None:
            asked.append(callee)
        # More bound arguments could make a call endless, or hand its functions other values.
        recursive = below is self._component and (below.has_aggregate_loop or not below.endless)
        free = recursive or not (below.endless or below.type_sensitive)
        free &= not self._calls.dependencies.twin_types(self._component)
        return Ask(callee, part.args, None if free else part.bound, literal, self._runner.follow)

    def _anew(self, callee: Memo, conditional: bool, usual: Any, pattern: Terms, size: int) -> Any:
        if not twin_types_of(term for term in pattern if type(term) is not Ref):
            return usual
        table = self._calls.table(callee, pattern, size)
        self._calls.scheduler.complete(table)
        return [
            (literal,) * conditional + fill(pattern, row) for row, literal in table.found.items()
        ]

    def _ending(self, clause: Clause, literals: list[Ref]) -> Ending:
        memo, derivations = self._memo, self._compiler.derivations
        outputs = [term for term, bound in zip(clause.head, self._mode) if not bound]

        def write(writer: BodyWriter) -> None:
            source = writer.source
            writer.line(f"a = {tuple_of(map(source.term, outputs))}")
            if memo.conditional:
                head = tuple_of(map(source.term, clause.head)) if self._given else "a"
                body = tuple_of(map(source.term, literals))
                record = (
                    derivations.alias_recorder(memo)
                    if len(literals) == 1 and self._is_sole(clause)
                    else derivations.recorder(memo)
                )
                writer.line(f"{source.name(record)}(table, a, {head}, {body})")
                writer.line(*["if table.complete: return"] * (not outputs))
            elif outputs:
                writer.line("if a not in found: found[a] = 0; answers.append(a)")
            else:
                writer.line(f"{source.name(derivations.add)}(table, a, 0)", "return")

        return Ending(variables(clause.head if memo.conditional else outputs), write)

    def _is_sole(self, clause: Clause) -> bool:
        """Whether each answer has one proof at most, and needs no atom for any other reason."""
        memo = self._memo
        if (
            not self._has_one_clause
            or memo.traced
            or memo.procedure.choice
            or self._component.cyclic
        ):
            return False
        settled = set(variables(clause.head))
        for part in clause.parts:
            if isinstance(part.node, (Compute, Aggregate, Unify)) and settled.issuperset(
                variables(part.args[1:])
            ):
                settled.update(variables(part.args))
        return settled.issuperset(variables(arg for part in clause.parts for arg in part.args))

    def _tail_ending(self, part: Subgoal) -> Ending:
        inputs = [arg for arg, bound in zip(part.args, self._mode) if bound]

        def write(writer: BodyWriter) -> None:
            key = f"{writer.source.name(exact)}(a)" if self._component.type_sensitive else "a"
            writer.line(
                f"a = {tuple_of(map(writer.source.term, inputs))}",
                f"if (t := {key}) not in (tail_calls := table.tail_calls).seen: "
                "tail_calls.seen.add(t); tail_calls.pending.append(a)",
            )

        return Ending(variables(inputs), write)


def _applied(expression: Expression, args: Terms) -> Expression:
    return rewrite(expression, lambda term: fill([term], args)[0])


def _scan(rows: Rows, args: Terms, literal: Ref | None) -> Scan:
    """Rows are taken apart beforehand for a compound argument, so that its parts have indexes."""
    if Open in map(type, args):
        start = literal is not None
        rows, args = rows.matching(args, start), tuple(variables(args))
    return Scan(rows, args, literal)


def _as_options(decide: Callable[[Terms], Any], args: Terms) -> Any:
    outcome = decide(args[1:])
    if isinstance(outcome, int):
        return Options([] if outcome == FALSE else [(None, outcome)])
    return outcome
