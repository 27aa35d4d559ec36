"""Has Python decide a comparison of rounded sums, in the models where it is too close to call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import product

from ..common.literals import TRUE, Literal, Nogood


class CheckedBound:
    """A `Propagator`. Where `is_close` is true, `holds` must be what `decide` says.

    `decide` gets the truth of each of the search's literals, and looks only at those of `atoms`.
    It needs them all, so each nogood rules out one assignment to them, and no other.
    """

    only_checks = True

    def __init__(
        self,
        is_close: Literal,
        holds: Literal,
        atoms: Sequence[Literal],
        decide: Callable[[Callable[[Literal], bool]], bool],
    ) -> None:
        self._is_close, self._holds = is_close, holds
        self._atoms = atoms
        self._decide = decide
        self.size = len(atoms)
        self.width = max(3, len(atoms) + 2)
        # Python's own sums are far slower than the steps of a join, in which costs are counted.
        self.cost = self.cost_per_literal = 100 * 2.0 ** min(len(atoms), 100)
        #: The atom that was last found open. It is likely to be open still.
        self._open = TRUE

    def triggers(self) -> Iterable[Literal]:
        both = [atom ^ sign for atom in (*self._atoms, self._holds) for sign in (0, 1)]
        return dict.fromkeys([self._is_close, *both])

    def emit(self, literal: Literal, values: Sequence[bool | None]) -> Iterable[list[Nogood]]:
        if not values[self._is_close] or values[self._open] is None:
            return ()
        self._open = next((atom for atom in self._atoms if values[atom] is None), TRUE)
        if self._open != TRUE:
            return ()
        nogood = self._nogood([atom if values[atom] else atom ^ 1 for atom in self._atoms])
        return () if values[nogood[-1]] is False else ([nogood],)

    def nogoods_with(self, literal: Literal) -> list[Nogood]:
        return [nogood for nogood in self.all_nogoods() if literal in nogood]

    def all_nogoods(self) -> list[Nogood]:
        return list(map(self._nogood, product(*[(atom, atom ^ 1) for atom in self._atoms])))

    def _nogood(self, assignment: Sequence[Literal]) -> Nogood:
        """Its last literal is the wrong one of `holds`."""
        truth = self._decide({TRUE, *assignment}.__contains__)
        return self._is_close, *assignment, self._holds ^ truth
