"""The values that an `assigno` may give to each of its keys, as the range of one integer."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import index
from typing import Any, NamedTuple

from ...common.abandon import Attempt
from ...common.limits import running, watched
from ...host.foreign import quietly
from ...terms import numbers, quantities
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ...terms.likeness import likeness
from ...terms.quantities import common_step
from .amounts import UNSETTLED, Amount, Estimate
from .scales import Scale, exact_form, type_of

#: A range of no more numbers than this is taken as so many points.
SHORT_RANGE = 32


class Domain(NamedTuple):
    """The points `first + n * stride` of a scale, for each `n` up to `top` that is in no gap."""

    first: int
    stride: int
    top: int
    gaps: Sequence[tuple[int, int]] = ()

    @property
    def ends(self) -> tuple[int, int]:
        return self.first, self.first + self.top * self.stride

    @property
    def size(self) -> int:
        return 1 + self.top - sum([1 + last - first for first, last in self.gaps])


@dataclass(frozen=True, eq=False)
class Domains:
    """The domains of one relation, which are all on one scale."""

    #: The relation's name, and that of its value.
    relation: str
    parameter: str
    scale: Scale
    #: The positions in a key on which its domain depends. `by_key` is by those alone.
    positions: Sequence[int]
    by_key: Mapping[Terms, Domain]

    def of(self, key: Terms) -> Domain | None:
        return self.by_key.get(tuple([key[position] for position in self.positions]))


def around(ranges: Collection[range]) -> Domain:
    """A domain that has all these ranges, of which none is empty.

    It has the gaps between them, but may lack those within a long one that has a step of its own.
    """
    long = [each for each in ranges if each[SHORT_RANGE:]]
    spans = [(point, point) for each in ranges if not each[SHORT_RANGE:] for point in each]
    spans += [(min(each[0], each[-1]), max(each[0], each[-1])) for each in long]
    return _of_spans(spans, math.gcd(*(each.step for each in long)))


def of_points(points: Iterable[int]) -> Domain:
    return _of_spans([(point, point) for point in points], 0)


def _of_spans(spans: list[tuple[int, int]], step: int) -> Domain:
    """Each span is its least and its greatest point, with one at each `step` between them."""
    spans.sort()
    first = spans[0][0]
    stride = math.gcd(step, *[low - first for low, _ in spans]) or 1
    top, gaps = 0, []
    for low, high in spans:
        if (start := (low - first) // stride) > top + 1:
            gaps.append((top + 1, start - 1))
        top = max(top, (high - first) // stride)
    return Domain(first, stride, top, gaps)


def scale_for(values: Collection[Term]) -> tuple[Scale, dict[Term, int]] | None:
    """A scale that gives each of these values just as it is, and the point of each.

    There is none for floats, whose arithmetic rounds, nor for values of several types.
    """
    if all(type(value) is int for value in values):
        return Scale(1), {value: value for value in values}
    example = next(iter(values))
    if not can_be_unknown(example) or any(type_of(each) != type_of(example) for each in values):
        return None
    with quietly(), Attempt():
        exact = {value: quantities.exact(value) for value in watched(values)}
        origin = min(exact.values())
        scale = Scale(example, common_step([each - origin for each in exact.values()]), origin)
        points = {value: (own - origin) // scale.unit for value, own in exact.items()}
        is_faithful = all(_are_alike(each, scale.at(points[each])) for each in watched(values))
        if is_faithful and scale.reaches(max(points.values())):
            return scale, points
    return None


def can_be_unknown(value: Any) -> bool:
    """Whether values of this type may be on a scale."""
    return exact_form(value) is not None and not numbers.is_float(type(value))


def _are_alike(left: Term, right: Term) -> bool:
    is_same_kind = type_of(left) == type_of(right)
    return bool(left == right) and is_same_kind and likeness(left) == likeness(right)


def range_around(*limits: Term) -> range:
    """All the numbers that `range(*limits)` has in some model. The limits may be unknowns."""
    if not any(type(limit) in UNSETTLED for limit in limits):
        return range(*map(export, limits))
    ends: list[int] = [0] if len(limits) == 1 else []
    for limit in limits[:2]:
        if isinstance(limit, Amount):
            ends += limit.reach()
        else:  # This raises for what is no integer, as `range` would.
            ends.append(index(limit.examples[0] if isinstance(limit, Estimate) else export(limit)))
    if (budget := running.get()) and max(ends) - min(ends) > budget.limits.max_instances:
        raise budget.too_many(
            f"A domaino over range({', '.join(map(repr, limits))}) could give any of "
            f"{max(ends) - min(ends):,} numbers, which is too many for max_instances="
            f"{budget.limits.max_instances}. Bind its variable first, or leave it out of `show`."
        )
    return range(min(ends), max(ends) + 1)
