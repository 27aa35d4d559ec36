"""The value of an aggregate where it depends on the model, and exact arithmetic on that.

An `Amount` is linear in counts and sums. A `Curve` only rises or only falls with an amount, as
`7.5 * n` does. Comparing either gives a `Bound`. Each operation here gives just what Python would
in every model, or else None: `cases.py` then goes through the values.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from types import NoneType
from typing import Any, TypeAlias

from ...common.abandon import Attempt
from ...common.literals import Literal
from ...host.locks import cached_property
from ...language.describe import describe_call
from ...language.expressions import COMPARISONS, MIRRORED
from ...language.tree import Aggregate
from ...terms import numbers
from ...terms.core import Term, Terms
from ...terms.likeness import exact
from ...terms.values import Missing, export
from ..tables import Table

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
#: A value, and the literals of the tuples that have it.
Group: TypeAlias = tuple[Term, list[Literal]]
#: Adding a float to an integer below this is off by far less than `_MARGIN`.
_MODEST, _MARGIN = 2**30, Fraction(1, 1024)


@dataclass(eq=False)
class Elements:
    """The tuples that one aggregate is over. Only in a recursion is their table not complete."""

    aggregate: Aggregate
    args: Terms
    table: Table
    #: What was raised in adding up or ordering them, if they are the same in every model.
    error: Exception | None = None

    def values(self) -> list[tuple[Literal, Any]]:
        """For each tuple so far, its literal and what it contributes."""
        if self.aggregate.kind == "count":
            return [(literal, 1) for literal in self.table.found.values()]
        return [(literal, export(row[0])) for row, literal in self.table.found.items()]

    def weights(self) -> list[tuple[Literal, int]]:
        if self.table.complete:
            return self._final_weights
        return self._weights()

    def _weights(self) -> list[tuple[Literal, int]]:
        where, pairs = self.aggregate.where, self.values()
        if self.table.complete and self.non_integers:
            pairs = [pair for pair in pairs if numbers.is_whole(pair[1])]
        return [(literal, numbers.as_integer(value, "weight", where)) for literal, value in pairs]

    @cached_property
    def non_integers(self) -> list[tuple[Literal, Any]]:
        """The tuples of a complete sum that are no integers. A model that has one is an error."""
        pairs = self.values() if self.aggregate.kind == "sum" else ()
        return [pair for pair in pairs if not numbers.is_whole(pair[1])]

    _final_weights = cached_property(_weights)

    def reach(self) -> tuple[int, int]:
        return self._final_reach if self.table.complete else reach_of(self._weights())

    @cached_property
    def _final_reach(self) -> tuple[int, int]:
        return reach_of(self._final_weights)

    def has_negative_weight(self) -> bool:
        return any(weight < 0 for _, weight in self.weights())

    def ranked(self) -> tuple[list[Group], list[Group]]:
        """For a `min_of` or `max_of`: the values in a total order, the best first; and the rest."""
        groups: dict[Any, Group] = {}
        for row, literal in self.table.found.items():
            groups.setdefault(exact(row[:1]), (row[0], []))[1].append(literal)
        is_max = self.aggregate.kind == "max"
        ordered = [each for each in groups.values() if type(each[0]) not in (Missing, NoneType)]
        with Attempt():
            ordered.sort(key=lambda group: export(group[0]), reverse=is_max)
            values = [export(value) for value, _ in ordered]
            if all(a == b or (b < a if is_max else a < b) for a, b in pairwise(values)):
                return ordered, [x for x in groups.values() if type(x[0]) in (Missing, NoneType)]
        return [], list(groups.values())

    def __repr__(self) -> str:
        aggregate = self.aggregate
        name = aggregate.kind if aggregate.name.endswith("o") else aggregate.name
        return f"{name}({describe_call(aggregate.target, self.args[: aggregate.shared])})"


@dataclass(eq=False)
class Raised:
    """Stands for the total in the models where working it out raises."""

    error: Exception


@dataclass(frozen=True)
class NonInteger:
    """Whether a model has one of the `non_integers` of a sum: None, or else what that raises."""

    elements: Elements


def reach_of(weights: Iterable[tuple[Literal, int]]) -> tuple[int, int]:
    """The least and the most that some weights can add up to."""
    least = most = 0
    for literal, weight in weights:
        least += weight if weight < 0 or not literal else 0
        most += weight if weight > 0 or not literal else 0
    return least, most


@dataclass(eq=False)
class Amount:
    """A constant plus multiples of counts and sums. Its values are integers of the type `kind`."""

    factors: dict[Elements, int]
    constant: int = 0
    kind: Any = int

    def weights(self) -> list[tuple[Literal, int]]:
        if len(self.factors) == 1 and 1 in self.factors.values():
            return next(iter(self.factors)).weights()
        return [
            (literal, factor * weight)
            for elements, factor in self.factors.items()
            for literal, weight in elements.weights()
        ]

    def growing(self) -> list[Elements]:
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

    def times(self, factor: int) -> Amount:
        factors = {each: factor * n for each, n in self.factors.items()}
        return Amount(factors, factor * self.constant)

    def plus(self, other: Amount) -> Amount:
        added = {each: self.factors.get(each, 0) + n for each, n in other.factors.items()}
        return Amount(self.factors | added, self.constant + other.constant)

    def __repr__(self) -> str:
        parts = [f"{n} * " * (n != 1) + repr(elements) for elements, n in self.factors.items()]
        return " + ".join([*parts, *[repr(self.constant)] * bool(self.constant)])


@dataclass(eq=False)
class Curve:
    """A function of an amount that never falls, or never rises."""

    amount: Amount
    function: Callable[[Any], Any]
    #: Set where the function only adds this.
    shift: Any = None

    def at(self, value: int) -> Any:
        return self.function(self.amount.kind(value))


@dataclass(eq=False)
class Bound:
    """The amount, which has no constant, is within the bounds; or with `outside`, it is not."""

    amount: Amount
    low: int | None
    high: int | None
    outside: bool = False
    #: The type of its truth values, which may be NumPy's.
    kind: Any = bool

    def mirrored(self) -> Bound:
        low, high = (None if side is None else -side for side in (self.high, self.low))
        return replace(self, amount=self.amount.times(-1), low=low, high=high)

    def negated(self) -> Bound:
        """A bound on one side becomes one on the other, since a recursion allows only some."""
        if not self.outside and self.low is None and self.high is not None:
            return replace(self, low=self.high + 1, high=None)
        if not self.outside and self.high is None and self.low is not None:
            return replace(self, low=None, high=self.low - 1)
        return replace(self, outside=not self.outside)


#: What a case may have to know the value of.
Unknown: TypeAlias = Amount | Elements | Bound | NonInteger


def exactly(sign: str, left: Any, right: Any) -> Any:
    """`left sign right`, where a side is an amount or a curve. None if it has no exact form.

    It raises only what Python would raise in every model.
    """
    if sign in COMPARISONS:
        return _comparison(sign, left, right)
    return _linear(sign, left, right) or _curve(sign, left, right)


def _as_amount(value: Any) -> Amount | None:
    if isinstance(value, Amount):
        return value
    if not numbers.is_integer(type(value)):
        return None
    return Amount({}, int(value), int if isinstance(value, int) else type(value))


def _as_curve(value: Amount | Curve) -> Curve:
    return value if isinstance(value, Curve) else Curve(value, operator.pos, shift=0)


def _linear(sign: str, left: Any, right: Any) -> Amount | None:
    first, second = _as_amount(left), _as_amount(right)
    if first is None or second is None:
        return None
    if sign in ("+", "-"):
        result = first.plus(second if sign == "+" else second.times(-1))
    elif sign == "*" and not (first.factors and second.factors):
        result = first.times(second.constant) if first.factors else second.times(first.constant)
    else:
        return None
    if first.kind is int and second.kind is int:
        return result
    result.kind = type(first.kind(0) + second.kind(0))
    if not numbers.is_integer(result.kind):
        return None
    lowest, highest = numbers.exact_range(result.kind)
    ends = [end for each in (first, second, result) for end in each.reach()]
    return result if lowest <= min(ends) and max(ends) <= highest else None


def _curve(sign: str, left: Any, right: Any) -> Curve | None:
    is_first = isinstance(left, (Amount, Curve))
    varying, constant = (left, right) if is_first else (right, left)
    if isinstance(constant, (Amount, Curve)):
        return None
    inner, apply = _as_curve(varying), OPERATORS[sign]

    def function(value: Any) -> Any:
        value = inner.function(value)
        return apply(value, constant) if is_first else apply(constant, value)

    curve = Curve(inner.amount, function)
    if not numbers.is_real(type(constant)):
        if constant is None or (type(constant) is str and sign not in ("*", "%")):
            curve.at(inner.amount.reach()[0])  # It raises, whatever the amount is.
        return None
    if not numbers.is_finite(constant) or (sign in ("/", "//", "%") and not is_first):
        return None
    if sign in ("/", "//", "%") and constant == 0:
        if type(constant) in (int, float) and inner.amount.kind is int and inner.shift == 0:
            curve.at(0)  # So does this.
        return None
    if sign == "%" or not _is_smooth(curve, may_wrap=sign != "//"):
        return None
    if isinstance(varying, Amount) and (sign == "+" or (sign == "-" and is_first)):
        curve.shift = constant if sign == "+" else -constant
    return curve


def _is_smooth(curve: Curve, *, may_wrap: bool) -> bool:
    """Whether it has finite values at both ends, and so at every point between them."""
    with numbers.quietly(), Attempt() as trying:
        ends = list(map(curve.at, curve.amount.span()))
    if trying.error is not None:
        return False
    kind = type(ends[0])
    wraps = may_wrap and numbers.is_integer(kind) and kind is not int
    return numbers.is_real(kind) and all(map(numbers.is_finite, ends)) and not wraps


def _comparison(sign: str, left: Any, right: Any) -> Any:
    if type(right) is int and isinstance(left, Amount) and left.kind is int:
        return _bound(left, sign, right)
    if isinstance(left, (Amount, Curve)) and isinstance(right, (Amount, Curve)):
        return _between(sign, _as_curve(left), _as_curve(right))
    if isinstance(left, (Amount, Curve)):
        return _against(sign, _as_curve(left), right, lambda s, x: OPERATORS[s](x, right))

    def compare(sign: str, value: Any) -> Any:
        return OPERATORS[MIRRORED.get(sign, sign)](left, value)

    return _against(MIRRORED.get(sign, sign), _as_curve(right), left, compare)


def _bound(amount: Amount, sign: str, limit: int | Fraction, kind: Any = bool) -> Bound:
    """`amount sign limit`, in exact arithmetic."""
    limit -= amount.constant
    below, above = math.floor(limit), math.ceil(limit)
    low = {">": below + 1, "<": None, "<=": None}.get(sign, above)
    high = {"<": above - 1, ">": None, ">=": None}.get(sign, below)
    return Bound(Amount(amount.factors), low, high, sign == "!=", kind)


def _between(sign: str, left: Curve, right: Curve) -> Bound | None:
    """Two amounts, each maybe shifted by a number that rounding cannot make matter."""
    shifts = [left.shift, right.shift]
    if None in shifts:
        return None
    gap = _as_fraction(right.shift) - _as_fraction(left.shift)
    if any(type(shift) is not int for shift in shifts):
        sizes = [*left.amount.reach(), *right.amount.reach(), *shifts]
        is_plain = all(type(shift) in (int, float, Fraction) for shift in shifts)
        if not is_plain or max(map(abs, sizes)) > _MODEST:
            return None
        is_exact = all((_as_fraction(shift) / _MARGIN).denominator == 1 for shift in shifts)
        if not is_exact and abs(gap - round(gap)) < _MARGIN:
            return None
    kind = type(left.amount.kind(0) == right.amount.kind(0))
    return _bound(left.amount.plus(right.amount.times(-1)), sign, gap, kind)


def _as_fraction(number: Any) -> Fraction:
    is_whole = numbers.is_integer(type(number))
    return Fraction(int(number)) if is_whole else Fraction(*number.as_integer_ratio())


def _against(sign: str, curve: Curve, constant: Any, compare: Callable[[str, Any], Any]) -> Any:
    """Finds where the comparison changes by bisection, asking Python itself at each point."""
    amount, kind = curve.amount, type(constant)
    if constant is None or kind in (str, bytes) or numbers.missing_kind(constant) == "NaN":
        return compare(sign, curve.at(amount.reach()[0]))
    if not numbers.is_real(kind):
        return None
    if curve.shift == 0 and type(curve.shift) is int and _is_exact_limit(amount, constant):
        return _bound(amount, sign, _as_fraction(constant), type(compare(sign, amount.kind(0))))
    least, most = amount.span()
    with numbers.quietly(), Attempt() as trying:
        truth = type(compare(sign, curve.at(least)))
        signs = (">=", "<=") if sign in ("==", "!=") else (sign,)
        runs = [_run(lambda n, s=s: compare(s, curve.at(n)), least, most) for s in signs]  # type: ignore[misc]
    if trying.error is not None:
        return None
    low, high = max(first for first, _ in runs), min(last for _, last in runs)
    if low > high or (low, high) == (least, most):
        return truth((low <= high) != (sign == "!="))
    lower = None if low == least else low - amount.constant
    upper = None if high == most else high - amount.constant
    return Bound(Amount(amount.factors), lower, upper, sign == "!=", truth)


def _is_exact_limit(amount: Amount, constant: Any) -> bool:
    """Whether Python compares the two without rounding."""
    kind = type(constant)
    return numbers.is_integer(kind) or (
        amount.kind is int and kind in (float, Fraction) and numbers.is_finite(constant)
    )


def _run(holds: Callable[[int], Any], least: int, most: int) -> tuple[int, int]:
    """The first and last integer at which a test holds, given that it changes once at most."""
    at_start, at_end = bool(holds(least)), bool(holds(most))
    if at_start == at_end:
        return (least, most) if at_start else (most + 1, least - 1)
    before, after = least, most
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (middle, after) if bool(holds(middle)) == at_start else (before, middle)
    return (least, before) if at_start else (after, most)
