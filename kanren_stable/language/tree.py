"""Goals as trees. The variables of a tree are the slots of the `Rule` that it belongs to."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..terms.core import Ref, Term, Terms
from ..terms.rows import Rows
from .expressions import Expression
from .forms import Definition


@dataclass(frozen=True, eq=False)
class Rule:
    """A body over `size` slots, of which `head` are its parameters.

    Besides the relations' own, a rule is made for whatever stands under `noto`, an aggregate or
    the condition of `ifa`, with the variables that it shares with its surroundings as its head.
    """

    where: str
    head: tuple[Ref, ...]
    names: tuple[str, ...]
    body: Node
    #: Set where the rule stands for a kanren `Relation` that a proof should name.
    label: str | None = None
    #: Set where it only hands a call on to a relation or its variants.
    stands_for: Definition | None = None

    @property
    def size(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return self.where


Target: TypeAlias = Definition | Rule


@dataclass(frozen=True, eq=False)
class All:
    goals: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Either:
    goals: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Unify:
    args: tuple[Term, Term]


@dataclass(frozen=True, eq=False)
class Call:
    target: Target
    args: Terms


@dataclass(frozen=True, eq=False)
class Lookup:
    """The arguments are one of some fixed rows, or a fact of a kanren `Relation`."""

    source: Rows | Any
    args: Terms


@dataclass(frozen=True, eq=False)
class Opaque:
    """A goal that can only be run. `variables` are kanren's names for `args`.

    It may call the relations in `calls`, each given with its negations. A `logical` one
    is kanren's own, and so means the same however many of its arguments are bound.
    """

    goal: Callable[[Any], Any]
    variables: tuple[Any, ...]
    args: Terms
    calls: tuple[tuple[Definition, int], ...]
    relations: tuple[Any, ...]
    logical: bool
    #: The variables that it was seen to keep to itself, and the number of the first one made since.
    local: frozenset[Any] = frozenset()
    born: int = 0


@dataclass(frozen=True, eq=False)
class Member:
    """kanren's `membero`, which itself overflows Python's stack on a few hundred items."""

    args: tuple[Term, Term]


@dataclass(frozen=True, eq=False)
class Test:
    """A goal that waits for its arguments and has at most one answer.

    One that is `optional` holds if nothing ever binds them.
    """

    args: Terms
    where: str
    optional = False

    def goal_name(self) -> str:
        """The goal as users write it."""
        return "noto"


@dataclass(frozen=True, eq=False)
class Differ(Test):
    """The first half of the arguments does not unify with the second."""

    optional: bool = False

    def goal_name(self) -> str:
        return "neq" if self.optional else "noto"


@dataclass(frozen=True, eq=False)
class Verify(Test):
    """The expression's variables stand for the arguments, by position."""

    expression: Expression
    expected: bool = True

    def goal_name(self) -> str:
        return "verifyo" if self.expected else "noto"


@dataclass(frozen=True, eq=False)
class Compute(Test):
    """The first argument is the expression's value. Its variables stand for the others."""

    expression: Expression

    def goal_name(self) -> str:
        return "computeo"


@dataclass(frozen=True, eq=False)
class Not(Test):
    """The call has no answer. With `at_once`, its unbound variables mean "any", as in `ifa`."""

    target: Target
    at_once: bool = False


@dataclass(frozen=True, eq=False)
class Absent(Test):
    """The look-up has no answer. `target` does the same as a rule."""

    source: Rows | Any
    target: Rule


@dataclass(frozen=True, eq=False)
class Sum(Test):
    """The arguments are the two bounds, then the first parameters of `target`.

    Its other parameters are what is counted or, if `weighted`, summed by the first of them.
    """

    target: Rule
    weighted: bool

    def goal_name(self) -> str:
        return "sumo" if self.weighted else "counto"


Node: TypeAlias = All | Either | Unify | Call | Lookup | Opaque | Member | Test


def leaves(node: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        node = stack.pop()
        if isinstance(node, (All, Either)):
            stack.extend(reversed(node.goals))
        else:
            yield node


def definitions_in(node: Node, *, hidden: bool = True) -> Iterator[Definition]:
    """The relations that `node` calls; with `hidden`, also those its opaque goals may call."""
    for leaf in leaves(node):
        if isinstance(leaf, (Call, Not, Sum)):
            if isinstance(leaf.target, Rule):
                yield from definitions_in(leaf.target.body, hidden=hidden)
            else:
                yield leaf.target
        elif isinstance(leaf, Opaque) and hidden:
            yield from (definition for definition, _ in leaf.calls)
