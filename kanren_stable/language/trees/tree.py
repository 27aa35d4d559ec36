"""Rules, and the goals of their bodies as trees.

    @defineo
    def far(a, c):
        return fresh(lambda b: (edge(a, b), path(b, c))), noto(near(a, c))

is read into a `Rule` whose body is `All(Lookup(edge, a, b), Call(path, b, c), Not(near, a, c))`.

A rule's variables are numbered *slots*, and a `Ref` in a term refers to one. The inner nodes are
`All` and `Either`. Of the leaves, a `Test` waits until its arguments have values, and any other
runs at once. The docstring of each node opens with what a user writes to get it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ...host.locks import cached_property
from ...rows.core import Rows
from ...terms.core import Ref, Term, Terms, blank, variables
from ..aggregates import AggregateFunction
from ..expressions import Expression, Operation, operands_of
from ..written.forms import Definition

#: The name of each slot that is no variable of the user's, as for `x + 1` in `p(x + 1)`.
HIDDEN = "~"


@dataclass(frozen=True, eq=False)
class Rule:
    """A body over `size` slots, of which `head` are the parameters.

    Each relation has a rule. One is also made for whatever stands under `noto`, an aggregate or
    the first goal of `ifa`. Its head has the variables that those goals share with the rest.
    """

    #: Where it was written, for messages: "relation far (defined at roads.py:3)".
    where: str
    head: tuple[Ref, ...]
    #: The name of each slot.
    names: tuple[str, ...]
    body: Node
    #: Set where the rule stands for a kanren `Relation` that a proof should name.
    label: str | None = None
    #: Set where the rule only hands a call on to a relation or its variants. See `defaults.py`.
    stands_for: Definition | None = None
    #: How many of the first parameters have values in every call, as under `noto`.
    given: int = 0

    @property
    def size(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return self.where


@dataclass(frozen=True, eq=False)
class UnknownsRule(Rule):
    """A rule as `unknowns/` has rewritten it. Some of its variables may hold unknowns."""

    #: Whether an instance whose body holds may be false.
    choice: bool = False


@dataclass(frozen=True)
class Failing:
    """What to call for the ways in which `target` gets to an expression that raises.

    Only the expressions that were written in `place` count. It has the parameters of `target`, and
    one more for the `Failure`. `failing.py` writes its rule.
    """

    target: Target
    place: str
    #: Whether the guards that are on a loop through negation with a rule are left out.
    ignores_literals: bool = False

    def __str__(self) -> str:
        return str(self.target)


#: What a goal can call.
Target: TypeAlias = Definition | Rule | Failing


@dataclass(frozen=True, eq=False)
class All:
    """`(a, b)` or `lall(a, b)`: a conjunction. With no goals it is `succeed`."""

    goals: tuple[Node, ...]
    #: For `b` in `a | b`, the condition that `a` is false, without which Python does not work out
    #: `b`. It changes no answer, and only decides whether a failure in `b` counts.
    provided: Node | None = None


class AsNeeded(All):
    """Only in a `Failing` rule: goals that run just to bind variables, while some goal waits."""


@dataclass(frozen=True, eq=False)
class Either:
    """`conde([a], [b])` or `lany(a, b)`: a disjunction. With no goals it is `fail`."""

    goals: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Unify:
    """`eq(x, y)` or `x == y`, between two terms."""

    args: tuple[Term, Term]
    #: Whether it was written as `==`, which may compare instead of bind. See `equality.py`.
    as_operator: bool = False
    #: Set with `as_operator`: where it was written, since a comparison can raise.
    where: str | None = None


@dataclass(frozen=True, eq=False)
class Call:
    """`path(x, y)`, where `path` is a relation under `defineo`, `choiceo` or `assigno`."""

    target: Target
    args: Terms
    #: In a `Failing` rule: each answer counts, whatever its literal. See `failing.py`.
    ignores_literals: bool = False


@dataclass(frozen=True, eq=False)
class Lookup:
    """`edge(x, y)`, where `edge` is `Facts` or a kanren `Relation`; or `domaino(x, [1, 2])`.

    The arguments are one of the rows of `source`.
    """

    source: Rows | Any
    args: Terms


@dataclass(frozen=True, eq=False)
class Opaque:
    """A goal that cannot be read and can only be run, such as a user's own function of a state."""

    goal: Callable[[Any], Any]
    #: kanren's variable for each of `args`.
    variables: tuple[Any, ...]
    args: Terms
    #: The relations that the goal may call, each with the negations around it. See `Reach.calls`.
    calls: tuple[tuple[Definition, int], ...]
    #: The kanren `Relation`s that it may look into.
    relations: tuple[Any, ...]
    #: Whether it is kanren's own, and so means the same however many of its arguments are bound.
    logical: bool
    #: The variables of each `fresh` within the goal, which nothing outside can bind.
    local: frozenset[Any] = frozenset()
    #: The number of the first variable that was made after the goal was read.
    born: int = 0
    #: The `args` that the goal was seen to refer to. It gets the others only in case it does.
    mentioned: Terms = ()
    #: If set, the goal is run for the failures of this place, and gives each to its last argument.
    failing_place: str | None = None


@dataclass(frozen=True, eq=False)
class Member:
    """`membero(x, items)`, where the items are not all known yet.

    kanren's own goal is not run, since it overflows Python's stack on a few hundred items.
    """

    args: tuple[Term, Term]


@dataclass(frozen=True, eq=False)
class Test:
    """The base of the goals that wait for their arguments to have values.

    An `optional` test holds if nothing ever binds them.
    """

    args: Terms
    where: str
    optional = False

    def goal_name(self) -> str:
        """The goal as users write it."""
        return "noto"


@dataclass(frozen=True, eq=False)
class Differ(Test):
    """`neq(x, y)`, `x != y` or `noto(eq(x, y))`.

    The first half of the arguments does not unify with the second half.
    """

    optional: bool = False
    #: Whether it was written as `!=`, to which a NaN differs even from a NaN.
    as_operator: bool = False

    @cached_property
    def as_expression(self) -> Verify:
        """For one that was written as `!=`: the same test, for when its arguments are ground."""
        return Verify(self.args, self.where, Operation("!=", tuple(blank(2))))

    def goal_name(self) -> str:
        if self.as_operator:
            return "a comparison"
        return "neq" if self.optional else "noto"


@dataclass(frozen=True, eq=False)
class Verify(Test):
    """`x < y` or `verifyo(f, x, y)`: the truth of an expression is as `expected`.

    In `expression`, slot i stands for the ith argument.
    """

    expression: Expression
    expected: bool = True
    name: str = "an expression"
    optional: bool = False

    def goal_name(self) -> str:
        return self.name if self.expected else "noto"


class Producer(Test):
    """The base of the tests that give values to their first argument, and wait for the others."""

    #: Whether the values that it gives hold in every model.
    is_certain = True


@dataclass(frozen=True, eq=False)
class Compute(Producer):
    """`y == x + 1` or `computeo(y, f, x)`: the first argument is the expression's value.

    In `expression`, slot 0 stands for the second argument, and so on.
    """

    expression: Expression
    name: str = "an expression"
    as_operator: bool = False

    def goal_name(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Each(Producer):
    """`domaino(y, call(range, x))`: as `Compute`, but for each item of the value.

    `rows` is set if `y` is a tuple. An item that is a list then counts as a tuple.
    """

    expression: Expression
    rows: bool

    def goal_name(self) -> str:
        return "domaino"


@dataclass(frozen=True, eq=False)
class Not(Test):
    """`noto(path(x, y))`: the call has no answer."""

    target: Target
    #: Set for `ifa`, which does not wait: an unbound variable then means "for no value".
    at_once: bool = False
    #: In a `Failing` rule: the goal holds unless the call is certainly true.
    ignores_literals: bool = False


@dataclass(frozen=True, eq=False)
class Absent(Test):
    """`noto(edge(x, y))`, where `edge` is facts: the look-up has no answer.

    `target` is the same look-up as a rule.
    """

    source: Rows | Any
    target: Rule


@dataclass(frozen=True, eq=False)
class Aggregate(Producer):
    """`count_of(lambda y: path(x, y))`, or any other function of `aggregates.py`.

    The first argument is the total: a plain value, or one that depends on the model. Then come the
    variables that it shares with its surroundings, here `x`; and last the default, if there is one.
    """

    function: AggregateFunction
    #: Its first `shared` parameters are given, and the others make the tuples: here `(x, y)`.
    target: Rule
    shared: int
    #: Whether the total is used only by an `AggregateTest`.
    is_tested: bool
    #: As `All.provided`, for an aggregate on the right of `&` or `|` within a larger expression.
    provided: Node | None = None

    def goal_name(self) -> str:
        return self.function.name


@dataclass(frozen=True, eq=False)
class AggregateTest(Test):
    """`count_of(...) > x`, or the bounds of `counto`.

    It is as `Verify`, but some arguments are totals, which may depend on the model.
    """

    expression: Expression

    def goal_name(self) -> str:
        return "a bound on an aggregate"


def within(total: Ref, low: Term, high: Term, where: str) -> AggregateTest:
    """The test that a total is between two bounds, of which either may be None."""
    return AggregateTest((total, low, high), where, Operation("within", tuple(blank(3))))


@dataclass(frozen=True, eq=False)
class AggregateValues(Producer):
    """`n == count_of(...) + 1`.

    It is as `Compute`, but some arguments are totals, so it gives each value that a model may have.
    """

    expression: Expression
    as_operator: bool = False
    #: For a weight. A linear sum of totals is then given as it is, and its values are not listed.
    keeps_sums: bool = False
    is_certain = False

    def goal_name(self) -> str:
        return "an aggregate"


@dataclass(frozen=True, eq=False)
class DistinctAnswers(Producer):
    """Wraps the tests of a query's goal such as `computeo(x, bool, count_of(...))`.

    The first argument is a tuple that completes the others to an answer of `target`. Each answer
    comes once, however many values of the aggregates lead to it.
    """

    target: Rule
    is_certain = False

    def goal_name(self) -> str:
        return "an aggregate"


@dataclass(frozen=True, eq=False)
class Every(Test):
    """`forallo(lambda y: ([edge(x, y)], [safe(y)]))`: `goals` hold wherever `conditions` do.

    Both rules have one head, here `(x, y)`. The arguments are its shared part, here `x`.
    """

    conditions: Rule
    goals: Rule

    def goal_name(self) -> str:
        return "forallo"


@dataclass(frozen=True, eq=False)
class NewUnknown(Producer):
    """Only in an `UnknownsRule`: the first argument is what an `assigno` gives to the others.

    It fails if that has no option for them.
    """

    #: The values that are possible. See `resolve/aggregates/domains.py`.
    domains: Any
    #: One of those values.
    example: Term
    is_certain = False

    def goal_name(self) -> str:
        return "assigno"


@dataclass(frozen=True, eq=False)
class UnknownTest(AggregateTest):
    """Only in an `UnknownsRule`: as `Verify`, but some arguments may be unknowns."""

    name: str = "an expression"
    optional: bool = False

    def goal_name(self) -> str:
        return self.name

    @cached_property
    def parts(self) -> tuple[str, list[UnknownTest]] | None:
        """If it is a chain of "and" or of "or": which of the two, and a test for each operand."""
        for operator in ("and", "or"):
            if len(operands := operands_of(operator, self.expression)) > 1:
                return operator, [replace(self, expression=each) for each in operands]
        return None


@dataclass(frozen=True, eq=False)
class UnknownValues(AggregateValues):
    """Only in an `UnknownsRule`: as `Compute`, but some arguments may be unknowns.

    With `keeps_sums` the result may be one too. Without, its values are listed.
    """

    #: If they are listed: why, as a clause about the rule.
    reason: str = ""

    def goal_name(self) -> str:
        return "an expression"


@dataclass(frozen=True, eq=False)
class UnknownAggregate(Aggregate):
    """Only in an `UnknownsRule`: an aggregate whose tuples may hold unknowns."""

    is_certain = False


@dataclass(frozen=True, eq=False)
class Raises(Producer):
    """Only in a `Failing` rule: the expression of `test` raises.

    The first argument is the failure, and the others are the inputs of `test`.
    """

    test: Evaluation
    is_certain = False


class Awaited(Test):
    """Only in a `Failing` rule: it holds once its arguments are ground."""

    optional = True


class Cutoff(Test):
    """Only in a `Failing` rule: it holds once no earlier goal waits.

    Any later goal that still waits is then given up.
    """

    optional = True


#: The goals that work out an expression.
Evaluation: TypeAlias = Verify | Compute | Each | AggregateTest | AggregateValues
Leaf: TypeAlias = Unify | Call | Lookup | Opaque | Member | Test
Node: TypeAlias = All | Either | Leaf


def _joined(kind: type[All] | type[Either], nodes: Iterable[Node]) -> Node:
    """A conjunction or disjunction, into which those of the same kind are merged."""
    flat: list[Node] = []
    for node in nodes:
        if type(node) is kind and getattr(node, "provided", None) is None:
            flat += node.goals
        else:
            flat.append(node)
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


def all_of(nodes: Iterable[Node]) -> Node:
    return _joined(All, nodes)


def any_of(nodes: Iterable[Node]) -> Node:
    return _joined(Either, nodes)


def inputs_of(test: Test, args: Terms | None = None) -> Terms:
    """The arguments that `test` waits for, out of its own or out of `args`."""
    args = test.args if args is None else args
    return args[1:] if isinstance(test, Producer) else args


def is_negation(node: Node) -> bool:
    """Whether `node` is `noto`, `forallo` or a test of an aggregate.

    A relaxed program takes all of these to hold.
    """
    if isinstance(node, Aggregate):
        return node.is_tested
    return isinstance(node, (AggregateTest, Every)) or (
        isinstance(node, Test) and node.goal_name() == "noto"
    )


def targets_of(leaf: Node) -> tuple[Target, ...]:
    """What a leaf calls, apart from the calls that an opaque goal may make."""
    if isinstance(leaf, Every):
        return leaf.conditions, leaf.goals
    return (leaf.target,) if isinstance(leaf, (Call, Not, Aggregate, DistinctAnswers)) else ()


def leaves(node: Node) -> Iterator[Leaf]:
    """From left to right. It does not go into the rules that they call."""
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
