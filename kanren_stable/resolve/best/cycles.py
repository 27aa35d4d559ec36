"""Finds a cycle that improves a value each time round, as a cycle of negative length does."""

from __future__ import annotations

from collections import Counter

from ...errors import DefinitionError
from ...language.trees.describe import describe_call
from ...language.written.forms import Definition
from .labels import KEY, OWNER, RANK, Label, ancestors, terms_of
from .ranks import first_item

#: A cycle counts once a derivation has gone round it this often.
ROUNDS = 8
#: A gain of less than this share of the largest value on a cycle is only rounding.
ROUNDING = 1e-12
#: How many steps of a cycle an error shows.
_MOST_SHOWN = 8


def improving_cycle(label: Label) -> list[Label]:
    """The last round of a cycle in the label's derivation, first step first; or an empty list."""
    chain = [label, *ancestors(label)]
    places = [(each[OWNER], each[KEY]) for each in chain]
    ((place, rounds),) = Counter(places).most_common(1)
    if rounds < ROUNDS:
        return []
    last = places.index(place)
    return chain[last : places.index(place, last + 1) + 1][::-1]


def rounding_error(cycle: list[Label]) -> float:
    """If the cycle's floats add up to 0 but for rounding, a bound on what that gains. Else 0."""
    priorities = [label[0] for label in cycle]
    if type(first_item(cycle[-1][RANK])) is not float:
        return 0
    bound = ROUNDING * max(map(abs, priorities))
    return bound if 0 < priorities[0] - priorities[-1] <= bound else 0


def describe_cycle(cycle: list[Label]) -> str:
    """The instances of one relation that it goes through."""
    named = [each for each in cycle if isinstance(each[OWNER].call.target, Definition)]
    steps = list(map(_describe, [each for each in named if each[OWNER] is named[0][OWNER]]))
    if len(steps) > _MOST_SHOWN:
        steps[_MOST_SHOWN - 1 : -1] = ["..."]
    return ", then ".join(steps)


def _describe(label: Label) -> str:
    return describe_call(label[OWNER].call.target, terms_of(label))


def no_best_value(subject: str, cycle: list[Label]) -> DefinitionError:
    return DefinitionError(
        f"The {subject} has no best value, since a cycle improves it each time round: "
        f"{describe_cycle(cycle)}. Take that cycle out of the data, or count the steps in a "
        "further argument and bound that."
    )
