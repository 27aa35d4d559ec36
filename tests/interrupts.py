"""Interrupts queries at random moments. Each exception must arrive once, as itself, and soon.

python -m tests.interrupts SEARCH COUNT
"""

import random
import signal
import sys
from time import monotonic

from kanren import run, var

from kanren_stable import Program, defineo, domaino, fresh, noto, verifyo

from .helpers import pigeons_in_too_few_holes


class Deadline(Exception):
    def __init__(self, job, seconds):
        super().__init__(job, seconds)


def long_queries(search):
    """One long solve; many short ones; a long resolution. And an easy query with its answers."""
    with Program(search=search):
        put, housed = pigeons_in_too_few_holes(21)
        never = defineo(lambda x: (domaino(x, range(10**12)), verifyo(int.__eq__, x, -1)))
    with Program(search=search):
        _, seated = pigeons_in_too_few_holes(14)
    xs = [var() for _ in range(12)]
    queries = [
        [housed(p) for p in range(21)],
        [seated(p) for p in range(14)],
        [put(p, x) for p, x in enumerate(xs)],
        [noto(fresh(lambda x: never(x)))],
    ]
    return queries, lambda: sorted(run(0, xs[0], put(0, 0), put(xs[0], 0))) == [0]


def interrupt(search, count, longest=0.25):
    """Returns the greatest delay."""
    rng, (queries, still_right), delays = random.Random(0), long_queries(search), []
    for _ in range(count):
        sent = rng.choice([KeyboardInterrupt(), SystemExit(0), Deadline("roster", 1)])

        def handler(*_, sent=sent):
            raise sent

        previous, wait = signal.signal(signal.SIGALRM, handler), rng.uniform(0.001, longest)
        try:
            due = monotonic() + wait
            signal.setitimer(signal.ITIMER_REAL, wait)
            goals = rng.choice(queries)
            while True:  # CP-SAT is soon done with some of them.
                run(0, True, *goals)
        except BaseException as caught:
            delays.append(monotonic() - due)
            assert caught is sent
            assert not hasattr(caught, "__notes__")
        assert signal.signal(signal.SIGALRM, previous) is handler
        assert still_right()
    assert len(delays) == count
    return max(delays)


if __name__ == "__main__":
    print(f"All arrived, the latest after {interrupt(sys.argv[1], int(sys.argv[2])):.3f} s")
