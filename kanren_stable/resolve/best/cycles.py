"""Finds a cycle that improves a value each time round, as a cycle of negative length does.

Most such cycles go on for ever. Two kinds do not, and both are of numbers that are rounded:
0.1 + 0.7 - 0.8 gains only by rounding, and `k / 2 + 10` gains less each round until it is 20.0.
"""

from __future__ import annotations

import math
from collections import Counter
from decimal import Decimal
from itertools import islice, pairwise, takewhile
from typing import Any, NamedTuple

from ...errors import DefinitionError
from ...language.trees.describe import describe_call
from ...language.written.forms import Definition
from ...terms import numbers
from .labels import KEY, OWNER, RANK, Label, ancestors, terms_of
from .ranks import first_item

#: A cycle counts once a derivation has gone round it this often.
ROUNDS = 8
#: By how many spacings of its floats one step may be off. Those of a round add up as chance has it.
SPACINGS_PER_STEP = 4
#: How many of a label's last steps tell the size of the values that have been rounded.
_LAST_STEPS = 64
#: An error mentions rounding where a round gains less than this share of the value.
_TINY = 1e-9
#: How many steps of a cycle an error shows.
_MOST_SHOWN = 8


class Cycle(NamedTuple):
    #: The labels of its last round, first step first. The first and the last have one key.
    steps: list[Label]
    #: The rank of that key, each time that the derivation came there.
    ranks: list[Any]

    def gains_by_rounding(self) -> bool:
        """Whether its last round has changed only the last bits of a float."""
        gains = self._gains()
        return bool(gains) and gains[-1] <= self._rounding_error()

    def gains_little(self) -> bool:
        gains = self._gains()
        return bool(gains) and gains[-1] < _TINY * max(map(abs, self._floats()), default=0)

    def converges(self) -> bool:
        """Whether its gains are dying away, so that rounding will end them."""
        gains = self._gains()
        quarter = len(gains) // 4  # The first rounds may have gone another way.
        early, late = gains[quarter : 2 * quarter], gains[2 * quarter :]
        return bool(early) and max(early) - max(late) > self._rounding_error()

    def _position(self) -> int:
        """That of the item which has improved. A rank that is no tuple is its own first item."""
        pairs = enumerate(zip(*map(_items, self.ranks[-2:])))
        return next((n for n, (old, new) in pairs if old != new), 0)

    def _gains(self) -> list[float]:
        """What each round has gained, as far back as the values are of a type that is rounded."""
        position = self._position()
        values = [_item(rank, position) for rank in self.ranks]
        kind = type(values[-1])
        if not (numbers.is_float(kind) or kind is Decimal):
            return []
        latest = takewhile(lambda x: type(x) is kind and numbers.is_finite(x), reversed(values))
        return [float(abs(new - old)) for new, old in pairwise(latest)][::-1]

    def _floats(self) -> set[Any]:
        """Those that the item has been in the last round."""
        position = self._position()
        values = [_item(label[RANK], position) for label in self.steps]
        return {x for x in values if numbers.is_float(type(x)) and numbers.is_finite(x)}

    def _rounding_error(self) -> float:
        floats = self._floats()
        spacing = max(map(numbers.spacing, floats), default=0)
        return SPACINGS_PER_STEP * spacing * math.sqrt(max(len(floats) - 1, 1))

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


def is_only_rounding(label: Label, earlier: Label | None) -> bool:
    """Whether rounding is all that it has gained, on an `earlier` label of its key or an ancestor.

    The values that have been rounded are those of its last steps, or of the cycle that it closes.
    """
    if earlier is not None:
        steps = [label, *islice(ancestors(label), _LAST_STEPS), earlier]
        if _round_of(steps).gains_by_rounding():
            return True
    steps = [label]
    for each in ancestors(label):
        steps.append(each)
        if each[OWNER] is label[OWNER] and each[KEY] == label[KEY]:
            return _round_of(steps).gains_by_rounding()
    return False


def _round_of(last_first: list[Label]) -> Cycle:
    return Cycle(last_first[::-1], [last_first[-1][RANK], last_first[0][RANK]])


def no_best_value(subject: str, cycle: Cycle) -> DefinitionError:
    advice = "Take that cycle out of the data, or count the steps in an argument and bound that."
    if cycle.gains_little():
        advice += " If it gains only because floats are rounded, use Decimal or whole numbers."
    return DefinitionError(
        f"The {subject} has no best value, since a cycle improves it each time round: {cycle}. "
        + advice
    )
