"""Makes, runs and frees clingo's objects in ways that are safe through Ctrl-C, forks and exits."""

from __future__ import annotations

import atexit
import threading
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import repeat
from typing import Any, TypeVar

import clingo

from ...errors import StableKanrenError
from ...host.locks import after_fork, new_lock, no_fork

Result = TypeVar("Result")
#: How many seconds an exit waits for another thread to come out of clasp.
EXIT_PATIENCE = 5

_internal: Any = import_module("clingo._internal")
_ffi, _lib = _internal._ffi, _internal._lib
#: The solves that an exit or a fork must deal with.
_open: set[weakref.ref[Solve]] = set()
_exiting = threading.Event()


class _Control(clingo.control.Control):
    """A control that is freed without running any Python.

    A signal that comes during a garbage collection is handled in the first `__del__` that runs,
    and what is raised there is dropped: Ctrl-C would be lost. `int` is a `__del__` that is written
    in C and does nothing, and `new_control` has cffi free the control instead.
    """

    __del__: Any = int


def new_control(options: list[str]) -> clingo.Control:
    with no_fork:
        control = clingo.Control(options)
    free = _ffi.addressof(_lib, "clingo_control_free")
    control.__class__ = _Control  # This comes first: a leak is better than to be freed twice.
    control._rep = _ffi.gc(control._rep, free)
    return control


def interrupter(control: Any) -> Callable[[], None]:
    """A function that ends the control's solve, and does not keep the control alive."""
    return partial(_lib.clingo_control_interrupt, _ffi.cast("clingo_control_t*", control._rep))


class TruthReader:
    """Reads many atoms of a model at once, several times as fast as `Model.is_true` does."""

    def __init__(self) -> None:
        self._atoms: list[int] = []
        #: For each atom that has been added, where its truth goes.
        self._places: list[Any] = []
        self._buffers: list[Any] = []

    def add(self, atoms: list[int]) -> None:
        buffer = _ffi.new("bool[]", len(atoms))
        self._buffers.append(buffer)
        self._places += map(buffer.__add__, range(len(atoms)))
        self._atoms += atoms

    def __len__(self) -> int:
        return len(self._atoms)

    def read(self, model: Any) -> bytes:
        """A 1 or a 0 for each atom."""
        is_read = all(map(_lib.clingo_model_is_true, repeat(model._rep), self._atoms, self._places))
        _internal._handle_error(is_read)
        return b"".join(map(_ffi.buffer, self._buffers))


class Solve:
    """One solve, which gives its models one by one. With `own_thread`, it runs beside its caller.

    `Control.solve` would have that thread call into Python for each event, which aborts a process
    that is shutting down. This asks for no events.
    """

    def __init__(self, control: Any, *, own_thread: bool) -> None:
        self.own_thread = own_thread
        self._control = control
        self._handle = _ffi.new("clingo_solve_handle_t**")
        self._errors = _internal._CBData(None, control._error)
        self._lock = new_lock()
        #: Why the solve cannot go on, if it was ended from outside.
        self._ended: str | None = None
        _open.add(weakref.ref(self, _open.discard))

    def step(self, work: Callable[[], Result]) -> Result:
        """Runs some calls into clasp, during which the process must not end."""
        with self._lock:
            _stop_if_exiting()
            if self._ended:
                raise StableKanrenError(
                    f"These models were half read when the process {self._ended}. Ask the "
                    "question again."
                )
            result = work()
            _stop_if_exiting()
            return result

    def start(self, assumptions: Sequence[int]) -> Any:
        """Begin to solve, and return clingo's handle on the models."""
        mode = _lib.clingo_solve_mode_yield
        if self.own_thread:
            mode |= _lib.clingo_solve_mode_async
        self._control._error.clear()
        arguments = mode, list(assumptions), len(assumptions), _ffi.NULL, _ffi.NULL, self._handle
        _internal._handle_error(
            _lib.clingo_control_solve(self._control._rep, *arguments), self._errors
        )
        wrap: Any = clingo.SolveHandle
        return wrap(self._handle[0], self._errors)

    def close(self) -> None:
        with self._lock:
            handle, self._handle[0] = self._handle[0], _ffi.NULL
            if handle != _ffi.NULL:
                _lib.clingo_solve_handle_close(handle)

    def end_for_exit(self) -> None:
        if self._handle[0] != _ffi.NULL:
            self._control.interrupt()
        if self._lock.acquire(timeout=EXIT_PATIENCE):
            self._ended = "began to exit, and that ended clasp's search"
            self.close()
            self._lock.release()

    def disown(self) -> None:
        """In a forked child, never close the solve or free its control: its thread is not there."""
        if self.own_thread and self._handle[0] != _ffi.NULL:
            self._handle[0] = _ffi.NULL
            self._ended = "forked, and clasp's search stayed with the parent"
            _ffi.gc(self._control._rep, None)


def _stop_if_exiting() -> None:
    """A daemon thread that Python stopped within clasp would abort the process."""
    if _exiting.is_set() and threading.current_thread().daemon:
        raise SystemExit


def _open_solves() -> list[Solve]:
    return [solve for reference in list(_open) if (solve := reference()) is not None]


@atexit.register
def _end_solves() -> None:
    _exiting.set()
    for solve in _open_solves():
        solve.end_for_exit()


@after_fork
def _disown_solves() -> None:
    for solve in _open_solves():
        solve.disown()
