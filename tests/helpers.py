"""Small tools and programs that tests in several folders share."""

import os
import random
import subprocess
import sys
import textwrap
from collections import Counter
from itertools import combinations
from pathlib import Path

from kanren import Relation, conde, eq, facts, run, var

from kanren_stable import (
    choiceo,
    computeo,
    constrainto,
    defineo,
    domaino,
    fresh,
    maximizeo,
    requireo,
    sum_of,
    verifyo,
)

ROOT = Path(__file__).parents[1]

# Asking and comparing


def holds(*goals, ask=run):
    return bool(ask(1, True, *goals))


def answers(make_goals, ask=run):
    """Every answer for the one variable of `make_goals`, sorted, with any duplicates kept."""
    x = var()
    goals = make_goals(x)
    return sorted(ask(0, x, *(goals if isinstance(goals, tuple) else [goals])))


def same(found, expected):
    """Equal as multisets, for values that have no order and no hash."""
    return Counter(map(repr, found)) == Counter(map(repr, expected))


def subsets(values):
    return [set(part) for size in range(len(values) + 1) for part in combinations(values, size)]


def text_of(caught):
    """An exception's message with its notes."""
    return "\n".join([str(caught.value), *getattr(caught.value, "__notes__", ())])


def run_script(text, given=b"", **environment):
    """The output of a new process that has imported kanren and the package. It must end well."""
    start = "from kanren import *\nfrom kanren_stable import *\n"
    done = subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(text)],
        input=given,
        capture_output=True,
        timeout=60,
        env={**os.environ, **environment},
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


# Relations and goals

#: A relation of kanren's own.
DIGITS = Relation()
facts(DIGITS, (1,), (2,), (3,))


def free_choice(values):
    """A relation `p(x)` that holds for any subset of the values."""

    @choiceo
    def p(x):
        return domaino(x, values)

    return p


def naturals():
    """The infinite relation `nat(n)`."""

    @defineo
    def nat(n):
        return conde([eq(n, 0)], [fresh(lambda m: (nat(m), computeo(n, lambda m: m + 1, m)))])

    return nat


def pigeons_in_too_few_holes(count):
    """The relations `put(pigeon, hole)` and `housed(pigeon)`, with one hole too few.

    The rule is in a function, where counting cannot see it, so housing all takes a long search.
    """
    put = choiceo(lambda p, h: (domaino(p, range(count)), domaino(h, range(count - 1))))
    housed = defineo(lambda p: fresh(lambda h: put(p, h)))
    constrainto(lambda p, q, h: ([put(p, h), put(q, h)], [verifyo(int.__ne__, p, q)]))
    return put, housed


def opaque(goal):
    """The same goal, in a form that the package can only run, and not read."""

    def wrapped(state):
        yield from goal(state)

    return wrapped


def market_split(rows=5, seed=0):
    """The relation `take(n)`, and for each of some weighted sums over it, that less half its total.

    To make them all 0, or to prove how close they can come, takes every search minutes at least.
    """
    rng, items = random.Random(seed), range(10 * (rows - 1))
    take = choiceo(lambda n: domaino(n, items))

    def surplus(weights):
        total = sum_of(lambda w, n: (take(n), domaino((n, w), list(enumerate(weights)))))
        return total - sum(weights) // 2

    return take, [surplus([rng.randrange(100) for _ in items]) for _ in range(rows)]


def hard_optimisation():
    """The relation `take(n)` of a program whose models are easy to find, and its optimum is not."""
    take, surpluses = market_split(6)
    requireo([], [each <= 0 for each in surpluses])
    maximizeo(sum(surpluses))
    return take
