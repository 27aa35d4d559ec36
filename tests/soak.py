"""Mixes changes and questions from four threads. Time per question and memory must stay flat.

python -m tests.soak COUNT
"""

import gc
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from time import process_time

from kanren import conde, run, var

from kanren_stable import (
    Facts,
    Program,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    run_cautious,
)

THREADS, PARTS, GROUPS = 4, 10, 20


class Service:
    """Each thread changes only its own users, and so knows what the answers about them must be."""

    def __init__(self):
        member = self.member = Facts((-n, n % GROUPS) for n in range(1, 2000))
        grant = Facts((group, group // 2) for group in range(GROUPS))
        with Program(reuse=True):
            self.may = defineo(lambda u, f: fresh(lambda g: (member(u, g), grant(g, f))))
            self.groups = defineo(lambda u, n: n == count_of(lambda g: member(u, g)))
        with Program(reuse=True):
            pick = self.pick = choiceo(lambda n: domaino(n, range(30)))
            constrainto(lambda a, b: ([pick(a), pick(b)], [b == a + 1]))
        # Both of these hold on to the table as it is now.
        self.stream = run(None, (user := var()), self.may(user, 0))
        self.held = next(self.stream), explain(self.may(0, 0))
        self.rows = [set() for _ in range(THREADS)]
        self.users = list(range(1, THREADS + 1))

    def step(self, thread, rng):
        """Makes one change or asks one question. Says whether it was a question."""
        rows, x, kind = self.rows[thread], var(), rng.randrange(10)
        user = self.users[thread]
        files = {group // 2 for _, group in rows}
        if kind < 4:
            if len(rows) > 3:  # The user leaves for good, and a new one comes.
                while rows:
                    self.member.remove(*rows.pop())
                self.users[thread] += THREADS
            else:
                rows.add(row := (user, rng.randrange(GROUPS)))
                self.member.add(*row)
        elif kind == 4:
            assert set(run(0, x, self.may(user, x))) == files
        elif kind == 5:
            assert set(run_cautious(0, x, self.may(user, x))) == files
        elif kind == 6:
            assert bool(run(1, 1, noto(fresh(lambda f: (self.may(user, f), f > 4))))) == (
                max(files, default=0) <= 4
            )
        elif kind == 7:
            assert run(0, x, self.groups(user, x)) == (len(rows),)
        elif kind == 8:
            assert bool(run(1, x, conde([self.may(user, x)], [self.may(user, 3)]))) == bool(files)
        else:
            a, b = rng.randrange(30), rng.randrange(30)
            both = run_cautious(0, 1, self.pick(a), given=[self.pick(a), self.pick(b)])
            assert bool(both) == (abs(a - b) != 1)
        return kind >= 4


def soak(count):
    """For each tenth of the steps: the milliseconds for a question, and the blocks of memory."""
    service, found = Service(), []

    def steps(thread, part):
        rng = random.Random(THREADS * part + thread)
        return sum(service.step(thread, rng) for _ in range(count // (THREADS * PARTS)))

    with ThreadPoolExecutor(THREADS) as pool:
        for part in range(PARTS):
            start = process_time()
            questions = sum(pool.map(steps, range(THREADS), [part] * THREADS))
            seconds = process_time() - start
            gc.collect()
            found.append((1000 * seconds / questions, sys.getallocatedblocks()))
    return found


if __name__ == "__main__":
    parts = soak(int(sys.argv[1]))
    for milliseconds, blocks in parts:
        print(f"{milliseconds:.2f} ms a question, {blocks:,} blocks")
    early, late = ([max(column) for column in zip(*half)] for half in (parts[:3], parts[-3:]))
    sys.exit(late[0] > 1.3 * early[0] or late[1] > 1.3 * early[1])
