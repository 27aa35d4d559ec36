"""What a search must provide, so that `Solver` can choose it and use it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from ..common.limits import Budget
from ..common.literals import Literal
from .formula import Formula, Witness
from .objective import Cost, Objective


class TooHard(Exception):
    """A question has taken all the conflicts that it was given."""


class Optimiser(Protocol):
    """A search's own way to minimise one objective."""

    def candidates(
        self, assumptions: Sequence[Literal], best: Callable[[], Cost]
    ) -> Iterator[Witness]:
        """Models, until it is proved that none is cheaper than `best()`.

        The caller keeps `best()` at the least cost that it has seen, or `()` before any model.
        """


class Search(Protocol):
    """Searches a `Formula`, as that stands at each call, and never changes it."""

    #: After a search without a model: some of its assumptions that have none together.
    core: list[Literal]

    def solve(self, assumptions: Sequence[Literal], conflicts: float) -> Witness | None:
        """A model of the assumptions, or None. Raises `TooHard` after that many conflicts."""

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

    def optimiser(self, objective: Objective) -> Optimiser | None:
        """Its own optimiser, if it has one for this objective. It is asked at most once."""


#: Starts a search on a formula, within a query's budget, and with the program's seed.
StartSearch: TypeAlias = Callable[[Formula, Budget, int | None], Search]


class SearchKind(NamedTuple):
    """Describes a search without importing the library that it needs."""

    #: What users write in `Program(search=...)`.
    name: str
    #: Imports the search. It raises `ImportError` if the library is broken.
    load: Callable[[], StartSearch]
    is_installed: Callable[[], bool] = lambda: True
    #: The error message for a user who asks for this search, and lacks its library.
    how_to_install: str = ""
    #: Why the search cannot take this formula, as an error message; or None if it can.
    objection: Callable[[Formula], str | None] = lambda formula: None
