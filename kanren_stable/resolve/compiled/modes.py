"""Works out, before a call runs, whether its variables will only ever hold ground terms.

A call's *mode* says which of its arguments are bound. A *clause* is one branch of a body, with its
equations applied and its goals in the order in which they would run. Where a call in some mode
meets only ground terms, its clauses are compiled. Any other takes the general path in `steps.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple, TypeAlias

from ...language.tree import (
    HIDDEN,
    All,
    Call,
    Either,
    Lookup,
    Member,
    Node,
    Opaque,
    Producer,
    Unify,
    is_negation,
)
from ...plan.planner import waking_order
from ...terms.core import Open, Ref, Terms, blank, resolve, resolve_all, variables
from ..calls import Calls
from ..goal_order import Order
from ..tables import Memo

Mode: TypeAlias = tuple[bool, ...]

#: A body is not compiled if its disjunctions multiply out to more clauses than this...
MOST_CLAUSES = 64
#: ...or a clause has more goals than this, since that would take longer than running it.
MOST_GOALS = 150


class Subgoal(NamedTuple):
    """A goal of a clause. `bound` are the variables that have values when its turn comes."""

    node: Node
    args: Terms
    position: int
    bound: frozenset[Ref] = frozenset()

    @property
    def mode(self) -> Mode:
        return tuple([self.bound.issuperset(variables([arg])) for arg in self.args])


class Clause(NamedTuple):
    head: Terms
    parts: list[Subgoal]


class _General(Exception):
    """The body needs the general path."""


def _branches(node: Node) -> list[tuple[Node, ...]]:
    if isinstance(node, Either):
        return [branch for goal in node.goals for branch in _branches(goal)]
    if not isinstance(node, All):
        return [(node,)]
    options = list(map(_branches, node.goals))
    sizes = list(map(len, options))
    if math.prod(sizes) > max([MOST_CLAUSES, *sizes]):
        raise _General
    return [tuple(chain.from_iterable(choice)) for choice in product(*options)]


def _needs(part: Subgoal) -> frozenset[Ref]:
    if isinstance(part.node, (Call, Lookup, Unify)):
        return frozenset()
    return frozenset(variables(part.args[isinstance(part.node, (Producer, Member)) :]))


class Modes:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._order = Order(calls)
        self._clauses: dict[tuple[Memo, Mode], list[Clause] | None] = {}
        self._modes: dict[Memo, set[Mode]] = {}

    def clauses(self, memo: Memo, mode: Mode) -> list[Clause] | None:
        """None unless this call, and each call that it leaves a variable to, stays ground."""
        if (memo, mode) not in self._clauses:
            self._analyse((memo, mode))
        return self._clauses[memo, mode]

    def forget(self, memo: Memo) -> None:
        for mode in self._modes.pop(memo, ()):
            del self._clauses[memo, mode]

    def is_listable(self, memo: Memo) -> bool:
        return self.clauses(memo, (False,) * len(memo.procedure.rule.head)) is not None

    def _analyse(self, root: tuple[Memo, Mode]) -> None:
        found: dict[tuple[Memo, Mode], list[Clause] | None] = {}
        callers: dict[tuple[Memo, Mode], list[tuple[Memo, Mode]]] = {}
        stack, failed = [root], []
        while stack:
            call = stack.pop()
            if call in found:
                continue
            known = call in self._clauses
            clauses = found[call] = self._clauses[call] if known else self._own_clauses(*call)
            if clauses is None:
                failed.append(call)
            for part in () if known else (p for clause in clauses or () for p in clause.parts):
                if isinstance(part.node, Call) and not all(part.mode):
                    callee = self._calls.memo(part.node.target), part.mode
                    callers.setdefault(callee, []).append(call)
                    stack.append(callee)
        for call in failed:
            found[call] = None
            failed += callers.pop(call, ())
        self._clauses.update(found)
        for memo, mode in found:
            self._modes.setdefault(memo, set()).add(mode)

    def _own_clauses(self, memo: Memo, mode: Mode) -> list[Clause] | None:
        procedure = memo.procedure
        if procedure.error is not None or procedure.component.mode_sensitive:
            return None
        try:
            branches = _branches(self._calls.dependencies.body(procedure))
            return [each for goals in branches for each in self._clause(memo, mode, goals)]
        except _General:
            return None

    def _clause(self, memo: Memo, mode: Mode, goals: tuple[Node, ...]) -> Iterator[Clause]:
        """Nothing, if its equations cannot hold."""
        rule = memo.procedure.rule
        if len(goals) > MOST_GOALS or any(map(self._is_open, goals)):
            raise _General
        given = {ref for ref, bound in zip(rule.head, mode) if bound}
        known, env, matches = set(given), blank(rule.size), []
        pairs = [goal.args for goal in reversed(goals) if isinstance(goal, Unify)]
        while pairs:
            left, right = (resolve(side, env) for side in pairs.pop())
            if _rank(right, known) < _rank(left, known):
                left, right = right, left
            if left is right:
                continue
            if type(left) is Ref and left not in known:
                if left in variables([right]):
                    raise _General
                env[left.slot] = right
            elif type(left) is Ref:
                matches.append(Subgoal(Unify((right, left)), (right, left), -1))
                known.update(variables([right]))
            elif type(left) is Open and (inner := left.functor.split(left, right)) is not None:
                pairs += inner
            elif type(left) is Open or left != right:
                return
        rest = [goal for goal in goals if not isinstance(goal, Unify)]
        rest = [goal for goal in rest if not (self._calls.relaxed and is_negation(goal))]
        parts = [
            Subgoal(goal, resolve_all(goal.args, env), position)  # type: ignore[union-attr]
            for position, goal in enumerate(self._order.as_written(rest))
        ]
        head, ordered = resolve_all(rule.head, env), []
        for part in [*matches, *self._in_order(parts, known, rule.names)]:
            ordered.append(part._replace(bound=frozenset(given)))
            given.update(variables(part.args))
        if not given.issuperset(variables(head)):
            raise _General
        yield Clause(head, ordered)

    def _is_open(self, goal: Node) -> bool:
        if isinstance(goal, Lookup):
            return bool(self._calls.dependencies.rows(goal.source, len(goal.args)).general)
        return isinstance(goal, Opaque)

    def _in_order(
        self, parts: list[Subgoal], known: set[Ref], names: tuple[str, ...]
    ) -> list[Subgoal]:
        """A call waits for the expressions among its arguments, if they can be had without it."""

        def patient(part: Subgoal) -> frozenset[Ref]:
            refs = variables(part.args) if isinstance(part.node, Call) else ()
            return _needs(part) | {ref for ref in refs if names[ref.slot] is HIDDEN}

        # `as_written` has put tables in place of their calls, and those have not been checked.
        if any(isinstance(part.node, Lookup) and self._is_open(part.node) for part in parts):
            raise _General
        for needs in (patient, _needs):
            ordered, waiting = waking_order(
                parts,
                known,
                needs,
                lambda part: variables(part.args),
                lambda part: isinstance(part.node, Lookup),
            )
            if not waiting:
                return ordered
        raise _General


def _rank(term: object, known: set[Ref]) -> int:
    """The side of an equation with the lower rank is the one to act on."""
    if type(term) is Ref:
        return int(term in known)
    return 2 if type(term) is Open else 3
