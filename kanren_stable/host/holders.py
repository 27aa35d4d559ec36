"""Follows what a user's function or object refers to, without running any of it.

This finds the logic variables and relations that an opaque goal can reach, and the classes and
iterators that must travel with a pickled program.
"""

from __future__ import annotations

import dis
import gc
import sys
import threading
import weakref
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import lru_cache, partial
from types import CodeType, FrameType, FunctionType, GeneratorType, ModuleType
from typing import Any

from kanren import core
from unification import Var

from .classes import SCALARS
from .foreign import is_array_of_objects
from .functions import is_ours
from .usage import GLOBAL_LOADS

_LIBRARIES = sys.stdlib_module_names | {"kanren", "unification", "cons", "etuples", "toolz"}
#: The types of the values that are never looked into.
_LEAVES = SCALARS | {CodeType, FrameType}
#: These modules' objects refer to most of the process, and are no place to keep a logic variable.
_HUBS = frozenset({"logging", "asyncio", "_asyncio", "concurrent", "io", "_io", "typing", "abc"})


class Walker:
    """Visits all that some values can reach. Each value has a mark, which its parts inherit.

    A value is visited once with each mark. A module or a class is not searched in full, but only
    for the names that some visited code mentions. Subclasses say what to make of our own objects.
    """

    def __init__(self) -> None:
        self.stack: list[tuple[Any, int]] = []
        #: By `id` and mark. Each value is kept, so that no other can get its `id`.
        self._seen: dict[tuple[int, int], Any] = {}
        #: The names that visited code mentions, and the namespaces in which to look for them.
        self._names: dict[str, None] = {"__call__": None}
        self._namespaces: list[tuple[Any, int]] = []

    def walk(self, root: Any) -> None:
        self.stack.append((root, 0))
        while self.stack:
            while self.stack:
                value, mark = self.stack.pop()
                if type(value) not in _LEAVES and (id(value), mark) not in self._seen:
                    self._seen[id(value), mark] = value
                    self.stack += [(part, mark) for part in self.visit(value, mark)]
            self.stack = self._unseen_in_namespaces()

    def _unseen_in_namespaces(self) -> list[tuple[Any, int]]:
        return [
            (space[name], mark)
            for space, mark in self._namespaces
            for name in self._names
            if name in space
            and type(space[name]) not in _LEAVES
            and (id(space[name]), mark) not in self._seen
        ]

    def visit(self, value: Any, mark: int) -> list[Any]:
        """The values that `value` holds. A namespace gives none now, but is searched later."""
        kind = type(value)
        if kind is FunctionType:
            parts = _closed_over(value) + [value.__defaults__, value.__kwdefaults__, vars(value)]
            return parts + self._globals(value.__code__, value.__globals__)
        if kind is GeneratorType:
            return self._held_by_generator(value)
        if issubclass(kind, (ModuleType, type)):
            self._search_later(value, mark)
            return []
        if str(kind.__module__).partition(".")[0] in _HUBS or kind is threading.Thread:
            return []
        if kind is dict and "__builtins__" in value and "__name__" in value:  # A module's globals.
            self._namespaces.append((value, mark))
            return []
        return [kind, *gc.get_referents(value), *_unseen_by_gc(value)]

    def _search_later(self, owner: Any, mark: int) -> None:
        """Notes the namespaces of a user's module, or of a user's class and its bases."""
        if issubclass(type(owner), type):
            owners = [cls for cls in owner.__mro__ if not _is_library(cls.__module__)]
        else:
            owners = [] if _is_library(owner.__name__) else [owner]
        self._namespaces += [(vars(each), mark) for each in owners]

    def _held_by_generator(self, generator: Any) -> list[Any]:
        frame = generator.gi_frame
        if frame is None:
            return []
        return list(frame.f_locals.values()) + self._globals(frame.f_code, frame.f_globals)

    def _globals(self, code: CodeType, namespace: dict[str, Any]) -> list[Any]:
        """The global values that a user's code may use. The names that it mentions are noted."""
        module = namespace.get("__name__")
        if _is_library(module) or str(module).startswith("kanren_stable."):
            return []
        names = _names_in(code)
        self._names.update(dict.fromkeys(names))
        if "globals" in names or "eval" in names:
            return list(filter(self.may_be_named, namespace.values()))
        used = _used_globals(code, namespace)
        if any(value is core.run for value in used):  # Then its logic variables are for that query.
            return [value for value in used if not issubclass(type(value), Var)]
        return used

    def may_be_named(self, value: Any) -> bool:
        """Whether to follow a global that code could only get at through `globals` or `eval`."""
        return False


class _Lister(Walker):
    def visit(self, value: Any, mark: int) -> list[Any]:
        return [] if is_ours(type(value)) else super().visit(value, mark)


def all_within(root: Any) -> list[Any]:
    """All that `root` can reach without passing through an object of this package."""
    lister = _Lister()
    lister.walk(root)
    return list(lister._seen.values())


def _unseen_by_gc(value: Any) -> Iterable[Any]:
    """What `value` leads to, although `gc.get_referents` does not report it."""
    kind = type(value)
    if kind is ContextVar:
        return [value.get(None)]
    if issubclass(kind, weakref.ref):
        return [value()]
    if is_array_of_objects(value):
        return [value.tolist()]
    return ()


def _closed_over(function: FunctionType) -> list[Any]:
    return [part for cell in function.__closure__ or () for part in gc.get_referents(cell)]


def _is_library(module: Any) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


@lru_cache(maxsize=512)
def _names_in(code: CodeType) -> list[str]:
    """The names and strings in `code` and its inner functions. `getattr` may use a string."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant)
        elif isinstance(constant, str):
            names.append(constant)
    return names


@lru_cache(maxsize=512)
def _global_names(code: CodeType) -> list[str]:
    """The globals that `code` loads. Its `co_names` would also count the attribute in `self.x`."""
    names = [each.argval for each in dis.get_instructions(code) if each.opname in GLOBAL_LOADS]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _global_names(constant)
    return names


def _used_globals(code: CodeType, namespace: dict[str, Any]) -> list[Any]:
    return [namespace[name] for name in _global_names(code) if name in namespace]


def close_at_hand(function: Callable[..., Any]) -> list[Any]:
    """The values that a function refers to directly, and the items of short containers among them.

    Unlike a whole walk, this is cheap enough to do for every function that a user passes.
    """
    found: list[Any] = []
    while type(function) is partial:
        found += [*function.args, *function.keywords.values()]
        function = function.func
    if type(function) is FunctionType:
        found += _closed_over(function) + _used_globals(function.__code__, function.__globals__)
        found += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for value in found[:]:
        if type(value) in (tuple, list, dict) and len(value) <= 100:
            found += value.values() if type(value) is dict else value
    return found
