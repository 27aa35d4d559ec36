"""What a row of the benchmark consists of."""

from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple


class Timed(NamedTuple):
    """The result of a function that times only a part of its work."""

    seconds: float
    answers: Any


def median_time(steps):
    """Runs an iterator of functions, and times each."""
    times, answers = [], []
    for step in steps:
        start = perf_counter()
        answers.append(step())
        times.append(perf_counter() - start)
    return Timed(median(times), answers)


class Best(NamedTuple):
    """The result of an optimisation."""

    cost: float
    optimal: bool
    solution: Any = None

    def gap(self, others):
        return None if self.optimal else self.cost / min(each.cost for each in others)


class Workload(NamedTuple):
    """`ours` and `peer` name functions of the family's programs.py and peers.py.

    Both take the data, and return answers in the same form.
    """

    title: str
    data: Callable
    ours: str
    peer: str
    check: Callable = lambda data, answers: True
    #: The most that the default search should take; a number is a multiple of the peer's time.
    target: float | str | None = None
    peer_name: str = "clingo"
    #: How the times of the seeds are combined.
    summed: bool = False
    #: Fewer runs, for a long workload in which luck plays no part.
    most_seeds: int = 99
    #: Whether all sides must give equal answers.
    agree: bool = False
    #: A function of optimisation/cp_sat.py.
    specialist: str | None = None
    family: str = ""
    #: Whether it is run on "cpsat" too, which is for optimisation.
    on_cpsat: bool = False

    def are_alike(self, answers):
        if isinstance(answers[0], Best):
            return all(
                round(a.cost - b.cost, 5) <= 0 for a in answers if a.optimal for b in answers
            )
        if self.agree:
            return all(each == answers[0] for each in answers)
        return len({each is None for each in answers}) == 1
