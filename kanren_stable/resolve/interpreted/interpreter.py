"""The general path, for open terms, opaque goals and goals that wait past the end of a body.

A rule's tree becomes steps: closures that each run one goal on an environment, then call the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

from ...common.limits import ATOM_COST
from ...common.literals import Literal
from ...ground.atoms import Body
from ...language.tree import (
    All,
    AsNeeded,
    Call,
    Either,
    Lookup,
    Member,
    Node,
    Opaque,
    Producer,
    Test,
    Unify,
    inputs_of,
    variables_in,
)
from ...rows.indexed import Answer, Residual, picker
from ...terms.core import (
    REFS,
    UNGROUND,
    Env,
    Ref,
    Term,
    Terms,
    blank,
    fill,
    resolve,
    resolve_all,
    to_pattern,
    unify,
    variables,
)
from ...terms.likeness import exact
from ...terms.values import CONS, items_of
from ..charges import charge
from ..compiled.clauses import VISITS_PER_ANSWER
from ..derivations import Derivations
from ..goal_order import Order
from ..outcomes import Need
from ..tables import Continuation, Memo, Table, Waits
from ..waiting.delayed import Fork, WaitingGoals

#: Runs an opaque goal, and calls the step for each of its answers.
RunOpaque: TypeAlias = Callable[[Opaque, Continuation, Table, Env, Body, Waits], None]

#: A longer body goes back to the scheduler, which keeps Python's stack short.
LONGEST_RUN = 12


def bind(answer: Answer, slots: Sequence[int], env: Env) -> Waits:
    """Give the variables of a call the values of an answer. Returns the goals that come with it."""
    if not isinstance(answer, Residual):
        for slot, value in zip(slots, answer):
            env[slot] = value
        return ()
    unbound = blank(answer.size, len(env))
    env += unbound
    for slot, value in zip(slots, fill(answer.values, unbound)):
        unify(env[slot], value, env)  # A new variable points to the caller's, not the reverse.
    return tuple([(test, fill(args, unbound)) for test, args in answer.waits])


def _arguments(args: Terms) -> Callable[[Env], Terms]:
    if all(type(arg) is Ref for arg in args):
        return picker([arg.slot for arg in args])
    return lambda env: tuple([env[arg.slot] if type(arg) is Ref else arg for arg in args])


class Interpreter:
    """The compiler for one memo."""

    def __init__(
        self,
        derivations: Derivations,
        tests: WaitingGoals,
        memo: Memo,
        last: Continuation,
        run_opaque: RunOpaque,
    ) -> None:
        self._derivations = derivations
        self._calls = calls = derivations.calls
        self._scheduler = calls.scheduler
        self._tests = tests
        self._memo = memo
        self._component = memo.procedure.component
        self._last = last
        self._order = Order(calls)
        self._run_opaque = run_opaque

    def compile(self, node: Node, then: Continuation, depth: int = 0) -> Continuation:
        """`depth` counts the steps since the scheduler last had control."""
        if isinstance(node, AsNeeded):
            return self._as_needed(node, then)
        if isinstance(node, All):
            goals = self._order.arrange(node.goals)
            for position in reversed(range(len(goals))):
                goal, run = goals[position], (depth + position) % LONGEST_RUN
                following = goals[position + 1] if position + 1 < len(goals) else None
                if isinstance(goal, Lookup) and isinstance(following, Lookup):
                    # Look-ups may have been reordered, so waiting goals wake only after the last.
                    then = self._lookup(goal, then)
                else:
                    then = self.compile(goal, then, run)
                if run == 0 and depth + position:
                    then = self._later(then)
            return then
        if isinstance(node, Either):
            return self._either([self.compile(goal, then, depth + 1) for goal in node.goals])
        if isinstance(node, Test):
            return self._test(node, then)
        if (
            isinstance(node, Call)
            and then is self._last
            and node.target is self._memo.procedure.target
        ):
            return self._tail_call(node)
        then = self.waking(then)
        if isinstance(node, Unify):
            return self._unify(node, then)
        if isinstance(node, Call):
            return (self._relaxed_call if node.is_relaxed else self._call)(node, then)
        if isinstance(node, Lookup):
            return self._lookup(node, then)
        if isinstance(node, Member):
            return self._member(node, then)
        return partial(self._run_opaque, node, then)

    def _later(self, then: Continuation) -> Continuation:
        push = self._scheduler.push
        return lambda table, env, body, waits: push(table, (then, env, body, waits))

    def _as_needed(self, node: AsNeeded, then: Continuation) -> Continuation:
        def if_needed(rest: Continuation, position: int) -> Continuation:
            goals = node.goals[position:]
            run = self._later(self.compile(goals[0], rest))

            def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
                chosen = then if not waits else run if _may_wake(goals, waits, env) else rest
                chosen(table, env, body, waits)

            return step

        return reduce(if_needed, reversed(range(len(node.goals))), then)

    def _either(self, branches: list[Continuation]) -> Continuation:
        scheduler = self._scheduler

        def either(table: Table, env: Env, body: Body, waits: Waits) -> None:
            for branch in branches:
                scheduler.fuel -= 1
                if scheduler.fuel > 0:
                    branch(table, env.copy(), body, waits)
                else:
                    scheduler.push(table, (branch, env.copy(), body, waits))

        return either

    def waking(self, then: Continuation) -> Continuation:
        """A step that first decides the waiting goals which new bindings have woken."""
        settle, component, push = self._tests.settle, self._component, self._scheduler.push

        def wake(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if waits:
                settled = settle(env, body, waits, component)
                if settled is None:
                    return
                body, waits, need = settled
                if isinstance(need, Fork):
                    watched = need.options.watched
                    self._scheduler.await_any(table, watched, (wake, env.copy(), body, waits))
                    fork(table, need.branches(env, waits), body)
                    return
                if need is not None:
                    push(table, (_once_resolved, need, wake, env, body, waits))
                    return
            then(table, env, body, waits)

        def fork(table: Table, branches: Iterator[tuple[Env, Literal, Waits]], body: Body) -> None:
            for env, literal, waits in branches:
                push(table, (wake, env, body + (literal,), waits))
                push(table, (fork, branches, body))
                return

        return wake

    def _unify(self, node: Unify, then: Continuation) -> Continuation:
        left, right = node.args

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if unify(left, right, env):
                then(table, env, body, waits)

        return step

    def _test(self, node: Test, then: Continuation) -> Continuation:
        wake = self.waking(then)
        return lambda table, env, body, waits: wake(table, env, body, (*waits, (node, node.args)))

    def _spread(
        self,
        table: Table,
        answers: Iterator[Answer],
        literals: Mapping[Answer, Literal] | None,
        slots: Sequence[int],
        then: Continuation,
        env: Env,
        body: Body,
        waits: Waits,
    ) -> None:
        """Go on with each of these answers."""
        scheduler = self._scheduler
        for answer in answers:
            inner, pending = env.copy(), waits
            if type(answer) is tuple:  # `bind`, inlined: this is the engine's hottest loop.
                for slot, value in zip(slots, answer):
                    inner[slot] = value
            else:
                pending = waits + bind(answer, slots, inner)
            literal = literals and literals[answer]
            then(table, inner, body + (literal,) if literal else body, pending)
            scheduler.fuel -= 1
            if scheduler.fuel <= 0:
                task = (self._spread, answers, literals, slots, then, env, body, waits)
                scheduler.push(table, task)
                return

    def _consume(self, table: Table, callee: Table, seen: int, *rest: Any) -> None:
        scheduler, answers = self._scheduler, callee.answers
        while True:
            count = len(answers)
            self._spread(table, iter(answers[seen:count]), callee.found, *rest)
            seen = count
            # Answers that feed on themselves wait a turn if they may grow: a stream could run far
            # ahead of its reader.
            if count == len(answers) or scheduler.fuel <= 0 or self._component.endless:
                break
        scheduler.await_answers(table, callee, count, (self._consume, callee, count, *rest))

    def _call(self, node: Call, then: Continuation) -> Continuation:
        calls, scheduler, spread = self._calls, self._scheduler, self._spread
        memo = calls.memo(node.target, self._memo.pruner)
        arguments = _arguments(node.args)

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            pattern = arguments(env)
            slots: Sequence[int] = ()
            if not UNGROUND.isdisjoint(map(type, pattern)):
                pattern, slots = to_pattern(pattern, env)
            callee = calls.ask(memo, pattern, len(slots))
            if not callee.complete:
                self._derivations.note_call(table, callee)
                task = (self._consume, callee, 0, slots, then, env, body, waits)
                scheduler.await_answers(table, callee, 0, task)
            elif slots:
                spread(table, iter(callee.answers), callee.found, slots, then, env, body, waits)
            elif callee.answers:
                literal = callee.found[()]
                then(table, env, body + (literal,) if literal else body, waits)

        return step

    def _relaxed_call(self, node: Call, then: Continuation) -> Continuation:
        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            forget = self._call(node, lambda table, env, _, waits: then(table, env, body, waits))
            forget(table, env, body, waits)

        return step

    def _tail_call(self, node: Call) -> Continuation:
        """A last call of the same relation can add its answers straight to this call's.

        That makes path(0, y) by right recursion linear, where a table for each node is quadratic.
        But tables are shared and this is not, so it goes on only while it pays in answers.
        """
        memo, calls = self._memo, self._calls
        call = self._call(node, self.waking(self._last))
        if memo.traced or self._component.model_dependent:
            return call
        memo.starters_hold_answers = True
        arguments = _arguments(node.args)
        visited: dict[Table, set[Terms]] = {}
        first: Table | None = None
        visits = 0

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            nonlocal first, visits
            if (
                table.size
                and not (body or waits)
                and (first in (None, table) or visits < VISITS_PER_ANSWER * memo.usage.answers)
            ):
                pattern, slots = to_pattern(arguments(env), env)
                if (
                    table.read(env) == tuple([REFS[slot] for slot in slots])
                    and exact(pattern) not in memo.tables
                    and _same_unknowns(pattern, table.pattern)
                ):
                    first = first or table
                    if exact(pattern) not in visited.setdefault(table, set()):
                        visited[table].add(exact(pattern))
                        visits += 1
                        charge(calls.budget, ATOM_COST, pattern, memo.procedure)
                        self._scheduler.push(table, (memo.starters[None], pattern))
                    return
            call(table, env, body, waits)

        return step

    def _lookup(self, node: Lookup, then: Continuation) -> Continuation:
        rows = self._calls.dependencies.rows(node.source, len(node.args))

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            pattern, slots = to_pattern(node.args, env)
            answers = iter(rows.answers(pattern, len(slots)))
            self._spread(table, answers, None, slots, then, env, body, waits)

        return step

    def _member(self, node: Member, then: Continuation) -> Continuation:
        item, push = node.args[0], self._scheduler.push

        def step(
            table: Table, env: Env, body: Body, waits: Waits, rest: Term = node.args[1]
        ) -> None:
            items, end = items_of(resolve(rest, env))
            for candidate in items:
                inner = env.copy()
                if unify(item, candidate, inner):
                    push(table, (then, inner, body, waits))
            # What follows the known items may be a short tuple, or a list of any length.
            head, tail = blank(2, len(env))
            env += (head, tail)
            charge(self._calls.budget, len(env) // 8, (), self._memo.procedure)
            if unify(CONS.make((head, tail)), end, env):
                push(table, (step, env.copy(), body, waits, tail))
                if unify(item, head, env):
                    then(table, env, body, waits)

        return step


def _may_wake(goals: Sequence[Node], waits: Waits, env: Env) -> bool:
    """Whether the first goal binds a variable that is waited for, maybe by way of the others."""

    def unbound(terms: Iterable[Term]) -> set[Ref]:
        return set(variables(resolve_all(terms, env)))

    uses = [unbound(variables_in(goal)) for goal in goals]
    gives = [unbound(g.args[:1]) if isinstance(g, Producer) else own for g, own in zip(goals, uses)]
    wanted = unbound(x for test, args in waits for x in inputs_of(test, args))
    for _ in goals:
        wanted = wanted.union(*(own for own, given in zip(uses, gives) if given & wanted))
    return bool(gives[0] & wanted)


def _same_unknowns(pattern: Terms, other: Terms) -> bool:
    for mine, theirs in zip(pattern, other):
        if mine is not theirs and (type(mine) in UNGROUND or type(theirs) in UNGROUND):
            return False
    return True


def _once_resolved(
    table: Table, need: Need, step: Continuation, env: Env, body: Body, waits: Waits
) -> Need | None:
    """A task that asks the scheduler to resolve another table first."""
    needed, wanted = need
    if not (needed.complete or needed.deadlocked or (needed.proved and not wanted)):
        return need
    step(table, env, body, waits)
    return None
