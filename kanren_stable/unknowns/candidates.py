"""Finds the `assigno`s that could give unknowns, and works out which values they allow.

The values come from a query on the side, for which only the goals that are the same in every model
count. A `range` is not gone through: its bounds are enough, and the goals that cut it are left for
the search. Any other source of values is, and then its goals need not run again.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NoReturn

from ..common.abandon import Attempt
from ..common.limits import Budget, Trial
from ..host.locks import cached_property
from ..language.trees.tree import (
    HIDDEN,
    All,
    Compute,
    Each,
    Either,
    Lookup,
    Node,
    Opaque,
    Producer,
    Rule,
    Target,
    Test,
    Unify,
    inputs_of,
    leaves,
    targets_of,
    variables_in,
)
from ..language.written.forms import Definition
from ..plan.planner import waking_order
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..resolve.aggregates import domains
from ..resolve.aggregates.domains import Domain, Domains
from ..resolve.aggregates.scales import Scale
from ..resolve.goal_order import awaited_variables
from ..resolve.resolver import Resolver
from ..rows.core import Rows
from ..rows.ranges import RangeRows
from ..terms.core import REFS, Ref, Terms, variables
from ..terms.numbers import is_float
from .sources import fixed_ranges, source_of, step_to, with_limits

#: A value that is worked out from a range of more numbers than this is not worked out for each.
LONG_RANGE = 5000


def assignos_below(procedure: Procedure) -> set[Definition]:
    """Those that it calls, however indirectly."""

    def called_by(leaf: Any) -> set[Definition]:
        called = [each for each, _ in leaf.calls] if isinstance(leaf, Opaque) else targets_of(leaf)
        return {each for each in called if isinstance(each, Definition) and each.bounds}

    return procedure.component.gather("assignos", called_by)


@dataclass(eq=False)
class Candidate:
    """An `assigno` that gives each key one value at most. Its goals are those of its body."""

    definition: Definition
    procedure: Procedure
    #: The parameter that gets the value, and the others.
    value: Ref
    key: Terms
    #: The goals that have nothing to do with the value, and those that do.
    conditions: list[Node]
    options: list[Node]
    dependencies: Dependencies

    @property
    def position(self) -> int:
        return self.procedure.rule.head.index(self.value)

    @cached_property
    def _tables(self) -> list[Lookup]:
        """The look-ups that have a column for the value."""
        lookups = [goal for goal in self.options if isinstance(goal, Lookup)]
        return [goal for goal in lookups if any(arg is self.value for arg in goal.args)]

    def most_values(self) -> float:
        """A bound on the size of its domains, as far as that is plain to see."""
        bounds = [math.inf]
        for goal in self._tables:
            rows = self.dependencies.rows(goal.source, len(goal.args))
            column = [arg is self.value for arg in goal.args].index(True)
            first = next(iter(rows.rows), None)
            is_linear = first is not None and domains.can_be_unknown(first[column])
            bounds.append(rows.estimate() if is_linear else 0)
        return min(bounds)

    def domains(self, wide: Collection[Definition], budget: Budget) -> Found | None:
        """None if its values are on no scale, or cannot be found without listing the `wide`."""
        conditions, certain = self._certain_goals(wide)
        if all(isinstance(goal.source, RangeRows) for goal in self._tables):  # None has fewer.
            found = self._from_ranges(self.value, conditions, certain, budget)
            if found := found or self._from_formula(conditions, certain, budget):
                return found
        return self.from_each_value(wide, budget)

    def _certain_goals(self, wide: Collection[Definition]) -> tuple[list[Node], list[Node]]:
        """The conditions and the options that a query on the side can run."""
        conditions = [x for x in self.conditions if not self._rests_on(x, wide)]
        return conditions, [x for x in self.options if not self._depends_on_model(x)]

    def from_each_value(self, wide: Collection[Definition], budget: Budget) -> Found | None:
        """As `domains`, but it goes through a range too, and so knows what the cuts leave of it."""
        conditions, certain = self._certain_goals(wide)
        rule = self._rule_for(self.value, [*conditions, *certain])
        by_key = rule and _values_by_key(self.dependencies, rule, budget)
        if not rule or not by_key:
            return None
        # Twins are told apart here, so that values of several types are noticed.
        values = {id(value): value for own in by_key.values() for value in own}
        if (found := domains.scale_for(values.values())) is None:
            return None
        scale, points = found
        own = {key: domains.of_points(map(points.__getitem__, x)) for key, x in by_key.items()}
        cuts = [goal for goal in self.options if goal not in rule.body.goals]  # type: ignore[union-attr]
        shared = set(_variables_in(cuts)) & set(_variables_in(set(self.options) - set(cuts)))
        is_apart = shared <= {self.value, *self.key}
        return Found(
            self._domains(rule, scale, own), self.value, cuts if is_apart else self.options
        )

    def _from_ranges(
        self, ref: Ref, conditions: list[Node], certain: list[Node], budget: Budget
    ) -> Found | None:
        """None unless the variable takes its values from ranges alone."""
        numbers, source = REFS[self.procedure.rule.size], source_of(ref, self.options)
        cuts = [x for x in self.options if not (x is source and isinstance(x, Lookup))]
        gives_ranges: Node
        if isinstance(source, Each) and source.args[0] is ref:
            gives_ranges = Compute((numbers, *inputs_of(source)), source.where, source.expression)
            cuts = [with_limits(source) if each is source else each for each in cuts]
        elif ranges := fixed_ranges(ref, source, self.dependencies):
            gives_ranges = Either(tuple([Unify((numbers, each)) for each in ranges]))
        else:
            return None
        later = _worked_out_from(ref, self.options)
        earlier = [each for each in certain if later.isdisjoint(variables_in(each))]
        rule = self._rule_for(numbers, [*conditions, *earlier, gives_ranges])
        by_key = rule and _values_by_key(self.dependencies, rule, budget)
        if not rule or not by_key or {type(x) for own in by_key.values() for x in own} != {range}:
            return None
        own = {key: domains.around(list(filter(None, x))) for key, x in by_key.items() if any(x)}
        return Found(self._domains(rule, Scale(1), own), ref, cuts) if own else None

    def _from_formula(
        self, conditions: list[Node], certain: list[Node], budget: Budget
    ) -> Found | None:
        """In `domaino(n, range(10**6)), t == monday + n * minute`, the unknown is `n`."""
        ref, formula = self.value, list[Node]()
        while step := step_to(ref, [x for x in self.options if x not in formula], self.key):
            goal, ref = step
            formula.insert(0, goal)
        found = self._from_ranges(ref, conditions, certain, budget) if formula else None
        if found is None or max(found.sizes) <= LONG_RANGE:
            return None
        found = replace(found, cuts=[x for x in found.cuts if x not in formula], formula=formula)
        return found if self._can_run_uncut(found, conditions, budget) else None

    def _can_run_uncut(self, found: Found, conditions: list[Node], budget: Budget) -> bool:
        """Whether the formula gives floats, or values on a scale, for the ends of each range.

        It will run before the cuts, so it must not need them to guard it.
        """
        own = found.domains
        rows = [(*key, end) for key, domain in own.by_key.items() for end in domain.ends]
        ends = Lookup(Rows(rows), (*(self.key[n] for n in own.positions), found.variable))
        rule = self._rule_for(self.value, [*conditions, ends, *found.formula])
        if rule is None:  # Its keys rest on other unknowns, and so there is no trying it.
            return True
        if not (by_key := _values_by_key(self.dependencies, rule, budget)):
            return False
        values = list(chain.from_iterable(by_key.values()))
        is_too_long = sum(found.sizes) > budget.limits.max_instances  # To be gone through instead.
        are_floats = all(is_float(type(value)) for value in values)
        return is_too_long or are_floats or domains.scale_for(values) is not None

    def _rule_for(self, result: Ref, goals: list[Node]) -> Rule | None:
        """A rule of those goals that can run. Its head is the keys that they bind, and `result`."""
        running, _ = waking_order(goals, (), awaited_variables, variables_in)
        bound, rule = _variables_in(running), self.procedure.rule
        if result not in bound:
            return None
        head = (*(ref for ref in self.key if ref in bound), result)
        return replace(rule, head=head, names=(*rule.names, HIDDEN), body=All(tuple(running)))

    def _domains(self, rule: Rule, scale: Scale, by_key: dict[Terms, Domain]) -> Domains:
        positions = [self.key.index(ref) for ref in rule.head[:-1]]
        parameter = list(self.definition.signature.parameters)[self.position]
        return Domains(self.definition.name, parameter, scale, positions, by_key)

    def _callees(self, goal: Node) -> list[Procedure]:
        targets: list[Target] = [each for leaf in leaves(goal) for each in targets_of(leaf)]
        return [self.dependencies.procedure(target) for target in targets]

    def _depends_on_model(self, goal: Node) -> bool:
        return any(callee.component.model_dependent for callee in self._callees(goal))

    def _rests_on(self, goal: Node, assignos: Collection[Definition]) -> bool:
        return any(
            callee.target in assignos or not assignos_below(callee).isdisjoint(assignos)
            for callee in self._callees(goal)
        )


@dataclass(frozen=True)
class Found:
    """The options of a candidate: the values in its `domains` for which the `cuts` hold."""

    domains: Domains
    #: The variable that has those values. It is the candidate's value, unless there is a `formula`.
    variable: Ref
    cuts: list[Node]
    #: The goals that work the value out from that variable, in their order.
    formula: Sequence[Node] = ()

    @property
    def sizes(self) -> list[int]:
        return [domain.size for domain in self.domains.by_key.values()]


def candidate_of(procedure: Procedure, dependencies: Dependencies) -> Candidate | None:
    definition, component = procedure.target, procedure.component
    if not isinstance(definition, Definition) or procedure.bounds is None or not definition.bounds:
        return None
    if definition.bounds[1] != 1 or procedure.error is not None:
        return None
    if component.cyclic or component.endless or component.mode_sensitive:
        return None
    head, grouped = procedure.rule.head, procedure.bounds.emitters[0].args
    parameters = zip(head, definition.signature.parameters.values())
    values = [ref for ref, own in parameters if ref not in grouped and own.default is own.empty]
    if len(values) != 1:
        return None
    body = dependencies.body(procedure)
    goals: list[Node] = list(body.goals) if isinstance(body, All) else [body]
    key = tuple([ref for ref in head if ref is not values[0]])
    options = connected_goals(values, goals, key)
    conditions = [goal for goal in goals if goal not in options]
    binders = [x for x in conditions if not isinstance(x, Test) or isinstance(x, Producer)]
    if not set(key).issubset(_variables_in(binders)):
        return None
    return Candidate(definition, procedure, values[0], key, conditions, options, dependencies)


def _variables_in(goals: Iterable[Node]) -> list[Ref]:
    return variables_in(All(tuple(goals)))


def connected_goals(start: Iterable[Ref], goals: list[Node], fixed: Collection[Ref]) -> list[Node]:
    """The goals with a variable from `start`, or that share one with those which is not `fixed`."""
    reached, count = set(start), 0
    while count < len(reached):
        count = len(reached)
        for goal in goals:
            if not reached.isdisjoint(own := set(variables_in(goal)).difference(fixed)):
                reached |= own
    return [goal for goal in goals if not reached.isdisjoint(variables_in(goal))]


def _worked_out_from(value: Ref, goals: list[Node]) -> set[Ref]:
    """The value, and the variables that expressions and equations may give from it."""
    found = {value}
    for goal in goals * len(goals):
        if isinstance(goal, Producer) and not found.isdisjoint(variables(inputs_of(goal))):
            found.update(variables(goal.args[:1]))
        elif isinstance(goal, Unify) and not found.isdisjoint(variables(goal.args)):
            found.update(variables(goal.args))
    return found


def has_groups(procedure: Procedure, dependencies: Dependencies, budget: Budget) -> bool:
    """Whether an `assigno` may have any key to give options to."""
    assert procedure.bounds is not None
    resolver = _on_the_side(dependencies, budget)
    with Attempt():
        table = resolver.whole(procedure.bounds.emitters[0].target)
        resolver.complete(table)
        return bool(table.answers)
    return True


def _on_the_side(dependencies: Dependencies, budget: Budget) -> Resolver:
    return Resolver(dependencies, Trial(budget, budget.limits.max_instances), _no_opaque_goal)


def _values_by_key(
    dependencies: Dependencies, rule: Rule, budget: Budget
) -> dict[Terms, list[Any]] | None:
    """None if anything goes wrong. The query itself will then meet that, and report it."""
    resolver = _on_the_side(dependencies, budget)
    with Attempt():
        table = resolver.whole(rule)
        resolver.complete(table)
        if table.unbound or resolver.failures.places:
            return None
        by_key: dict[Terms, list[Any]] = {}
        for *key, value in table.answers:
            by_key.setdefault(tuple(key), []).append(value)
        return by_key
    return None


def _no_opaque_goal(*args: Any) -> NoReturn:
    raise AssertionError("A relation with an opaque goal may be endless, and so is no candidate.")
