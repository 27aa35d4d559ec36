"""Gives each value that a `min_of` or `max_of` over choices can have a literal."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import GroundAggregate, IntegerValue
from ...language.describe import describe_term
from ...terms.core import Term
from ...terms.likeness import exact
from ...terms.values import export
from ..calls import Calls
from .amounts import Elements, Group, Raised

_Values = list[tuple[Term, Literal]]


class Extremes:
    """`define` makes the atom for one step."""

    def __init__(
        self, elements: Elements, define: Callable[[GroundAggregate], Literal], calls: Calls
    ) -> None:
        self._elements, self._define, self._calls = elements, define, calls
        self._is_max = elements.aggregate.kind == "max"

    def _step(self, literals: Iterable[Literal], least: int, sign: str, value: Term) -> Literal:
        """A literal for "so many of these hold", which a proof shows as a comparison."""
        self._calls.budget.tick()
        pairs = tuple([(literal, 1) for literal in literals if literal != FALSE])
        caption = lambda: f"{self._elements} {sign} {describe_term(value)}"  # noqa: E731
        return self._define(GroundAggregate(pairs, least, None, caption, may_be_recursive=False))

    def values(self) -> _Values:
        ordered, others = self._elements.ranked()
        found, rungs, none = self._ranked(ordered)
        for group in others:
            found, none = self._with_group(found, none, group)
        default = self._elements.args[self._elements.aggregate.shared :] if none != FALSE else ()
        for value in default:
            found.append((value, self._step([none], 1, "==", value)))
            rungs.append(TRUE)
        if not others and len({value for value, _ in found}) == len(found):
            steps = list(zip(found, rungs, strict=True))[::-1]
            self._calls.ground.add_integer(
                [IntegerValue(own, partial(int, rung)) for (_, own), rung in steps]
            )
        return found

    def _ranked(self, ordered: list[Group]) -> tuple[_Values, list[Literal], Literal]:
        """A value is the extreme if it is there and no better one is.

        Also returns a literal for each that it or a better one is there, and one that none is.
        """
        found, rungs, better = [], [], FALSE
        for value, literals in ordered:
            reached = self._step([better, *literals], 1, ">=" if self._is_max else "<=", value)
            found.append((value, self._step([reached, better ^ 1], 2, "==", value)))
            rungs.append(reached)
            better = reached
            if TRUE in literals:
                return found, rungs, FALSE
        return found, rungs, better ^ 1

    def _with_group(self, found: _Values, none: Literal, group: Group) -> tuple[_Values, Literal]:
        """Take in a value that has no place in the order, as Python's `min` or `max` would."""
        value, literals = group
        there = self._step(literals, 1, "has", value)
        ways = [(value, [none, there])]
        for old, literal in found:
            ways += [(old, [literal, there ^ 1]), (self._better(old, value), [literal, there])]
        merged: dict[Any, Group] = {}
        for result, both in ways:
            own = merged.setdefault(exact((result,)), (result, []))[1]
            own.append(self._step(both, 2, "==", result))
        found = [(result, self._step(own, 1, "==", result)) for result, own in merged.values()]
        return found, self._step([none, there ^ 1], 2, "lacks", value)

    def _better(self, old: Term, new: Term) -> Term:
        if isinstance(old, Raised):
            return old
        with Attempt() as comparing:
            left, right = export(new), export(old)
            return new if (left > right if self._is_max else left < right) else old
        assert comparing.error is not None
        return Raised(comparing.error)
