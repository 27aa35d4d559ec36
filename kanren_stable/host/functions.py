"""Looks inside functions: their code, their names, and whose they are."""

import inspect
from typing import Any

#: The modules of kanren's functions that build goals.
_GOAL_MODULES = ("kanren.core", "kanren.goals", "kanren.constraints")


def code_of(function: Any) -> Any:
    """What two closures made by the same `def` have in common."""
    while hasattr(function, "func"):
        function = function.func
    return getattr(function, "__code__", type(function))


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", None) or repr(function))


def origin_of(function: Any) -> str:
    """The file and the line at which a function is defined."""
    code = code_of(inspect.unwrap(function))
    return f"{getattr(code, 'co_filename', '?')}:{getattr(code, 'co_firstlineno', '?')}"


def is_ours(definition: Any) -> bool:
    """Whether a function or a class is defined in one of this package's modules."""
    return str(definition.__module__).startswith("kanren_stable.")


def builds_kanren_goal(function: Any) -> bool:
    return getattr(function, "__module__", None) in _GOAL_MODULES
