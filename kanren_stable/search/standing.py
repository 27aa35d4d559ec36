"""What one optimisation knows so far: its best model, and its lower bound.

All the optimisers that take turns on it share one `Standing`, so each starts from what the others
have found and proved.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..common.literals import Literal
from ..common.progress import Progress
from .formula import Witness
from .objective import Cost, Objective


class Standing:
    """No model of the `assumed` literals costs less than `_lower`, and `witness` costs `best`.

    Costs compare as tuples do. With a `gap`, it is enough to come that close to the optimum, as a
    share of the cost. If it `is_watched`, each better model is read. Otherwise only the last is,
    and an optimiser need not offer the others.
    """

    def __init__(
        self,
        objective: Objective,
        assumed: list[Literal],
        progress: Progress,
        *,
        gap: float = 0,
        is_watched: bool = False,
    ) -> None:
        self.objective = objective
        self.assumed = assumed
        self.is_watched = is_watched
        self.witness: Witness | None = None
        #: It is () before the first model.
        self.best: Cost = ()
        self.best_as_given: tuple[Any, ...] = ()
        self.has_no_model = False
        self._progress = progress
        self._gap = Fraction(gap)
        levels = objective.encode()
        #: What each level costs if none of its weights is paid.
        self._floors: Cost = tuple([level.cost_of(0) for level in levels])
        #: Whether the weights of each level are all the same.
        self.only_counts = all(len(set(level.weights.values())) < 2 for level in levels)
        self._lower = self._floors
        progress.best_cost = progress.lower_cost = None

    # What optimisers tell it

    def offer(self, witness: Witness) -> bool:
        """Learn from a model, and keep it if it is the best so far. Says whether it is."""
        price = self.objective.price(witness)
        self.objective.learn(witness)
        if self.witness is not None and price.cost >= self.best:
            return False
        self.witness, (self.best, self.best_as_given) = witness, price
        self._progress.best_cost = price.as_given
        return True

    def prove(self, least: Cost) -> None:
        """Hear that no model costs less than both `least`, on the first levels, and the best."""
        least += self._floors[len(least) :]
        if self.witness is not None:
            least = min(least, self.best)
        if least > self._lower:
            self._lower = least
            self._progress.lower_cost = self.lower_as_given()

    def prove_no_better(self) -> None:
        """Hear that no model is cheaper than the best; or that there is none, if none is known."""
        self.has_no_model = self.witness is None
        self.prove(self.best)

    def wants(self, cost: Cost) -> bool:
        """Hear of a model that has not been read, by its cost on the levels up to this one.

        Says whether it must be offered now. If not, the last such model must be offered later.
        """
        if self.is_watched or self.witness is None or self._is_close_enough(cost):
            return True
        if cost < self.best[: len(cost)]:
            self._progress.best_cost = self._as_given(cost)
        return False

    # What it knows

    @property
    def has_costs(self) -> bool:
        return bool(self._floors)

    @property
    def lower(self) -> Cost:
        return self._lower

    @property
    def level(self) -> int:
        """The first level at which the best model is not proved. Before any model it is 0."""
        return self._first_unproved(self.best)

    @property
    def is_optimal(self) -> bool:
        return self.witness is not None and self._lower == self.best

    @property
    def is_settled(self) -> bool:
        """Whether there is nothing more to search for."""
        return self.has_no_model or (self.witness is not None and self._is_close_enough(self.best))

    def lower_as_given(self) -> tuple[Any, ...]:
        """The lower bound for users. Each of its totals holds wherever the earlier ones are met."""
        level = self.level
        bounds = self._as_given(self._lower[: level + 1] + self._floors[level + 1 :])
        return self.best_as_given[:level] + bounds[level:]

    def _as_given(self, cost: Cost) -> tuple[Any, ...]:
        return tuple([self.objective.floor_as_given(*each) for each in enumerate(cost)])

    def _first_unproved(self, cost: Cost) -> int:
        pairs = enumerate(zip(cost, self._lower))
        return next((level for level, (total, least) in pairs if total != least), len(cost))

    def _is_close_enough(self, cost: Cost) -> bool:
        level = self._first_unproved(cost)
        if level == len(cost):
            return True
        if not self._gap:
            return False
        # The gap must hold for the cost and the bound as users read them.
        rounding = self.objective.rounding(level)
        total = cost[level]
        return total - self._lower[level] + 2 * rounding <= self._gap * (
            max(total, -total) - rounding
        )
