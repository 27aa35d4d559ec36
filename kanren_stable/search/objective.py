"""What an optimiser needs to know of the costs. `encode/costs.py` provides it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from ..common.literals import Literal
from .formula import Witness

#: A total for each priority, from the highest. A *level* is a position in this tuple.
Cost: TypeAlias = tuple[int, ...]
#: For some literals: given n, a literal for "at least n of them are true". None if n is too many.
Cardinality: TypeAlias = Callable[[int], Literal | None]


class WeightedSum(NamedTuple):
    """`constant`, plus the weights of the true literals: positive weights, on distinct atoms."""

    weights: dict[Literal, int]
    constant: int


class MergedCost(NamedTuple):
    """All the levels as one sum, in which each level outweighs all the later ones together.

    For example, if the second of two levels is at most 9, the `scales` are 10 and 1.
    """

    weights: dict[Literal, int]
    constant: int
    #: What the cost of each level is multiplied by.
    scales: list[int]
    #: A number that the weights together stay below.
    ceiling: int

    def weight_of(self, cost: Cost) -> int:
        """What the true literals weigh in a model of this cost."""
        return sum(scale * total for scale, total in zip(self.scales, cost)) - self.constant


class Objective(Protocol):
    """The costs of a formula's models, and the only way in which an optimiser adds to the formula.

    The *known* cost is that of the instances of soft constraints that have been found so far. It
    is never more than a model's true cost.
    """

    @property
    def is_lazy(self) -> bool:
        """Whether some instances become known only when a model violates them."""

    def of(self, witness: Witness) -> Cost:
        """The true cost of a model."""

    def learn(self, witness: Witness) -> None:
        """Add the instances that a model violates to the known cost."""

    def encode(self) -> list[WeightedSum]:
        """Make the formula ready for optimisation, and return the known cost of each level."""

    def known(self, level: int) -> WeightedSum:
        """The known cost of one level. It is the same object for as long as that cost is."""

    def merged(self) -> MergedCost | None:
        """The true cost as one sum, or None if it is not all known."""

    def new_literal(self) -> Literal:
        """A new atom, which may be true or false."""

    def at_most(self, cost: Cost) -> Literal:
        """A new literal that keeps the known cost of each of the first levels within `cost`."""

    def forbid(self, literals: Iterable[Literal]) -> None:
        """These are never again all true. That drops a bound from `at_most` for good."""

    def cardinality(self, literals: Sequence[Literal]) -> Cardinality: ...
