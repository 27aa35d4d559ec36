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
#: The modules through which a magic may run its text.
_RUNNERS = ("cProfile", "profile", "bdb", "pdb", "decorator")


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
    #: The run of the same cell before it, until this one has defined something.
    earlier: Run | None = None
    #: Of a notebook cell.
    text: str | None = None
    has_defined: bool = field(default=False, init=False)
    is_started_again: bool = field(default=False, init=False)
    is_succeeded: bool = field(default=False, init=False)

    def is_outdated(self) -> bool:
        """Whether its cell has been started again, and has defined nothing since.

        A run that does define something replaces this one in those programs alone.
        """
        is_reloaded = self.spec is not None and self.namespace["__spec__"] is not self.spec
        return (self.is_started_again or is_reloaded) and not self.is_succeeded

    def is_edited(self) -> bool:
        """Whether its notebook cell has been run with another text since."""
        return self.text is not None and _texts.get(self.cell, self.text) != self.text

    def note_definition(self) -> None:
        if self.earlier is not None:
            self.earlier.is_succeeded, self.earlier = True, None
        self.has_defined = True

    def continues(self, earlier: Run) -> bool:
        """Whether this is a later statement of the same text, run one statement at a time."""
        mine, theirs = self.frame, earlier.frame
        return (
            self.cell == (self.space, mine.f_code)
            and mine.f_code.co_filename == theirs.f_code.co_filename not in _ANONYMOUS
            and min(line for *_, line in mine.f_code.co_lines() if line) > theirs.f_lineno
        )


_runs: weakref.WeakValueDictionary[Any, Run] = weakref.WeakValueDictionary()
#: The latest text of each cell that has an id.
_texts: dict[Any, str] = {}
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
    namespace, spec, text = frame.f_globals, None, None
    space: Any = id(namespace)
    if "__file__" in namespace:
        space = namespace.get("__name__"), namespace["__file__"]
    if shell_frame := _ipython_frame(frame):
        frame, local = shell_frame, shell_frame.f_locals
        text = local["raw_cell"]
        cell = _notebook_cell(local["self"], local.get("cell_id"), text)
    elif "__file__" in namespace and not frame.f_code.co_filename.startswith("<"):
        cell, spec = (space, frame.f_code.co_filename), namespace.get("__spec__")
    else:
        cell = space, frame.f_code
    run = _runs.get(cell)
    if run is None or run.frame is not frame:
        earlier = run if run is None or run.has_defined else run.earlier
        run = _runs[cell] = Run(space, cell, namespace, frame, spec, earlier, text)
    return run


def _ipython_frame(frame: FrameType) -> FrameType | None:
    """IPython runs each statement on its own, from within one frame for the whole cell.

    A magic such as %%time runs its text from within the cell's own statement, and %%capture as a
    cell within the cell. What they define belongs to the outer one.
    """
    found, outer = None, frame.f_back
    is_magic = False
    while outer is not None:
        name, module = outer.f_code.co_name, str(outer.f_globals.get("__name__"))
        if module.startswith(("IPython.", "ipykernel.")):
            if name in ("run", "execfile"):  # A file under %run is a module.
                break
            if name == "run_cell_async" and "raw_cell" in outer.f_locals:
                found, is_magic = outer, False
            is_magic |= name in ("run_cell_magic", "run_line_magic")
        elif not (module in _RUNNERS or (is_magic and is_top_level(outer))):
            break
        outer = outer.f_back
    return found


def _notebook_cell(shell: Any, identity: str | None, text: str) -> Any:
    """A cell is known by the front end's id for it, or else only by its text."""
    if shell not in _shells:
        _shells.add(shell)
        shell.events.register("pre_run_cell", lambda info: _starting(shell, info))
    if identity:
        _texts[id(shell), identity] = text
    return id(shell), identity or text


def _starting(shell: Any, info: Any) -> None:
    if run := _runs.get(_notebook_cell(shell, getattr(info, "cell_id", None), info.raw_cell)):
        (run if run.has_defined else run.earlier or run).is_started_again = True
