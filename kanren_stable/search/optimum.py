"""Finds a cheapest model, by letting the searches that the solver chooses take turns at it."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any

from ..common.literals import FALSE, Literal
from .formula import Witness
from .interface import Optimiser, Search, TooHard
from .objective import Cost, Objective
from .solver import Solver
from .standing import Standing
from .stepwise import Stepwise

#: The most conflicts that are spent on making a model of a hint.
HINT_CONFLICTS = 5000


def improve(solver: Solver, standing: Standing, hint: Sequence[Literal] = ()) -> Generator[None]:
    """Go on until the standing is settled. If that is watched, this yields at each better model.

    The first model is one with the literals of the `hint`, or else with many of them.
    """
    if not solver.has_work or FALSE in standing.assumed:
        yield from _settle_on(solver.any_model(standing.assumed), standing)
        return
    if hint and (witness := _model_near(hint, solver, standing.assumed)) is not None:
        standing.offer(witness)
        yield
    if not standing.has_costs and standing.witness is None:
        yield from _settle_on(solver.any_model(standing.assumed), standing)
    optimisers: dict[Search, Optimiser] = {}
    for search, turn in solver.turns(standing):
        if search not in optimisers:
            own = search.optimiser(standing)
            optimisers[search] = own or Stepwise(search, standing, solver.budget.progress)
        yield from optimisers[search].take_turn(turn)


def _settle_on(witness: Witness | None, standing: Standing) -> Iterator[None]:
    """All models cost the same, so any one will do."""
    if witness is not None:
        standing.offer(witness)
        yield
    standing.prove_no_better()


def _model_near(hint: Sequence[Literal], solver: Solver, assumed: list[Literal]) -> Witness | None:
    with suppress(TooHard):
        whole = solver.any_model([*assumed, *hint], HINT_CONFLICTS)
        # Wishes are tried last first, and what is true in a model says more than what is false.
        wishes = sorted(hint, key=lambda literal: not literal & 1)
        return whole or solver.solve_wishing(assumed, wishes, HINT_CONFLICTS)
    return None


def ties(
    solver: Solver, objective: Objective, assumed: list[Literal], cost: Cost
) -> Iterator[tuple[Witness, tuple[Any, ...]]]:
    """Models of this cost, which is the least, each with its cost as given.

    Rule each out before reading the next.
    """
    within = objective.at_most(cost)
    while (witness := solver.any_model([*assumed, within])) is not None:
        price = objective.price(witness)
        if price.cost == cost:
            yield witness, price.as_given
        else:  # The model violates instances that the bound did not know of.
            objective.learn(witness)
            objective.forbid([within])
            within = objective.at_most(cost)
    objective.forbid([within])
