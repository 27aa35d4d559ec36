"""Picks the search that a program asks for, and moves between the two."""

from __future__ import annotations

import importlib.util
import math
import os
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..common.limits import Budget
from ..common.literals import Literal
from ..errors import DefinitionError, LimitError
from ..host.locks import cached_property, no_fork
from .builtin.search import BuiltinSearch
from .formula import Formula
from .interface import Search, TooHard, Witness

if TYPE_CHECKING:
    from .clasp.search import ClaspSearch

#: Under "auto", a search goes to clasp once one question has taken this many conflicts...
HARD_CONFLICTS = 200
#: ...or from the start, if the formula has this many rules and clauses for each literal that a
#: handler watches, and `LARGE_FORMULA` more.
PER_WATCHED, LARGE_FORMULA = 10, 600
#: After this many questions, the built-in search gets each further one first.
FEW_QUESTIONS = 6
#: A handler with at most this many instances counts as clauses.
SMALL_HANDLER = 5000
#: An enumeration stays where it is after this many models, since clasp must be told of each.
MOST_MODELS_TO_MOVE = 2000


def has_clingo() -> bool:
    """A folder or a script that only has its name is not the package. This imports nothing."""
    if hasattr(sys.modules.get("clingo"), "Control"):
        return True
    try:
        spec = importlib.util.find_spec("clingo")
    except (ImportError, ValueError):
        return False
    folders = spec.submodule_search_locations if spec and spec.origin else None
    return any(os.path.exists(os.path.join(folder, "control.py")) for folder in folders or ())


def _clasp_is_missing() -> DefinitionError:
    return DefinitionError(
        'The search "clasp" needs the package clingo. Install it with `pip install clingo`, '
        'or with the extra: `pip install ".[fast]"` in a checkout of kanren-stable.'
    )


class Solver:
    """Under "auto", an easy search is faster in Python, where a handler sees the assignment for
    free and a call of `solve` costs little. A large or a hard one goes to clasp.
    """

    def __init__(self, formula: Formula, name: str, budget: Budget, seed: int | None) -> None:
        self._formula, self._budget, self.seed = formula, budget, seed
        self._name = name if name != "auto" or has_clingo() else "python"
        if name == "clasp" and not has_clingo():
            raise _clasp_is_missing()
        self._search: Search | None = None
        #: Whether clasp is, or is to be, in use.
        self._moved = name == "clasp"
        #: Whether the built-in search has answered all that it was asked, and so may stand in.
        self._is_easy, self._questions = True, 0
        self.core: list[Literal] = []

    @property
    def may_move(self) -> bool:
        return self._name == "auto" and not self._moved and self._formula.fits_clasp

    def move(self) -> None:
        if not self._moved:
            self._moved, self._search = True, None

    def _is_large(self) -> bool:
        formula = self._formula
        size: float = len(formula.clauses) + sum(len(rule[1]) for rule in formula.rules)
        size += sum(2 * len(rule[1]) for loop in formula.loops for rule in loop)
        size += sum(len(rung.weights) for rung in formula.rungs) // 2
        small = [p for p in formula.propagators if p.cost <= SMALL_HANDLER + 10 * p.size]
        size += sum(each.cost for each in small) // 4
        watched = max((each.size for each in formula.propagators if each not in small), default=0)
        return size > LARGE_FORMULA + PER_WATCHED * watched

    @property
    def search(self) -> Search:
        formula = self._formula
        if self._moved and not formula.fits_clasp:
            if self._name == "clasp":
                raise LimitError(
                    f"Some weights add up to {formula.heaviest}, but clasp has only 32 bits. "
                    'Scale them down, or use Program(search="auto") or Program(search="python").'
                )
            self._moved, self._search = False, None
        if self._search is None:
            self._moved |= self.may_move and self._is_large()
            self._search = self._on_clasp() if self._moved else None
        if self._search is None:
            self._search = BuiltinSearch(formula, self._budget, self.seed)
        return self._search

    def _on_clasp(self) -> Search | None:
        try:
            with no_fork:
                from .clasp.search import ClaspSearch
        except ImportError as error:  # It is installed, but broken.
            if self._name == "clasp":
                raise _clasp_is_missing() from error
            self._name, self._moved = "python", False
            return None
        return ClaspSearch(self._formula, self._budget, self.seed)

    @property
    def clasp(self) -> ClaspSearch | None:
        search = self.search
        return search if self._moved else None  # type: ignore[return-value]

    def _quick(self) -> Search:
        """The search to try first. A call of clasp costs as much as many easy questions do."""
        if self._moved and self._name == "auto" and self._questions > FEW_QUESTIONS:
            return self._stand_in if self._is_easy else self.search
        return self.search

    def solve(self, assumptions: Sequence[Literal], conflicts: float = math.inf) -> Witness | None:
        """Raises `TooHard` after that many `conflicts`. If there is no model, `core` says why."""
        self._questions += 1
        search = self._quick()
        if conflicts > HARD_CONFLICTS and (self.may_move or search is not self.search):
            try:
                return self._ask(search, assumptions, HARD_CONFLICTS)
            except TooHard:
                self._is_easy = False
                self.move()
        return self._ask(self.search, assumptions, conflicts)

    def _ask(self, search: Search, assumptions: Sequence[Literal], most: float) -> Witness | None:
        witness = search.solve(assumptions, most)
        self.core = search.core
        return witness

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return self._quick().plausible(assumptions, literals)

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal]
    ) -> Witness | None:
        """A model with many of the `wishes`. Only the built-in search can be steered like that."""
        if self._is_easy:
            search = self.search if isinstance(self.search, BuiltinSearch) else self._stand_in
            try:
                return search.solve_wishing(assumptions, wishes, HARD_CONFLICTS + len(wishes))
            except TooHard:
                self._is_easy = False
        return self.solve(assumptions)

    @cached_property
    def _stand_in(self) -> BuiltinSearch:
        return BuiltinSearch(self._formula, self._budget, self.seed)

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        """One model for each assignment to `shown`. Nothing else may follow this call."""
        given: list[Witness] = []

        def patience() -> float:
            return (
                HARD_CONFLICTS if self.may_move and len(given) < MOST_MODELS_TO_MOVE else math.inf
            )

        try:
            for witness in self.search.models(assumptions, shown, patience):
                given += [witness] * (patience() < math.inf)
                yield witness
            return
        except TooHard:
            self.move()
        self._formula.clauses += ([literal ^ each[literal] for literal in shown] for each in given)
        yield from self.search.models(assumptions, shown, patience)
