"""The dependency graph of a program, and what is known of a call before it is resolved.

A *procedure* is anything that can be called: a relation, or a rule that was made for the goals
under a `noto` or an aggregate. Procedures that depend on each other form a `Component`, whose flags
tell every later stage which shortcuts are safe.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..common.graphs import components
from ..errors import RecursiveAggregateError
from ..language.expressions import is_condition, is_operation, is_term
from ..language.trees.constraints import Constraint
from ..language.trees.tree import (
    AggregateTest,
    AggregateValues,
    Compute,
    Each,
    Failing,
    Leaf,
    Member,
    Node,
    Not,
    Opaque,
    Rule,
    Target,
    UnknownsRule,
    UnknownTest,
    UnknownValues,
    Verify,
    leaves,
)
from ..language.written.forms import Definition
from ..terms.core import Open


class Edge(NamedTuple):
    """One procedure may call another."""

    callee: Procedure
    #: 0 for a plain call, and 1 under `noto`. An opaque goal may have its call under 2.
    negations: int
    through_aggregate: bool = False


@dataclass(eq=False)
class Component:
    """Procedures that depend on each other. Only `classify` sets its flags."""

    members: list[Procedure] = field(default_factory=list)
    cyclic: bool = False
    #: Whether it depends on itself through an aggregate or a for-all.
    has_aggregate_loop: bool = False
    #: Whether it may list the values of an aggregate, where a bound argument would spare it that.
    lists_values: bool = False

    # Each of the next flags is also set if a component that this one depends on has it.

    #: Some answers may hold in one model and not in another.
    model_dependent: bool = False
    #: The answers may depend on which arguments are bound, as with `ifa` or a user's own goal.
    mode_sensitive: bool = False
    #: It hands values to a user's function or to operators, which may tell twins apart.
    type_sensitive: bool = False
    #: It may build values that are written nowhere in the program.
    creates_values: bool = False
    #: A call may have infinitely many answers or subgoals.
    endless: bool = False
    #: Its rules work with unknowns, whose values may be far too many to list.
    has_unknowns: bool = False

    #: A caller in one of these components is on a loop with this one. They are the component
    #: itself; and for an unnamed rule, which an opaque goal may build as it runs, those it calls.
    touches: set[Component] = field(default_factory=set)
    #: The results of `gather`, by name.
    gathered: dict[str, set[Any]] = field(default_factory=dict)

    def gather(self, name: str, of_goal: Callable[[Leaf], set[Any]]) -> set[Any]:
        """The union of `of_goal` over the goals of this component, and of all that it depends on.

        It is worked out once for each `name`.
        """

        def unknown_callees(component: Component) -> list[Component]:
            return [each for each in component.callees() if name not in each.gathered]

        if name not in self.gathered:
            for (component,) in components([self], unknown_callees):
                found = set[Any]().union(*(x.gathered.get(name, ()) for x in component.callees()))
                for member in component.members:
                    found.update(*map(of_goal, leaves(member.rule.body)))
                component.gathered[name] = found
        return self.gathered[name]

    def callees(self) -> Iterator[Component]:
        return (edge.callee.component for member in self.members for edge in member.edges)

    def has_negative_loop(self) -> bool:
        edges = (edge for member in self.members for edge in member.edges)
        return any(edge.negations and edge.callee.component is self for edge in edges)


@dataclass(eq=False)
class Procedure:
    """A relation or an unnamed rule, as one query has read it."""

    target: Target
    rule: Rule
    choice: bool = False
    unbounded: bool = False
    #: What reading its body has raised. That is raised again only if it is called.
    error: Exception | None = None
    #: Under `assigno`, the constraint that keeps its instances within their bounds.
    bounds: Constraint | None = None
    edges: list[Edge] = field(default_factory=list)
    component: Component = field(default_factory=Component)
    #: The body as it is run, once `Dependencies.body` has been asked for that.
    body: Node | None = None
    #: For the rule of a `min_of` or `max_of` over a recursion: why `resolve/best/` has declined it.
    why_listed: str = ""
    #: If it has done so because of an exception: that.
    raised_by_ranking: Exception | None = None

    def __str__(self) -> str:
        return f"the {self.rule.where}"


def classify(members: list[Procedure]) -> None:
    """Make these procedures one component. All that they call outside it must have theirs."""
    component = Component(members)
    component.touches.add(component)
    for member in members:
        member.component = component
    for member in members:
        component.has_unknowns |= isinstance(member.rule, UnknownsRule)
        component.model_dependent |= member.choice or component.has_unknowns
        component.mode_sensitive |= isinstance(member.target, Failing)
        for leaf in leaves(member.rule.body):
            _note_goal(component, leaf, member)
        for edge in member.edges:
            if edge.callee.component is component:
                _note_loop(component, edge)
            else:
                _inherit(component, edge.callee.component)
    component.endless |= component.cyclic and component.creates_values


def _note_goal(component: Component, goal: Leaf, member: Procedure) -> None:
    if Open in map(type, goal.args):  # Such as `cons(x, rest)`.
        component.creates_values = True
    if isinstance(goal, (Compute, Each)):
        component.creates_values = component.type_sensitive = True
    elif isinstance(goal, (Verify, UnknownTest)):
        component.type_sensitive = True
    elif isinstance(goal, Not):
        component.mode_sensitive |= goal.at_once
    elif isinstance(goal, Member):
        component.endless |= not _is_computed(goal.args[1], member.rule.body)
    elif isinstance(goal, AggregateTest):
        component.type_sensitive |= _computes(goal)
    elif isinstance(goal, AggregateValues):
        only_lists = isinstance(goal, UnknownValues) and is_term(goal.expression)
        component.creates_values |= not only_lists
        component.type_sensitive |= _computes(goal)
        component.lists_values |= not goal.keeps_sums and isinstance(member.target, Rule)
    elif isinstance(goal, Opaque):
        component.endless = component.creates_values = component.type_sensitive = True
        component.mode_sensitive |= not goal.logical


def _note_loop(component: Component, edge: Edge) -> None:
    component.cyclic = True
    component.has_aggregate_loop |= edge.through_aggregate
    component.model_dependent |= edge.negations > 0 or edge.through_aggregate


def _inherit(component: Component, below: Component) -> None:
    component.model_dependent |= below.model_dependent
    component.mode_sensitive |= below.mode_sensitive
    component.type_sensitive |= below.type_sensitive
    component.creates_values |= below.creates_values
    component.endless |= below.endless
    component.has_unknowns |= below.has_unknowns
    if len(component.members) == 1 and not isinstance(component.members[0].target, Definition):
        component.touches |= below.touches


def _computes(goal: AggregateValues | AggregateTest) -> bool:
    """Whether it does more than give or compare a total, and so may tell twins apart."""
    expression = goal.expression
    compares = is_condition(expression) or is_operation(expression, "within")
    return not all(map(is_term, expression.operands if compares else [expression]))


def _is_computed(term: Any, body: Node) -> bool:
    """Whether a list is a function's result, and so has an end."""
    return any(isinstance(leaf, Compute) and leaf.args[0] is term for leaf in leaves(body))


def recursive_aggregate(procedure: object) -> Exception:
    """The error for a loop through an aggregate that has no agreed meaning."""
    members = procedure.component.members if isinstance(procedure, Procedure) else []
    if error := next(filter(None, [each.raised_by_ranking for each in members]), None):
        return error
    if why := next((each.why_listed for each in members if each.why_listed), ""):
        return RecursiveAggregateError(
            f"Recursion through min_of or max_of: an instance of {procedure} depends on itself "
            "through one. That is allowed only where no choice is involved, and a better value "
            f"never gives a worse one. {why} Otherwise a recursion may go only through a lower "
            "bound on a count or a sum."
        )
    return RecursiveAggregateError(
        f"Recursion through counto, sumo or another aggregate: an instance of {procedure} depends "
        "on itself through one. That is allowed only for a lower bound on a count, or on a sum "
        "with no negative weight, and never for set_of. A sum that is not whole must be compared "
        "with a constant, and its weights should be of one type. "
        "Count a relation that does not depend on it, or state the bound with constrainto."
    )
