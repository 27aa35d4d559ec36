"""Python's operators on logic variables, while a user's function runs.

The variables are kanren's own `Var`s, whose class is swapped for as long as the function runs.
Within a constraint each operator gives another such variable and notes its `Operation`, so an
expression can go wherever a variable can. Within a rule body, the operators that would quietly
treat a variable as a value raise instead.
"""

from __future__ import annotations

import dis
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NoReturn

from unification import Var, var

from ..errors import DefinitionError
from .expressions import COMPARISONS, Operation, is_condition


@dataclass
class _Scope:
    kind: type
    variables: list[Var] = field(default_factory=list)
    operations: dict[str, Operation] = field(default_factory=dict)


_scope: ContextVar[_Scope | None] = ContextVar("scope", default=None)


def enlist(variables: Iterable[Var]) -> None:
    """Give new variables the operators of the function that is running, if any is."""
    if scope := _scope.get():
        for variable in variables:
            variable.__class__ = scope.kind
            scope.variables.append(variable)


def release(variables: Iterable[Var]) -> None:
    """Make variables plain again: the function has ended, or runs a query of its own on them."""
    for variable in variables:
        variable.__class__ = Var


@contextmanager
def _running(kind: type) -> Iterator[None]:
    scope = _Scope(kind)
    token = _scope.set(scope)
    try:
        yield
    finally:
        _scope.reset(token)
        release(scope.variables)


def operation_of(value: Any) -> Operation | None:
    """The operation that `value` stands for, if an operator made it."""
    scope = _scope.get()
    return scope.operations.get(value.token) if scope and type(value) is _Symbol else None


def _stands_for_condition(value: Any) -> bool:
    return isinstance(value, bool) or is_condition(operation_of(value))


def _symbol(operator: str, *operands: Any) -> Any:
    scope = _scope.get()
    assert scope is not None
    if operator in ("and", "or", "not") and not all(map(_stands_for_condition, operands)):
        raise DefinitionError(
            "&, | and ~ join comparisons, and bind tighter than they do. "
            "Put each comparison in parentheses: (x == u) | (y == v)."
        )
    result = var()
    enlist([result])
    scope.operations[result.token] = Operation(operator, operands)
    return result


def _operator(operator: str, *, reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: _symbol(operator, *(operands[::-1] if reflected else operands))


class _Swapped(Var):  # type: ignore[misc]
    __slots__ = ()

    def __hash__(self) -> int:
        caller = sys._getframe(1)
        if dis.opname[caller.f_code.co_code[caller.f_lasti]] == "CONTAINS_OP" and not (
            caller.f_globals.get("__name__", "").startswith(("kanren", "unification"))
        ):
            self.__bool__()
        return hash((Var, self.token))

    def __bool__(self) -> NoReturn:
        raise NotImplementedError


class _Symbol(_Swapped):
    __slots__ = ()
    __hash__ = _Swapped.__hash__

    def __bool__(self) -> NoReturn:
        raise DefinitionError(
            "A constraint's variables have no values yet, so `and`, `or`, `not`, `if`, `in` and "
            "a < b < c cannot be used on them. Write (a < b) & (b < c), (a == 1) | (a == 2) or "
            "~(a < b); for anything else, verifyo(function, a, b)."
        )

    def __call__(self, state: Any) -> NoReturn:
        """Being callable lets a comparison pass for a goal, as in `noto(x < y)`."""
        raise AssertionError("only the reader gives meaning to a comparison")

    __neg__, __pos__ = _operator("neg"), _operator("pos")
    __abs__, __invert__ = _operator("abs"), _operator("not")


_BINARY = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%"}
for _name, _sign in {**_BINARY, "pow": "**", "and": "and", "or": "or"}.items():
    setattr(_Symbol, f"__{_name}__", _operator(_sign))
    setattr(_Symbol, f"__r{_name}__", _operator(_sign, reflected=True))
for _name, _sign in zip(("eq", "ne", "lt", "le", "gt", "ge"), COMPARISONS):
    setattr(_Symbol, f"__{_name}__", _operator(_sign))


class _Parameter(_Swapped):
    __slots__ = ()
    __hash__ = _Swapped.__hash__

    def __bool__(self) -> NoReturn:
        raise DefinitionError(
            "A body runs once, on logic variables, so `if`, `==` and `in` cannot look at "
            f"{self.token.rpartition('_')[0]}. Use a goal: eq(x, 1), conde([...], [...]) or "
            "verifyo(function, x)."
        )

    def __eq__(self, other: object) -> bool:
        return self is other if issubclass(type(other), Var) else self.__bool__()


_Symbol.__name__ = _Parameter.__name__ = "logic variable"  # As Python's own errors will say.


def in_constraint() -> Any:
    return _running(_Symbol)


def in_body() -> Any:
    return _running(_Parameter)
