"""The CaVE store, and how a goal of ours turns one kanren state into the next."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from kanren.constraints import ConstrainedState, ConstraintStore
from unification import Var, unify

from ..common.literals import FALSE, TRUE
from ..ground.atoms import Body
from ..host.repairs import STORE
from ..host.states import State, bindings_of, copy_state
from ..language.symbols import meaning_of, unevaluated
from ..language.tree import Call, Cutoff, Lookup, Producer, Test
from ..resolve.interpreted.interpreter import bind
from ..resolve.outcomes import Options
from ..resolve.tables import Waits
from ..resolve.waiting.delayed import Fork
from ..rows.indexed import Answer
from ..terms.bridge import Bridge
from ..terms.core import REFS, Env, Terms, is_ground, resolve_all, to_pattern, variables
from ..terms.values import export
from .branch import Branch, BranchChecker, Waiting
from .branch_failures import THROW, CallTracer, Holder, failures_of


class CaVEStore(ConstraintStore):  # type: ignore[misc]
    """A branch's literals and waiting goals, found in a state's `constraints[CaVEStore]`.

    kanren copies every store at every unification. The fields are immutable, and copies share them.

    >>> next(noto(eq(x, 1))({})).constraints[CaVEStore]
    CaVEStore(0 literals, 1 waiting goals)
    """

    __slots__ = ("branch", "checker", "waiting")
    op_str = "waiting"

    def __init__(
        self, checker: BranchChecker, branch: Branch, waiting: tuple[Waiting, ...] = ()
    ) -> None:
        self.checker = checker
        self.branch = branch
        self.waiting = waiting

    @property
    def lvar_constraints(self) -> dict[Var, list[str]]:
        constraints: dict[Var, list[str]] = {}
        for test, _, watched, *_ in self.waiting:
            for variable in watched:
                constraints.setdefault(variable, []).append(test.goal_name())
        return constraints

    def copy(self) -> CaVEStore:
        return CaVEStore(self.checker, self.branch, self.waiting)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CaVEStore)
            and self.branch is other.branch
            and self.waiting is other.waiting
        )

    def __repr__(self) -> str:
        literals = len(set(self.branch.all_literals()) - {TRUE})
        return f"CaVEStore({literals} literals, {len(self.waiting)} waiting goals)"

    def pre_unify_check(self, lvar_map: Any, lvar: Any = None, value: Any = None) -> bool:
        return True

    def post_unify_check(
        self, lvar_map: Any, lvar: Any = None, value: Any = None, old_state: Any = None
    ) -> bool:
        """Wake the goals whose variables were bound. kanren's `old_state` is the new state."""
        if not any(variable in lvar_map for each in self.waiting for variable in each.watched):
            if self.waiting and old_state is not None:
                self._offer_forks(old_state)
            return True
        if old_state is None:
            old_state = ConstrainedState(lvar_map, constraints={CaVEStore: self})
        alive = self.checker.do(partial(self._wake, old_state))
        self._offer_forks(old_state)
        return alive

    def _offer_forks(self, state: State) -> None:
        """A unification cannot branch, so the conjunction around it does, as `host` has it."""
        if any(each.forks for each in self.waiting):
            state.forks = lambda state: self.checker.stream(
                state.constraints[CaVEStore]._forked(state)
            )

    def _forked(self, state: State) -> Iterator[State]:
        """`state`, or its branches for the waiting goals that have several values to give."""
        first = next((each for each in self.waiting if each.forks), None)
        if first is None:
            yield state
            return
        bridge, checker = Bridge(state.data), self.checker
        args = bridge.load(first.args)
        options = checker.resolver.waiting.decider(first.test, checker.caller)(args)
        assert isinstance(options, Options)
        rest = tuple([each for each in self.waiting if each is not first])
        for env, literal, _ in Fork(0, options).branches(bridge.env, ((first.test, args),)):
            if (branch := checker.emit(self.branch, [literal])) is not None:
                yield from CaVEStore(checker, branch, rest)._after(state, bridge, env, ())

    def _after(self, state: State, bridge: Bridge, env: Env, waits: Waits) -> Iterator[State]:
        state = self.put_in(state)
        store = state.constraints[CaVEStore]
        if store._commit(state, bridge, env, waits) and store._wake(state):
            yield from store._forked(state) if store.waiting else (state,)

    def look_up(self, relation: Any, args: tuple[Any, ...], state: State) -> Iterator[State]:
        """Run a goal of a kanren `Relation` on its facts as this query sees them."""
        bridge = Bridge(bindings_of(state))
        node = Lookup(relation, bridge.load(args))
        if any(map(meaning_of, bridge.unbound.values())):
            raise unevaluated()
        yield from self.solve(node, node.args, bridge, state)
        if self.checker.caller is not None:
            return
        facts = self.checker.resolver.dependencies.facts
        shared = self.checker.do(partial(facts.with_variables, relation, len(args)))
        for fact in shared:  # As in kanren, a fact's variables are the query's.
            if (after := unify(fact, args, state)) is not False:
                yield after

    def solve(
        self, node: Call | Lookup | Test, args: Terms, bridge: Bridge, state: State
    ) -> Iterator[State]:
        """The states after a goal, whose arguments are terms of `bridge`."""
        return chain.from_iterable(self.checker.stream(self._solutions(node, args, bridge, state)))

    def _solutions(
        self, node: Call | Lookup | Test, args: Terms, bridge: Bridge, state: State
    ) -> Iterator[Iterable[State]]:
        """The states in groups, within which no work is left that a query must watch over."""
        if isinstance(node, Test):
            yield from zip(self._after(state, bridge, bridge.env, ((node, args),)))
            return
        pattern, slots = to_pattern(args, bridge.env)
        groups: Iterable[tuple[Sequence[Answer], Branch]]
        if isinstance(node, Call):
            groups = self.checker.answers(self.branch, node.target, pattern, len(slots))
        else:
            rows = self.checker.resolver.dependencies.rows(node.source, len(pattern))
            found = rows.answers(pattern, len(slots), general=self.checker.caller is not None)
            groups = (((answer,), self.branch) for answer in found)
        names = [bridge.unbound[REFS[slot]] for slot in slots]
        plain = not self.waiting and type(state) in (dict, ConstrainedState)
        plain &= getattr(state, "constraints", {}).keys() <= {CaVEStore}
        tracer = CallTracer(self.checker, node, pattern, len(slots))
        answers: Sequence[Answer] = ()
        for answers, branch in groups:
            if self.checker.places():
                yield from zip(self._doomed(tracer, slots, bridge, state, in_full=False))
            store = CaVEStore(self.checker, branch, self.waiting)
            if plain and {tuple}.issuperset(map(type, answers)):
                yield map(partial(store._bound, bindings_of(state), names), answers)
                continue
            for answer in answers:
                env = bridge.env.copy()
                waits = bind(answer, slots, env)
                yield from zip(store._after(state, bridge, env, waits))
        if self.checker.places():
            in_full = bool(slots) or not answers
            yield from zip(self._doomed(tracer, slots, bridge, state, in_full=in_full))

    def _doomed(
        self, tracer: CallTracer, slots: list[int], bridge: Bridge, state: State, *, in_full: bool
    ) -> Iterator[State]:
        """Raises a failure within a call; or gives a state for it, if a guard of it still waits."""
        for answer, branch in tracer.new_failures(self.branch, in_full=in_full):
            failure = REFS[len(bridge.env)]
            env = [*bridge.env, failure]
            guards = bind(answer, [*slots, failure.slot], env)
            waits = (*(each for each in guards if type(each[0]) is not Cutoff), (THROW, (failure,)))
            yield from CaVEStore(self.checker, branch, self.waiting)._after(
                state, bridge, env, waits
            )

    def hand_out(self, state: State) -> None:
        """The query has no more goals, so those that still wait will never be decided."""
        self.release_held(state)
        if waiting := [each for each in self.waiting if not each.test.optional]:
            self.checker.notice_waiting(waiting, state)

    def release_held(self, state: State) -> None:
        """Guards that nothing has decided rule nothing out."""
        checker, bindings = self.checker, bindings_of(state)
        for each in self.waiting:
            if each.is_held:
                args = Bridge(bindings).load(each.args)
                for failure, branch in checker.stream(
                    failures_of(checker, self.branch, each.test, args)
                ):
                    checker.throw(failure, branch, bindings)

    def _bound(self, bindings: Any, names: list[Var], answer: Any) -> State:
        """The state after a ground answer, where nothing can wake."""
        after = ConstrainedState.__new__(ConstrainedState)
        after.data = data = bindings.copy()
        data.update(zip(names, map(export, answer)))
        data[STORE] = store = self.copy()
        after.constraints = {CaVEStore: store}
        return after

    def put_in(self, state: State) -> State:
        """A copy of `state` that holds a copy of this store.

        It is also bound to `STORE`, where it survives a goal that returns a plain dict.
        """
        state = copy_state(state)
        state.constraints[CaVEStore] = state.data[STORE] = self.copy()
        return state

    def _wake(self, state: State) -> bool:
        data, has_tried_held = state.data, False
        while self.waiting:
            awake = {id(x) for x in self.waiting if any(variable in data for variable in x.watched)}
            if not awake and (has_tried_held or not all(each.is_held for each in self.waiting)):
                break
            has_tried_held = not awake
            woken = [each for each in self.waiting if each.is_held or id(each) in awake]
            asleep = [each for each in self.waiting if not (each.is_held or id(each) in awake)]
            order = {each.test: position for position, each in enumerate(self.waiting)}
            self.waiting = tuple(asleep)
            bridge = Bridge(data)
            waits = tuple([(each.test, bridge.load(each.args)) for each in woken])
            if not self._commit(state, bridge, bridge.env, waits):
                return False
            # A goal that guards a later one must still come first when they next wake.
            self.waiting = tuple(sorted(self.waiting, key=lambda each: order.get(each.test, 0)))
        return True

    def _commit(self, state: State, bridge: Bridge, env: Env, waits: Waits) -> bool:
        """Decide `waits`, then write the outcome and the new bindings of `env` into `state`."""
        export = bridge.exporter(env)
        if waits:
            holder = Holder(self.checker, self.branch, self.waiting, export, env, state)
            remaining = self._decide(env, waits, holder)
            if remaining is None:
                return False
            for test, args, is_held in remaining:
                watched = () if is_held else tuple(map(export, variables(args)))
                forks = isinstance(test, Producer) and is_ground(args[1:]) and not is_held
                self.waiting += (Waiting(test, tuple(map(export, args)), watched, forks, is_held),)
        bindings = export.new_bindings()
        others = [store for store in state.constraints.values() if store is not self]
        if not (others and bindings):
            state.data.update(bindings)
            return True
        pairs = bindings.items()
        if not all(store.pre_unify_check(state.data, *pair) for store in others for pair in pairs):
            return False
        state.data.update(bindings)
        return all(
            store.post_unify_check(state.data, *pair, old_state=state)
            for store in others
            for pair in pairs
        )

    def _decide(
        self, env: Env, waits: Waits, holder: Holder
    ) -> list[tuple[Test, Terms, bool]] | None:
        """The goals that still wait, each with whether it is held. None if the branch dies."""
        checker, tests = self.checker, self.checker.resolver.waiting
        while True:
            places = len(checker.places())
            literals, rest = self._settle(env, waits, holder)
            remaining, branch = [], None
            for test, args in rest or ():
                is_held = holder.has(test, args)
                outcome = (
                    None if is_held else tests.foresee(test, args, env, checker.caller, last=False)
                )
                if outcome == FALSE:
                    rest = None
                if outcome is None:
                    remaining.append((test, resolve_all(args, env), is_held))
            if rest is not None:
                branch = checker.emit(self.branch, literals)
            # Setting up the search resolves more, and an expression may have raised only there.
            if len(checker.places()) == places:
                break
        if branch is None:
            return None
        self.branch = branch
        return remaining

    def _settle(self, env: Env, waits: Waits, holder: Holder) -> tuple[Body, Waits | None]:
        checker, tests = self.checker, self.checker.resolver.waiting
        literals: Body = ()
        while settled := tests.settle(
            env, literals, waits, checker.caller, forks=False, hold=holder
        ):
            literals, waits, need = settled
            if not isinstance(need, tuple):
                return literals, waits
            checker.resolver.fulfil(need)
        return (), None


def store_of(state: State) -> CaVEStore | None:
    constraints = getattr(state, "constraints", None)
    store: CaVEStore | None = constraints.get(CaVEStore) if constraints else None
    return store or state.get(STORE)
