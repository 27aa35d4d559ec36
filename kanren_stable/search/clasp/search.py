"""The search on clasp. Importing this module imports clingo, whose grounder is never used."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import clingo

from ...common.limits import Budget, watched
from ...common.literals import FALSE, TRUE, Literal
from ..formula import Formula, GroundRule, Reading
from ..interface import TooHard, Witness
from .callbacks import Callbacks
from .control import Solve, new_control

#: A propagator with at most this many instances is handed over whole; and one with as many more
#: for each 500 entries of its emitters, which is still linear in them.
FEW_NOGOODS = 5000
#: The nogoods of one literal are handed over together if finding them takes at most this.
FEW_PER_LITERAL = 1000
#: A sum with more rungs than this is used for its value, and not just kept within bounds.
MANY_RUNGS = 2
#: How many rules are written between two looks at the clock.
RULES_PER_BATCH = 20_000
#: The seconds between two looks at the clock while clasp works on its own.
POLL = 0.02
#: This many conflicts are over too soon to need the clock, or to be worth a thread.
BRIEF = 100


class ClaspSearch:
    """Gives clasp the formula's rules as rules, so that it knows their bodies and loops."""

    def __init__(self, formula: Formula, budget: Budget, seed: int | None) -> None:
        options = ["--warn=none", "--opt-mode=ignore"]
        if seed is not None:
            options += [f"--seed={seed % 2**32}", "--sign-def=rnd", "--rand-prob=5,1"]
        self._control = new_control(options)
        self._formula, self._reading, self._budget = formula, Reading(formula), budget
        #: clingo's literal for each of ours; its last atom; and those of ours that are not spare.
        self._literals: list[int] = []
        self._last = 0
        self._real: list[Literal] = []
        self._callbacks = Callbacks(self._literals, budget, FEW_PER_LITERAL)
        self._calls_back = self._has_solved = False
        self.core: list[Literal] = []

    def _new_atom(self) -> int:
        self._last += 1
        return self._last

    def _read(self) -> None:
        reading, literals = self._reading, self._literals
        if not reading.is_behind():
            return
        first = not literals
        for atom in range(
            self._last + 1, self._last + 1 + (self._formula.size - len(literals)) // 2
        ):
            literals += (atom, -atom)
            self._last = atom
        clauses = reading.new("clauses")
        for propagator in reading.new("propagators"):
            if propagator.cost > FEW_NOGOODS * (1 + propagator.size / 500):
                self._callbacks.propagators.append(propagator)
                if not self._calls_back:
                    self._control.register_propagator(self._callbacks)  # type: ignore[arg-type]
                self._calls_back = True
            else:
                nogoods = dict.fromkeys(map(frozenset, propagator.all_nogoods()))
                clauses += ([literal ^ 1 for literal in nogood] for nogood in nogoods)
        rules = reading.new("rules") + [rule for loop in reading.new("loops") for rule in loop]
        free, rungs = reading.new("free"), reading.new("rungs")
        settings: Any = self._control.configuration.solver
        if self._calls_back:  # The first scores would count only the clauses that it has.
            settings.init_moms = "0"
        if first and len(rungs) > MANY_RUNGS * len({id(rung.weights) for rung in rungs}):
            # It would guess the values of sums that cannot add up, and then keep to its guesses.
            settings.init_moms = settings.save_progress = "0"
        self._real += [TRUE] * first + free + [each[0] for each in (*rules, *rungs)]
        if first:  # Only a first step can be given as text, which takes less than half the time.
            self._control.add("".join(self._aspif(rules, clauses)))
            rules, clauses = [], []
        of = literals.__getitem__
        with self._control.backend() as backend:
            backend.add_rule(list(map(of, free)), [], choice=True)
            for head, bodies, chosen, _ in watched(rules):
                for body in bodies:
                    backend.add_rule([of(head)], list(map(of, body)), chosen)
            for clause in clauses:
                self._budget.tick()
                backend.add_rule([], [of(literal ^ 1) for literal in clause])
            for literal, weights, bound in watched(rungs):
                backend.add_weight_rule([of(literal)], bound, self._weighted(weights.items()))
            for condition, ladders, bound in watched(reading.new("limits")):
                exceeded = [] if condition == TRUE else [self._new_atom()]
                weighted = self._weighted(rung for ladder in ladders for rung in ladder)
                backend.add_weight_rule(exceeded, bound + 1, weighted)
                if exceeded:
                    backend.add_rule([], [of(condition), *exceeded])

    def _weighted(self, pairs: Iterable[tuple[Literal, int]]) -> list[tuple[int, int]]:
        literals = self._literals
        return [(literals[literal], weight) for literal, weight in pairs]

    def _aspif(self, rules: list[GroundRule], clauses: list[Sequence[Literal]]) -> Iterator[str]:
        names = list(map(str, self._literals))
        negated = names[:]
        negated[::2], negated[1::2] = names[1::2], names[::2]
        name, opposite, join = names.__getitem__, negated.__getitem__, " ".join
        yield "asp 1 0 0 incremental\n1 0 1 1 0 0\n"
        for start in range(0, max(len(rules), len(clauses)), RULES_PER_BATCH):
            self._budget.tick()
            yield "".join(
                [
                    f"1 {chosen:d} 1 {names[head]} 0 {len(body)} {join(map(name, body))}\n"
                    if body
                    else f"1 {chosen:d} 1 {names[head]} 0 0\n"
                    for head, bodies, chosen, _ in rules[start : start + RULES_PER_BATCH]
                    for body in bodies
                ]
            )
            yield "".join(
                [
                    f"1 0 0 0 {len(clause)} {join(map(opposite, clause))}\n"
                    for clause in (
                        each or (FALSE,) for each in clauses[start : start + RULES_PER_BATCH]
                    )
                ]
            )
        yield "0\n"

    def _witness(self, model: clingo.Model) -> Witness:
        witness, real = bytearray(b"\0\1" * (self._formula.size // 2)), self._real
        for literal, true in zip(real, map(model.is_true, map(self._literals.__getitem__, real))):
            if true:
                witness[literal], witness[literal + 1] = 1, 0
        return bytes(witness)

    def _models(self, assumptions: Sequence[Literal], conflicts: float) -> Iterator[Witness]:
        """The models that clasp reports as it is set up. Raises `TooHard` if it gives up.

        Without handlers it runs in a thread of its own, and calls no Python. With them it runs in
        this one, as users' functions may need, and their callbacks watch the clock.
        """
        self._read()
        self._budget.doing = ("in the search",)
        settings: Any = self._control.configuration.solve
        settings.solve_limit = "umax" if conflicts == math.inf else str(max(1, int(conflicts)))
        assumed = {self._literals[literal]: literal for literal in assumptions}
        apart = not self._calls_back and conflicts > BRIEF
        solve, found = Solve(self._control, apart=apart), False

        def step(work: Callable[[], Any]) -> Any:
            return solve.step(
                partial(self._callbacks.shield.call, work) if self._calls_back else work
            )

        def next_witness() -> Witness | None:
            handle.resume()
            while apart and not handle.wait(POLL):
                self._budget.tick()
            model = handle.model()
            return None if model is None or self._callbacks.shield.failure else self._witness(model)

        def outcome() -> Any:
            result = handle.get()
            if result.unsatisfiable:
                self.core = [assumed[each] for each in handle.core() if each in assumed]
            return result

        try:
            handle = step(partial(solve.start, list(assumed)))
            while (witness := step(next_witness)) is not None:
                found = True
                yield witness
            result = step(outcome)
            solve.close()
        finally:
            solve.close()  # Again, in case Ctrl-C came just as that began.
        if not result.exhausted and not (found and settings.models == "1"):
            raise TooHard

    def solve(self, assumptions: Sequence[Literal], conflicts: float) -> Witness | None:
        settings: Any = self._control.configuration.solve
        settings.models, settings.opt_mode = "1", "ignore"
        if self._has_solved and not self._calls_back and conflicts > BRIEF:
            with suppress(TooHard):
                return self.solve(assumptions, BRIEF)
        self._has_solved = True
        # Reading to the end lets clingo close the step itself.
        return next(iter(list(self._models(assumptions, conflicts))), None)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return literals

    def prefer(self, literals: Iterable[Literal]) -> None:
        """clasp takes its phases from the costs themselves."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """Projection makes clasp keep every shown atom apart, so the first model does without."""
        first = self.solve(assumptions, math.inf)
        if first is None:
            return
        yield first
        self._formula.clauses.append([literal ^ first[literal] for literal in dict.fromkeys(shown)])
        self._read()
        with self._control.backend() as backend:
            atoms = dict.fromkeys([TRUE, *(literal & ~1 for literal in shown)])
            backend.add_project([self._literals[atom] for atom in atoms])
        settings: Any = self._control.configuration.solve
        settings.models, settings.project = "0", "project"
        yield from self._models(assumptions, math.inf)

    def set_costs(self, weights: dict[Literal, int]) -> None:
        """One priority only: clasp 3.4 can loop for ever on cores over several."""
        self._read()
        with self._control.backend() as backend:
            backend.add_minimize(0, self._weighted(weights.items()))

    def cheaper(
        self, assumptions: Sequence[Literal], most: int, conflicts: float, *, by_cores: bool
    ) -> Iterator[Witness]:
        """Ever cheaper models, until the last is optimal or `TooHard` is raised."""
        configuration: Any = self._control.configuration
        configuration.solve.models = "0"
        configuration.solve.opt_mode = "opt" if by_cores else f"opt,{most}"
        configuration.solver.opt_strategy = "usc,oll,disjoint,stratify" if by_cores else "bb"
        configuration.solver.opt_heuristic = "sign"
        return self._models(assumptions, conflicts)

    def lower_bound(self) -> int:
        """What the last call of `cheaper` proved."""
        lower = self._control.statistics["summary"].get("lower") or [0]
        return int(lower[0]) if math.isfinite(lower[0]) else 0
