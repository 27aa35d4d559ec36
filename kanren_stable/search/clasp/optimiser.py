"""Drives clasp's own two ways to optimise, in turns: by cores, and by branch and bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, Protocol

import clingo

from ...common.limits import Budget
from ...common.literals import Literal
from ..formula import Witness
from ..interface import TooHard
from ..objective import Cost, MergedCost, Objective
from .weights import MAX_WEIGHT

#: The conflicts of each strategy's first turn.
FIRST_CLASP_TURN = 3000


class Clasp(Protocol):
    """What the optimiser uses of `ClaspSearch`."""

    control: clingo.Control
    budget: Budget
    seed: int | None

    def minimise(self, weights: dict[Literal, int]) -> None: ...

    def run(self, assumptions: Sequence[Literal], conflicts: float) -> Iterator[Witness]: ...


@dataclass
class _Strategy:
    by_cores: bool
    #: The conflicts of its next turn.
    turn: int
    #: What its turns have taken so far. The strategy that has taken less goes next.
    spent: float = 0.0


def optimiser_for(clasp: Clasp, objective: Objective) -> ClaspOptimiser | None:
    """None if some of the cost is not known yet, or its weights would be too large.

    The priorities are merged into one sum, since clasp 3.4 can loop for ever on cores over several.
    """
    cost = objective.merged()
    if cost is None or cost.ceiling > MAX_WEIGHT:
        return None
    weights = {**cost.weights, objective.new_literal(): 1}  # So that clasp has something to decide.
    return ClaspOptimiser(clasp, cost._replace(weights=weights))


class ClaspOptimiser:
    """clasp is told of the cost once, and keeps it for all later calls of `candidates`."""

    def __init__(self, clasp: Clasp, cost: MergedCost) -> None:
        self._clasp = clasp
        self._cost = cost
        self._has_told_cost = False

    def candidates(
        self, assumptions: Sequence[Literal], best: Callable[[], Cost]
    ) -> Iterator[Witness]:
        if not self._has_told_cost:
            self._clasp.minimise(self._cost.weights)
            self._has_told_cost = True
        strategies = [
            _Strategy(by_cores=True, turn=FIRST_CLASP_TURN),
            _Strategy(by_cores=False, turn=FIRST_CLASP_TURN),
        ]
        while True:
            most = self._cost.weight_of(best()) - 1 if best() else MAX_WEIGHT
            if most < 0:
                return
            strategy, start = min(strategies, key=lambda each: each.spent), monotonic()
            self._configure(strategy, most)
            with suppress(TooHard):
                yield from self._clasp.run(assumptions, strategy.turn)
                return
            # A conflict among cores can take 25 times as long, so the strategies share the time.
            # With a seed they share the conflicts, since each run must then give the same models.
            strategy.spent += monotonic() - start if self._clasp.seed is None else strategy.turn
            strategy.turn *= 2
            if strategy.by_cores and len(self._cost.scales) == 1:
                self._report_lower_bound()

    def _configure(self, strategy: _Strategy, most: int) -> None:
        """Have clasp report ever cheaper models. Branch and bound starts at the weight `most`."""
        configuration: Any = self._clasp.control.configuration
        configuration.solve.models = "0"
        if strategy.by_cores:
            configuration.solve.opt_mode = "opt"
            configuration.solver.opt_strategy = "usc,oll,disjoint,stratify"
        else:
            configuration.solve.opt_mode = f"opt,{most}"
            configuration.solver.opt_strategy = "bb"
        configuration.solver.opt_heuristic = "sign"

    def _report_lower_bound(self) -> None:
        """Put what the last turn has proved into the query's progress, if that is an advance."""
        bounds = self._clasp.control.statistics["summary"].get("lower") or [0]
        weight = int(bounds[0]) if math.isfinite(bounds[0]) else 0
        lower, progress = (weight + self._cost.constant,), self._clasp.budget.progress
        progress.lower_cost = max(lower, progress.lower_cost or lower)
