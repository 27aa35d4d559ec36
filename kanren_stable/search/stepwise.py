"""An optimiser for any search, which works from both sides by asking it plain questions.

Cores raise the lower bound, but give few models until the end. Bounds on the cost give ever better
models, but stall before a proof. So the two alternate, each in a *step* with a growing number of
conflicts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic

from ..common.literals import TRUE, Literal
from ..common.progress import Progress
from .cores import Cores
from .formula import Witness
from .interface import Search, TooHard, Turn
from .standing import Standing

#: The conflicts of the first step.
FIRST_STEP = 100
#: How many times a core is given back to the search, to see if fewer of its literals will do.
TRIMS = 3


class Stepwise:
    """Each bound on the cost holds only while its own literal is assumed, and is dropped after use.

    So the caller may rule some models out, and optimise again. A step ends when the query's count
    of conflicts reaches the number `until`.
    """

    def __init__(self, search: Search, standing: Standing, progress: Progress) -> None:
        self._search = search
        self._standing = standing
        self._objective = objective = standing.objective
        self._progress = progress
        #: The cores of the level that is being minimised, and the conflicts of its next step.
        self._cores = Cores(objective, 0)
        self._step = FIRST_STEP
        self._is_from_below = True
        #: The time and the count of conflicts at which the turn ends.
        self._deadline = self._last_conflict = math.inf
        search.prefer(literal ^ 1 for level in objective.encode() for literal in level.weights)

    def take_turn(self, turn: Turn) -> Iterator[None]:
        self._deadline = monotonic() + turn.seconds
        self._last_conflict = self._progress.conflicts + turn.conflicts
        while not (self._standing.is_settled or self._is_turn_over()):
            with suppress(TooHard):
                yield from self._take_step()

    def _is_turn_over(self) -> bool:
        return self._progress.conflicts >= self._last_conflict or monotonic() >= self._deadline

    def _take_step(self) -> Iterator[None]:
        standing, now = self._standing, self._progress.conflicts
        if standing.witness is None:
            yield from self._first_model()
            return
        if self._cores.level != standing.level:
            self._cores = Cores(self._objective, standing.level)
            self._step, self._is_from_below = FIRST_STEP, True
        step, is_from_below = self._step, self._is_from_below
        self._is_from_below = not is_from_below
        if is_from_below:
            yield from self._from_below(now + 2 * step)
        else:
            self._step += step // 2 + 1
            yield from self._from_above(now + step)

    def _solve(self, assumptions: list[Literal], until: float) -> Witness | None:
        """Ask one question within a step. Raises `TooHard` at the end of the step or the turn."""
        progress = self._progress
        end = min(until, self._last_conflict)
        left = end - progress.conflicts
        if left <= 0 or self._is_turn_over():
            raise TooHard
        progress.conflicts += 1  # So that many easy questions end a step too.
        try:
            return self._search.solve([*self._standing.assumed, *assumptions], left, self._deadline)
        except TooHard:  # Only the built-in search counts its own conflicts.
            if monotonic() < self._deadline:
                progress.conflicts = max(progress.conflicts, math.ceil(end))
            raise

    def _first_model(self) -> Iterator[None]:
        witness = self._solve([], math.inf)
        if witness is None:
            self._standing.prove_no_better()
        elif self._standing.offer(witness):
            yield

    def _is_at(self, level: int) -> bool:
        """Whether this level is still to be minimised."""
        return self._standing.level == level and not self._standing.is_settled

    def _from_below(self, until: float) -> Iterator[None]:
        """Raise the lower bound by cores, until it meets the best model's cost at this level."""
        standing, objective, cores = self._standing, self._objective, self._cores
        level = cores.level
        proved = standing.best[:level]
        earlier_levels = objective.at_most(proved) if level else TRUE
        cores.update()
        try:
            standing.prove((*proved, cores.lower))
            while self._is_at(level):
                witness = self._solve([earlier_levels, *cores.assumptions()], until)
                if witness is None:
                    cores.relax(self._trimmed_core(earlier_levels))
                else:
                    if standing.offer(witness):
                        yield
                    if level and objective.is_lazy:  # The earlier levels may have new instances.
                        objective.forbid([earlier_levels])
                        earlier_levels = objective.at_most(proved)
                    if not cores.update():
                        cores.widen()
                standing.prove((*proved, cores.lower))
        finally:
            if level:
                objective.forbid([earlier_levels])

    def _trimmed_core(self, earlier_levels: Literal) -> list[Literal]:
        """After a question without a model: weighted literals of which one must be true."""
        search, weights = self._search, self._cores.weights
        given = [*self._standing.assumed, earlier_levels]
        core = [literal for literal in search.core if literal ^ 1 in weights]
        with suppress(TooHard):
            for _ in range(TRIMS if len(core) > 2 else 0):
                search.solve([*given, *reversed(core)], FIRST_STEP, self._deadline)
                fewer = [literal for literal in search.core if literal ^ 1 in weights]
                if len(fewer) >= len(core):
                    break
                core = fewer
        return [literal ^ 1 for literal in dict.fromkeys(core)]

    def _from_above(self, until: float) -> Iterator[None]:
        """Ask for models that are cheaper at this level than the best, until there is none.

        A model within the bound is either better, or shows instances that were not known.
        """
        standing, objective, level = self._standing, self._objective, self._cores.level
        while self._is_at(level):
            best = standing.best[: level + 1]
            cheaper = objective.at_most(best, strictly=True)
            try:
                witness = self._solve([cheaper], until)
            finally:
                objective.forbid([cheaper])
            if witness is None:
                standing.prove(best)
            elif standing.offer(witness):
                yield
