"""Exceptions from signal handlers, which can strike anywhere and must arrive as they are."""

import signal
from itertools import pairwise
from types import FrameType
from typing import Any

#: The numbers of all signals.
NUMBERS = sorted(signal.valid_signals())
#: `signal`'s own wrappers turn numbers into enums, which takes longer than a short solve.
raw: Any = getattr(signal, "_signal", signal)


def from_signal(error: BaseException) -> bool:
    """Whether a signal handler raised `error`. Code that would drop or retry one must ask."""
    handlers = {getattr(each, "__code__", None) for each in map(raw.getsignal, NUMBERS)}
    traceback = error.__traceback__
    while traceback is not None and (inner := traceback.tb_next) is not None:
        if inner.tb_frame.f_code in handlers or _was_given(inner.tb_frame, traceback.tb_frame):
            return True
        traceback = inner
    return False


def _was_given(callee: FrameType, caller: FrameType) -> bool:
    """Whether `callee` was called as a signal handler is: with a number and the frame `caller`.

    This finds a handler that is no longer installed, or is no plain function. Its arguments may be
    in `*args`.
    """
    values = list(callee.f_locals.values())
    values += [item for value in values if type(value) is tuple for item in value[-2:]]
    return any(type(a) is int and b is caller for a, b in pairwise(values))
