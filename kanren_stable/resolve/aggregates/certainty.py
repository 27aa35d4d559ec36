"""Finds the literals that look open to resolution, and yet have one truth in every model.

Resolution only records a negation that is on a loop. So each won position of a game has a literal,
even if no position can come twice, and the rules alone say who wins. Likewise for a loop through an
aggregate, which may turn out to prove nothing.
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
        atoms = [ground.atoms[number] for number in reversed(numbers)]
        while atoms:
            tick()
            for atom in atoms:
                if (truth := _truth(atom, holds)) is not None:
                    forced.add(atom.literal ^ (not truth))
            undecided = [atom for atom in atoms if holds(atom.literal) is None]
            if len(undecided) == len(atoms):
                unfounded = _unfounded(atoms, holds)
                if not unfounded:
                    break
                forced.update(literal ^ 1 for literal in unfounded)
            atoms = [atom for atom in undecided if holds(atom.literal) is None]
    return forced


def _unfounded(atoms: list[Atom], holds: Callable[[Literal], bool | None]) -> set[Literal]:
    """The literals of those atoms that could be derived only from one another."""
    unfounded = {atom.literal for atom in atoms}

    def may_hold(literal: Literal) -> bool | None:
        return False if literal in unfounded else holds(literal)

    size = None
    while size != len(unfounded):
        tick()
        size = len(unfounded)
        for atom in atoms:
            if atom.literal in unfounded and _truth(atom, may_hold) is not False:
                unfounded.remove(atom.literal)
    return unfounded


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
