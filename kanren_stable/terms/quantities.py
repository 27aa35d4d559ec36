"""Quantities: the finite numbers, durations and instants that may be weights and bounds.

A search adds up integers. So each quantity has an *exact* value, a fraction: a number's own, a
duration's seconds, or an instant's seconds since the epoch. This module goes there and back, and
says how closely each type's own arithmetic keeps to the exact values.
"""

from __future__ import annotations

import decimal
import math
import operator
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ..errors import DefinitionError
from ..host.foreign import in_unit_of, is_pandas_time, numpy_code, tick_of
from . import numbers

Exact: TypeAlias = int | Fraction

DAY = 86_400
MICROSECOND = Fraction(1, 10**6)
NANOSECOND = Fraction(1, 10**9)


class Dimension(Enum):
    NUMBER = "number"
    DURATION = "duration"
    INSTANT = "instant"


def dimension(value: Any) -> Dimension | None:
    """None for what is no quantity, such as a string, an infinity or a NaN."""
    kind = type(value)
    code = numpy_code(kind)
    if code in ("m8", "M8"):
        if numbers.missing_kind(value) or not tick_of(value):
            return None
        return Dimension.DURATION if code == "m8" else Dimension.INSTANT
    if numbers.can_be_integer(value) or (numbers.is_real(kind) and numbers.is_finite(value)):
        return Dimension.NUMBER
    if isinstance(value, timedelta):
        return Dimension.DURATION
    return Dimension.INSTANT if isinstance(value, date) and value == value else None


def kind_of(value: Any) -> Any:
    """Its type; and for a time of NumPy's or pandas', the unit in which that rounds."""
    return (type(value), tick_of(value)) if is_foreign_time(value) else type(value)


def is_time(value: Any) -> bool:
    return dimension(value) in (Dimension.DURATION, Dimension.INSTANT)


def can_be_weight(value: Any) -> bool:
    """Whether such values can be added up. Instants cannot."""
    return dimension(value) in (Dimension.NUMBER, Dimension.DURATION)


def as_weight(value: Any, where: object) -> Any:
    """`value`, if it can be a weight. An integer of any kind becomes an `int`."""
    if not can_be_weight(value):
        advice = " Subtract the time that it counts from." if is_time(value) else ""
        raise DefinitionError(
            f"The weight {value!r} in the {where} is not a finite number or a duration.{advice}"
        )
    return _as_int(value) if numbers.can_be_integer(value) else value


def check_bound(value: Any, where: object) -> None:
    """A bound is like a weight, but it may be infinite."""
    is_number = numbers.is_real(type(value)) and not numbers.missing_kind(value)
    if not (is_number or can_be_weight(value)):
        raise DefinitionError(f"The bound {value!r} in the {where} is not a number or a duration.")


def _as_int(value: Any) -> int:
    return int(value) if numbers.is_boolean(type(value)) else operator.index(value)


# To exact values, and back.


def exact(value: Any) -> Exact:
    if type(value) is int:
        return value
    if isinstance(value, timedelta):
        seconds = value.days * DAY + value.seconds + value.microseconds * MICROSECOND
        return seconds + getattr(value, "nanoseconds", 0) * NANOSECOND
    if dimension(value) is Dimension.INSTANT:
        return exact(since_epoch(value))
    if numpy_code(type(value)) == "m8":
        return int(value.astype("int64")) * tick_of(value)
    if numbers.can_be_integer(value):
        return _as_int(value)
    return Fraction(*value.as_integer_ratio())


def since_epoch(instant: Any) -> Any:
    """The duration from the start of 1970. For a time with a zone, that is in UTC."""
    return instant - _epoch_of(instant)


def _epoch_of(instant: Any) -> Any:
    if isinstance(instant, datetime):
        epoch = datetime(1970, 1, 1, tzinfo=None if instant.utcoffset() is None else timezone.utc)
        # A difference of pandas' times has the finer of their units.
        as_pandas: Any = type(instant)
        return as_pandas(epoch).as_unit("s") if hasattr(instant, "as_unit") else epoch
    return date(1970, 1, 1) if isinstance(instant, date) else type(instant)(0, "D")


def like(example: Any, value: Exact) -> Any:
    """The quantity of the example's type for an exact value. It never falls as the value rises."""
    kind = type(example)
    if numbers.is_float(kind):
        return kind(float(value))
    if kind is Decimal:
        # A quotient keeps the places of its dividend, so that 3 is written 3.00 among prices.
        places = min(0, example.as_tuple().exponent)
        with decimal.localcontext(numbers.EXACT_DECIMALS):
            dividend = Decimal(value.numerator * 10**-places).scaleb(places)
        return dividend / value.denominator
    if kind is Fraction:
        return Fraction(value)
    if dimension(example) is Dimension.INSTANT:
        instant = _epoch_of(example) + like(since_epoch(example), value)
        return instant.astimezone(example.tzinfo) if getattr(instant, "tzinfo", None) else instant
    if is_foreign_time(example):
        return in_unit_of(example, math.floor(value / tick_of(example)))
    if isinstance(example, timedelta):
        return timedelta(microseconds=math.floor(value / MICROSECOND))
    return math.floor(value)


def common_step(values: Iterable[Exact]) -> Fraction:
    """The greatest fraction of which all these are multiples. It is 1 if they are all 0."""
    numerator, denominator = 0, 1
    for value in values:
        numerator = math.gcd(numerator, value.numerator)
        denominator = math.lcm(denominator, value.denominator)
    return Fraction(numerator or 1, denominator)


# How a type rounds.


class Precision(NamedTuple):
    """A type holds the multiples of `grain` up to `largest`, to so many `digits` in a `base`."""

    grain: Exact = 0
    largest: float = math.inf
    base: int = 2
    digits: int | None = None

    def holds(self, step: Fraction, size: Exact) -> bool:
        """Whether it holds each multiple of `step`, up to `size`, without rounding."""
        if self.grain and step % self.grain:
            return False
        if self.digits is None:
            return True
        place = 1  # The multiples are whole numbers of 1 / place.
        for _ in range(step.denominator.bit_length()):
            if place % step.denominator == 0:
                break
            place *= self.base
        return place % step.denominator == 0 and size * place < self.base**self.digits

    def error(self, size: Exact) -> Exact:
        """The most by which it rounds a value of up to this size."""
        relative = 0 if self.digits is None else Fraction(1, self.base ** (self.digits - 1))
        return size * relative + self.grain


_FLOATS = {
    "f2": Precision(Fraction(1, 2**24), 2.0**15, 2, 11),
    "f4": Precision(Fraction(1, 2**149), 2.0**126, 2, 24),
}
_DOUBLE = Precision(Fraction(1, 2**1074), 2.0**1022, 2, 53)
#: The seconds from the epoch that all of Python's dates allow, and that nanoseconds in 64 bits do.
_PYTHONS_SPAN, _FOREIGN_SPAN = 6e10, 9e9


def precision_of(example: Any) -> Precision | None:
    """None for a type whose sums are not known to follow the exact values."""
    kind = type(example)
    if numbers.is_float(kind):
        return _FLOATS.get(numpy_code(kind), _DOUBLE)
    if kind is Decimal:
        return Precision(0, 1e300, 10, decimal.getcontext().prec)
    if kind is Fraction or (isinstance(example, int) and numbers.is_integer(kind)):
        return Precision()
    if is_foreign_time(example):
        return Precision(NANOSECOND, _FOREIGN_SPAN)
    if kind is datetime and not isinstance(example.tzinfo, (timezone, type(None))):
        return None  # Python adds to it by the clock on the wall, which may be put back.
    if kind in (timedelta, datetime, date):
        return Precision(DAY if kind is date else MICROSECOND, _PYTHONS_SPAN)
    return None


def is_foreign_time(value: Any) -> bool:
    """NumPy and pandas round a time to its own unit, so only its sums and multiples are exact."""
    return is_pandas_time(type(value)) or numpy_code(type(value)) in ("m8", "M8")
