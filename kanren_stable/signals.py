"""Exceptions from signal handlers, which can strike anywhere and must arrive as they are."""

import signal
import threading
from collections.abc import Callable
from itertools import pairwise
from types import FrameType
from typing import Any

_NUMBERS = sorted(signal.valid_signals())
#: `signal`'s own wrappers turn numbers into enums, which takes longer than a short solve.
_raw: Any = getattr(signal, "_signal", signal)


def from_signal(error: BaseException) -> bool:
    """Whether a signal handler raised `error`. Code that would drop or retry one must ask."""
    handlers = {getattr(each, "__code__", None) for each in map(_raw.getsignal, _NUMBERS)}
    traceback = error.__traceback__
    while traceback is not None and (inner := traceback.tb_next) is not None:
        if inner.tb_frame.f_code in handlers or _was_given(inner.tb_frame, traceback.tb_frame):
            return True
        traceback = inner
    return False


def _was_given(callee: FrameType, caller: FrameType) -> bool:
    """A handler's arguments are a number and the frame that it interrupts."""
    values = list(callee.f_locals.values())
    values += [item for value in values if type(value) is tuple for item in value[-2:]]
    return any(type(a) is int and b is caller for a, b in pairwise(values))


class Shield:
    """Within `with`, what a signal handler raises is kept in `failure`, and raised on leaving.

    That is for code in C which calls back into Python, and cannot pass an exception on. While
    `lowered`, the exception is raised at once as well.
    """

    def __init__(self) -> None:
        self.failure: BaseException | None = None
        self.lowered = False
        self._handlers: dict[int, Callable[..., Any]] = {}

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            found = zip(_NUMBERS, map(_raw.getsignal, _NUMBERS))
            self._handlers = {number: handler for number, handler in found if callable(handler)}
            self.lowered = False
            try:
                for number in self._handlers:
                    _raw.signal(number, self._handle)
            except BaseException:
                self._restore()
                raise

    def _handle(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            if self.lowered:
                raise
            self.failure = self.failure or error

    def _restore(self) -> None:
        try:
            for number, handler in self._handlers.items():
                if _raw.getsignal(number) == self._handle:  # The handler may have set another.
                    _raw.signal(number, handler)
        except BaseException:  # It is from one that is back in place.
            self._restore()
            raise

    def __exit__(self, *exception: object) -> None:
        self._restore()
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
