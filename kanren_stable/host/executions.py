"""Which run of which module or notebook cell is making a definition."""

from __future__ import annotations

import inspect
import sys
import weakref
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

#: File names that say nothing about which cell it is.
_ANONYMOUS = ("<string>", "<stdin>", "<console>", "<input>")


@dataclass(eq=False)
class Run:
    """One run of a *cell*: a module, a notebook cell, or what one `exec` was given.

    Runs of the same cell have equal `cell`s. Those that share their names have equal `space`s.
    """

    space: Any
    cell: Any
    namespace: dict[str, Any]
    #: The frame that lasts as long as the run does.
    frame: FrameType
    spec: Any = None
    repeated: bool = field(default=False, init=False)

    def is_outdated(self) -> bool:
        """Whether its cell has been started again, even if that run has defined nothing."""
        return self.repeated or (
            self.spec is not None and self.namespace["__spec__"] is not self.spec
        )

    def continues(self, earlier: Run) -> bool:
        """Whether this is a later statement of the same text, run one statement at a time."""
        mine, theirs = self.frame, earlier.frame
        return (
            self.cell == (self.space, mine.f_code)
            and mine.f_code.co_filename == theirs.f_code.co_filename not in _ANONYMOUS
            and min(line for *_, line in mine.f_code.co_lines() if line) > theirs.f_lineno
        )


_runs: weakref.WeakValueDictionary[Any, Run] = weakref.WeakValueDictionary()
_shells: weakref.WeakSet[Any] = weakref.WeakSet()


def is_top_level(frame: FrameType) -> bool:
    code = frame.f_code  # IPython has named a cell's code "<cell line: 1>" as well as "<module>".
    return code.co_name.startswith("<") and not code.co_flags & inspect.CO_OPTIMIZED


def current_run() -> Run | None:
    """None in a thread that no module-level code has called."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and not is_top_level(frame):
        frame = frame.f_back
    if frame is None:
        return None
    namespace, spec = frame.f_globals, None
    space: Any = id(namespace)
    if "__file__" in namespace:
        space = namespace.get("__name__"), namespace["__file__"]
    if shell_frame := _ipython_frame(frame):
        frame, local = shell_frame, shell_frame.f_locals
        cell = _notebook_cell(local["self"], local.get("cell_id"), local["raw_cell"])
    elif "__file__" in namespace and not frame.f_code.co_filename.startswith("<"):
        cell, spec = (space, frame.f_code.co_filename), namespace.get("__spec__")
    else:
        cell = space, frame.f_code
    run = _runs.get(cell)
    if run is None or run.frame is not frame:
        earlier, run = run, Run(space, cell, namespace, frame, spec)
        if earlier is not None:
            earlier.repeated = True
        _runs[cell] = run
    return run


def _ipython_frame(frame: FrameType) -> FrameType | None:
    """IPython runs each statement on its own, from within one frame for the whole cell."""
    outer = frame.f_back
    while outer is not None and str(outer.f_globals.get("__name__")).startswith("IPython."):
        if outer.f_code.co_name == "run_cell_async":
            return outer if "raw_cell" in outer.f_locals else None
        if outer.f_code.co_name in ("run", "execfile"):  # A file under %run is a module.
            return None
        outer = outer.f_back
    return None


def _notebook_cell(shell: Any, identity: str | None, text: str) -> Any:
    """A cell is known by the front end's id for it, or else only by its text."""
    if shell not in _shells:
        _shells.add(shell)
        shell.events.register("pre_run_cell", lambda info: _starting(shell, info))
    return id(shell), identity or text


def _starting(shell: Any, info: Any) -> None:
    if run := _runs.get(_notebook_cell(shell, getattr(info, "cell_id", None), info.raw_cell)):
        run.repeated = True
