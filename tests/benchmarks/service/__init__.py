"""Rows for many small questions. Each time is the median for one question."""

import random
from functools import partial

from ..row import Workload

row = partial(Workload, family="service.", agree=True)


def organisation(scale, seed):
    """Four tables, and checks that each follow a change: (table, row, is added, user, document)."""
    rng = random.Random(seed)
    users, groups, folders, documents = (scale * n for n in (5000, 500, 2000, 50_000))

    def some(kind, count):
        return f"{kind}{rng.randrange(count)}"

    def tree(kind, count):
        return {(f"{kind}{n}", some(kind, n)) for n in range(1, count)}

    def rules(count):
        return {(some("g", groups), some("f", folders)) for _ in range(scale * count)}

    member = [(f"u{n}", some("g", groups)) for _ in range(3) for n in range(users)]
    parent = [(f"d{n}", some("f", folders)) for n in range(documents)]
    tables = {"member": {*member, *tree("g", groups)}, "parent": {*parent, *tree("f", folders)}}
    tables |= {"allow": rules(3000), "deny": rules(500)}
    checks = []
    for _ in range(200):
        (user, group), (document, folder) = rng.choice(member), rng.choice(parent)
        name = rng.choice(["allow", "deny"])
        checks += [(name, (group, folder), added, user, document) for added in (True, False)]
    return {name: sorted(rows) for name, rows in tables.items()}, checks


def only_added(seed):
    tables, checks = organisation(1, seed)
    return tables, [check for check in checks if check[2]]


def catalogue(size, seed):
    """Options in groups of five, of which two thirds need exactly one; rules; and a budget."""
    rng = random.Random(seed)
    planted = {5 * group + rng.randrange(5) for group in range(size // 5)}
    pairs = [tuple(rng.sample(range(size), 2)) for _ in range(size * 7 // 6)]
    requires = [(a, b) for a, b in pairs[::3] if a not in planted or b in planted]
    excludes = [pair for n, pair in enumerate(pairs) if n % 3 and not planted.issuperset(pair)]
    prices = [(option, option // 5, rng.randrange(50, 900)) for option in range(size)]
    budget = max(size * 117, sum(prices[option][2] for option in planted))
    clicks = [(option, option in planted) for option in rng.sample(range(size), 9)]
    return prices, size // 5 * 2 // 3, requires, excludes, budget, clicks


check = partial(row, peer="checks", peer_name="clingo on sqlite")
WORKLOADS = {
    "check": check("one check on `Facts`", partial(organisation, 1), "on_facts", target=1),
    "check-reuse": check("with `reuse=True`", partial(organisation, 1), "with_reuse", target=1),
    "check-relation": check(
        "on `Relation`s, facts only added", only_added, "on_relations", target=2
    ),
    "check-x10": check(
        "on ten times the `Facts`", partial(organisation, 10), "on_facts", most_seeds=1
    ),
    "wide": row("one goal among 500 relations", int, "wide", "wide", target="0.3 ms"),
    "click": row("a click, 60 options", partial(catalogue, 60), "clicks", "clicks", target=3),
    "click5000": row(
        "a click, 5,000 options",
        partial(catalogue, 5000),
        "clicks",
        "clicks",
        target=3,
        most_seeds=1,
    ),
    "clash": row("a clash of 10 rows among 5,000", int, "clash", "clash", target="2 s"),
}
