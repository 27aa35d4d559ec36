"""Rows for shapes of rules that are common in ASP, written in no special order."""

import random
from functools import partial

from ..row import Workload
from ..workloads import given, random_digraph

row = partial(Workload, agree=True, family="shapes.", target="3x + 30 ms")


def sample(values, count):
    return lambda seed: random.Random(seed).sample(range(values), count)


def orders(seed):
    rng = random.Random(seed)
    return [(rng.randrange(10_000), line, rng.randrange(1, 100)) for line in range(100_000)]


def forest(seed):
    rng = random.Random(seed)
    edges = [(node, rng.randrange(node)) for node in range(1, 30_000)]
    return edges, [(rng.randrange(30_000), rng.randrange(20)) for _ in range(1000)]


PUZZLE = "53..7....6..195....98....6.8...6...34..8.3..17...2...6.6....28....419..5....8..79"

WORKLOADS = {
    "next": row("the next of 110 values", sample(1000, 110), "next_value", "next_value"),
    "six": row("six choices joined by arithmetic", given(12), "six", "six"),
    "triangles": row(
        "triangles in 9,000 edges", partial(random_digraph, 300, 9000), "triangles", "triangles"
    ),
    "domains": row(
        "two domains before their join", partial(random_digraph, 2000, 4000), "domains", "domains"
    ),
    "robot": row("a robot over 26 steps", given(26), "robot", "robot"),
    "pairs": row("a rule on all pairs of 220 choices", given(220), "pairs", "pairs"),
    "sudoku": row("Sudoku", given(PUZZLE), "sudoku", "sudoku"),
    "totals": row("totals of 10,000 groups", orders, "totals", "totals", target=3),
    "left": row(
        "left recursion, second argument bound",
        forest,
        "left_backward",
        "right_backward",
        target=2,
        peer_name="right recursion",
    ),
    "right": row(
        "1,000 ground calls of a right recursion",
        forest,
        "right_ground",
        "left_ground",
        target=2,
        peer_name="left recursion",
    ),
}
