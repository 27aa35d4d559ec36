"""Runs the goals of a body one by one, by unification in an environment.

A rule's tree becomes a chain of continuations. Each is a closure that runs one goal, and calls the
next, `then`, for each of that goal's solutions. All take the same four arguments:

    table   the call whose body this is
    env     the values of the variables, which the continuation owns and may change
    body    the literals of the goals so far
    waits   the goals so far that still wait for their arguments
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import repeat
from typing import TypeAlias

from ...common.limits import ATOM_COST
from ...common.literals import TRUE, Literal
from ...ground.atoms import Body
from ...language.trees.tree import (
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
from ...rows.answers import Answer, Residual
from ...rows.pickers import picker
from ...terms.core import (
    REFS,
    UNGROUND,
    Env,
    Ref,
    Term,
    Terms,
    blank,
    fill,
    items_of,
    resolve,
    resolve_all,
    to_pattern,
    unify,
    variables,
)
from ...terms.likeness import exact
from ...terms.loading import CONS
from ..charges import charge
from ..consumers import consume
from ..derivations import Derivations
from ..goal_order import GoalOrder
from ..outcomes import Need
from ..tables import Continuation, Memo, Table, Waits
from ..tail_calls import VISITS_PER_ANSWER
from ..waiting.settling import Fork, WaitingGoals

#: Runs an opaque goal, and calls the continuation for each of its answers.
RunOpaque: TypeAlias = Callable[[Opaque, Continuation, Table, Env, Body, Waits], None]

#: After this many goals in a row, a body goes back to the scheduler, to keep Python's stack short.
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
    """A function that looks up each argument that is a variable. It does not enter compounds."""
    if all(type(arg) is Ref for arg in args):
        return picker([arg.slot for arg in args])
    return lambda env: tuple([env[arg.slot] if type(arg) is Ref else arg for arg in args])


class Interpreter:
    """Makes the continuations for the body of one memo. `last` is the one that ends that body."""

    def __init__(
        self,
        derivations: Derivations,
        waiting: WaitingGoals,
        memo: Memo,
        last: Continuation,
        run_opaque: RunOpaque,
    ) -> None:
        self._derivations = derivations
        self._calls = calls = derivations.calls
        self._scheduler = calls.scheduler
        self._waiting = waiting
        self._memo = memo
        self._component = memo.procedure.component
        self._last = last
        self._order = GoalOrder(calls)
        self._run_opaque = run_opaque

    def compile(self, node: Node, then: Continuation, depth: int = 0) -> Continuation:
        """The continuation that runs `node`, and `then` for each of its solutions.

        `depth` counts the goals since the scheduler last had control.
        """
        if isinstance(node, AsNeeded):
            return self._as_needed(node, then)
        if isinstance(node, All):
            return self._conjunction(self._order.arrange(node.goals), then, depth)
        if isinstance(node, Either):
            # A comprehension would take one more frame of the stack for each level of nesting.
            branches = map(self.compile, node.goals, repeat(then), repeat(depth + 1))
            return self._either(list(branches))
        if isinstance(node, Test):
            return self._test(node, then)
        own = self._memo.procedure.target
        if isinstance(node, Call) and node.target is own and then is self._last:
            return self._tail_call(node)
        return self._binding_goal(node, self._waking(then))

    def _binding_goal(
        self, node: Unify | Call | Lookup | Member | Opaque, then: Continuation
    ) -> Continuation:
        if isinstance(node, Unify):
            return self._unify(node, then)
        if isinstance(node, Call):
            return (
                self._call_ignoring_literals(node, then)
                if node.ignores_literals
                else self._call(node, then)
            )
        if isinstance(node, Lookup):
            return self._lookup(node, then)
        if isinstance(node, Member):
            return self._member(node, then)
        return partial(self._run_opaque, node, then)

    # Conjunctions and disjunctions.

    def _conjunction(self, goals: list[Node], then: Continuation, depth: int) -> Continuation:
        following: Node | None = None
        for position in reversed(range(len(goals))):
            goal, own_depth = goals[position], (depth + position) % LONGEST_RUN
            if isinstance(goal, Lookup) and isinstance(following, Lookup):
                # Look-ups may have been reordered, so waiting goals wake only after the last.
                then = self._lookup(goal, then)
            else:
                then = self.compile(goal, then, own_depth)
            if own_depth == 0 and depth + position > 0:
                then = self._later(then)
            following = goal
        return then

    def _later(self, then: Continuation) -> Continuation:
        """A continuation that leaves `then` to a task of its own."""
        push = self._scheduler.push
        return lambda table, env, body, waits: push(table, (then, env, body, waits))

    def _as_needed(self, node: AsNeeded, then: Continuation) -> Continuation:
        """Run each goal only if it may wake a waiting one, and stop once nothing waits."""

        def if_needed(rest: Continuation, position: int) -> Continuation:
            goals = node.goals[position:]
            run = self._later(self.compile(goals[0], rest))

            def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
                if not waits:
                    then(table, env, body, waits)
                elif _may_wake(goals, waits, env):
                    run(table, env, body, waits)
                else:
                    rest(table, env, body, waits)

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

    # Equations and waiting goals.

    def _waking(self, then: Continuation) -> Continuation:
        """A continuation that first decides the waiting goals which new bindings have woken."""
        settle, component, push = self._waiting.settle, self._component, self._scheduler.push

        def wake(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if waits:
                settled = settle(env, body, waits, component)
                if settled is None:
                    return
                body, waits, need = settled
                if isinstance(need, Fork):  # A goal has several values to give, and may get more.
                    watched = need.options.watched
                    self._scheduler.await_any(table, watched, (wake, env.copy(), body, waits))
                    fork(table, need.branches(env, waits), body)
                    return
                if need is not None:
                    push(table, (_once_resolved, need, wake, env, body, waits))
                    return
            then(table, env, body, waits)

        def fork(table: Table, branches: Iterator[tuple[Env, Literal, Waits]], body: Body) -> None:
            # Each task takes one branch, since there may be endlessly many.
            if (branch := next(branches, None)) is not None:
                env, literal, waits = branch
                push(table, (wake, env, body + (literal,), waits))
                push(table, (fork, branches, body))

        return wake

    def _unify(self, node: Unify, then: Continuation) -> Continuation:
        left, right = node.args

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            if unify(left, right, env):
                then(table, env, body, waits)

        return step

    def _test(self, node: Test, then: Continuation) -> Continuation:
        """A test joins the waiting goals, and is decided at once if it has its arguments."""
        wake = self._waking(then)
        return lambda table, env, body, waits: wake(table, env, body, (*waits, (node, node.args)))

    # Calls and look-ups.

    def _spread(
        self,
        table: Table,
        answers: Iterable[Answer],
        literals: Mapping[Answer, Literal] | None,
        slots: Sequence[int],
        then: Continuation,
        env: Env,
        body: Body,
        waits: Waits,
    ) -> None:
        """Go on with each answer, whose values are for `slots`. Facts have no `literals`."""
        scheduler = self._scheduler
        answers = iter(answers)  # A later task goes on from where this one runs out of fuel.
        for answer in answers:
            inner, pending = env.copy(), waits
            if type(answer) is tuple:  # `bind`, inlined: this is the engine's hottest loop.
                for slot, value in zip(slots, answer):
                    inner[slot] = value
            else:
                pending = waits + bind(answer, slots, inner)
            literal = literals[answer] if literals else TRUE
            then(table, inner, body + (literal,) if literal else body, pending)
            scheduler.fuel -= 1
            if scheduler.fuel <= 0:
                task = (self._spread, answers, literals, slots, then, env, body, waits)
                scheduler.push(table, task)
                return

    def _call(self, node: Call, then: Continuation) -> Continuation:
        calls, derivations, spread = self._calls, self._derivations, self._spread
        memo = calls.memo(node.target, self._memo.pruner)
        arguments = _arguments(node.args)

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            pattern = arguments(env)
            slots: Sequence[int] = ()
            if not UNGROUND.isdisjoint(map(type, pattern)):
                pattern, slots = to_pattern(pattern, env)
            callee = calls.ask(memo, pattern, len(slots))
            if not callee.complete:
                found = callee.found
                consume(derivations, table, callee, spread, found, slots, then, env, body, waits)
            elif slots:
                spread(table, callee.answers, callee.found, slots, then, env, body, waits)
            elif callee.answers:  # A ground call has one answer at most, so `env` needs no copy.
                literal = callee.found[()]
                then(table, env, body + (literal,) if literal else body, waits)

        return step

    def _call_ignoring_literals(self, node: Call, then: Continuation) -> Continuation:
        """A call whose answers all count as true: their literals are left out of the body."""

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            call = self._call(node, lambda table, env, _, waits: then(table, env, body, waits))
            call(table, env, body, waits)

        return step

    def _tail_call(self, node: Call) -> Continuation:
        """A last call of the same procedure, which the caller's table may answer itself.

        See `resolve/tail_calls.py`. The first table to do so may make any number of visits.
        """
        memo, calls = self._memo, self._calls
        call = self._call(node, self._waking(self._last))
        if memo.traced or self._component.model_dependent:
            return call
        memo.starters_hold_answers = True
        arguments = _arguments(node.args)
        visited: dict[Table, set[Terms]] = {}
        first: Table | None = None
        visits = 0

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            nonlocal first, visits
            pays = first in (None, table) or visits < VISITS_PER_ANSWER * memo.effort.answers
            if body or waits or not (table.size and pays):
                call(table, env, body, waits)
                return
            pattern, slots = to_pattern(arguments(env), env)
            if not _may_visit(table, env, pattern, slots):
                call(table, env, body, waits)
                return
            if first is None:
                first = table
            key, seen = exact(pattern), visited.setdefault(table, set())
            if key not in seen:
                seen.add(key)
                visits += 1
                charge(calls.budget, ATOM_COST, pattern, memo.procedure)
                self._scheduler.push(table, (memo.starters[None], pattern))

        return step

    def _lookup(self, node: Lookup, then: Continuation) -> Continuation:
        rows = self._calls.dependencies.rows(node.source, len(node.args))

        def step(table: Table, env: Env, body: Body, waits: Waits) -> None:
            pattern, slots = to_pattern(node.args, env)
            answers = rows.answers(pattern, len(slots))
            self._spread(table, answers, None, slots, then, env, body, waits)

        return step

    def _member(self, node: Member, then: Continuation) -> Continuation:
        """kanren's `membero`. Where the list has an open end, it makes up ever longer ones."""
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

    # Each goal uses some variables and gives some. One that gives a wanted one wants all it uses.
    uses = [unbound(variables_in(goal)) for goal in goals]
    gives = [unbound(g.args[:1]) if isinstance(g, Producer) else own for g, own in zip(goals, uses)]
    wanted = unbound(x for test, args in waits for x in inputs_of(test, args))
    for _ in goals:
        wanted = wanted.union(*(own for own, given in zip(uses, gives) if given & wanted))
    return bool(gives[0] & wanted)


def _may_visit(table: Table, env: Env, pattern: Terms, slots: list[int]) -> bool:
    """Whether a last call has no table yet, and each answer to it is an answer to `table`.

    The call must have the table's own variables, in the same places. It may differ from the table's
    pattern only in ground arguments.
    """
    if table.read(env) != tuple([REFS[slot] for slot in slots]):
        return False
    if exact(pattern) in table.memo.tables:
        return False
    for mine, theirs in zip(pattern, table.pattern):
        if mine is not theirs and (type(mine) in UNGROUND or type(theirs) in UNGROUND):
            return False
    return True


def _once_resolved(
    table: Table, need: Need, then: Continuation, env: Env, body: Body, waits: Waits
) -> Need | None:
    """A task that has the scheduler resolve another table as far as needed, and then goes on."""
    needed, wanted = need
    if not (needed.complete or needed.deadlocked or (needed.proved and not wanted)):
        return need
    then(table, env, body, waits)
    return None
