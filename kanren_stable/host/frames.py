"""What Python's stack tells: which query is running, and which line of a user's has led here."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, MutableMapping
from copy import copy
from types import FrameType
from typing import Any, NamedTuple

from kanren import core

from ..errors import StableKanrenWarning

#: The file name of the code that we compile.
GENERATED = "<kanren_stable>"
_CONJUNCTION = core.lall(core.fail, core.fail).__code__
#: The packages whose code can lie between a user's line and ours.
_ENGINES = frozenset(
    {"kanren_stable", "kanren", "unification", "cons", "etuples", "toolz", "multipledispatch"}
    | {"weakref", "contextlib"}
)


class Enclosing(NamedTuple):
    """A query of kanren's that is running."""

    #: The locals of its outermost conjunction. What is put here lives as long as the query.
    variables: MutableMapping[str, Any]
    #: The term that `run` will reify, unless it is `lazy`.
    result: Any
    #: Whether its states are being read from outside any call of `run`.
    lazy: bool
    #: How many answers may be enough; or None if all are asked for.
    wanted: int | None = 1

    @property
    def goals(self) -> list[Any]:
        """The query's goals. kanren may hold them as an iterator, which must not be used up."""
        return list(copy(self.variables["goals"]))


def enclosing_query(state: Any) -> Enclosing | None:
    """The query in which `state` arose, or None if a goal was applied to it by hand.

    `run` applies a conjunction to a new empty state, and offers no hook. But that conjunction's
    frame is on the stack.
    """
    conjunction, frame = _outermost_conjunction(sys._getframe(1), state)
    if conjunction is None:
        return None
    if frame is None or frame.f_code is not core.run.__code__:
        return Enclosing(conjunction, None, lazy=True)
    arguments = frame.f_locals
    wanted = int(arguments["n"] or 0) or None
    return Enclosing(conjunction, arguments["x"], lazy=False, wanted=wanted)


def _outermost_conjunction(frame: FrameType | None, state: Any) -> tuple[Any, FrameType | None]:
    """The locals of the query's outermost conjunction, and the frame at which the search stopped.

    The search goes outwards as far as `run`. Once it has met an empty state, that is the query's
    first, and a conjunction that was applied to any other state belongs to an outer query.
    """
    found = None
    root = state if type(state) is dict and not state else None
    while frame is not None and frame.f_code is not core.run.__code__:
        if frame.f_code is _CONJUNCTION:
            local = frame.f_locals
            if root is not None and local["S"] is not root:
                break
            found = local
            if type(local["S"]) is dict and not local["S"]:
                root = local["S"]
        frame = frame.f_back
    return found, frame


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def is_running(frame: FrameType, code: Any) -> bool:
    return frame.f_code is code


def has_local(frame: FrameType, names: Iterable[str], value: Any) -> bool:
    """Whether a local variable with one of these names holds this very value."""
    return any(frame.f_locals.get(name) is value for name in names)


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


class UsersLine(NamedTuple):
    """A line of a user's code."""

    file: str
    line: int
    namespace: dict[str, Any]

    @classmethod
    def of(cls, frame: FrameType) -> UsersLine:
        return cls(frame.f_code.co_filename, frame.f_lineno, frame.f_globals)

    def warn(self, message: str, *, is_urgent: bool = False) -> None:
        """Gives a warning as if from this line, which may no longer be on the stack.

        One that `is_urgent` may come in the middle of any work, and says nothing about that work.
        """
        shown = self.namespace.setdefault("__warningregistry__", {})
        module = str(self.namespace.get("__name__"))
        warning = StableKanrenWarning(message)
        warning.is_urgent = is_urgent
        warnings.warn_explicit(warning, StableKanrenWarning, self.file, self.line, module, shown)
