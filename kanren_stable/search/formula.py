"""What there is to search, as plain data. It is built once, and a search reads what is new."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..common.literals import Literal
from .interface import MAX_CLASP_WEIGHT, Ladder, Propagator, total_weight

Body: TypeAlias = Sequence[Literal]
#: A head; its bodies; whether they only allow it, and do not force it; and a `spare` literal.
#: From that one on, there is an otherwise unused atom for each body of two literals or more,
#: unless it is 0. Then the head is on no loop, and simply equals its one body.
GroundRule: TypeAlias = tuple[Literal, Sequence[Body], bool, Literal]


class AtMost(NamedTuple):
    """If `condition` holds, the weights of the true rungs add up to at most `bound`."""

    condition: Literal
    ladders: Sequence[Ladder]
    bound: int


class AtLeast(NamedTuple):
    """`literal` is true exactly if the weights of the true literals add up to `bound` or more.

    The rungs of one sum share the very same `weights`.
    """

    literal: Literal
    weights: dict[Literal, int]
    bound: int


@dataclass
class Formula:
    """Anything may be added between two searches, except propagators, which come first."""

    #: How many literals there are. An atom that is not in `free` has a rule or a rung, or is spare.
    size: int = 2
    free: list[Literal] = field(default_factory=list)
    clauses: list[Sequence[Literal]] = field(default_factory=list)
    rules: list[GroundRule] = field(default_factory=list)
    #: Rules that depend on each other. A true head must be founded: it may not rest on itself.
    loops: list[list[GroundRule]] = field(default_factory=list)
    rungs: list[AtLeast] = field(default_factory=list)
    limits: list[AtMost] = field(default_factory=list)
    propagators: list[Propagator] = field(default_factory=list)
    #: The most that the weights of one sum or limit add up to.
    heaviest: int = 0

    def reserve(self, count: int = 1) -> Literal:
        self.size += 2 * count
        return self.size - 2 * count

    def add_limit(self, limit: AtMost) -> None:
        self.heaviest = max(self.heaviest, total_weight(limit.ladders))
        self.limits.append(limit)

    @property
    def fits_clasp(self) -> bool:
        return self.heaviest <= MAX_CLASP_WEIGHT


class Reading:
    """How far one search has read a formula."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self._read: dict[str, int] = {}
        self._state: Any = None

    def is_behind(self) -> bool:
        f = self.formula
        state = f.size, len(f.clauses), len(f.limits), len(f.propagators)
        behind, self._state = state != self._state, state
        return bool(behind)

    def new(self, part: str) -> list[Any]:
        items: list[Any] = getattr(self.formula, part)
        start, self._read[part] = self._read.get(part, 0), len(items)
        return items[start:]
