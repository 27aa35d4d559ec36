"""Every repair made to kanren, applied when the package is imported.

None changes the answers, or their order, of a program that kanren already gets right.
docs/kanren.md lists them for users.
"""

import inspect
import sys
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import FunctionType
from typing import Any

import kanren.core
from kanren import Relation
from kanren.constraints import (
    ConstrainedState,
    DisequalityStore,
    IsinstanceStore,
    TypeStore,
    isinstanceo,
    neq,
    typeo,
)
from unification import Var, reify, unify
from unification.core import _reify, unground_lvars

from .classes import SCALARS
from .reading import note_read
from .states import KanrenGoal, State, bindings_of, copy_state
from .variables import BOOKKEEPING, DECLARED, new_variable

#: A state that has passed through one of our goals binds this variable to its CaVE store.
STORE = new_variable("kanren_stable.store", BOOKKEEPING)

#: The code of kanren's goals that call the same `reify` as `run` does.
_IN_MID_QUERY = kanren.core.dbgo().__code__, kanren.core.ground_order((), ()).__code__
_fact_goal = Relation.__call__


def _call_relation(self: Relation, *args: Any) -> KanrenGoal:
    """Repair 1: a `Relation` goal gave plain dicts, and so dropped every constraint store."""
    plain = _fact_goal(self, *args)
    own = getattr(type(self), "_kanren_stable_states", None)

    def goal(state: State) -> Iterable[State]:
        if own is not None:  # The relation is a `Facts`, whose goal runs in our engine.
            return own(self, args, state)  # type: ignore[no-any-return]
        if type(state) is dict or not isinstance(state, ConstrainedState):
            note_read(self)
            return plain(state)  # type: ignore[no-any-return]
        state = _with_types_closed(state)
        for store in state.constraints.values():
            if hasattr(store, "look_up"):  # Our store has the facts as of the query's start.
                return store.look_up(self, args, state)  # type: ignore[no-any-return]
        note_read(self)
        return _constrained(plain(state.data), state)

    return goal


def _constrained(matches: Iterable[State], state: State) -> Iterator[State]:
    """The `matches` that the state's stores allow, with those stores.

    A match with no constraint left stays a plain dict, as it is without the repair.
    """
    for match in matches:
        new = {name: value for name, value in match.items() if name not in state.data}
        after = unify(tuple(new), tuple(new.values()), state)
        if after is not False:
            kanrens = (DisequalityStore, TypeStore, IsinstanceStore)
            stores = after.constraints.values()
            spent = all(type(each) in kanrens and not each.lvar_constraints for each in stores)
            yield match if spent else after


def _with_types_closed(state: State) -> State:
    """A state in which later `typeo` and `isinstanceo` goals get stores of their own.

    Within one store a second `typeo` raises, and a second `isinstanceo` means "or". In unrepaired
    kanren neither happens across a look-up of facts, which drops the stores, and so it must stay.
    """
    if TypeStore in state.constraints or IsinstanceStore in state.constraints:
        state = copy_state(state)
        for kind in (TypeStore, IsinstanceStore):
            if kind in state.constraints:
                state.constraints[kind, object()] = state.constraints.pop(kind)
    return state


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
    """Forbids that all of these bindings hold together."""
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


def _describe_disequalities(store: DisequalityStore, variable: Any) -> str:
    """A variable in a tuple has no entry of its own, but is constrained all the same."""
    return ", ".join(
        f"neq {forbidden}" if key == variable else f"{key} neq {forbidden}"
        for key, forbidden in store.lvar_constraints.items()
        if key == variable or (type(key) is tuple and variable in key)
    )


def _interleave(streams: Iterable[Iterable[State]]) -> Iterator[State]:
    """Repair 4: the same turns as `toolz.interleave`, which is quadratic in the streams."""
    waiting: deque[Iterator[State]] = deque()

    def turns() -> Iterator[Iterator[State]]:
        yield from map(iter, streams)
        while waiting:
            yield waiting.popleft()

    for stream in turns():
        for state in stream:
            if type(state) is dict or not hasattr(state, "forks"):
                yield state
            else:  # A unification has woken a goal of ours that has several values to give.
                waiting.append(state.forks(state))
            waiting.append(stream)
            break


def _keeping_class(kind: type) -> Callable[[Any, State], Any]:
    """Repair 5: `reify` turned a named tuple into a tuple, and a `Counter` into a dict.

    The class is kept only in the states that have passed through one of our goals.
    """
    plain = _reify.dispatch(kind, dict)

    def keep(value: Any, state: State) -> Any:
        if type(value) is kind or STORE not in state.data:
            return plain(value, state)
        if not unground_lvars(value, {}):
            return value
        if hasattr(value, "_make"):
            return value._make([reify(item, state) for item in value])
        return plain(value, state)

    return keep


def _reify_answer(term: Any, state: State) -> Any:
    """A hook, and no repair: `run` calls this for each answer, which tells our store of it."""
    store = bindings_of(state).get(STORE) if isinstance(state, Mapping) else None
    if store is not None:
        store = getattr(state, "constraints", {}).get(type(store), store)
        # `dbgo` and `ground_order` reify through the same name, in the middle of a query.
        if store.waiting and sys._getframe(1).f_code not in _IN_MID_QUERY:
            store.hand_out(state)
        # Most answers are a variable or a tuple of them, with plain values. `reify` takes as long
        # for those as all the rest of a simple query does.
        variables = term if type(term) is tuple else (term,)
        if {Var}.issuperset(map(type, variables)) and not DECLARED:
            values = tuple(map(bindings_of(state).get, variables, variables))
            if SCALARS.issuperset(map(type, values)):
                return values if variables is term else values[0]
    return reify(term, state)


def _replace(function: Any, template: Any, repaired: Callable[..., KanrenGoal]) -> None:
    """Changes a function in place, so that names imported before this package follow.

    It gets the code of `template`, which must call its keyword argument `_repaired`.
    """
    function.__signature__ = inspect.signature(function)
    function.__code__ = template.__code__
    function.__kwdefaults__ = {"_repaired": repaired}


#: The code of the repaired goals, by which `closures.py` recognises them.
FACT_GOAL = _call_relation(Relation("sample")).__code__
NEQ_GOAL = _neq(0, 0).__code__
TYPE_GOAL = _on_a_copy(kanren.core.eq)(0, 0).__code__


def repair() -> None:
    if neq.__kwdefaults__:  # `_replace` has set these, so the repairs have been made already.
        return
    Relation.__call__ = _call_relation
    for function in (typeo, isinstanceo):
        _replace(
            function, lambda u, u_type, *, _repaired: _repaired(u, u_type), _on_a_copy(function)
        )
    _replace(neq, lambda u, v, *, _repaired: _repaired(u, v), _neq)
    DisequalityStore.post_unify_check = _check_disequalities
    DisequalityStore.constraints_str = _describe_disequalities
    kanren.core.interleave = _interleave
    kanren.core.reify = _reify_answer
    kinds = (tuple, list, dict, OrderedDict, set, frozenset)
    # Each looks up kanren's own rule, so all are made before any is registered.
    keepers = [_keeping_class(kind) for kind in kinds]
    for kind, keep in zip(kinds, keepers):
        _reify.add((kind, ConstrainedState), keep)
