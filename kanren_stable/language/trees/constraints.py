"""A constraint as data: its emitters and verifiers. `constraint_reader.py` makes one from goals.

In `constrainto(lambda a, b: ([pick(a), noto(pick(b))], [a < b]))`, the two literals are emitters,
which give values to the variables, and `a < b` is a verifier, which tests those values.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...terms.core import REFS, Ref, Terms, variables
from ..expressions import Expression, variables_of
from .tree import Target


@dataclass(frozen=True, eq=False)
class Emitter:
    """A literal of a constraint: a call, or its negation.

    Any other goal becomes the call of a rule that is made for it.
    """

    target: Target
    args: Terms
    positive: bool


@dataclass(frozen=True, eq=False)
class Constraint:
    """Violated by each binding of its variables that makes all emitters and verifiers hold.

    A verifier is an expression, or else an `Emitter` that gives no values of its own. A soft
    constraint has a `weight`. Each query first turns its equalities into shared variables: see
    `sharing.py`.
    """

    name: str
    origin: str
    names: tuple[str, ...]
    emitters: tuple[Emitter, ...]
    verifiers: tuple[Expression, ...]
    weight: Expression | None
    priority: int
    #: The emitters and verifiers, each after those that guard it.
    order: tuple[Expression, ...]
    #: The goals that work out the expressions in emitters, and then those emitters.
    computed: tuple[Expression, ...] = ()
    #: What each variable has become, once the equalities are applied.
    values: Terms = ()
    #: 1 for `minimizeo`, -1 for `maximizeo`, whose cost is the negated weight; 0 for any other.
    direction: int = 0
    #: The relation, if it is the constraint of an `assigno`.
    bounds_of: Target | None = None
    #: Where `unknowns/` has made one emitter of all its goals: what it was before.
    as_written: Constraint | None = None

    def __str__(self) -> str:
        return describe(self.name, self.origin)

    @property
    def spare(self) -> Ref:
        """A slot that no goal uses."""
        return REFS[len(self.names)]

    def spare_for(self, emitter: Emitter) -> Ref:
        """A slot that no goal uses, and that is different for each of `calls()`."""
        return REFS[len(self.names) + 1 + self.calls().index(emitter)]

    @property
    def size(self) -> int:
        """How many slots it has, the spare ones too."""
        return len(self.names) + 1 + len(self.calls())

    def calls(self) -> list[Emitter]:
        """The emitters, and then the verifiers that are calls."""
        return [*self.emitters, *(v for v in self.verifiers if isinstance(v, Emitter))]


def refs_of(goal: Expression) -> list[Ref]:
    """The variables of an emitter or a verifier."""
    return variables(goal.args) if isinstance(goal, Emitter) else variables_of(goal)


def describe(name: str, origin: str) -> str:
    return f"constraint {name} (defined at {origin})"
