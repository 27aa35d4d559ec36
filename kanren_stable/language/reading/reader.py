"""Reads goals into trees.

`Reader.read` asks `recognition.form_of` what a goal is, and `_READERS` at the end of this file has
the method for each form. The arguments of goals are read by `lowering.py`.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from kanren import lall, lany

from ...host import closures
from ...host.functions import code_of
from ...host.variables import next_number
from ...rows.core import Rows
from ...terms.core import REFS, Ref, Term, Terms, blank, is_ground
from ..expressions import Apply, Operation
from ..trees.tree import (
    Absent,
    Aggregate,
    AggregateValues,
    All,
    Call,
    Compute,
    Differ,
    Either,
    Every,
    Lookup,
    Member,
    Node,
    Not,
    Opaque,
    Rule,
    Unify,
    Verify,
    all_of,
    any_of,
    within,
)
from ..written import forms, symbols
from ..written.forms import AggregateForm, Expansion
from ..written.functions import check_goal, expand, expansion_of
from . import reach, recognition
from .defaults import target_of
from .lowering import Lowering
from .recognition import form_of
from .slots import Slots

#: How often a delayed function is unfolded within itself before it is left opaque.
UNFOLDINGS = 3


class _Context(NamedTuple):
    """What the reader of a rule hands on to the readers of the rules that are nested in it."""

    slots: Slots
    explaining: bool
    #: The code of each `fresh` or `Zzz` function that is being read, the outermost first.
    unfolding: list[Any]


class Reader:
    """Reads the goals of one rule. All the trees that it gives are over the same `slots`.

    With `explaining`, each look-up of facts becomes a call, so that a proof can name the fact.
    """

    def __init__(
        self, where: str, *, explaining: bool = False, outer: _Context | None = None
    ) -> None:
        self.where = where
        self.slots = Slots(where, outer.slots.watch if outer else symbols.current_watch())
        self.scope, self.names = self.slots.scope, self.slots.names
        self._context = _Context(self.slots, explaining, outer.unfolding if outer else [])
        # A bound method here would make a cycle, and keep users' values until the next collection.
        self.lowering = Lowering(self.slots, partial(_aggregate, self._context))
        #: The parameters that follow the shared variables in the head of a nested rule.
        self._results: Terms = ()

    def rule(self, head: Terms, body: Node) -> Rule:
        return Rule(self.where, head, tuple(self.names), body)

    def terms(self, values: Iterable[Any]) -> Terms:
        return self.lowering.terms(values)

    def pair(self, left: Any, right: Any) -> tuple[Term, Term]:
        return self.lowering.terms((left, right))

    def conjunction(self, goals: Iterable[Any]) -> Node:
        # The list is made first, so that `all_of` is not on the stack for each level of nesting.
        return all_of(list(map(self.read, goals)))

    def read(self, goal: Any) -> Node:
        """The tree of a goal, after the goals that work out the expressions in its arguments."""
        lowering, form = self.lowering, form_of(goal)
        outer, lowering.before = lowering.before, []
        node = _READERS[type(form)](self, form)
        before, lowering.before = lowering.before, outer
        return all_of([*before, node]) if before else node

    def as_call(self, goals: Iterable[Any]) -> Call:
        """A call of a new rule for `goals`, whose head has the variables that they share."""
        return Call(*_nested(self._context, lambda inner: inner.conjunction(goals)))

    def value_as_call(self, read_value: Callable[[Lowering], Term], out: Ref) -> Call:
        """A call of a new rule that works out one value, and gives that to `out`."""

        def read(inner: Reader) -> Node:
            inner._results = (read_value(inner.lowering),)
            return all_of(inner.lowering.before)

        rule, shared = _nested(self._context, read)
        return Call(rule, (*shared, out))

    # kanren's goals

    def _eq(self, form: recognition.EqForm) -> Node:
        if not form.has_expression():
            return Unify(self.pair(form.left, form.right))
        equality = Operation("==", (form.left, form.right), on_terms=True)
        return self.lowering.condition(symbols.symbol(equality))

    def _neq(self, form: recognition.NeqForm) -> Node:
        return Differ(self.pair(form.left, form.right), self.where, optional=True)

    def _constant(self, form: recognition.ConstantForm) -> Node:
        return All(()) if form.holds else Either(())

    def _junction(self, form: recognition.JunctionForm) -> Node:
        nodes: list[Node] = []
        stack = [form.goal]
        while stack:  # Folding goals with `reduce` nests them too deeply for recursion.
            goal = stack.pop()
            inner = form.same_kind(goal)
            if inner is None:
                nodes.append(self.read(goal))
                continue
            goals, rest = inner.subgoals()
            if rest is not None:
                nodes += map(self.read, goals)
                nodes.append(self._opaque(lany(copy(rest))))
            elif goals:
                stack += reversed(goals)
            else:  # kanren fails on a generator of no goals, even in a conjunction.
                nodes.append(Either(()))
        if form.is_conjunction:
            return all_of(nodes)
        return _as_lookup(nodes) or any_of(nodes)

    def _facts(self, form: recognition.FactsForm) -> Node:
        relation, args = form.relation, self.lowering.terms(form.args)
        if not self._context.explaining:
            return Lookup(relation, args)
        return Call(self._lookup_rule(relation, len(args), str(relation.name)), args)

    def _lookup_rule(self, source: Any, arity: int, label: str | None = None) -> Rule:
        """A rule that only looks its arguments up in `source`."""
        head = tuple(blank(arity))
        return Rule(self.where, head, ("_",) * arity, Lookup(source, head), label)

    def _member(self, form: recognition.MemberForm) -> Node:
        collection = form.collection
        if isinstance(collection, OrderedDict):
            collection = list(collection.items())
        if isinstance(collection, (tuple, list, range)):
            items = self.terms(collection)
            if is_ground(items):
                return Lookup(Rows(zip(dict.fromkeys(items))), self.terms([form.item]))
        return Member(self.pair(form.item, collection))

    def _if(self, form: recognition.IfForm) -> Node:
        first = Call(*_nested(self._context, lambda inner: inner.read(form.first)))
        has_no_answer = Not(first.args, self.where, first.target, at_once=True)
        return Either((first, all_of([has_no_answer, self.read(form.otherwise)])))

    def _delay(self, form: recognition.DelayForm) -> Node:
        if self._is_unfolded_enough(form.build):
            return self._opaque(form.goal)
        _, node = self._unfold(
            form.build, lambda: Expansion((), (form.build(),), range(0)), self.conjunction
        )
        return node

    def _unknown(self, form: recognition.OpaqueForm) -> Node:
        goal = check_goal(form.goal, f"The {self.where}")
        return self._opaque(goal, logical=form.logical)

    def _opaque(self, goal: Any, *, logical: bool = False) -> Opaque:
        found = reach.scan(goal)
        logical = (logical or closures.is_logical(goal)) and not found.calls
        # A user's own goal may get at a variable in a way that the scan does not see.
        visible = tuple(found.variables if logical else {**self.scope, **found.variables})
        calls, relations = tuple(found.calls), tuple(found.relations)
        local, born = frozenset(found.local), next_number()
        args = self.terms(visible)
        mentioned = tuple([arg for name, arg in zip(visible, args) if name in found.variables])
        return Opaque(goal, visible, args, calls, relations, logical, local, born, mentioned)

    # Our goals

    def _call(self, form: forms.CallForm) -> Node:
        return Call(target_of(form), self.lowering.terms(form.args))

    def _condition(self, form: recognition.ConditionForm) -> Node:
        return self.lowering.condition(form.symbol)

    def _verify(self, form: forms.VerifyForm) -> Node:
        return Verify(self.terms(form.args), self.where, _on_arguments(form), name="verifyo")

    def _compute(self, form: forms.ComputeForm) -> Node:
        args = self.terms([form.out, *form.args])
        return Compute(args, self.where, _on_arguments(form), "computeo")

    def _domain(self, form: forms.DomainForm) -> Node:
        if form.rows is not None:
            return Lookup(form.rows, self.terms(form.columns))
        return Either(tuple([Unify(self.pair(form.columns, row)) for row in form.values]))

    def _each(self, form: forms.EachForm) -> Node:
        return self.lowering.each(form.item, form.values)

    def _goals(self, form: forms.ReadForm) -> Node:
        return self.conjunction(form.goals)

    def _negation(self, form: forms.NotForm) -> Node:
        if len(form.goals) == 1 and _is_simple(form.goals[0]):
            node = self.read(form.goals[0])
            *before, leaf = node.goals if isinstance(node, All) else [node]
            # An aggregate may have no value, and `noto` then holds. So it must stay inside.
            if not any(isinstance(each, Aggregate) for each in before):
                self.lowering.before += before
                return self._negated_leaf(leaf)
        rule, shared = _nested(self._context, lambda inner: inner.conjunction(form.goals))
        return Not(shared, self.where, replace(rule, given=len(shared)))

    def _negated_leaf(self, leaf: Node) -> Node:
        if isinstance(leaf, Call):
            return Not(leaf.args, self.where, leaf.target)
        if isinstance(leaf, Unify):
            return Differ(leaf.args, self.where)
        if isinstance(leaf, Verify):
            return replace(leaf, expected=False)
        assert isinstance(leaf, Lookup)
        rule = self._lookup_rule(leaf.source, len(leaf.args))
        return Absent(leaf.args, self.where, leaf.source, rule)

    def _bounded(self, form: forms.SumForm) -> Node:
        """`counto(f, n, n)` gives `n` its values. Any other bounds only test the total."""
        if form.low is form.high:
            bound = self.terms([form.low])
            if not is_ground(bound):
                aggregate = _aggregate(self._context, form.aggregate, ())
                values = AggregateValues((*bound, aggregate.args[0]), self.where, REFS[0])
                return All((aggregate, values))
        aggregate = _aggregate(self._context, form.aggregate, (), is_tested=True)
        low, high = self.pair(form.low, form.high)
        return All((aggregate, within(aggregate.args[0], low, high, self.where)))

    def _every(self, form: forms.EveryForm) -> Node:
        """The conditions and the goals of `forallo` become two rules with one head."""

        def read_both(inner: Reader) -> Node:
            function = form.element.function
            expansion = form.element.expansion or expand(function, "forallo")
            # The `Either` only carries the two trees out, over the same slots.
            inner._results, both = inner._unfold(
                function, lambda: expansion, lambda goals: Either(tuple(map(inner.read, goals)))
            )
            return both

        rule, shared = _nested(self._context, read_both)
        assert isinstance(rule.body, Either)
        conditions, goals = rule.body.goals
        return Every(
            shared,
            self.where,
            replace(rule, body=conditions, given=len(shared)),
            replace(rule, body=goals, given=len(rule.head)),
        )

    # Functions that give goals

    def _fresh(self, form: forms.FreshForm) -> Node:
        function = form.function

        def postponed(state: Any) -> Iterator[Any]:
            yield from lall(*expand(function).goals)(state)

        if self._is_unfolded_enough(function):
            return self._opaque(postponed)
        _, node = self._unfold(function, partial(expansion_of, form), self.conjunction)
        return node

    def _element(self, form: forms.FreshForm) -> Node:
        """Reads an aggregate's function, whose parameters become the results of this rule."""
        self._results, node = self._unfold(
            form.function, partial(expansion_of, form), self.conjunction
        )
        return node

    def _is_unfolded_enough(self, function: Any) -> bool:
        return self._context.unfolding.count(code_of(function)) >= UNFOLDINGS

    def _unfold(
        self, function: Any, expand: Callable[[], Expansion], read: Callable[[Any], Node]
    ) -> tuple[Terms, Node]:
        """The parameters of `function`, and the tree of its goals.

        The variables that the function made are out of scope afterwards.
        """
        first, visible = next_number(), len(self.scope)
        expansion = expand()
        parameters = self.lowering.terms(expansion.parameters)
        self.slots.watch = expansion.watch or self.slots.watch
        self._context.unfolding.append(code_of(function))
        node = read(expansion.goals)
        self._context.unfolding.pop()
        made = (expansion.made, range(first, next_number()))
        for variable, ref in list(self.scope.items())[visible:]:
            if ref in parameters or reach.was_made(variable, made, function):
                del self.scope[variable]
        return parameters, node


_READERS: dict[type, Callable[[Reader, Any], Node]] = {
    recognition.EqForm: Reader._eq,
    recognition.NeqForm: Reader._neq,
    recognition.ConstantForm: Reader._constant,
    recognition.JunctionForm: Reader._junction,
    recognition.FactsForm: Reader._facts,
    recognition.MemberForm: Reader._member,
    recognition.IfForm: Reader._if,
    recognition.DelayForm: Reader._delay,
    recognition.OpaqueForm: Reader._unknown,
    recognition.ConditionForm: Reader._condition,
    forms.CallForm: Reader._call,
    forms.VerifyForm: Reader._verify,
    forms.ComputeForm: Reader._compute,
    forms.DomainForm: Reader._domain,
    forms.EachForm: Reader._each,
    forms.ReadForm: Reader._goals,
    forms.NotForm: Reader._negation,
    forms.SumForm: Reader._bounded,
    forms.EveryForm: Reader._every,
    forms.FreshForm: Reader._fresh,
}


def _nested(outer: _Context, read: Callable[[Reader], Node]) -> tuple[Rule, Terms]:
    """A rule for the goals that `read` reads, and the variables that the outer rule passes it."""
    inner = Reader(outer.slots.where, explaining=outer.explaining, outer=outer)
    body = read(inner)
    head = (*inner.scope.values(), *inner._results)
    return inner.rule(head, body), tuple(map(outer.slots.slot_of, inner.scope))


def _aggregate(
    outer: _Context, form: AggregateForm, default: Terms, *, is_tested: bool = False
) -> Aggregate:
    """The goal that puts an aggregate's total into a new hidden slot of the outer rule."""
    rule, shared = _nested(outer, lambda inner: inner._element(form.element))
    args = (outer.slots.hidden(), *shared, *default)
    target = replace(rule, given=len(shared))
    return Aggregate(args, rule.where, form.function, target, len(shared), is_tested)


def _on_arguments(form: forms.VerifyForm | forms.ComputeForm) -> Apply:
    return Apply(form.function, tuple(blank(len(form.args))))


def _is_simple(goal: Any) -> bool:
    """Whether the negation of `goal` needs no rule of its own."""
    form = form_of(goal)
    if isinstance(form, recognition.EqForm):
        return not form.has_expression()
    if isinstance(form, forms.DomainForm):
        return form.rows is not None
    return isinstance(form, (forms.CallForm, forms.VerifyForm, recognition.FactsForm))


def _as_lookup(branches: Sequence[Node]) -> Lookup | None:
    """A table of facts that is written as a `conde` of `eq`s gets an index like any other."""
    rows = []
    for branch in branches:
        row = _as_row(branch)
        if row is None:
            return None
        rows.append(row)
    if len(rows) < 2 or any(row.keys() != rows[0].keys() for row in rows):
        return None
    args = tuple(rows[0])
    return Lookup(Rows(dict.fromkeys(tuple([row[ref] for ref in args]) for row in rows)), args)


def _as_row(branch: Node) -> dict[Ref, Term] | None:
    """The value of each variable, if all that `branch` does is to give variables ground values."""
    row = {}
    for goal in branch.goals if isinstance(branch, All) else [branch]:
        if not isinstance(goal, Unify):
            return None
        ref, value = goal.args if type(goal.args[0]) is Ref else goal.args[::-1]
        if type(ref) is not Ref or ref in row or not is_ground([value]):
            return None
        row[ref] = value
    return row
