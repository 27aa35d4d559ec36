"""The one place that decides which exceptions may be put aside.

Work is often done in hope: a guess, a look ahead, a faster form that may not apply. If it raises,
it is abandoned, and nothing of it may show later. These rules see to that.

- An exception that says nothing about the work is never put aside: a limit, a warning of lost
  time, or what a signal handler raises. It ends the query, whose work is then never used again.
- A table that an exception has struck keeps it, and raises it for any call that really needs it.
- What belongs to the process or the thread is put back by a `finally` that calls no Python
  function. Ctrl-C can strike as one starts, so `with` will do only if its object is written in C.
- Any other structure either checks before it changes anything, or is thrown away with the attempt.
"""

from __future__ import annotations

from ..errors import LimitError, StableKanrenWarning
from ..host.signals import from_signal


def must_surface(error: BaseException) -> bool:
    """Whether `error` says nothing about the work that it struck, and so may not be put aside."""
    if isinstance(error, StableKanrenWarning) and error.is_urgent:
        return True
    return not isinstance(error, Exception) or isinstance(error, LimitError) or from_signal(error)


class Attempt:
    """Surrounds work that may be abandoned. Afterwards, `raised` is the type of what it raised.

    The exception itself is dropped. Its traceback holds the frame that holds this object, and all
    the frames outside that. So keeping it would keep the query alive until Python next collects
    cycles, and with `reuse` no other query could have its work meanwhile.
    """

    raised: type[Exception] | None = None
    #: The exception, if this is an attempt that `keeps` its type.
    error: Exception | None = None
    _kept: type[Exception] | tuple[()] = ()

    @classmethod
    def keeps(cls, kind: type[Exception] = Exception) -> Attempt:
        """An attempt for a caller that will raise such an exception later."""
        attempt = cls()
        attempt._kept = kind
        return attempt

    def __enter__(self) -> Attempt:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is None or must_surface(error):
            return False
        assert isinstance(error, Exception)
        self.raised = type(error)
        if isinstance(error, self._kept):
            self.error = error
        return True
