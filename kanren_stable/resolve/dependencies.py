"""The program as one query sees it: which relations depend on which, and how."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..errors import DefinitionError, must_surface
from ..facts.snapshot import Snapshot
from ..graphs import components
from ..host.variables import prefix_of
from ..language import reach
from ..language.bodies import read_definition
from ..language.constraints import Constraint
from ..language.defaults import with_passed
from ..language.forms import Definition
from ..language.tree import (
    Absent,
    Call,
    Compute,
    Each,
    Every,
    Lookup,
    Member,
    Node,
    Not,
    Opaque,
    Rule,
    Tally,
    Target,
    Unify,
    Values,
    Verify,
    definitions_in,
    leaves,
)
from ..limits import Budget
from ..registry.program import Program, contents, limits_of, program_of
from ..terms.core import Open, Terms, blank
from ..terms.likeness import threatened_by
from ..terms.rows import Rows


class Edge(NamedTuple):
    """A `hidden` edge is a guess at what an opaque goal calls, and may pass two negations."""

    callee: Procedure
    negations: int
    hidden: bool = False
    counted: bool = False


@dataclass(eq=False)
class Component:
    """Procedures that depend on each other. Each flag also covers all that they depend on."""

    cyclic: bool = False
    #: Some answers may hold in one model and not in another.
    undetermined: bool = False
    #: The answers may depend on which arguments are bound, as with `ifa` or a user's own goal.
    modal: bool = False
    #: It depends on itself through an aggregate or a for-all. This flag is its own alone.
    counted: bool = False
    #: It may list the values of an aggregate, where a bound argument would spare it that.
    lists_values: bool = False
    #: It may build values that are written nowhere in the program.
    inventive: bool = False
    #: It hands values to a user's function or operators, which may tell equal ones apart.
    discerning: bool = False
    #: The types of the plain values that may have a twin in its facts. See `terms/likeness.py`.
    threatens: set[type] | None = None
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

    def __str__(self) -> str:
        return f"the {self.rule.where}"


class Dependencies:
    """Joins a program at the first of its relations that it meets, and then reads all of it."""

    def __init__(self, budget: Budget, *, name_facts: bool = False) -> None:
        self.program: Program | None = None
        self.definitions: list[Definition] = []
        self.constraints: list[Constraint] = []
        self.procedures: dict[Target, Procedure] = {}
        #: Whether the query's goals mention a variable.
        self.asks_about: Callable[[Any], bool] = lambda variable: False
        self._budget = budget
        self._name_facts = name_facts
        self._unlinked: dict[Target, Procedure] = {}
        self._shown: dict[Definition, Target] = {}
        self.facts = Snapshot()
        self.rows = self.facts.rows

    def join(self, program: Program) -> None:
        self.program = program
        self._budget.set_limits(limits_of(program))
        self.definitions, self.constraints = contents(program)
        for definition in self.definitions:
            procedure = self._read(definition)
            if definition.bounds and procedure.error is not None:
                raise procedure.error
            self.constraints += filter(None, [procedure.bounds])
        emitters = [each.target for constraint in self.constraints for each in constraint.calls()]
        self._link([*self.definitions, *emitters])
        for constraint in self.constraints:
            for emitter in constraint.calls():
                self.check_call(emitter.target, emitter.args, constraint)

    def procedure(self, target: Target) -> Procedure:
        if target not in self.procedures:
            if self.program is None and (program := program_in(target)):
                self.join(program)
            self._link([target])
        return self.procedures[target]

    def check_query(self, target: Target, args: Terms) -> None:
        """Take in a call that was built after the program was read."""
        if self.program is not None:
            self.check_call(target, args, "query")
        procedure = self.procedure(target)
        if procedure.error is not None:
            raise procedure.error

    def check_call(self, target: Target, args: Terms, user: object) -> None:
        if not isinstance(target, Definition):
            return
        if target not in self.procedures:
            program_of(target, self.program, user)
        procedure = self.procedures.get(target) or self._read(target)
        if len(args) != len(procedure.rule.head):
            raise DefinitionError(
                f"The {user} calls the {target} with {len(args)} arguments, but it now takes "
                f"{len(procedure.rule.head)}. Define the caller again too."
            )

    def mentions(self, variable: Any) -> bool:
        """Whether the query or any rule has a variable of this name."""
        name = prefix_of(variable) or str(variable)
        return any(name in each.rule.names for each in self.procedures.values()) or (
            self.asks_about(variable)
        )

    def as_shown(self, definition: Definition) -> Target:
        """What to list for a model: with the variants that this query's goals call, if any."""
        if definition not in self._shown:
            varied = [
                each.varied for each in definition.variants.values() if each in self.procedures
            ]
            self._shown[definition] = with_passed(definition, frozenset().union(*varied))
        return self._shown[definition]

    def threats(self, root: Component) -> set[type]:
        def unknown_below(component: Component) -> list[Component]:
            below = (edge.callee.component for each in component.members for edge in each.edges)
            return [each for each in below if each.threatens is None]

        for (component,) in components([root], unknown_below) if root.threatens is None else ():
            found: set[type] = set()
            for member in component.members:
                found.update(*(edge.callee.component.threatens or () for edge in member.edges))
                for leaf in leaves(member.rule.body):
                    if isinstance(leaf, Lookup):
                        found |= self.rows(leaf.source, len(leaf.args)).threatens
                    elif isinstance(leaf, Unify):
                        found |= threatened_by(leaf.args)
            component.threatens = found
        return root.threatens or set()

    def _read(self, target: Target) -> Procedure:
        if target in self._unlinked:
            return self._unlinked[target]
        self._budget.tick()
        if isinstance(target, Rule):
            procedure = Procedure(target, target)
        else:
            error = bounds = None
            try:
                rule, bounds = read_definition(target, name_facts=self._name_facts)
            except Exception as raised:
                if must_surface(raised):
                    raise
                rule, error = _stand_in(target), raised
            procedure = Procedure(target, rule, target.choice, target.unbounded, error, bounds)
        self._unlinked[target] = procedure
        return procedure

    def _link(self, targets: Iterable[Target]) -> None:
        roots = [self._read(target) for target in targets if target not in self.procedures]
        for members in components(roots, self._unlinked_callees):
            _classify(members)
            for member in members:
                self.procedures[member.target] = self._unlinked.pop(member.target)

    def _unlinked_callees(self, procedure: Procedure) -> list[Procedure]:
        def edge(target: Target, negations: int, **kind: bool) -> None:
            callee = self.procedures.get(target) or self._read(target)
            procedure.edges.append(Edge(callee, negations, **kind))

        for leaf in leaves(procedure.rule.body):
            if isinstance(leaf, (Call, Not)):
                try:
                    self.check_call(leaf.target, leaf.args, procedure.rule)
                except DefinitionError as error:
                    procedure.error = error
                else:
                    edge(leaf.target, int(isinstance(leaf, Not)))
            elif isinstance(leaf, Tally):
                edge(leaf.target, 0, counted=True)
            elif isinstance(leaf, Every):
                edge(leaf.conditions, 1, counted=True)
                edge(leaf.goals, 0, counted=True)
            elif isinstance(leaf, (Lookup, Absent)) and not isinstance(leaf.source, Rows):
                self.facts.meet(leaf.source)
            elif isinstance(leaf, Opaque):
                for relation in leaf.relations:
                    self.facts.meet(relation)
                for definition, negations in leaf.calls:
                    if self.program is not None and definition.program is self.program:
                        edge(definition, negations, hidden=True)
        return [e.callee for e in procedure.edges if e.callee.target not in self.procedures]


def program_in(target: Target) -> Program | None:
    """The program of the first relation that a goal of a query mentions."""
    return next((program_of(each, None, "query") for each in _mentioned(target)), None)


def _mentioned(target: Target) -> Iterator[Definition]:
    if isinstance(target, Definition):
        yield target
    else:
        yield from definitions_in(target.body, hidden=False)
        yield from (each for each in definitions_in(target.body) if each.program is not None)


def _stand_in(definition: Definition) -> Rule:
    """A rule for an unreadable body, which may negate or call whatever its code mentions."""
    calls = tuple(reach.scan(definition.function).calls)
    names = tuple(definition.signature.parameters)
    body = Opaque(definition.function, (), (), calls, (), logical=False)
    return Rule(str(definition), tuple(blank(len(names))), names, body)


def _classify(members: list[Procedure]) -> None:
    component = Component(members=members)
    component.touches.add(component)
    for member in members:
        member.component = component
    for member in members:
        component.undetermined |= member.choice
        for leaf in leaves(member.rule.body):
            opaque = isinstance(leaf, Opaque)
            component.modal |= isinstance(leaf, Opaque) and not leaf.logical
            component.modal |= isinstance(leaf, Not) and leaf.at_once
            component.endless |= opaque or (
                isinstance(leaf, Member) and not _is_computed(leaf.args[1], member.rule.body)
            )
            component.inventive |= opaque or isinstance(leaf, (Compute, Each, Values))
            component.discerning |= opaque or isinstance(leaf, (Compute, Each, Verify))
            component.lists_values |= isinstance(leaf, Values) and isinstance(member.target, Rule)
            component.inventive |= Open in map(type, getattr(leaf, "args", ()))
        for edge in member.edges:
            below = edge.callee.component
            component.cyclic |= below is component
            component.counted |= edge.counted and below is component
            component.undetermined |= (
                edge.negations > 0 or edge.counted if below is component else below.undetermined
            )
            component.modal |= below.modal
            component.discerning |= below.discerning
            component.inventive |= below.inventive
            component.endless |= below.endless
            if len(members) == 1 and isinstance(member.target, Rule):
                component.touches |= below.touches
    component.endless |= component.cyclic and component.inventive


def _is_computed(term: Any, body: Node) -> bool:
    """Whether a list is a function's result, and so has an end."""
    return any(isinstance(leaf, Compute) and leaf.args[0] is term for leaf in leaves(body))


def recursive_aggregate(procedure: object) -> DefinitionError:
    return DefinitionError(
        f"Recursion through counto, sumo or another aggregate: an instance of {procedure} depends "
        "on itself through one. That is allowed only for a lower bound on a count, or on a sum "
        "with no negative weight. Count a relation that does not depend on it, or state the bound "
        "with constrainto."
    )
