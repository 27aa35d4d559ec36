"""Reads goals into trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from kanren import lall, lany
from unification import Var

from ..errors import DefinitionError, StableKanrenError, add_context
from ..host import closures
from ..host.states import long_appendo
from ..host.variables import new_variable, next_number, prefix_of
from ..terms.core import REFS, Ref, Term, Terms, blank, fill, is_ground
from ..terms.rows import Rows
from ..terms.values import load, strings_in
from . import forms, reach, symbols
from .defaults import target_of
from .expressions import Apply, Expression, fold, is_condition, rewrite, variables_of
from .forms import Definition, Expansion, GoalBase
from .tree import (
    Absent,
    All,
    Call,
    Compute,
    Differ,
    Either,
    Lookup,
    Member,
    Node,
    Not,
    Opaque,
    Rule,
    Sum,
    Unify,
    Verify,
)

#: How often a delayed function is unfolded within itself before it is left opaque.
UNFOLDINGS = 3


def read_definition(definition: Definition, *, name_facts: bool) -> Rule:
    """Run a relation's body on new variables."""
    signature = definition.signature
    parameters = {name: new_variable(name) for name in signature.parameters}
    fixed = {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if parameter.default is not parameter.empty and name not in definition.varied
    }
    reader = Reader(str(definition), name_facts=name_facts)
    head = reader.terms(parameters.values())
    try:
        with symbols.running("body") as scope:
            reader.watch = scope.watch
            varied = {name: each for name, each in parameters.items() if name not in fixed}
            returned = forms.call_with(definition.function, signature, varied)
            body = reader.conjunction(forms.goals_in(returned, f"The {definition}"))
    except Exception as error:
        if str(definition) not in str(error):
            add_context(error, f"In the body of the {definition}.")
        if not isinstance(error, (StableKanrenError, NameError)):
            add_context(
                error,
                f"A body runs on logic variables, here {', '.join(parameters) or 'none'}. "
                "To work with their values, use verifyo or computeo.",
            )
        raise
    defaults = [Unify(reader.pair(parameters[name], value)) for name, value in fixed.items()]
    return reader.rule(head, _join(All, [*defaults, body]))


def _join(kind: type[All] | type[Either], nodes: Iterable[Node]) -> Node:
    flat = [part for node in nodes for part in (node.goals if type(node) is kind else [node])]
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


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


class Reader:
    """Reads the goals of one rule, giving a slot to each variable that it meets.

    `scope` holds the variables that are visible now. Those of a `fresh` leave it afterwards, so
    what remains at the end is what the goals share with their surroundings.
    """

    def __init__(self, where: str, *, name_facts: bool = False) -> None:
        self.where = where
        self.scope: dict[Var, Ref] = {}
        self.names: list[str] = []
        self._name_facts = name_facts
        self._unfolding: list[Any] = []
        self._computations: list[Node] = []
        self._counted: Terms = ()
        self.watch = symbols.current_watch()

    def rule(self, head: Terms, body: Node) -> Rule:
        return Rule(self.where, head, tuple(self.names), body)

    def _ref(self, variable: Var) -> Ref:
        if variable not in self.scope:
            self.scope[variable] = REFS[len(self.names)]
            self.names.append(prefix_of(variable) or str(variable))
        ref = self.scope[variable]
        if symbols.meaning_of(variable):
            self.define(ref, self.expression(variable))
        return ref

    def define(self, ref: Ref, expression: Expression) -> None:
        """Make a slot hold the value of an expression that was used as a term."""
        refs, own = _over_arguments(expression)
        self._computations.append(Compute((ref, *refs), self.where, own))

    def expression(self, value: Any) -> Expression:
        def combine(part: Any, operands: list[Expression]) -> Expression:
            meaning = symbols.meaning_of(part)
            return self.term(part) if meaning is None else replace(meaning, operands=(*operands,))

        return fold(value, combine, lambda part: getattr(symbols.meaning_of(part), "operands", ()))

    def term(self, value: Any) -> Term:
        term = load(value, self._ref)
        if self.watch is not None and self.watch.texts:
            for text in strings_in(term):
                self.watch.check_text(text)
        return term

    def terms(self, values: Iterable[Any]) -> Terms:
        return tuple([self.term(value) for value in values])

    def pair(self, left: Any, right: Any) -> tuple[Term, Term]:
        return self.term(left), self.term(right)

    def conjunction(self, goals: Iterable[Any]) -> Node:
        return _join(All, map(self.read, goals))

    def read(self, goal: Any) -> Node:
        outer, self._computations = self._computations, []
        node = self._read_form(goal.form) if isinstance(goal, GoalBase) else self._read_plain(goal)
        computations, self._computations = self._computations, outer
        return _join(All, [*computations, node]) if computations else node

    def _read_plain(self, goal: Any) -> Node:
        if symbols.meaning_of(goal):
            refs, own = _over_arguments(self.condition(goal))
            return Verify(refs, self.where, own)
        kind, parts = closures.recognise(forms.check_goal(goal, f"The {self.where}"))
        if kind == "eq":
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
            return Either((condition, _join(All, [otherwise, self.read(parts[1])])))
        if kind == "delay":
            delayed = partial(parts[0], *parts[1], **parts[2])
            return self._unfold(goal, delayed, lambda: Expansion((), (delayed(),), range(0)))
        return self._opaque(goal)

    def condition(self, symbol: Var) -> Expression:
        condition = self.expression(symbol)
        if not is_condition(condition):
            raise DefinitionError(
                f"The {self.where} has an expression where a condition is needed. "
                "Compare it with something, as in x % 2 == 1."
            )
        return condition

    def _combination(self, goal: Any, kind: str) -> Node:
        nodes: list[Node] = []
        stack = [goal]
        while stack:  # Folding goals with `reduce` nests them too deeply for recursion.
            goal = stack.pop()
            if closures.recognise(goal)[0] != kind:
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
        return _join(All, nodes) if kind == "all" else _as_lookup(nodes) or _join(Either, nodes)

    def _facts(self, relation: Any, args: Terms) -> Node:
        if not self._name_facts:
            return Lookup(relation, args)
        head = tuple(blank(len(args)))
        body = Lookup(relation, head)
        return Call(Rule(self.where, head, ("_",) * len(args), body, str(relation.name)), args)

    def _member(self, item: Any, collection: Any) -> Node:
        if isinstance(collection, (tuple, list, range)):
            items = self.terms(collection)
            if is_ground(items):
                return Lookup(Rows(zip(dict.fromkeys(items))), self.terms([item]))
        return Member(self.pair(item, collection))

    def _opaque(self, goal: Any, *, logical: bool = False) -> Opaque:
        found = reach.scan(goal)
        logical = (logical or closures.is_logical(goal)) and not found.calls
        around = [name for name in self.scope if not (logical or symbols.meaning_of(name))]
        visible = tuple(dict.fromkeys([*around, *found.variables]))
        calls, relations = tuple(found.calls), tuple(found.relations)
        local, born = frozenset(found.local), next_number()
        return Opaque(goal, visible, self.terms(visible), calls, relations, logical, local, born)

    def _unfold(
        self, goal: Any, function: Any, expand: Callable[[], Expansion], keep: bool = False
    ) -> Node:
        """Read what a `fresh` or `Zzz` gives. With `keep`, its parameters become the head."""
        code = forms.code_of(function)
        if self._unfolding.count(code) >= UNFOLDINGS and not keep:
            return self._opaque(goal)
        first, before = next_number(), len(self.scope)
        expansion = expand()
        own = self.terms(expansion.parameters)
        self.watch = expansion.watch or self.watch
        self._unfolding.append(code)
        node = self.conjunction(expansion.goals)
        self._unfolding.pop()
        made = (expansion.made, range(first, next_number()))
        for variable, ref in list(self.scope.items())[before:]:
            if ref in own or reach.was_made(variable, made, function):
                del self.scope[variable]
        if keep:
            self._counted = own
        return node

    def _fresh(self, form: forms.FreshForm, keep: bool = False) -> Node:
        def postponed(state: Any) -> Iterator[Any]:
            yield from lall(*forms.expand(function).goals)(state)

        function = form.function
        return self._unfold(
            postponed, function, lambda: form.expansion or forms.expand(function), keep
        )

    def _nested(self, read: Callable[[Reader], Node]) -> tuple[Rule, Terms]:
        """A rule for some goals, and the arguments with which this reader's rule calls it."""
        inner = Reader(self.where, name_facts=self._name_facts)
        inner._unfolding = self._unfolding
        body = read(inner)
        shared = [name for name in inner.scope if not symbols.meaning_of(name)]
        head = (*(inner.scope[name] for name in shared), *inner._counted)
        return inner.rule(head, body), self.terms(shared)

    def as_call(self, read: Callable[[Reader], Node]) -> Call:
        return Call(*self._nested(read))

    def _negation(self, goals: tuple[Any, ...]) -> Node:
        if len(goals) == 1 and _is_simple(goals[0]):
            node = self.read(goals[0])
            *computations, node = node.goals if isinstance(node, All) else [node]
            self._computations += computations
            if isinstance(node, Call):
                return Not(node.args, self.where, node.target)
            if isinstance(node, Unify):
                return Differ(node.args, self.where)
            if isinstance(node, Verify):
                return Verify(node.args, self.where, node.expression, not node.expected)
            assert isinstance(node, Lookup)
            head = tuple(blank(len(node.args)))
            rule = Rule(self.where, head, ("_",) * len(head), Lookup(node.source, head))
            return Absent(node.args, self.where, node.source, rule)
        call = self.as_call(lambda inner: inner.conjunction(goals))
        return Not(call.args, self.where, call.target)

    def _read_form(self, form: forms.Form) -> Node:
        if isinstance(form, forms.CallForm):
            return Call(target_of(form), self.terms(form.args))
        if isinstance(form, forms.NotForm):
            return self._negation(form.goals)
        if isinstance(form, forms.FreshForm):
            return self._fresh(form)
        if isinstance(form, forms.VerifyForm):
            return Verify(self.terms(form.args), self.where, _applied(form))
        if isinstance(form, forms.ComputeForm):
            return Compute(self.terms([form.out, *form.args]), self.where, _applied(form))
        if isinstance(form, forms.SumForm):
            rule, args = self._nested(lambda inner: inner._fresh(form.element, keep=True))
            return Sum((*self.pair(form.low, form.high), *args), self.where, rule, form.weighted)
        if form.rows is not None:
            return Lookup(form.rows, self.terms(form.columns))
        return Either(tuple([Unify(self.pair(form.columns, row)) for row in form.values]))


def _applied(form: forms.VerifyForm | forms.ComputeForm) -> Apply:
    return Apply(form.function, tuple(blank(len(form.args))))


def _over_arguments(expression: Expression) -> tuple[Terms, Expression]:
    """The variables of `expression`, and the same expression with those numbered from 0."""
    refs = variables_of(expression)
    numbers = {ref.slot: REFS[number] for number, ref in enumerate(refs)}
    return tuple(refs), rewrite(expression, lambda term: fill([term], numbers)[0])


def _is_simple(goal: Any) -> bool:
    """Whether the negation of `goal` needs no rule of its own."""
    if not isinstance(goal, GoalBase):
        return closures.recognise(goal)[0] in ("eq", "facts")
    if isinstance(goal.form, forms.DomainForm):
        return goal.form.rows is not None
    return isinstance(goal.form, (forms.CallForm, forms.VerifyForm))
