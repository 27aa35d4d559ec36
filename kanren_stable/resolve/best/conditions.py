"""What a trend takes for granted about the values, and so must be checked as the rules run.

`k * w` rises with `k` only if `w` is positive. `k + w` need not rise if `w` is a business day, or a
string. Each function here raises `Declined` where its condition fails.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from ...language.expressions import Expression
from ...terms import numbers, quantities
from ...terms.printing import describe_value
from .outcomes import Declined
from .ranks import first_item, is_better


class Place(NamedTuple):
    """Where a value stands in a rank. One that a comparison tests is both first and last."""

    where: str
    is_first: bool = True
    is_last: bool = True


@dataclass(frozen=True, eq=False)
class Condition:
    """`check` must pass the value of `operand`, which is in the goal with this number."""

    goal: int
    operand: Expression
    check: Callable[[Place, Any], None]


def check_factor(place: Place, factor: Any) -> None:
    """A factor of 0 makes all values one, and so would leave it to a later item to decide."""
    if numbers.is_real(type(factor)) or isinstance(factor, timedelta):
        zero = timedelta() if isinstance(factor, timedelta) else 0
        if factor == factor and (factor > zero or (place.is_last and factor == zero)):
            return
    raise _declined(place, "multiplies or divides by", factor)


def check_addend(place: Place, addend: Any) -> None:
    """A route may grow, as long as it only settles ties. `ranks.py` sees to its order."""
    is_route = not place.is_first and isinstance(addend, (tuple, list, str, bytes))
    if not (is_route or numbers.is_real(type(addend)) or quantities.is_time(addend)):
        raise _declined(place, "adds or subtracts", addend)


def check_number(place: Place, value: Any) -> None:
    if not numbers.is_real(type(value)):
        raise _declined(place, "makes a number of", value)


def _declined(place: Place, action: str, value: Any) -> Declined:
    return Declined(
        f"the {place.where} {action} {describe_value(value)}, which need not keep the order"
    )


def check_default(where: str, direction: int, default: Any, total: Any) -> bool:
    """A default is tried like any other value, and so must lose to them all.

    `(inf, ())` counts as no better than `(inf, ("a",))`, since neither is a route.
    """
    is_no_route = first_item(default) == first_item(total) == -direction * math.inf
    if is_better(default, total, direction) and not is_no_route:
        raise Declined(
            f"the default {describe_value(default)} in the {where} is better than the value "
            f"{describe_value(total)}. Leave it out, or make it worse than any value"
        )
    return True
