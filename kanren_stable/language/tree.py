"""Goals as trees. The variables of a tree are the slots of the `Rule` that it belongs to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..host.locks import cached_property
from ..rows.indexed import Rows
from ..terms.core import Ref, Term, Terms, blank, variables
from .expressions import Expression, Operation
from .forms import Definition

#: The name of a slot that holds the value of an expression.
HIDDEN = "~"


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
    #: How many of the first parameters have values in every call, as under `noto`.
    given: int = 0

    @property
    def size(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return self.where


@dataclass(frozen=True)
class Failing:
    """The ways in which a call of `target` gets to an expression of `place` that raises.

    It has one more parameter, for the `Failure`. `failing.py` writes its rule.
    """

    target: Target
    place: str
    #: Whether the guards that are on a loop through negation with a rule are left out.
    is_relaxed: bool = False

    def __str__(self) -> str:
        return str(self.target)


Target: TypeAlias = Definition | Rule | Failing


@dataclass(frozen=True, eq=False)
class All:
    goals: tuple[Node, ...]
    #: On the right of `|`: Python would get here only where this holds. It changes no answer, and
    #: serves only as a guard.
    provided: Node | None = None


class AsNeeded(All):
    """Its goals run only to bind variables, and only for as long as some goal still waits."""


@dataclass(frozen=True, eq=False)
class Either:
    goals: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Unify:
    args: tuple[Term, Term]
    #: Whether it was written as `==`, which may compare instead of bind. See `equality.py`.
    as_operator: bool = False
    #: Then: where it stands, since a comparison can raise.
    where: str | None = None


@dataclass(frozen=True, eq=False)
class Call:
    target: Target
    args: Terms
    #: In a `Failing` rule: each answer counts, whatever its literal. See `failing.py`.
    is_relaxed: bool = False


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
    #: Those of `args` that it was seen to refer to. It is shown the others only in case it does.
    mentioned: Terms = ()
    #: If set, it is run for the failures of this place, and gives each to its last argument.
    tracing: str | None = None


@dataclass(frozen=True, eq=False)
class Member:
    """kanren's `membero`, which itself overflows Python's stack on a few hundred items."""

    args: tuple[Term, Term]


@dataclass(frozen=True, eq=False)
class Test:
    """A goal that waits for its arguments.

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
    #: Whether it was written as `!=`, to which a NaN differs even from a NaN.
    as_operator: bool = False

    @cached_property
    def as_expression(self) -> Verify:
        """What it is on ground arguments, if it was written as `!=`."""
        return Verify(self.args, self.where, Operation("!=", tuple(blank(2))))

    def goal_name(self) -> str:
        return "a comparison" if self.as_operator else "neq" if self.optional else "noto"


@dataclass(frozen=True, eq=False)
class Verify(Test):
    """The expression's variables stand for the arguments, by position."""

    expression: Expression
    expected: bool = True
    name: str = "an expression"
    optional: bool = False

    def goal_name(self) -> str:
        return self.name if self.expected else "noto"


class Producer(Test):
    """It waits only for the arguments after the first, and gives values to that."""

    #: Whether those hold in every model.
    is_certain = True


@dataclass(frozen=True, eq=False)
class Compute(Producer):
    """The first argument is the expression's value. Its variables stand for the others."""

    expression: Expression
    name: str = "an expression"
    as_operator: bool = False

    def goal_name(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Each(Producer):
    """As `Compute`, for each item of the value. With `rows`, lists are taken as tuples."""

    expression: Expression
    rows: bool

    def goal_name(self) -> str:
        return "domaino"


@dataclass(frozen=True, eq=False)
class Not(Test):
    """The call has no answer. With `at_once`, its unbound variables mean "any", as in `ifa`."""

    target: Target
    at_once: bool = False
    #: As for `Call`: it holds unless the call is certainly true.
    is_relaxed: bool = False


@dataclass(frozen=True, eq=False)
class Absent(Test):
    """The look-up has no answer. `target` does the same as a rule."""

    source: Rows | Any
    target: Rule


@dataclass(frozen=True, eq=False)
class Aggregate(Producer):
    """The first argument is an aggregate's total: a plain value, or one that depends on the model.

    Then come the `shared` first parameters of `target`, whose others make the tuples; and maybe a
    default. One that is `is_tested` goes only into an `AggregateTest`.
    """

    name: str
    target: Rule
    shared: int
    is_tested: bool
    #: As for `All`, where it stands on the right of `&` or `|` within a larger expression.
    provided: Node | None = None

    @property
    def kind(self) -> str:
        """ "count", "sum", "min" or "max"."""
        return self.name.removesuffix("_of").removesuffix("o")

    def goal_name(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class AggregateTest(Test):
    """As `Verify`, where some arguments are totals, which may depend on the model."""

    expression: Expression

    def goal_name(self) -> str:
        return "a bound on an aggregate"


def within(total: Ref, low: Term, high: Term, where: str) -> AggregateTest:
    """The total is between two bounds, of which either may be None."""
    return AggregateTest((total, low, high), where, Operation("within", tuple(blank(3))))


@dataclass(frozen=True, eq=False)
class AggregateValues(Producer):
    """As `Compute`, where some arguments are totals: it gives each value that a model may have."""

    expression: Expression
    as_operator: bool = False
    #: For a weight. A linear sum of totals is then given as it is, and its values are not listed.
    keeps_sums: bool = False
    is_certain = False

    def goal_name(self) -> str:
        return "an aggregate"


@dataclass(frozen=True, eq=False)
class DistinctAnswers(Producer):
    """The first argument is a tuple that completes the others to an answer of `target`.

    However many values of its aggregates lead to that answer, it comes once.
    """

    target: Rule
    is_certain = False

    def goal_name(self) -> str:
        return "an aggregate"


@dataclass(frozen=True, eq=False)
class Every(Test):
    """`goals` hold for each solution of `conditions`. The arguments are their first parameters."""

    conditions: Rule
    goals: Rule

    def goal_name(self) -> str:
        return "forallo"


@dataclass(frozen=True, eq=False)
class Raises(Producer):
    """The first argument is a failure of the expression in `test`, whose inputs are the others."""

    test: Evaluation
    is_certain = False


class Awaited(Test):
    """It holds once its arguments are ground."""

    optional = True


class Cutoff(Test):
    """It holds once no earlier goal waits. The later ones that wait are then given up."""

    optional = True


#: The goals that work out an expression.
Evaluation: TypeAlias = Verify | Compute | Each | AggregateTest | AggregateValues
Leaf: TypeAlias = Unify | Call | Lookup | Opaque | Member | Test
Node: TypeAlias = All | Either | Leaf


def _joined(kind: type[All] | type[Either], nodes: Iterable[Node]) -> Node:
    flat: list[Node] = []
    for node in nodes:
        is_same_kind = type(node) is kind and getattr(node, "provided", None) is None
        flat += node.goals if is_same_kind else [node]  # type: ignore[union-attr]
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


def all_of(nodes: Iterable[Node]) -> Node:
    return _joined(All, nodes)


def any_of(nodes: Iterable[Node]) -> Node:
    return _joined(Either, nodes)


def inputs_of(test: Test, args: Terms | None = None) -> Terms:
    """The arguments that it waits for: of its own, or of the `args` that it was given."""
    args = test.args if args is None else args
    return args[1:] if isinstance(test, Producer) else args


def is_negation(node: Node) -> bool:
    """Whether it is `noto` or a test of an aggregate, which a relaxed program takes to hold."""
    if isinstance(node, Aggregate):
        return node.is_tested
    return isinstance(node, (AggregateTest, Every)) or (
        isinstance(node, Test) and node.goal_name() == "noto"
    )


def targets_of(leaf: Node) -> tuple[Target, ...]:
    if isinstance(leaf, Every):
        return leaf.conditions, leaf.goals
    return (leaf.target,) if isinstance(leaf, (Call, Not, Aggregate, DistinctAnswers)) else ()


def leaves(node: Node) -> Iterator[Leaf]:
    stack = [node]
    while stack:
        node = stack.pop()
        if isinstance(node, (All, Either)):
            stack.extend(reversed(node.goals))
        else:
            yield node


def variables_in(node: Node) -> list[Ref]:
    return variables(arg for leaf in leaves(node) for arg in leaf.args)


def mentioned_in(node: Node) -> list[Ref]:
    """The variables that the user wrote in these goals."""
    used = (leaf.mentioned if isinstance(leaf, Opaque) else leaf.args for leaf in leaves(node))
    return variables(arg for args in used for arg in args)


def definitions_in(node: Node, *, hidden: bool = True) -> Iterator[Definition]:
    """The relations that `node` calls; with `hidden`, also those its opaque goals may call."""
    for leaf in leaves(node):
        for target in targets_of(leaf):
            if isinstance(target, Rule):
                yield from definitions_in(target.body, hidden=hidden)
            elif isinstance(target, Definition):
                yield target
        if isinstance(leaf, Opaque) and hidden:
            yield from (definition for definition, _ in leaf.calls)
