"""Ground atoms, and the aggregates and integers over them. Only `program.py` changes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias

from ..common.literals import Literal
from ..program.procedures import Procedure
from ..terms.core import Terms, is_ground

#: The literals that a rule instance needs. Those that hold in every model are left out, unless
#: they are kept for proofs.
Body: TypeAlias = tuple[Literal, ...]
#: Gives the text that an explanation shows for an atom which is no instance of a relation.
Caption: TypeAlias = Callable[[], str]


class Home(Protocol):
    """A call that derives an atom's bodies."""

    #: Whether the call has all its answers.
    complete: bool
    #: Whether some answer has variables. Such an answer covers atoms that got no body from it.
    unbound: bool


class Doubt(NamedTuple):
    """The totals, from `low` to `high`, at which an aggregate's truth depends on rounding."""

    low: int
    high: int
    #: Whether the aggregate holds, given for each literal of its elements whether that does.
    decide: Callable[[Callable[[Literal], bool]], bool]


@dataclass(frozen=True)
class GroundAggregate:
    """It holds where the weights of the true elements add up to something within the bounds."""

    elements: Sequence[tuple[Literal, int]]
    low: int | None
    high: int | None
    caption: Caption
    #: False if it must be refused on a loop whatever its bounds are: it is over a sum with negative
    #: weights, it is a step toward a least or greatest value, or its truth is used as a value.
    may_be_recursive: bool = True
    #: The counts, sums and integers that it is made of, each with its factor.
    factors: Mapping[Any, int] = field(default_factory=dict)
    #: What a weight of 1 stands for, where the weights stand for numbers that are not integers.
    unit: Fraction | None = None
    doubt: Doubt | None = None
    #: Whether some of its elements are the bits of integers.
    has_bits: bool = False

    def truth(self, holds: Callable[[Literal], bool | None]) -> bool | None:
        """Its truth, given that of each element. None if it depends on those that are not known."""
        least = most = 0
        is_decided = True
        for literal, weight in self.elements:
            value = holds(literal)
            if value is None:
                least, most, is_decided = least + min(weight, 0), most + max(weight, 0), False
            elif value:
                least, most = least + weight, most + weight
        if self.doubt is not None and self.doubt.low <= most and least <= self.doubt.high:
            return self.doubt.decide(lambda each: bool(holds(each))) if is_decided else None
        low = least if self.low is None else self.low
        high = most if self.high is None else self.high
        if most < low or high < least or high < low:
            return False
        return True if low <= least and most <= high else None


class ListedValue(NamedTuple):
    """One value of an aggregate whose values have been listed."""

    #: It holds where the aggregate has this value.
    literal: Literal
    #: Makes the literal for "this value or a later one". Few of those are ever needed.
    rung: Callable[[], Literal]


@dataclass(frozen=True, eq=False)
class GroundInteger:
    """A whole number from 0 to `top`, in binary. Its `bits` are choices, the lowest first."""

    bits: Sequence[Literal]
    top: int
    #: The runs of numbers that it skips, each as its first and its last.
    gaps: Sequence[tuple[int, int]]
    #: If it is worked out from other values: the bodies that must not hold. Whatever those values
    #: are, just one number avoids them all.
    nogoods: list[Body] = field(default_factory=list)


class Atom:
    """An instance of a relation or of an unnamed rule, with the bodies that derive it.

    An atom whose `args` have variables stands for one unbound answer of its `home`. If it has no
    home, it says that the call with those arguments has some answer.
    """

    __slots__ = (
        "aggregate",
        "args",
        "bodies",
        "certain_body",
        "closed",
        "home",
        "literal",
        "procedure",
    )

    def __init__(self, literal: Literal, procedure: Procedure, args: Terms) -> None:
        self.literal = literal
        self.procedure = procedure
        self.args = args
        self.bodies: list[Body] = []
        #: If this is set, it defines the atom, and there are no bodies.
        self.aggregate: GroundAggregate | None = None
        #: A body that holds in every model, if resolution has come upon one.
        self.certain_body: Body | None = None
        #: Whether the definition is whole. Until then, resolution may find more bodies.
        self.closed = False
        self.home: Home | None = None

    @property
    def is_choice(self) -> bool:
        """Whether a true body only allows the atom, and does not force it."""
        return self.procedure.choice and is_ground(self.args)

    def has_all_bodies(self) -> bool:
        """Whether the call that derives it has ended, so that closing it resolves nothing."""
        home = self.home
        return home is not None and home.complete and not home.unbound

    def literals_below(self) -> list[Literal]:
        """The literals of its bodies, or of its aggregate's elements."""
        if self.aggregate is not None:
            return [literal for literal, _ in self.aggregate.elements]
        return [literal for body in self.bodies for literal in body]
