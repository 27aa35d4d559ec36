"""Reads goals into trees."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from kanren import lall, lany

from ..host import closures
from ..host.states import long_appendo
from ..host.variables import next_number
from ..rows.indexed import Rows
from ..terms.core import REFS, Ref, Terms, blank, is_ground
from . import forms, reach, symbols
from .defaults import target_of
from .expressions import Apply, Operation
from .forms import AggregateForm, Expansion, GoalBase
from .lowering import TermReader, over_arguments
from .tree import (
    Absent,
    Aggregate,
    AggregateValues,
    All,
    Call,
    Compute,
    Differ,
    Each,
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

#: How often a delayed function is unfolded within itself before it is left opaque.
UNFOLDINGS = 3


def _as_lookup(branches: Sequence[Node]) -> Lookup | None:
    """A table of facts written as `conde` of `eq`s gets an index like any other."""
    rows = []
    for branch in branches:
        row = {}
        for goal in branch.goals if isinstance(branch, All) else [branch]:
            if not isinstance(goal, Unify):
                return None
            ref, value = goal.args if type(goal.args[0]) is Ref else goal.args[::-1]
            if type(ref) is not Ref or ref in row or not is_ground([value]):
                return None
            row[ref] = value
        rows.append(row)
    if len(rows) < 2 or any(row.keys() != rows[0].keys() for row in rows):
        return None
    args = tuple(rows[0])
    return Lookup(Rows(dict.fromkeys(tuple([row[ref] for ref in args]) for row in rows)), args)


class Reader(TermReader):
    """Reads the goals of one rule."""

    def __init__(self, where: str, *, name_facts: bool = False) -> None:
        super().__init__(where)
        self._name_facts = name_facts
        self._unfolding: list[Any] = []
        #: The parameters that follow the shared variables in the head of a nested rule.
        self.results: Terms = ()

    def rule(self, head: Terms, body: Node) -> Rule:
        return Rule(self.where, head, tuple(self.names), body)

    def conjunction(self, goals: Iterable[Any]) -> Node:
        return all_of(map(self.read, goals))

    def read(self, goal: Any) -> Node:
        outer, self.before = self.before, []
        node = self._read_form(goal.form) if isinstance(goal, GoalBase) else self._read_plain(goal)
        before, self.before = self.before, outer
        return all_of([*before, node]) if before else node

    def _read_plain(self, goal: Any) -> Node:
        if symbols.meaning_of(goal) is not None:
            return self.condition(self.expression(goal))
        kind, parts = closures.recognise(forms.check_goal(goal, f"The {self.where}"))
        if kind == "eq":
            if any(symbols.meaning_of(side) is not None for side in parts):
                return self._read_plain(
                    symbols.symbol(Operation("==", tuple(parts), on_terms=True))
                )
            return Unify(self.pair(*parts))
        if kind == "neq":
            return Differ(self.pair(*parts), self.where, optional=True)
        if kind in ("all", "any"):
            return self._combination(goal, kind)
        if kind in ("succeed", "fail"):
            return All(()) if kind == "succeed" else Either(())
        if kind == "facts":
            return self._facts(parts[0], self.terms(parts[1]))
        if kind == "member" and not isinstance(parts[1], Iterator):
            return self._member(*parts)
        if kind == "append":
            return self._opaque(long_appendo(*parts), logical=True)
        if kind == "ifa":
            condition = self.as_call(lambda inner: inner.read(parts[0]))
            otherwise = Not(condition.args, self.where, condition.target, at_once=True)
            return Either((condition, all_of([otherwise, self.read(parts[1])])))
        if kind == "delay":
            delayed = partial(parts[0], *parts[1], **parts[2])
            return self._unfold(goal, delayed, lambda: Expansion((), (delayed(),), range(0)))
        return self._opaque(goal)

    def _combination(self, goal: Any, kind: str) -> Node:
        nodes: list[Node] = []
        stack = [goal]
        while stack:  # Folding goals with `reduce` nests them too deeply for recursion.
            goal = stack.pop()
            if closures.kind_of(goal) != kind:
                nodes.append(self.read(goal))
                continue
            goals, rest = closures.subgoals(goal, endless=kind == "any")
            if rest is not None:
                nodes += map(self.read, goals)
                nodes.append(self._opaque(lany(copy(rest))))
            elif goals:
                stack += reversed(goals)
            else:  # kanren fails on a generator of no goals, even in a conjunction.
                nodes.append(Either(()))
        return all_of(nodes) if kind == "all" else _as_lookup(nodes) or any_of(nodes)

    def _facts(self, relation: Any, args: Terms) -> Node:
        if not self._name_facts:
            return Lookup(relation, args)
        head = tuple(blank(len(args)))
        body = Lookup(relation, head)
        return Call(Rule(self.where, head, ("_",) * len(args), body, str(relation.name)), args)

    def _member(self, item: Any, collection: Any) -> Node:
        if isinstance(collection, OrderedDict):
            collection = list(collection.items())
        if isinstance(collection, (tuple, list, range)):
            items = self.terms(collection)
            if is_ground(items):
                return Lookup(Rows(zip(dict.fromkeys(items))), self.terms([item]))
        return Member(self.pair(item, collection))

    def _opaque(self, goal: Any, *, logical: bool = False) -> Opaque:
        found = reach.scan(goal)
        logical = (logical or closures.is_logical(goal)) and not found.calls
        visible = tuple(found.variables if logical else {**self.scope, **found.variables})
        calls, relations = tuple(found.calls), tuple(found.relations)
        local, born = frozenset(found.local), next_number()
        args = self.terms(visible)
        mentioned = tuple([arg for name, arg in zip(visible, args) if name in found.variables])
        return Opaque(goal, visible, args, calls, relations, logical, local, born, mentioned)

    def _unfold(
        self,
        goal: Any,
        function: Any,
        expand: Callable[[], Expansion],
        keep: bool = False,
        read: Callable[[Any], Node] | None = None,
    ) -> Node:
        """Read what a `fresh` or `Zzz` gives. With `keep`, its parameters become the results."""
        code = forms.code_of(function)
        if self._unfolding.count(code) >= UNFOLDINGS and not keep:
            return self._opaque(goal)
        first, before = next_number(), len(self.scope)
        expansion = expand()
        own = self.terms(expansion.parameters)
        self.watch = expansion.watch or self.watch
        self._unfolding.append(code)
        node = (read or self.conjunction)(expansion.goals)
        self._unfolding.pop()
        made = (expansion.made, range(first, next_number()))
        for variable, ref in list(self.scope.items())[before:]:
            if ref in own or reach.was_made(variable, made, function):
                del self.scope[variable]
        if keep:
            self.results = own
        return node

    def _fresh(self, form: forms.FreshForm, keep: bool = False) -> Node:
        def postponed(state: Any) -> Iterator[Any]:
            yield from lall(*forms.expand(function).goals)(state)

        function = form.function
        return self._unfold(
            postponed, function, lambda: form.expansion or forms.expand(function), keep
        )

    def nested(self, read: Callable[[Reader], Node]) -> tuple[Rule, Terms]:
        """A rule for some goals, and the arguments with which this reader's rule calls it."""
        inner = Reader(self.where, name_facts=self._name_facts)
        inner._unfolding, inner.watch = self._unfolding, self.watch
        body = read(inner)
        head = (*inner.scope.values(), *inner.results)
        return inner.rule(head, body), self.terms(inner.scope)

    def as_call(self, read: Callable[[Reader], Node]) -> Call:
        return Call(*self.nested(read))

    def aggregate_goal(
        self, form: AggregateForm, default: Terms, *, is_tested: bool = False
    ) -> Aggregate:
        rule, shared = self.nested(lambda inner: inner._fresh(form.element, keep=True))
        args, rule = (self.hidden(), *shared, *default), replace(rule, given=len(shared))
        return Aggregate(args, self.where, form.name, rule, len(shared), is_tested)

    def _bounded(self, form: forms.SumForm) -> Node:
        exact = form.low is form.high and not is_ground([bound := self.term(form.low)])
        aggregate = self.aggregate_goal(form.aggregate, (), is_tested=not exact)
        if exact:
            return All(
                (aggregate, AggregateValues((bound, aggregate.args[0]), self.where, REFS[0]))
            )
        return All(
            (aggregate, within(aggregate.args[0], *self.pair(form.low, form.high), self.where))
        )

    def _every(self, form: forms.EveryForm) -> Node:
        """The conditions and the goals become two rules with one head."""

        def both(inner: Reader) -> Node:
            expansion = form.element.expansion or forms.expand(function, "forallo")
            read = lambda goals: Either(tuple(map(inner.read, goals)))  # noqa: E731
            return inner._unfold(None, function, lambda: expansion, keep=True, read=read)

        function = form.element.function
        rule, shared = self.nested(both)
        assert isinstance(rule.body, Either)
        conditions, goals = (
            replace(rule, body=part, given=given)
            for part, given in zip(rule.body.goals, (len(shared), len(rule.head)))
        )
        return Every(shared, self.where, conditions, goals)

    def _negation(self, goals: tuple[Any, ...]) -> Node:
        if len(goals) == 1 and _is_simple(goals[0]):
            node = self.read(goals[0])
            *before, node = node.goals if isinstance(node, All) else [node]
            if not any(isinstance(each, Aggregate) for each in before):
                self.before += before
                if isinstance(node, Call):
                    return Not(node.args, self.where, node.target)
                if isinstance(node, Unify):
                    return Differ(node.args, self.where)
                if isinstance(node, Verify):
                    return replace(node, expected=False)
                assert isinstance(node, Lookup)
                head = tuple(blank(len(node.args)))
                rule = Rule(self.where, head, ("_",) * len(head), Lookup(node.source, head))
                return Absent(node.args, self.where, node.source, rule)
        call = self.as_call(lambda inner: inner.conjunction(goals))
        assert isinstance(call.target, Rule)
        return Not(call.args, self.where, replace(call.target, given=len(call.args)))

    def _read_form(self, form: forms.Form) -> Node:
        if isinstance(form, forms.CallForm):
            return Call(target_of(form), self.terms(form.args))
        if isinstance(form, forms.NotForm):
            return self._negation(form.goals)
        if isinstance(form, forms.FreshForm):
            return self._fresh(form)
        if isinstance(form, forms.VerifyForm):
            return Verify(self.terms(form.args), self.where, _applied(form), name="verifyo")
        if isinstance(form, forms.ComputeForm):
            return Compute(
                self.terms([form.out, *form.args]), self.where, _applied(form), "computeo"
            )
        if isinstance(form, forms.SumForm):
            return self._bounded(form)
        if isinstance(form, forms.EveryForm):
            return self._every(form)
        if isinstance(form, forms.ReadForm):
            return self.conjunction(form.goals)
        if isinstance(form, forms.EachForm):
            refs, own = over_arguments(self.plain(self.expression(form.values)))
            return Each(
                (self.term(form.item), *refs), self.where, own, isinstance(form.item, tuple)
            )
        if form.rows is not None:
            return Lookup(form.rows, self.terms(form.columns))
        return Either(tuple([Unify(self.pair(form.columns, row)) for row in form.values]))


def _applied(form: forms.VerifyForm | forms.ComputeForm) -> Apply:
    return Apply(form.function, tuple(blank(len(form.args))))


def _is_simple(goal: Any) -> bool:
    """Whether the negation of `goal` needs no rule of its own."""
    if not isinstance(goal, GoalBase):
        kind, parts = closures.recognise(goal)
        return kind == "facts" or (kind == "eq" and not any(map(symbols.meaning_of, parts)))
    if isinstance(goal.form, forms.DomainForm):
        return goal.form.rows is not None
    return isinstance(goal.form, (forms.CallForm, forms.VerifyForm))
