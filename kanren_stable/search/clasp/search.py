"""The `Search` on clasp: when clasp gets the formula, how it is set up, and how it is run."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from time import monotonic
from typing import Any

import clingo

from ...common.limits import Budget
from ...common.literals import Literal
from ..formula import AtLeast, Formula, Propagator, Witness, is_small
from ..interface import Optimiser, Settings, TooHard
from ..objective import MergedCost
from ..reading import FormulaReader
from ..standing import Standing
from .callbacks import Callbacks, would_hand_over_most
from .control import Solve, interrupter, new_control
from .optimiser import ClaspOptimiser, Reader
from .weights import MAX_WEIGHT
from .writer import ProgramWriter

#: A sum with more bounds than this is used for its value, and not just kept within a range.
MANY_RUNGS = 2
#: The seconds between two looks at the clock while clasp works on its own.
POLL = 0.02
#: This many conflicts are over too soon to need the clock, or to be worth a thread.
BRIEF = 100
#: clasp refuses more threads than this.
MOST_THREADS = 64


class ClaspSearch:
    """Before each solve, clasp gets what is new in the formula as one more step of its program."""

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        options, seed = ["--warn=none", "--opt-mode=ignore"], settings.seed
        if seed is not None:
            options += [f"--seed={seed % 2**32}", "--sign-def=rnd", "--rand-prob=5,1"]
        self.control = new_control(options)
        self.budget = budget
        self.seed = seed
        self.core: list[Literal] = []
        #: Threads race, and so would not repeat a seed's models.
        self._threads = min(settings.threads, MOST_THREADS) if seed is None else 1
        self._reading = FormulaReader(formula)
        self._writer = ProgramWriter(self.control, budget)
        self._callbacks = Callbacks(self._writer.literals, budget, interrupter(self.control))
        #: Whether clasp calls back into Python, because some propagator is too large to write out.
        self._calls_back = False
        self._has_solved = False
        #: The cost that clasp has been told of, which it keeps for all later optimisers.
        self._cost: MergedCost | None = None

    def solve(
        self, assumptions: Sequence[Literal], conflicts: float, deadline: float = math.inf
    ) -> Witness | None:
        settings: Any = self.control.configuration.solve
        settings.models, settings.opt_mode = "1", "ignore"
        if self._has_solved and not self._calls_back and conflicts > BRIEF:
            with suppress(TooHard):  # Most later questions are easy, so try without a thread.
                return self.solve(assumptions, BRIEF)
        self._has_solved = True
        # Read to the end, where clingo closes the step itself.
        found = list(self.run(assumptions, conflicts, deadline))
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

    def optimiser(self, standing: Standing) -> Optimiser | None:
        """None if some of the cost is not known yet, or its weights would be too large.

        The priorities are merged into one sum, since clasp 3.4 can loop for ever on cores over
        several.
        """
        if self._cost is None:
            cost = standing.objective.merged()
            if cost is None or cost.ceiling > MAX_WEIGHT:
                return None
            undecided = standing.objective.new_literal()  # So that clasp has something to decide.
            self._read()
            self._writer.minimise({**cost.weights, undecided: 1})
            self._cost = cost
        return ClaspOptimiser(self, self._cost, standing)

    def run(
        self,
        assumptions: Sequence[Literal],
        conflicts: float,
        deadline: float = math.inf,
        reader: Reader | None = None,
    ) -> Generator[Witness]:
        """The models that clasp reports as it is configured. Raises `TooHard` if it gives up.

        Without callbacks clasp runs in a thread of its own, while this one watches the clock. With
        them it runs in this thread, as users' functions may need, and they watch the clock.

        Only an optimisation has a `reader`, which may leave models unread.
        """
        self._read()
        settings: Any = self.control.configuration.solve
        settings.solve_limit = "umax" if conflicts == math.inf else str(max(1, int(conflicts)))
        if self._threads > 1:  # The callbacks serve one thread.
            settings.parallel_mode = str(1 if self._calls_back else self._threads)
        assumed = {self._writer.literals[literal]: literal for literal in assumptions}
        solve = Solve(self.control, own_thread=not self._calls_back and conflicts > BRIEF)
        self._callbacks.deadline = deadline
        # clingo keeps the last model of a solve only from version 5.8 on.
        reader = reader if solve.own_thread and hasattr(clingo.SolveHandle, "last") else None
        found = is_unread = False
        try:
            handle = self._step(solve, partial(solve.start, list(assumed)))
            try:
                next_model = partial(self._next_model, solve, handle, deadline)
                while (model := self._step(solve, next_model)) is not None:
                    found = is_unread = True
                    if reader is None or reader.wants(model.cost[0]):
                        is_unread = False
                        yield solve.step(partial(self._writer.witness, model))
            finally:  # Also at a timeout, or at Ctrl-C.
                if reader is not None and is_unread:
                    reader.take(solve.step(partial(self._last_witness, handle)))
            result = self._step(solve, partial(self._result, handle, assumed))
            solve.close()
        finally:
            solve.close()  # Again, in case Ctrl-C came just as the first call began.
        is_exhausted = result.exhausted and not result.interrupted
        if not is_exhausted and not (found and settings.models == "1"):
            raise TooHard

    def _step(self, solve: Solve, work: Callable[[], Any]) -> Any:
        """Make some calls into clasp, with signals kept out of its callbacks."""
        return solve.step(partial(self._callbacks.shield.call, work) if self._calls_back else work)

    def _next_model(self, solve: Solve, handle: Any, deadline: float) -> clingo.Model | None:
        if solve.own_thread:
            self.budget.tick()
        handle.resume()
        while solve.own_thread and not (monotonic() < deadline and handle.wait(POLL)):
            self.budget.tick()
            if monotonic() >= deadline:
                handle.cancel()
                return None
        model: clingo.Model | None = handle.model()
        return None if self._callbacks.shield.failure else model

    def _last_witness(self, handle: Any) -> Witness:
        handle.cancel()
        return self._writer.witness(handle.last())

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
        written = []
        for propagator in new.propagators:
            if is_small(propagator) or would_hand_over_most(propagator):
                written.append(propagator)
            else:
                self._call_back(propagator)
        self._tune_heuristic(new)
        # Each propagator's nogoods are written, and let go, before those of the next are listed.
        distinct = (dict.fromkeys(map(frozenset, each.all_nogoods())) for each in written)
        self._writer.write(new, chain.from_iterable(distinct))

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


def _uses_values_of_sums(at_leasts: list[AtLeast]) -> bool:
    sums = {id(at_least.weights) for at_least in at_leasts}
    return len(at_leasts) > MANY_RUNGS * len(sums)
