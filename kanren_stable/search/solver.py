"""The one place that chooses a search.

A program that names a search gets that one, or an error. Under "auto", the built-in search goes
first: an easy question is faster in Python, where a handler sees the assignment for free and a call
of `solve` costs little. A large formula or a hard question *moves* to clasp. At a hard
optimisation, several searches take the turns of `rota.py`.

Only CP-SAT reasons about integers as such, and not bit by bit. So it gets what is very hard there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import repeat

from ..common.limits import Budget
from ..common.literals import FALSE, Literal
from ..errors import LimitError
from .builtin import BUILTIN
from .builtin.search import BuiltinSearch
from .clasp import CLASP
from .cpsat import CPSAT
from .formula import TRIVIAL, Formula, Witness, is_small, size_of
from .interface import Search, SearchKind, Settings, TooHard, Turn
from .rota import rota
from .searches import SEARCHES, Searches
from .standing import Standing

#: "auto" moves to clasp once one question has taken this many conflicts...
HARD_CONFLICTS = 200
#: ...or from the start, if the formula has `PER_WATCHED` rules and clauses for each literal that a
#: handler watches, and `LARGE_FORMULA` more.
PER_WATCHED, LARGE_FORMULA = 10, 600
#: Where it cannot move, CP-SAT gets each single question that has taken this many conflicts.
VERY_HARD_CONFLICTS = 2000
#: With integers, it also gets each that has taken this many on clasp.
HARD_FOR_BITS = 10_000
#: With an integer of more bits than this, an enumeration moves to CP-SAT and not to clasp.
MOST_BITS = 14
#: After this many questions, the built-in search tries each further one first, even after a move.
FEW_QUESTIONS = 6
#: An enumeration does not move after this many models, since the next search must be told of each.
MOST_MODELS_TO_MOVE = 2000


def _is_large(formula: Formula) -> bool:
    """Whether reading the formula in Python would cost more than cheap calls of handlers save."""
    watched = max((each.size for each in formula.propagators if not is_small(each)), default=0)
    return size_of(formula) > LARGE_FORMULA + PER_WATCHED * watched


class Solver:
    """Answers questions about one growing formula, by whichever search suits it at the time."""

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        self.budget = budget
        self._formula = formula
        self._searches = Searches(formula, budget, settings)
        #: The search that is chosen.
        self._kind = BUILTIN if self._searches.is_auto else SEARCHES[settings.name]
        #: Whether the built-in search has answered all that it was asked, and so may stand in.
        self._is_easy = True
        self._questions = 0
        #: The last model from `any_model`, and the version of the formula that it is a model of.
        self._latest: Witness = b""
        self._latest_version: tuple[int, ...] | None = None
        self._last_asked = self._kind

    # Questions

    @property
    def has_work(self) -> bool:
        """Whether there is anything to search."""
        return self._formula.in_use

    def any_model(
        self, assumptions: Sequence[Literal], conflicts: float = math.inf
    ) -> Witness | None:
        """As `solve`, but it searches only if it must, and so may leave no `core`."""
        if FALSE in assumptions:
            return None
        if not self._formula.in_use:
            return TRIVIAL
        version, latest = self._formula.version, self._latest
        if version == self._latest_version and all(latest[literal] for literal in assumptions):
            return latest
        witness = self.solve(assumptions, conflicts)
        if witness is not None:
            self._latest, self._latest_version = witness, version
        return witness

    def solve(self, assumptions: Sequence[Literal], conflicts: float = math.inf) -> Witness | None:
        """Raises `TooHard` after that many `conflicts`. If there is no model, `core` says why."""
        self._questions += 1
        first = self._first_to_ask()
        if conflicts > HARD_CONFLICTS and (self._can_move() or first is not self._kind):
            try:
                return self._ask(first, assumptions, HARD_CONFLICTS)
            except TooHard:
                self._is_easy = False
                self._move()
        kind, searches = self._chosen(), self._searches
        patience = self._patience_with(kind)
        if conflicts > patience and searches.may_use(CPSAT):
            try:
                return self._ask(kind, assumptions, patience)
            except TooHard:
                if CPSAT.suits(self._formula) and searches.loads(CPSAT):
                    kind = CPSAT
        return self._ask(kind, assumptions, conflicts)

    @property
    def core(self) -> list[Literal]:
        """After `solve` has found no model: some of its assumptions that have none together."""
        with self._searches.asking(self._last_asked) as search:
            return search.core

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal], conflicts: float = math.inf
    ) -> Witness | None:
        """A model with many of the `wishes`. Only the built-in search can be steered like that."""
        if self._is_easy:
            self._searches.require(self._chosen())
            with suppress(TooHard), self._searches.asking(BUILTIN) as search:
                assert isinstance(search, BuiltinSearch)
                return search.solve_wishing(assumptions, wishes, HARD_CONFLICTS + len(wishes))
            self._is_easy = False
        return self.solve(assumptions, conflicts)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that cannot cheaply be ruled out under the assumptions."""
        with self._searches.asking(self._first_to_ask()) as search:
            return search.plausible(assumptions, literals)

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        """One model for each assignment to `shown`. No other question may follow this one."""
        if FALSE in assumptions:
            return
        if not self._formula.in_use:
            yield TRIVIAL
            return
        seen: list[Witness] = []
        is_wide = self._is_too_wide_for_clasp()

        def patience() -> float:
            may_move = len(seen) < MOST_MODELS_TO_MOVE and (is_wide or self._can_move())
            return HARD_CONFLICTS if may_move else math.inf

        try:
            first = BUILTIN if is_wide else self._chosen()
            for witness in self._models(first, assumptions, shown, (), patience):
                if patience() < math.inf:
                    seen.append(witness)
                yield witness
            return
        except TooHard:
            self._move()
        second = CPSAT if is_wide and self._searches.loads(CPSAT) else self._chosen()
        yield from self._models(second, assumptions, shown, seen, lambda: math.inf)

    def _models(
        self,
        kind: SearchKind,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        seen: Sequence[Witness],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        for witness in self._searches.turn_to(kind).models(assumptions, shown, seen, patience):
            yield witness
            self._searches.turn_to(kind)

    # Optimisation

    def turns(self, standing: Standing) -> Iterator[tuple[Search, Turn]]:
        """The searches that are to optimise, each with its turn, until the standing is settled.

        The search that settles it stays chosen, for the questions about ties that may follow.
        """
        if not standing.is_settled and self._searches.is_auto and self._chosen() is BUILTIN:
            yield self._searches.turn_to(BUILTIN), Turn(conflicts=HARD_CONFLICTS)
        if standing.is_settled:
            return
        self._move()
        turns: Iterator[tuple[SearchKind, Turn]] = repeat((self._kind, Turn()))
        if self._searches.is_auto:
            turns = rota(self._searches, self._kind, standing)
        for kind, turn in turns:
            self._kind = kind
            yield self._searches.turn_to(self._chosen()), turn
            if standing.is_settled:
                return

    # The choice

    def _ask(self, kind: SearchKind, assumptions: Sequence[Literal], most: float) -> Witness | None:
        self._last_asked = kind
        with self._searches.asking(kind) as search:
            return search.solve(assumptions, most)

    def _chosen(self) -> SearchKind:
        """The search in use, which is checked against the formula as that stands now."""
        if not self._searches.has_started_any and self._can_move() and _is_large(self._formula):
            self._move()
        if objection := self._kind.objection(self._formula):
            if not self._searches.is_auto:
                self._searches.require(self._kind)
                raise LimitError(objection)
            self._searches.remark_if_lacking(self._kind, BUILTIN)
            self._kind = BUILTIN
        return self._kind

    def _patience_with(self, kind: SearchKind) -> float:
        """The conflicts after which a single question is better left to CP-SAT."""
        if kind is BUILTIN:
            return VERY_HARD_CONFLICTS
        return HARD_FOR_BITS if kind is CLASP and self._formula.integers else math.inf

    def _is_too_wide_for_clasp(self) -> bool:
        is_wide = any(len(bits) > MOST_BITS for bits in self._formula.integers)
        return is_wide and self._searches.may_use(CPSAT) and CPSAT.suits(self._formula)

    def _can_move(self) -> bool:
        return self._kind is BUILTIN and self._searches.may_use(CLASP)

    def _move(self) -> None:
        if self._can_move() and self._searches.loads(CLASP):
            self._kind = CLASP
        elif self._kind is BUILTIN:
            self._searches.remark_if_lacking(CLASP, BUILTIN)

    def _first_to_ask(self) -> SearchKind:
        """One call into a library costs as much as many easy questions do in Python.

        CP-SAT starts each from nothing, and so gets this help even where it is asked for by name.
        """
        kind = self._chosen()
        may_stand_in = kind is CPSAT or (self._searches.is_auto and kind is CLASP)
        if may_stand_in and self._is_easy and self._questions > FEW_QUESTIONS:
            return BUILTIN
        return kind
