"""kanren's states and goals, as the rest of the package uses them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import kanren.core
from cons import cons
from kanren import appendo, eq
from kanren.constraints import ConstrainedState
from unification import Var, reify

from .variables import new_variable

State: TypeAlias = Any
KanrenGoal: TypeAlias = Callable[[State], Iterable[State]]


def is_state(value: Any) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, Var) for key in value)


def bindings_of(state: State) -> Any:
    """The plain dict of a state, constrained or not."""
    return getattr(state, "data", state)


def has_open_constraints(state: State) -> bool:
    """Whether a store, such as that of `neq`, still waits for some variable."""
    return any(store.lvar_constraints for store in getattr(state, "constraints", {}).values())


def copy_state(state: State) -> ConstrainedState:
    """A constrained copy of `state`. kanren's own `copy` hashes every variable again."""
    kind = type(state)
    if kind is not ConstrainedState and isinstance(state, ConstrainedState):
        return state.copy()
    copy = ConstrainedState.__new__(ConstrainedState)
    if kind is ConstrainedState:
        copy.data = state.data.copy()
        copy.constraints = {key: store.copy() for key, store in state.constraints.items()}
    else:
        copy.data = state.copy() if isinstance(state, dict) else dict(state)
        copy.constraints = {}
    return copy


def conjunction(goals: Sequence[KanrenGoal]) -> KanrenGoal:
    """`lall` for any number of goals. kanren's own takes a level of Python's stack for each."""
    if len(goals) > 100:
        return conjunction([conjunction(goals[n : n + 100]) for n in range(0, len(goals), 100)])
    return kanren.core.lall(*goals)  # type: ignore[no-any-return]


def long_appendo(first: Any, second: Any, both: Any, null: type) -> KanrenGoal:
    """`appendo` for lists of any length. kanren's own takes levels of the stack for each item."""

    def appendo_goal(state: State) -> Iterator[State]:
        front, back, whole = reify((first, second, both), bindings_of(state))
        if type(whole) in (list, tuple):
            for cut in _cuts(front, back, len(whole)):
                yield from eq((first, second), (whole[:cut], whole[cut:]))(state)
        elif type(front) is type(back) and type(front) in (list, tuple):
            yield from eq(both, front + back)(state)
        elif type(front) in (list, tuple) and front:
            rest = new_variable()  # kanren gets only what follows the known front.
            skip = eq(both, cons(*front, rest))
            yield from conjunction([skip, appendo(front[:0], second, rest, null)])(state)
        else:
            yield from appendo(first, second, both, null)(state)

    return appendo_goal


def _cuts(front: Any, back: Any, length: int) -> Iterable[int]:
    """Where a list of this length can be cut in two, given what is known of the two parts."""
    if type(front) in (list, tuple):
        return [len(front)]
    if type(back) in (list, tuple):
        return [max(0, length - len(back))]
    return range(length + 1)
