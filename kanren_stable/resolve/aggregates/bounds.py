"""Gives a bound on an amount, such as `count_of(picked) >= 3`, its literal.

That is `TRUE` or `FALSE` where the least and the greatest value of the amount settle the matter.
Otherwise it is the literal of a ground aggregate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Caption, Doubt, GroundAggregate
from ...host.foreign import quietly
from ..calls import Calls
from ..outcomes import Options, Watched
from .amounts import Amount, Bound, CloseCall, evaluate
from .elements import Elements, reach_of
from .monotone import heaviest_weight
from .recursion import PostponedAggregates, watch


class Bounds:
    """Equal bounds share one literal, and a bound that is `outside` has its opposite."""

    def __init__(self, calls: Calls, postponed: PostponedAggregates) -> None:
        self._calls = calls
        self._postponed = postponed
        self._heaviest = cache(partial(heaviest_weight, calls.dependencies))
        #: The literal for "within", by the key of the bound, and `may_be_recursive`.
        self._within: dict[Any, Literal] = {}

    def decide(
        self, bound: Bound, caption: Caption, *, may_be_recursive: bool = True
    ) -> Literal | Options:
        """The literal for a bound. Without `may_be_recursive`, it is refused on any loop.

        In a recursion, a lower bound may be out of reach of the tuples so far. The result is then
        `Options` that have no value, and say which tables to watch.
        """
        factors = bound.amount.factors
        key = bound.key(), may_be_recursive
        within = self._within.get(key)
        if within is None:
            self._calls.budget.tick()
            growing = bound.amount.growing()
            if growing and factors[growing[0]] < 0:
                bound = bound.mirrored()  # `-n <= -2` is the lower bound `n >= 2`.
            definition = partial(ground_aggregate, bound, caption, may_be_recursive)
            if not growing:
                within = self._over_complete_tables(bound, definition)
            elif may_be_recursive and self._awaits_more_tuples(bound, growing):
                return Options([], self._watch_until_in_reach(bound, growing))
            elif may_be_recursive and self._is_met_for_good(bound, growing):
                within = TRUE
            else:
                within = self._postponed.add(growing, partial(_if_whole, growing, definition))
            self._within[key] = within
        literal = within ^ bound.outside
        # A traced bound has an atom even if it is certainly false, but must then give no answer.
        return FALSE if self._calls.ground.is_certain(literal ^ 1) else literal

    def weights(self, amount: Amount) -> list[tuple[Literal, int]]:
        """The amount's weights, with `TRUE` for each certain tuple even if that has an atom."""
        is_certain = self._calls.ground.is_certain
        return [(TRUE if is_certain(lit) else lit, weight) for lit, weight in amount.weights()]

    def _over_complete_tables(
        self, bound: Bound, definition: Callable[[], GroundAggregate]
    ) -> Literal:
        amount = bound.amount
        is_traced = _is_traced(amount)
        least, most = reach_of(self.weights(amount)) if is_traced else amount.reach()
        low = least if bound.low is None else max(least, bound.low)
        high = most if bound.high is None else min(most, bound.high)
        is_plain = bound.close_call is None
        if is_plain and low > high:
            return FALSE
        if is_plain and low == least and high == most and not is_traced:  # A proof shows tuples.
            return TRUE
        ground = self._calls.ground
        atom = ground.new_atom(*amount.owner)
        return ground.define_aggregate(atom, definition())

    def _awaits_more_tuples(self, bound: Bound, growing: list[Elements]) -> bool:
        """Whether the bound fails on the tuples so far, and only further ones can make it hold."""
        factors = bound.amount.factors
        return self.is_out_of_reach(bound, growing) and all(factors[each] > 0 for each in growing)

    def is_out_of_reach(self, bound: Bound, growing: list[Elements]) -> bool:
        """Whether the tuples so far fall short of the bound, so that it needs no atom yet."""
        amount = bound.amount
        _, most = reach_of(self.weights(amount)) if _is_traced(amount) else amount.reach()
        if bound.outside or bound.close_call or bound.low is None or most >= bound.low:
            return False
        # An upper bound on one set that serves all instances gets its atom at once, so that the
        # loop through it is found and refused.
        return bound.high is None or any(each.aggregate.shared for each in growing)

    def _watch_until_in_reach(self, bound: Bound, growing: list[Elements]) -> Watched:
        """Many bounds may wait on one count, so each sleeps through the tuples that are too few."""
        elements, *others = growing
        heaviest = self._heaviest(elements.aggregate)
        if others or not heaviest or bound.low is None:
            return watch(growing)
        missing = bound.low - bound.amount.reach()[1]
        too_few = max(missing - 1, 0) // (heaviest * bound.amount.factors[elements])
        return [(elements.table, len(elements.table.answers) + too_few)]

    def _is_met_for_good(self, bound: Bound, growing: list[Elements]) -> bool:
        """Whether it is a lower bound that the certain tuples meet, and no later one can undo."""
        amount = bound.amount
        if bound.low is None or bound.high is not None or bound.outside or _is_traced(amount):
            return False
        only_rises = all(amount.factors[each] > 0 and self.is_natural(each) for each in growing)
        return only_rises and amount.reach()[0] >= bound.low

    def is_natural(self, elements: Elements) -> bool:
        """Whether all the weights that it has or may get are known to be natural numbers."""
        return self._heaviest(elements.aggregate) is not None


def _is_traced(amount: Amount) -> bool:
    """Whether even its certain tuples may have atoms, which are kept for proofs."""
    return any(summand.is_traced for summand in amount.factors)


def _if_whole(
    growing: list[Elements], definition: Callable[[], GroundAggregate]
) -> GroundAggregate:
    """The bound was made for sums of integers, before all their tuples were known."""
    for elements in growing:
        if not elements.is_whole:
            others = (group.example for group in elements.by_type)
            raise elements.needs_integers(next(x for x in others if type(x) is not int))
    return definition()


def ground_aggregate(bound: Bound, caption: Caption, may_be_recursive: bool) -> GroundAggregate:
    factors = bound.amount.factors
    has_negative_weight = any(each.has_negative_weight() for each in factors)
    return GroundAggregate(
        bound.amount.weights(),
        bound.low,
        bound.high,
        caption,
        may_be_recursive and not has_negative_weight,
        factors,
        unit=bound.unit or next((each.unit for each in factors if not each.is_whole), None),
        doubt=bound.close_call and _doubt(bound.close_call),
        has_bits=bound.amount.has_integers,
    )


def _doubt(close_call: CloseCall) -> Doubt:
    def decide(holds: Callable[[Literal], bool]) -> bool:
        with quietly():
            return bool(evaluate(close_call.steps, lambda elements: elements.total_where(holds)))

    return Doubt(close_call.low, close_call.high, decide)
