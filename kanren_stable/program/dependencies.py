"""The program as one query sees it: which relations depend on which, and how."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ..common.abandon import Attempt
from ..common.graphs import components
from ..common.limits import Budget
from ..errors import DefinitionError
from ..host.variables import prefix_of
from ..language import reach
from ..language.bodies import read_definition
from ..language.constraints import Constraint
from ..language.defaults import with_passed
from ..language.equality import PLAIN_DATA, Data, equations_in, with_comparisons
from ..language.failing import ANYWHERE, failing_rule, place_of, with_guards_as_goals
from ..language.forms import Definition
from ..language.sharing import with_shared_variables
from ..language.tree import (
    Absent,
    Aggregate,
    Call,
    Every,
    Failing,
    Leaf,
    Lookup,
    Node,
    Not,
    Opaque,
    Rule,
    Target,
    Unify,
    definitions_in,
    leaves,
)
from ..rows.indexed import Residual, Rows
from ..rows.snapshot import Snapshot
from ..rows.versioned import Moment
from ..terms.core import Terms, blank
from ..terms.equals import can_be_indexed, kinds_of
from ..terms.likeness import PLAIN, twin_types_of
from .procedures import Component, Edge, Procedure, classify
from .registry import Program, contents, limits_of, program_of, version_of


class Dependencies:
    """Joins a program at the first of its relations that it meets, and then reads all of it."""

    def __init__(self, budget: Budget, moment: Moment, *, name_facts: bool = False) -> None:
        self.program: Program | None = None
        #: The program's count of its changes, as of the join.
        self.version = 0
        self.definitions: list[Definition] = []
        self.constraints: list[Constraint] = []
        self.procedures: dict[Target, Procedure] = {}
        self._budget = budget
        self.name_facts = name_facts
        self._unlinked: dict[Target, Procedure] = {}
        self._shown: dict[Definition, Target] = {}
        self.facts = Snapshot(moment)
        self.rows = self.facts.rows
        #: How many procedures and tables are the program's. Those after them are one query's.
        self.own_procedures = self._own_tables = 0

    def join(self, program: Program) -> None:
        self.program = program
        self._budget.set_limits(limits_of(program))
        self.version = version_of(program)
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
        self.constraints = list(map(self._with_shared_variables, self.constraints))
        self.own_procedures, self._own_tables = len(self.procedures), len(self.facts)

    def later_procedures(self) -> list[Procedure]:
        """Those that were linked for a query, and not with the program."""
        count = len(self.procedures) - self.own_procedures
        return list(islice(reversed(self.procedures.values()), count))

    def forget_query(self, *, keep_tables: bool) -> list[Procedure]:
        """Go back to the program alone. Returns the procedures that are dropped."""
        later = self.later_procedures()
        for procedure in later:
            del self.procedures[procedure.target]
        self._unlinked, self._shown = {}, {}
        if not keep_tables:
            self.facts.forget_after(self._own_tables)
        return later

    def _with_shared_variables(self, constraint: Constraint) -> Constraint:
        callees = [self.procedures[emitter.target].component for emitter in constraint.calls()]
        return with_shared_variables(constraint, partial(self._data_of, callees))

    def _data_of(self, users: list[Component], constants: Terms = ()) -> Data:
        """Of these constants, and the facts that the components use."""

        def kinds(leaf: Leaf) -> set[Any]:
            if isinstance(leaf, Lookup):
                rows = self.rows(leaf.source, len(leaf.args))
                return rows.kinds | {Residual} if rows.general else rows.kinds
            return kinds_of(leaf.args)

        if any(component.endless for component in users):
            return PLAIN_DATA  # Only a unification may make a call end.
        found = kinds_of(constants).union(*(self._gather(each, "kinds", kinds) for each in users))
        if Residual in found:
            return PLAIN_DATA  # Only a unification binds the variables in a fact.
        return Data(
            by_hash=can_be_indexed(found),
            is_plain=found <= PLAIN,
            has_twins=bool(twin_types_of(constants)) or any(map(self.twin_types, users)),
        )

    def body(self, procedure: Procedure) -> Node:
        """The rule's body, with what could not be settled before its callees were known."""
        if procedure.body is None:
            rule, component = procedure.rule, procedure.component
            body = rule.body
            if not isinstance(procedure.target, Failing):
                if not component.has_aggregate_loop and any(
                    isinstance(x, Aggregate) for x in leaves(body)
                ):
                    body = with_guards_as_goals(body)
                if any(equations_in(body)):
                    data = self._data_of([component])
                    data = data._replace(has_twins=data.has_twins and component.type_sensitive)
                    body = with_comparisons(replace(rule, body=body), data)
            procedure.body = body
        return procedure.body

    def reaches(self, target: Target, place: str) -> bool:
        """Whether a call may work out an expression of that place."""
        component = self.procedure(target).component
        places = self._gather(component, "places", lambda leaf: {place_of(leaf)})
        return place in places or ANYWHERE in places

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
        """Whether any rule has a variable of this name."""
        name = prefix_of(variable) or str(variable)
        return any(name in each.rule.names for each in self.procedures.values())

    def as_shown(self, definition: Definition) -> Target:
        """What to list for a model: with the variants that this query's goals call, if any."""
        if definition not in self._shown:
            varied = [
                each.varied for each in definition.variants.values() if each in self.procedures
            ]
            self._shown[definition] = with_passed(definition, frozenset().union(*varied))
        return self._shown[definition]

    def twin_types(self, root: Component) -> set[type]:
        """The types of the plain values that may have a twin. See `terms/likeness.py`."""
        if "twin_types" in root.gathered:  # This is asked for each call.
            return root.gathered["twin_types"]

        def own(leaf: Leaf) -> set[type]:
            if isinstance(leaf, Lookup):
                return self.rows(leaf.source, len(leaf.args)).twin_types
            return twin_types_of(leaf.args) if isinstance(leaf, Unify) else set()

        return self._gather(root, "twin_types", own)

    def tables_below(self, root: Component) -> set[Rows]:
        def own(leaf: Leaf) -> set[Rows]:
            return {self.rows(leaf.source, len(leaf.args))} if isinstance(leaf, Lookup) else set()

        return self._gather(root, "tables", own)

    def _gather(self, root: Component, name: str, own: Callable[[Leaf], set[Any]]) -> set[Any]:
        """The union of `own` over the goals of a component, and of all that it depends on."""

        def unknown_below(component: Component) -> list[Component]:
            below = (edge.callee.component for each in component.members for edge in each.edges)
            return [each for each in below if name not in each.gathered]

        for (component,) in () if name in root.gathered else components([root], unknown_below):
            found: set[Any] = set()
            for member in component.members:
                found.update(*(e.callee.component.gathered.get(name, ()) for e in member.edges))
                found.update(*map(own, leaves(member.rule.body)))
            component.gathered[name] = found
        return root.gathered[name]

    def _read(self, target: Target) -> Procedure:
        if target in self._unlinked:
            return self._unlinked[target]
        self._budget.tick()
        if isinstance(target, Rule):
            procedure = Procedure(target, target)
        elif isinstance(target, Failing):
            procedure = Procedure(target, self._failing_rule(target))
        else:
            with Attempt() as reading:
                rule, bounds = read_definition(target, name_facts=self.name_facts)
            if reading.error is not None:
                rule, bounds = _stand_in(target), None
            procedure = Procedure(
                target, rule, target.choice, target.unbounded, reading.error, bounds
            )
        self._unlinked[target] = procedure
        return procedure

    def _failing_rule(self, target: Failing) -> Rule:
        original = self.procedures[target.target]
        component = original.component
        edges = (edge for member in component.members for edge in member.edges)
        negates = any(edge.negations and edge.callee.component is component for edge in edges)
        return failing_rule(
            target,
            replace(original.rule, body=self.body(original)),
            lambda callee: self.reaches(callee, target.place),
            {member.target for member in component.members if negates},
        )

    def _link(self, targets: Iterable[Target]) -> None:
        roots = [self._read(target) for target in targets if target not in self.procedures]
        for members in components(roots, self._unlinked_callees):
            classify(members)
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
            elif isinstance(leaf, Aggregate):
                edge(leaf.target, 0, through_aggregate=True)
            elif isinstance(leaf, Every):
                edge(leaf.conditions, 1, through_aggregate=True)
                edge(leaf.goals, 0, through_aggregate=True)
            elif isinstance(leaf, (Lookup, Absent)) and not isinstance(leaf.source, Rows):
                self.facts.meet(leaf.source)
            elif isinstance(leaf, Opaque):
                for relation in leaf.relations:
                    self.facts.meet(relation)
                for definition, negations in leaf.calls:
                    if self.program is not None and definition.program is self.program:
                        edge(definition, negations, hidden=True)
                        if leaf.tracing is not None and self.reaches(definition, leaf.tracing):
                            edge(Failing(definition, leaf.tracing), 0, hidden=True)
        return [e.callee for e in procedure.edges if e.callee.target not in self.procedures]


def program_in(target: Target) -> Program | None:
    """The program of the first relation that a goal of a query mentions."""
    return next((program_of(each, None, "query") for each in _mentioned(target)), None)


def _mentioned(target: Target) -> Iterator[Definition]:
    if isinstance(target, Definition):
        yield target
    elif isinstance(target, Rule):
        yield from definitions_in(target.body, hidden=False)
        yield from (each for each in definitions_in(target.body) if each.program is not None)


def _stand_in(definition: Definition) -> Rule:
    """A rule for an unreadable body, which may negate or call whatever its code mentions."""
    calls = tuple(reach.scan(definition.function).calls)
    names = tuple(definition.signature.parameters)
    body = Opaque(definition.function, (), (), calls, (), logical=False)
    return Rule(str(definition), tuple(blank(len(names))), names, body)
