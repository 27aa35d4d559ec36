"""Restates a sum whose weights are too large for a search, digit by digit, with the same models.

The exact values of floats make weights of 60 bits and more. With the base 100, `1234a + 567b >=
1800` is `12a + 5b + carry >= 18`, where the carry is true exactly if `34a + 67b >= 100`. A longer
sum may carry more than 1, and gets a literal for each bit of that.

A bit may become false as more terms become true, so on a loop it could not show what is founded.
There the carry has a literal for each of its values instead: "at least 1", "at least 2", and so on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

#: A search's own literals, each with a positive weight.
Terms: TypeAlias = list[tuple[int, int]]


class Digits(NamedTuple):
    """How one search takes sums."""

    #: The most that the weights of one sum may add up to.
    most: int
    #: Makes a new literal that is true exactly if these weights, which fit, reach this bound.
    define: Callable[[Terms, int], int]
    negate: Callable[[int], int]
    is_on_loop: bool = False

    def at_least(self, terms: Terms, bound: int) -> tuple[Terms, int]:
        """Weights that fit, and a bound that they reach in just the models where these do."""
        while (total := sum([weight for _, weight in terms])) > self.most:
            divisor = math.gcd(*[weight for _, weight in terms])
            # The low digits and their carry must fit. The high digits keep all that they can.
            base = max(2, min(self.most // (4 * len(terms) + 4), 2 * total // self.most + 1))
            terms, bound = self._without_low_digits(terms, bound, max(base, divisor))
        return terms, bound

    def _without_low_digits(self, terms: Terms, bound: int, base: int) -> tuple[Terms, int]:
        padding = -bound % base  # Added to both sides, so that the bound has no low digit.
        low = [(literal, weight % base) for literal, weight in terms if weight % base]
        high = [(literal, weight // base) for literal, weight in terms if weight >= base]
        greatest_carry = (padding + sum([weight for _, weight in low])) // base
        if self.is_on_loop:
            for carry in range(1, greatest_carry + 1):
                high.append((self.define(low, carry * base - padding), 1))
            return high, (bound + padding) // base
        # Each bit, from the top, says whether what the bits above it have left reaches its value.
        needed = -padding
        for place in reversed(range(greatest_carry.bit_length())):
            needed += base << place
            bit = self.define(low, needed)
            high.append((bit, 1 << place))
            low = [*low, (self.negate(bit), base << place)]
        return high, (bound + padding) // base
