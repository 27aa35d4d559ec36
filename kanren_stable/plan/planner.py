"""Chooses the order of a join.

Scans go wherever they are expected to give the fewest rows, and each test and computed value goes
to the first point where its inputs are known.

But a guarded goal must never see values that the goals written before it rule out. So it follows
those goals; or, where they resolve nothing, it follows a check that they have some solution. In
`p(x), q(x, y), 6 // x > 1`, the division may come before the loop over `q` if a check that `q` has
some row for `x` comes before the division.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..language.expressions import Expression, variables_of
from ..terms.core import Ref
from .goals import Check, Equal, JoinGoal, Scan, Step
from .lookups import Key

Goal = TypeVar("Goal")

#: A scan with more rows than this is worth a check of the guards, to test or look up early.
WORTH_A_CHECK = 2
#: A scan that nothing narrows goes before a call only if the call has this many times its rows.
MUCH_SMALLER = 20


def waking_order(
    goals: Sequence[Goal],
    known: Iterable[Ref],
    needs: Callable[[Goal], frozenset[Ref]],
    gives: Callable[[Goal], Iterable[Ref]],
    is_lookup: Callable[[Goal], bool] = lambda goal: False,
) -> tuple[list[Goal], list[Goal]]:
    """The order in which goals run if each waits for its inputs; and those that wait for ever.

    No goal wakes between two look-ups that are neighbours, since those may be reordered.
    """
    known = set(known)
    ordered: list[Goal] = []
    waiting: list[Goal] = []

    def wake() -> None:
        position = 0
        while position < len(waiting):
            if known >= needs(waiting[position]):
                ordered.append(waiting.pop(position))
                known.update(gives(ordered[-1]))
                position = 0  # What it gives may wake a goal that was passed over.
            else:
                position += 1

    for following, goal in enumerate(goals, 1):
        if not known >= needs(goal):
            waiting.append(goal)
            continue
        ordered.append(goal)
        known.update(gives(goal))
        if following < len(goals) and is_lookup(goal) and is_lookup(goals[following]):
            continue
        if waiting:
            wake()
    return ordered, waiting


def plan(
    goals: Sequence[JoinGoal],
    known: Iterable[Ref] = (),
    first: Sequence[JoinGoal] = (),
    *,
    twins: bool = True,
    check_guards: bool = True,
) -> list[Step]:
    """A plan for `goals`, which are in their waking order. It starts with those in `first`.

    With `twins`, the rows may hold values that are equal and not alike. A variable then gets its
    value from the goal that would have bound it in the order written. Without `check_guards`, a
    guarded goal always follows its guards themselves.
    """
    return _Planner(goals, set(known), twins, check_guards).steps(first)


@dataclass(slots=True)
class _Option:
    """A goal that could be the next step."""

    goal: JoinGoal
    expected: float = 1
    #: The goals that would first have to be checked for a solution.
    guards: Sequence[JoinGoal] = ()
    #: For a scan: the equalities that it would look up, and those of them that need no other step.
    keys: tuple[Key, ...] = ()
    settled: tuple[JoinGoal, ...] = ()


class _Planner:
    """A greedy planner. The steps so far have bound `_known`, and have left the goals in `_rest`.

    `_rest` keeps the order written, so its first goal is always free to run.
    """

    def __init__(
        self, goals: Sequence[JoinGoal], known: set[Ref], twins: bool, check_guards: bool
    ) -> None:
        self._rest = list(goals)
        self._known = known
        self._twins, self._check_guards = twins, check_guards
        #: For each variable that is unknown at first, the goal that binds it in the order written.
        self._binders: dict[Ref, JoinGoal] = {}
        for goal in goals:
            for ref in goal.gives - known:
                self._binders.setdefault(ref, goal)

    def steps(self, first: Sequence[JoinGoal]) -> list[Step]:
        steps = [self._take(_Option(goal)) for goal in first]
        while self._rest:
            steps.append(self._take(self._next_test() or self._next_loop()))
        return steps

    def _take(self, option: _Option) -> Step:
        goal = option.goal
        guards = self._plan_guards(option.guards) if option.guards else ()
        rebinds: frozenset[Ref] = frozenset()
        if self._twins or not isinstance(goal, Scan):
            bound_early = goal.gives & self._known
            rebinds = frozenset([ref for ref in bound_early if self._binders.get(ref) is goal])
        self._known |= goal.gives
        for done in (goal, *option.settled):
            self._rest.remove(done)
        return Step(goal, option.expected, rebinds, guards, option.keys)

    # Choosing the next goal.

    def _next_test(self) -> _Option | None:
        """A goal that gives at most one solution, and has no guard left to wait for."""
        for position, goal in enumerate(self._rest):
            if isinstance(goal, Scan) or not self._is_ready(goal):
                continue
            if goal.guarded and position > 0 and (goal.sides is None or self._guards(goal) != []):
                continue
            if goal.expected(self._known) <= 1:
                return _Option(goal)
        return None

    def _next_loop(self) -> _Option:
        """The loop with the fewest rows; or a test that is worth moving ahead of that loop."""
        options = self._loops()
        # The order written stands where it costs little, so that answers come as one would expect.
        fewest = min([option.expected for option in options])
        tolerated = max(fewest, 2 * fewest - 2)
        best = next(option for option in options if option.expected <= tolerated)
        if best.expected > WORTH_A_CHECK:
            return self._early_test() or best
        return best

    def _loops(self) -> list[_Option]:
        """The loops that may come next, in the order written."""
        head = self._rest[0]
        if isinstance(head, Scan):
            return [self._scan(goal) for goal in self._rest if isinstance(goal, Scan)]
        # A scan that goes before a call has the call made for each row, so it needs a reason.
        call = _Option(head, head.expected(self._known))
        options = [call]
        for goal in self._rest:
            if isinstance(goal, Scan):
                option = self._scan(goal)
                is_narrowed = option.expected < goal.expected(set()) or option.expected <= 1
                if is_narrowed or option.expected * MUCH_SMALLER < call.expected:
                    options.append(option)
        return options

    def _early_test(self) -> _Option | None:
        """A test or a computed value that may run before its guards, after a check of them."""
        for goal in self._rest:
            if isinstance(goal, (Check, Equal)) and self._is_ready(goal):
                guards = self._guards(goal)
                if guards is not None:
                    return _Option(goal, guards=guards)
        return None

    def _is_ready(self, goal: JoinGoal) -> bool:
        """Whether the goal has its inputs, and would bind nothing that another goal should."""
        if self._twins and self._has_input_from(goal, self._rest):
            return False  # That input could still be replaced by a twin.
        return self._known >= goal.needs and all(
            ref in self._known or self._binders[ref] is goal for ref in goal.gives
        )

    def _has_input_from(self, goal: JoinGoal, others: list[JoinGoal]) -> bool:
        return any(self._binders.get(ref) in others for ref in goal.needs)

    # Guards.

    def _guards(self, goal: JoinGoal) -> list[JoinGoal] | None:
        """The goals that must have a solution before `goal` runs. None if no check can tell."""
        if not goal.guarded:
            return []
        guards = self._earlier_filters(goal)
        if not guards:
            return []
        if not self._check_guards or any(map(_resolves, guards)):
            return None
        if self._twins and self._has_input_from(goal, guards):
            return None
        return guards

    def _earlier_filters(self, goal: JoinGoal) -> list[JoinGoal]:
        """The goals left that were written before `goal`, and may rule out some of its inputs.

        A goal that only names a new value rules nothing out. It counts only if that value is used.
        """
        filters: list[JoinGoal] = []
        used = set(goal.needs)
        for each in reversed(self._rest[: self._rest.index(goal)]):
            if not (self._names_a_value(each) and used.isdisjoint(each.gives)):
                filters.append(each)
                used |= each.needs | each.gives
        return filters[::-1]

    def _names_a_value(self, goal: JoinGoal) -> bool:
        """Whether the goal is like `y == x + 1`, where no earlier goal binds `y`."""
        return (
            isinstance(goal, Equal)
            and type(goal.pattern) is Ref
            and self._binders.get(goal.pattern) is goal
        )

    def _plan_guards(self, guards: Sequence[JoinGoal]) -> list[Step]:
        """A plan that finds whether these goals have a solution. It is empty if they surely do."""
        unsure = [g for g in self._rest if g in guards and not self._surely_holds(g, guards)]
        return plan(unsure, self._known, twins=False, check_guards=False) if unsure else []

    def _surely_holds(self, goal: JoinGoal, guards: Sequence[JoinGoal]) -> bool:
        """Whether the goal is a scan that has some row, and that any row will satisfy."""
        if not isinstance(goal, Scan) or goal.rows is None or len(goal.gives) < len(goal.args):
            return False
        taken = self._known.union(*[each.gives | each.needs for each in guards if each is not goal])
        return (
            goal.gives.isdisjoint(taken)
            and goal.rows.is_filled()
            and all(type(arg) is Ref for arg in goal.args)
        )

    # Equalities that a scan can look up. See `lookups.py`.

    def _scan(self, scan: Scan) -> _Option:
        """The scan as the next step, with the equalities that it could look up."""
        option = _Option(scan, scan.expected(self._known))
        if scan.rows is None or option.expected <= WORTH_A_CHECK:
            return option
        unbound = {arg for arg in scan.args if type(arg) is Ref} - self._known
        for goal in self._rest:
            if goal.sides is not None and (found := self._key(scan, goal, unbound)) is not None:
                key, guards = found
                option = _with_key(option, goal, key, guards)
                if type(key.own) is Ref:
                    unbound.remove(key.own)  # An index takes one value for each column.
        return option

    def _key(
        self, scan: Scan, goal: JoinGoal, unbound: set[Ref]
    ) -> tuple[Key, list[JoinGoal]] | None:
        """How the scan can look up an equality, if it can; and the guards to check before that."""
        assert goal.sides is not None
        for own, known in (goal.sides, goal.sides[::-1]):
            if not self._may_look_up(scan, goal, own, known, unbound):
                continue
            guards = self._guards_of_key(scan, goal, own, known)
            if guards is not None:
                # An index compares as unification does: it settles an `Equal`, but not a `Check`.
                is_exact = isinstance(goal, Equal) and own is goal.pattern and type(own) is Ref
                return Key(own, known, is_exact, goal.report), guards
        return None

    def _may_look_up(
        self, scan: Scan, goal: JoinGoal, own: Expression, known: Expression, unbound: set[Ref]
    ) -> bool:
        """Whether `own` has only the scan's `unbound` variables, and `known` only known ones."""
        assert scan.rows is not None
        refs = variables_of(own)
        if not (refs and unbound.issuperset(refs) and self._known.issuperset(variables_of(known))):
            return False
        if self._twins and any(self._binders.get(ref) is goal for ref in goal.gives):
            return False  # The variable must get the equality's value, and not a row's twin of it.
        return type(own) is Ref or scan.rows.only_grows

    def _guards_of_key(
        self, scan: Scan, goal: JoinGoal, own: Expression, known: Expression
    ) -> list[JoinGoal] | None:
        """As `_guards`, for an equality that is looked up before the scan's loop starts."""
        guards = self._guards(goal)
        if guards is None or type(own) is Ref:
            return guards
        # The side `own` is computed on every row, so the scan itself must be its only guard.
        if not set(guards) <= {scan}:
            return None
        return [] if type(known) is Ref else guards


def _resolves(goal: JoinGoal) -> bool:
    """Whether the goal may call a relation, which the check of a guard cannot wait for."""
    return goal.guarded and not isinstance(goal, (Check, Equal))


def _with_key(option: _Option, goal: JoinGoal, key: Key, guards: list[JoinGoal]) -> _Option:
    """The option of a scan, once it also looks up the equality `goal`."""
    scan = option.goal
    assert isinstance(scan, Scan)
    assert scan.rows is not None
    columns = [scan.start + scan.args.index(ref) for ref in variables_of(key.own)]
    return _Option(
        scan,
        max(1, option.expected / max(map(scan.rows.distinct, columns))),
        [*option.guards, *guards],
        (*option.keys, key),
        (*option.settled, goal) if key.is_exact else option.settled,
    )
