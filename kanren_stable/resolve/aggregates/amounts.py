"""What stands for a number or a truth value that depends on the model.

Say `n` counts the tuples of a choice, and so differs from one model to another.

- `2 * n + 1` is an `Amount`: it is linear in counts and sums.
- `7.5 * n` is a `Curve`: it only rises, or only falls, as an amount does.
- `7.5 * n > 20` is a `Bound` on an amount, here `n >= 3`.

`arithmetic.py` and `comparing.py` have the operations on them.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ...common.literals import Literal
from ...language.linear import Linear
from ...language.trees.describe import SelfDescribing
from ...terms import numbers
from .elements import Elements, NonInteger


@dataclass(eq=False)
class Amount(Linear[Elements], SelfDescribing):
    """A constant plus multiples of counts and sums. Its values are integers of the type `kind`.

    That type is `int`, or one of NumPy's that the amount is known not to overflow. `times`, `plus`
    and `minus` are exact, and so always give an amount of `int`s.
    """

    kind: Any = int

    def weights(self) -> list[tuple[Literal, int]]:
        """For each tuple so far, its literal and what it adds to the constant."""
        if len(self.factors) == 1 and 1 in self.factors.values():
            # The list is not copied, so that all bounds on one aggregate can share its encoding.
            return next(iter(self.factors)).weights()
        return [
            (literal, factor * weight)
            for elements, factor in self.factors.items()
            for literal, weight in elements.weights()
        ]

    def growing(self) -> list[Elements]:
        """Its aggregates that are in a recursion, and may still get more tuples."""
        return [each for each in self.factors if not each.table.complete]

    def reach(self) -> tuple[int, int]:
        """Bounds on its values, over the tuples that there are so far."""
        least = most = self.constant
        for elements, factor in self.factors.items():
            low, high = elements.reach()
            least += factor * (low if factor > 0 else high)
            most += factor * (high if factor > 0 else low)
        return least, most

    def span(self) -> tuple[int, int]:
        """Bounds on its values, whatever tuples may follow."""
        least, most = self.reach()
        if not self.growing():
            return least, most
        lowest, highest = numbers.exact_range(self.kind)
        far = numbers.LARGEST_EXACT
        return min(least, int(max(lowest, -far))), max(most, int(min(highest, far)))

    def __repr__(self) -> str:
        summands = [
            repr(elements) if factor == 1 else f"{factor} * {elements!r}"
            for elements, factor in self.factors.items()
        ]
        if self.constant:
            summands.append(repr(self.constant))
        return " + ".join(summands)


@dataclass(eq=False)
class Curve:
    """A function of an amount that never falls, or else never rises, over the amount's `span`."""

    amount: Amount
    function: Callable[[Any], Any]
    #: The number that the function adds, if that is all that it does. Otherwise None.
    shift: Any = None

    def at(self, value: int) -> Any:
        return self.function(self.amount.kind(value))


def as_curve(value: Amount | Curve) -> Curve:
    return value if isinstance(value, Curve) else Curve(value, operator.pos, shift=0)


@dataclass(eq=False)
class Bound:
    """Says that `low <= amount <= high`, or with `outside` the opposite.

    The amount has no constant. A side that is None is open.
    """

    amount: Amount
    low: int | None
    high: int | None
    outside: bool = False
    #: The type of its truth values, which may be NumPy's.
    kind: Any = bool

    def mirrored(self) -> Bound:
        """The same condition, as a bound on the negated amount."""
        low = None if self.high is None else -self.high
        high = None if self.low is None else -self.low
        return replace(self, amount=self.amount.times(-1), low=low, high=high)

    def negated(self) -> Bound:
        """The opposite condition.

        `not n <= 2` becomes `n >= 3` and not a bound with `outside`, since a recursion may go
        through a lower bound but not through a negation.
        """
        if not self.outside and self.low is None and self.high is not None:
            return replace(self, low=self.high + 1, high=None)
        if not self.outside and self.high is None and self.low is not None:
            return replace(self, low=None, high=self.low - 1)
        return replace(self, outside=not self.outside)


#: Anything whose value a case may have to fix. See `cases.py`.
Unknown: TypeAlias = Amount | Elements | Bound | NonInteger
