"""Rows for least distances from one source on a graph with cycles, and for all its lengths."""

import random
from functools import partial

from ..row import Workload

row = partial(Workload, agree=True, family="routes.", peer_name="Dijkstra", target=5)


def network(nodes, edges, seed):
    rng = random.Random(seed)
    pairs = rng.sample(range(nodes * nodes), edges)
    return nodes, [(*divmod(pair, nodes), rng.randint(100, 9000)) for pair in pairs]


SMALL = partial(network, 3000, 37_000)
DENSE, LARGE = partial(network, 3000, 370_000), partial(network, 30_000, 370_000)

WORKLOADS = {}
for name, title in {"paths": "the least of all paths", "equation": "Bellman's equation"}.items():
    one, every = f"one_by_{name}", f"all_by_{name}"
    WORKLOADS |= {
        name: row(f"{title}, 3,000 nodes, 37,000 edges", SMALL, every, "all_nodes"),
        f"{name}-one": row("the same, asked for one node", SMALL, one, "one"),
        f"{name}-dense": row("ten times the edges", DENSE, every, "all_nodes"),
        f"{name}-x10": row("ten times the edges and the nodes", LARGE, every, "all_nodes"),
    }

endless = partial(row, peer_name="plain loop", target="15 s, 1 GB", most_seeds=3)
WORKLOADS |= {
    "endless30": endless("all lengths on 30 nodes", partial(network, 30, 870), "refusal", "steps"),
    "endless3000": endless("all lengths on 3,000 nodes", SMALL, "refusal", "steps"),
}
