"""The CaVE store, and how a goal of ours turns one kanren state into the next."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from kanren.constraints import ConstrainedState, ConstraintStore
from unification import Var, unify

from ..host.repairs import STORE
from ..host.states import State, bindings_of, copy_state
from ..language.forms import NotForm
from ..language.symbols import meaning_of, unevaluated
from ..language.tree import Call, Lookup, Producer, Target, Test
from ..literals import FALSE, TRUE, Literal
from ..resolve.dependencies import Component
from ..resolve.outcomes import Need, Options
from ..resolve.resolver import Resolver
from ..resolve.steps import bind
from ..resolve.tables import Waits
from ..resolve.waiting import Fork
from ..terms.bridge import Bridge
from ..terms.core import REFS, Env, Terms, is_ground, resolve_all, to_pattern, variables
from ..terms.rows import Answer
from ..terms.values import export

Item = TypeVar("Item")


class Branch(NamedTuple):
    """The literals that a branch has completed, newest first, and evidence that they can hold."""

    literals: Sequence[Literal] = ()
    parent: Branch | None = None
    witness: Any = None

    def all_literals(self) -> list[Literal]:
        groups = []
        branch: Branch | None = self
        while branch is not None:
            groups.append(branch.literals)
            branch = branch.parent
        return [literal for group in reversed(groups) for literal in group]


class Judge(ABC):
    """Decides which branches live: `run`, `run_partial`, or the rule around an opaque goal."""

    resolver: Resolver
    #: For each goal that has run: its leaves, and a variable for each slot that it shares.
    readings: dict[Any, tuple[list[Any], list[Any]]]
    #: The component whose body is running, if any is.
    caller: Component | None = None

    @abstractmethod
    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        """The goal-completion hook: the branch with these literals too, or None if it dies."""

    @abstractmethod
    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        """The answers to a call whose literals can be emitted, in groups that share a branch."""

    def anticipate(self, goal: Any, branch: Branch, bindings: Any) -> Branch | None:
        """The branch on which to start `goal`, or None if what follows it cannot hold."""
        return branch

    def check(self, target: Target, args: Terms) -> None:
        """Take in a call of the query's own."""
        self.resolver.dependencies.check_query(target, args)

    def notice_waiting(self, form: NotForm, watched: Sequence[Var]) -> None:  # noqa: B027
        """Hear of a negation that waits for these variables."""

    def fulfil(self, need: Need) -> None:
        table, wanted = need
        scheduler = self.resolver.scheduler
        scheduler.complete(table) if wanted else scheduler.decide(table)

    def working(self) -> AbstractContextManager[None]:
        """Surrounds each stretch of work between two of kanren's."""
        return nullcontext()

    def stream(self, items: Iterator[Item]) -> Iterator[Item]:
        """`items`, with the work for each inside `working`."""
        while True:
            with self.working():
                found = list(islice(items, 1))
            if not found:
                return
            yield found[0]


class Waiting(NamedTuple):
    """A goal with kanren's terms as its arguments, and the unbound variables among them."""

    test: Test
    args: tuple[Any, ...]
    watched: tuple[Var, ...]
    #: Whether it has all that it needs, and several values to give.
    forks: bool = False


class CaVEStore(ConstraintStore):  # type: ignore[misc]
    """A branch's literals and waiting goals, found in a state's `constraints[CaVEStore]`.

    kanren copies every store at every unification. The fields are immutable, and copies share them.

    >>> next(noto(eq(x, 1))({})).constraints[CaVEStore]
    CaVEStore(0 literals, 1 waiting goals)
    """

    __slots__ = ("branch", "judge", "waiting")
    op_str = "waiting"

    def __init__(self, judge: Judge, branch: Branch, waiting: tuple[Waiting, ...] = ()) -> None:
        self.judge = judge
        self.branch = branch
        self.waiting = waiting

    @property
    def lvar_constraints(self) -> dict[Var, list[str]]:
        constraints: dict[Var, list[str]] = {}
        for test, _, watched, _ in self.waiting:
            for variable in watched:
                constraints.setdefault(variable, []).append(test.goal_name())
        return constraints

    def copy(self) -> CaVEStore:
        return CaVEStore(self.judge, self.branch, self.waiting)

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
        with self.judge.working():
            alive = self._wake(old_state)
        self._offer_forks(old_state)
        return alive

    def _offer_forks(self, state: State) -> None:
        """A unification cannot branch, so the conjunction around it does, as `host` has it."""
        if any(each.forks for each in self.waiting):
            state.forks = lambda state: self.judge.stream(
                state.constraints[CaVEStore]._forked(state)
            )

    def _forked(self, state: State) -> Iterator[State]:
        """`state`, or its branches for the waiting goals that have several values to give."""
        first = next((each for each in self.waiting if each.forks), None)
        if first is None:
            yield state
            return
        bridge, judge = Bridge(state.data), self.judge
        args = bridge.load(first.args)
        options = judge.resolver.tests.decider(first.test, judge.caller)(args)
        assert isinstance(options, Options)
        rest = tuple([each for each in self.waiting if each is not first])
        for env, literal, _ in Fork(0, options).branches(bridge.env, ((first.test, args),)):
            if (branch := judge.emit(self.branch, [literal])) is not None:
                yield from CaVEStore(judge, branch, rest)._after(state, bridge, env, ())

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
        if self.judge.caller is not None:
            return
        with self.judge.working():
            shared = self.judge.resolver.dependencies.facts.with_variables(relation, len(args))
        for fact in shared:  # As in kanren, a fact's variables are the query's.
            if (after := unify(fact, args, state)) is not False:
                yield after

    def solve(
        self, node: Call | Lookup | Test, args: Terms, bridge: Bridge, state: State
    ) -> Iterator[State]:
        """The states after a goal, whose arguments are terms of `bridge`."""
        return chain.from_iterable(self.judge.stream(self._solutions(node, args, bridge, state)))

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
            groups = self.judge.answers(self.branch, node.target, pattern, len(slots))
        else:
            rows = self.judge.resolver.dependencies.rows(node.source, len(pattern))
            found = rows.answers(pattern, len(slots), general=self.judge.caller is not None)
            groups = (((answer,), self.branch) for answer in found)
        names = [bridge.unbound[REFS[slot]] for slot in slots]
        plain = not self.waiting and type(state) in (dict, ConstrainedState)
        plain &= getattr(state, "constraints", {}).keys() <= {CaVEStore}
        for answers, branch in groups:
            store = CaVEStore(self.judge, branch, self.waiting)
            if plain and {tuple}.issuperset(map(type, answers)):
                yield map(partial(store._bound, bindings_of(state), names), answers)
                continue
            for answer in answers:
                env = bridge.env.copy()
                waits = bind(answer, slots, env)
                yield from zip(store._after(state, bridge, env, waits))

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
        data = state.data
        while self.waiting:
            woken: list[Waiting] = []
            asleep: list[Waiting] = []
            for each in self.waiting:
                (woken if any(variable in data for variable in each.watched) else asleep).append(
                    each
                )
            if not woken:
                break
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
            remaining = self._decide(env, waits)
            if remaining is None:
                return False
            self.waiting += tuple(
                Waiting(
                    test,
                    tuple(map(export, args)),
                    tuple(map(export, variables(args))),
                    isinstance(test, Producer) and is_ground(args[1:]),
                )
                for test, args in remaining
            )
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

    def _decide(self, env: Env, waits: Waits) -> Waits | None:
        judge, tests = self.judge, self.judge.resolver.tests
        literals: tuple[Literal, ...] = ()
        while True:
            settled = tests.settle(env, literals, waits, judge.caller, forks=False)
            if settled is None:
                return None
            literals, waits, need = settled
            if not isinstance(need, tuple):
                break
            judge.fulfil(need)
        remaining = []
        for test, args in waits:
            outcome = tests.foresee(test, args, env, judge.caller, last=False)
            if outcome == FALSE:
                return None
            if outcome is None:
                remaining.append((test, resolve_all(args, env)))
        branch = judge.emit(self.branch, literals)
        if branch is None:
            return None
        self.branch = branch
        return tuple(remaining)


def store_of(state: State) -> CaVEStore | None:
    constraints = getattr(state, "constraints", None)
    store: CaVEStore | None = constraints.get(CaVEStore) if constraints else None
    return store or state.get(STORE)
