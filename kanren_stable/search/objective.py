"""What an optimiser needs to know of the costs. `encode/costs.py` provides it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias

from ..common.literals import Literal
from .formula import Witness

#: A number that is worked with exactly, whatever type the user's weights have.
Exact: TypeAlias = int | Fraction
#: A total for each priority, from the highest. A *level* is a position in this tuple.
Cost: TypeAlias = tuple[Exact, ...]
#: For some literals: given n, a literal for "at least n of them are true". None if n is too many.
Cardinality: TypeAlias = Callable[[int], Literal | None]


class Price(NamedTuple):
    """What one model costs."""

    #: As the searches compare it. Floats have been rounded here.
    cost: Cost
    #: As users read it: the sums of their own weights, in those weights' types.
    as_given: tuple[Any, ...]


class WeightedSum(NamedTuple):
    """`constant`, plus the weights of the true literals, in so many `unit`s each.

    The weights are positive, and on distinct atoms.
    """

    weights: dict[Literal, int]
    constant: Exact
    unit: Exact = 1

    def cost_of(self, weight: int) -> Exact:
        """The cost where the true literals weigh this much."""
        return self.constant + weight * self.unit

    def weight_within(self, cost: Exact) -> int:
        """The most that the true literals may weigh, for a cost of no more than this."""
        return (cost - self.constant) // self.unit

    def weight_below(self, cost: Exact) -> int:
        """The most that the true literals may weigh, for a cost of less than this."""
        return -((self.constant - cost) // self.unit) - 1


class MergedCost(NamedTuple):
    """All the levels as one sum, in which each level outweighs all the later ones together.

    For example, if the second of two levels is at most 9, the `scales` are 10 and 1.
    """

    weights: dict[Literal, int]
    constant: int
    levels: list[WeightedSum]
    #: What the weight of each level is multiplied by.
    scales: list[int]
    #: A number that the weights together stay below.
    ceiling: int

    def weight_of(self, cost: Cost) -> int:
        """What the true literals weigh in a model of this cost."""
        scaled = zip(self.scales, self.levels, cost)
        return sum(scale * own.weight_within(total) for scale, own, total in scaled) - self.constant

    def cost_of(self, weight: int) -> Cost:
        """The cost of a model in which the true literals weigh this much."""
        totals, rest = [], weight + self.constant
        for scale, level in zip(self.scales, self.levels):
            own, rest = divmod(rest, scale)
            totals.append(level.cost_of(own))
        return tuple(totals)


class Objective(Protocol):
    """The costs of a formula's models, and the only way in which an optimiser adds to the formula.

    The *known* cost is that of the instances of soft constraints that have been found so far. It
    is never more than a model's true cost.
    """

    @property
    def is_lazy(self) -> bool:
        """Whether some instances become known only when a model violates them."""

    def price(self, witness: Witness) -> Price:
        """The true cost of a model."""

    def learn(self, witness: Witness) -> None:
        """Add the instances that a model violates to the known cost."""

    def encode(self) -> list[WeightedSum]:
        """Make the formula ready for optimisation, and return the known cost of each level."""

    def known(self, level: int) -> WeightedSum:
        """The known cost of one level. It is the same object for as long as that cost is."""

    def merged(self) -> MergedCost | None:
        """The true cost as one sum, or None if it is not all known."""

    def rounding(self, level: int) -> Exact:
        """How far the known cost of a level may be from the sum of the user's own weights."""

    def floor_as_given(self, level: int, cost: Exact) -> Any:
        """A lower bound on the known cost of a level, as one on the cost that users read."""

    def new_literal(self) -> Literal:
        """A new atom, which may be true or false."""

    def at_most(self, cost: Cost, *, strictly: bool = False) -> Literal:
        """A new literal that keeps the known cost of each of the first levels within `cost`.

        `strictly` keeps the last of those levels below it.
        """

    def forbid(self, literals: Iterable[Literal]) -> None:
        """These are never again all true. That drops a bound from `at_most` for good."""

    def cardinality(self, literals: Sequence[Literal]) -> Cardinality: ...
