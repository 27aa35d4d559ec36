"""Runs one goal on a kanren state, and gives the states after it.

The branch's checker resolves a call, and emits the literal of each answer. Each answer whose branch
lives becomes a state, with the answer's bindings and a store that holds the longer branch.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from kanren.constraints import ConstrainedState
from unification import unify

from ...host.states import State, bindings_of
from ...language.trees.tree import Call, Cutoff, Lookup, Test
from ...language.written.symbols import meaning_of, unevaluated
from ...resolve.interpreted.interpreter import bind
from ...rows.answers import Answer
from ...terms.bridge import Bridge
from ...terms.core import REFS, Terms, to_pattern
from .base import BaseStore
from .branch import Branch
from .failures import THROW, CallFailures
from .waiting import states_after


def solve(
    store: BaseStore, goal: Call | Lookup | Test, args: Terms, bridge: Bridge, state: State
) -> Iterator[State]:
    """The states after a goal, whose arguments are terms of `bridge`."""
    groups: Iterator[Iterable[State]]
    if isinstance(goal, Test):
        groups = zip(states_after(store, state, bridge, bridge.env, ((goal, args),)))
    else:
        groups = _groups_of_states(store, goal, args, bridge, state)
    return chain.from_iterable(store.checker.stream(groups))


def look_up(
    store: BaseStore, relation: Any, args: tuple[Any, ...], state: State
) -> Iterator[State]:
    """The states after a goal of a kanren `Relation`, whose arguments are kanren's terms."""
    checker, bridge = store.checker, Bridge(bindings_of(state))
    goal = Lookup(relation, bridge.load(args))
    refuse_unevaluated(bridge)
    yield from solve(store, goal, goal.args, bridge, state)
    if checker.caller is not None:
        return
    # Outside a rule, the variables in a fact are the query's own, as they are in plain kanren.
    facts = checker.resolver.dependencies.facts
    for fact in checker.do(partial(facts.with_variables, relation, len(args))):
        if (after := unify(fact, args, state)) is not False:
            yield after


def refuse_unevaluated(bridge: Bridge) -> None:
    """Raise if a goal's arguments hold an expression, such as `x + 1`, that has no value."""
    if any(map(meaning_of, bridge.unbound.values())):
        raise unevaluated()


def _groups_of_states(
    store: BaseStore, goal: Call | Lookup, args: Terms, bridge: Bridge, state: State
) -> Iterator[Iterable[State]]:
    """The states after a call or a look-up. Each group takes one call of `BranchChecker.do`.

    Ground answers need no further work that the query must watch over, so they share a group. Any
    other state is a group of its own: `zip(states)` wraps each state in a tuple of one.
    """
    checker = store.checker
    pattern, slots = to_pattern(args, bridge.env)
    groups = _groups_of_answers(store, goal, pattern, len(slots))
    variables = [bridge.unbound[REFS[slot]] for slot in slots]
    is_plain = _can_wake_nothing(store, state)
    failures = CallFailures(checker, goal, pattern, len(slots))
    answers: Sequence[Answer] = ()
    for answers, branch in groups:
        if checker.failure_places():
            yield from zip(_failing_states(store, failures, slots, bridge, state, in_full=False))
        after = type(store)(checker, branch, store.waiting)
        if is_plain and {tuple}.issuperset(map(type, answers)):  # A ground answer is a tuple.
            yield map(partial(after.state_with, bindings_of(state), variables), answers)
            continue
        for answer in answers:
            env = bridge.env.copy()
            waits = bind(answer, slots, env)
            yield from zip(states_after(after, state, bridge, env, waits))
    if checker.failure_places():
        # A ground call that has succeeded is decided, so its failures need not all be found.
        in_full = bool(slots) or not answers
        yield from zip(_failing_states(store, failures, slots, bridge, state, in_full=in_full))


def _groups_of_answers(
    store: BaseStore, goal: Call | Lookup, pattern: Terms, size: int
) -> Iterable[tuple[Sequence[Answer], Branch]]:
    """The goal's answers, in groups, each with the branch after it. A fact emits no literal."""
    checker = store.checker
    if isinstance(goal, Call):
        return checker.answers(store.branch, goal.target, pattern, size)
    rows = checker.resolver.dependencies.rows(goal.source, len(pattern))
    found = rows.answers(pattern, size, general=checker.caller is not None)
    return (((answer,), store.branch) for answer in found)


def _can_wake_nothing(store: BaseStore, state: State) -> bool:
    """Whether no goal waits and `state` has no other store, so that bindings need no check."""
    if store.waiting or type(state) not in (dict, ConstrainedState):
        return False
    return getattr(state, "constraints", {}).keys() <= {type(store)}


def _failing_states(
    store: BaseStore,
    failures: CallFailures,
    slots: list[int],
    bridge: Bridge,
    state: State,
    *,
    in_full: bool,
) -> Iterator[State]:
    """Raise a failure that the branch gets to within a call.

    A failure with a guard that still waits gives a state instead. There the goal `THROW` waits
    behind the guard, and raises once the guard has held.
    """
    for answer, branch in failures.new(store.branch, in_full=in_full):
        failure = REFS[len(bridge.env)]
        env = [*bridge.env, failure]
        waits = bind(answer, [*slots, failure.slot], env)
        guards = [(test, args) for test, args in waits if type(test) is not Cutoff]
        after = type(store)(store.checker, branch, store.waiting)
        yield from states_after(after, state, bridge, env, (*guards, (THROW, (failure,))))
