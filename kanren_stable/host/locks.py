"""Locks that a forked child can use, and a cached property that needs none.

A child process has only the thread that forked. A lock that another thread held would stay held
for ever, so each is made anew there. Whatever it guards must be usable at any point of a change.
"""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")
#: A `WeakSet` would run Python when a lock is freed, and drop a Ctrl-C that came just then.
_locks: set[weakref.ref[Any]] = set()


def new_lock() -> threading.RLock:
    """A lock that a forked child finds free, unless the thread that forked holds it."""
    lock = threading.RLock()
    _locks.add(weakref.ref(lock, _locks.discard))
    return lock


def after_fork(action: Callable[[], None]) -> Callable[[], None]:
    """A decorator that has `action` run in each forked child."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)
    return action


@after_fork
def _renew_locks() -> None:
    for reference in list(_locks):
        if (lock := reference()) is not None and not lock._is_owned():
            lock._at_fork_reinit()


#: Held where a library takes a lock that we cannot renew, such as that of a module being imported.
no_fork = new_lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=no_fork.acquire, after_in_parent=no_fork.release, after_in_child=no_fork.release
    )


class cached_property(Generic[Value]):
    """As `functools.cached_property`, which before Python 3.12 takes one lock for a whole class."""

    def __init__(self, function: Callable[[Any], Value]) -> None:
        self._function = function

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._name] = self._function(instance)
        return value
