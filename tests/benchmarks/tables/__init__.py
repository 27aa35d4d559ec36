"""Rows for programs with hundreds of rules that negate one another: Allen's interval algebra.

Each pair of intervals has one of 13 relations, which are numbered. Those of `(x, y)` and `(y, z)`
leave only some for `(x, z)`, as a composition table says.
"""

import random
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

from ..row import Workload


def order_of_ends(first, second):
    return tuple((a > b) - (a < b) for a, b in product(first, second))


#: Three intervals have six ends, so these show all the ways in which three can lie.
INTERVALS = list(combinations(range(6), 2))
ORDERS = sorted({order_of_ends(*pair) for pair in product(INTERVALS, repeat=2)})
RELATIONS = range(len(ORDERS))


def relation(first, second):
    return ORDERS.index(order_of_ends(first, second))


def composition_table():
    """Each pair of relations with those that it allows, unless it allows all."""
    table = {}
    for x, y, z in product(INTERVALS, repeat=3):
        table.setdefault((relation(x, y), relation(y, z)), set()).add(relation(x, z))
    return {pair: sorted(allowed) for pair, allowed in table.items() if len(allowed) < len(ORDERS)}


class Network(NamedTuple):
    size: int
    #: Rows of two intervals, and a relation that they must not have.
    excluded: list
    table: dict


def network(size, seed):
    """It has a solution: no pair is denied the relation that it has among some random intervals."""
    rng = random.Random(seed)
    hidden = [sorted(rng.sample(range(2 * size), 2)) for _ in range(size)]
    excluded = [
        (x, y, r)
        for x, y in combinations(range(size), 2)
        if rng.random() < 0.4
        for r in rng.sample(RELATIONS, 6)
        if r != relation(hidden[x], hidden[y])
    ]
    return Network(size, excluded, composition_table())


def is_solution(data, labels):
    label = {(x, y): r for x, y, r in labels}
    if sorted((x, y) for x, y, _ in labels) != list(combinations(range(data.size), 2)):
        return False
    return set(labels).isdisjoint(data.excluded) and all(
        label[x, z] in data.table.get((label[x, y], label[y, z]), RELATIONS)
        for x, y, z in combinations(range(data.size), 3)
    )


row = partial(Workload, check=is_solution, family="tables.", target=4)

WORKLOADS = {
    "allen": row("16 intervals, a table of rules", partial(network, 16), "rules", "rules"),
    "allen-constraints": row(
        "26 intervals, a table of constraints", partial(network, 26), "constraints", "constraints"
    ),
}
