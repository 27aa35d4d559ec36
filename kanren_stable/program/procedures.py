"""The dependency graph of a program: its procedures, and their strongly connected components."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..errors import DefinitionError, RecursiveAggregateError
from ..language.constraints import Constraint
from ..language.expressions import is_condition, is_operation, is_term
from ..language.forms import Definition
from ..language.tree import (
    AggregateTest,
    AggregateValues,
    Compute,
    Each,
    Failing,
    Member,
    Node,
    Not,
    Opaque,
    Rule,
    Target,
    Verify,
    leaves,
)
from ..terms.core import Open


class Edge(NamedTuple):
    """A `hidden` edge is a guess at what an opaque goal calls, and may pass two negations."""

    callee: Procedure
    negations: int
    hidden: bool = False
    through_aggregate: bool = False


@dataclass(eq=False)
class Component:
    """Procedures that depend on each other. Each flag also covers all that they depend on."""

    cyclic: bool = False
    #: Some answers may hold in one model and not in another.
    model_dependent: bool = False
    #: The answers may depend on which arguments are bound, as with `ifa` or a user's own goal.
    mode_sensitive: bool = False
    #: It depends on itself through an aggregate or a for-all. This flag is its own alone.
    has_aggregate_loop: bool = False
    #: It may list the values of an aggregate, where a bound argument would spare it that.
    lists_values: bool = False
    #: It may build values that are written nowhere in the program.
    creates_values: bool = False
    #: It hands values to a user's function or operators, which may tell equal ones apart.
    type_sensitive: bool = False
    #: What `Dependencies` has gathered from its goals and those below, by what was looked for.
    gathered: dict[str, set[Any]] = field(default_factory=dict)
    members: list[Procedure] = field(default_factory=list)
    #: A call may have infinitely many answers or subgoals.
    endless: bool = False
    #: This component, and for an unnamed rule the components that it calls into.
    touches: set[Component] = field(default_factory=set)


@dataclass(eq=False)
class Procedure:
    """A relation or an unnamed rule. One whose body could not be read fails when it is called."""

    target: Target
    rule: Rule
    choice: bool = False
    unbounded: bool = False
    error: Exception | None = None
    #: The constraint that goes with it, under `assigno`.
    bounds: Constraint | None = None
    edges: list[Edge] = field(default_factory=list)
    component: Component = field(default_factory=Component)
    #: The body as it is run, once `Dependencies.body` has been asked for that.
    body: Node | None = None

    def __str__(self) -> str:
        return f"the {self.rule.where}"


def classify(members: list[Procedure]) -> None:
    component = Component(members=members)
    component.touches.add(component)
    for member in members:
        member.component = component
    for member in members:
        component.model_dependent |= member.choice
        component.mode_sensitive |= isinstance(member.target, Failing)
        for leaf in leaves(member.rule.body):
            opaque = isinstance(leaf, Opaque)
            component.mode_sensitive |= isinstance(leaf, Opaque) and not leaf.logical
            component.mode_sensitive |= isinstance(leaf, Not) and leaf.at_once
            component.endless |= opaque or (
                isinstance(leaf, Member) and not _is_computed(leaf.args[1], member.rule.body)
            )
            component.creates_values |= opaque or isinstance(leaf, (Compute, Each, AggregateValues))
            component.type_sensitive |= opaque or isinstance(leaf, (Compute, Each, Verify))
            component.type_sensitive |= isinstance(
                leaf, (AggregateValues, AggregateTest)
            ) and _uses_values(leaf)
            component.lists_values |= (
                isinstance(leaf, AggregateValues)
                and not leaf.keeps_sums
                and isinstance(member.target, Rule)
            )
            component.creates_values |= Open in map(type, leaf.args)
        for edge in member.edges:
            below = edge.callee.component
            component.cyclic |= below is component
            component.has_aggregate_loop |= edge.through_aggregate and below is component
            component.model_dependent |= (
                edge.negations > 0 or edge.through_aggregate
                if below is component
                else below.model_dependent
            )
            component.mode_sensitive |= below.mode_sensitive
            component.type_sensitive |= below.type_sensitive
            component.creates_values |= below.creates_values
            component.endless |= below.endless
            if len(members) == 1 and not isinstance(member.target, Definition):
                component.touches |= below.touches
    component.endless |= component.cyclic and component.creates_values


def _uses_values(test: AggregateValues | AggregateTest) -> bool:
    """Whether it does more than give or compare a total, and so may tell equal values apart."""
    expression = test.expression
    compares = is_condition(expression) or is_operation(expression, "within")
    return not all(map(is_term, expression.operands if compares else [expression]))


def _is_computed(term: Any, body: Node) -> bool:
    """Whether a list is a function's result, and so has an end."""
    return any(isinstance(leaf, Compute) and leaf.args[0] is term for leaf in leaves(body))


def recursive_aggregate(procedure: object) -> DefinitionError:
    return RecursiveAggregateError(
        f"Recursion through counto, sumo or another aggregate: an instance of {procedure} depends "
        "on itself through one. That is allowed only for a lower bound on a count, or on a sum "
        "with no negative weight. Count a relation that does not depend on it, or state the bound "
        "with constrainto."
    )
