"""Integers in disguise: numbers and times that are whole numbers of one unit.

The minutes of a week are `monday + n * timedelta(minutes=1)`, and prices are `n * Decimal("0.01")`.
A value like that is made by Python's own arithmetic from the amount `n`. So it has the user's type,
and whatever is worked out from it is right in every model. Only where that arithmetic rounds
nothing is the amount a faithful stand-in, and only then is there a scale.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import Literal
from ...host.foreign import quietly
from ...terms import numbers, quantities
from ...terms.quantities import Dimension, Exact, common_step, dimension, like
from . import estimates
from .amounts import Amount, Estimate
from .integer import Integer
from .operations import plain


@dataclass(frozen=True)
class Scale:
    """The values of the example's type that are `origin + n * unit`, in exact numbers."""

    example: Any
    unit: Fraction = Fraction(1)
    origin: Exact = 0

    def at(self, n: int) -> Any:
        kind = type(self.example)
        if numbers.is_integer(kind):
            return kind(self.origin + n * self.unit // 1)
        return n * self._step() + like(self.example, self.origin)

    def _step(self) -> Any:
        is_instant = dimension(self.example) is Dimension.INSTANT
        return like(self.example - self.example if is_instant else self.example, self.unit)

    def reaches(self, top: int) -> bool:
        """Whether there can be an unknown that is up to so many steps along."""
        nowhere: Any = None
        return self.of(Amount({Integer([nowhere], top, nowhere, str): 1})) is not None

    def of(self, n: Amount) -> Any:
        """The value that is `n` steps along. None if its type could round it, or wrap round."""
        if not n.factors:
            return self.at(n.constant)
        kind = type(self.example)
        if numbers.is_integer(kind):
            value = n.times(int(self.unit)).plus(Amount({}, int(self.origin)))
            (least, most), (lowest, highest) = value.reach(), numbers.exact_range(kind)
            return replace(value, kind=kind) if lowest <= least and most <= highest else None
        with quietly(), Attempt():
            step, origin = self._step(), like(self.example, self.origin)
            if (quantities.exact(step), quantities.exact(origin)) == (self.unit, self.origin):
                distance = estimates.combine("*", n, step)
                result = distance and estimates.combine("+", distance, origin)
                return result if result and not result.error else None
        return None


def exact_form(value: Any) -> Estimate | None:
    """A plain value, an amount or an estimate as an estimate, if that has one type and no error."""
    estimate = estimates.estimate_of(value)
    if estimate is None or estimate.error or len(estimate.examples) > 1:
        return None
    kind = type(plain(estimate.examples[0]))
    is_own_type = kind is int or not issubclass(kind, int)  # No arithmetic gives a bool back.
    return estimate if is_own_type and not numbers.is_boolean(kind) else None


def on_one_scale(values: Sequence[Any]) -> tuple[Scale, list[Amount]] | None:
    """A scale that has all these values, and how far along it each is. None if their types differ.

    The scale starts at 0, unless they are instants.
    """
    forms = list(filter(None, map(exact_form, values)))
    if len(forms) < len(values) or len({type_of(each.examples[0]) for each in forms}) != 1:
        return None
    return in_one_unit(forms)


def in_one_unit(forms: Sequence[Estimate]) -> tuple[Scale, list[Amount]]:
    """As `on_one_scale`, for exact forms of any types. The scale has the type of the first."""
    example = plain(forms[0].examples[0])
    origin = forms[0].offset if dimension(example) is Dimension.INSTANT else 0
    units = [each.unit for each in forms if each.amount.factors]
    unit = common_step([*units, *(each.offset - origin for each in forms)])
    amounts = [
        each.amount.times(each.unit // unit).plus(Amount({}, (each.offset - origin) // unit))
        for each in forms
    ]
    return Scale(example, unit, origin), amounts


def type_of(value: Any) -> Any:
    """What the values on one scale have in common."""
    zone = getattr(value, "tzinfo", None)
    # pytz, which pandas 2 uses, has one object for each offset of a zone, and names the zone.
    return quantities.kind_of(plain(value)), getattr(zone, "zone", None) or repr(zone)


def places_of(value: Any) -> Any:
    """The exponent of a decimal, or of an unknown one. None for anything else."""
    form = exact_form(value)
    example = form and form.examples[0]
    return example.as_tuple().exponent if isinstance(example, Decimal) else None


def bits_for(unknown: Any, value: Any) -> list[Literal]:
    """The bits that give an unknown this value. There are none if no one integer settles that."""
    own, wanted = exact_form(unknown), exact_form(value)
    if own is None or wanted is None:
        return []
    factors = [(integer, factor) for integer, factor in own.amount.factors.items() if factor]
    if len(factors) != 1:
        return []
    ((integer, factor),) = factors
    steps = Fraction(wanted.offset - own.offset) / (own.unit * factor)
    if steps.denominator > 1 or not 0 <= steps <= integer.reach()[1]:
        return []
    return [bit if int(steps) & weight else bit ^ 1 for bit, weight in integer.weights()]
