"""What there is to search, as plain data. `encode/` adds to it, and searches only read it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from ..common.literals import Literal, Nogood

#: A model: for each literal that existed when it was found, 1 if it is true, and else 0.
Witness: TypeAlias = bytes
#: The model of a program in which nothing needs a search.
TRIVIAL: Witness = b"\1\0"
#: Rungs from the bottom up, each a literal with a positive weight. The clauses must make each rung
#: imply the one below. An ordinary weighted literal is a ladder with one rung.
Ladder: TypeAlias = Sequence[tuple[Literal, int]]
Body: TypeAlias = Sequence[Literal]
#: `(head, bodies, is_choice, spare)`, as a bare tuple because there is one for each atom.
#: The bodies of a choice only allow its head, and do not force it. From the literal `spare` on,
#: an otherwise unused atom is reserved for each body of two literals or more, for a search that
#: needs to name bodies. If `spare` is 0, the head is on no loop, and simply equals its one body.
GroundRule: TypeAlias = tuple[Literal, Sequence[Body], bool, Literal]


_OPPOSITE = bytes.maketrans(b"\0\1", b"\1\0")


def witness_of(truths: bytes) -> Witness:
    """The model in which each atom has this truth, as a 1 or a 0."""
    witness = bytearray(2 * len(truths))
    witness[::2], witness[1::2] = truths, truths.translate(_OPPOSITE)
    return bytes(witness)


def total_weight(ladders: Iterable[Ladder]) -> int:
    return sum(weight for ladder in ladders for _, weight in ladder)


class AtMost(NamedTuple):
    """If `condition` holds, the weights of the true rungs add up to at most `bound`."""

    condition: Literal
    ladders: Sequence[Ladder]
    bound: int


class AtLeast(NamedTuple):
    """`literal` is true exactly if the weights of the true literals add up to `bound` or more.

    All that are about one sum share the very same dictionary of `weights`.
    """

    literal: Literal
    weights: dict[Literal, int]
    bound: int


class GroundLoop(NamedTuple):
    """Rules and sums that depend on each other. A true head must be founded, not rest on itself.

    The literal of one of the `sums` is founded by true literals that are, and that reach its bound.
    """

    rules: list[GroundRule]
    #: These are among the formula's `at_leasts` too. Each has `weights` of its own.
    sums: list[AtLeast]


class Propagator(Protocol):
    """A set of nogoods that may be too large to list, and is asked for as literals become true."""

    @property
    def only_checks(self) -> bool:
        """Whether the clauses come close to saying the same, so that it is seldom violated."""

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


#: A small propagator has at most this many instances, and as many more for each 500 entries of its
#: emitters. That number is still linear in the emitters.
FEW_NOGOODS = 5000


def is_small(propagator: Propagator, times: int = 1) -> bool:
    """Whether a search may as well write all its nogoods out; or would, with `times` the room."""
    return propagator.cost <= times * FEW_NOGOODS * (1 + propagator.size / 500)


def is_large(propagator: Propagator) -> bool:
    """Whether a search is likely to spend much of its time in it."""
    return not (propagator.only_checks or is_small(propagator))


def clauses_against(nogoods: Iterable[Nogood]) -> Iterator[list[Literal]]:
    """A clause for each distinct nogood."""
    for nogood in dict.fromkeys(map(frozenset, nogoods)):
        yield [literal ^ 1 for literal in nogood]


@dataclass
class Formula:
    """A ground program whose lists only grow. Each atom is free, defined once, or spare.

    An atom is defined by a rule or by an `AtLeast`. Anything may be added between two searches.
    """

    #: How many literals there are, with `TRUE` and `FALSE`.
    size: int = 2
    #: Atoms that may be true or false, as far as the constraints allow.
    free: list[Literal] = field(default_factory=list)
    clauses: list[Sequence[Literal]] = field(default_factory=list)
    rules: list[GroundRule] = field(default_factory=list)
    loops: list[GroundLoop] = field(default_factory=list)
    at_leasts: list[AtLeast] = field(default_factory=list)
    at_mosts: list[AtMost] = field(default_factory=list)
    propagators: list[Propagator] = field(default_factory=list)
    #: In each group, no two literals are true together. That follows from the rest of the formula.
    groups: list[list[Literal]] = field(default_factory=list)
    #: The bits of each integer, the lowest first. A search may take them together as one variable.
    integers: list[Sequence[Literal]] = field(default_factory=list)
    #: The most that one of the user's sums of integers can come to. Weights that stand for other
    #: numbers do not count, since it is not the user who has scaled them.
    heaviest: int = 0

    @property
    def in_use(self) -> bool:
        """Whether there is anything to search. If not, `TRIVIAL` is the one model."""
        return self.size > 2 or bool(self.clauses or self.propagators)

    @property
    def version(self) -> tuple[int, ...]:
        """Changes whenever the formula grows. What is not counted here comes with a new atom."""
        return self.size, len(self.clauses), len(self.at_mosts), len(self.propagators)

    def reserve(self, count: int = 1) -> Literal:
        """Add this many atoms, and return the positive literal of the first."""
        self.size += 2 * count
        return self.size - 2 * count

    def note_total_weight(self, total: int) -> None:
        """Record that a search will have to add the user's integers up to this total."""
        self.heaviest = max(self.heaviest, total)


def size_of(formula: Formula) -> float:
    """About how many rules and clauses a native search gets."""
    size: float = len(formula.clauses) + sum(len(bodies) for _, bodies, _, _ in formula.rules)
    size += sum(2 * len(bodies) for loop in formula.loops for _, bodies, _, _ in loop.rules)
    size += sum(len(at_least.weights) for at_least in formula.at_leasts) // 2
    return size + sum(each.cost for each in filter(is_small, formula.propagators)) // 4
