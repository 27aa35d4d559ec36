"""States a lower bound that is on a loop so that the search can see it founded.

In `p :- count(q1, q2, q3) >= 2`, where the `q`s depend on `p`, the bound must not be met by atoms
that rest on `p` itself. A gate cannot tell, and so the bound becomes a part of the loop.
"""

import math
from collections.abc import Mapping, Sequence

from ..common.literals import Literal
from ..ground.atoms import GroundAggregate
from ..search.formula import AtLeast, Body
from .gates import normalised


def is_monotone(aggregate: GroundAggregate, loop: set[int]) -> bool:
    """Whether it can only become true as the atoms with the numbers in `loop` do."""
    has_two_bounds = aggregate.low is not None and aggregate.high is not None
    if has_two_bounds or aggregate.doubt or not aggregate.may_be_recursive:
        return False
    elements, _ = as_lower_bound(aggregate)
    return not any(weight < 0 and literal >> 1 in loop for literal, weight in elements)


def lower_bound(
    head: Literal, aggregate: GroundAggregate, literals: Mapping[Literal, Literal]
) -> AtLeast:
    """A monotone aggregate, in small weights. `literals` maps its literals to the search's."""
    elements, low = as_lower_bound(aggregate)
    weights, base = normalised([(literals[each], weight) for each, weight in elements])
    if low <= base:
        return AtLeast(head, {}, 0)
    divisor = math.gcd(*weights.values()) or 1
    bound = -((base - low) // divisor)
    reduced = {literal: min(weight // divisor, bound) for literal, weight in weights.items()}
    return AtLeast(head, reduced, bound)


def as_bodies(total: AtLeast) -> list[Body] | None:
    """Plain bodies, unless the bound needs some of its literals and can spare others."""
    _, weights, bound = total
    spare, lightest = sum(weights.values()) - bound, min(weights.values(), default=1)
    if spare < 0:
        return []
    if spare < lightest:
        return [tuple(weights)]
    return list(zip(weights)) if bound <= lightest else None


def as_lower_bound(aggregate: GroundAggregate) -> tuple[Sequence[tuple[Literal, int]], int]:
    """The weights of an aggregate with a bound on one side, and what they must reach."""
    if aggregate.low is not None:
        return aggregate.elements, aggregate.low
    return [(literal, -weight) for literal, weight in aggregate.elements], -(aggregate.high or 0)
