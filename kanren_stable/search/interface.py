"""What the rest of the package asks of a search."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from ..literals import Literal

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


class Search(Protocol):
    """Anything may be added between two calls of `solve`, except propagators, which come first."""

    def new_literal(self) -> Literal: ...

    def add_clause(self, literals: Sequence[Literal]) -> None: ...

    def add_limit(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        """If `condition` holds, the weights of the true rungs add up to at most `bound`."""

    def supersede(self, condition: Literal) -> None:
        """Make `condition` true. Its limits may be dropped, since tighter ones will follow."""

    def add_loop(self, supports: Sequence[Support]) -> None:
        """Every true head must be founded."""

    def add_propagator(self, propagator: Propagator) -> None: ...

    def solve(self, assumptions: Sequence[Literal]) -> Witness | None: ...

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        """Those of `literals` that the search cannot cheaply rule out under the assumptions."""

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        """One model for each assignment to `shown`. Nothing else may follow this call."""
