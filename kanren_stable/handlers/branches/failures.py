"""Finds whether a branch of a query gets as far as an expression that has raised.

Its earlier goals have their literals in the branch, so that is one more question to its judge. But
some of them may still wait. The goal that raised is then *held* until they are decided.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from unification import unify

from ..common.failures import Failure
from ..ground.atoms import Body
from ..host.states import State, bindings_of, copy_state, has_open_constraints
from ..language.tree import (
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
from ..resolve.resolver import CallPattern
from ..resolve.tables import Waits
from ..resolve.waiting.residuals import Alternatives, Throw
from ..rows.indexed import Answer, Residual
from ..terms.bridge import Exporter
from ..terms.core import Env, Terms, blank, resolve_all, to_pattern, variables
from .branch import Branch, BranchChecker, Waiting

THROW = Throw((), "query")


def failure_in(answer: Answer) -> Failure | None:
    """The last value of an answer to a `Failing` call, unless its expression still waits."""
    last = (answer.values if isinstance(answer, Residual) else answer)[-1]
    return last if isinstance(last, Failure) else None


class CallTracer:
    """Follows the failures within one call of a query, while its answers are being read."""

    def __init__(
        self, checker: BranchChecker, node: Call | Lookup, pattern: Terms, size: int
    ) -> None:
        self._checker, self._node, self._pattern, self._size = checker, node, pattern, size
        self._seen: set[Answer] = set()
        self._noted: Any = None

    def new_failures(self, branch: Branch, *, in_full: bool) -> Iterator[tuple[Answer, Branch]]:
        checker, node, failures = self._checker, self._node, self._checker.resolver.failures
        if isinstance(node, Lookup) or (self._noted == failures.version and not in_full):
            return
        call = CallPattern(node.target, self._pattern, self._size)
        for answer, _, after in _traced(checker, branch, call, in_full=in_full):
            if answer not in self._seen:
                self._seen.add(answer)
                yield answer, after
        self._noted = failures.version


def _traced(
    checker: BranchChecker, branch: Branch, call: CallPattern, *, in_full: bool
) -> Iterator[tuple[Answer, Failure, Branch]]:
    """The failures within a call. Looking for those of one place can turn up another place."""
    count = 0
    while count < len(places := checker.places()):
        place, count = places[count], count + 1
        if failing := checker.resolver.failing_call(*call, place):
            for answer, after in checker.failures(branch, failing, in_full=in_full):
                if failure := failure_in(answer):
                    yield answer, failure, after


def failures_of(
    checker: BranchChecker, branch: Branch, test: Test, args: Terms
) -> Iterator[tuple[Failure, Branch]]:
    """Those of a waiting goal that has been decided, each with the branch that gets to it."""
    if isinstance(test, Throw):
        yield args[0], branch
        return
    if isinstance(test, Producer):  # What it is to give plays no part.
        args = (None, *args[1:])
    if test not in checker.readings.rules:
        checker.readings.rules[test] = _as_rule(test, len(args))
    size = 1 + max((ref.slot for ref in variables(args)), default=0)
    pattern, slots = to_pattern(args, blank(size))
    call = CallPattern(checker.readings.rules[test], pattern, len(slots))
    found = _traced(checker, branch, call, in_full=False)
    yield from ((failure, after) for _, failure, after in found)


def _as_rule(test: Test, size: int) -> Rule:
    """A rule whose body is this goal alone."""

    def node(test: Test, args: Terms) -> Node:
        if isinstance(test, Alternatives):
            return Either(tuple([all_of(node(*each) for each in waits) for waits in test.options]))
        if isinstance(test, Aggregate):  # Its guard is over the variables of another rule.
            return replace(test, args=args, provided=None)
        return replace(test, args=args)

    head = tuple(blank(size))
    return Rule(test.where, head, (HIDDEN,) * size, node(test, head))


class Holder:
    """Looks at each goal of a branch as it is decided, and raises or holds one that has failed."""

    def __init__(
        self,
        checker: BranchChecker,
        branch: Branch,
        asleep: Sequence[Waiting],
        export: Exporter,
        env: Env,
        state: State,
    ) -> None:
        self._checker, self._branch, self._asleep = checker, branch, asleep
        self._export, self._env, self._state = export, env, state
        self._held: list[tuple[Test, Terms]] = []

    def has(self, test: Test, args: Terms) -> bool:
        return (test, args) in self._held

    def __call__(self, position: int, waits: Waits, literals: Body) -> bool:
        checker, (test, args) = self._checker, waits[position]
        if self.has(test, args):
            self._held.remove((test, args))
        branch = checker.emit(self._branch, literals) if checker.places() else None
        if branch is None:
            return False
        for failure, after in failures_of(checker, branch, test, resolve_all(args, self._env)):
            state = self._state_now()
            if state is False:
                return False
            if self._is_guarded(test, args, waits[:position]) or has_open_constraints(state):
                self._held.append((test, args))
                return True
            checker.throw(failure, after, bindings_of(state))
        return False

    def _state_now(self) -> State:
        """With the new bindings, and only kanren's own constraints. False if those refuse them."""
        state, new = copy_state(self._state), self._export.new_bindings()
        stores = state.constraints.items()
        state.constraints = {key: each for key, each in stores if not hasattr(each, "checker")}
        return unify(tuple(new), tuple(new.values()), state)

    def _is_guarded(self, test: Test, args: Terms, earlier: Waits) -> bool:
        """Whether some other goal waits, and not for what this one was to give."""
        outputs = set(self._names(args[:1] if isinstance(test, Producer) else ()))
        watched = [each.watched for each in self._asleep if not each.is_held]
        watched += [self._names(inputs_of(*each)) for each in earlier if not self.has(*each)]
        return any(map(outputs.isdisjoint, watched))

    def _names(self, terms: Terms) -> tuple[Any, ...]:
        return tuple(map(self._export, variables(resolve_all(terms, self._env))))
