"""Raises a lower bound on a cost by unsatisfiable cores. This is the OLL algorithm.

A core is some weighted literals of which one must be true. Say a, b and c weigh 3, 3 and 5, and
are a core. Then every model pays 3, which goes to the lower bound. What is left to pay is 2 for c,
and 3 for a new literal, "at least two of a, b and c". If that literal turns up in a core itself,
"at least three" gets a weight of 3 too, and so on up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..common.literals import Literal
from .objective import Cardinality, Exact, Objective, WeightedSum


class _Excess(NamedTuple):
    """`weight` is to be paid if at least `bound` literals of an earlier core are true."""

    at_least: Cardinality
    bound: int
    weight: int


class Cores:
    """The known cost of one level, rewritten as cores are found.

    In every model, that cost is `lower`, and so many units more: the `weights` of the true
    literals, and the excesses that have no literal yet.
    """

    def __init__(self, objective: Objective, level: int) -> None:
        self._objective = objective
        self.level = level
        self._start_again()

    def _start_again(self) -> None:
        self.weights: dict[Literal, int] = {}
        #: The cost that has been rewritten.
        self._known = WeightedSum({}, 0)
        #: What the cores have added to the lower bound.
        self._paid = 0
        #: For the literal of an excess: the next excess, to add when that literal is in a core.
        self._next: dict[Literal, list[_Excess]] = {}
        #: Excesses that get their literals when the present assumptions have a model.
        self._postponed: list[_Excess] = []
        #: Only literals with at least this weight are assumed to be false: heavy cores come first.
        self._stratum: float = math.inf

    @property
    def lower(self) -> Exact:
        return self._known.cost_of(self._paid)

    def update(self) -> bool:
        """Take in the cost as it is known now. Says whether that has changed."""
        known = self._objective.known(self.level)
        if known is self._known:
            return False
        before = self._known.weights
        # If some terms have cancelled, a core may have paid too much.
        has_shrunk = any(known.weights.get(each, 0) < weight for each, weight in before.items())
        if has_shrunk or known.unit != self._known.unit:
            self._start_again()
        for literal, weight in known.weights.items():
            self._add(literal, weight - self._known.weights.get(literal, 0))
        self._known = known
        if self._stratum == math.inf:
            self.widen()
        return True

    def _add(self, literal: Literal, weight: int) -> None:
        if total := self.weights.pop(literal, 0) + weight:
            self.weights[literal] = total

    def assumptions(self) -> list[Literal]:
        """Literals that say that nothing heavy is paid beyond the lower bound."""
        return [literal ^ 1 for literal, weight in self.weights.items() if weight >= self._stratum]

    def relax(self, core: list[Literal]) -> None:
        """Pay for a core, so that one of its literals may be true."""
        least = min(self.weights[literal] for literal in core)
        self._paid += least
        for literal in core:
            self._add(literal, -least)
            self._postponed += self._next.pop(literal, ())
        if len(core) > 1:
            self._postponed.append(_Excess(self._objective.cardinality(core), 2, least))

    def widen(self) -> None:
        """Bring in more of the cost: the postponed excesses, or else some lighter literals."""
        postponed, self._postponed = self._postponed, []
        for at_least, bound, weight in postponed:
            literal = at_least(bound)
            if literal is not None:
                self._add(literal, weight)
                self._next.setdefault(literal, []).append(_Excess(at_least, bound + 1, weight))
        lighter = [weight for weight in self.weights.values() if weight < self._stratum]
        if lighter and not postponed:
            self._stratum = max(lighter) // 2 + 1
