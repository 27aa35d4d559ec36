"""The value of an aggregate where it depends on the model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from ..errors import DefinitionError, as_integer
from ..language.describe import describe_call
from ..language.tree import Tally
from ..literals import Literal
from ..terms.core import Terms
from ..terms.values import export
from .tables import Table


@dataclass(eq=False)
class Elements:
    """The tuples that one aggregate is over. Only in a recursion is their table not complete."""

    tally: Tally
    args: Terms
    table: Table

    def values(self) -> list[tuple[Literal, Any]]:
        """For each tuple so far, its literal and what it contributes."""
        if self.tally.kind == "count":
            return [(literal, 1) for literal in self.table.found.values()]
        return [(literal, export(row[0])) for row, literal in self.table.found.items()]

    def weights(self) -> list[tuple[Literal, int]]:
        if self.table.complete:
            return self._final_weights
        return self._weights()

    def _weights(self) -> list[tuple[Literal, int]]:
        where = self.tally.where
        return [(literal, as_integer(value, "weight", where)) for literal, value in self.values()]

    _final_weights = cached_property(_weights)

    def __repr__(self) -> str:
        tally = self.tally
        name = tally.kind if tally.name.endswith("o") else tally.name
        return f"{name}({describe_call(tally.target, self.args[: tally.shared])})"


class Amount:
    """A constant plus multiples of counts and sums. Comparing it gives a `Bound`."""

    def __init__(self, factors: dict[Elements, int], constant: Any = 0) -> None:
        self.factors, self.constant = factors, constant

    __hash__ = object.__hash__
    __array_ufunc__ = None

    def weights(self) -> list[tuple[Literal, int]]:
        if len(self.factors) == 1 and 1 in self.factors.values():
            return next(iter(self.factors)).weights()
        return [
            (literal, factor * weight)
            for elements, factor in self.factors.items()
            for literal, weight in elements.weights()
        ]

    def _where(self) -> str:
        return next(iter(self.factors)).tally.where

    def __add__(self, other: Any) -> Amount:
        if isinstance(other, Amount):
            added = {key: self.factors.get(key, 0) + n for key, n in other.factors.items()}
            return Amount(self.factors | added, self.constant + other.constant)
        if not isinstance(other, Real) and not hasattr(other, "__floor__"):
            raise DefinitionError(f"{other!r} in the {self._where()} is not a number.")
        return Amount(self.factors, self.constant + other)

    def __mul__(self, other: Any) -> Amount:
        by = as_integer(other, "factor", self._where())
        return Amount({key: by * n for key, n in self.factors.items()}, by * self.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Amount:
        return self * -1

    def __pos__(self) -> Amount:
        return self

    def __sub__(self, other: Any) -> Amount:
        return self + -other  # type: ignore[no-any-return]

    def __rsub__(self, other: Any) -> Amount:
        return -self + other  # type: ignore[no-any-return]

    def compared(self, operator: str, other: Any) -> Bound:
        difference = self - other
        amount, limit = Amount(difference.factors), -difference.constant
        limit = max(-(10**300), min(10**300, limit)) if isinstance(limit, float) else limit
        below, above = math.floor(limit), math.ceil(limit)
        low = {">": below + 1, "<": None, "<=": None}.get(operator, above)
        high = {"<": above - 1, ">": None, ">=": None}.get(operator, below)
        return Bound(amount, low, high, operator == "!=")

    def __repr__(self) -> str:
        parts = [f"{n} * " * (n != 1) + repr(elements) for elements, n in self.factors.items()]
        return " + ".join([*parts, *[repr(self.constant)] * bool(self.constant)])


@dataclass
class Bound:
    """The amount, which has no constant, is within the bounds; or with `outside`, it is not."""

    amount: Amount
    low: int | None
    high: int | None
    outside: bool = False

    def mirrored(self) -> Bound:
        low, high = (None if side is None else -side for side in (self.high, self.low))
        return Bound(-self.amount, low, high, self.outside)
