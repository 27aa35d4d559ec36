"""Decides the goals that wait in a branch, and writes the outcome into its state.

In `noto(p(x)), eq(x, 1)` the negation cannot be decided at first, so it waits in the store. The
unification wakes it, and its literal `not p(1)` is then emitted to the branch.

`wake` and the private functions change the store and the state that they are given.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from ...common.literals import FALSE
from ...ground.atoms import Body
from ...host.states import State
from ...language.trees.tree import Producer, Test
from ...resolve.outcomes import NeedType, Options
from ...resolve.tables import Waits
from ...resolve.waiting.settling import Fork
from ...terms.bridge import Bridge, Exporter
from ...terms.core import Env, Terms, is_ground, resolve_all, variables
from .base import BaseStore
from .branch import BranchChecker, Waiting
from .failures import HeldGoals


class _Undecided(NamedTuple):
    """A goal that has to go on waiting. Its `args` are the engine's terms."""

    test: Test
    args: Terms
    is_held: bool


def states_after(
    store: BaseStore, state: State, bridge: Bridge, env: Env, waits: Waits
) -> Iterator[State]:
    """Copies of `state` with `store`, the new bindings in `env`, and the further goals `waits`.

    There is none if the branch dies, and there are several if a goal has several values to give.
    """
    state = store.put_in(state)
    store = state.constraints[type(store)]
    export = bridge.exporter(env)
    if waits and not _add_goals(store, state, export, env, waits):
        return
    if not (_add_bindings(store, state, export) and wake(store, state)):
        return
    if store.waiting:
        yield from forked_states(store, state)
    else:
        yield state


def forked_states(store: BaseStore, state: State) -> Iterator[State]:
    """A state for each value of the waiting goals that have several to give; or else `state`."""
    first = next((each for each in store.waiting if each.forks), None)
    if first is None:
        yield state
        return
    bridge, checker = Bridge(state.data), store.checker
    args = bridge.load(first.args)
    options = checker.resolver.waiting.decider(first.test, checker.caller)(args)
    assert isinstance(options, Options)
    rest = tuple([each for each in store.waiting if each is not first])
    for env, literal, _ in Fork(0, options).branches(bridge.env, ((first.test, args),)):
        if (branch := checker.emit(store.branch, [literal])) is not None:
            yield from states_after(type(store)(checker, branch, rest), state, bridge, env, ())


def wake(store: BaseStore, state: State) -> bool:
    """Decide the goals whose variables have been bound, until none is left. False if one fails.

    A held goal watches no variable. It is tried again with any goal that wakes, and once more when
    only held goals are left, since nothing can guard it then.
    """
    bindings, has_tried_held = state.data, False
    while store.waiting:
        woken = _woken(store.waiting, bindings)
        if woken:
            has_tried_held = False
        elif not has_tried_held and all(each.is_held for each in store.waiting):
            has_tried_held = True
        else:
            break
        if not _try_again(store, state, woken):
            return False
    return True


def _woken(waiting: tuple[Waiting, ...], bindings: Any) -> set[int]:
    """The `id` of each goal that watches a bound variable. Its arguments may not be hashable."""
    return {id(each) for each in waiting if any(name in bindings for name in each.watched)}


def _try_again(store: BaseStore, state: State, woken: set[int]) -> bool:
    """Take the woken and the held goals out of the store, and add them anew."""
    order = {each.test: position for position, each in enumerate(store.waiting)}
    tried, asleep = [], []
    for each in store.waiting:
        if each.is_held or id(each) in woken:
            tried.append(each)
        else:
            asleep.append(each)
    store.waiting = tuple(asleep)
    bridge = Bridge(state.data)
    waits = tuple([(each.test, bridge.load(each.args)) for each in tried])
    export = bridge.exporter(bridge.env)
    if not _add_goals(store, state, export, bridge.env, waits):
        return False
    if not _add_bindings(store, state, export):
        return False
    # A goal that guards a later one must still come first when they next wake.
    store.waiting = tuple(sorted(store.waiting, key=lambda each: order.get(each.test, 0)))
    return True


def _add_goals(store: BaseStore, state: State, export: Exporter, env: Env, waits: Waits) -> bool:
    """Emit the literals of the goals that can be decided, and leave the others in the store.

    False if the branch dies. The goals may bind further slots of `env`.
    """
    checker, held = store.checker, HeldGoals(store, state, export, env)
    while True:
        places_before = len(checker.failure_places())
        literals, undecided = _decide(checker, env, waits, held)
        branch = None if undecided is None else checker.emit(store.branch, literals)
        # `emit` may set up the search, which resolves more. If an expression has raised only
        # there, these goals may get to it too, so they are decided once more.
        if len(checker.failure_places()) == places_before:
            break
    if branch is None or undecided is None:
        return False
    store.branch = branch
    for goal in undecided:
        store.waiting += (_as_waiting(goal, export),)
    return True


def _decide(
    checker: BranchChecker, env: Env, waits: Waits, held: HeldGoals
) -> tuple[Body, list[_Undecided] | None]:
    """The literals of the goals that can be decided; and the other goals, or None if one fails."""
    goals = checker.resolver.waiting
    literals: Body = ()
    while settled := goals.settle(
        env, literals, waits, checker.caller, forks=False, hold=held.hold_or_raise
    ):
        literals, waits, need = settled
        if not isinstance(need, NeedType):
            return literals, _still_open(checker, env, waits, held)
        checker.resolver.fulfil(need)
    return (), None


def _still_open(
    checker: BranchChecker, env: Env, waits: Waits, held: HeldGoals
) -> list[_Undecided] | None:
    """The goals whose outcome does depend on their unbound variables. None if one must fail."""
    goals, undecided, has_failed = checker.resolver.waiting, [], False
    for test, args in waits:
        is_held = held.has(test, args)
        outcome = None if is_held else goals.foresee(test, args, env, checker.caller, last=False)
        if outcome is None:
            undecided.append(_Undecided(test, resolve_all(args, env), is_held))
        elif outcome == FALSE:
            has_failed = True
    return None if has_failed else undecided


def _as_waiting(goal: _Undecided, export: Exporter) -> Waiting:
    test, args, is_held = goal
    if is_held:
        return Waiting(test, tuple(map(export, args)), watched=(), is_held=True)
    watched = tuple(map(export, variables(args)))
    forks = isinstance(test, Producer) and is_ground(args[1:])
    return Waiting(test, tuple(map(export, args)), watched, forks)


def _add_bindings(store: BaseStore, state: State, export: Exporter) -> bool:
    """Bind the variables that have got values. False if another store, such as `neq`'s, refuses."""
    bindings = export.new_bindings()
    others = [each for each in state.constraints.values() if each is not store]
    if not (others and bindings):
        state.data.update(bindings)
        return True
    checks = list(product(others, bindings.items()))
    if not all(other.pre_unify_check(state.data, *pair) for other, pair in checks):
        return False
    state.data.update(bindings)
    return all(other.post_unify_check(state.data, *pair, old_state=state) for other, pair in checks)
