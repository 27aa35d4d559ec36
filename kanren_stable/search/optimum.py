"""Finds a cheapest model from both sides.

Cores raise the lower bound, but give few models until the end. Bounds on the cost give ever better
models, but stall before a proof. So the two take turns, each with a growing number of conflicts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from operator import mul
from time import monotonic
from typing import TypeAlias

from ..common.literals import FALSE, TRUE, Literal
from ..host.locks import cached_property
from ..search import solver as choice
from ..search.interface import MAX_CLASP_WEIGHT, TooHard, Witness
from .costs import Costs
from .gates import Gates, Sum, normalised

#: The conflicts of the first turn, in the built-in search and in clasp.
FIRST_TURN, FIRST_CLASP_TURN = 100, 3000
#: How many times a core is given back to the search, to see if fewer of its literals will do.
TRIMS = 3

Found: TypeAlias = Iterator[tuple[Witness, tuple[int, ...]]]


class _Moved(Exception):
    """The search has gone over to clasp, which has its own ways."""


class _Cores:
    """One priority's cost, rewritten as cores are found: `lower`, plus the true `weights`.

    A core is some literals of which one must be true. Their least weight is paid at once, and a
    literal for "two of them are" takes that weight over; and so on up. This is the OLL algorithm.
    """

    def __init__(self, gates: Gates) -> None:
        self._gates = gates
        self.weights: dict[Literal, int] = {}
        self._paid = 0
        self._given: dict[Literal, int] = {}
        self._base = 0
        self._next: dict[Literal, list[tuple[Sum, int, int]]] = {}
        self._postponed: list[tuple[Sum, int, int]] = []
        #: Only literals with at least this weight are assumed to be false.
        self.stratum: float = math.inf

    @property
    def lower(self) -> int:
        return self._base + self._paid

    def update(self, weights: dict[Literal, int], base: int) -> bool:
        """Take in the cost as it is known now. Says whether that is news."""
        if weights is self._given:
            return False
        if any(weights.get(literal, 0) < weight for literal, weight in self._given.items()):
            self.__init__(self._gates)  # type: ignore[misc]  # Some terms have cancelled.
        for literal, weight in weights.items():
            self._add(literal, weight - self._given.get(literal, 0))
        self._given, self._base = weights, base
        if self.stratum == math.inf:
            self.widen()
        return True

    def _add(self, literal: Literal, weight: int) -> None:
        if total := self.weights.pop(literal, 0) + weight:
            self.weights[literal] = total

    def assumptions(self) -> list[Literal]:
        return [literal ^ 1 for literal, weight in self.weights.items() if weight >= self.stratum]

    def relax(self, core: list[Literal]) -> None:
        least = min(self.weights[literal] for literal in core)
        self._paid += least
        for literal in core:
            self._add(literal, -least)
            self._postponed += self._next.pop(literal, ())
        if len(core) > 1:
            total, base = self._gates.sum_of((literal, 1) for literal in core)
            self._postponed.append((total, 2 - base, least))

    def widen(self) -> bool:
        """Bring in more of the cost, now that what is assumed has a model. False if that is all."""
        postponed, self._postponed = self._postponed, []
        for total, bound, weight in postponed:
            if bound <= total.total:
                rung = self._gates.at_least(total, bound)
                self._add(rung, weight)
                self._next.setdefault(rung, []).append((total, bound + 1, weight))
        lighter = [weight for weight in self.weights.values() if weight < self.stratum]
        if lighter and not postponed:
            self.stratum = max(lighter) // 2 + 1
        return bool(postponed or lighter)


class Optimum:
    """Among the models that meet `assumed`. It leaves no bound behind, so it can be asked again."""

    def __init__(self, costs: Costs, assumed: list[Literal]) -> None:
        self._costs, self._assumed = costs, assumed
        self._extension, self._gates = costs.extension, costs.extension.gates
        self._budget = costs.extension.resolver.budget
        self._best: tuple[int, ...] = ()
        self._has_costs = False
        costs.list_what_can_be()

    def improvements(self) -> Found:
        """Ever cheaper models. When this ends, the last is optimal."""
        costs, self._best = self._costs, ()
        self._budget.best_cost = self._budget.lower_cost = None
        levels = [costs.weights(level)[0] for level in range(len(costs.levels))]
        formula = self._gates.formula
        formula.heaviest = max([formula.heaviest, *(sum(level.values()) + 1 for level in levels)])
        if self._gates.in_use:
            self._extension.solver.search.prefer(
                literal ^ 1 for level in levels for literal in level
            )
        searched = self._gates.in_use and levels and FALSE not in self._assumed
        try:
            witness = self._first() if searched else self._extension.solve(self._assumed)
            if witness is not None:
                yield from self._offer(witness)
                yield from self._by_turns() if searched else ()
        except _Moved:
            yield from self._by_clasp()

    def _first(self) -> Witness | None:
        """clasp is told of the costs first: without them it may stall among their rungs."""
        while True:
            patience = choice.HARD_CONFLICTS + 2 if self._extension.solver.may_move else math.inf
            with suppress(TooHard):
                return self._solve(self._assumed, self._budget.conflicts + patience)

    def _offer(self, witness: Witness) -> Found:
        cost = self._costs.of(witness)
        self._costs.learn(witness)
        if not self._best or cost < self._best:
            self._best = self._budget.best_cost = cost
            yield witness, cost

    def ties(self, cost: tuple[int, ...]) -> Iterator[Witness]:
        """Models of this cost, which is the least. Rule each out before reading the next."""
        within = self.at_most(cost)
        while (witness := self._extension.solve([*self._assumed, within])) is not None:
            if self._costs.of(witness) == cost:
                yield witness
            else:
                self._costs.learn(witness)
                self._gates.forbid([within])
                within = self.at_most(cost)
        self._gates.forbid([within])

    def at_most(self, cost: tuple[int, ...]) -> Literal:
        """A literal that keeps the known cost of these first priorities within `cost`."""
        condition = self._gates.new_literal()
        for level, most in enumerate(cost):
            self._costs.bound(condition, level, most)
        return condition

    def _solve(self, assumptions: list[Literal], until: float) -> Witness | None:
        solver = self._extension.solver
        if solver.may_move and self._budget.conflicts > choice.HARD_CONFLICTS:
            solver.move()
        if solver.clasp is not None and self._merged is not None:
            raise _Moved
        if self._budget.conflicts >= until:
            raise TooHard
        self._budget.conflicts += 1  # So that many easy questions end a turn too.
        return solver.search.solve(assumptions, until - self._budget.conflicts + 1)

    def _by_turns(self) -> Found:
        for level in range(len(self._best)):
            cores, turn = _Cores(self._gates), FIRST_TURN
            while True:
                with suppress(TooHard):
                    yield from self._from_below(level, cores, self._budget.conflicts + 2 * turn)
                    break
                with suppress(TooHard):
                    yield from self._from_above(level, self._budget.conflicts + turn)
                    break
                turn += turn // 2 + 1

    def _from_below(self, level: int, cores: _Cores, until: float) -> Found:
        """Ends once the best model is proved to be the cheapest at this priority."""
        settled = self.at_most(self._best[:level]) if level else TRUE
        given = [*self._assumed, settled]
        cores.update(*self._costs.weights(level))
        try:
            while cores.lower < self._best[level]:
                self._budget.lower_cost = (*self._best[:level], cores.lower)
                witness = self._solve([*given, *cores.assumptions()], until)
                if witness is None:
                    cores.relax(self._core(given, cores, until))
                    continue
                yield from self._offer(witness)
                if level and self._costs.lazy:  # The earlier priorities may have new instances.
                    self._gates.forbid([settled])
                    given[-1] = settled = self.at_most(self._best[:level])
                if not cores.update(*self._costs.weights(level)):
                    cores.widen()
        finally:
            if level:
                self._gates.forbid([settled])

    def _core(self, given: list[Literal], cores: _Cores, until: float) -> list[Literal]:
        search = self._extension.solver.search
        core = [literal for literal in search.core if literal ^ 1 in cores.weights]
        with suppress(TooHard):
            for _ in range(TRIMS if len(core) > 2 else 0):
                search.solve([*given, *reversed(core)], FIRST_TURN)
                fewer = [literal for literal in search.core if literal ^ 1 in cores.weights]
                if len(fewer) >= len(core):
                    break
                core = fewer
        return [literal ^ 1 for literal in dict.fromkeys(core)]

    def _from_above(self, level: int, until: float) -> Found:
        """Likewise. A model within the bound is either better, or shows new instances."""
        while True:
            before = self._best[level]
            trying = self.at_most((*self._best[:level], before - 1))
            witness = None
            try:
                witness = self._solve([*self._assumed, trying], until)
            finally:
                if witness is None:
                    self._gates.forbid([trying])
            if witness is None:
                return
            yield from self._offer(witness)
            self._gates.forbid([trying])

    @cached_property
    def _merged(self) -> tuple[dict[Literal, int], list[int], int] | None:
        """The whole cost as one sum for clasp: weights, the scale of each priority, a constant.

        None if some instances are not listed, or the weights would be too large.
        """
        costs, scales, scale = self._costs, list[int](), 1
        if costs.lazy:
            return None
        terms: list[tuple[Literal, int]] = []
        for level in reversed(range(len(costs.levels))):
            own = [rung for ladder in next(costs.ladders(level)) for rung in ladder]
            terms += [(rung, scale * w) for rung, w in [*own, (TRUE, costs.weights(level)[1])]]
            scales.insert(0, scale)
            scale *= 1 + sum(weight for _, weight in own)
        weights, base = normalised(terms)
        if scale > MAX_CLASP_WEIGHT:
            return None
        weights[self._gates.new_literal()] = 1  # So that clasp has something to decide.
        return weights, scales, base

    def _by_clasp(self) -> Found:
        clasp = self._extension.solver.clasp
        assert clasp is not None and self._merged is not None
        weights, scales, base = self._merged
        if not self._has_costs:
            clasp.set_costs(weights)
            self._has_costs = True
        turns = dict.fromkeys((True, False), FIRST_CLASP_TURN)
        spent = dict.fromkeys(turns, 0.0)
        while True:
            most = sum(map(mul, scales, self._best)) - base - 1 if self._best else MAX_CLASP_WEIGHT
            if most < 0:
                return
            by_cores, start = min(spent, key=spent.__getitem__), monotonic()
            with suppress(TooHard):
                for found in clasp.cheaper(self._assumed, most, turns[by_cores], by_cores=by_cores):
                    yield from self._offer(found)
                return
            # A conflict among cores can take 25 times as long. Only a seed asks for equal runs.
            repeatable = self._extension.solver.seed is not None
            spent[by_cores] += turns[by_cores] if repeatable else monotonic() - start
            turns[by_cores] *= 2
            lower = clasp.lower_bound() + base
            if by_cores and len(scales) == 1:
                self._budget.lower_cost = max((lower,), self._budget.lower_cost or (lower,))
