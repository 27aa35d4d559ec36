"""The `Search` on CP-SAT.

Each question is a new solve, on a copy of the formula. A propagator that is too large to list is
left out at first. Each solution is checked against it, and if some of its nogoods are violated,
those are added and the solve starts again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

from ...common.limits import Budget, watched
from ...common.literals import Literal, Nogood
from ..completion import positive_loops
from ..differences import Differences
from ..formula import Formula, Propagator, Witness, clauses_against
from ..interface import Optimiser, Settings, TooHard
from ..reading import FormulaReader
from ..standing import Standing
from .listing import can_be_listed
from .loops import add_loop
from .optimiser import CpSatOptimiser
from .solve import Ended, Event, Found, Solve, parameters_for
from .writer import ModelWriter

#: All the nogoods of a violating literal are added if finding them is at most this much work.
FEW_PER_VIOLATION = 2000
#: After this many seconds, a question is started again with a mix of ways to search. CP-SAT counts
#: seconds by its own work, so that a seed repeats.
PLAIN_SECONDS = 0.3
#: One solve of an enumeration gives at most this many models, in about this many seconds.
LARGEST_BATCH, BATCH_SECONDS = 2000, 0.2
#: It is given up once it has had this many solutions for each distinct model.
REPEATS = 20


class CpSatSearch:
    """`_writer` has the formula as far as it has been read, and the nogoods that were violated."""

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        self.settings = settings
        self._budget = budget
        self._reading = FormulaReader(formula)
        self._writer = ModelWriter()
        self._unlisted: list[Propagator] = []
        self._groups_with: dict[Literal, list[int]] = {}
        self._is_enumerating = False
        self._differences = Differences()
        #: Whether some comparison is of one integer with another.
        self.has_differences = False
        #: The assumptions and the conflicts of the last question that had no model.
        self._refuted: tuple[Sequence[Literal], float] = (), math.inf

    # Questions

    def solve(
        self, assumptions: Sequence[Literal], conflicts: float, deadline: float = math.inf
    ) -> Witness | None:
        """Only `Stepwise` sets a deadline, and this search has an optimiser of its own."""
        is_mixed = False
        while True:
            parameters = self._limited(conflicts)
            if not is_mixed:
                parameters.max_deterministic_time = PLAIN_SECONDS
            elif parameters.num_workers == 1:
                # Its local search takes turns with the full one, as it does among several workers.
                parameters.merge_text_format("interleave_search: true subsolvers: 'default_lp'")
            ended = self._run_to_end(self.new_model(assumptions), parameters)
            if ended.is_infeasible:
                self._refuted = list(assumptions), conflicts
                return None
            if ended.is_complete:
                if (witness := self.checked(ended.response)) is not None:
                    return witness
            elif is_mixed or ended.response.num_conflicts >= conflicts:
                raise TooHard if conflicts < math.inf else ended.as_error()
            else:
                is_mixed = True

    @property
    def core(self) -> list[Literal]:
        """It takes a solve of its own, since CP-SAT is faster on facts than on assumptions."""
        assumptions, conflicts = self._refuted
        writer, parameters = self.new_model(()), self._limited(conflicts)
        assumed = {writer.references[literal]: literal for literal in assumptions}
        writer.tie(assumed)
        writer.model.assumptions.extend(list(assumed))
        parameters.cp_model_presolve, parameters.num_workers = False, 1
        # A field is a view that does not keep its response alive, so that needs a name.
        response = self._run_to_end(writer, parameters).response
        # It names none if it gives up, and none if the formula has no model at all.
        enough = list(response.sufficient_assumptions_for_infeasibility)
        return [assumed[each] for each in enough] or list(assumptions)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return literals

    def prefer(self, literals: Iterable[Literal]) -> None:
        """CP-SAT takes its phases from the costs themselves."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        seen: Sequence[Witness],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """Models come in growing batches, so that no solve runs while the reader is away."""
        self._is_enumerating, shown = True, list(dict.fromkeys(shown))
        for witness in seen:
            self._reading.exclude(witness, shown)
        size, is_complete = 1, False
        while not is_complete:
            batch, is_complete = self._batch(assumptions, shown, size) if size > 1 else ([], False)
            if not batch and not is_complete:  # The next model is hard, or else it is the first.
                single = self.solve(assumptions, math.inf)
                batch, is_complete = ([], True) if single is None else ([single], False)
            for witness in batch:
                self._reading.exclude(witness, shown)
                yield witness
            size = min(8 * size, LARGEST_BATCH)

    def _batch(
        self, assumptions: Sequence[Literal], shown: list[Literal], size: int
    ) -> tuple[list[Witness], bool]:
        """The distinct models among some solutions, and whether there are no others."""
        parameters = self._limited(math.inf)
        parameters.enumerate_all_solutions, parameters.num_workers = True, 1
        parameters.max_deterministic_time = BATCH_SECONDS
        distinct: dict[bytes, Witness] = {}
        solutions, is_complete = 0, False
        writer = self.new_model(assumptions)
        writer.tie(writer.references)  # Each loose bit would double the solutions.
        with closing(self.run(writer, parameters)) as events:
            for event in events:
                if isinstance(event, Ended):
                    is_complete = event.is_complete
                elif isinstance(event, Found):
                    if (witness := self.checked(event.response)) is not None:
                        distinct.setdefault(bytes(map(witness.__getitem__, shown)), witness)
                    # Many solutions may differ only in what is not shown. A new solve skips those.
                    solutions += 1
                    if len(distinct) >= size or solutions > REPEATS * (1 + len(distinct)):
                        break
        return list(distinct.values()), is_complete

    def optimiser(self, standing: Standing) -> Optimiser:
        return CpSatOptimiser(self, standing)

    # One solve

    def new_model(self, assumptions: Sequence[Literal]) -> ModelWriter:
        """A copy of the formula as it stands, in which the assumptions are facts."""
        self._read()
        writer = self._writer.copy()
        writer.require(assumptions)
        return writer

    def _limited(self, conflicts: float) -> Any:
        parameters = parameters_for(self.settings)
        if self.settings.seed is not None:
            # Presolving would otherwise take the free choices, and always in the same way.
            parameters.keep_all_feasible_solutions_in_presolve = True
            parameters.merge_text_format("initial_polarity: POLARITY_RANDOM")
        if conflicts < math.inf:
            parameters.max_number_of_conflicts = max(1, int(conflicts))
        return parameters

    def run(self, writer: ModelWriter, parameters: Any) -> Generator[Event | None]:
        """The events of a solve, with None for each moment without one. Closing this stops it."""
        solve = Solve(writer.model, parameters)
        try:
            solve.start(self._budget.seconds_left())
            event = None
            while not isinstance(event, Ended):
                event = solve.next_event()
                self._budget.tick()
                yield event
        finally:
            solve.stop()
            solve.wait_if_exiting()

    def _run_to_end(self, writer: ModelWriter, parameters: Any) -> Ended:
        with closing(self.run(writer, parameters)) as events:
            return next(event for event in events if isinstance(event, Ended))

    @property
    def checks_solutions(self) -> bool:
        """Whether a solution may fail to be a model."""
        return bool(self._unlisted)

    def checked(self, response: Any) -> Witness | None:
        """The solution, if it is a model. If not, later solves will know why."""
        witness = self._writer.witness(response)
        violated = [nogood for each in self._unlisted for nogood in _violations(each, witness)]
        if not violated:  # This way looks at no clock, and so works after a timeout too.
            return witness
        self._writer.add_clauses(clauses_against(violated))
        return None

    def _read(self) -> None:
        new = self._reading.additions()
        if new is None:
            return
        for propagator in new.propagators:
            if can_be_listed(propagator):
                new.clauses += clauses_against(propagator.all_nogoods())
            else:
                self._unlisted.append(propagator)
        self._writer.write(new)
        self._differences.add_integers(new.integers)
        self.has_differences |= any(self._differences.of(each.weights) for each in new.at_leasts)
        for group in new.groups:
            for literal in group:
                self._groups_with.setdefault(literal, []).append(id(group))
        for supports in chain.from_iterable(map(positive_loops, new.loops)):
            add_loop(self._writer, supports, self._groups_with, is_unique=self._is_enumerating)


def _violations(propagator: Propagator, witness: Witness) -> Iterator[Nogood]:
    """The nogoods that a solution violates; with all others of their literals, where few."""
    values = list(map(bool, witness))
    wants_all = propagator.width == 2 or propagator.cost_per_literal <= FEW_PER_VIOLATION
    for literal in watched(filter(witness.__getitem__, propagator.triggers())):
        violated = list(chain.from_iterable(propagator.emit(literal, values)))
        yield from propagator.nogoods_with(literal) if violated and wants_all else violated
