"""The pigeonhole principle, which a conflict-driven search needs exponential time to find.

Say one constraint asks for at least so many literals from each of some disjoint sets, and another
allows at most so many from each of some sets that cover them. If more is asked than allowed, there
is no model. If just as much, then every one of those bounds is met exactly.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...common.graphs import components
from ...common.literals import TRUE, Literal
from ..gates import Count, Gates


def add_consequences(gates: Gates, families: Sequence[Sequence[Count]]) -> None:
    """Each family holds the counts that one constraint states."""
    stated = Counter((c.literals, c.bound) for family in families for c in family if c.at_least)
    exact = {
        c.literals for f in families for c in f if not c.at_least and stated[c.literals, c.bound]
    }
    demands = list(_disjoint([[c for c in family if c.at_least] for family in families]))
    for caps in _disjoint([[c for c in family if not c.at_least] for family in families]):
        cap_of = {literal: cap for cap in caps for literal in cap.literals}
        for family in demands:
            covered = [demand for demand in family if cap_of.keys() >= demand.literals]
            if len(covered) > 1:
                _compare(gates, covered, cap_of, exact)


def _disjoint(families: list[list[Count]]) -> Iterator[list[Count]]:
    for family in families:
        sizes = [len(count.literals) for count in family]
        if family and sum(sizes) == len(frozenset().union(*(count.literals for count in family))):
            yield family


def _compare(
    gates: Gates, demands: list[Count], cap_of: dict[Literal, Count], exact: set[frozenset[Literal]]
) -> None:
    """The counts over the sets in `exact` are known to be met exactly."""
    linked: dict[Count, dict[Count, None]] = {}
    for demand in demands:
        linked[demand] = dict.fromkeys(map(cap_of.__getitem__, demand.literals))
        for cap in linked[demand]:
            linked.setdefault(cap, {})[demand] = None
    for counts in components(demands, linked.__getitem__):
        spare = sum(-count.bound if count.at_least else count.bound for count in counts)
        asked = [count.literals for count in counts if count.at_least]
        if spare < 0:
            gates.forbid([TRUE])
        elif spare == 0 and len(asked) > 1:
            inside = frozenset().union(*asked)
            for count in counts:
                if count.literals in exact and count.literals <= inside:
                    continue
                weighted = [(literal, 1) for literal in sorted(count.literals & inside)]
                if count.at_least:
                    gates.at_most(TRUE, [[rung] for rung in weighted], count.bound)
                else:
                    total, base = gates.sum_of(weighted)
                    gates.forbid([gates.at_least(total, count.bound - base) ^ 1])
