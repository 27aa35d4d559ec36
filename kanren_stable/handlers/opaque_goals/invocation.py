"""Runs an opaque goal as tasks of its rule's table, one state at a time.

A goal that calls its own rule sees only the answers found so far. So it is run in rounds: each
time that such a call has more answers, the goal starts again, and only its new solutions count.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping

from unification import Var

from ...common.limits import ATOM_COST, UNCHECKED_OPAQUE_COST
from ...common.notes import add_context
from ...errors import DefinitionError
from ...ground.atoms import Body
from ...host.functions import name_of
from ...host.states import State
from ...host.variables import BOOKKEEPING, number_of
from ...language.trees.tree import Opaque
from ...resolve.charges import charge
from ...resolve.interpreted.interpreter import bind
from ...resolve.resolver import Resolver
from ...resolve.tables import Continuation, Table, Waits
from ...terms.core import Env, Terms, to_pattern
from ..branches.branch import Branch, Readings
from ..branches.store import CaVEStore
from .bindings import first_bindings, unbound_variables
from .recorder import PAUSE, FailureChecker, RecordingChecker
from .solutions import Solution, solution_in

_END = object()


class OpaqueGoals:
    """Runs a program's opaque goals. `is_asked_about` says if the query mentions a variable."""

    def __init__(self, is_asked_about: Callable[[Var], bool]) -> None:
        self.is_asked_about = is_asked_about
        #: The readings of the goals of ours that opaque goals run.
        self.readings = Readings()

    def run(
        self,
        resolver: Resolver,
        node: Opaque,
        then: Continuation,
        table: Table,
        env: Env,
        body: Body,
        waits: Waits,
    ) -> None:
        """Call `then`, the rest of the rule's body, for each solution of the goal in `env`."""
        _Invocation(self, resolver, node, then, env, body, waits).start(table, None)

    def forget_query(self) -> None:
        self.readings = Readings()


class _Invocation:
    """An opaque goal on one environment. Over all its rounds, each solution goes on only once."""

    def __init__(
        self,
        goals: OpaqueGoals,
        resolver: Resolver,
        node: Opaque,
        then: Continuation,
        env: Env,
        body: Body,
        waits: Waits,
    ) -> None:
        self._goals = goals
        self._resolver, self._node, self._then = resolver, node, then
        self._env, self._body, self._waits = env, body, waits
        self._seen: set[Solution] = set()
        #: The answers that the goal gives when it sees only certain answers of its calls.
        self._least_answers: set[Terms] | None = None
        self._round = 0
        pattern, self._slots = to_pattern(node.args, env)
        self._unbound = unbound_variables(node, pattern, len(self._slots))
        self._bindings = first_bindings(node, pattern, self._unbound, self._refuse_if_unseen)

    def start(self, table: Table, previous: RecordingChecker | None, round_: int = 0) -> None:
        """Begin a round. `previous` is the recorder of the round before."""
        if round_ != self._round:
            return  # Another of the goal's recursive calls has already started this round.
        self._round += 1
        resolver, readings = self._resolver, self._goals.readings
        if table.memo.grows_unchecked:
            resolver.budget.spend(UNCHECKED_OPAQUE_COST, table.memo.procedure)
        if self._node.failing_place is not None:
            finder = FailureChecker(resolver, readings, table, self._node)
            self._take_next(table, finder, finder.failing_states(self._run(finder, table)), set())
            return
        skip = {}
        if previous and len(previous.recursive_calls) == 1:
            # With a single recursive call, only that call's new answers can give anything new.
            skip = dict(previous.recursive_calls)
        recorder = RecordingChecker(resolver, readings, table, skip)
        self._take_next(table, recorder, self._run(recorder, table), set())

    def _run(self, recorder: RecordingChecker, table: Table) -> Iterator[State]:
        """The goal's states. An error from it says which goal it was, and on which values."""
        try:
            state = CaVEStore(recorder, Branch()).put_in(self._bindings)
            stream = self._node.goal(state)
            if not isinstance(stream, Iterable) or isinstance(stream, Mapping):
                raise DefinitionError(
                    f"{name_of(self._node.goal)} is used as a goal, but gives {stream!r} instead "
                    "of states. If it builds a goal, call it with its arguments."
                )
            yield from stream
        except Exception as error:
            values = ", ".join(f"{name}={reprlib.repr(v)}" for name, v in self._bindings.items())
            goal = name_of(self._node.goal)
            add_context(
                error,
                f"In the goal {goal} of {table.memo.procedure}, with {values or 'nothing bound'}.",
            )
            raise

    def _take_next(
        self,
        table: Table,
        recorder: RecordingChecker,
        stream: Iterator[State],
        found: set[Solution],
    ) -> None:
        """A task: go on with the next state, and schedule the rest. `found` is for this round."""
        state = next(stream, _END)
        if state is _END:
            self._end_round(table, recorder, found)
            return
        self._resolver.scheduler.push(table, (self._take_next, recorder, stream, found))
        if state is PAUSE:
            return
        solution = self._solution(state, table)
        found.add(solution)
        if solution in self._seen:
            return
        self._seen.add(solution)
        answer, literals = solution
        env = self._env.copy()
        waits = bind(answer, self._slots, env)
        self._then(table, env, self._body + literals, self._waits + waits)

    def _end_round(self, table: Table, recorder: RecordingChecker, found: set[Solution]) -> None:
        if recorder.has_met_uncertain and not isinstance(recorder, FailureChecker):
            self._refuse_if_not_monotone(table, found)
        for callee, seen in recorder.recursive_calls:
            next_round = (self.start, recorder, self._round)
            self._resolver.scheduler.await_answers(table, callee, seen, next_round)

    def _solution(self, state: State, table: Table) -> Solution:
        procedure = table.memo.procedure
        if not isinstance(state, Mapping):
            raise DefinitionError(
                f"The goal {name_of(self._node.goal)} in {procedure} gives {state!r} "
                "instead of a state. Check that unify did not return False before yielding."
            )
        answer, _ = solution = solution_in(state, self._unbound, procedure.rule.where)
        charge(self._resolver.budget, ATOM_COST, answer.terms(), procedure)
        return solution

    # The goals that have to be refused.

    def _refuse_if_unseen(self, variable: Var) -> None:
        """The goal finds a variable unbound. If the scan missed that, it may have a value."""
        node, number = self._node, number_of(variable)
        if number >= node.born or variable in node.variables or variable in node.local:
            return  # The variable is newer than the scan, or the scan has seen it.
        if getattr(variable.token, "meaning", None) is BOOKKEEPING:
            return
        # A variable with only a name has no age. It is at fault only if others use it too.
        if (
            number >= 0
            or self._resolver.dependencies.mentions(variable)
            or self._goals.is_asked_about(variable)
        ):
            raise DefinitionError(
                f"The goal {name_of(self._node.goal)} uses the variable {variable}, which cannot "
                "be seen from its code, so it would miss its value. Let the goal refer to the "
                "variable by name, or through a list, a dict or an attribute."
            )

    def _refuse_if_not_monotone(self, table: Table, found: set[Solution]) -> None:
        """Refuse a goal that loses an answer when its calls have more answers.

        Such a goal succeeds because a call fails, so it would have to be run for each model.
        """
        if self._least_answers is None:
            self._least_answers = self._certain(self._run_anew(table, only_certain=True))
        lost = self._least_answers - self._certain(found)
        # More may have become certain since the round began, so only a new run can tell for sure.
        if lost and lost - self._certain(self._run_anew(table, only_certain=False)):
            raise DefinitionError(
                f"The goal {name_of(self._node.goal)} in {table.memo.procedure} acts on whether a "
                "relation has answers, which here depends on the model or on this very rule. "
                "Use noto for that, or keep ifa outside of your own goal."
            )

    def _run_anew(self, table: Table, *, only_certain: bool) -> list[Solution]:
        readings = self._goals.readings
        recorder = RecordingChecker(self._resolver, readings, table, {}, only_certain=only_certain)
        return [self._solution(state, table) for state in self._run(recorder, table)]

    def _certain(self, solutions: Iterable[Solution]) -> set[Terms]:
        """The answers of those solutions that hold in every model."""
        is_certain = self._resolver.ground.is_certain
        return {answer.values for answer, literals in solutions if all(map(is_certain, literals))}
