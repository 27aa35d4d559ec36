"""What the rest of the package asks of a search."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from ..common.literals import Literal

#: A model: for each literal that existed when it was found, 1 if it is true.
Witness: TypeAlias = bytes
#: The model of a program in which nothing needs a search.
TRIVIAL: Witness = b"\1\0"
Nogood: TypeAlias = tuple[Literal, ...]
#: Rungs from the bottom up, each a literal with a positive weight. The clauses must make each rung
#: imply the one below. An ordinary weighted literal is a ladder with one rung.
Ladder: TypeAlias = Sequence[tuple[Literal, int]]

#: clasp adds weights up in 32 bits.
MAX_CLASP_WEIGHT = 2**31 - 2


def total_weight(ladders: Iterable[Ladder]) -> int:
    return sum(weight for ladder in ladders for _, weight in ladder)


class Support(NamedTuple):
    """A rule on a positive loop: `body` founds `head` once the loop's atoms `inner` are founded."""

    head: Literal
    body: Literal
    inner: tuple[Literal, ...]


class Propagator(Protocol):
    """A set of nogoods that is too large to list, and is asked for as literals become true."""

    @property
    def width(self) -> int:
        """The most literals in a nogood."""

    @property
    def size(self) -> int:
        """How many entries its emitters have."""

    @property
    def cost(self) -> float:
        """About how much work `all_nogoods` is."""

    @property
    def cost_per_literal(self) -> float:
        """About how much work `nogoods_with` is."""

    def triggers(self) -> Iterable[Literal]:
        """The literals that occur in nogoods."""

    def emit(self, literal: Literal, values: Sequence[bool | None]) -> Iterable[list[Nogood]]:
        """Batches of the nogoods with `literal` that have no false literal and at most one open."""

    def nogoods_with(self, literal: Literal) -> list[Nogood]: ...

    def all_nogoods(self) -> list[Nogood]: ...


class TooHard(Exception):
    """A question has taken all the conflicts that it was given."""


class Search(Protocol):
    """Searches a `Formula`, as that stands at each call."""

    #: After a search without a model: some of its assumptions that have none together.
    core: list[Literal]

    def solve(self, assumptions: Sequence[Literal], conflicts: float) -> Witness | None: ...

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that the search cannot cheaply rule out under the assumptions."""

    def prefer(self, literals: Iterable[Literal]) -> None:
        """Try to make these true first."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """One model for each assignment to `shown`, for as many conflicts as `patience` allows."""
