"""The end of clingo's objects. Importing this module imports clingo."""

import atexit
from contextlib import ExitStack
from typing import Any
from weakref import WeakSet

import clingo
from clingo._internal import _ffi, _lib  # type: ignore[attr-defined]

#: What closes each solve whose models are half read.
paused: WeakSet[ExitStack] = WeakSet()


@atexit.register
def _close_paused() -> None:
    """Later, a solve's thread would call into a Python that is shutting down, and abort."""
    for stack in list(paused):
        stack.close()


class _Control(clingo.control.Control):
    """Freed without running any Python. A signal that comes during a garbage collection is handled
    in the first `__del__` that runs, and what is raised there is dropped: Ctrl-C would be lost.
    """

    __del__: Any = int


def new_control(options: list[str]) -> clingo.Control:
    control = clingo.Control(options)
    control.__class__ = _Control
    control._rep = _ffi.gc(control._rep, _ffi.addressof(_lib, "clingo_control_free"))
    return control
