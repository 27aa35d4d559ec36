"""Finds out which run of which module or notebook cell is making a definition.

A *cell* is a piece of top-level code that a user can run again: a module, a notebook cell, or what
one `exec` was given. A *run* is one execution of it. `program/cells.py` needs both, to replace the
definitions of a cell's earlier run by those of the new one.

Python announces no run, so runs are told apart by their frames. IPython does announce that a cell
is starting, which matters if the cell no longer defines anything.
"""

from __future__ import annotations

import inspect
import sys
import weakref
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from .frames import module_of

#: File names that say nothing about which cell it is.
_ANONYMOUS = ("<string>", "<stdin>", "<console>", "<input>")
#: The modules through which one of IPython's magics, such as %prun, may run its text.
_RUNNERS = ("cProfile", "profile", "bdb", "pdb", "decorator")


@dataclass(eq=False)
class Run:
    """One run of a cell. There is one `Run` for it, so runs are compared by identity."""

    #: Equal for runs that share their global names, such as the cells of one notebook.
    space: Any
    #: Equal for the runs of one cell.
    cell: Any
    namespace: dict[str, Any]
    #: The frame that lasts as long as the run does.
    frame: FrameType
    #: For a module: its `__spec__`, which `importlib.reload` replaces.
    spec: Any = None
    #: For a notebook cell: its text.
    text: str | None = None
    #: The cell's last run that defined something. It is dropped once this run defines something.
    earlier: Run | None = None
    has_defined: bool = field(default=False, init=False)
    #: Whether IPython has announced another run of the cell.
    is_started_again: bool = field(default=False, init=False)
    #: Whether a later run of the cell has defined something.
    has_successor: bool = field(default=False, init=False)

    def is_outdated(self) -> bool:
        """Whether the cell has been started again, and has defined nothing since.

        A new run that does define something replaces this one only in the programs it defines in.
        """
        is_reloaded = self.spec is not None and self.namespace["__spec__"] is not self.spec
        return (self.is_started_again or is_reloaded) and not self.has_successor

    def is_edited(self) -> bool:
        """Whether this is a run of a notebook cell that has since been run with another text."""
        return self.text is not None and _texts.get(self.cell, self.text) != self.text

    def note_definition(self) -> None:
        if self.earlier is not None:
            self.earlier.has_successor, self.earlier = True, None
        self.has_defined = True

    def continues(self, earlier: Run) -> bool:
        """Whether this is a later statement of one text that is run a statement at a time."""
        code = self.frame.f_code
        is_from_exec = self.cell == (self.space, code)
        file = code.co_filename
        if not is_from_exec or file != earlier.frame.f_code.co_filename or file in _ANONYMOUS:
            return False
        first_line = min(line for *_, line in code.co_lines() if line)
        return first_line > earlier.frame.f_lineno


#: The latest run of each cell, for as long as some program refers to it.
_runs: weakref.WeakValueDictionary[Any, Run] = weakref.WeakValueDictionary()
#: The latest text of each notebook cell that has an id.
_texts: dict[Any, str] = {}
#: The IPython shells that tell us when a cell starts.
_shells: weakref.WeakSet[Any] = weakref.WeakSet()


def is_top_level(frame: FrameType) -> bool:
    """Whether the frame runs a cell's own statements, and not a function or a class body."""
    code = frame.f_code  # IPython has named a cell's code "<cell line: 1>" as well as "<module>".
    return code.co_name.startswith("<") and not code.co_flags & inspect.CO_OPTIMIZED


def statement_in(frame: FrameType) -> object:
    """A key for the instruction that the frame is at. It is the same in each turn of a loop."""
    return id(frame.f_code), frame.f_lineno, frame.f_lasti


def has_lasting_name(function: Any) -> bool:
    """Whether `function` comes from a top-level `def`, and is not just called `_`."""
    name = getattr(function, "__name__", "")
    return getattr(function, "__qualname__", "") == name and name != "_" and name.isidentifier()


def current_run() -> Run | None:
    """The run that has led to this call. There is none in a thread that has no top-level code."""
    top: FrameType | None = sys._getframe(1)
    while top is not None and not is_top_level(top):
        top = top.f_back
    if top is None:
        return None
    space = _space_of(top.f_globals)
    cell, frame, spec, text = _cell_of(top, space)
    latest = _runs.get(cell)
    if latest is not None and latest.frame is frame:
        return latest
    earlier = latest if latest is None or latest.has_defined else latest.earlier
    run = _runs[cell] = Run(space, cell, top.f_globals, frame, spec, text, earlier)
    return run


def _space_of(namespace: dict[str, Any]) -> Any:
    """A file's names count as the same ones even if it is run again in a new namespace."""
    if "__file__" in namespace:
        return namespace.get("__name__"), namespace["__file__"]
    return id(namespace)


class _Running(NamedTuple):
    """What the stack tells about a run. The fields are those of `Run`."""

    cell: Any
    frame: FrameType
    spec: Any = None
    text: str | None = None


def _cell_of(top: FrameType, space: Any) -> _Running:
    """The notebook cell, module or `exec` to which a top-level frame belongs."""
    if shell_frame := _ipython_frame(top):
        local = shell_frame.f_locals
        text = local["raw_cell"]
        cell = _notebook_cell(local["self"], local.get("cell_id"), text)
        return _Running(cell, shell_frame, text=text)
    file = top.f_code.co_filename
    if "__file__" in top.f_globals and not file.startswith("<"):
        return _Running((space, file), top, spec=top.f_globals.get("__spec__"))
    return _Running((space, top.f_code), top)


def _ipython_frame(frame: FrameType) -> FrameType | None:
    """The frame of IPython's that runs the whole cell, if `frame` runs a statement of a cell.

    A magic such as %%time runs its text from within the cell's own statement, and %%capture as a
    cell within the cell. What they define belongs to the outer cell, so the search goes on outwards
    until it meets code that is neither IPython's nor such a statement.
    """
    found = None
    is_magic = False
    outer = frame.f_back
    while outer is not None:
        name = outer.f_code.co_name
        module = module_of(outer)
        if module.startswith(("IPython.", "ipykernel.")):
            if name in ("run", "execfile"):  # A file under %run is a module.
                break
            if name == "run_cell_async" and "raw_cell" in outer.f_locals:
                found = outer
                is_magic = False
            is_magic |= name in ("run_cell_magic", "run_line_magic")
        elif not (module in _RUNNERS or (is_magic and is_top_level(outer))):
            break
        outer = outer.f_back
    return found


def _notebook_cell(shell: Any, identity: str | None, text: str) -> Any:
    """The key of a notebook cell: the front end's id for it, or else only its text.

    This also notes the cell's text, and asks the shell to announce each cell from now on.
    """
    if shell not in _shells:
        _shells.add(shell)
        shell.events.register("pre_run_cell", lambda info: _note_start(shell, info))
    if identity:
        _texts[id(shell), identity] = text
    return id(shell), identity or text


def _note_start(shell: Any, info: Any) -> None:
    """IPython is about to run a cell. Marks the last run of it that defined something."""
    cell = _notebook_cell(shell, getattr(info, "cell_id", None), info.raw_cell)
    if run := _runs.get(cell):
        defining = run if run.has_defined else run.earlier or run
        defining.is_started_again = True
