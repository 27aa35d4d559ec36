"""Every repair made to kanren, applied when the package is imported.

None changes the answers, or their order, of a program that kanren already gets right.
docs/kanren.md lists them for users.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FunctionType
from typing import Any, TypeAlias

try:
    import kanren.core
    from kanren import Relation
    from kanren.constraints import ConstrainedState, DisequalityStore, isinstanceo, neq, typeo
    from unification import reify, unify
except ImportError as error:
    raise ImportError(
        "kanren_stable needs the distributions miniKanren and logical-unification. Those named "
        "kanren and unification are older projects that install packages of the same names. Run: "
        "pip uninstall kanren unification && "
        "pip install --force-reinstall miniKanren logical-unification"
    ) from error

State: TypeAlias = Any
KanrenGoal: TypeAlias = Callable[[State], Iterable[State]]

_fact_goal = Relation.__call__


def bindings_of(state: State) -> Any:
    """The plain dict of a state, constrained or not."""
    return getattr(state, "data", state)


def copy_state(state: State) -> ConstrainedState:
    """A constrained copy of `state`. kanren's own `copy` hashes every variable again."""
    copy = ConstrainedState.__new__(ConstrainedState)
    if isinstance(state, ConstrainedState):
        copy.data = state.data.copy()
        copy.constraints = {key: store.copy() for key, store in state.constraints.items()}
    else:
        copy.data = dict(state)
        copy.constraints = {}
    return copy


def conjunction(goals: Sequence[KanrenGoal]) -> KanrenGoal:
    """`lall` for any number of goals. kanren's own takes a level of Python's stack for each."""
    if len(goals) > 100:
        return conjunction([conjunction(goals[n : n + 100]) for n in range(0, len(goals), 100)])
    return kanren.core.lall(*goals)  # type: ignore[no-any-return]


def _call_relation(self: Relation, *args: Any) -> KanrenGoal:
    """Repair 1: a `Relation` goal gave plain dicts, and so dropped every constraint store."""
    plain = _fact_goal(self, *args)

    def goal(state: State) -> Iterable[State]:
        if type(state) is dict or not isinstance(state, ConstrainedState):
            return plain(state)  # type: ignore[no-any-return]
        for store in state.constraints.values():
            if hasattr(store, "look_up"):  # Ours knows the facts as of the query's start.
                return store.look_up(self, args, state)  # type: ignore[no-any-return]
        unified = (unify(args, reify(args, found), state) for found in plain(state.data))
        return (result for result in unified if result is not False)

    return goal


def _on_a_copy(constructor: FunctionType) -> Callable[[Any, Any], KanrenGoal]:
    """Repair 2: constraint goals changed their state in place, which sibling branches share."""
    original = FunctionType(constructor.__code__, constructor.__globals__)

    def construct(u: Any, u_type: Any) -> KanrenGoal:
        inner = original(u, u_type)

        def type_goal(state: State) -> Iterable[State]:
            return inner(state if type(state) is dict else copy_state(state))  # type: ignore[no-any-return]

        return type_goal

    return construct


def _neq(u: Any, v: Any) -> KanrenGoal:
    """Repairs 2 and 3: `neq` also forbade each pair of two tuples on its own."""

    def neq_goal(state: State) -> Iterator[State]:
        needed = unify(*reify((u, v), bindings_of(state)), {})
        if needed is False:
            yield state
        elif needed:
            state = copy_state(state)
            store = state.constraints.setdefault(DisequalityStore, DisequalityStore())
            _forbid(store, needed)
            yield state

    return neq_goal


def _forbid(store: DisequalityStore, bindings: dict[Any, Any]) -> None:
    if len(bindings) == 1:
        store.add(*bindings.popitem())
    else:
        store.add(tuple(bindings), tuple(bindings.values()))


def _check_disequalities(store: DisequalityStore, lvar_map: Any, *_: Any, **__: Any) -> bool:
    """Repair 3, once more: the store split a disequality whenever its sides became tuples."""
    pending, store.lvar_constraints = store.lvar_constraints, {}
    for key, forbidden in pending.items():
        left = reify(key, lvar_map)
        for right in reify(tuple(forbidden), lvar_map):
            needed = unify(left, right, {})
            if needed:
                _forbid(store, needed)
            elif needed is not False:
                return False
    return True


def _interleave(streams: Iterable[Iterable[State]]) -> Iterator[State]:
    """Repair 4: the same turns as `toolz.interleave`, which is quadratic in the streams."""
    waiting: deque[Iterator[State]] = deque()
    for stream in map(iter, streams):
        for state in stream:
            yield state
            waiting.append(stream)
            break
    while waiting:
        stream = waiting.popleft()
        for state in stream:
            yield state
            waiting.append(stream)
            break


def _replace(function: FunctionType, template: Any, repaired: Callable[..., KanrenGoal]) -> None:
    """Change a function in place, so that names imported before this package follow."""
    function.__code__ = template.__code__
    function.__kwdefaults__ = {"_repaired": repaired}


def _repair() -> None:
    Relation.__call__ = _call_relation
    for function in (typeo, isinstanceo):
        _replace(
            function, lambda u, u_type, *, _repaired: _repaired(u, u_type), _on_a_copy(function)
        )
    _replace(neq, lambda u, v, *, _repaired: _repaired(u, v), _neq)
    DisequalityStore.post_unify_check = _check_disequalities
    kanren.core.interleave = _interleave


if not neq.__kwdefaults__:
    _repair()
