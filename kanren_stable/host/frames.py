"""What Python's stack tells: which query is running, and what a user's line is doing."""

from __future__ import annotations

import dis
import sys
import warnings
from collections.abc import MutableMapping
from copy import copy
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any, NamedTuple

from kanren import core

from ..errors import StableKanrenWarning

#: The file name of the code that we compile.
GENERATED = "<kanren_stable>"
_CONJUNCTION = core.lall(core.fail, core.fail).__code__
_ENGINES = frozenset(
    {"kanren_stable", "kanren", "unification", "cons", "etuples", "toolz", "multipledispatch"}
    | {"weakref", "contextlib"}
)


class Enclosing(NamedTuple):
    """A query that is running. What is put into `variables`, its frame's, lives just as long."""

    variables: MutableMapping[str, Any]
    #: The term that `run` will reify, unless it is `lazy`.
    result: Any
    lazy: bool
    #: How many answers may be enough; or None if all are asked for.
    wanted: int | None = 1

    @property
    def goals(self) -> list[Any]:
        return list(copy(self.variables["goals"]))


def enclosing_query(state: Any) -> Enclosing | None:
    """The query in which `state` arose, or None if a goal was applied to it by hand.

    `run` applies a conjunction to a new empty state, and offers no hook. But that conjunction's
    frame is on the stack.
    """
    found, root = None, state if type(state) is dict and not state else None
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code is not core.run.__code__:
        if frame.f_code is _CONJUNCTION:
            local = frame.f_locals
            if root is not None and local["S"] is not root:
                break
            found = local
            if type(local["S"]) is dict and not local["S"]:
                root = local["S"]
        frame = frame.f_back
    if found is None:
        return None
    if frame is not None and frame.f_code is core.run.__code__:
        local = frame.f_locals
        return Enclosing(found, local["x"], lazy=False, wanted=int(local["n"] or 0) or None)
    return Enclosing(found, None, lazy=True)


def is_engine(frame: FrameType) -> bool:
    """Whether the frame runs our code or kanren's, and not a user's."""
    package, _, module = str(frame.f_globals.get("__name__")).partition(".")
    return bool(module) and package in _ENGINES


def calling_frame() -> FrameType:
    """The frame that called the function which calls this."""
    return sys._getframe(2)


def users_frame() -> FrameType:
    """The innermost frame of a user's code."""
    frame = sys._getframe(1)
    while is_engine(frame) and frame.f_back is not None:
        frame = frame.f_back
    return frame


class Place(NamedTuple):
    """A line of a user's code."""

    file: str
    line: int
    namespace: dict[str, Any]

    @classmethod
    def of(cls, frame: FrameType) -> Place:
        return cls(frame.f_code.co_filename, frame.f_lineno, frame.f_globals)

    def warn(self, message: str) -> None:
        shown = self.namespace.setdefault("__warningregistry__", {})
        module = str(self.namespace.get("__name__"))
        warnings.warn_explicit(message, StableKanrenWarning, self.file, self.line, module, shown)


class Usage(NamedTuple):
    """The expression that a frame is working out: `d.get(x)` is a "call", with names d and x."""

    #: "in", "item", "call", "compare", "store" or "other".
    action: str
    #: The local variables that it loads, and the attributes.
    names: frozenset[str]
    attributes: frozenset[str]
    #: The global names that it loads, the last one first. A call's own function is the last.
    functions: tuple[str, ...]
    #: Whether it builds a list or a tuple on the way.
    builds: bool
    #: The variable that its value is assigned to, if that comes next.
    assigned: str | None


_STORES = ("STORE_SUBSCR", "BUILD_MAP", "BUILD_CONST_KEY_MAP", "BUILD_SET", "MAP_ADD", "SET_ADD")


def usage_in(frame: FrameType) -> Usage:
    return _usage(frame.f_code, frame.f_lasti)


@lru_cache(maxsize=64)
def _instructions(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


@lru_cache(maxsize=1024)
def _usage(code: CodeType, offset: int) -> Usage:
    steps = _instructions(code)
    position = max(n for n, step in enumerate(steps) if step.offset <= offset)
    position += steps[position].opname == "PRECALL"  # Python 3.11 may do the call there.
    step = steps[position]
    following = steps[min(position + 1, len(steps) - 1)]
    action = "other"
    if step.opname == "CONTAINS_OP":
        action = "in"
    elif step.opname == "BINARY_SUBSCR" or step.argrepr == "[]":
        action = "item"
    elif step.opname.startswith("CALL"):
        action = "call"
    elif step.opname == "COMPARE_OP" and not step.argrepr.startswith("bool"):
        action = "compare"  # From Python 3.13, the truth of an `if` is tested in the same step.
    elif step.opname in _STORES:
        action = "store"
    names: set[str] = set()
    attributes: set[str] = set()
    functions: list[str] = []
    builds = False
    missing = 0 if "JUMP" in step.opname else 1
    for step in reversed(steps[max(0, position - 200) : position + 1]):
        if step.opname == "STORE_FAST_LOAD_FAST":  # The store ends an earlier statement.
            names.add(step.argval[1])
            break
        if "LOAD_FAST" in step.opname or step.opname == "LOAD_DEREF":
            names.update([step.argval] if isinstance(step.argval, str) else step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            functions.append(step.argval)
        builds |= step.opname in ("BUILD_LIST", "BUILD_TUPLE")
        missing -= dis.stack_effect(step.opcode, step.arg, jump=False)
        if missing <= 0 and step.opname.startswith("LOAD") and step.argval not in attributes:
            break
    assigned = following.argval if following.opname in ("STORE_NAME", "STORE_GLOBAL") else None
    return Usage(
        action, frozenset(names), frozenset(attributes), tuple(functions), builds, assigned
    )
