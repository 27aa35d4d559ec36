"""Chooses the order of a join.

Scans go wherever they are expected to give the fewest rows, and each test and computed value goes
to the first point where its inputs are known. But a guarded goal never sees values that the goals
written before it rule out. It follows them; or, where they are scans, it follows a check that they
have some solution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ..language.expressions import Expression, variables_of
from ..terms.core import Ref
from .goals import Check, Equal, JoinGoal, Scan, Step

Item = TypeVar("Item")

#: A scan with more rows than this is worth a check of the guards, to test or look up early.
WORTH_A_CHECK = 2


def waking_order(
    items: Sequence[Item],
    known: Iterable[Ref],
    needs: Callable[[Item], frozenset[Ref]],
    gives: Callable[[Item], Iterable[Ref]],
    adjoins: Callable[[Item], bool],
) -> tuple[list[Item], list[Item]]:
    """The order in which goals run if each waits for its inputs, and those that wait for ever.

    None wakes between two neighbours for which `adjoins` holds.
    """
    known, ordered, waiting = set(known), list[Item](), list[Item]()
    for position, item in enumerate(items):
        if not known >= needs(item):
            waiting.append(item)
            continue
        ordered.append(item)
        known.update(gives(item))
        if position + 1 < len(items) and adjoins(item) and adjoins(items[position + 1]):
            continue
        while woken := [each for each in waiting if known >= needs(each)][:1]:
            waiting = [each for each in waiting if each is not woken[0]]
            ordered += woken
            known.update(gives(woken[0]))
    return ordered, waiting


def plan(
    goals: Sequence[JoinGoal],
    known: Iterable[Ref] = (),
    first: Sequence[JoinGoal] = (),
    *,
    twins: bool = True,
    check_guards: bool = True,
) -> list[Step]:
    """`goals` are in their waking order. The plan starts with those in `first`.

    With `twins`, the rows may hold values that are equal and not alike. A variable then gets its
    value from the goal that would have bound it in the order written.
    """
    return _Planner(goals, set(known), twins, check_guards).steps(first)


class _Planner:
    def __init__(
        self, goals: Sequence[JoinGoal], known: set[Ref], twins: bool, check_guards: bool
    ) -> None:
        self._rest = list(goals)
        self._known = known
        self._twins, self._check_guards = twins, check_guards
        self._binders: dict[Ref, JoinGoal] = {}
        for goal in goals:
            self._binders |= dict.fromkeys(goal.gives - known - self._binders.keys(), goal)

    def steps(self, first: Sequence[JoinGoal]) -> list[Step]:
        steps = [self._take(Step(goal)) for goal in first]
        while self._rest:
            steps.append(self._take(self._next_test() or self._next_loop()))
        return steps

    def _take(self, step: Step) -> Step:
        goal = step.goal
        if self._twins or not isinstance(goal, Scan):
            own = (ref for ref in goal.gives & self._known if self._binders.get(ref) is goal)
            step.rebinds = frozenset(own)
        self._known |= goal.gives
        for done in (goal, *step.used):
            self._rest.remove(done)
        return step

    def _is_ready(self, goal: JoinGoal) -> bool:
        if self._twins and any(self._binders.get(ref) in self._rest for ref in goal.needs):
            return False  # It could still be given a twin of the value that it has.
        return self._known >= goal.needs and all(
            ref in self._known or self._binders[ref] is goal for ref in goal.gives
        )

    def _next_test(self) -> Step | None:
        """A goal that gives at most one solution, and has no guard left to wait for."""
        for position, goal in enumerate(self._rest):
            if isinstance(goal, Scan) or not self._is_ready(goal):
                continue
            free = not (position and goal.guarded) or (goal.sides and self._guards(goal) == [])
            if free and goal.expected(self._known) <= 1:
                return Step(goal)
        return None

    def _next_loop(self) -> Step:
        head = self._rest[0]
        options = [] if isinstance(head, Scan) else [Step(head, head.expected(self._known))]
        for goal in self._rest:
            if isinstance(goal, Scan):
                step = self._scan(goal)
                narrowed = step.expected < goal.expected(set()) or step.expected <= 1
                if isinstance(head, Scan) or narrowed or step.expected * 20 < options[0].expected:
                    options.append(step)
        # The order written stands where it costs little, so that answers come as one would expect.
        fewest = min(step.expected for step in options)
        best = next(step for step in options if step.expected <= max(fewest, 2 * fewest - 2))
        for goal in self._rest if best.expected > WORTH_A_CHECK else ():
            if isinstance(goal, (Check, Equal)) and self._is_ready(goal):
                guards = self._guards(goal)
                if guards is not None:
                    return Step(goal, guards=self._plan_guards(guards))
        guards = [step.goal for step in best.guards]
        best.guards = self._plan_guards([goal for goal in self._rest if goal in guards])
        return best

    def _guards(self, goal: JoinGoal) -> list[JoinGoal] | None:
        """What must have a solution before `goal` runs now. None if that cannot be checked."""
        earlier = self._rest[: self._rest.index(goal)] if goal.guarded else []
        used = set(goal.needs)
        for each in earlier[::-1]:  # One that only names a new value rules nothing out.
            names = (
                isinstance(each, Equal)
                and type(each.pattern) is Ref
                and self._binders.get(each.pattern) is each
            )
            if names and used.isdisjoint(each.gives):
                earlier.remove(each)
            else:
                used |= each.needs | each.gives
        if not earlier:
            return []
        resolves = any(each.guarded and not isinstance(each, (Check, Equal)) for each in earlier)
        if resolves or not self._check_guards:
            return None
        if self._twins and any(self._binders.get(ref) in earlier for ref in goal.needs):
            return None
        return earlier

    def _plan_guards(self, guards: list[JoinGoal]) -> list[Step]:
        def surely_holds(goal: JoinGoal) -> bool:
            if not isinstance(goal, Scan) or goal.rows is None or len(goal.gives) < len(goal.args):
                return False
            others = [each.gives | each.needs for each in guards if each is not goal]
            alone = all(goal.gives.isdisjoint(refs) for refs in (self._known, *others))
            return alone and goal.rows.is_filled() and all(type(arg) is Ref for arg in goal.args)

        doubtful = [goal for goal in guards if not surely_holds(goal)]
        return plan(doubtful, self._known, twins=False, check_guards=False) if doubtful else []

    def _scan(self, scan: Scan) -> Step:
        """The step that `scan` would be now, with the equalities that it could look up."""
        step = Step(scan, scan.expected(self._known))
        own = {arg for arg in scan.args if type(arg) is Ref} - self._known
        if scan.rows is None or step.expected <= WORTH_A_CHECK:
            return step
        for goal in self._rest:
            for mine, theirs in (goal.sides, goal.sides[::-1]) if goal.sides else ():
                refs = variables_of(mine)
                usable = refs and own.issuperset(refs) and self._may_look_up(scan, goal, mine)
                if not usable or not self._known.issuperset(variables_of(theirs)):
                    continue
                guards = self._guards(goal)
                if guards is None or (type(mine) is not Ref and not set(guards) <= {scan}):
                    continue
                if type(mine) is Ref or type(theirs) is not Ref:
                    step.guards += [
                        Step(g) for g in guards if all(s.goal is not g for s in step.guards)
                    ]
                step.keys.append((mine, theirs))
                step.keyed.append(goal)
                if isinstance(goal, Equal) and mine is goal.pattern and type(mine) is Ref:
                    step.used.append(goal)
                own.difference_update(refs if type(mine) is Ref else ())
                columns = [scan.start + scan.args.index(ref) for ref in refs]
                step.expected = max(1, step.expected / max(map(scan.rows.distinct, columns)))
                break
        return step

    def _may_look_up(self, scan: Scan, goal: JoinGoal, mine: Expression) -> bool:
        assert scan.rows is not None
        if self._twins and any(self._binders.get(ref) is goal for ref in goal.gives):
            return False
        return type(mine) is Ref or scan.rows.only_grows
