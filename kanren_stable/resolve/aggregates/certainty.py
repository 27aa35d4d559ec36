"""Finds the literals that look open to resolution, and yet have one truth in every model.

Resolution only records a negation that is on a loop. So each won position of a game has a literal,
even if no position can come twice, and the rules alone say who wins.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ...common.graphs import components
from ...common.limits import tick
from ...common.literals import Literal
from ...ground.atoms import Atom
from ...ground.program import GroundProgram


def forced_literals(ground: GroundProgram, literals: Iterable[Literal]) -> set[Literal]:
    """Some literals that hold in every model, among those of the atoms at or below `literals`.

    It closes those atoms, so none of them may depend on a call that is under way.
    """
    forced: set[Literal] = set()

    def holds(literal: Literal) -> bool | None:
        return True if literal in forced else False if literal ^ 1 in forced else None

    def below(number: int) -> set[int]:
        tick()
        atom = ground.atoms[number]
        ground.close(atom)
        return set() if atom.certain_body is not None else {x >> 1 for x in atom.literals_below()}

    for numbers in components([literal >> 1 for literal in literals], below):
        size = None
        while size != len(forced):
            tick()
            size = len(forced)
            for atom in map(ground.atoms.__getitem__, reversed(numbers)):
                if (truth := _truth(atom, holds)) is not None:
                    forced.add(atom.literal ^ (not truth))
    return forced


def _truth(atom: Atom, holds: Callable[[Literal], bool | None]) -> bool | None:
    """None if that depends on a choice, or on a literal whose truth is not known."""
    if atom.certain_body is not None:
        return True
    if atom.aggregate is not None:
        return atom.aggregate.truth(holds)
    possible = [body for body in atom.bodies if False not in map(holds, body)]
    if not possible:
        return False
    return True if not atom.is_choice and any(all(map(holds, x)) for x in possible) else None
