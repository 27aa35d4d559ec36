"""The data of the CaVE store, and its place in a kanren state.

`CaVEStore` is the only subclass. Its methods run goals and wake them, so the modules that do that
work know a store by this class alone.
"""

from __future__ import annotations

from typing import Any

from kanren.constraints import ConstrainedState, ConstraintStore
from unification import Var

from ...host.repairs import STORE
from ...host.states import State, copy_state
from ...terms.core import Terms
from ...terms.exporting import export
from .branch import Branch, BranchChecker, Waiting


class BaseStore(ConstraintStore):  # type: ignore[misc]
    """The fields hold immutable values, so copies share them, and a copy costs O(1).

    The fields are reassigned only while the store's state is being made, before any goal sees it.
    """

    __slots__ = ("branch", "checker", "waiting")

    def __init__(
        self, checker: BranchChecker, branch: Branch, waiting: tuple[Waiting, ...] = ()
    ) -> None:
        self.checker = checker
        self.branch = branch
        #: In the order of the query, so that each goal comes after those that guard it.
        self.waiting = waiting

    def copy(self) -> BaseStore:
        return type(self)(self.checker, self.branch, self.waiting)

    def put_in(self, state: State) -> State:
        """A copy of `state` that holds a copy of this store.

        The store is also bound to `STORE`, where it survives a goal that returns a plain dict.
        """
        state = copy_state(state)
        state.constraints[type(self)] = state.data[STORE] = self.copy()
        return state

    def state_with(self, bindings: Any, variables: list[Var], answer: Terms) -> State:
        """A state with this store alone, in which `variables` are bound to a ground answer.

        This runs for each plain answer, so it goes round kanren's constructor and unification.
        """
        state = ConstrainedState.__new__(ConstrainedState)
        state.data = data = bindings.copy()
        data.update(zip(variables, map(export, answer)))
        kind = type(self)
        data[STORE] = store = kind(self.checker, self.branch, self.waiting)
        state.constraints = {kind: store}
        return state
