"""`min_of` and `max_of`: their totals, and a literal for each value that they can have.

The greatest of some picked numbers is 5 where 5 is picked and no greater number is. So the values
are gone through from the best to the worst, each with an atom for "this one or a better one".
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...common.abandon import Attempt
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import GroundAggregate, ListedValue
from ...language.trees.describe import describe_term
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ...terms.likeness import exact
from ...terms.loading import load
from ..calls import Calls
from .elements import Elements, Group, Raised, TotalValues


def total(elements: Elements, are_certain: bool) -> Term:
    """The least or greatest value, or else the default. See `Kind.total`."""
    if are_certain and len(rows := elements.table.answers) == 1:  # As after `../best/`.
        return rows[0][0]
    pairs, default = elements.values(), _default(elements)
    if not are_certain:
        return elements
    if not pairs:
        return default[0] if default else elements
    best = max if elements.aggregate.function.kind == "max" else min
    with Attempt.keeps() as ordering:
        return load(best(value for _, value in pairs))
    elements.error = ordering.error
    return elements


def values(elements: Elements, calls: Calls) -> TotalValues:
    return _ExtremeValues(elements, calls).values()


def candidates(elements: Elements) -> Iterable[Term]:
    return dict.fromkeys([*(row[0] for row in elements.table.found), *_default(elements)])


def _default(elements: Elements) -> Terms:
    """The default in a tuple, which is empty if there is none."""
    return elements.args[elements.aggregate.shared :]


class _Extreme(NamedTuple):
    """The extreme of the tuples that have been taken in so far."""

    #: Each value that it can have, with the literal on which it does.
    values: TotalValues
    #: It holds where none of those tuples does.
    is_empty: Literal


class _ExtremeValues:
    """Writes the atoms for the values of one aggregate, whose table is complete."""

    def __init__(self, elements: Elements, calls: Calls) -> None:
        self._elements = elements
        self._calls = calls
        self._is_max = elements.aggregate.function.kind == "max"

    def values(self) -> TotalValues:
        ordered, unordered = self._elements.ranked()
        extreme, rungs = self._of_ordered(ordered)
        for group in unordered:
            extreme = self._with_unordered(extreme, group)
        found = extreme.values
        default = _default(self._elements)
        if default and extreme.is_empty != FALSE:
            found.append((default[0], self._at_least(1, [extreme.is_empty], "==", default[0])))
            rungs.append(TRUE)
        are_distinct = not unordered and len({value for value, _ in found}) == len(found)
        if are_distinct:
            self._note_order(found, rungs)
        return found

    def _of_ordered(self, ordered: list[Group]) -> tuple[_Extreme, list[Literal]]:
        """The extreme of values that come best first; and each one's rung.

        A value's rung holds where that value or a better one is there.
        """
        sign = ">=" if self._is_max else "<="
        found, rungs, better = [], [], FALSE
        for value, literals in ordered:
            rung = self._at_least(1, [better, *literals], sign, value)
            found.append((value, self._at_least(2, [rung, better ^ 1], "==", value)))
            rungs.append(rung)
            better = rung
            if TRUE in literals:  # Every model has this value, so no worse one is the extreme.
                return _Extreme(found, is_empty=FALSE), rungs
        return _Extreme(found, is_empty=better ^ 1), rungs

    def _with_unordered(self, extreme: _Extreme, group: Group) -> _Extreme:
        """Take in a value that has no place in the order, as Python's `min` or `max` would."""
        value, literals = group
        is_there = self._at_least(1, literals, "has", value)
        # Each way gives a result, where both of its literals hold.
        ways = [(value, [extreme.is_empty, is_there])]
        for old, literal in extreme.values:
            ways.append((old, [literal, is_there ^ 1]))
            ways.append((self._better(old, value), [literal, is_there]))
        by_result: dict[Any, Group] = {}
        for result, both in ways:
            _, own = by_result.setdefault(exact((result,)), (result, []))
            own.append(self._at_least(2, both, "==", result))
        found = [(each, self._at_least(1, own, "==", each)) for each, own in by_result.values()]
        return _Extreme(found, self._at_least(2, [extreme.is_empty, is_there ^ 1], "lacks", value))

    def _better(self, old: Term, new: Term) -> Term:
        """The one that Python would keep; or a `Raised`, if it cannot compare them."""
        if isinstance(old, Raised):
            return old
        with Attempt.keeps() as comparing:
            left, right = export(new), export(old)
            is_better = left > right if self._is_max else left < right
            return new if is_better else old
        assert comparing.error is not None
        return Raised(comparing.error)

    def _note_order(self, found: TotalValues, rungs: list[Literal]) -> None:
        """Tell the ground program that these values are in order. It takes them worst first."""
        best_first = [
            ListedValue(literal, _giving(rung))
            for (_, literal), rung in zip(found, rungs, strict=True)
        ]
        self._calls.ground.add_listed_total(best_first[::-1])

    def _at_least(self, count: int, literals: Iterable[Literal], sign: str, value: Term) -> Literal:
        """A literal for "`count` of these hold". A proof shows it as `aggregate sign value`."""
        elements, ground = self._elements, self._calls.ground

        def caption() -> str:
            return f"{elements} {sign} {describe_term(value)}"

        self._calls.budget.tick()
        weights = tuple([(literal, 1) for literal in literals if literal != FALSE])
        aggregate = GroundAggregate(weights, count, None, caption, may_be_recursive=False)
        return ground.define_aggregate(ground.new_atom(*elements.owner), aggregate)


def _giving(literal: Literal) -> Callable[[], Literal]:
    return lambda: literal
