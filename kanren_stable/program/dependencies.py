"""The program as one query sees it: each relation read into a rule, and linked with its callees.

Bodies are read anew for each query, since they are Python functions and may refer to data that has
changed. A query *joins* the program of the first relation that it meets, and then reads all of it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Protocol

from ..common.abandon import Attempt
from ..common.graphs import components
from ..common.ledger import Ledger
from ..common.limits import READING, Budget
from ..errors import DefinitionError
from ..host.variables import prefix_of
from ..language.reading import reach
from ..language.reading.bodies import read_definition
from ..language.reading.defaults import with_passed
from ..language.rewriting.equality import PLAIN_DATA, Data, equations_in, with_comparisons
from ..language.rewriting.failing import ANYWHERE, failing_rule, place_of, with_guards_as_goals
from ..language.rewriting.sharing import with_shared_variables
from ..language.trees.constraints import Constraint
from ..language.trees.tree import (
    Absent,
    Aggregate,
    Call,
    DistinctAnswers,
    Every,
    Failing,
    Leaf,
    Lookup,
    NewUnknown,
    Node,
    Not,
    Opaque,
    Rule,
    Target,
    Unify,
    UnknownsRule,
    definitions_in,
    leaves,
)
from ..language.written.forms import Definition
from ..rows.answers import Residual
from ..rows.core import Rows
from ..rows.snapshot import Snapshot
from ..rows.versioned import Moment
from ..terms.core import Terms, blank
from ..terms.equals import can_be_indexed, kinds_of
from ..terms.likeness import PLAIN, twin_types_of
from .procedures import Component, Edge, Procedure, classify
from .registry import Program, contents, limits_of, program_of, version_of


class Rewriter(Protocol):
    """Puts other rules in the place of those that were written. `unknowns/` has such."""

    def changes(self, procedure: Procedure) -> bool:
        """Whether it replaces this procedure, or one that this depends on."""

    def replacement(self, procedure: Procedure) -> Procedure: ...

    def constraints(self, ledger: Ledger | None) -> list[Constraint]: ...

    def forget(self, procedures: list[Procedure]) -> None:
        """Hear that these, which were a query's own, have been dropped."""


class Dependencies:
    """`procedures` has each procedure after all that it calls, but for those of its component.

    The program's own come first. After them come those of one query: its goals, and the rules that
    look for failures. When `explaining`, each look-up is a call, so that a proof can show it.

    `after_join` is called once the program has been read, and may `rewrite` it.
    """

    def __init__(
        self,
        budget: Budget,
        moment: Moment,
        *,
        explaining: bool = False,
        after_join: Callable[[Dependencies, Budget], None] | None = None,
    ) -> None:
        self.program: Program | None = None
        #: The program's count of its changes, as of the join.
        self.version = 0
        self.definitions: list[Definition] = []
        self.constraints: list[Constraint] = []
        self.procedures: dict[Target, Procedure] = {}
        self.explaining = explaining
        self.facts = Snapshot(moment)
        self.rows = self.facts.rows
        self.rewriter: Rewriter | None = None
        self._written: Dependencies | None = None
        self._after_join = after_join
        self._budget = budget
        #: The procedures that have been read, and whose callees may not all have been.
        self._unlinked: dict[Target, Procedure] = {}
        self._shown: dict[Definition, Target] = {}
        #: How many procedures, and how many tables of facts, are the program's own.
        self._own_procedures = self._own_tables = 0

    # The program, and the calls of a query.

    def join(self, program: Program) -> None:
        """Read the whole program."""
        self.program = program
        self._budget.set_limits(limits_of(program))
        self.version = version_of(program)
        self.definitions, self.constraints = contents(program)
        for definition in self.definitions:
            self._read_with_bounds(definition)
        emitters = [(each, own) for each in self.constraints for own in each.calls()]
        self._link([*self.definitions, *(emitter.target for _, emitter in emitters)])
        for constraint, emitter in emitters:
            self._check_call(emitter.target, emitter.args, constraint)
        self.constraints = list(map(self._with_shared_variables, self.constraints))
        self._own_procedures, self._own_tables = len(self.procedures), len(self.facts)
        if self._after_join is not None:
            self._after_join(self, self._budget)

    @property
    def written(self) -> Dependencies:
        """The program as it was before any `rewrite`."""
        return self._written or self

    def copy(self) -> Dependencies:
        """One with the same facts and procedures, to which further ones are added apart."""
        other = copy(self)
        other.procedures, other._unlinked, other._shown = dict(self.procedures), {}, {}
        return other

    def rewrite(self, written: Dependencies, rewriter: Rewriter) -> None:
        """From now on, take each rule from `written` by way of the rewriter."""
        self._written, self.rewriter = written, rewriter
        before = self.procedures
        self.procedures = {target: x for target, x in before.items() if not rewriter.changes(x)}
        self.constraints = rewriter.constraints(self._budget.ledger)
        emitters = [emitter.target for each in self.constraints for emitter in each.calls()]
        self._link([*self.definitions, *emitters])
        self._own_procedures = len(self.procedures)
        written._own_procedures = len(written.procedures)

    def _read_with_bounds(self, definition: Definition) -> None:
        procedure = self._read(definition)
        if definition.bounds and procedure.error is not None:
            raise procedure.error  # Its bounds are a constraint, which every query needs.
        if procedure.bounds is not None:
            self.constraints.append(procedure.bounds)

    def procedure(self, target: Target) -> Procedure:
        if target not in self.procedures:
            if self.program is None and (program := program_in(target)):
                self.join(program)
            self._link([target])
        return self.procedures[target]

    def check_query(self, target: Target, args: Terms) -> None:
        """Take in a call of the query's own, and raise if it cannot be made."""
        if self.program is not None:
            self._check_call(target, args, "query")
        procedure = self.procedure(target)
        if procedure.error is not None:
            raise procedure.error

    def _check_call(self, target: Target, args: Terms, user: object) -> None:
        """A relation may be another program's, or have been defined anew since a call was built."""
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

    def later_procedures(self) -> list[Procedure]:
        """The procedures that were linked for a query, and not with the program."""
        count = len(self.procedures) - self._own_procedures
        return list(islice(reversed(self.procedures.values()), count))

    def forget_query(self, *, keep_tables: bool) -> list[Procedure]:
        """Go back to the program alone. Returns the procedures that are dropped."""
        later = self.later_procedures()
        for procedure in later:
            del self.procedures[procedure.target]
        self._unlinked, self._shown = {}, {}
        if self.rewriter is not None:
            self.rewriter.forget(self.written.forget_query(keep_tables=True))
        if not keep_tables:
            self.facts.forget_after(self._own_tables)
        return later

    def mentions(self, variable: Any) -> bool:
        """Whether any rule has a variable of this name."""
        name = prefix_of(variable) or str(variable)
        return any(name in each.rule.names for each in self.procedures.values())

    def as_shown(self, definition: Definition) -> Target:
        """What to list for a model: the relation, with the variants that this query calls.

        See `language/reading/defaults.py` for variants.
        """
        if definition not in self._shown:
            variants = [each for each in definition.variants.values() if each in self.procedures]
            varied = frozenset().union(*(each.varied for each in variants))
            self._shown[definition] = with_passed(definition, varied)
        return self._shown[definition]

    # What lies below a procedure.

    def reaches(self, target: Target, place: str) -> bool:
        """Whether a call may work out an expression of the relation or constraint `place`."""
        places = self.procedure(target).component.gather("places", lambda leaf: {place_of(leaf)})
        return place in places or ANYWHERE in places

    def twin_types(self, component: Component) -> set[type]:
        """The types of the plain values that may have a twin. See `terms/likeness.py`."""
        known = component.gathered.get("twin_types")  # This is asked for each call.
        return component.gather("twin_types", self._twin_types_in) if known is None else known

    def _twin_types_in(self, leaf: Leaf) -> set[type]:
        if isinstance(leaf, Lookup):
            return self._rows_of(leaf).twin_types
        if isinstance(leaf, NewUnknown):
            return twin_types_of([leaf.example])
        return twin_types_of(leaf.args) if isinstance(leaf, Unify) else set()

    def tables_below(self, component: Component) -> set[Rows]:
        return component.gather(
            "tables", lambda leaf: {self._rows_of(leaf)} if isinstance(leaf, Lookup) else set()
        )

    def _kinds_in(self, leaf: Leaf) -> set[type]:
        """The types of a goal's values. `Residual` stands for a fact with variables."""
        if isinstance(leaf, Lookup):
            rows = self._rows_of(leaf)
            return rows.kinds | {Residual} if rows.general else rows.kinds
        return kinds_of([leaf.example] if isinstance(leaf, NewUnknown) else leaf.args)

    def _rows_of(self, lookup: Lookup) -> Rows:
        return self.rows(lookup.source, len(lookup.args))

    # Where `==` may be run as a unification. See `language/rewriting/equality.py`.

    def _data_of(self, users: list[Component], constants: Terms = ()) -> Data:
        """What is known of these constants, and of the facts that the components use."""
        if any(component.endless for component in users):
            return PLAIN_DATA  # Only a unification may make a call end.
        kinds = kinds_of(constants).union(*(each.gather("kinds", self._kinds_in) for each in users))
        if Residual in kinds:
            return PLAIN_DATA  # Only a unification binds the variables in a fact.
        return Data(
            by_hash=can_be_indexed(kinds),
            is_plain=kinds <= PLAIN,
            has_twins=bool(twin_types_of(constants)) or any(map(self.twin_types, users)),
        )

    def _with_shared_variables(self, constraint: Constraint) -> Constraint:
        callees = [self.procedures[emitter.target].component for emitter in constraint.calls()]
        return with_shared_variables(constraint, partial(self._data_of, callees))

    def body(self, procedure: Procedure) -> Node:
        """The rule's body, with what could not be settled before its callees were known."""
        if procedure.body is None:
            is_settled = isinstance(procedure.target, Failing)  # It was made from a settled one.
            procedure.body = procedure.rule.body if is_settled else self._settled_body(procedure)
        return procedure.body

    def _settled_body(self, procedure: Procedure) -> Node:
        body, component = procedure.rule.body, procedure.component
        if not component.has_aggregate_loop and any(isinstance(x, Aggregate) for x in leaves(body)):
            body = with_guards_as_goals(body)
        if not any(equations_in(body)):
            return body
        data = self._data_of([component])
        data = data._replace(has_twins=data.has_twins and component.type_sensitive)
        return with_comparisons(replace(procedure.rule, body=body), data)

    # Reading and linking.

    def _read(self, target: Target) -> Procedure:
        if target in self._unlinked:
            return self._unlinked[target]
        self._budget.tick()
        if isinstance(target, UnknownsRule):
            procedure = Procedure(target, target, target.choice, body=target.body)
        elif isinstance(target, Failing):
            procedure = Procedure(target, self._failing_rule(target))
        elif self.rewriter is not None:
            replacement = self.rewriter.replacement(self.written.procedure(target))
            procedure = replace(replacement, edges=[], component=Component())
        elif isinstance(target, Rule):
            procedure = Procedure(target, target)
        else:
            procedure = self._read_relation(target)
        self._unlinked[target] = procedure
        return procedure

    def _read_relation(self, definition: Definition) -> Procedure:
        outer_work = self._budget.doing
        self._budget.turn_to(READING, definition)
        with Attempt.keeps() as reading:
            rule, bounds = read_definition(definition, explaining=self.explaining)
        self._budget.turn_to(*outer_work)
        if reading.error is not None:
            rule, bounds = _stand_in(definition), None
        return Procedure(
            definition, rule, definition.choice, definition.unbounded, reading.error, bounds
        )

    def _failing_rule(self, target: Failing) -> Rule:
        original = self.procedures[target.target]
        component = original.component
        on_its_loop = component.members if component.has_negative_loop() else []
        return failing_rule(
            target,
            replace(original.rule, body=self.body(original)),
            lambda callee: self.reaches(callee, target.place),
            {member.target for member in on_its_loop},
        )

    def _link(self, targets: Iterable[Target]) -> None:
        """Read these and all that they call, and put them into components from the bottom up."""
        roots = [self._read(target) for target in targets if target not in self.procedures]
        for members in components(roots, self._unlinked_callees):
            classify(members)
            for member in members:
                self.procedures[member.target] = self._unlinked.pop(member.target)

    def _unlinked_callees(self, procedure: Procedure) -> list[Procedure]:
        """Give a procedure its edges. From here on, the facts that it looks up stay as they are."""
        for leaf in leaves(procedure.rule.body):
            if isinstance(leaf, (Call, Not)):
                self._add_call(procedure, leaf)
            elif isinstance(leaf, (Aggregate, DistinctAnswers)):
                self._add_edge(procedure, leaf.target, 0, through_aggregate=True)
            elif isinstance(leaf, Every):
                self._add_edge(procedure, leaf.conditions, 1, through_aggregate=True)
                self._add_edge(procedure, leaf.goals, 0, through_aggregate=True)
            elif isinstance(leaf, (Lookup, Absent)) and not isinstance(leaf.source, Rows):
                self.facts.meet(leaf.source)
            elif isinstance(leaf, Opaque):
                self._add_possible_calls(procedure, leaf)
        return [
            edge.callee for edge in procedure.edges if edge.callee.target not in self.procedures
        ]

    def _add_edge(
        self, caller: Procedure, target: Target, negations: int, through_aggregate: bool = False
    ) -> None:
        callee = self.procedures.get(target) or self._read(target)
        caller.edges.append(Edge(callee, negations, through_aggregate))

    def _add_call(self, caller: Procedure, call: Call | Not) -> None:
        try:
            self._check_call(call.target, call.args, caller.rule)
        except DefinitionError as error:
            caller.error = error
        else:
            self._add_edge(caller, call.target, 1 if isinstance(call, Not) else 0)

    def _add_possible_calls(self, caller: Procedure, goal: Opaque) -> None:
        """An opaque goal is taken to use every relation and table that its code refers to."""
        for relation in goal.relations:
            self.facts.meet(relation)
        for definition, negations in goal.calls:
            if self.program is not None and definition.program is self.program:
                self._add_edge(caller, definition, negations)
                if goal.failing_place is not None and self.reaches(definition, goal.failing_place):
                    self._add_edge(caller, Failing(definition, goal.failing_place), 0)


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
