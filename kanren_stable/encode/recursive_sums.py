"""States a lower bound that is on a loop as plain rules, so that the search can see it founded.

In `p :- count(q1, q2, q3) >= 2`, where the `q`s depend on `p`, the bound must not be met by atoms
that rest on `p` itself. A weight constraint cannot tell. So there is a rule for each step of the
counting: "the elements from the second on reach 1" holds if `q2` does, or if those from the third
on reach 1.
"""

from collections.abc import Mapping, Sequence

from ..common.limits import Budget
from ..common.literals import Literal
from ..ground.atoms import Atom, GroundAggregate
from ..search.formula import Body, GroundRule
from .gates import Gates


def is_monotone(aggregate: GroundAggregate, loop: set[int]) -> bool:
    """Whether it can only become true as the atoms with the numbers in `loop` do."""
    has_two_bounds = aggregate.low is not None and aggregate.high is not None
    if has_two_bounds or aggregate.doubt or not aggregate.may_be_recursive:
        return False
    elements, _ = _as_lower_bound(aggregate)
    return not any(weight < 0 and literal >> 1 in loop for literal, weight in elements)


def rules_for_lower_bound(
    atom: Atom, literals: Mapping[Literal, Literal], gates: Gates, budget: Budget
) -> tuple[list[Body], list[GroundRule]]:
    """The bodies of a monotone aggregate's atom, and the rules that count for them.

    `literals` maps the elements' literals to the search's.
    """
    assert atom.aggregate is not None
    elements, low = _as_lower_bound(atom.aggregate)
    # A negative weight is a positive one on the opposite literal, and raises the bound.
    low -= sum(weight for _, weight in elements if weight < 0)
    weighted = [(literals[each] ^ (weight < 0), abs(weight)) for each, weight in elements if weight]

    rest = _Rest(sum(weight for _, weight in weighted), gates)
    bodies, rules = rest.reaching(low), []
    for literal, weight in weighted:
        wanted, rest = rest.heads, _Rest(rest.total - weight, gates)
        budget.spend(len(wanted), atom.procedure)
        budget.tick()
        for amount, head in wanted.items():
            with_it = [(literal, *body) for body in rest.reaching(amount - weight)]
            rules.append(gates.rule(head, [*rest.reaching(amount), *with_it], chosen=False))
    return bodies, rules


class _Rest:
    """The elements from some position on, which weigh `total` together."""

    def __init__(self, total: int, gates: Gates) -> None:
        self.total = total
        self._gates = gates
        #: For each amount that they have been asked to reach, a literal that is yet to get a rule.
        self.heads: dict[int, Literal] = {}

    def reaching(self, amount: int) -> list[Body]:
        """The bodies on which they reach `amount`: always, never, or where a new head is true."""
        if amount <= 0:
            return [()]
        if amount > self.total:
            return []
        if amount not in self.heads:
            self.heads[amount] = self._gates.new_head()
        return [(self.heads[amount],)]


def _as_lower_bound(aggregate: GroundAggregate) -> tuple[Sequence[tuple[Literal, int]], int]:
    """The weights of an aggregate with a bound on one side, and what they must reach."""
    if aggregate.low is not None:
        return aggregate.elements, aggregate.low
    return [(literal, -weight) for literal, weight in aggregate.elements], -(aggregate.high or 0)
