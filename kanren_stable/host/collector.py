"""Makes Python's cycle collector run less often while any query is at work.

A query makes millions of small objects that all stay, and each full collection visits them all.
"""

import gc
from collections.abc import Callable
from threading import get_ident
from typing import TypeVar

from .locks import after_fork, new_lock

#: How many more objects must be made than freed before a collection starts.
RAISED_THRESHOLD = 100_000
Result = TypeVar("Result")

_lock = new_lock()
#: For each stretch of work that is under way, its thread.
_users: dict[object, int] = {}
#: The thresholds to put back when the last of them ends.
_usual: list[int] = []


def with_fewer_collections(work: Callable[[], Result]) -> Result:
    """Does `work` while the collector's threshold is raised.

    Ctrl-C can strike as any Python function starts, so the clean-up here calls none.
    """
    own = object()
    try:
        with _lock:
            if not _users:
                _usual[:] = gc.get_threshold()
            _users[own] = get_ident()
            is_off = _usual[0] == 0
            gc.set_threshold(0 if is_off else max(_usual[0], RAISED_THRESHOLD))
        return work()
    finally:
        with _lock:
            if own in _users:
                del _users[own]
                if not _users:
                    gc.set_threshold(*_usual)


@after_fork
def _forget_other_threads() -> None:
    """A forked child has only one thread, so the work of the others will never end there."""
    others = [key for key, thread in _users.items() if thread != get_ident()]
    for key in others:
        del _users[key]
    if others and not _users:
        gc.set_threshold(*_usual)
