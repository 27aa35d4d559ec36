"""Rows for least distances from one source, on a graph with cycles."""

import random
from functools import partial

from ..row import Workload

row = partial(Workload, agree=True, family="routes.", peer_name="Dijkstra", target=5)


def network(nodes, edges, seed):
    rng = random.Random(seed)
    pairs = rng.sample(range(nodes * nodes), edges)
    return nodes, [(*divmod(pair, nodes), rng.randint(100, 9000)) for pair in pairs]


SMALL, LARGE = partial(network, 3000, 37_000), partial(network, 30_000, 370_000)

WORKLOADS = {
    "paths-one": row("37,000 edges, least path, one node", SMALL, "one_by_paths", "one"),
    "paths": row("the same, all 3,000 nodes", SMALL, "all_by_paths", "all_nodes"),
    "paths-x10": row("the same, ten times the size", LARGE, "all_by_paths", "all_nodes"),
    "bellman-one": row(
        "37,000 edges, Bellman's equation, one node", SMALL, "one_by_equation", "one"
    ),
    "bellman": row("the same, all 3,000 nodes", SMALL, "all_by_equation", "all_nodes"),
    "bellman-x10": row("the same, ten times the size", LARGE, "all_by_equation", "all_nodes"),
}
