"""Runs an opaque goal within a rule, on a state that records the literals it uses.

The goal may call relations. One that does not depend on the rule is simply resolved. One that
does gives the answers it has so far, and the goal is run again when there are more.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from kanren.constraints import DisequalityStore
from unification import Var, unify

from ..common.failures import Failure
from ..common.limits import ATOM_COST
from ..common.literals import Literal
from ..common.notes import add_context
from ..errors import DefinitionError
from ..ground.atoms import Body
from ..host.states import State, bindings_of
from ..host.variables import BOOKKEEPING, new_variable, number_of
from ..language import reach
from ..language.forms import name_of
from ..language.symbols import meaning_of
from ..language.tree import Differ, Failing, Opaque, Target, Test
from ..program.procedures import Procedure
from ..resolve.charges import charge
from ..resolve.interpreted.interpreter import bind
from ..resolve.resolver import Resolver
from ..resolve.tables import Continuation, Table, Waits
from ..resolve.waiting.residuals import Stored
from ..rows.indexed import Answer, Residual
from ..terms.bridge import Bridge
from ..terms.core import Env, Ref, Terms, blank, to_pattern
from ..terms.values import export
from .branch import Branch, BranchChecker, Readings
from .store import CaVEStore, store_of

_END, _PAUSE = object(), object()


class OpaqueGoals:
    """Runs a program's opaque goals. `is_asked_about` says if the query mentions a variable."""

    def __init__(self, is_asked_about: Callable[[Var], bool]) -> None:
        self.is_asked_about = is_asked_about
        #: For the goals of ours that opaque goals run.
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
        _Invocation(self, resolver, node, then, env, body, waits).start(table, None)

    def forget_query(self) -> None:
        self.readings = Readings()


class _Watched(dict[Any, Any]):
    """Bindings that tell `missed` of each variable that is asked for in vain."""

    missed: Callable[[Any], None]

    def copy(self) -> _Watched:
        copy = _Watched(self)
        copy.missed = self.missed
        return copy

    def __contains__(self, key: object) -> bool:
        found = dict.__contains__(self, key)
        if not found and type(key) is Var:
            self.missed(key)
        return found

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


class _Recorder(BranchChecker):
    """One run of an opaque goal. `withholding` hides every answer that is not yet certain."""

    def __init__(
        self,
        resolver: Resolver,
        readings: Readings,
        table: Table,
        skip: dict[Table, int],
        *,
        withholding: bool = False,
    ) -> None:
        self.resolver, self.readings = resolver, readings
        self.caller = table.memo.procedure.component
        #: For each call that depends on the rule, its table and how many answers it had.
        self.recursive: list[tuple[Table, int]] = []
        self.uncertain = False
        self._table = table
        self._checked: set[Any] = set()
        self._skip = skip
        self._withholding = withholding

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if not all(map(self.resolver.ground.is_certain, literals)):
            self._expect(conditional=True)
            self.uncertain = True
            if self._withholding:
                return None
        return Branch(literals, branch) if any(literals) else branch

    def _expect(self, *, conditional: bool) -> None:
        assert self.caller is not None
        if not (self.caller.model_dependent if conditional else self.caller.cyclic):
            self._refuse_unseen()

    def _expect_seen(self, callee: Procedure) -> None:
        """A relation that the scan missed does no harm, unless it leads back to this rule."""
        own = self._table.memo.procedure
        seen = {edge.callee for edge in own.edges}
        stack, visited = [callee], {callee}
        while stack:
            procedure = stack.pop()
            if procedure not in seen:
                if procedure.component is own.component:
                    self._refuse_unseen()
                new = {edge.callee for edge in procedure.edges} - visited
                visited |= new
                stack += new

    def _refuse_unseen(self) -> None:
        raise DefinitionError(
            f"A goal that {self._table.memo.procedure} uses calls a relation which cannot be "
            "seen from its code, so loops through it would be missed. Refer to the relation "
            "by name, or build the goal with kanren's combinators and fresh."
        )

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        resolver = self.resolver
        callee = resolver.table(target, pattern, size, self._table.memo.pruner)
        if callee.memo not in self._checked and not isinstance(target, Failing):
            self._checked.add(callee.memo)
            self._expect_seen(callee.memo.procedure)
        answers: Iterable[tuple[Answer, Literal]] = ()
        if self.caller not in callee.memo.procedure.component.touches:
            answers = (pair for batch in resolver.batches(callee) for pair in batch.items())
        elif not self._withholding:
            self.uncertain = True
            if not callee.complete:
                self._expect(conditional=False)
                self.recursive.append((callee, len(callee.answers)))
                resolver.scheduler.depend(self._table, callee)
            answers = [
                (new, callee.found[new]) for new in callee.answers[self._skip.pop(callee, 0) :]
            ]
        for answer, literal in answers:
            after = self.emit(branch, [literal])
            if after is not None:
                yield (answer,), after


class _Tracer(_Recorder):
    """A run that looks for the failures of one place. It gives a state for each, and no other."""

    def __init__(self, resolver: Resolver, readings: Readings, table: Table, node: Opaque) -> None:
        super().__init__(resolver, readings, table, {})
        self._node = node
        self._reached: list[State] = []

    def places(self) -> Sequence[str]:
        return [self._node.tracing or ""]

    def throw(self, failure: Failure, branch: Branch, bindings: Any) -> None:
        after = unify(self._node.variables[-1], failure, dict(bindings))
        if after is not False:
            self._reached.append(CaVEStore(self, branch).put_in(after))

    def failing_states(self, states: Iterable[State]) -> Iterator[State]:
        """Each of the goal's own states gives `_PAUSE`, so that an endless goal takes turns."""
        for state in states:
            if store := store_of(state):
                store.release_held(state)
            reached, self._reached = self._reached, []
            yield from (*reached, _PAUSE)
        yield from self._reached


class _Invocation:
    """An opaque goal on one environment."""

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
        self._seen: set[Any] = set()
        self._baseline: set[Any] | None = None
        self._round = 0
        # A variable that is still unbound keeps its own name, so the goal sees it as it would
        # in plain kanren.
        pattern, self._slots = to_pattern(node.args, env)
        names: dict[Any, Any] = {}
        for variable, term in zip(node.variables, pattern):
            if type(term) is Ref and not meaning_of(variable):
                names.setdefault(term, variable)
        self._unbound = [names.get(ref) or new_variable() for ref in blank(len(self._slots))]
        values = (export(term, lambda ref: self._unbound[ref.slot]) for term in pattern)
        self._bindings = _Watched(
            pair for pair in zip(node.variables, values) if pair[0] is not pair[1]
        )
        self._bindings.missed = self._check_seen

    def _check_seen(self, variable: Any) -> None:
        """The goal has met an unbound variable. If the scan missed it, it may have a value."""
        node, number = self._node, number_of(variable)
        if number >= node.born or variable in node.variables or variable in node.local:
            return
        if getattr(variable.token, "meaning", None) is BOOKKEEPING:
            return
        if (
            number >= 0
            or self._resolver.dependencies.mentions(variable)
            or self._goals.is_asked_about(variable)
        ):
            raise DefinitionError(
                f"The goal {name_of(node.goal)} uses the variable {variable}, which cannot be seen "
                "from its code, so it would miss its value. Let the goal refer to the variable by "
                "name, or through a list, a dict or an attribute."
            )

    def start(self, table: Table, previous: _Recorder | None, round_: int = 0) -> None:
        if round_ != self._round:
            return  # Another of its calls has already started this round.
        self._round += 1
        # With a single recursive call, only that call's new answers can give anything new.
        skip = dict(previous.recursive) if previous and len(previous.recursive) == 1 else {}
        if self._node.tracing is None:
            recorder = _Recorder(self._resolver, self._goals.readings, table, skip)
            self._pull(table, recorder, self._run(recorder, table), set())
        else:
            tracer = _Tracer(self._resolver, self._goals.readings, table, self._node)
            self._pull(table, tracer, tracer.failing_states(self._run(tracer, table)), set())

    def _run(self, recorder: _Recorder, table: Table) -> Iterator[State]:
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

    def _pull(
        self, table: Table, recorder: _Recorder, stream: Iterator[State], got: set[Any]
    ) -> None:
        scheduler = self._resolver.scheduler
        state = next(stream, _END)
        if state is _END:
            self._check_monotone(table, recorder, got)
            for callee, seen in recorder.recursive:
                task = (self.start, recorder, self._round)
                scheduler.await_answers(table, callee, seen, task)
            return
        scheduler.push(table, (self._pull, recorder, stream, got))
        if state is _PAUSE:
            return
        outcome = self._outcome(state, table)
        answer, literals = outcome
        got.add(outcome)
        if outcome in self._seen:
            return
        self._seen.add(outcome)
        env = self._env.copy()
        pending = bind(answer, self._slots, env)
        self._then(table, env, self._body + literals, self._waits + pending)

    def _outcome(self, state: State, table: Table) -> tuple[Residual, Body]:
        """The answer and the literals in one of the goal's states."""
        if not isinstance(state, Mapping):
            raise DefinitionError(
                f"The goal {name_of(self._node.goal)} in {table.memo.procedure} gives {state!r} "
                "instead of a state. Check that unify did not return False before yielding."
            )
        store = store_of(state)
        waiting = [(each.test, each.args) for each in store.waiting] if store else []
        waiting += _host_constraints(state, table.memo.procedure.rule.where)
        bridge = Bridge(bindings_of(state))
        waits = [(test, bridge.load(args)) for test, args in waiting]
        answer = Residual.of(bridge.load(self._unbound), waits, bridge.env)
        charge(self._resolver.budget, ATOM_COST, answer.terms(), table.memo.procedure)
        return answer, tuple(filter(None, store.branch.all_literals())) if store else ()

    def _outcomes(self, table: Table, *, withholding: bool) -> list[tuple[Residual, Body]]:
        recorder = _Recorder(
            self._resolver, self._goals.readings, table, {}, withholding=withholding
        )
        return [self._outcome(state, table) for state in self._run(recorder, table)]

    def _sure(self, outcomes: Iterable[tuple[Residual, Body]]) -> set[Terms]:
        is_certain = self._resolver.ground.is_certain
        return {answer.values for answer, literals in outcomes if all(map(is_certain, literals))}

    def _check_monotone(self, table: Table, recorder: _Recorder, got: set[Any]) -> None:
        """A goal that succeeds because a call fails would need the outcome in each model."""
        if not recorder.uncertain or isinstance(recorder, _Tracer):
            return
        if self._baseline is None:
            self._baseline = self._sure(self._outcomes(table, withholding=True))
        missing = self._baseline - self._sure(got)
        # More may have become certain since the run began, so only a new run can convict.
        if missing and missing - self._sure(self._outcomes(table, withholding=False)):
            raise DefinitionError(
                f"The goal {name_of(self._node.goal)} in {table.memo.procedure} acts on whether a "
                "relation has answers, which here depends on the model or on this very rule. "
                "Use noto for that, or keep ifa outside of your own goal."
            )


def _host_constraints(state: State, where: str) -> Iterator[tuple[Test, tuple[Any, ...]]]:
    """What kanren's own stores hold, as waiting goals."""
    for store in getattr(state, "constraints", {}).values():
        if isinstance(store, CaVEStore):
            continue
        if type(store) is DisequalityStore:
            for left, rights in store.lvar_constraints.items():
                yield from ((_disequality(where), (left, right)) for right in rights)
        elif names := tuple(reach.scan(store).variables):
            yield Stored((), where, store, names), names


@lru_cache(maxsize=256)
def _disequality(where: str) -> Differ:
    """One test for a rule, so that equal disequalities make equal answers."""
    return Differ((), where, optional=True)
