"""Between kanren's variables and states, and the engine's slots and environments."""

from collections.abc import Iterable, Mapping
from typing import Any

from unification import Var

from ..host.variables import new_variable
from .core import REFS, Env, Ref, Term, Terms, resolve, resolve_all
from .exporting import export
from .loading import load


class Bridge:
    """An environment that mirrors the part of a kanren state which some values reach.

    Each variable that has been met has a slot in `env`. Once `load` returns, that slot holds the
    term of the variable's value in the state, or else the variable is in `unbound`.
    """

    def __init__(self, bindings: Mapping[Var, Any]) -> None:
        self.env: Env = []
        self._bindings = bindings
        self._refs: dict[Var, Ref] = {}
        self.unbound: dict[Ref, Var] = {}
        #: The slots whose values are yet to be loaded. Loading them at once would recurse.
        self._unread: list[tuple[Ref, Any]] = []

    def _ref(self, variable: Var) -> Ref:
        ref = self._refs.get(variable)
        if ref is None:
            ref = self._refs[variable] = REFS[len(self.env)]
            self.env.append(ref)
            value = self._bindings.get(variable, ref)
            if value is ref:
                self.unbound[ref] = variable
            else:
                self._unread.append((ref, value))
        return ref

    def load(self, values: Iterable[Any]) -> Terms:
        """The terms of `values`, with the state's bindings applied."""
        terms = [load(value, self._ref) for value in values]
        while self._unread:
            ref, value = self._unread.pop()
            self.env[ref.slot] = load(value, self._ref)
        return resolve_all(terms, self.env)

    def exporter(self, env: Env) -> "Exporter":
        """A way back from `env`, which extends this bridge's environment."""
        return Exporter(env, self.unbound)


class Exporter:
    """Turns terms into kanren's, with a new variable for each unbound slot that has none."""

    def __init__(self, env: Env, known: Mapping[Ref, Var]) -> None:
        self._env = env
        self._known = known
        self._made: dict[Ref, Var] = {}

    def _variable(self, ref: Ref) -> Var:
        if ref in self._known:
            return self._known[ref]
        if ref not in self._made:
            self._made[ref] = new_variable()
        return self._made[ref]

    def __call__(self, term: Term) -> Any:
        return export(resolve(term, self._env), self._variable)

    def new_bindings(self) -> dict[Var, Any]:
        """The values that the state's unbound variables have got in the environment."""
        env = self._env
        return {name: self(ref) for ref, name in self._known.items() if env[ref.slot] is not ref}
