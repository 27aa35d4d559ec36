"""The one place that chooses a search.

A program that names a search gets that one, or an error. Under "auto", the built-in search goes
first: an easy question is faster in Python, where a handler sees the assignment for free and a call
of `solve` costs little. A large formula or a hard question *moves* to clasp.

No search is the best at all optimisations, and nothing cheap tells which one will be. So there the
searches that suit the formula take turns, and share their models and bounds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count

from ..common.ledger import Remark
from ..common.limits import SEARCHING, SETTING_UP, Budget
from ..common.literals import FALSE, Literal
from ..errors import DefinitionError, LimitError
from .builtin import BUILTIN
from .builtin.search import BuiltinSearch
from .clasp import CLASP
from .cpsat import CPSAT
from .formula import TRIVIAL, Formula, Witness, is_small
from .interface import CONFLICTS_PER_SECOND, Search, SearchKind, Settings, TooHard, Turn
from .standing import Standing

#: Every search, by the name that `Program(search=...)` takes.
SEARCHES = {kind.name: kind for kind in (BUILTIN, CLASP, CPSAT)}

#: "auto" moves to clasp once one question has taken this many conflicts...
HARD_CONFLICTS = 200
#: ...or from the start, if the formula has `PER_WATCHED` rules and clauses for each literal that a
#: handler watches, and `LARGE_FORMULA` more.
PER_WATCHED, LARGE_FORMULA = 10, 600
#: Where it cannot move, CP-SAT gets each single question that has taken this many conflicts.
VERY_HARD_CONFLICTS = 2000
#: After this many questions, the built-in search tries each further one first, even after a move.
FEW_QUESTIONS = 6
#: An enumeration does not move after this many models, since the next search must be told of each.
MOST_MODELS_TO_MOVE = 2000
#: The seconds of the first turn of an optimisation. Each round of turns is twice as long.
FIRST_TURN = 0.2
#: A search needs time just to take a formula in, so the first turn is this much longer for each
#: rule and clause.
SECONDS_PER_RULE = 3e-5
#: Equal weights over nothing but clauses are what cores are best at, and a linear relaxation worst.
#: There the first search has this many seconds before CP-SAT gets a turn.
COUNTING_TURN = 1.6

_SUBJECTS = {name: f"search {name}" for name in SEARCHES}
_WITHOUT_CLASP = (
    "It runs in Python, since clasp is not installed. That is often over ten times as fast on a "
    "hard search: `pip install clingo`, or the extra `fast`."
)
_WITHOUT_CPSAT = (
    "CP-SAT is not installed. It often proves a cost far sooner: `pip install --upgrade ortools`, "
    "or the extra `fast`."
)


def _size(formula: Formula) -> float:
    """About how many rules and clauses a native search gets."""
    size: float = len(formula.clauses) + sum(len(bodies) for _, bodies, _, _ in formula.rules)
    size += sum(2 * len(bodies) for loop in formula.loops for _, bodies, _, _ in loop)
    size += sum(len(at_least.weights) for at_least in formula.at_leasts) // 2
    return size + sum(each.cost for each in filter(is_small, formula.propagators)) // 4


def _has_sums(formula: Formula) -> bool:
    return bool(formula.at_leasts or formula.at_mosts)


def _is_large(formula: Formula) -> bool:
    """Whether reading the formula in Python would cost more than cheap calls of handlers save."""
    watched = max((each.size for each in formula.propagators if not is_small(each)), default=0)
    return _size(formula) > LARGE_FORMULA + PER_WATCHED * watched


class Solver:
    """Answers questions about one growing formula, by whichever search suits it at the time.

    `_kind` is the search that is chosen. No search is started until a question needs it. So a
    formula that needs no search loads no library, and misses none.
    """

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        self.budget = budget
        self._formula = formula
        self._settings = settings
        self._is_auto = settings.name == "auto"
        self._kind = BUILTIN if self._is_auto else SEARCHES[settings.name]
        self._started: dict[SearchKind, Search] = {}
        #: For each search that "auto" has thought of, whether its library is there and works.
        self._is_present: dict[SearchKind, bool] = {}
        #: Whether the built-in search has answered all that it was asked, and so may stand in.
        self._is_easy = True
        self._questions = 0
        #: The last model from `any_model`, and the version of the formula that it is a model of.
        self._latest: Witness = b""
        self._latest_version: tuple[int, ...] | None = None
        self._last_asked: Search | None = None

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
        if conflicts > HARD_CONFLICTS and (self._can_move() or first is not self._chosen()):
            try:
                return self._ask(first, assumptions, HARD_CONFLICTS)
            except TooHard:
                self._is_easy = False
                self._move()
        if conflicts > VERY_HARD_CONFLICTS and self._kind is BUILTIN and self._may_use(CPSAT):
            try:
                return self._ask(self._chosen(), assumptions, VERY_HARD_CONFLICTS)
            except TooHard:
                if self._is_of_use(CPSAT):
                    return self._ask(self._search(CPSAT), assumptions, conflicts)
        return self._ask(self._chosen(), assumptions, conflicts)

    @property
    def core(self) -> list[Literal]:
        """After `solve` has found no model: some of its assumptions that have none together."""
        assert self._last_asked is not None
        return self._last_asked.core

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal], conflicts: float = math.inf
    ) -> Witness | None:
        """A model with many of the `wishes`. Only the built-in search can be steered like that."""
        if self._is_easy:
            self._chosen()  # A search that is asked for by name must be there, even so.
            search = self._search(BUILTIN)
            assert isinstance(search, BuiltinSearch)
            self._turn_to(search)
            try:
                return search.solve_wishing(assumptions, wishes, HARD_CONFLICTS + len(wishes))
            except TooHard:
                self._is_easy = False
        return self.solve(assumptions, conflicts)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that cannot cheaply be ruled out under the assumptions."""
        search = self._first_to_ask()
        self._turn_to(search)
        return search.plausible(assumptions, literals)

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        """One model for each assignment to `shown`. No other question may follow this one."""
        if FALSE in assumptions:
            return
        if not self._formula.in_use:
            yield TRIVIAL
            return
        seen: list[Witness] = []

        def patience() -> float:
            may_move = len(seen) < MOST_MODELS_TO_MOVE and self._can_move()
            return HARD_CONFLICTS if may_move else math.inf

        try:
            for witness in self._timed(self._chosen().models(assumptions, shown, (), patience)):
                if patience() < math.inf:
                    seen.append(witness)
                yield witness
            return
        except TooHard:
            self._move()
        yield from self._timed(self._chosen().models(assumptions, shown, seen, patience))

    def _timed(self, models: Iterator[Witness]) -> Iterator[Witness]:
        """The models of the chosen search, with the time for each charged to it."""
        self._turn_to(self._started[self._kind])
        doing = self.budget.doing
        for witness in models:
            yield witness
            self.budget.turn_to(*doing)

    # Optimisation

    def turns(self, standing: Standing) -> Iterator[tuple[Search, Turn]]:
        """The searches that are to optimise, each with its turn, until the standing is settled.

        The search that settles it stays chosen, for the questions about ties that may follow.
        """
        for kind, turn in self._rota(standing):
            if standing.is_settled:
                return
            self._kind = kind
            search = self._chosen()
            self._turn_to(search)
            yield search, turn

    def _rota(self, standing: Standing) -> Iterator[tuple[SearchKind, Turn]]:
        if not self._is_auto:
            while True:
                yield self._kind, Turn()
        if self._kind is BUILTIN and not (self._can_move() and _is_large(self._formula)):
            yield BUILTIN, Turn(conflicts=HARD_CONFLICTS)
        self._move()
        first = self._kind
        shortest = FIRST_TURN + SECONDS_PER_RULE * _size(self._formula)
        if not self._may_use(CPSAT) and CPSAT.suits(self._formula):
            self._remark(first, _WITHOUT_CPSAT)
        for round_number in count():
            others = [
                kind
                for kind in SEARCHES.values()
                if kind is not first and self._may_use(kind) and kind.suits(self._formula)
            ]
            seconds = shortest * 2**round_number
            is_counting = CPSAT in others and standing.only_counts and not _has_sums(self._formula)
            own = max(seconds, COUNTING_TURN) if is_counting else seconds
            yield first, self._turn_of(own) if others else Turn()
            # A library is loaded only now, when it is needed, and may turn out to be broken.
            for kind in filter(self._loads, others):
                yield kind, self._turn_of(seconds + kind.start_up)

    def _turn_of(self, seconds: float) -> Turn:
        if self._settings.seed is None:
            return Turn(seconds=seconds)
        return Turn(conflicts=seconds * CONFLICTS_PER_SECOND)

    # The choice

    def _ask(self, search: Search, assumptions: Sequence[Literal], most: float) -> Witness | None:
        self._last_asked = search
        self._turn_to(search)
        return search.solve(assumptions, most)

    def _turn_to(self, search: Search) -> None:
        """Charge the time from now on to this search."""
        name = next(kind.name for kind, started in self._started.items() if started is search)
        self.budget.progress.search = name
        self.budget.turn_to(SEARCHING, _SUBJECTS[name])

    def _chosen(self) -> Search:
        """The search in use, which is checked against the formula as that stands now."""
        if not self._started and self._can_move() and _is_large(self._formula):
            self._move()
        if objection := self._kind.objection(self._formula):
            if not self._is_auto:
                raise LimitError(objection)
            self._kind = BUILTIN
            self._remark_on_staying()
        return self._search(self._kind)

    def _search(self, kind: SearchKind) -> Search:
        """Raises `DefinitionError` if the library that it needs is missing, or is broken."""
        if kind not in self._started:
            self.budget.turn_to(SETTING_UP, _SUBJECTS[kind.name])
            if not kind.is_installed():
                raise DefinitionError(kind.how_to_install)
            try:
                start = kind.load()
            except ImportError as error:
                raise DefinitionError(kind.how_to_install) from error
            self._started[kind] = start(self._formula, self.budget, self._settings)
            self.budget.ledger.remark(_SUBJECTS[kind.name], Remark(kind.form))
            if kind is BUILTIN:
                self._remark_on_staying()
        return self._started[kind]

    def _remark_on_staying(self) -> None:
        """Say what keeps "auto" on the built-in search, if the user can change that."""
        if self._is_auto and not self._may_use(CLASP):
            objection = CLASP.objection(self._formula)
            self._remark(
                BUILTIN, f"It runs in Python. {objection}" if objection else _WITHOUT_CLASP
            )

    def _remark(self, kind: SearchKind, note: str) -> None:
        # Only conflicts show that another search would be faster than the built-in one.
        after_conflicts = HARD_CONFLICTS - 1 if kind is BUILTIN else -1
        remark = Remark("", note, is_avoidable=True, after_conflicts=after_conflicts)
        self.budget.ledger.remark(_SUBJECTS[kind.name], remark)

    def _may_use(self, kind: SearchKind) -> bool:
        """Whether "auto" may go to this search, as far as can be told without loading it."""
        if not self._is_auto or kind.objection(self._formula):
            return False
        if kind not in self._is_present:
            self._is_present[kind] = kind.is_installed()
        return self._is_present[kind]

    def _loads(self, kind: SearchKind) -> bool:
        try:
            kind.load()
        except ImportError:
            self._is_present[kind] = False
        return self._is_present[kind]

    def _is_of_use(self, kind: SearchKind) -> bool:
        return self._may_use(kind) and kind.suits(self._formula) and self._loads(kind)

    def _can_move(self) -> bool:
        return self._kind is BUILTIN and self._may_use(CLASP)

    def _move(self) -> None:
        if self._can_move() and self._loads(CLASP):
            self._kind = CLASP
        elif self._kind is BUILTIN:
            self._remark_on_staying()

    def _first_to_ask(self) -> Search:
        """One call into a library costs as much as many easy questions do in Python.

        CP-SAT starts each one from nothing, and so gets this help even where it is asked for by
        name.
        """
        may_stand_in = self._kind is CPSAT or (self._is_auto and self._kind is CLASP)
        if may_stand_in and self._is_easy and self._questions > FEW_QUESTIONS:
            return self._search(BUILTIN)
        return self._chosen()
