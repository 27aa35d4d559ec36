"""The weights of one priority: as users gave them, and as the exact numbers that a search compares.

Integers, decimals, fractions and times are compared exactly. Floats are rounded first, to as few
digits as will do. 0.1 is not quite a tenth, and a search that took it at its word would need 55
bits to tell 0.1 + 0.2 from 0.3, which nobody wants told apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from fractions import Fraction
from typing import Any, TypeAlias

from ..common.abandon import Attempt
from ..common.limits import watched
from ..common.literals import Literal
from ..errors import DefinitionError
from ..language.trees.constraints import Constraint
from ..search.formula import Witness
from ..terms import numbers, quantities
from ..terms.quantities import Dimension, Exact, dimension, is_foreign_time
from .penalties import Instance
from .weights import EstimatedWeight

#: All the roundings of a priority's floats add up to no more than this share of the largest weight.
TOLERANCE = Fraction(1, 4 * 10**9)
#: Floats that were written or worked out as short decimals are those, to this many digits.
SHORT_DIGITS = 13
#: They are taken for short if they add up to no more than this many of their common unit.
MOST_SHORT_UNITS = 2**44
#: Where the other weights are not known yet, a float keeps this many digits.
LAZY_DIGITS = 15

#: By the key of each instance: its literals, and the weight that is paid if they are all true.
Instances: TypeAlias = dict[Any, tuple[Sequence[Literal], Any]]


class Level:
    """The instances of one priority's soft constraints.

    `settle` must be called once all is listed that will be, and before `known` or `cost` is read.
    """

    def __init__(self) -> None:
        #: The instances that count for a search, with exact weights. They include those of lazy
        #: penalties that some model has violated.
        self.known: Instances = {}
        #: The most by which the known instances together differ from what users gave.
        self.rounding: Exact = 0
        #: The instances of the penalties that are listed in full: as given, and with exact weights.
        self._given: Instances = {}
        self._listed: Instances | None = None
        #: A weight of each type other than `int`, with the constraint that has it.
        self._examples: dict[Any, tuple[Any, Constraint]] = {}
        self._has_integers: Constraint | None = None
        #: A weight of 0. The cost has its type if there is no other weight.
        self._zero: Any = 0
        #: The objectives whose values are instants.
        self._dated: set[Constraint] = set()

    @property
    def is_whole(self) -> bool:
        """Whether all its weights so far are integers."""
        return not self._examples

    @property
    def has_type(self) -> bool:
        """Whether it has met a weight other than 0."""
        return bool(self._examples) or self._has_integers is not None

    def add_listed(self, constraint: Constraint, instances: Iterable[Instance]) -> None:
        self._given.update(self.checked(constraint, instances))

    def checked(self, constraint: Constraint, instances: Iterable[Instance]) -> Instances:
        """Those that are new, and cost anything. Raises if the weights cannot all be added."""
        found = {}
        for key, literals, weight in instances:
            if key in self._given:  # Two handlers of one constraint may both have an instance.
                continue
            if type(weight) is EstimatedWeight:
                for example in weight.examples():
                    self._note_type(example, constraint)
            elif not weight and (type(weight) is int or dimension(weight) is Dimension.NUMBER):
                # This may be an empty sum, and so goes with weights of any type.
                self._zero = self._zero if type(weight) is int else weight
                continue
            elif type(weight) is not int:
                self._note_type(weight, constraint)
            elif self._has_integers is None:
                self._has_integers = constraint
                self._check_types()
            found[key] = literals, weight
        return found

    def _note_type(self, weight: Any, constraint: Constraint) -> None:
        if dimension(weight) is Dimension.INSTANT:
            self._dated.add(constraint)
        if (kind := quantities.kind_of(weight)) not in self._examples:
            self._examples[kind] = weight, constraint
            self._check_types()

    def _check_types(self) -> None:
        examples = list(self._examples.values())
        if self._has_integers is not None:
            examples.append((1, self._has_integers))
        for first, own in examples:
            for second, other in examples:
                if not _can_be_added(first, second):
                    where = f"the {own}" if own is other else f"the {own} and the {other}"
                    raise DefinitionError(
                        f"Weights of the types {type(first).__name__} and {type(second).__name__} "
                        f"cannot be added, but have the same priority, in {where}. Convert them "
                        "to one type, or give them different priorities."
                    )

    # For the search

    def settle(self, *, is_lazy: bool) -> None:
        """Work out the exact weights of the listed instances. Further calls do nothing."""
        if self._listed is not None:
            return
        listed = self._given
        if not self.is_whole:
            listed = self._in_parts()
            floats = [w for literals, w in listed.values() if type(w) is float and any(literals)]
            largest = max((abs(w) for literals, w in listed.values() if any(literals)), default=0)
            rounded = _lazily_rounded if is_lazy else _rounding_for(floats, Fraction(largest))
            for key, (literals, weight) in watched(listed.items()):
                exactly = rounded if any(literals) else Fraction
                listed[key] = literals, self._counted(weight, exactly)
        self._listed, self.known = listed, dict(listed)

    def _in_parts(self) -> Instances:
        """The listed instances, each with an exact weight or a `float`. An estimate gives many."""
        parts: Instances = {}
        for key, (literals, weight) in watched(self._given.items()):
            if type(weight) is not EstimatedWeight:
                parts[key] = literals, _exact_or_float(weight)
                continue
            self.rounding += weight.estimate.error
            is_float = any(numbers.is_float(type(each)) for each in weight.examples())
            for number, (paid_on, part) in enumerate(weight.parts(literals)):
                own = float(part) if is_float else part
                self.rounding += abs(Fraction(own) - part)
                parts[key, number] = paid_on, own
        return parts

    def _counted(self, weight: Exact | float, rounded: Callable[[float], Fraction]) -> Exact:
        if not isinstance(weight, float):
            return weight
        counted = rounded(weight)
        self.rounding += abs(counted - Fraction(weight))
        return counted

    def learn(self, violated: Instances) -> None:
        for key, (literals, weight) in violated.items():
            if key not in self.known:
                counted = self._counted(_exact_or_float(weight), _lazily_rounded)
                self.known[key] = tuple(filter(None, literals)), counted

    def cost(self, witness: Witness, violated: Instances) -> Exact:
        """The exact cost of a model, which has `violated` these instances of lazy penalties."""
        assert self._listed is not None
        lazy = [_exact_or_float(weight) for _, weight in violated.values()]
        counted = [_lazily_rounded(each) if isinstance(each, float) else each for each in lazy]
        return sum(_paid(self._listed, witness)) + sum(counted)

    # For users

    def as_given(self, witness: Witness, violated: Instances) -> Any:
        """The cost of a model, worked out from the weights as they were given."""
        paid = _paid(self._given, witness) + [weight for _, weight in violated.values()]
        if self.is_whole:
            return sum(paid) if self._has_integers else self._zero
        values = [
            each.value_in(witness) if type(each) is EstimatedWeight else each for each in paid
        ]
        example = self._example()
        if dimension(example) is Dimension.INSTANT:
            if len(values) == 1 and dimension(values[0]) is Dimension.INSTANT:
                return values[0]
            return quantities.like(example, sum(map(quantities.exact, values)))
        summands = [_as_summand(each) for each in values if quantities.exact(each)]
        one_of_each_type = {type(each): each for each in summands}.values()
        if not all(_can_be_added(example, each) for each in one_of_each_type):
            return quantities.like(example, sum(map(quantities.exact, summands)))
        return numbers.add_up([quantities.like(example, 0), *summands])

    def floor_as_given(self, cost: Exact) -> Any:
        if self.is_whole:
            return math.floor(cost)
        return quantities.like(self._example(), cost - self.rounding)

    def _example(self) -> Any:
        """A value of the type that the cost has.

        One instant plus durations is an instant. Any other sum with instants counts from the epoch.
        """
        examples = [example for example, _ in self._examples.values()]
        instants = [each for each in examples if dimension(each) is Dimension.INSTANT]
        if len(self._dated) == 1:
            finest = max(instants, key=lambda each: (type(each) is not date, is_foreign_time(each)))
            if type(finest) is not date or len(examples) == 1:  # A date would drop the hours.
                return finest
        return numbers.add_up(list(map(_as_summand, examples)))


def _paid(instances: Instances, witness: Witness) -> list[Any]:
    holds = witness.__getitem__
    return [weight for literals, weight in instances.values() if all(map(holds, literals))]


def _as_summand(weight: Any) -> Any:
    return quantities.since_epoch(weight) if dimension(weight) is Dimension.INSTANT else weight


def _can_be_added(first: Any, second: Any) -> bool:
    with Attempt():
        _as_summand(first) + _as_summand(second)
        return quantities.is_time(first) == quantities.is_time(second)
    return False


def _exact_or_float(weight: Any) -> Exact | float:
    return float(weight) if numbers.is_float(type(weight)) else quantities.exact(weight)


def _to_digits(weight: float, digits: int) -> Fraction:
    return Fraction(f"{weight:.{digits - 1}e}")


def _lazily_rounded(weight: float) -> Fraction:
    return _to_digits(weight, LAZY_DIGITS)


def _rounding_for(floats: list[float], largest: Fraction) -> Callable[[float], Fraction]:
    """How to round these floats, so that all their errors together are within the tolerance.

    Short decimals, such as prices, keep all their digits. Any others go to one decimal place.
    """
    allowed = TOLERANCE * largest
    short = {each: _to_digits(each, SHORT_DIGITS) for each in watched(set(floats))}
    total = sum([abs(short[each]) for each in floats])
    error = sum([abs(short[each] - Fraction(each)) for each in watched(floats)])
    if error <= allowed and total <= MOST_SHORT_UNITS * quantities.common_step(short.values()):
        return short.__getitem__
    place = Fraction(10) ** math.floor(math.log10(largest))
    while len(floats) * place / 2 > allowed:
        place /= 10
    return lambda weight: round(Fraction(weight) / place) * place
