"""The CaVE store as kanren sees it: a `ConstraintStore` that hears of each unification."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from kanren.constraints import ConstrainedState
from unification import Var

from ...common.literals import TRUE
from ...host.repairs import STORE
from ...host.states import State
from .base import BaseStore
from .failures import raise_held
from .running import look_up
from .waiting import forked_states, wake


class CaVEStore(BaseStore):
    """A branch's literals and waiting goals, found in a state's `constraints[CaVEStore]`.

    kanren copies every store at every unification. The fields are immutable, and copies share them.

    >>> next(noto(eq(x, 1))({})).constraints[CaVEStore]
    CaVEStore(0 literals, 1 waiting goals)
    """

    __slots__ = ()
    op_str = "waiting"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CaVEStore)
            and self.branch is other.branch
            and self.waiting is other.waiting
        )

    def __repr__(self) -> str:
        literals = len(set(self.branch.all_literals()) - {TRUE})
        return f"CaVEStore({literals} literals, {len(self.waiting)} waiting goals)"

    # What kanren calls.

    @property
    def lvar_constraints(self) -> dict[Var, list[str]]:
        """For each variable, the names of the goals that wait for it."""
        constraints: dict[Var, list[str]] = {}
        for each in self.waiting:
            for variable in each.watched:
                constraints.setdefault(variable, []).append(each.test.goal_name())
        return constraints

    def pre_unify_check(self, lvar_map: Any, lvar: Any = None, value: Any = None) -> bool:
        return True

    def post_unify_check(
        self, lvar_map: Any, lvar: Any = None, value: Any = None, old_state: Any = None
    ) -> bool:
        """Wake the goals whose variables were bound. kanren's `old_state` is the new state."""
        # This runs for each unification, so the test for a woken goal is written out.
        if not any(variable in lvar_map for each in self.waiting for variable in each.watched):
            if self.waiting and old_state is not None:
                self._offer_forks(old_state)
            return True
        if old_state is None:
            old_state = ConstrainedState(lvar_map, constraints={CaVEStore: self})
        is_alive = self.checker.do(partial(wake, self, old_state))
        self._offer_forks(old_state)
        return is_alive

    def _offer_forks(self, state: State) -> None:
        """Mark a state in which a waiting goal has several values to give.

        A unification can give only one state. So the conjunction around it, as `host/repairs.py`
        has mended it, replaces a marked state by `state.forks(state)`. kanren has made the state,
        so the mark has to be set from outside.
        """
        if any(each.forks for each in self.waiting):
            state.forks = self._forks_of

    def _forks_of(self, state: State) -> Iterator[State]:
        return self.checker.stream(forked_states(state.constraints[CaVEStore], state))

    # What the hooks in `host/repairs.py` call.

    def look_up(self, relation: Any, args: tuple[Any, ...], state: State) -> Iterator[State]:
        """Run a goal of a kanren `Relation` on its facts as this query sees them."""
        return look_up(self, relation, args, state)

    def hand_out(self, state: State) -> None:
        """Hear that `state` is an answer, so the goals that still wait will never be decided."""
        raise_held(self, state)
        if waiting := [each for each in self.waiting if not each.test.optional]:
            self.checker.notice_waiting(waiting, state)


def store_of(state: State) -> CaVEStore | None:
    """None for a state that has passed through no goal of ours."""
    constraints = getattr(state, "constraints", None)
    store: CaVEStore | None = constraints.get(CaVEStore) if constraints else None
    return store or state.get(STORE)
