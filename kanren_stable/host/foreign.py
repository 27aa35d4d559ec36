"""Recognises the values of NumPy, pandas and database drivers, without importing any of those.

A value of a library's type can exist only if the user has imported that library. So a type is
looked for in `sys.modules`, or is known by its name or by the attributes of its values.

This module says only which type a value has. `terms/numbers.py` says what follows from that.
"""

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import Any

from .classes import per_class


@per_class
def numpy_code(kind: type) -> str:
    """NumPy's code for a scalar type, such as "i8" or "f4". It is empty for any other type."""
    numpy = sys.modules.get("numpy")
    if numpy is None or not issubclass(kind, numpy.generic):
        return ""
    dtype = numpy.dtype(kind)
    return f"{dtype.kind}{dtype.itemsize}"


@per_class
def pandas_marker(kind: type) -> str | None:
    """Which of pandas' two markers of missing data has this type: "NA", "NaT" or neither."""
    return {"NAType": "NA", "NaTType": "NaT"}.get(kind.__name__)


@per_class
def is_pandas_time(kind: type) -> bool:
    return kind.__module__.startswith("pandas") and kind.__name__ in ("Timedelta", "Timestamp")


def in_unit_of(example: Any, ticks: int) -> Any:
    """A duration of the example's type and unit, whether that is NumPy's or pandas'."""
    if is_pandas_time(type(example)):
        unit = getattr(example, "unit", "ns")
        return type(example)(sys.modules["numpy"].timedelta64(ticks, unit))
    return (example - example) + ticks


_SECONDS_IN = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60, "s": 1}
_PARTS_OF_A_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}


def tick_of(time: Any) -> Fraction:
    """The seconds in the unit of a time of NumPy's or pandas'. For months or years it is 0."""
    if is_pandas_time(type(time)):
        unit, count = getattr(time, "unit", "ns"), 1
    else:
        unit, count = sys.modules["numpy"].datetime_data(time.dtype)
    if unit in _SECONDS_IN:
        return Fraction(count * _SECONDS_IN[unit])
    return Fraction(count, _PARTS_OF_A_SECOND[unit]) if unit in _PARTS_OF_A_SECOND else Fraction(0)


def is_array_of_objects(value: Any) -> bool:
    """Whether `value` is a NumPy array whose items are Python objects."""
    kind = type(value)
    return kind.__module__ == "numpy" and kind.__name__ == "ndarray" and value.dtype.hasobject


def quietly() -> AbstractContextManager[Any]:
    """A context in which NumPy gives no warning of an overflow.

    It is for trying an expression on values that no model may have.
    """
    numpy = sys.modules.get("numpy")
    return nullcontext() if numpy is None else numpy.errstate(all="ignore")


def items_in(values: Any, *, rows: bool) -> Iterable[Any]:
    """The members of what a user gave as a domain or as facts.

    An array of several dimensions gives its rows. A DataFrame does so too if `rows` is set.
    """
    if getattr(values, "ndim", 1) > 1 and hasattr(values, "tolist"):
        return map(tuple, _items_of_array(values))
    if rows and hasattr(values, "itertuples"):
        return values.itertuples(index=False, name=None)  # type: ignore[no-any-return]
    return values  # type: ignore[no-any-return]


def as_row(value: Any) -> Any:
    """A list, an array or a database's row as a tuple. Any other value is returned as it is."""
    if getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"):
        return tuple(_items_of_array(value))
    is_row = isinstance(value, Sequence) and not isinstance(value, (str, bytes, tuple))
    return tuple(value) if is_row else value


def _items_of_array(array: Any) -> list[Any]:
    """The items of an array, as Python's own values where that loses nothing.

    `tolist` turns a time in nanoseconds into a bare `int`, and NaT into None. Those two stay
    NumPy's values here.
    """
    holds_times = getattr(getattr(array, "dtype", None), "kind", "") in ("M", "m")
    if not holds_times:
        return array.tolist()  # type: ignore[no-any-return]
    if array.ndim > 1:
        return list(map(_items_of_array, array))
    pairs = zip(array, array.tolist())
    return [own if plain is None or type(plain) is int else plain for own, plain in pairs]
