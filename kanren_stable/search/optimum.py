"""Finds a cheapest model from both sides, with any search.

Cores raise the lower bound, but give few models until the end. Bounds on the cost give ever better
models, but stall before a proof. So the two take turns, each with a growing number of conflicts.
As soon as the solver has chosen a search with an optimiser of its own, that one takes over.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TypeAlias

from ..common.literals import FALSE, TRUE, Literal
from ..common.progress import Progress
from .cores import Cores
from .formula import Witness
from .interface import Optimiser, TooHard
from .objective import Cost, Objective
from .solver import Solver

#: The conflicts of the first turn.
FIRST_TURN = 100
#: How many times a core is given back to the search, to see if fewer of its literals will do.
TRIMS = 3

#: Models with their costs, each cheaper than the one before.
Improvements: TypeAlias = Iterator[tuple[Witness, Cost]]


class _HandOver(Exception):
    """Ends the turns, because the search's own optimiser can take over."""

    def __init__(self, optimiser: Optimiser) -> None:
        self.optimiser = optimiser


class Optimum:
    """The cheapest of the models in which the `assumed` literals hold.

    Each bound on the cost holds only while its own literal is assumed, and is dropped after use.
    So the caller may rule some models out, and ask again. A turn ends when the query's count of
    conflicts reaches the number `until`.
    """

    def __init__(self, solver: Solver, objective: Objective, assumed: list[Literal]) -> None:
        self._solver = solver
        self._objective = objective
        self._assumed = assumed
        #: The least cost so far, or () before the first model.
        self._best: Cost = ()

    @property
    def _progress(self) -> Progress:
        return self._solver.budget.progress

    def improvements(self) -> Improvements:
        """Ever cheaper models. When this ends, the last is optimal."""
        solver = self._solver
        self._best = ()
        self._progress.best_cost = self._progress.lower_cost = None
        levels = self._objective.encode()
        if solver.has_work:
            solver.prefer(literal ^ 1 for level in levels for literal in level.weights)
        if solver.has_work and levels and FALSE not in self._assumed:
            yield from self._optimise()
        elif (witness := solver.any_model(self._assumed)) is not None:
            yield from self._offer(witness)

    def ties(self, cost: Cost) -> Iterator[Witness]:
        """Models of this cost, which is the least. Rule each out before reading the next."""
        objective = self._objective
        within = objective.at_most(cost)
        while (witness := self._solver.any_model([*self._assumed, within])) is not None:
            if objective.of(witness) == cost:
                yield witness
            else:  # The model violates instances that the bound did not know of.
                objective.learn(witness)
                objective.forbid([within])
                within = objective.at_most(cost)
        objective.forbid([within])

    def _optimise(self) -> Improvements:
        try:
            witness = self._first_model()
            if witness is not None:
                yield from self._offer(witness)
                for level in range(len(self._best)):
                    yield from self._by_turns(level)
            return
        except _HandOver as handed:
            optimiser = handed.optimiser
        for candidate in optimiser.candidates(self._assumed, lambda: self._best):
            yield from self._offer(candidate)

    def _first_model(self) -> Witness | None:
        """Any model, unless that is so hard that the solver moves to a search that optimises.

        That search is then told of the costs first: without them it may stall among their rungs.
        """
        while True:
            # Go a little past the solver's patience, so that it moves before the next try.
            until = self._progress.conflicts + self._solver.patience + 2
            with suppress(TooHard):
                return self._solve(self._assumed, until)

    def _offer(self, witness: Witness) -> Improvements:
        """Learn from a model, and pass it on if it is the best so far."""
        cost = self._objective.of(witness)
        self._objective.learn(witness)
        if not self._best or cost < self._best:
            self._best = self._progress.best_cost = cost
            yield witness, cost

    def _solve(self, assumptions: list[Literal], until: float) -> Witness | None:
        """Ask one question within a turn. Raises `TooHard` at the turn's end, or `_HandOver`."""
        solver, progress = self._solver, self._progress
        solver.move_if_hard()
        optimiser = solver.optimiser(self._objective)
        if optimiser is not None:
            raise _HandOver(optimiser)
        left = until - progress.conflicts
        if left <= 0:
            raise TooHard
        progress.conflicts += 1  # So that many easy questions end a turn too.
        return solver.solve_without_moving(assumptions, left)

    def _by_turns(self, level: int) -> Improvements:
        """Minimise one level, while the earlier ones keep their least costs."""
        cores, turn = Cores(self._objective, level), FIRST_TURN
        while True:
            with suppress(TooHard):
                yield from self._from_below(level, cores, self._progress.conflicts + 2 * turn)
                return
            with suppress(TooHard):
                yield from self._from_above(level, self._progress.conflicts + turn)
                return
            turn += turn // 2 + 1

    def _from_below(self, level: int, cores: Cores, until: float) -> Improvements:
        """Raise the lower bound by cores, until it meets the best model's cost at this level."""
        objective = self._objective
        earlier_levels = objective.at_most(self._best[:level]) if level else TRUE
        cores.update()
        try:
            while cores.lower < self._best[level]:
                self._progress.lower_cost = (*self._best[:level], cores.lower)
                given = [*self._assumed, earlier_levels]
                witness = self._solve([*given, *cores.assumptions()], until)
                if witness is None:
                    cores.relax(self._trimmed_core(given, cores))
                    continue
                yield from self._offer(witness)
                if level and objective.is_lazy:  # The earlier levels may have new instances.
                    objective.forbid([earlier_levels])
                    earlier_levels = objective.at_most(self._best[:level])
                if not cores.update():
                    cores.widen()
        finally:
            if level:
                objective.forbid([earlier_levels])

    def _trimmed_core(self, given: list[Literal], cores: Cores) -> list[Literal]:
        """After a question without a model: weighted literals of which one must be true."""
        solver = self._solver
        core = [literal for literal in solver.core if literal ^ 1 in cores.weights]
        with suppress(TooHard):
            for _ in range(TRIMS if len(core) > 2 else 0):
                solver.solve_without_moving([*given, *reversed(core)], FIRST_TURN)
                fewer = [literal for literal in solver.core if literal ^ 1 in cores.weights]
                if len(fewer) >= len(core):
                    break
                core = fewer
        return [literal ^ 1 for literal in dict.fromkeys(core)]

    def _from_above(self, level: int, until: float) -> Improvements:
        """Ask for models that are cheaper at this level than the best, until there is none.

        A model within the bound is either better, or shows instances that were not known.
        """
        objective = self._objective
        while True:
            cheaper = objective.at_most((*self._best[:level], self._best[level] - 1))
            witness = None
            try:
                witness = self._solve([*self._assumed, cheaper], until)
            finally:
                if witness is None:
                    objective.forbid([cheaper])
            if witness is None:
                return
            yield from self._offer(witness)
            objective.forbid([cheaper])
