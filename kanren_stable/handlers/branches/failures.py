"""Finds whether a branch of a query gets as far as an expression that has raised.

The goals before the expression have their literals in the branch, so this is one more question to
the branch's checker. But some of those goals may still wait. In `noto(p(y)), 1 / x > 0` with x = 0,
the negation may yet rule the branch out. The goal that raised is then *held* until it is decided.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from unification import unify

from ...common.failures import Failure
from ...ground.atoms import Body
from ...host.states import State, bindings_of, copy_state, has_open_constraints
from ...language.trees.tree import (
    HIDDEN,
    Aggregate,
    Call,
    Either,
    Lookup,
    Node,
    Producer,
    Rule,
    Test,
    all_of,
    inputs_of,
)
from ...resolve.resolver import CallPattern
from ...resolve.tables import Waits
from ...resolve.waiting.residuals import Alternatives, Throw
from ...rows.answers import Answer, answer_values
from ...terms.bridge import Bridge, Exporter
from ...terms.core import Env, Terms, blank, resolve_all, to_pattern, variables
from .base import BaseStore
from .branch import Branch, BranchChecker

#: A goal whose argument is a failure. It raises that once the goals before it are decided.
THROW = Throw((), "query")


class _FailingAnswer(NamedTuple):
    """An answer to a `Failing` call, its failure, and the branch that gets that far."""

    answer: Answer
    failure: Failure
    branch: Branch


def failure_in(answer: Answer) -> Failure | None:
    """The last value of an answer to a `Failing` call. None if its expression still waits."""
    last = answer_values(answer)[-1]
    return last if isinstance(last, Failure) else None


class CallFailures:
    """The failures within one call of a query, whose answers are being read. Each comes once."""

    def __init__(
        self, checker: BranchChecker, goal: Call | Lookup, pattern: Terms, size: int
    ) -> None:
        self._checker, self._goal, self._pattern, self._size = checker, goal, pattern, size
        self._seen: set[Answer] = set()
        #: The version of the resolver's failures at the end of the last look.
        self._version: object = None

    def new(self, branch: Branch, *, in_full: bool) -> Iterator[tuple[Answer, Branch]]:
        """The further answers to the call's `Failing` calls, each with the branch after it."""
        goal, failures = self._goal, self._checker.resolver.failures
        if isinstance(goal, Lookup) or (self._version == failures.version and not in_full):
            return
        call = CallPattern(goal.target, self._pattern, self._size)
        for reached in _reached_in_call(self._checker, branch, call, in_full=in_full):
            if reached.answer not in self._seen:
                self._seen.add(reached.answer)
                yield reached.answer, reached.branch
        self._version = failures.version


class HeldGoals:
    """The goals that have raised and are held, among some that are being decided together.

    `store` holds the branch and its other waiting goals, and does not change meanwhile.
    """

    def __init__(self, store: BaseStore, state: State, export: Exporter, env: Env) -> None:
        self._store, self._state, self._export, self._env = store, state, export, env
        self._held: list[tuple[Test, Terms]] = []

    def has(self, test: Test, args: Terms) -> bool:
        return (test, args) in self._held

    def hold_or_raise(self, position: int, waits: Waits, literals: Body) -> bool:
        """Look for a failure in the goal at `position`, which has just been decided.

        `literals` are those of the goals decided before it. A failure is raised, unless something
        that still waits may guard it. The goal is then held, and only then is the result true.
        """
        checker = self._store.checker
        test, args = waits[position]
        if self.has(test, args):
            self._held.remove((test, args))
        branch = checker.emit(self._store.branch, literals) if checker.failure_places() else None
        if branch is None:
            return False
        for failure, after in _failures_of(checker, branch, test, resolve_all(args, self._env)):
            state = self._state_so_far()
            if state is False:
                return False
            if self._may_be_guarded(test, args, waits[:position]) or has_open_constraints(state):
                self._held.append((test, args))
                return True
            checker.throw(failure, after, bindings_of(state))
        return False

    def _state_so_far(self) -> State:
        """The state with the new bindings and only kanren's stores. False if those refuse them."""
        state, new = copy_state(self._state), self._export.new_bindings()
        state.constraints = {
            key: each for key, each in state.constraints.items() if not isinstance(each, BaseStore)
        }
        return unify(tuple(new), tuple(new.values()), state)

    def _may_be_guarded(self, test: Test, args: Terms, earlier: Waits) -> bool:
        """Whether some other goal waits, and not for the value that this one was to give."""
        outputs = set(self._variables_in(args[:1] if isinstance(test, Producer) else ()))
        watched = [each.watched for each in self._store.waiting if not each.is_held]
        watched += [self._variables_in(inputs_of(*each)) for each in earlier if not self.has(*each)]
        return any(map(outputs.isdisjoint, watched))

    def _variables_in(self, terms: Terms) -> tuple[Any, ...]:
        """kanren's variables for the unbound slots in `terms`."""
        return tuple(map(self._export, variables(resolve_all(terms, self._env))))


def raise_held(store: BaseStore, state: State) -> None:
    """Raise the failures of a final state's held goals: an undecided guard rules nothing out."""
    checker, bindings = store.checker, bindings_of(state)
    for each in store.waiting:
        if each.is_held:
            args = Bridge(bindings).load(each.args)
            failures = _failures_of(checker, store.branch, each.test, args)
            for failure, branch in checker.stream(failures):
                checker.throw(failure, branch, bindings)


def _reached_in_call(
    checker: BranchChecker, branch: Branch, call: CallPattern, *, in_full: bool
) -> Iterator[_FailingAnswer]:
    """The failures that `branch` can get to within a call."""
    # Looking for the failures of one place can turn up another place, so the list is read anew.
    position = 0
    while position < len(places := checker.failure_places()):
        if failing := checker.resolver.failing_call(*call, places[position]):
            for answer, after in checker.failing_answers(branch, failing, in_full=in_full):
                if failure := failure_in(answer):
                    yield _FailingAnswer(answer, failure, after)
        position += 1


def _failures_of(
    checker: BranchChecker, branch: Branch, test: Test, args: Terms
) -> Iterator[tuple[Failure, Branch]]:
    """The failures of a waiting goal that is decided, each with the branch that gets to it."""
    if isinstance(test, Throw):
        yield args[0], branch
        return
    if isinstance(test, Producer):  # The value that the goal is to give plays no part.
        args = (None, *args[1:])
    rules = checker.readings.rules
    if test not in rules:
        rules[test] = _as_rule(test, len(args))
    size = 1 + max((ref.slot for ref in variables(args)), default=0)
    pattern, slots = to_pattern(args, blank(size))
    call = CallPattern(rules[test], pattern, len(slots))
    for reached in _reached_in_call(checker, branch, call, in_full=False):
        yield reached.failure, reached.branch


def _as_rule(test: Test, arity: int) -> Rule:
    """A rule whose body is this goal alone, since only a rule has `Failing` calls."""
    head = tuple(blank(arity))
    return Rule(test.where, head, (HIDDEN,) * arity, _as_body(test, head))


def _as_body(test: Test, args: Terms) -> Node:
    if isinstance(test, Alternatives):
        return Either(tuple([all_of(_as_body(*each) for each in waits) for waits in test.options]))
    if isinstance(test, Aggregate):  # Its guard is over the variables of another rule.
        return replace(test, args=args, provided=None)
    return replace(test, args=args)
