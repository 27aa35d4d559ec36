"""Keeps the exceptions of signal handlers out of clingo's callbacks."""

import ctypes
import os
import threading
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import Any, TypeVar

from ...host.signals import NUMBERS, raw

Result = TypeVar("Result")
#: More bytes than any system's `struct sigaction` has.
_SIGACTION_SIZE = 512


class Shield:
    """During `call`, what a signal handler raises is kept in `failure`, and raised afterwards.

    That is for code in C which calls back into Python, and cannot pass an exception on. A callback
    sets `lowered` while it is ready to catch exceptions itself, and one is then raised at once.
    """

    def __init__(self) -> None:
        self.failure: BaseException | None = None
        self.lowered = False
        self._handlers: dict[int, Callable[..., Any]] = {}

    def call(self, work: Callable[[], Result]) -> Result:
        self._handlers, self.lowered = {}, False
        if threading.current_thread() is threading.main_thread():
            found = zip(NUMBERS, map(raw.getsignal, NUMBERS))
            self._handlers = {number: handler for number, handler in found if callable(handler)}
        try:
            for number in self._handlers:
                _set_python_handler(number, self._handle)
            return work()
        finally:
            is_restored = False
            while not is_restored:
                try:
                    self._restore()
                    is_restored = True
                except BaseException as error:  # A handler that is back in place has raised.
                    self.failure = self.failure or error
            failure, self.failure = self.failure, None
            if failure is not None:
                raise failure

    def _handle(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            if self.lowered:
                raise
            self.failure = self.failure or error

    def _restore(self) -> None:
        for number, handler in self._handlers.items():
            if raw.getsignal(number) == self._handle:  # The handler may have set another.
                _set_python_handler(number, handler)


def _set_python_handler(number: int, handler: Callable[..., Any]) -> None:
    """As `signal.signal`, but it keeps what the system calls, which C code may have installed."""
    if os.name != "posix":
        raw.signal(number, handler)
        return
    sigaction, native = _sigaction(), ctypes.create_string_buffer(_SIGACTION_SIZE)
    sigaction(number, None, native)
    try:
        raw.signal(number, handler)
    finally:
        sigaction(number, native, None)


@cache
def _sigaction() -> Any:
    return ctypes.PyDLL(None).sigaction
