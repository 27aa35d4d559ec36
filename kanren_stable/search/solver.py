"""The one place that chooses a search.

A program that names a search gets that one, or an error. Under "auto", the built-in search goes
first: an easy question is faster in Python, where a handler sees the assignment for free and a call
of `solve` costs little. A large formula or a hard question *moves* to a stronger search.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

from ..common.limits import Budget
from ..common.literals import FALSE, Literal
from ..errors import DefinitionError, LimitError
from ..host.locks import cached_property
from .builtin import BUILTIN
from .builtin.search import BuiltinSearch
from .clasp import CLASP
from .formula import TRIVIAL, Formula, Witness, is_small
from .interface import Optimiser, Search, SearchKind, TooHard
from .objective import Objective

#: Every search, by the name that `Program(search=...)` takes.
SEARCHES = {kind.name: kind for kind in (BUILTIN, CLASP)}

#: "auto" moves to the first of these that is installed and can take the formula.
STRONGER = (CLASP,)
#: It moves once one question has taken this many conflicts...
HARD_CONFLICTS = 200
#: ...or from the start, if the formula has `PER_WATCHED` rules and clauses for each literal that a
#: handler watches, and `LARGE_FORMULA` more.
PER_WATCHED, LARGE_FORMULA = 10, 600
#: After this many questions, the built-in search tries each further one first, even after a move.
FEW_QUESTIONS = 6
#: An enumeration does not move after this many models, since the next search must be told of each.
MOST_MODELS_TO_MOVE = 2000


def _is_large(formula: Formula) -> bool:
    """Whether reading the formula in Python would cost more than cheap calls of handlers save."""
    size: float = len(formula.clauses) + sum(len(bodies) for _, bodies, _, _ in formula.rules)
    size += sum(2 * len(bodies) for loop in formula.loops for _, bodies, _, _ in loop)
    size += sum(len(at_least.weights) for at_least in formula.at_leasts) // 2
    small = list(filter(is_small, formula.propagators))
    size += sum(each.cost for each in small) // 4
    watched = max((each.size for each in formula.propagators if each not in small), default=0)
    return size > LARGE_FORMULA + PER_WATCHED * watched


class Solver:
    """Answers questions about one growing formula, by whichever search suits it at the time.

    `_kind` is the search that is chosen, and `_search` is of that kind, or None until a question
    needs it. So a formula that needs no search loads no library, and misses none.
    """

    def __init__(self, formula: Formula, name: str, budget: Budget, seed: int | None) -> None:
        self.budget = budget
        self._formula = formula
        self._seed = seed
        self._is_auto = name == "auto"
        self._kind = BUILTIN if self._is_auto else SEARCHES[name]
        self._search: Search | None = None
        #: What `_search` said when it was asked for its optimiser.
        self._optimisers: dict[Search, Optimiser | None] = {}
        #: Whether the built-in search has answered all that it was asked, and so may stand in.
        self._is_easy = True
        self._questions = 0
        #: The last model from `any_model`, and the version of the formula that it is a model of.
        self._latest: Witness = b""
        self._latest_version: tuple[int, ...] | None = None
        #: After a search without a model: some of its assumptions that have none together.
        self.core: list[Literal] = []

    # Questions

    @property
    def has_work(self) -> bool:
        """Whether there is anything to search."""
        return self._formula.in_use

    def any_model(
        self, assumptions: Sequence[Literal], conflicts: float = math.inf
    ) -> Witness | None:
        """As `solve`, but it searches only if it must, and so may leave no `core`."""
        if FALSE in assumptions:
            return None
        if not self._formula.in_use:
            return TRIVIAL
        version, latest = self._formula.version, self._latest
        if version == self._latest_version and all(latest[literal] for literal in assumptions):
            return latest
        witness = self.solve(assumptions, conflicts)
        if witness is not None:
            self._latest, self._latest_version = witness, version
        return witness

    def solve(self, assumptions: Sequence[Literal], conflicts: float = math.inf) -> Witness | None:
        """Raises `TooHard` after that many `conflicts`. If there is no model, `core` says why."""
        self._questions += 1
        first = self._first_to_ask()
        if conflicts > HARD_CONFLICTS and (self._destination() or first is not self._chosen()):
            try:
                return self._ask(first, assumptions, HARD_CONFLICTS)
            except TooHard:
                self._is_easy = False
                self._move()
        return self._ask(self._chosen(), assumptions, conflicts)

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal]
    ) -> Witness | None:
        """A model with many of the `wishes`. Only the built-in search can be steered like that."""
        if self._is_easy:
            chosen = self._chosen()
            search = chosen if isinstance(chosen, BuiltinSearch) else self._stand_in
            try:
                return search.solve_wishing(assumptions, wishes, HARD_CONFLICTS + len(wishes))
            except TooHard:
                self._is_easy = False
        return self.solve(assumptions)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that cannot cheaply be ruled out under the assumptions."""
        return self._first_to_ask().plausible(assumptions, literals)

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        """One model for each assignment to `shown`. No other question may follow this one."""
        if FALSE in assumptions:
            return
        if not self._formula.in_use:
            yield TRIVIAL
            return
        seen: list[Witness] = []

        def patience() -> float:
            return self.patience if len(seen) < MOST_MODELS_TO_MOVE else math.inf

        try:
            for witness in self._chosen().models(assumptions, shown, (), patience):
                if patience() < math.inf:
                    seen.append(witness)
                yield witness
            return
        except TooHard:
            self._move()
        yield from self._chosen().models(assumptions, shown, seen, patience)

    # For `Optimum`, whose many questions count as one when it comes to moving

    @property
    def patience(self) -> float:
        """After how many conflicts it is time to move. Infinite if there is nowhere to go."""
        return HARD_CONFLICTS if self._destination() else math.inf

    def prefer(self, literals: Iterable[Literal]) -> None:
        """Have the chosen search try to make these true first."""
        self._chosen().prefer(literals)

    def move_if_hard(self) -> None:
        """Move if the query's questions together have taken too many conflicts."""
        if self.budget.progress.conflicts > HARD_CONFLICTS:
            self._move()

    def solve_without_moving(
        self, assumptions: Sequence[Literal], conflicts: float
    ) -> Witness | None:
        """As `solve`, but the chosen search gets all the conflicts, and none stands in for it."""
        return self._ask(self._chosen(), assumptions, conflicts)

    def optimiser(self, objective: Objective) -> Optimiser | None:
        """The chosen search's own optimiser, if it has one. A solver serves only one objective."""
        search = self._chosen()
        if search not in self._optimisers:
            self._optimisers[search] = search.optimiser(objective)
        return self._optimisers[search]

    # The choice

    def _ask(self, search: Search, assumptions: Sequence[Literal], most: float) -> Witness | None:
        witness = search.solve(assumptions, most)
        self.core = search.core
        return witness

    def _chosen(self) -> Search:
        """The search in use, which is checked against the formula as that stands now."""
        if self._search is None and not self._is_auto and not self._kind.is_installed():
            raise DefinitionError(self._kind.how_to_install)
        if objection := self._kind.objection(self._formula):
            if not self._is_auto:
                raise LimitError(objection)
            self._choose(BUILTIN)
        if self._search is None:
            self._search = self._start()
        return self._search

    def _start(self) -> Search:
        if self._destination() and _is_large(self._formula):
            self._move()
        try:
            start = self._kind.load()
        except ImportError as error:  # The library is installed, but broken.
            if not self._is_auto:
                raise DefinitionError(self._kind.how_to_install) from error
            self._stronger.remove(self._kind)
            self._choose(BUILTIN)
            return self._start()
        return start(self._formula, self.budget, self._seed)

    def _choose(self, kind: SearchKind) -> None:
        self._kind, self._search, self._optimisers = kind, None, {}

    def _move(self) -> None:
        if destination := self._destination():
            self._choose(destination)

    def _destination(self) -> SearchKind | None:
        """The search that "auto" would move to now, if any."""
        if self._kind is BUILTIN:
            for kind in self._stronger:
                if kind.objection(self._formula) is None:
                    return kind
        return None

    @cached_property
    def _stronger(self) -> list[SearchKind]:
        return [kind for kind in STRONGER if self._is_auto and kind.is_installed()]

    def _first_to_ask(self) -> Search:
        """One call into a library costs as much as many easy questions do in Python."""
        has_moved = self._is_auto and self._kind is not BUILTIN
        if has_moved and self._is_easy and self._questions > FEW_QUESTIONS:
            return self._stand_in
        return self._chosen()

    @cached_property
    def _stand_in(self) -> BuiltinSearch:
        """A built-in search beside the chosen one, for the questions that it is better at."""
        return BuiltinSearch(self._formula, self.budget, self._seed)
