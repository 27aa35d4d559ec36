"""Adds to an exception the rule, constraint or row in which it arose."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import StableKanrenError, TimeLimitError
from ..host.signals import from_signal


def add_context(error: BaseException, context: str) -> None:
    """Say where `error` arose, keeping its type."""
    if from_signal(error):
        return
    notes: list[str] = vars(error).setdefault("__notes__", [])
    if context in notes or context in str(error):
        return
    ours = isinstance(error, StableKanrenError)
    if not ours:
        notes.append(context)
    # Our own errors get the context in their message. So do others before Python 3.11, which is the
    # first to show notes. An exception whose arguments are not just a message is left as it is.
    if (ours or sys.version_info < (3, 11)) and [type(arg) for arg in error.args] == [str]:
        error.args = (f"{error.args[0]}\n{context}",)


@contextmanager
def adding_context(describe: Callable[[Exception], str]) -> Iterator[None]:
    """Adds context to what a block raises. A timeout gets none, since time runs out anywhere."""
    try:
        yield
    except TimeLimitError:
        raise
    except Exception as error:
        add_context(error, describe(error))
        raise
