"""Atoms for aggregates in a recursion, which are needed before all their tuples are known.

Say that a guest comes if two friends do. Then `comes(a)` waits for the table of the friends who
come, and that table waits for `comes(a)`: it is deadlocked. So the aggregate is taken to hold
wherever it still can, on an atom that is defined later, once the table is complete. Until then its
elements are said to be growing.
"""

from __future__ import annotations

from collections.abc import Callable

from ...common.literals import Literal
from ...ground.atoms import Atom, GroundAggregate
from ...program.procedures import recursive_aggregate
from ..calls import Calls
from ..outcomes import Watched
from .elements import Elements


class PostponedAggregates:
    """Knows, for each atom that was made over growing elements, which elements those were."""

    def __init__(self, calls: Calls) -> None:
        self._ground = calls.ground
        self._scheduler = calls.scheduler
        self._elements_of: dict[Atom, list[Elements]] = {}

    def add(self, growing: list[Elements], definition: Callable[[], GroundAggregate]) -> Literal:
        """The literal of a new atom. Closing it completes the tables, then calls `definition`."""
        atom = self._ground.new_atom(*growing[0].owner)

        def define() -> None:
            for elements in growing:
                self._scheduler.complete(elements.table)
            self._ground.define_aggregate(atom, definition())

        self._ground.postpone(atom, define)
        self._elements_of[atom] = growing
        return atom.literal

    def refuse_loop(self, growing: list[Elements]) -> None:
        """Raise if one of these tuples rests on an aggregate over the same elements.

        Listing the values of such an aggregate might never end, since each value could give a new
        tuple and so a new value. Only bodies and postponed aggregates are followed: the other
        aggregates are over complete tables, to which no value can add a tuple.
        """
        stack = _literals_of(growing)
        seen: set[Atom] = set()
        while stack:
            atom = self._ground.atom_of(stack.pop())
            if atom in seen:
                continue
            seen.add(atom)
            if atom.aggregate is None:
                stack += atom.literals_below()
            if over := self._elements_of.get(atom):
                if not set(over).isdisjoint(growing):
                    raise recursive_aggregate(atom.procedure)
                stack += _literals_of(over)


def watch(growing: list[Elements]) -> Watched:
    """The tables of these elements, each with the number of tuples that it has so far."""
    return [(elements.table, len(elements.table.answers)) for elements in growing]


def _literals_of(aggregates: list[Elements]) -> list[Literal]:
    return [literal for elements in aggregates for literal in elements.table.found.values()]
