"""Runs one solve of CP-SAT in a thread of its own, while the caller watches the clock.

CP-SAT calls back from its own threads, and cannot pass an exception on. So a callback only puts
what it hears into a queue. Users' functions and signal handlers all run in the caller's thread.
"""

from __future__ import annotations

import atexit
import os
import sys
import threading
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeAlias

from ortools.sat.python import cp_model_helper
from ortools.sat.python.cp_model_helper import CpSolverStatus, SatParameters, SolveWrapper

from ...errors import StableKanrenError
from ...host.locks import after_fork
from ...host.signals import from_signal
from ..interface import Settings

#: The seconds between two looks at the clock.
POLL = 0.02
#: How many seconds an exit waits for a solve to end.
EXIT_PATIENCE = 10


class Found(NamedTuple):
    """A solution. It is read from the response only if it is needed."""

    response: Any


class Proved(NamedTuple):
    """A lower bound on the objective, as a double."""

    bound: float


class Ended(NamedTuple):
    """The last event of a solve."""

    response: Any

    @property
    def is_infeasible(self) -> bool:
        return bool(self.response.status == CpSolverStatus.INFEASIBLE)

    @property
    def is_complete(self) -> bool:
        """Whether it has found all that it was asked for, or that there is nothing to find."""
        return self.is_infeasible or self.response.status == CpSolverStatus.OPTIMAL

    def as_error(self) -> StableKanrenError:
        """For an end that was not asked for. It must never be taken for "no model"."""
        return StableKanrenError(
            f"CP-SAT has stopped with the status {self.response.status.name}, and settled "
            f'nothing. {self.response.solution_info[:300]} Use Program(search="python") or "clasp".'
        )


Event: TypeAlias = Found | Proved | Ended
_Callback: Any = cp_model_helper.SolutionCallback
#: The solves whose threads may still be running.
_running: set[Solve] = set()
_exiting = threading.Event()


def parameters_for(settings: Settings) -> Any:
    parameters: Any = SatParameters()
    # Its own handler would take Ctrl-C away from Python for good.
    parameters.catch_sigint_signal = False
    # By default it calls a solution optimal that is close to the bound, as doubles go.
    parameters.absolute_gap_limit = 0
    # In 9.15 this step of presolving loses solutions where weights are large. Of small random
    # models with weights of 36 bits, one in ten got a wrong optimum or none; and without it, no
    # model did. See also https://github.com/google/or-tools/issues/5293.
    parameters.presolve_inclusion_work_limit = 0
    parameters.num_workers = settings.threads
    if settings.seed is not None:
        parameters.num_workers = 1  # Several workers race, and would not repeat.
        parameters.random_seed = settings.seed % 2**31
        parameters.permute_variable_randomly = True
    return parameters


class _Listener(_Callback):  # type: ignore[misc]
    def __init__(self, events: SimpleQueue[Event | Exception]) -> None:
        super().__init__()
        self._events = events

    def OnSolutionCallback(self) -> None:
        self._events.put(Found(self.Response()))


class Solve:
    """Call `start`, then `next_event` until `Ended` comes. Call `stop` in any case.

    The model must not change afterwards, since a solve that is stopped ends in its own time.
    """

    def __init__(self, model: Any, parameters: Any) -> None:
        self._model, self._parameters = model, parameters
        self._events: SimpleQueue[Event | Exception] = SimpleQueue()
        self._listener = _Listener(self._events)
        wrapper: Any = SolveWrapper()
        self._wrapper = wrapper
        wrapper.set_parameters(parameters)
        wrapper.add_solution_callback(self._listener)
        put = self._events.put
        wrapper.add_best_bound_callback(lambda bound: put(Proved(bound)))
        #: It is written in C, so that Ctrl-C cannot strike as a `finally` calls it.
        self.stop = wrapper.stop_search
        self._has_ended = threading.Event()
        #: The process in which its thread was started, if one was.
        self._process: int | None = None

    def start(self, seconds_left: float) -> None:
        _stop_if_exiting()
        _, handled, _ = sys.exc_info()
        try:
            # The thread is left to free itself. Freeing one runs a callback, which drops Ctrl-C.
            threading.Thread(target=self._run, name="CP-SAT", daemon=True).start()
            self._process = os.getpid()
        except RuntimeError as error:
            if from_signal(error):
                raise
            # Ctrl-C within `threading`'s own wait ends in "release unlocked lock". The thread has
            # started by then, and a second solve beside it would abort the process.
            if error.__context__ is not None and error.__context__ is not handled:
                raise error.__context__ from None
            # Some Pythons start no thread in a handler of `atexit`, so CP-SAT watches the clock.
            self._parameters.max_time_in_seconds = seconds_left
            self._wrapper.set_parameters(self._parameters)
            self._run()

    def _run(self) -> None:
        _running.add(self)
        try:
            self._events.put(Ended(self._wrapper.solve(self._model)))
        except Exception as error:
            self._events.put(error)
        finally:
            _running.discard(self)
            self._has_ended.set()

    def next_event(self) -> Event | None:
        """None if nothing has happened for a moment."""
        try:
            event = self._events.get(timeout=POLL)
        except Empty:
            if self._process != os.getpid():
                raise StableKanrenError(
                    "The process forked during this question, and CP-SAT's search stayed with the "
                    "parent. Ask the question again."
                ) from None
            return None
        _stop_if_exiting()
        if isinstance(event, Exception):
            raise event
        if isinstance(event, Ended) and event.response.status == CpSolverStatus.MODEL_INVALID:
            raise event.as_error()
        return event

    def wait_if_exiting(self) -> None:
        """If Python stopped its thread within CP-SAT, the process would abort."""
        if _exiting.is_set() and (self in _running or self._process == os.getpid()):
            self._has_ended.wait(EXIT_PATIENCE)


def _stop_if_exiting() -> None:
    if _exiting.is_set() and threading.current_thread().daemon:
        raise SystemExit


@atexit.register
def _end_solves() -> None:
    _exiting.set()
    for solve in list(_running):
        solve.stop()
        solve.wait_if_exiting()


after_fork(_running.clear)
