"""What kind of number a value is. Each faster form asks here whether it may apply.

An expression must have the value that Python gives it. A linear sum, an index in place of `==` or
a rearranged comparison gives that value only for some kinds: NumPy's integers wrap round, floats
are rounded, and a NaN is neither less than, equal to nor greater than anything.

To add a kind of number:

1. If its library is not the standard one, recognise its type in `host/foreign.py`.
2. Say what it is, in `is_integer`, `is_float` or `is_real`. An integer must work with `int()`, and
   any other real must have `as_integer_ratio()`. A type that none of the three knows still works,
   since Python itself then evaluates each expression, but it gets no faster form. Any type with
   `__index__` can be a weight already. For any other, see `quantities.py`.
3. If it is an integer that overflows, give its bounds in `exact_range`.
4. If it has infinities, or a value that does not equal itself, add those to `is_finite` and to
   `missing_kind`.
5. If it equals numbers that have another hash, say so in `hashes_like_its_equals`.
6. Add a case to tests/randomised/expressions.py, which compares the faster forms with Python.
"""

from __future__ import annotations

import datetime
import decimal
import math
import operator
from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..errors import DefinitionError
from ..host.classes import per_class
from ..host.foreign import numpy_code, pandas_marker

#: A float holds every integer up to this. NumPy turns to floats where it mixes signs.
LARGEST_EXACT = 2**53
#: A context in which sums of decimals are not rounded.
EXACT_DECIMALS = decimal.Context(prec=decimal.MAX_PREC)
#: A subclass of `int` that overrides one of these is no integer to us.
_OPERATORS = ("__eq__", "__lt__", "__le__", "__gt__", "__ge__", "__add__", "__sub__", "__mul__")


def is_boolean(kind: type) -> bool:
    return kind is bool or numpy_code(kind) == "b1"


@per_class
def is_integer(kind: type) -> bool:
    """Whether its values compare and calculate as the equal `int`s do, within `exact_range`.

    A `sum_of` such values is an `int`, whatever their type.
    """
    if issubclass(kind, int):
        return all(getattr(kind, name) is getattr(int, name) for name in _OPERATORS)
    return numpy_code(kind).startswith(("i", "u", "b"))


def is_float(kind: type) -> bool:
    return kind is float or numpy_code(kind).startswith("f")


def is_real(kind: type) -> bool:
    """Whether, on numbers of this type, arithmetic with a constant keeps or reverses the order."""
    return is_integer(kind) or is_float(kind) or kind is Decimal or kind is Fraction


def is_finite(value: Any) -> bool:
    """Whether a number, whose type `is_real`, is neither infinite nor a NaN."""
    if type(value) is Decimal:
        return value.is_finite()
    return not is_float(type(value)) or math.isfinite(value)


def spacing(value: Any) -> float:
    """About how far a finite float of any width is from the next."""
    missing_bits = {"f2": 42, "f4": 29}.get(numpy_code(type(value)), 0)
    return math.ldexp(math.ulp(value), missing_bits)


def exact_range(kind: type) -> tuple[float, float]:
    """For a kind of integer, the results within which its arithmetic is that of `int`."""
    code = numpy_code(kind)
    if not code:
        return -math.inf, math.inf
    bits = 1 if code == "b1" else 8 * int(code[1:])
    if code.startswith("i"):
        least, most = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    else:
        least, most = 0, 2**bits - 1
    return max(least, -LARGEST_EXACT), min(most, LARGEST_EXACT)


def are_totally_ordered(kinds: Collection[type]) -> bool:
    """Whether, of two different values of these kinds, exactly one is the lesser."""
    return all(map(is_integer, kinds)) or set(kinds) in ({str}, {datetime.date}, {float})


def missing_kind(value: Any) -> str | None:
    """The name "NaN" or "NaT" for a value that does not equal itself; otherwise None."""
    kind = type(value)
    if isinstance(value, (float, Decimal)):
        is_nan = value.is_nan() if isinstance(value, Decimal) else math.isnan(value)
        return "NaN" if is_nan else None
    code = numpy_code(kind)
    if code.startswith("f") and value != value:
        return "NaN"
    if pandas_marker(kind) == "NaT" or (code.startswith(("M", "m")) and value != value):
        return "NaT"
    return None


@per_class
def hashes_like_its_equals(kind: type) -> bool:
    """Whether an index finds every value that equals one of this kind.

    It does not for `numpy.float32(0.1) == 0.1`, nor for a `numpy.datetime64` and its `date`.
    """
    return numpy_code(kind) not in ("f2", "f4", "M8", "m8")


def add_up(values: Sequence[Any]) -> Any:
    """A sum that is the same in any order, does not wrap round, and needs no start of its type."""
    kinds = set(map(type, values))
    if all(map(is_integer, kinds)):
        return sum(values if kinds <= {int} else map(int, values))
    values = [int(value) if is_integer(type(value)) else value for value in values]
    if all(kind is Decimal or is_integer(kind) for kind in kinds):
        with decimal.localcontext(EXACT_DECIMALS):
            total = sum(values)
        return +total  # This is the one step that rounds.
    total = sum(values[1:], values[0] * 1)
    if not (is_float(type(total)) and all(map(is_real, kinds)) and math.isfinite(total)):
        return total
    if all(is_float(type(each)) or _is_exact_as_float(each) for each in values):
        return type(total)(math.fsum(values))
    return type(total)(float(sum([Fraction(*each.as_integer_ratio()) for each in values])))


def _is_exact_as_float(value: Any) -> bool:
    return type(value) is int and abs(value) <= LARGEST_EXACT


def can_be_integer(value: Any) -> bool:
    """Whether `value` stands for an integer where it is a weight or a bound."""
    kind = type(value)
    has_index = hasattr(kind, "__index__") and not getattr(value, "ndim", 0)  # An array has none.
    return is_boolean(kind) or (has_index and numpy_code(kind) != "m8")


def as_integer(value: Any, role: str, where: object) -> int:
    """`value` as an `int`. It has a `role` in which it must be whole."""
    try:
        return int(value) if is_boolean(type(value)) else operator.index(value)
    except TypeError:
        raise DefinitionError(f"The {role} {value!r} in the {where} is not an integer.") from None
