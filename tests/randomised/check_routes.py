"""The best value over a recursion, on random graphs and in random spellings, against plain Python.

`python -m tests.randomised.check_routes FIRST COUNT` checks those seeds.
"""

import math
import operator
import random
import re
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from cons import cons
from kanren import conde, eq, run, var

import kanren_stable as ks

from ..thresholds import THRESHOLDS, lowered
from .check import main


class Kind(NamedTuple):
    """`step` takes a value, a weight, the next node, and `call` or its plain equivalent."""

    start: Any
    weight: Callable
    step: Callable
    best: Callable = min
    #: A value that is worse than any other, if there is one.
    worst: Any = None
    #: An arbitrary rule may have a test too, which takes what `step` does.
    test: Callable | None = None


def plainly(function, *args):
    return function(*args)


def add(k, w, n, call):
    return k + w


def small(rng):
    return rng.randint(0, 9)


def positive(rng):
    return rng.randint(1, 4)


def tenths(rng):
    return rng.randint(1, 9) / 10


def appended(v, w, n, call):
    return v[0] + w, v[1] + (n,)


#: The kinds whose steps keep the order, so that Bellman-Ford is right.
KINDS = {
    "integers": Kind(0, small, add, worst=math.inf),
    "floats": Kind(0.0, random.Random.random, add, worst=math.inf),
    "tenths": Kind(0, tenths, add),
    "decimals": Kind(0, lambda rng: Decimal(small(rng)) / 4, add),
    "fractions": Kind(0, lambda rng: Fraction(small(rng), 3), add),
    "durations": Kind(timedelta(), lambda rng: timedelta(minutes=small(rng)), add),
    "instants": Kind(datetime(2030, 1, 1), lambda rng: timedelta(hours=small(rng)), add),
    "negative": Kind(0, lambda rng: rng.randint(-3, 9), add, worst=math.inf),
    "longest": Kind(0, lambda rng: rng.randint(-9, 3), add, max, -math.inf),
    "latest": Kind(100, small, lambda k, w, n, call: k - w, max),
    "widest": Kind(math.inf, positive, lambda k, w, n, call: call(min, k, w), max, 0),
    "lowest": Kind(0, small, lambda k, w, n, call: call(max, w, k)),
    "surest": Kind(1, tenths, lambda k, w, n, call: k * w, max, 0),
    "rounded": Kind(0, random.Random.random, lambda k, w, n, call: call(round, k + w, 1)),
    "routes": Kind((0, ()), positive, appended),
    "float routes": Kind((0.0, ()), random.Random.random, appended),
    "routes backward": Kind((0, ()), positive, lambda v, w, n, call: (w + v[0], (n,) + v[1])),
    "lists": Kind((0, []), positive, lambda v, w, n, call: (v[0] + w, cons(n, v[1]))),
    "last steps": Kind((0, -1), positive, lambda v, w, n, call: (v[0] + w, w)),
    "hops": Kind((0, 0), small, lambda v, w, n, call: (v[0] + w, v[1] + 1)),
}

#: Steps of which many do not keep the order, or do so only for some weights.
STEPS = [
    lambda k, w, n, call: k + w,
    lambda k, w, n, call: w - k,
    lambda k, w, n, call: k * w,
    lambda k, w, n, call: -2 * (w - k),
    lambda k, w, n, call: (k + w) % 5,
    lambda k, w, n, call: (k + w) // 2,
    lambda k, w, n, call: abs(k + w),
    lambda k, w, n, call: k + k - w,
    lambda k, w, n, call: 2 * k - k * 3 + w,
    lambda k, w, n, call: call(min, k + w, 6),
    lambda k, w, n, call: call(max, k + w, -6),
    lambda k, w, n, call: call(max, -k, w),
    lambda k, w, n, call: call(lambda a, b: a ^ b, k, w),
    lambda k, w, n, call: call(operator.sub, k, w),
    lambda k, w, n, call: w + n,
]
TESTS = [
    None,
    None,
    lambda k, w, n, call: k < 7,
    lambda k, w, n, call: k + w >= -2,
    lambda k, w, n, call: k != 2,
    lambda k, w, n, call: (k <= w) | (n == 2),
    lambda k, w, n, call: (k > -5) & (k < 5),
    lambda k, w, n, call: k * w < 4,
    lambda k, w, n, call: k - 1,
]
#: The same for pairs. Their first items often tie, or are as close as floats can be.
PAIR_STEPS = [
    appended,
    lambda v, w, n, call: (v[0] + w, v[1] + (n % 2,)),
    lambda v, w, n, call: (v[0] + 1, v[1] + call(lambda n: (n % 2,) * (n % 3), n)),
    lambda v, w, n, call: (call(max, v[0], w), v[1] + (n,)),
    lambda v, w, n, call: (v[0] * w, v[1] + (n,)),
    lambda v, w, n, call: (v[0] + w, call(lambda r: r[::-1], v[1]) + (n,)),
    lambda v, w, n, call: (w + call(len, v[1]), v[1] + (n,)),
]


def arbitrary_kind(rng):
    best = rng.choice([min, max])
    if rng.random() < 0.4:
        weight = rng.choice([tenths, lambda rng: rng.randint(0, 2)])
        return Kind((1, ()), weight, rng.choice(PAIR_STEPS), best)
    weight = rng.choice([positive, lambda rng: rng.randint(-2, 3)])
    return Kind(1, weight, rng.choice(STEPS), best, test=rng.choice(TESTS))


# The oracles.


def offers(kind, edges, values):
    """Each node that an edge leads to, with the value that it is offered."""
    for a, b, w in edges:
        for value in values.get(a, ()):
            if kind.test is None or kind.test(value, w, b, plainly):
                yield b, kind.step(value, w, b, plainly)


def bellman_ford(kind, edges, size):
    """The best value of each node that is reached. None if they do not settle."""
    best = {0: kind.start}
    for _ in range(size + 1):
        old, best = best, {0: kind.start}
        for node, value in offers(kind, edges, {node: [x] for node, x in old.items()}):
            best[node] = kind.best(best.get(node, value), value)
        if best == old:
            return best
    return None


def best_of_all_walks(kind, edges, steps):
    """The best values over the walks of up to so many steps, and whether there are no others."""
    values, latest = {0: {kind.start}}, {0: [kind.start]}
    for _ in range(steps):
        found, latest = list(offers(kind, edges, latest)), {}
        for node, value in found:
            if value not in values.setdefault(node, set()):
                values[node].add(value)
                latest.setdefault(node, []).append(value)
        if sum(map(len, latest.values())) > 5000:
            return None, False
    return {node: kind.best(own) for node, own in values.items()}, not latest


# The spellings. Each gives a relation `best(node, value)`.


class Neighbours(NamedTuple):
    """Links that a function gives. An explanation shows no fact for them."""

    edges: list

    def __call__(self, a, b, w):
        return ks.domaino((b, w), ks.call(self.leaving, a))

    def leaving(self, node):
        return [(b, w) for a, b, w in self.edges if a == node]


def links(rng, edges):
    table = ks.Facts(edges)
    return rng.choice(
        [
            table,
            Neighbours(edges),
            ks.defineo(lambda a, b, w: (table(a, b, w), a != -1)),
            ks.defineo(lambda a, b, w: ks.fresh(lambda c: (table(a, c, w), b == c + 0))),
            lambda a, b, w: ks.fresh(lambda: (table(a, b, w), ks.noto(table(b, -1, w)))),
        ]
    )


def steps(rng, kind, link, earlier):
    """A function that gives the goals on which `value` is offered to `node`."""
    is_link_first, as_pair = rng.random() < 0.5, rng.random() < 0.5

    def from_node(node, value, other, w, first, second):
        is_taken_apart = as_pair and type(kind.start) is tuple
        old = (first, second) if is_taken_apart else first
        goals = [earlier(other, old), link(other, node, w)][:: -1 if is_link_first else 1]
        if kind.test:
            goals.append(kind.test(old, w, node, ks.call))
        return *goals, value == kind.step(old, w, node, ks.call)

    return lambda node, value: conde(
        [eq(node, 0), eq(value, kind.start)],
        [ks.fresh(lambda m, w, k, r: from_node(node, value, m, w, k, r))],
    )


def extreme(kind, goals, **default):
    return (ks.min_of if kind.best is min else ks.max_of)(goals, **default)


def by_equation(rng, kind, link, size):
    offered = steps(rng, kind, link, lambda node, value: best(node, value))
    offer = rng.choice([offered, ks.defineo(lambda node, value: offered(node, value))])
    default = {"default": kind.worst} if kind.worst is not None and rng.random() < 0.3 else {}

    @ks.defineo
    def best(node, value):
        total = extreme(kind, lambda each: offer(node, each), **default)
        return ks.domaino(node, range(size)), value == total

    return best


def by_all_paths(rng, kind, link, size):
    is_split = type(kind.start) is tuple and rng.random() < 0.5
    if is_split:  # Each item of the pair is an argument of its own.

        def path(node, value):
            return ks.fresh(lambda cost, rest: (eq(value, (cost, rest)), columns(node, cost, rest)))

        def reached(node, cost, rest):
            return ks.fresh(lambda value: (offered(node, value), eq(value, (cost, rest))))

        columns = ks.defineo(reached)
    else:
        path = ks.defineo(lambda node, value: offered(node, value))
    offered = steps(rng, kind, link, path)

    @ks.defineo
    def best(node, value):
        return ks.domaino(node, range(size)), value == extreme(kind, lambda each: path(node, each))

    return best


def random_edges(rng, kind, size, *, is_acyclic):
    pairs = [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 3 * size))]
    pairs = [sorted(pair) for pair in pairs if len(set(pair)) == 2] if is_acyclic else pairs
    return list(dict.fromkeys([(a, b, kind.weight(rng)) for a, b in pairs]))


def ask(rng, kind, best, size):
    """The values that are reached, by one question or by one for each node."""
    node, value = var(), var()
    goals = rng.choice([[], [ks.domaino(node, rng.sample(range(size), size))]])
    found = rng.choice([run, run, ks.run_partial])(0, (node, value), *goals, best(node, value))
    assert len(found) == len({node for node, _ in found})
    return {node: value for node, value in found if value != kind.worst}


def check_proof(kind, edges, best, node, value):
    """The edges that an explanation names must make a walk with that value."""
    text = str(ks.explain(best(node, value)))
    named = [tuple(map(int, pair)) for pair in re.findall(r"\((\d+), (\d+), .*\[fact\]", text)]
    used = [edge for edge in edges if edge[:2] in named]
    assert best_of_all_walks(kind, used, len(used) + 1)[0].get(node) == value, text


def check_known_kind(rng):
    kind, size = rng.choice(list(KINDS.values())), rng.randint(1, 9)
    edges = random_edges(rng, kind, size, is_acyclic=rng.random() < 0.2)
    expected = bellman_ford(kind, edges, size)
    link = links(rng, edges)
    best = rng.choice([by_equation, by_all_paths])(rng, kind, link, size)
    try:
        found = ask(rng, kind, best, size)
    except ks.DefinitionError as error:
        assert expected is None and "improves it each time round" in str(error)
        return
    assert found == expected
    has_hashes = kind.start != (0, [])  # The oracle keeps its values in sets.
    if size < 6 and has_hashes and not isinstance(link, Neighbours):
        check_proof(kind, edges, best, *rng.choice(list(expected.items())))


def check_arbitrary_rule(rng):
    """Only a cycle may give an error, and nothing may give a wrong value."""
    kind, size, is_acyclic = arbitrary_kind(rng), rng.randint(2, 7), rng.random() < 0.6
    is_acyclic |= type(kind.start) is tuple
    edges = random_edges(rng, kind, size, is_acyclic=is_acyclic)
    spelling = rng.choice([by_equation, by_all_paths])
    over_walks, is_finite = best_of_all_walks(kind, edges, 60)
    try:
        found = ask(rng, kind, spelling(rng, kind, links(rng, edges), size), size)
    except (ks.DefinitionError, ks.LimitError):
        assert not is_acyclic and not (is_finite and spelling is by_all_paths)
        return
    if spelling is by_all_paths:
        assert over_walks is None or found == over_walks
    elif (by_equations := bellman_ford(kind, edges, 100)) and is_acyclic:
        assert found == by_equations
    else:
        assert found in (by_equations, over_walks or found)


def check(seed):
    rng = random.Random(seed)
    settings = {name: value for name, value in THRESHOLDS.items() if rng.random() < seed % 3 / 4}
    settings.pop("MOST_GOALS", None)  # Only a rule that can be compiled keeps just the best.
    with lowered(**settings), ks.Program(max_instances=100_000, reuse=rng.random() < 0.2):
        (check_known_kind if seed % 2 else check_arbitrary_rule)(rng)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2]), check))
