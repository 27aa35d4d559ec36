"""Rows for recursion through a lower bound on a count or a sum."""

import random
from functools import partial
from itertools import permutations

from ..row import Workload
from ..workloads import given, random_digraph

row = partial(Workload, agree=True, family="thresholds.", target="3x + 50 ms")


def holdings(seed):
    """Each of 200 companies has four owners, among the ten before it."""
    rng = random.Random(seed)
    return [
        (owner % 200, company, share)
        for company in range(200)
        for owner, share in zip(rng.sample(range(company - 10, company), 4), (51, 20, 15, 14))
    ]


def stakes(seed):
    rng = random.Random(seed)
    return [(a, b, rng.randrange(10**6)) for a, b in permutations(range(18), 2)]


WORKLOADS = {
    "crowd": row("a recursive count of 300", given(300), "crowd", "crowd"),
    "spread": row(
        "spread by two neighbours, 1,000 nodes",
        partial(random_digraph, 1000, 6000),
        "spread",
        "spread",
    ),
    "control": row("control among 200 companies", holdings, "control", "control"),
    "stakes": row("a recursive sum over 18 nodes with choices", stakes, "stakes", "stakes"),
}
