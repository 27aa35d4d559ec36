"""Reads a state that an opaque goal has given back into the engine's terms."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeAlias

from kanren.constraints import DisequalityStore
from unification import Var

from ...ground.atoms import Body
from ...host.states import State, bindings_of
from ...language.reading import reach
from ...language.trees.tree import Differ, Test
from ...resolve.waiting.residuals import Stored
from ...rows.answers import Residual
from ...terms.bridge import Bridge
from ..branches.store import CaVEStore, store_of

#: An answer, with the goals that still wait in it, and the literals on which it holds.
Solution: TypeAlias = tuple[Residual, Body]


def solution_in(state: State, unbound: list[Var], where: str) -> Solution:
    """The solution for the variables `unbound`, of a goal in the rule at `where`."""
    store = store_of(state)
    waiting = [(each.test, each.args) for each in store.waiting] if store else []
    waiting += _kanrens_constraints(state, where)
    bridge = Bridge(bindings_of(state))
    waits = [(test, bridge.load(args)) for test, args in waiting]
    answer = Residual.of(bridge.load(unbound), waits, bridge.env)
    literals = tuple(filter(None, store.branch.all_literals())) if store else ()
    return answer, literals


def _kanrens_constraints(state: State, where: str) -> Iterator[tuple[Test, tuple[Any, ...]]]:
    """What kanren's own stores hold, as waiting goals with their arguments."""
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
    """One test for a whole rule, so that equal disequalities make equal answers."""
    return Differ((), where, optional=True)
