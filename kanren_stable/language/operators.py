"""What compiled expressions call, where no operator of Python's will do.

On values, `&`, `|` and `~` are Python's, except that truth values stay truth values.
"""

from collections.abc import Callable
from operator import and_, or_
from typing import Any

from ..common.abandon import Attempt
from ..errors import NotATruthValueError
from ..rows.ranges import RangeRows
from ..terms.numbers import is_boolean, is_integer


class EMPTY:
    """The total of a `min_of` or `max_of` with no tuple, whose default is yet to be worked out."""


def or_default(total: Any, default: Any) -> Any:
    return default if total is EMPTY else total


def in_range(value: Any, *limits: Any) -> bool:
    """Whether `domaino(value, range(*limits))` holds."""
    return bool(RangeRows(range(*limits)).index().get(value, ()))


def both(left: Any, right: Callable[[], Any], is_cheap: bool) -> Any:
    """`left & right()`, where a false left side guards the right one."""
    is_settled = is_boolean(type(left)) and not left
    return _if_possible(and_, left, right, is_cheap) if is_settled else left & right()


def either(left: Any, right: Callable[[], Any], is_cheap: bool) -> Any:
    """`left | right()`, where a true left side guards the right one."""
    is_settled = is_boolean(type(left)) and left
    return _if_possible(or_, left, right, is_cheap) if is_settled else left | right()


def _if_possible(
    apply: Callable[..., Any], left: Any, right: Callable[[], Any], is_cheap: bool
) -> Any:
    """Applies the operator where the left side alone settles whether the result is true.

    The right side can still change the value: `True | 4` is 5. So it is worked out if it
    `is_cheap`, which means that it calls no function. If it raises, the result is the left side.
    """
    with Attempt() as reading:
        value = right() if is_cheap else left
    return left if reading.raised is not None else apply(left, value)


def inverse(value: Any) -> Any:
    """`~value`, but `not value` for a bool, since Python's own `~True` is -2, which is true."""
    return not value if type(value) is bool else ~value


def truth(value: Any) -> Any:
    """Checks `x` in `(a < b) & x`. Only on 0 and 1 do bitwise and logical operators agree."""
    if is_integer(type(value)) and value in (0, 1):
        return value
    raise NotATruthValueError(
        f"& and | join a comparison only with another, or with True or False, and not with "
        f"{value!r}. Compare that value, as in x != 0, or write call(bool, x)."
    )
