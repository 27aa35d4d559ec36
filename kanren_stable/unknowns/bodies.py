"""Finds the carriers of one body, and replaces the goals that are about them.

A variable is a carrier if the first goal to bind it may give it an unknown. No later goal may bind
it or match it, since two unknowns that are different terms can have one value. So such a goal gets
a new variable, and a test follows it:

    start(a, t), price(t, p)    becomes    start(a, t), price(h, p), "h is the same as t"

Where a goal cannot take an unknown at all, its variable is *listed*, and the work starts again:

    start(a, t), loop(t)        becomes    start(a, h), "t is each value of h", loop(t)
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeAlias

from ..language.expressions import Apply, Expression, Operation, negation, parts
from ..language.operators import in_range
from ..language.trees.tree import (
    HIDDEN,
    Absent,
    Aggregate,
    AggregateTest,
    AggregateValues,
    All,
    Call,
    Compute,
    Differ,
    Each,
    Either,
    Evaluation,
    Every,
    Leaf,
    Lookup,
    Member,
    NewUnknown,
    Node,
    Not,
    Producer,
    Rule,
    Target,
    Test,
    Unify,
    UnknownAggregate,
    UnknownTest,
    UnknownValues,
    Verify,
    all_of,
    inputs_of,
    leaves,
    variables_in,
)
from ..resolve.aggregates.domains import range_around
from ..rows.ranges import RangeRows
from ..terms.core import REFS, Open, Ref, Term, Terms, blank, is_ground, variables
from .sources import limits_of
from .uses import Uses, needed_values

#: Some positions among the parameters of a rule.
Positions: TypeAlias = frozenset[int]
NOWHERE: Positions = frozenset()


class Callees(Protocol):
    """What a body must know of the rules that it calls. See `program.py`."""

    def returned(self, target: Target, given: Positions) -> Positions | None: ...

    def version(self, target: Any, given: Positions, returned: Positions) -> Any: ...

    def surely_binds(self, goal: Node, ref: Ref) -> bool: ...


class Rewritten(NamedTuple):
    body: Node
    names: tuple[str, ...]
    carriers: set[Ref]
    #: The variables that get each value of some unknown, each with the reason.
    listed: dict[Ref, str]
    uses: Uses


def rewritten(
    rule: Rule, given: Positions, returnable: Positions, callees: Callees
) -> Rewritten | None:
    """The body, where the `given` parameters are carriers and the `returnable` ones may be.

    None if it needs the value of one that is given.
    """
    inputs = {rule.head[position] for position in given}
    barred = dict(_never_carriers(rule, given | returnable))
    carriers = set(inputs)
    while barred.keys().isdisjoint(inputs):
        before = len(carriers), len(barred)
        attempt = _Attempt(rule, carriers, barred, callees)
        body = attempt.goal(rule.body, _bound_at_first(rule) | inputs)
        if before == (len(carriers), len(barred)):
            return Rewritten(body, tuple(attempt.names), carriers, attempt.listed, attempt.uses)
        if len(barred) > before[1]:  # Others may be carriers only because of those.
            carriers = set(inputs)
    return None


def _never_carriers(rule: Rule, allowed: Positions) -> Iterator[tuple[Ref, str]]:
    for position, ref in enumerate(rule.head):
        if position not in allowed:
            yield ref, "its caller asks for the values of {}"
    for leaf in leaves(rule.body):
        within = variables(arg for arg in leaf.args if type(arg) is Open or type(leaf) is Member)
        if isinstance(leaf, Evaluation):
            compounds = [part for part in parts(leaf.expression) if type(part) is Open]
            within += variables(inputs_of(leaf)[ref.slot] for ref in variables(compounds))
        for ref in within:
            yield ref, "it has {} within a tuple or a list"


def _bound_at_first(rule: Rule) -> set[Ref]:
    """The parameters that the caller must bind."""
    binders = [leaf for leaf in leaves(rule.body) if not isinstance(leaf, Test)]
    outputs = [leaf.args[0] for leaf in leaves(rule.body) if isinstance(leaf, Producer)]
    bindable = variables([*outputs, *(arg for leaf in binders for arg in leaf.args)])
    return set(rule.head).difference(bindable).union(rule.head[: rule.given])


class _Attempt:
    """One pass over the body. It is the last if it adds nothing to `carriers` or to `barred`.

    Each method for a goal takes the variables that are `bound` before it, and adds its own.
    """

    def __init__(
        self, rule: Rule, carriers: set[Ref], barred: dict[Ref, str], callees: Callees
    ) -> None:
        self._rule, self._where, self._callees = rule, rule.where, callees
        self._carriers, self._barred = carriers, barred
        self.names = list(rule.names)
        self.listed: dict[Ref, str] = {}
        self.uses = Uses()

    def goal(self, node: Node, bound: set[Ref]) -> Node:
        return _BY_TYPE.get(type(node), _Attempt._other)(self, node, bound)

    # Variables.

    def _is_carrier(self, term: Term) -> bool:
        return type(term) is Ref and term in self._carriers

    def _positions(self, args: Terms) -> Positions:
        return frozenset([n for n, arg in enumerate(args) if self._is_carrier(arg)])

    def _bar(self, terms: Iterable[Term], reason: str) -> None:
        """The carriers among these must be listed. `reason` has a "{}" for the name of each."""
        for ref in filter(self._is_carrier, terms):
            self._barred.setdefault(ref, reason)

    def _new_slot(self, name: str = HIDDEN) -> Ref:
        """A call waits for its hidden arguments, so one that it is to bind needs a name."""
        self.names.append(name)
        return REFS[len(self.names) - 1]

    def _same(self, left: Term, right: Term) -> UnknownTest:
        self.uses.equates |= not (is_ground([left]) or is_ground([right]))
        return UnknownTest((left, right), self._where, _SAME)

    def _gives_plain(self, goal: Leaf, outputs: Iterable[int], bound: set[Ref]) -> Node:
        """A goal that gives plain values to its arguments at these positions."""
        args, tests = list(goal.args), []
        for position in outputs:
            arg = args[position]
            if self._is_carrier(arg) and not self._callees.surely_binds(goal, arg):
                self._bar([arg], "it has a goal that may leave {} unbound")
            elif self._is_carrier(arg) and arg in bound:
                args[position] = self._new_slot()
                tests.append(self._same(args[position], arg))
                self.uses.lists |= not isinstance(goal, (Compute, AggregateValues))
            bound.update(variables([arg]))
        return all_of([replace(goal, args=tuple(args)), *tests]) if tests else goal

    def _gives_unknown(self, out: Term, value: Expression, inputs: Terms, bound: set[Ref]) -> Node:
        """The goals that unify `out` with the value of an expression over carriers."""
        keeps = UnknownValues((out, *inputs), self._where, value, keeps_sums=True)
        if self._is_carrier(out) and out in bound:
            own = self._new_slot()
            return All((replace(keeps, args=(own, *inputs)), self._same(own, out)))
        if not bound.issuperset(variables(inputs)) and type(out) is Ref:
            self._barred.setdefault(out, "it works out {} before the goals that it needs")
        if self._may_carry(out, bound):
            return keeps
        return self._each_value(out, value, inputs, bound)

    def _may_carry(self, term: Term, bound: set[Ref]) -> bool:
        """Make the term a carrier and bind it, if it is a new variable that is not barred."""
        if type(term) is not Ref or term in bound or term in self._barred:
            return False
        self._carriers.add(term)
        bound.add(term)
        return True

    def _each_value(self, out: Term, value: Expression, inputs: Terms, bound: set[Ref]) -> Node:
        """If `out` has a value by then, this goal only compares, and lists nothing."""
        reason = "another goal takes them one by one"
        for ref in variables([out]):
            if ref not in bound and ref in self._barred:
                name = "a value" if self.names[ref.slot] is HIDDEN else self.names[ref.slot]
                reason = self.listed[ref] = self._barred[ref].replace("{}", name)
            self.uses.lists = True
            self.uses.splits |= ref not in bound
            bound.add(ref)
        return UnknownValues((out, *inputs), self._where, value, reason=reason)

    # Conjunctions and disjunctions.

    def _conjunction(self, node: All, bound: set[Ref]) -> Node:
        """The goals keep their places, but are looked at in the order in which they would run."""
        if node.provided is not None:
            self._bar(variables_in(node.provided), "it has {} in a very long chain of |")
        goals, rest = list(node.goals), list(range(len(node.goals)))
        while rest:
            ready = (n for n in rest if self._is_ready(goals[n], bound))
            calls = (n for n in rest if isinstance(goals[n], Call))
            position = next(ready, next(calls, rest[0]))
            goals[position] = self.goal(goals[position], bound)
            rest.remove(position)
        return replace(node, goals=tuple(goals)) if node.provided else all_of(goals)

    def _is_ready(self, goal: Node, bound: set[Ref]) -> bool:
        if isinstance(goal, Producer):
            return bound.issuperset(variables(inputs_of(goal)))
        if isinstance(goal, Unify):
            return any(bound.issuperset(variables([side])) for side in goal.args)
        if isinstance(goal, Call):  # It waits for the expressions among its arguments.
            return all(x in bound or self.names[x.slot] is not HIDDEN for x in variables(goal.args))
        return True

    def _disjunction(self, node: Either, bound: set[Ref]) -> Node:
        in_each = [set(bound) for _ in node.goals]
        goals = tuple(map(self.goal, node.goals, in_each))
        bound.update(*in_each)
        if in_some := [x for x in self._carriers & bound if not all(x in own for own in in_each)]:
            outside = _mentions(self._rule.body) + Counter(self._rule.head) - _mentions(node)
            self._bar([x for x in in_some if x in outside], "only some of its branches bind {}")
        return Either(goals)

    # The goals that bind.

    def _call(self, node: Call, bound: set[Ref]) -> Node:
        given = frozenset([n for n in self._positions(node.args) if node.args[n] in bound])
        returned = self._returned(node.target, node.args, given)
        counts = Counter(arg for arg in node.args if type(arg) is Ref)
        args, wanted, listings = list(node.args), [], []
        for position, arg in enumerate(node.args):
            is_new = type(arg) is Ref and arg not in bound and counts[arg] == 1
            if position in returned and is_new:
                wanted.append(position)
                if not self._may_carry(arg, bound):
                    args[position] = self._new_slot("unknown")
                    listings.append(self._each_value(arg, REFS[0], (args[position],), bound))
            elif position not in given:
                self.uses.lists |= position in returned and not is_ground([arg])
                self.uses.splits |= position in returned and not bound >= {*variables([arg])}
                if self._is_carrier(arg) and not self._callees.surely_binds(node, arg):
                    self._bar([arg], "it has a goal that may leave {} unbound")
        bound.update(variables(node.args))
        target = self._callees.version(node.target, given, frozenset(wanted))
        return all_of([replace(node, target=target, args=tuple(args)), *listings])

    def _returned(self, target: Target, args: Terms, given: Positions) -> Positions:
        """Where the call may return unknowns. If it cannot take those that are given, bar them."""
        returned = self._callees.returned(target, given)
        if returned is None:
            reason = "it passes {} to a recursion, a choice, or goals that need the value"
            self._bar([args[position] for position in given], reason)
        return returned or NOWHERE

    def _lookup(self, node: Lookup, bound: set[Ref]) -> Node:
        if isinstance(node.source, RangeRows) and bound & self._carriers & set(node.args):
            numbers = node.source.numbers
            test = Apply(in_range, (REFS[0], numbers.start, numbers.stop, numbers.step))
            return UnknownTest(node.args, self._where, test)
        return self._gives_plain(node, range(len(node.args)), bound)

    def _unify(self, node: Unify, bound: set[Ref]) -> Node:
        for known, other in (node.args, node.args[::-1]):
            if self._is_carrier(known) and known in bound:
                if is_ground([other]) or (self._is_carrier(other) and other in bound):
                    return self._same(known, other)
                if self._may_carry(other, bound):
                    return node
                return self._each_value(other, REFS[0], (known,), bound)
        if not self._is_ready(node, bound):
            self._bar(node.args, "it unifies {} before any goal has bound it")
        bound.update(variables(node.args))
        return node

    def _compute(self, node: Compute | AggregateValues, bound: set[Ref]) -> Node:
        inputs = inputs_of(node)
        if not self._positions(inputs):
            if not self._is_ready(node, bound) and node.args[0] not in bound:
                self._bar(node.args[:1], "it works out {} before the goals that it needs")
            return self._gives_plain(node, [0], bound)
        self._note(node.expression, inputs)
        if isinstance(node, AggregateValues) and node.keeps_sums:  # A weight may be an unknown.
            bound.update(variables(node.args[:1]))
            return UnknownValues(node.args, node.where, node.expression, keeps_sums=True)
        return self._gives_unknown(node.args[0], node.expression, inputs, bound)

    def _each(self, node: Each, bound: set[Ref]) -> Node:
        """`domaino(t, call(range, s, s + d))` is two comparisons, for each `t` that could pass."""
        item, inputs, limits = node.args[0], inputs_of(node), limits_of(node)
        is_given = self._is_carrier(item) and item in bound
        carriers = [REFS[position] for position in self._positions(inputs)]
        if not (limits and (is_given or carriers)) or any(
            needed_values(limit, carriers, Uses()) for limit in limits
        ):
            self._bar(inputs, "it makes the values of a domaino from {}")
            return self._gives_plain(node, [0], bound)
        expression = Apply(in_range, (REFS[len(inputs)], *limits))
        test = self._test(UnknownTest((*inputs, item), node.where, expression, "domaino"))
        if is_given:
            return test
        ends = tuple([self._new_slot() for _ in limits])
        goals: list[Node] = [
            UnknownValues((end, *inputs), node.where, limit, keeps_sums=True)
            for end, limit in zip(ends, limits)
        ]
        candidates = Apply(range_around, tuple(blank(len(ends))), on_terms=True)
        bound.update(variables([item]))
        return All((*goals, replace(node, args=(item, *ends), expression=candidates), test))

    def _new_unknown(self, node: NewUnknown, bound: set[Ref]) -> Node:
        self._bar(inputs_of(node), "{} is a key of an assigno")
        if self._may_carry(node.args[0], bound):
            return node
        own = self._new_slot()
        values = self._each_value(node.args[0], REFS[0], (own,), bound)
        return All((replace(node, args=(own, *inputs_of(node))), values))

    # Tests.

    def _note(self, expression: Expression, inputs: Terms) -> None:
        """An expression lists the values of one operand itself. Several are left to a join."""
        carriers = [REFS[position] for position in self._positions(inputs)]
        needed = needed_values(expression, carriers, self.uses)
        if len(needed) > 1:
            used = [inputs[ref.slot] for operand in needed for ref in operand]
            self._bar(used, "one of its expressions needs the values of {} and of another variable")

    def _test(self, test: AggregateTest) -> Node:
        self._note(test.expression, test.args)
        return test

    def _aggregate_test(self, node: AggregateTest, bound: set[Ref]) -> Node:
        return self._test(node) if self._positions(node.args) else node

    def _verify(self, node: Verify, bound: set[Ref]) -> Node:
        if not self._positions(node.args):
            return node
        expression = node.expression if node.expected else negation(node.expression)
        name = node.goal_name()
        return self._test(UnknownTest(node.args, node.where, expression, name, node.optional))

    def _differ(self, node: Differ, bound: set[Ref]) -> Node:
        if not self._positions(node.args):
            return node
        expression = Operation("!=", tuple(blank(2)), on_terms=not node.as_operator)
        self.uses.equates |= len(variables(node.args)) > 1
        return UnknownTest(node.args, node.where, expression, node.goal_name(), node.optional)

    def _negation(self, node: Not | Absent, bound: set[Ref]) -> Node:
        given = self._positions(node.args)
        if not given:
            returned = self._callees.returned(node.target, NOWHERE) or NOWHERE
            self.uses.lists |= not is_ground([node.args[position] for position in returned])
            return node
        self._returned(node.target, node.args, given)
        return Not(node.args, node.where, self._callees.version(node.target, given, NOWHERE))

    def _aggregate(self, node: Aggregate, bound: set[Ref]) -> Node:
        shared, default = node.args[1 : 1 + node.shared], node.args[1 + node.shared :]
        self._bar(default, "{} is the default of an aggregate")
        given = self._positions(shared)
        returned = self._returned(node.target, shared, given)
        if returned and node.function.keeps_tuples:
            self.uses.lists, self.uses.splits, returned = True, True, NOWHERE
        node = replace(node, target=self._callees.version(node.target, given, returned))
        if not returned:
            bound.add(node.args[0])
            return node
        self.uses.calculates |= node.function.uses_values and node.shared in returned
        self._may_carry(node.args[0], bound)
        return UnknownAggregate(**vars(node))

    def _every(self, node: Every, bound: set[Ref]) -> Node:
        callees, given = self._callees, self._positions(node.args)
        returned = self._returned(node.conditions, node.args, given)
        if callees.returned(node.goals, given | returned) is None:
            self.uses.lists, self.uses.splits, returned = True, True, NOWHERE
            self._returned(node.goals, node.args, given)
        conditions = callees.version(node.conditions, given, returned)
        goals = callees.version(node.goals, given | returned, NOWHERE)
        return replace(node, conditions=conditions, goals=goals)

    def _other(self, node: Leaf, bound: set[Ref]) -> Node:
        self._bar(node.args, "it passes {} to a goal that needs the value")
        bound.update(variables(node.args))
        return node


_SAME = Operation("==", tuple(blank(2)), on_terms=True)

_BY_TYPE: dict[type, Callable[[_Attempt, Any, set[Ref]], Node]] = {
    All: _Attempt._conjunction,
    Either: _Attempt._disjunction,
    Call: _Attempt._call,
    Lookup: _Attempt._lookup,
    Unify: _Attempt._unify,
    Compute: _Attempt._compute,
    AggregateValues: _Attempt._compute,
    Each: _Attempt._each,
    NewUnknown: _Attempt._new_unknown,
    Verify: _Attempt._verify,
    AggregateTest: _Attempt._aggregate_test,
    Differ: _Attempt._differ,
    Not: _Attempt._negation,
    Absent: _Attempt._negation,
    Aggregate: _Attempt._aggregate,
    Every: _Attempt._every,
}


def _mentions(node: Node) -> Counter[Ref]:
    return Counter(ref for leaf in leaves(node) for ref in variables(leaf.args))
