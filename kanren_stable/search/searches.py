"""The searches that one solver may use: which are there, and which it has started."""

from __future__ import annotations

from typing import NamedTuple

from ..common.ledger import Remark
from ..common.limits import SEARCHING, SETTING_UP, STARTING, Activity, Budget
from ..errors import DefinitionError
from .builtin import BUILTIN
from .clasp import CLASP
from .cpsat import CPSAT
from .formula import Formula
from .interface import Search, SearchKind, Settings

#: Every search, by the name that `Program(search=...)` takes.
SEARCHES = {kind.name: kind for kind in (BUILTIN, CLASP, CPSAT)}
#: Until the built-in search has had this many conflicts, no other would be any faster.
FEW_CONFLICTS = 100

#: What each is called in the ledger.
_SUBJECTS = {name: f"search {name}" for name in SEARCHES}


class _Asking(NamedTuple):
    search: Search
    budget: Budget
    outer_work: tuple[Activity, object]

    def __enter__(self) -> Search:
        return self.search

    def __exit__(self, kind: object, *rest: object) -> None:
        if kind is None:
            self.budget.tick()  # If the time is up, it has gone to the search.
        activity, subject = self.outer_work
        self.budget.turn_to(SEARCHING if activity is SETTING_UP else activity, subject)


class Searches:
    """No search is started until it is needed.

    So a formula that needs no search loads no library, and misses none.
    """

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        self.formula = formula
        self.settings = settings
        self.is_auto = settings.name == "auto"
        self._budget = budget
        self._started: dict[str, Search] = {}
        #: For each search that "auto" has thought of, whether its library is there and works.
        self._is_present: dict[str, bool] = {}

    @property
    def has_started_any(self) -> bool:
        return bool(self._started)

    def turn_to(self, kind: SearchKind) -> Search:
        """The search of this kind, to which the time from now on is charged."""
        search = self._started.get(kind.name) or self._start(kind)
        self._budget.progress.search = kind.name
        self._budget.turn_to(SEARCHING, _SUBJECTS[kind.name])
        return search

    def asking(self, kind: SearchKind) -> _Asking:
        """As `turn_to`, for a `with` block. Then the query turns back to what it was doing."""
        outer_work = self._budget.doing
        return _Asking(self.turn_to(kind), self._budget, outer_work)

    def _start(self, kind: SearchKind) -> Search:
        self._budget.turn_to(STARTING, _SUBJECTS[kind.name])
        self.require(kind)
        self._started[kind.name] = search = kind.load()(self.formula, self._budget, self.settings)
        self._budget.ledger.remark(_SUBJECTS[kind.name], Remark(kind.form))
        if kind is BUILTIN:
            self.remark_if_lacking(CLASP, BUILTIN)
        return search

    def require(self, kind: SearchKind) -> None:
        """Raises if the library that it needs is missing, or is broken."""
        if kind.name in self._started:
            return
        if not kind.is_installed():
            raise DefinitionError(kind.how_to_install)
        try:
            kind.load()
        except ImportError as error:
            raise DefinitionError(kind.how_to_install) from error

    # For "auto"

    def may_use(self, kind: SearchKind) -> bool:
        """Whether "auto" may go to this search, as far as can be told without loading it."""
        if not self.is_auto or kind.objection(self.formula):
            return False
        if kind.name not in self._is_present:
            self._is_present[kind.name] = kind.is_installed()
        return self._is_present[kind.name]

    def loads(self, kind: SearchKind) -> bool:
        """Load a search that it `may_use`. False if its library turns out to be broken."""
        try:
            kind.load()
        except ImportError:
            self._is_present[kind.name] = False
        return self._is_present[kind.name]

    def remark_if_lacking(self, better: SearchKind, used: SearchKind) -> None:
        """If "auto" cannot go to the `better` search, say so on the one that it uses."""
        if self.is_auto and not self.may_use(better):
            note = better.objection(self.formula) or better.why_to_install
            after = FEW_CONFLICTS if used is BUILTIN else -1
            remark = Remark("", note, is_avoidable=True, after_conflicts=after)
            self._budget.ledger.remark(_SUBJECTS[used.name], remark)
