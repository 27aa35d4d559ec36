"""The `Search` on clasp: when clasp gets the formula, how it is set up, and how it is run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ...common.limits import Budget
from ...common.literals import Literal
from ..formula import AtLeast, Formula, Propagator, Witness, is_small
from ..interface import Optimiser, TooHard
from ..objective import Objective
from ..reading import FormulaReader
from .callbacks import Callbacks
from .control import Solve, new_control
from .optimiser import optimiser_for
from .writer import ProgramWriter

#: A sum with more bounds than this is used for its value, and not just kept within a range.
MANY_RUNGS = 2
#: The seconds between two looks at the clock while clasp works on its own.
POLL = 0.02
#: This many conflicts are over too soon to need the clock, or to be worth a thread.
BRIEF = 100


class ClaspSearch:
    """Before each solve, clasp gets what is new in the formula as one more step of its program."""

    def __init__(self, formula: Formula, budget: Budget, seed: int | None) -> None:
        options = ["--warn=none", "--opt-mode=ignore"]
        if seed is not None:
            options += [f"--seed={seed % 2**32}", "--sign-def=rnd", "--rand-prob=5,1"]
        self.control = new_control(options)
        self.budget = budget
        self.seed = seed
        self.core: list[Literal] = []
        self._formula = formula
        self._reading = FormulaReader(formula)
        self._writer = ProgramWriter(self.control, budget)
        self._callbacks = Callbacks(self._writer.literals, budget)
        #: Whether clasp calls back into Python, because some propagator is too large to write out.
        self._calls_back = False
        self._has_solved = False

    def solve(self, assumptions: Sequence[Literal], conflicts: float) -> Witness | None:
        settings: Any = self.control.configuration.solve
        settings.models, settings.opt_mode = "1", "ignore"
        if self._has_solved and not self._calls_back and conflicts > BRIEF:
            with suppress(TooHard):  # Most later questions are easy, so try without a thread.
                return self.solve(assumptions, BRIEF)
        self._has_solved = True
        found = list(self.run(assumptions, conflicts))  # At the end, clingo closes the step itself.
        return found[0] if found else None

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return literals

    def prefer(self, literals: Iterable[Literal]) -> None:
        """clasp takes its phases from the costs themselves."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        seen: Sequence[Witness],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        for witness in seen:
            self._reading.exclude(witness, shown)
        # Projection stops clasp from merging shown atoms, so the first model is found without it.
        first = self.solve(assumptions, math.inf)
        if first is None:
            return
        yield first
        self._reading.exclude(first, dict.fromkeys(shown))
        self._read()
        self._writer.project_on(shown)
        settings: Any = self.control.configuration.solve
        settings.models, settings.project = "0", "project"
        yield from self.run(assumptions, math.inf)

    def optimiser(self, objective: Objective) -> Optimiser | None:
        return optimiser_for(self, objective)

    def minimise(self, weights: dict[Literal, int]) -> None:
        """Tell clasp the cost, which it heeds only when it is configured to optimise."""
        self._read()
        self._writer.minimise(weights)

    def run(self, assumptions: Sequence[Literal], conflicts: float) -> Iterator[Witness]:
        """The models that clasp reports as it is configured. Raises `TooHard` if it gives up.

        Without callbacks clasp runs in a thread of its own, while this one watches the clock. With
        them it runs in this thread, as users' functions may need, and they watch the clock.
        """
        self._read()
        self.budget.doing = ("in the search",)
        settings: Any = self.control.configuration.solve
        settings.solve_limit = "umax" if conflicts == math.inf else str(max(1, int(conflicts)))
        assumed = {self._writer.literals[literal]: literal for literal in assumptions}
        solve = Solve(self.control, own_thread=not self._calls_back and conflicts > BRIEF)
        found = False
        try:
            handle = self._step(solve, partial(solve.start, list(assumed)))
            next_witness = partial(self._next_witness, solve, handle)
            while (witness := self._step(solve, next_witness)) is not None:
                found = True
                yield witness
            result = self._step(solve, partial(self._result, handle, assumed))
            solve.close()
        finally:
            solve.close()  # Again, in case Ctrl-C came just as the first call began.
        if not result.exhausted and not (found and settings.models == "1"):
            raise TooHard

    def _step(self, solve: Solve, work: Callable[[], Any]) -> Any:
        """Make some calls into clasp, with signals kept out of its callbacks."""
        return solve.step(partial(self._callbacks.shield.call, work) if self._calls_back else work)

    def _next_witness(self, solve: Solve, handle: Any) -> Witness | None:
        handle.resume()
        while solve.own_thread and not handle.wait(POLL):
            self.budget.tick()
        model = handle.model()
        if model is None or self._callbacks.shield.failure:
            return None
        return self._writer.witness(model, self._formula.size)

    def _result(self, handle: Any, assumed: dict[int, Literal]) -> Any:
        """clingo's account of a finished solve. If there was no model, this sets `core`."""
        result = handle.get()
        if result.unsatisfiable:
            self.core = [assumed[each] for each in handle.core() if each in assumed]
        return result

    def _read(self) -> None:
        new = self._reading.additions()
        if new is None:
            return
        for propagator in new.propagators:
            if not is_small(propagator):
                self._call_back(propagator)
            else:
                new.clauses += _clauses_of(propagator)
        self._tune_heuristic(new)
        self._writer.write(new)

    def _call_back(self, propagator: Propagator) -> None:
        self._callbacks.propagators.append(propagator)
        if not self._calls_back:
            self.control.register_propagator(self._callbacks)  # type: ignore[arg-type]
            self._calls_back = True

    def _tune_heuristic(self, new: Formula) -> None:
        settings: Any = self.control.configuration.solver
        if self._calls_back:
            # clasp's first scores for atoms would count the clauses, and miss the propagators.
            settings.init_moms = "0"
        is_first_step = not self._writer.literals
        if is_first_step and _uses_values_of_sums(new.at_leasts):
            # clasp would guess values for sums that cannot add up, and then keep to its guesses.
            settings.init_moms = settings.save_progress = "0"


def _clauses_of(propagator: Propagator) -> Iterator[list[Literal]]:
    for nogood in dict.fromkeys(map(frozenset, propagator.all_nogoods())):
        yield [literal ^ 1 for literal in nogood]


def _uses_values_of_sums(at_leasts: list[AtLeast]) -> bool:
    sums = {id(at_least.weights) for at_least in at_leasts}
    return len(at_leasts) > MANY_RUNGS * len(sums)
