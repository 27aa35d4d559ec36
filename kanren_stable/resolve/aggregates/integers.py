"""Makes the integers of a query: those that are chosen, and those that follow from others.

`max(s, t)` is not linear in `s` and `t`. So it gets an integer of its own, with nogoods that leave
it one value in each model: it is below neither, and it is not above both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Body, Caption
from ..calls import Calls
from .amounts import Amount
from .bounds import Bounds
from .elements import Owner
from .integer import Integer
from .thresholds import exact_bound

_ZERO = Amount({})


class Integers:
    """All the amounts here are of `int`s, and over complete tables. Equal results are shared."""

    def __init__(self, calls: Calls, bounds: Bounds) -> None:
        self._calls, self._ground = calls, calls.ground
        self._bounds = bounds
        self._made: dict[Any, Amount] = {}

    def chosen(
        self, top: int, gaps: Sequence[tuple[int, int]], owner: Owner, caption: Caption
    ) -> Amount:
        """A new integer from 0 to `top`, which is in none of the `gaps`."""
        if not top:
            return _ZERO
        self._calls.budget.spend(top.bit_length() + len(gaps), owner[0])
        bits = self._ground.new_integer(owner[0], top, gaps).bits
        return Amount({Integer(bits, top, owner, caption, gaps): 1})

    def quotient(self, dividend: Amount, divisor: int) -> Amount:
        """`dividend // divisor`, as Python has it."""
        if divisor < 0:
            return self.quotient(dividend.times(-1), -divisor)
        if not any(factor % divisor for factor in dividend.factors.values()):
            factors = {each: factor // divisor for each, factor in dividend.factors.items()}
            return Amount(factors, dividend.constant // divisor)

        def nogoods(quotient: Amount) -> list[Body]:
            rest = dividend.minus(quotient.times(divisor))
            return [(self.holds(rest, "<", 0),), (self.holds(rest, ">=", divisor),)]

        least, most = dividend.reach()
        reach = least // divisor, most // divisor
        key, owner = ("//", dividend.key(), divisor), dividend.owner
        return self._derived(key, (owner, lambda: f"({dividend}) // {divisor}"), reach, nogoods)

    def greatest(self, options: Sequence[tuple[Literal, Amount]], owner: Owner) -> Amount:
        """The greatest of the amounts whose literals hold. Where none does, it is some constant."""
        lows = [amount.reach()[0] for literal, amount in options if literal == TRUE]
        least = max(lows) if lows else min(amount.reach()[0] for _, amount in options)
        most = max(amount.reach()[1] for _, amount in options)
        if len(options) == 1 and lows:
            return options[0][1]

        def nogoods(greatest: Amount) -> list[Body]:
            too_low, reasons = [], []
            for literal, amount in options:
                excess = greatest.minus(amount)
                too_low.append((literal, self.holds(excess, "<", 0)))
                reasons.append(self.all_of([literal, self.holds(excess, "<=", 0)], owner))
            is_raised = self.holds(greatest, ">", least)
            return [*too_low, (is_raised, *(reason ^ 1 for reason in reasons))]

        key = "max", frozenset([(literal, amount.key()) for literal, amount in options])
        amounts = [amount for _, amount in options]
        step = math.gcd(*(_step_of(amount, start=least) for amount in amounts))
        origin = owner, lambda: f"max({', '.join(map(repr, amounts[:3]))})"
        return self._derived(key, origin, (least, most), nogoods, step)

    def distinct(
        self, options: Sequence[tuple[Literal, Amount]], owner: Owner
    ) -> Iterator[tuple[Literal, Amount]]:
        """The distinct values of those whose literals hold, from the greatest down.

        Each comes with a literal for "there are so many".
        """
        for _ in range(len(options)):
            if not (options := [option for option in options if option[0] != FALSE]):
                return
            greatest = self.greatest(options, owner)
            yield self.any_of([literal for literal, _ in options], owner), greatest
            below = [self.holds(amount.minus(greatest), "<", 0) for _, amount in options]
            options = [(self.all_of([x, y], owner), own) for (x, own), y in zip(options, below)]

    def only_where(self, literal: Literal, amount: Amount, owner: Owner) -> Amount:
        """The amount where the literal holds, and 0 elsewhere."""
        if literal == TRUE:
            return amount
        if not amount.factors:
            return self.truth(literal, owner).times(amount.constant)
        return self.copy(amount, literal)

    def copy(self, amount: Amount, literal: Literal = TRUE) -> Amount:
        """As `only_where`, but it always has one integer at most."""

        def nogoods(copy: Amount) -> list[Body]:
            cases = [(literal, copy.minus(amount)), (literal ^ 1, copy)]
            return [(own, self.holds(gap, sign, 0)) for own, gap in cases for sign in "<>"]

        least, most = amount.reach()
        reach = (least, most) if literal == TRUE else (min(least, 0), max(most, 0))
        step = _step_of(amount, start=reach[0] if literal == TRUE else 0)
        key, origin = ("if", literal, amount.key()), (amount.owner, lambda: f"({amount})")
        return self._derived(key, origin, reach, nogoods, step)

    def truth(self, literal: Literal, owner: Owner) -> Amount:
        """1 where the literal holds, and 0 elsewhere."""
        return Amount({Integer([literal], 1, owner, lambda: "a condition"): 1})

    def _derived(
        self,
        key: tuple[Any, ...],
        origin: tuple[Owner, Caption],
        reach: tuple[int, int],
        nogoods: Callable[[Amount], list[Body]],
        step: int = 1,
    ) -> Amount:
        """An integer within `reach` that avoids the `nogoods`."""
        if key not in self._made:
            least, most = reach
            own = self.chosen((most - least) // (step or 1), (), *origin)
            result = own.times(step).plus(Amount({}, least))
            for integer in own.factors:
                assert isinstance(integer, Integer)
                possible = [body for body in nogoods(result) if FALSE not in body]
                self._ground.integer_of[integer.bits[0]].nogoods.extend(possible)
            self._made[key] = result
        return self._made[key]

    # Literals.

    def holds(self, amount: Amount, sign: str, number: int) -> Literal:
        """The literal for `amount sign number`."""
        bound = exact_bound(amount, sign, number)
        literal = self._bounds.decide(bound, lambda: f"{amount} {sign} {number}")
        assert isinstance(literal, Literal)
        return literal

    def all_of(self, literals: Sequence[Literal], owner: Owner) -> Literal:
        body = tuple(dict.fromkeys(filter(None, literals)))
        if FALSE in body:
            return FALSE
        if len(body) < 2:
            return body[0] if body else TRUE
        self._calls.budget.spend(1, owner[0])
        return self._ground.define(self._ground.new_atom(*owner), [body])

    def any_of(self, literals: Sequence[Literal], owner: Owner) -> Literal:
        return self.all_of([literal ^ 1 for literal in literals], owner) ^ 1


def _step_of(amount: Amount, start: int) -> int:
    """All its values are multiples of this away from `start`."""
    return math.gcd(*amount.factors.values(), amount.constant - start)
