"""The pigeonhole principle, which a conflict-driven search needs exponential time to find.

Say one constraint *demands* at least so many literals from each of some disjoint sets: each pigeon
sits in a hole. Another *caps* the literals of some disjoint sets that cover those: no hole has two
pigeons. If more is demanded than the caps allow, there is no model. If just as much is demanded,
every one of those bounds is met exactly: each hole has a pigeon.
"""

from collections.abc import Iterable, Iterator, Sequence

from ...common.graphs import components
from ...common.literals import TRUE, Literal
from ..gates import Count, Gates


def add_consequences(gates: Gates, families: Sequence[Sequence[Count]]) -> None:
    """State what follows from the counts. Each family holds those that one constraint states."""
    exact = _exact_sets([count for family in families for count in family])
    demand_families = list(_disjoint(families, at_least=True))
    for caps in _disjoint(families, at_least=False):
        cap_of = {literal: cap for cap in caps for literal in cap.literals}
        for demands in demand_families:
            for linked in _linked_counts(demands, cap_of):
                _compare(gates, linked, exact)


def _exact_sets(counts: list[Count]) -> set[frozenset[Literal]]:
    """The sets of literals that have both a demand and a cap, with the same bound."""
    demanded = {(count.literals, count.bound) for count in counts if count.at_least}
    caps = [count for count in counts if not count.at_least]
    return {cap.literals for cap in caps if (cap.literals, cap.bound) in demanded}


def _disjoint(families: Iterable[Sequence[Count]], *, at_least: bool) -> Iterator[list[Count]]:
    """The demands of each family, or else its caps, provided that no two share a literal."""
    for family in families:
        counts = [count for count in family if count.at_least == at_least]
        sets = [count.literals for count in counts]
        if counts and sum(map(len, sets)) == len(frozenset().union(*sets)):
            yield counts


def _linked_counts(demands: list[Count], cap_of: dict[Literal, Count]) -> Iterable[list[Count]]:
    """The demands that the caps cover, with those caps, in groups that share no literal."""
    covered = [demand for demand in demands if cap_of.keys() >= demand.literals]
    if len(covered) < 2:
        return []
    neighbours: dict[Count, dict[Count, None]] = {}
    for demand in covered:
        neighbours[demand] = dict.fromkeys(map(cap_of.__getitem__, demand.literals))
        for cap in neighbours[demand]:
            neighbours.setdefault(cap, {})[demand] = None
    return components(covered, neighbours.__getitem__)


def _compare(gates: Gates, counts: list[Count], exact: set[frozenset[Literal]]) -> None:
    """Set what some demands ask for against what the caps that cover them allow."""
    spare = sum(-count.bound if count.at_least else count.bound for count in counts)
    demanded = [count.literals for count in counts if count.at_least]
    if spare < 0:
        gates.forbid([TRUE])
    elif spare == 0 and len(demanded) > 1:
        inside = frozenset().union(*demanded)
        for count in counts:
            _meet_exactly(gates, count, inside, exact)


def _meet_exactly(
    gates: Gates, count: Count, inside: frozenset[Literal], exact: set[frozenset[Literal]]
) -> None:
    """Bound a count from its other side, on those of its literals that are `inside` the demands."""
    if count.literals in exact and count.literals <= inside:
        return  # The constraints state both sides already.
    weighted = [(literal, 1) for literal in sorted(count.literals & inside)]
    if count.at_least:
        gates.at_most(TRUE, [[rung] for rung in weighted], count.bound)
    else:
        total, base = gates.sum_of(weighted)
        gates.forbid([gates.at_least(total, count.bound - base) ^ 1])
