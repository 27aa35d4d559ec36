"""States a bound on a sum of floats by the short decimals that they are close to.

The exact values of 0.1 and 0.3 are integers of 55 bits, in their common unit. A search would find
it hard to see that no sum of them lies between 0.4 and 0.5. So the sum is split in two: tenths, and
the tiny *residues* by which the floats miss their tenths. The residues matter only where the tenths
tie with the bound, and there they give the one tenth that is missing, or do not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from ..common.limits import watched
from ..common.literals import Literal
from .gates import Gates

#: Weights that add up to less than this are stated as they are.
SMALL_TOTAL = 2**30
#: The most decimal places that a short decimal has.
MOST_PLACES = 8
#: The residues must add up to less than this share of the last place.
MOST_RESIDUE = Fraction(1, 1000)


class DecimalSum:
    """Each weight times `step` is a whole number of last places, plus a residue."""

    def __init__(
        self, gates: Gates, weighted: Sequence[tuple[Literal, int]], step: Fraction
    ) -> None:
        self._gates, self._step = gates, step
        parts = [(literal, *_split(weight, step)) for literal, weight in watched(weighted)]
        self._places = [(literal, places) for literal, places, _ in parts]
        residues = [(literal, residue) for literal, _, residue in parts]
        self._residues, self._least_residue = gates.sum_of(residues, is_scaled=True)

    def at_least(self, bound: int) -> Literal:
        """A literal for "the weights add up to `bound` or more"."""
        gates = self._gates
        places, residue = _split(bound, self._step)
        is_enough = gates.at_least(self._residues, residue - self._least_residue)
        total, base = gates.sum_of([*self._places, (is_enough, 1)], is_scaled=True)
        return gates.at_least(total, places + 1 - base)


def as_decimals(
    gates: Gates, weighted: Sequence[tuple[Literal, int]], unit: Fraction
) -> DecimalSum | None:
    """None if the weights, which are so many `unit`s each, are small or are no short decimals."""
    if sum([abs(weight) for _, weight in weighted]) < SMALL_TOTAL:
        return None
    for places in range(MOST_PLACES + 1):
        step = unit * 10**places
        parts = [_split(weight, step) for _, weight in watched(weighted)]
        is_close = sum([abs(rest) for _, rest in parts]) < MOST_RESIDUE * step.denominator
        if is_close and math.gcd(*[whole for whole, _ in parts]):
            return DecimalSum(gates, weighted, step)
    return None


def _split(weight: int, step: Fraction) -> tuple[int, int]:
    """The nearest whole number to `weight * step`, and what is left, times the denominator."""
    half = step.denominator // 2
    whole, rest = divmod(weight * step.numerator + half, step.denominator)
    return whole, rest - half
