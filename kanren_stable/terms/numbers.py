"""What kind of number a value is. Each faster form asks here whether it may apply.

An expression must have the value that Python gives it. A linear sum, an index in place of `==` or
a rearranged comparison gives that value only for some kinds: NumPy's integers wrap round, floats
are rounded, and a NaN is neither less than, equal to nor greater than anything.

NumPy is never imported. A value of one of its types can exist only if the user has done that.
"""

from __future__ import annotations

import datetime
import math
import operator
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from ..errors import DefinitionError

#: A float holds every integer up to this. NumPy turns to floats where it mixes signs.
LARGEST_EXACT = 2**53
#: A subclass of `int` that overrides one of these is no integer to us.
_OPERATORS = ("__eq__", "__lt__", "__le__", "__gt__", "__ge__", "__add__", "__sub__", "__mul__")

Result = TypeVar("Result")


def _remembered(function: Callable[[type], Result]) -> Callable[[type], Result]:
    return lru_cache(maxsize=1024)(function)


@_remembered
def _numpy_code(kind: type) -> str:
    """NumPy's code for a scalar type, such as "i8" or "f4". It is empty for any other type."""
    numpy = sys.modules.get("numpy")
    if numpy is None or not issubclass(kind, numpy.generic):
        return ""
    dtype = numpy.dtype(kind)
    return f"{dtype.kind}{dtype.itemsize}"


def is_boolean(kind: type) -> bool:
    return kind is bool or _numpy_code(kind) == "b1"


@_remembered
def is_integer(kind: type) -> bool:
    """Whether its values compare as the `int`s do that they stand for."""
    if issubclass(kind, int):
        return all(getattr(kind, name) is getattr(int, name) for name in _OPERATORS)
    return _numpy_code(kind).startswith(("i", "u", "b"))


def is_float(kind: type) -> bool:
    return kind is float or _numpy_code(kind).startswith("f")


def is_real(kind: type) -> bool:
    """Whether it is a number on which arithmetic with a constant keeps or reverses the order."""
    return is_integer(kind) or is_float(kind) or kind is Decimal or kind is Fraction


def is_finite(value: Any) -> bool:
    """Of a real number."""
    if type(value) is Decimal:
        return value.is_finite()
    return not is_float(type(value)) or math.isfinite(value)


def exact_range(kind: type) -> tuple[float, float]:
    """For a kind of integer, the results within which its arithmetic is that of `int`."""
    code = _numpy_code(kind)
    if not code:
        return -math.inf, math.inf
    bits = 1 if code == "b1" else 8 * int(code[1:])
    least, most = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if code[0] == "i" else (0, 2**bits - 1)
    return max(least, -LARGEST_EXACT), min(most, LARGEST_EXACT)


def are_totally_ordered(kinds: Collection[type]) -> bool:
    """Whether, of two different values of these kinds, exactly one is the lesser."""
    return all(map(is_integer, kinds)) or set(kinds) in ({str}, {datetime.date}, {float})


def missing_kind(value: Any) -> str | None:
    """ "NaN" or "NaT" for a value that does not equal itself; otherwise None."""
    kind = type(value)
    if isinstance(value, (float, Decimal)):
        is_nan = value.is_nan() if isinstance(value, Decimal) else math.isnan(value)
        return "NaN" if is_nan else None
    code = _numpy_code(kind)
    if code.startswith("f") and value != value:
        return "NaN"
    if kind.__name__ == "NaTType" or (code.startswith(("M", "m")) and value != value):
        return "NaT"
    return None


@_remembered
def hashes_like_its_equals(kind: type) -> bool:
    """Whether an index finds every value that equals one of this kind.

    It does not for `numpy.float32(0.1) == 0.1`, nor for a `numpy.datetime64` and its `date`.
    """
    return _numpy_code(kind) not in ("f2", "f4", "M8", "m8")


def add_up(values: Sequence[Any]) -> Any:
    """A sum that is the same in any order, does not wrap round, and needs no start of its type."""
    kinds = set(map(type, values))
    if all(map(is_integer, kinds)):
        return sum(values if kinds <= {int} else map(int, values))
    values = [int(value) if is_integer(type(value)) else value for value in values]
    total = sum(values[1:], values[0] * 1)
    if all(is_integer(kind) or is_float(kind) for kind in kinds) and math.isfinite(total):
        return type(total)(math.fsum(values))
    return total


def is_whole(value: Any) -> bool:
    """Whether it may be a weight or a bound."""
    return hasattr(type(value), "__index__") or is_boolean(type(value))


def as_integer(value: Any, role: str, where: object) -> int:
    """For a weight or a bound, which must be whole."""
    try:
        return int(value) if is_boolean(type(value)) else operator.index(value)
    except TypeError:
        raise DefinitionError(
            f"The {role} {value!r} in the {where} is not an integer. "
            "Scale your values to whole numbers, such as cents."
        ) from None


def quietly() -> AbstractContextManager[Any]:
    """For trying values that no model may have: NumPy then gives no warning of an overflow."""
    numpy = sys.modules.get("numpy")
    return nullcontext() if numpy is None else numpy.errstate(all="ignore")
