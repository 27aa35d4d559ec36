"""Drives clasp's own two ways to optimise, in turns: by cores, and by branch and bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple, Protocol

import clingo

from ...common.literals import Literal
from ..formula import Witness
from ..interface import TooHard, Turn
from ..objective import MergedCost
from ..standing import Standing
from .weights import MAX_WEIGHT

#: The conflicts of each strategy's first run.
FIRST_CLASP_TURN = 3000
#: clasp has about this many conflicts in the time that the built-in search has one.
SPEED = 10


class Reader(NamedTuple):
    """Says which models of an optimisation are read."""

    #: Whether to read a model of this weight, before clasp goes on.
    wants: Callable[[int], bool]
    #: Gets the last model, if that was not wanted, however the solve ends.
    take: Callable[[Witness], object]


class Clasp(Protocol):
    """What the optimiser uses of `ClaspSearch`."""

    control: clingo.Control
    seed: int | None

    def run(
        self, assumptions: Sequence[Literal], conflicts: float, deadline: float, reader: Reader
    ) -> Generator[Witness]: ...


@dataclass
class _Strategy:
    by_cores: bool
    #: The conflicts of its next run.
    conflicts: int
    #: What its runs have taken so far. The strategy that has taken less goes next.
    spent: float = 0.0


class ClaspOptimiser:
    """clasp has been told of the `cost` already."""

    def __init__(self, clasp: Clasp, cost: MergedCost, standing: Standing) -> None:
        self._clasp = clasp
        self._cost = cost
        self._standing = standing
        self._strategies = [_Strategy(by_cores, FIRST_CLASP_TURN) for by_cores in (True, False)]

    def take_turn(self, turn: Turn) -> Iterator[None]:
        deadline, conflicts_left = monotonic() + turn.seconds, SPEED * turn.conflicts
        while not self._standing.is_settled and conflicts_left > 0 and monotonic() < deadline:
            strategy, start = min(self._strategies, key=lambda each: each.spent), monotonic()
            yield from self._run(strategy, deadline)
            conflicts_left -= strategy.conflicts
            # A conflict among cores can take 25 times as long, so the strategies share the time.
            # With a seed they share the conflicts, since each run must then give the same models.
            is_timed = self._clasp.seed is None
            strategy.spent += monotonic() - start if is_timed else strategy.conflicts
            if monotonic() < deadline:
                strategy.conflicts *= 2

    def _run(self, strategy: _Strategy, deadline: float) -> Iterator[None]:
        standing, cost = self._standing, self._cost
        self._configure(strategy)
        reader = Reader(lambda weight: standing.wants(cost.cost_of(weight)), standing.offer)
        models = self._clasp.run(standing.assumed, strategy.conflicts, deadline, reader)
        try:
            with closing(models):
                for witness in models:
                    if standing.offer(witness):
                        yield
                    if standing.is_settled:
                        return
        except TooHard:
            if strategy.by_cores:
                self._report_lower_bound()
        else:
            standing.prove_no_better()

    def _configure(self, strategy: _Strategy) -> None:
        """Have clasp report ever cheaper models. Branch and bound starts below the best."""
        configuration: Any = self._clasp.control.configuration
        configuration.solve.models = "0"
        if strategy.by_cores:
            configuration.solve.opt_mode = "opt"
            configuration.solver.opt_strategy = "usc,oll,disjoint,stratify"
        else:
            best = self._standing.best
            most = self._cost.weight_of(best) - 1 if best else MAX_WEIGHT
            configuration.solve.opt_mode = f"opt,{most}"
            configuration.solver.opt_strategy = "bb"
        configuration.solver.opt_heuristic = "sign"

    def _report_lower_bound(self) -> None:
        bounds = self._clasp.control.statistics["summary"].get("lower") or [0]
        if math.isfinite(bounds[0]):
            self._standing.prove(self._cost.cost_of(int(bounds[0])))
