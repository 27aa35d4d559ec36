"""Finds a cycle that improves a value each time round, as a cycle of negative length does.

Most such cycles go on for ever. Two kinds do not, and both are of numbers that are rounded:
0.1 + 0.7 - 0.8 gains only by rounding, and `k / 2 + 10` gains less each round until it is 20.0.
"""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from ...errors import DefinitionError
from ...language.trees.describe import describe_call
from ...language.written.forms import Definition
from ...terms import numbers
from .labels import KEY, OWNER, RANK, Label, ancestors, terms_of
from .ranks import first_item

#: A cycle counts once a derivation has gone round it this often.
ROUNDS = 8
#: How many times the value may be rounded in one step, counting the rounding of its weight.
ROUNDINGS_PER_STEP = 4
#: How many steps of a cycle an error shows.
_MOST_SHOWN = 8


class Cycle(NamedTuple):
    #: The labels of its last round, first step first.
    steps: list[Label]
    #: The rank of its first key, each time that the derivation came there.
    ranks: list[Any]

    def rounding_error(self) -> float:
        """If its floats add up to 0 but for rounding, a bound on what that gains. Else 0."""
        bound = self._bound_on_rounding(0)
        early, late = self._gains(0)
        return bound if late and max(early, late) <= bound else 0

    def converges(self) -> bool:
        """Whether its gains are dying away, so that rounding will end them."""
        pairs = enumerate(zip(*map(_items, self.ranks[-2:])))
        position = next((n for n, (old, new) in pairs if old != new), 0)
        early, late = self._gains(position)
        return early - late > self._bound_on_rounding(position)

    def _rounded_values(self, position: int) -> list[Any]:
        """An item of each rank, once the cycle is under way. Empty unless they can be rounded."""
        values = [_item(rank, position) for rank in self.ranks[len(self.ranks) // 4 :]]
        kind, *others = set(map(type, values))
        is_rounded = not others and (numbers.is_float(kind) or kind is Decimal)
        return values if is_rounded and all(map(numbers.is_finite, values)) else []

    def _gains(self, position: int) -> tuple[float, float]:
        """The most that one of the earlier rounds has gained, and one of the later rounds."""
        gains = [float(abs(new - old)) for old, new in pairwise(self._rounded_values(position))]
        early, late = gains[: len(gains) // 2], gains[len(gains) // 2 :]
        return max(early, default=0), max(late, default=0)

    def _bound_on_rounding(self, position: int) -> float:
        """The most by which rounding can change what one round gains."""
        values = [_item(label[RANK], position) for label in self.steps]
        floats = [each for each in values if numbers.is_float(type(each))]
        spacings = map(numbers.spacing, filter(numbers.is_finite, floats))
        return ROUNDINGS_PER_STEP * sum(spacings)

    def __str__(self) -> str:
        """The instances of one relation that it goes through."""
        named = [each for each in self.steps if isinstance(each[OWNER].call.target, Definition)]
        steps = [each for each in named if each[OWNER] is named[0][OWNER]]
        texts = [describe_call(each[OWNER].call.target, terms_of(each)) for each in steps]
        if len(texts) > _MOST_SHOWN:
            texts[_MOST_SHOWN - 1 : -1] = ["..."]
        return ", then ".join(texts)


def _items(rank: Any) -> Any:
    return rank if isinstance(rank, (tuple, list)) else (rank,)


def _item(rank: Any, position: int) -> Any:
    return first_item(_items(rank)[position : position + 1])


def improving_cycle(label: Label) -> Cycle | None:
    """The cycle that the label's derivation has gone round most often, if that is often enough."""
    chain = [label, *ancestors(label)][::-1]
    places = [(each[OWNER], each[KEY]) for each in chain]
    ((commonest, rounds),) = Counter(reversed(places)).most_common(1)
    if rounds < ROUNDS:
        return None
    visits = [number for number, place in enumerate(places) if place == commonest]
    return Cycle(chain[visits[-2] : visits[-1] + 1], [chain[each][RANK] for each in visits])


def no_best_value(subject: str, cycle: Cycle) -> DefinitionError:
    return DefinitionError(
        f"The {subject} has no best value, since a cycle improves it each time round: {cycle}. "
        "Take that cycle out of the data, or count the steps in a further argument and bound that."
    )
