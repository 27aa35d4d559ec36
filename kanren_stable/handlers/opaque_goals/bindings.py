"""The bindings on which an opaque goal starts.

The goal's code was scanned for kanren's variables, and only those are given their values. If the
goal gets at another variable by some hidden way, it would wrongly find that unbound. So the
bindings notice each variable that is looked up in vain, and the goal can be refused.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from unification import Var

from ...host.variables import new_variable
from ...language.trees.tree import Opaque
from ...language.written.symbols import meaning_of
from ...terms.core import Ref, Terms, blank
from ...terms.exporting import export


class WatchedBindings(dict[Any, Any]):
    """Bindings that call `on_miss` with each variable that they lack, as do all their copies."""

    def __init__(self, bindings: Any, on_miss: Callable[[Var], None]) -> None:
        dict.__init__(self, bindings)
        self._on_miss = on_miss

    def copy(self) -> WatchedBindings:
        return WatchedBindings(self, self._on_miss)

    def __contains__(self, key: object) -> bool:
        found = dict.__contains__(self, key)
        if not found and type(key) is Var:
            self._on_miss(key)
        return found

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401  # `in` notices the miss.


def unbound_variables(node: Opaque, pattern: Terms, size: int) -> list[Var]:
    """kanren's variable for each of the `size` variables in the pattern of the goal's arguments.

    An argument that is unbound keeps its own variable, so the goal sees it as in plain kanren.
    """
    own: dict[Ref, Var] = {}
    for variable, term in zip(node.variables, pattern):
        if type(term) is Ref and not meaning_of(variable):
            own.setdefault(term, variable)
    return [own.get(ref) or new_variable() for ref in blank(size)]


def first_bindings(
    node: Opaque, pattern: Terms, unbound: list[Var], on_miss: Callable[[Var], None]
) -> WatchedBindings:
    """Binds each of the goal's variables to its argument, unless that is the variable itself."""
    values = (export(term, lambda ref: unbound[ref.slot]) for term in pattern)
    pairs = ((name, value) for name, value in zip(node.variables, values) if name is not value)
    return WatchedBindings(pairs, on_miss)
