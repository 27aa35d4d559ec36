"""Lists the models whose true literals, among some *minimised* ones, are a minimal set.

It needs only a solver's answers under assumptions, and so serves every search. First it finds the
minimal sets, each by shrinking some model until no smaller one is left, and gives one model for
each. Then one enumeration gives the other models that have those sets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from ..common.literals import FALSE, TRUE, Literal
from .formula import Witness
from .solver import Solver


class Writer(Protocol):
    """Adds to the solver's formula, as `encode/gates.py` does."""

    def new_literal(self) -> Literal: ...

    def all_of(self, literals: Iterable[Literal]) -> Literal: ...

    def any_of(self, literals: Iterable[Literal]) -> Literal: ...

    def forbid(self, literals: Iterable[Literal]) -> None: ...


def minimal_models(
    solver: Solver,
    writer: Writer,
    assumed: Sequence[Literal],
    shown: Sequence[Literal],
    minimised: Iterable[Literal],
) -> Iterator[Witness]:
    """As `Solver.models`, for the minimal ones. No other question may follow this one either."""
    literals = [each for each in dict.fromkeys(minimised) if each not in (TRUE, FALSE)]
    if not literals or FALSE in assumed:
        yield from solver.models(assumed, shown)
        return
    # What is found is ruled out only on these two conditions. A model that was given must still
    # count against its supersets, and a set that was found may have further models.
    is_new_set, is_unseen = writer.new_literal(), writer.new_literal()

    def shrunk(witness: Witness) -> Witness:
        """A model with a minimal subset of this one's. No superset of that is a new set."""
        while True:
            writer.forbid([is_new_set, *filter(witness.__getitem__, literals)])
            absent = [each ^ 1 for each in literals if not witness[each]]
            smaller = solver.solve([*assumed, is_new_set, *absent])
            if smaller is None:
                return witness
            witness = smaller

    minimal_sets: list[list[Literal]] = []
    seen: set[bytes] = set()
    wishes = [each ^ 1 for each in reversed(literals)]  # They are tried last first.
    while (start := solver.solve_wishing([*assumed, is_new_set, is_unseen], wishes)) is not None:
        witness = shrunk(start)
        minimal_sets.append(_as_in(witness, literals))
        if (appearance := bytes(map(witness.__getitem__, shown))) not in seen:
            seen.add(appearance)
            writer.forbid([is_unseen, *_as_in(witness, shown)])
            yield witness
    # Where nothing else is shown, the models of one set all look the same.
    if minimal_sets and not set(shown) <= {TRUE, *literals}:
        is_minimal = writer.any_of(map(writer.all_of, minimal_sets))
        yield from solver.models([*assumed, is_new_set ^ 1, is_unseen, is_minimal], shown)


def _as_in(witness: Witness, literals: Iterable[Literal]) -> list[Literal]:
    return [each if witness[each] else each ^ 1 for each in literals]
