"""The elements of an aggregate: the tuples that it is over, each with the literal that it needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from types import NoneType
from typing import Any, NamedTuple, TypeAlias

from ...common.abandon import Attempt
from ...common.literals import Literal
from ...errors import DefinitionError
from ...host.locks import cached_property
from ...language.trees.describe import SelfDescribing, describe_total
from ...language.trees.tree import Aggregate
from ...program.procedures import Procedure
from ...terms import numbers, quantities
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ...terms.likeness import exact
from ...terms.wrapped import Missing
from ..tables import Table
from .operations import EMPTY_SUM
from .tuples import refuse_unbound

#: The procedure and the arguments for an auxiliary atom that is about some total.
Owner: TypeAlias = tuple[Procedure, Terms]
#: A value, and the literals of the tuples that have it.
Group: TypeAlias = tuple[Term, list[Literal]]
#: Each value that a total can have, with the literal on which it has that value.
TotalValues: TypeAlias = list[tuple[Term, Literal]]
#: The types of the values that have no place in any order: NaN and its like, and None.
_UNORDERED = (Missing, NoneType)
#: More values than this are listed only where there is no other way.
MANY_VALUES = 500


class TypeGroup(NamedTuple):
    """The tuples of a sum whose weights have one type."""

    example: Any
    literals: list[Literal]


@dataclass(eq=False)
class Elements(SelfDescribing):
    """The tuples of one aggregate, for one binding of the variables that it shares.

    They are the answers of `table`. That is complete unless the aggregate is in a recursion, where
    it may still grow. No `cached_property` is read before it is complete.
    """

    aggregate: Aggregate
    args: Terms
    table: Table
    #: What was raised in adding up or ordering the tuples, if they are the same in every model.
    error: Exception | None = None
    #: While it grows: how many tuples `reach` has added up, and their least and their most.
    _reached: tuple[int, int, int] = (0, 0, 0)
    _snapshot: Elements | None = None

    @property
    def is_complete(self) -> bool:
        return self.table.complete

    @property
    def is_traced(self) -> bool:
        """Whether even its certain tuples may have atoms, which are kept for proofs."""
        return self.table.memo.traced

    @property
    def owner(self) -> Owner:
        return self.table.memo.procedure, self.args[: self.aggregate.shared]

    def snapshot(self) -> Elements:
        """The tuples so far, as if there were to be no more."""
        table = self.table
        if self._snapshot is None or len(self._snapshot.table.answers) < len(table.answers):
            copy = Table(table.memo, table.pattern, table.size)
            copy.answers, copy.found, copy.complete = table.answers[:], dict(table.found), True
            copy.unbound = table.unbound
            self._snapshot = Elements(self.aggregate, self.args, copy)
        return self._snapshot

    def values(self, start: int = 0) -> list[tuple[Literal, Any]]:
        """For each tuple so far, from `start` on, its literal and what it contributes."""
        refuse_unbound(self.table, self.aggregate)  # In a recursion, such a tuple may come late.
        found = self.table.found
        rows = self.table.answers[start:] if start else found
        if not self.aggregate.function.uses_values:
            return [(found[row], 1) for row in rows]
        return [(found[row], export(row[0])) for row in rows]

    def weights(self) -> list[tuple[Literal, int]]:
        """The `values` as whole numbers of `unit`s. A complete sum leaves out its `non_weights`."""
        return self._final_weights if self.table.complete else self._weights()

    def _weights(self, start: int = 0) -> list[tuple[Literal, int]]:
        """While more tuples may follow, there is no telling what unit they will need."""
        pairs = self.values(start)
        if all(type(value) is int for _, value in pairs):
            return pairs
        for _, value in pairs:
            if not numbers.can_be_integer(value):
                quantities.as_weight(value, self.aggregate.where)  # It may be no weight at all.
                raise self.needs_integers(value)
        return [(literal, quantities.as_weight(value, "")) for literal, value in pairs]

    def needs_integers(self, value: Any) -> DefinitionError:
        return DefinitionError(
            f"The weight {value!r} in the {self.aggregate.where} is not an integer, and its sum is "
            "in a recursion, where it can only be compared. Scale your values to whole numbers "
            "there, such as cents."
        )

    @cached_property
    def _final_weights(self) -> list[tuple[Literal, int]]:
        if self.is_whole:
            return self._quantities
        unit = self.unit
        return [(literal, quantities.exact(value) // unit) for literal, value in self._quantities]

    # What only a complete count or sum has.

    @cached_property
    def _quantities(self) -> list[tuple[Literal, Any]]:
        """The `values` that can be weights, with each integer as an `int`."""
        pairs = self.values()
        if all(type(value) is int for _, value in pairs):
            return pairs
        usable = [pair for pair in pairs if quantities.can_be_weight(pair[1])]
        return [(literal, quantities.as_weight(value, "")) for literal, value in usable]

    @cached_property
    def non_weights(self) -> list[tuple[Literal, Any]]:
        """The tuples of a sum that cannot be weights. A model that has one is an error."""
        if len(self._quantities) == len(self.table.found):
            return []
        return [pair for pair in self.values() if not quantities.can_be_weight(pair[1])]

    @cached_property
    def is_whole(self) -> bool:
        """Whether all its weights are integers."""
        return all(type(value) is int for _, value in self._quantities)

    @cached_property
    def unit(self) -> Fraction:
        if self.is_whole:
            return Fraction(1)
        return quantities.common_step([quantities.exact(value) for _, value in self._quantities])

    @cached_property
    def by_type(self) -> list[TypeGroup]:
        groups: dict[Any, list[tuple[Literal, Any]]] = {}
        for pair in self._quantities:
            groups.setdefault(quantities.kind_of(pair[1]), []).append(pair)
        return [
            TypeGroup(_finest([value for _, value in pairs]), [literal for literal, _ in pairs])
            for pairs in groups.values()
        ]

    def total_where(self, holds: Callable[[Literal], Any]) -> Any:
        """The count or the sum in a model, which tells for each literal whether it holds."""
        values = [value for literal, value in self._quantities if holds(literal)]
        return numbers.add_up(values) if values or self.is_whole else EMPTY_SUM

    # What any count or sum has.

    def count_of_values(self) -> float:
        """About how many values the total can have. Infinite if that is over `MANY_VALUES`."""
        if self.table.complete:
            return self._final_count_of_values
        least, most = self.reach()
        return 1 + most - least

    @cached_property
    def _final_count_of_values(self) -> float:
        sums = {0}
        for literal, weight in self._final_weights:
            if literal:
                sums |= {each + weight for each in sums}
            if len(sums) > MANY_VALUES:
                return math.inf
        return len(sums)

    def reach(self) -> tuple[int, int]:
        """The least and the most that the tuples so far can add up to."""
        if self.table.complete:
            return self._final_reach
        seen, least, most = self._reached
        if seen < len(self.table.answers):
            low, high = reach_of(self._weights(seen))
            least, most = least + low, most + high
            self._reached = len(self.table.answers), least, most
        return least, most

    @cached_property
    def _final_reach(self) -> tuple[int, int]:
        return reach_of(self._final_weights)

    def has_negative_weight(self) -> bool:
        is_sum = self.aggregate.function.uses_values
        return is_sum and any(weight < 0 for _, weight in self.weights())

    # For the other kinds.

    def ranked(self) -> tuple[list[Group], list[Group]]:
        """For a `min_of` or `max_of`: the values in a total order, the best first; and the rest.

        If the values have no total order, as sets do not, they all belong to the rest.
        """
        by_value: dict[Any, Group] = {}
        for row, literal in self.table.found.items():
            by_value.setdefault(exact(row[:1]), (row[0], []))[1].append(literal)
        groups = list(by_value.values())
        ordered = [group for group in groups if type(group[0]) not in _UNORDERED]
        unordered = [group for group in groups if type(group[0]) in _UNORDERED]
        is_max = self.aggregate.function.kind == "max"
        with Attempt():
            ordered.sort(key=lambda group: export(group[0]), reverse=is_max)
            if _is_chain([export(value) for value, _ in ordered], falling=is_max):
                return ordered, unordered
        return [], groups

    def __repr__(self) -> str:
        return describe_total(self.aggregate, self.args[: self.aggregate.shared])


@dataclass(eq=False)
class Raised(SelfDescribing):
    """Stands for an aggregate's total in the models where working it out raises."""

    error: Exception


@dataclass(frozen=True)
class NonWeight(SelfDescribing):
    """The question whether a model has one of the `non_weights` of a sum.

    Its answer is None in a model that has none, and otherwise a `Raised`.
    """

    elements: Elements


@dataclass(frozen=True)
class SumType(SelfDescribing):
    """The question what type a sum has in a model, which depends on the types of its weights there.

    Its answer is an example of that type, or `EMPTY_SUM`; or a `Raised`, if they cannot be added.
    """

    elements: Elements


def _finest(values: list[Any]) -> Any:
    """A value with the most decimal places that any of these, of one type, have."""
    first = values[0]
    return sum([x - x for x in values], first) if type(first) is Decimal else first


def reach_of(weights: Iterable[tuple[Literal, int]]) -> tuple[int, int]:
    """The least and the most that some weights can add up to."""
    least = most = 0
    for literal, weight in weights:
        is_certain = not literal
        if is_certain or weight < 0:
            least += weight
        if is_certain or weight > 0:
            most += weight
    return least, most


def _is_chain(values: list[Any], *, falling: bool) -> bool:
    """Whether sorted values really are in order. Python sorts a partial order without complaint."""
    return all(a == b or (b < a if falling else a < b) for a, b in pairwise(values))
