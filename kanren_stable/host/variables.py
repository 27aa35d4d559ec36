"""Logic variables of our own making, and how kanren numbers and unifies."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from unification import Var, unifiable
from unification.core import _reify, _unify
from unification.more import _unify_object
from unification.variable import _global_logic_variables

#: The plain values that `unification.variables(...)` has declared to be variables.
DECLARED: set[Any] = _global_logic_variables
#: The meaning of a variable that only marks a state, and stands in no term.
BOOKKEEPING = object()


class Token:
    """kanren takes variables with equal tokens for one, so ours have a token that equals no other.

    `meaning` is free for the maker of the variable to use.
    """

    __slots__ = ("meaning", "name", "number")

    def __init__(self, name: str, meaning: Any) -> None:
        self.name = name
        self.meaning = meaning
        self.number: int = Var._id
        Var._id += 1

    def __repr__(self) -> str:
        return f"{self.name}_{self.number}"


def new_variable(name: str = "", meaning: Any = None, kind: type = Var) -> Any:
    """A variable that cannot be one of the user's, whatever those are called."""
    variable: Any = object.__new__(kind)
    variable.token = Token(name, meaning)
    return variable


def set_class(variable: Var, kind: type) -> None:
    variable.__class__ = kind


def next_number() -> int:
    """The number that the next new variable will get."""
    return Var._id  # type: ignore[no-any-return]


def number_from(number: int) -> None:
    """Skips the numbers below `number`, which variables from another process may have."""
    Var._id = max(Var._id, number)


def _parts(variable: Var) -> tuple[str, int]:
    """A variable's prefix and number. kanren names a new variable prefix_number."""
    token = getattr(variable, "token", "")
    if type(token) is Token:
        return token.name, token.number
    prefix, mark, number = str(token).rpartition("_")
    return (prefix, int(number)) if mark and number.isdecimal() else ("", -1)


def number_of(variable: Var) -> int:
    """When the variable was made, or -1 if it has a name only."""
    return _parts(variable)[1]


def prefix_of(variable: Var) -> str:
    return _parts(variable)[0]


@lru_cache(maxsize=256)
def _rule(cls: type, _rules_registered: int) -> Any:
    """The second argument only makes the cache miss once another rule has been registered."""
    return _unify.dispatch(cls, cls, dict)


def how_it_unifies(cls: type) -> str:
    """How kanren unifies instances: by "equality", by "fields" if `unifiable`, or by a "rule"."""
    rule = _rule(cls, len(_unify.funcs))
    if rule is _unify_object:
        return "fields"
    return "equality" if rule is _rule(object, len(_unify.funcs)) else "rule"


def make_unifiable(classes: Iterable[type]) -> None:
    for cls in classes:
        if how_it_unifies(cls) == "equality":
            unifiable(cls)


def guard_variables(kind: type, check: Callable[[Any, Any], None]) -> None:
    """Have kanren call `check(variable, state)` before it unifies or reifies one of this kind."""
    plain_unify = _unify.dispatch(Var, object, dict)

    def unify(u: Any, v: Any, state: Any) -> Any:
        for side in (u, v):
            if type(side) is kind:
                check(side, state)
        return plain_unify(u, v, state)

    def reify(variable: Any, state: Any) -> Any:
        check(variable, state)
        return _reify.dispatch(Var, type(state))(variable, state)

    for other in (object, Var, kind):
        _unify.add((kind, other, Mapping), unify)
        _unify.add((other, kind, Mapping), unify)
    for state in {signature[1] for signature in _reify.funcs if signature[0] is Var}:
        _reify.add((kind, state), reify)
