"""What stands for a number or a truth value that depends on the model.

Say `n` counts the tuples of a choice, and so differs from one model to another.

- `2 * n + 1` is an `Amount`: it is linear in counts and sums.
- `7.5 * n` is a `Curve`: it only rises, or only falls, as an amount does.
- `7.5 * n + sum_of(price)` is an `Estimate`: it is linear but for rounding.
- `7.5 * n > 20` is a `Bound` on an amount, here `n >= 3`.

`arithmetic.py` and `comparing.py` have the operations on them.

An *unknown* is an amount or an estimate that has an `Integer` in the place of some sum. It is what
an `assigno` gives whose values are not listed, or is worked out from that.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ...common.literals import Literal
from ...language.linear import Linear
from ...language.trees.describe import SelfDescribing
from ...terms import numbers
from ...terms.core import Terms
from ...terms.loading import load
from ...terms.printing import describe_value
from ...terms.quantities import Exact, common_step
from .elements import MANY_VALUES, Elements, NonWeight, Owner, SumType
from .integer import Integer
from .operations import operate, plain

#: What an amount has multiples of.
Summand: TypeAlias = Elements | Integer


@dataclass(eq=False)
class Amount(Linear[Summand], SelfDescribing):
    """A constant plus multiples of counts, sums and integers. Its values have the type `kind`.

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
        return [each for each in self.factors if type(each) is Elements and not each.is_complete]

    @property
    def has_integers(self) -> bool:
        return Integer in map(type, self.factors)

    @property
    def owner(self) -> Owner:
        return next(iter(self.factors)).owner

    def as_total(self) -> Elements | None:
        """The count or the sum, if it is just that."""
        summand, *others = self.factors
        is_plain = not (others or self.constant) and self.factors[summand] == 1 and self.kind is int
        return summand if is_plain and isinstance(summand, Elements) else None

    def key(self) -> tuple[Any, ...]:
        """The same for all amounts that are the same sum."""
        return frozenset(self.factors.items()), self.constant

    def reach(self) -> tuple[int, int]:
        """Bounds on its values, over the tuples that there are so far."""
        least = most = self.constant
        for elements, factor in self.factors.items():
            low, high = elements.reach()
            least += factor * (low if factor > 0 else high)
            most += factor * (high if factor > 0 else low)
        return least, most

    def has_many_values(self) -> bool:
        """Whether its values are too many to be worth listing. A recursion has no choice."""
        if self.growing():
            return False
        least, most = self.reach()
        combinations = math.prod(each.count_of_values() for each in self.factors)
        return min(1 + most - least, combinations) > MANY_VALUES

    def span(self) -> tuple[int, int]:
        """Bounds on its values, whatever tuples may follow."""
        least, most = self.reach()
        if not self.growing():
            return least, most
        lowest, highest = numbers.exact_range(self.kind)
        far = numbers.LARGEST_EXACT
        return min(least, int(max(lowest, -far))), max(most, int(min(highest, far)))

    def __repr__(self) -> str:
        return _in_shown_model(self) or self._as_sum()

    def _as_sum(self) -> str:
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
    #: The sign and the two operands of its last operation. None for the amount itself.
    made_by: tuple[str, Any, Any] | None = None

    def at(self, value: int) -> Any:
        return self.function(self.amount.kind(value))


def as_curve(value: Amount | Curve) -> Curve:
    return value if isinstance(value, Curve) else Curve(value, operator.pos)


class Constant(NamedTuple):
    """A step of an estimate. Its type counts, since 1 and 1.0 are equal but round differently."""

    kind: type
    value: Any


class Whole(NamedTuple):
    """A step of an estimate that is an amount."""

    factors: frozenset[tuple[Summand, int]]
    constant: int
    kind: Any


#: Gives the value of each count or sum in one model.
Totals: TypeAlias = Callable[[Summand], Any]
#: How Python works a value out, in postfix order. Each step is an operand, or an operator's sign.
Steps: TypeAlias = tuple[Elements | Whole | Constant | str, ...]

#: In a recursion, an amount is taken to stay below this, whatever tuples may follow.
_MODEST = 2**30


@dataclass(eq=False, frozen=True)
class Estimate(SelfDescribing):
    """A quantity whose exact value is within `error` of `amount * unit + offset` in every model.

    The amount has no constant, and the unit is positive. `estimates.py` has the operations.
    """

    amount: Amount
    unit: Fraction
    offset: Exact
    error: Exact
    #: A value of each type that it can have.
    examples: tuple[Any, ...]
    steps: Steps
    #: If it never falls, or else never rises, with one sum's exact value: a total of that sum's
    #: type.
    monotonic_in: Any = None

    def step(self) -> Fraction:
        """All the values of its linear form are multiples of this."""
        return common_step([self.unit if self.amount.factors else 0, self.offset])

    def size(self) -> Exact:
        """A bound on its absolute value."""
        least, most = self.amount.reach()
        if self.amount.growing():
            least, most = min(least, -_MODEST), max(most, _MODEST)
        return max(abs(end * self.unit + self.offset) for end in (least, most)) + self.error

    def __repr__(self) -> str:
        if text := _in_shown_model(self):
            return text
        if is_unknown(self):
            return ", ".join(map(repr, self.amount.factors))
        return f"about {float(self.unit)} * ({self.amount}) + {float(self.offset)}"


#: While an explanation writes a line: says whether a literal holds in the model that it shows.
shown_model: ContextVar[Callable[[Literal], Any] | None] = ContextVar("shown_model", default=None)


def _in_shown_model(value: Amount | Estimate) -> str:
    """An unknown is shown by its value, if there is a model to take that from."""
    holds = shown_model.get()
    return describe_value(value_where(value, holds)) if holds and is_unknown(value) else ""


def evaluate(steps: Steps, totals: Totals) -> Any:
    """The value that Python gives, which may be an empty sum."""
    stack: list[Any] = []
    for step in steps:
        if isinstance(step, str):
            right = stack.pop()
            stack.append(operate(step, stack.pop(), right))
        elif isinstance(step, Constant):
            stack.append(step.value)
        elif isinstance(step, Whole):
            varying = sum([factor * totals(elements) for elements, factor in step.factors])
            stack.append(step.kind(varying + step.constant))
        else:
            stack.append(totals(step))
    return stack.pop()


#: The types of the terms whose values differ from one model to another.
UNSETTLED = frozenset({Amount, Estimate})


def amount_of(value: Amount | Curve | Estimate) -> Amount:
    """The part that varies."""
    return value if isinstance(value, Amount) else value.amount


def summands_of(value: Amount | Estimate) -> list[Summand]:
    """All that its value, or its linear form, is worked out from."""
    found = list(amount_of(value).factors)
    for step in value.steps if isinstance(value, Estimate) else ():
        if isinstance(step, Whole):
            found += [summand for summand, _ in step.factors]
    return found


def is_unknown(value: Any) -> bool:
    return type(value) in UNSETTLED and amount_of(value).has_integers


def settled(terms: Terms, holds: Callable[[Literal], Any]) -> Terms:
    """The terms as they are in a model, which tells for each literal whether it holds."""
    return tuple([load(value_where(x, holds)) if type(x) in UNSETTLED else x for x in terms])


def value_where(value: Amount | Estimate, holds: Callable[[Literal], Any]) -> Any:
    if isinstance(value, Estimate):
        return plain(evaluate(value.steps, lambda summand: summand.total_where(holds)))
    varying = [factor * summand.total_where(holds) for summand, factor in value.factors.items()]
    return value.kind(sum(varying) + value.constant)


class CloseCall(NamedTuple):
    """Where a bound's amount is from `low` to `high`, it is within the bound if `steps` say so."""

    low: int
    high: int
    steps: Steps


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
    #: What 1 of the amount stands for, if the bound comes from an estimate.
    unit: Fraction | None = None
    close_call: CloseCall | None = None

    def key(self) -> tuple[Any, ...]:
        """The same for all bounds that say the same, whether from `outside` or not."""
        return frozenset(self.amount.factors.items()), self.low, self.high, self.close_call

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
        is_plain = not self.outside and self.close_call is None
        if is_plain and self.low is None and self.high is not None:
            return replace(self, low=self.high + 1, high=None)
        if is_plain and self.high is None and self.low is not None:
            return replace(self, low=None, high=self.low - 1)
        return replace(self, outside=not self.outside)


#: Anything whose value a case may have to fix. See `cases.py`.
Splittable: TypeAlias = Amount | Elements | Bound | NonWeight | SumType
