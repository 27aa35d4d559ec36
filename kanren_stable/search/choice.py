"""Picks the search that a program asks for."""

from __future__ import annotations

import importlib.util
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from operator import methodcaller
from typing import Any

from ..errors import DefinitionError
from ..limits import Budget
from ..literals import Literal
from .builtin import BuiltinSearch, TooHard
from .interface import MAX_CLASP_WEIGHT, Ladder, Propagator, Search, Support, Witness, total_weight

#: Under "auto", a search goes to clasp once one question has taken this many conflicts.
HARD = 200
#: An enumeration stays where it is after this many models, since clasp must be told of each.
MOST_MODELS_TO_MOVE = 2000


def search_maker(name: str) -> Callable[[Budget], Search]:
    if name == "python":
        return BuiltinSearch
    if not _has_clingo():
        if name == "auto":
            return BuiltinSearch
        raise DefinitionError(
            'The search "clasp" needs the package clingo. Install it with `pip install clingo`, '
            'or with the extra: `pip install ".[fast]"` in a checkout of kanren-stable.'
        )
    return _clasp if name == "clasp" else AutoSearch


def _has_clingo() -> bool:
    if "clingo" in sys.modules:
        return sys.modules["clingo"] is not None
    try:
        return importlib.util.find_spec("clingo") is not None
    except ImportError:
        return False


def _clasp(budget: Budget) -> Search:
    from .clasp import ClaspSearch

    return ClaspSearch(budget)


class AutoSearch:
    """Starts in Python, and moves to clasp when the search turns out to be hard.

    An easy search is faster in Python, where a handler sees the assignment for free and a call of
    `solve` costs little. Everything added is logged, so that it can be given to the other search.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._builtin = BuiltinSearch(budget)
        self._builtin.patience = HARD
        self._search: Search = self._builtin
        self._log: list[Callable[[Search], Any]] = []
        self._size = 0

    def _add(self, method: str, *args: Any) -> None:
        self._log.append(methodcaller(method, *args))
        self._log[-1](self._search)

    def _move_to(self, search: Search) -> None:
        for _ in range(self._size):
            search.new_literal()
        for add in self._log:
            self._budget.tick()
            add(search)
        self._search = search

    def new_literal(self) -> Literal:
        self._size += 1
        return self._search.new_literal()

    def add_clause(self, literals: Sequence[Literal]) -> None:
        self._add("add_clause", literals)

    def add_limit(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        if total_weight(ladders) > MAX_CLASP_WEIGHT:
            if self._search is not self._builtin:
                self._builtin = BuiltinSearch(self._budget)
                self._move_to(self._builtin)
            self._builtin.patience = math.inf
        self._add("add_limit", condition, ladders, bound)

    def supersede(self, condition: Literal) -> None:
        self._add("supersede", condition)

    def add_loop(self, supports: Sequence[Support]) -> None:
        self._add("add_loop", supports)

    def add_propagator(self, propagator: Propagator) -> None:
        self._add("add_propagator", propagator)

    def solve(self, assumptions: Sequence[Literal]) -> Witness | None:
        try:
            return self._search.solve(assumptions)
        except TooHard:
            self._move_to(_clasp(self._budget))
        return self._search.solve(assumptions)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return self._search.plausible(assumptions, literals)

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        given: list[Witness] = []
        try:
            for witness in self._search.models(assumptions, shown):
                if len(given) < MOST_MODELS_TO_MOVE:
                    given.append(witness)
                else:
                    self._builtin.patience = math.inf
                yield witness
            return
        except TooHard:
            self._move_to(_clasp(self._budget))
        for witness in given:
            self._search.add_clause([literal ^ witness[literal] for literal in shown])
        yield from self._search.models(assumptions, shown)
