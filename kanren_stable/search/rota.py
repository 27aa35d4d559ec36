"""The turns that the searches take at a hard optimisation under "auto".

No search is the best at all optimisations, and nothing cheap tells which one will be. So each that
suits the formula gets a turn in each round, and each round is twice as long as the one before.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from .cpsat import CPSAT
from .formula import size_of
from .interface import CONFLICTS_PER_SECOND, SearchKind, Turn
from .searches import SEARCHES, Searches
from .standing import Standing

#: The seconds of the first turn.
FIRST_TURN = 0.2
#: A search needs time just to take a formula in, so that turn is this much longer for each rule.
SECONDS_PER_RULE = 3e-5
#: Equal weights over nothing but clauses are what cores are best at, and a linear relaxation worst.
#: There the first search has this many seconds before CP-SAT gets a turn.
COUNTING_TURN = 1.6


def rota(
    searches: Searches, first: SearchKind, standing: Standing
) -> Iterator[tuple[SearchKind, Turn]]:
    """It has no end."""
    formula = searches.formula

    def turn_of(seconds: float) -> Turn:
        if searches.settings.seed is None:
            return Turn(seconds=seconds)
        return Turn(conflicts=seconds * CONFLICTS_PER_SECOND)

    if CPSAT.suits(formula):
        searches.remark_if_lacking(CPSAT, first)
    shortest = FIRST_TURN + SECONDS_PER_RULE * size_of(formula)
    only_counts = standing.only_counts and not (formula.at_leasts or formula.at_mosts)
    for round_number in count():
        others = [
            kind
            for kind in SEARCHES.values()
            if kind is not first and searches.may_use(kind) and kind.suits(formula)
        ]
        seconds = shortest * 2**round_number
        if not others:
            yield first, Turn()
        elif only_counts and CPSAT in others:
            yield first, turn_of(max(seconds, COUNTING_TURN))
        else:
            yield first, turn_of(seconds)
        for kind in others:
            # Its library is loaded only now, when it is needed.
            if searches.loads(kind):
                yield kind, turn_of(seconds + kind.start_up)
