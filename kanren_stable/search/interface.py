"""What a search must provide, so that `Solver` can choose it and use it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from ..common.limits import Budget
from ..common.literals import Literal
from .formula import Formula, Witness
from .standing import Standing


class TooHard(Exception):
    """A question has taken all the conflicts, or all the time, that it was given."""


class Settings(NamedTuple):
    """What a program says about its searches."""

    #: A name in `SEARCHES`, or "auto".
    name: str
    seed: int | None
    #: The most threads that a search may use.
    threads: int


class Turn(NamedTuple):
    """How long an optimiser may go on before another has its turn. At most one limit is set.

    With a seed, each run must give the same models, and so the clock may have no say.
    """

    seconds: float = math.inf
    #: Conflicts of the built-in search. Another search takes as much work as is about as long.
    conflicts: float = math.inf


#: About how many conflicts the built-in search has in a second.
CONFLICTS_PER_SECOND = 2000


class Optimiser(Protocol):
    """One search's work on one `Standing`. It may keep what it learns from turn to turn."""

    def take_turn(self, turn: Turn) -> Iterator[None]:
        """Offer models to the standing, and tell it what is proved. It yields for each better one.

        It ends when the turn is over, or the standing is settled.
        """


class Search(Protocol):
    """Searches a `Formula`, as that stands at each call, and never changes it."""

    @property
    def core(self) -> list[Literal]:
        """After a search without a model: some of its assumptions that have none together."""

    def solve(
        self, assumptions: Sequence[Literal], conflicts: float, deadline: float = math.inf
    ) -> Witness | None:
        """A model of the assumptions, or None.

        Raises `TooHard` after that many conflicts, or soon after that time of `monotonic`.
        """

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that the search cannot cheaply rule out under the assumptions."""

    def prefer(self, literals: Iterable[Literal]) -> None:
        """Try to make these true first. A search may ignore this advice."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        seen: Sequence[Witness],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """One model for each assignment to `shown`, except for those that the models `seen` have.

        It may raise `TooHard` once it has had more conflicts in all than `patience()`. The search
        is asked nothing afterwards.
        """

    def optimiser(self, standing: Standing) -> Optimiser | None:
        """Its own optimiser, if it has one for these costs. A search serves one objective only."""


#: Starts a search on a formula, within a query's budget.
StartSearch: TypeAlias = Callable[[Formula, Budget, Settings], Search]


class SearchKind(NamedTuple):
    """Describes a search without importing the library that it needs."""

    #: What users write in `Program(search=...)`.
    name: str
    #: How it works, for a profile.
    form: str
    #: Imports the search. It raises `ImportError` if the library is broken.
    load: Callable[[], StartSearch]
    is_installed: Callable[[], bool] = lambda: True
    #: The error message for a user who asks for this search, and lacks its library.
    how_to_install: str = ""
    #: The note for a user who lacks its library, where "auto" would have gone to this search.
    why_to_install: str = ""
    #: Why the search will not take this formula, as an error message; or None if it will.
    objection: Callable[[Formula], str | None] = lambda formula: None
    #: Whether "auto" should expect it to be of any use on this formula.
    suits: Callable[[Formula], bool] = lambda formula: True
    #: The seconds that each of its turns gets on top, because it starts from nothing.
    start_up: float = 0
