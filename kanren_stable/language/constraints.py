"""A constraint read into emitters and verifiers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..errors import DefinitionError
from ..host import closures
from ..terms.core import REFS, Ref, Term, Terms, variables
from . import forms, symbols
from .defaults import target_of
from .expressions import (
    Apply,
    Build,
    Expression,
    Operation,
    compares_terms,
    derivable,
    is_operation,
    negation,
    operands_of,
    variables_of,
)
from .forms import GoalBase
from .lowering import has_aggregate
from .reader import Reader
from .tree import HIDDEN, Node, Target, all_of


@dataclass(frozen=True, eq=False)
class Emitter:
    """A call, or its negation. Any other goal becomes the call of a rule made for it."""

    target: Target
    args: Terms
    positive: bool


@dataclass(frozen=True, eq=False)
class Constraint:
    """Violated by each binding of its variables that makes all emitters and verifiers hold.

    A verifier is an expression, or else an `Emitter` that gives no values of its own. A soft
    constraint has a `weight`. Each query first turns its equalities into shared variables: see
    `sharing.py`.
    """

    name: str
    origin: str
    names: tuple[str, ...]
    emitters: tuple[Emitter, ...]
    verifiers: tuple[Expression, ...]
    weight: Expression | None
    priority: int
    #: The emitters and verifiers, each after those that guard it.
    order: tuple[Expression, ...]
    #: The emitters that have expressions in them, after the goals that work those out.
    computed: tuple[Expression, ...] = ()
    #: What each variable has become, once the equalities are applied.
    values: Terms = ()

    def __str__(self) -> str:
        return describe(self.name, self.origin)

    @property
    def spare(self) -> Ref:
        """A slot that no goal uses."""
        return REFS[len(self.names)]

    def spare_for(self, emitter: Emitter) -> Ref:
        """Another, for each of its calls."""
        return REFS[len(self.names) + 1 + self.calls().index(emitter)]

    @property
    def size(self) -> int:
        """How many slots it has, the spare ones too."""
        return len(self.names) + 1 + len(self.calls())

    def calls(self) -> list[Emitter]:
        return [*self.emitters, *(v for v in self.verifiers if isinstance(v, Emitter))]


def refs_of(goal: Expression) -> list[Ref]:
    """The variables of an emitter or a verifier."""
    return variables(goal.args) if isinstance(goal, Emitter) else variables_of(goal)


def describe(name: str, origin: str) -> str:
    return f"constraint {name} (defined at {origin})"


def read_constraint(
    name: str,
    origin: str,
    emitters: Any,
    verifiers: Any,
    weight: Any,
    priority: int,
    required: Any = None,
) -> Constraint:
    """`weight` is None for a hard constraint. It is violated only where `required` goals fail."""
    reader = _ConstraintReader(describe(name, origin))
    given = list(reader.goals(emitters, "an emitter"))
    comparisons = [goal for goal in given if symbols.meaning_of(goal) is not None]
    calls = [reader.emitter(goal) for goal in given if symbols.meaning_of(goal) is None]
    waiting = [each for each in calls if not reader.computed.isdisjoint(variables(each.args))]
    computed = (*reader.take_computed(), *waiting)
    for goal in [*comparisons, *reader.goals(verifiers, "a verifier")]:
        reader.add_verifier(goal)
    # The verifiers guard the expressions in the emitters, and so those emitters come after them.
    first = sorted((each for each in calls if each not in waiting), key=lambda e: not e.positive)
    reader.order = [*first, *reader.order, *computed]
    if required is not None:
        reader.add_test(reader.unmet(tuple(reader.goals(required, "a goal"))), gives_values=True)
    cost = None if weight is None else reader.weight(weight)
    reader.order += reader.take_computed()
    calls += reader.givers
    tests = [goal for goal in reader.order if not any(goal is call for call in calls)]
    reader.check_given(calls, [*tests, cost])
    names, order = tuple(reader.names), tuple(reader.order)
    return Constraint(
        name, origin, names, tuple(calls), tuple(tests), cost, priority, order, computed
    )


class _ConstraintReader(Reader):
    """Gives an expression that is used as a term a slot, and an equation to go with it."""

    def __init__(self, where: str) -> None:
        super().__init__(where)
        #: The goals so far, each after those that guard it.
        self.order: list[Expression] = []
        #: The emitters that were made for aggregates, and for what `requireo` asks.
        self.givers: list[Emitter] = []
        #: The slots of the expressions that are used as terms, and the goals yet to fill those.
        self.computed: set[Ref] = set()
        self._filling: list[Expression] = []
        self._slots: dict[int, tuple[Any, Ref]] = {}
        #: kanren's `eq` between two terms gives neither its variables.
        self._idle: list[Expression] = []

    def slot_for(self, symbol: Any) -> Ref:
        if id(symbol) not in self._slots:
            ref = self.hidden()
            self._slots[id(symbol)] = symbol, ref
            self.computed.add(ref)
            if has_aggregate(symbol):
                self._add_call(ref, lambda inner: inner.term(symbol))
            else:
                equation = Operation("==", (ref, self.expression(symbol)), on_terms=True)
                self._filling.append(equation)
        return self._slots[id(symbol)][1]

    def _add_call(self, ref: Ref, value: Callable[[Reader], Term]) -> None:
        """Only resolution can work out an aggregate, so that becomes an emitter."""

        def read(inner: Reader) -> Node:
            inner.results = (value(inner),)
            return all_of(inner.before)

        rule, args = self.nested(read)
        self.givers.append(Emitter(rule, (*args, ref), True))
        self._filling.append(self.givers[-1])

    def weight(self, value: Any) -> Expression:
        if not has_aggregate(value):
            return self.expression(value)
        ref = self.hidden()
        self._add_call(ref, lambda inner: inner.cost(value))
        return ref

    def _operand(self, value: Any) -> Expression:
        return self.term(value) if has_aggregate(value) else self.expression(value)

    def take_computed(self) -> list[Expression]:
        filling, self._filling = self._filling, []
        return filling

    def goals(self, given: Any, role: str) -> Iterator[Any]:
        if isinstance(given, Iterable) and not isinstance(given, (str, bytes)):
            for goal in given:
                yield from self.goals(goal, role)
        elif isinstance(given, bool):
            raise DefinitionError(
                f"The {self.where} has the plain bool {given} as {role}: Python has already "
                "worked it out, without the variables' values. Use eq, neq or "
                "verifyo(function, x); or write constrainto(function), whose variables support "
                "comparisons."
            )
        elif closures.recognise(given)[0] == "all":
            yield from self.goals(closures.subgoals(given, endless=False)[0], role)
        else:
            yield forms.check_goal(given, f"The {self.where}")

    def emitter(self, goal: Any) -> Emitter:
        negated = _negated(goal)
        goals = (goal,) if negated is None else negated
        form = goals[0].form if len(goals) == 1 and isinstance(goals[0], GoalBase) else None
        if isinstance(form, forms.CallForm):
            return Emitter(target_of(form), self.terms(form.args), negated is None)
        call = self.as_call(partial(Reader.conjunction, goals=goals))
        return Emitter(call.target, call.args, negated is None)

    def add_verifier(self, goal: Any) -> None:
        test = self._expression_of(goal)
        if test is None:
            self.add_test(self.emitter(goal), gives_values=has_aggregate(goal))
        else:
            self.add_test(test)

    def add_test(self, test: Expression, *, gives_values: bool = False) -> None:
        self.order += self.take_computed()
        if isinstance(test, Emitter):
            self.order.append(test)
            self.givers += [test] if gives_values else []
        else:
            self.order += (
                part for each in operands_of("and", test) for part in self._hoisted(each)
            )

    def _hoisted(self, test: Expression) -> Iterator[Expression]:
        """`t == (a, b + 1)` may bind `a`, so a container on one side of an equality is a term."""
        if is_operation(test, "==") and Build in map(type, test.operands):
            test = replace(test, operands=tuple(map(self._as_pattern, test.operands)))
        yield from self.take_computed()
        yield test

    def _slot_with(self, expression: Expression) -> Ref:
        ref = self.hidden()
        self._filling.append(Operation("==", (ref, expression), on_terms=True))
        return ref

    def unmet(self, goals: tuple[Any, ...]) -> Expression:
        test = self._joined("and", goals)
        return self.emitter(forms.bare(forms.NotForm(goals))) if test is None else negation(test)

    def _joined(self, operator: str, goals: Iterable[Any]) -> Expression | None:
        operands = tuple(map(self._expression_of, goals))
        if not operands or any(operand is None for operand in operands):
            return None
        return operands[0] if len(operands) == 1 else Operation(operator, operands)

    def _expression_of(self, goal: Any) -> Expression | None:
        """A goal as an expression, if it calls nothing that needs resolution."""
        if symbols.meaning_of(goal) is not None:
            return None if has_aggregate(goal) else self.expression(goal)
        if (negated := _negated(goal)) is not None:
            inner = self._joined("and", negated)
            return inner and negation(inner)
        form = goal.form if isinstance(goal, GoalBase) else None
        if isinstance(form, (forms.VerifyForm, forms.ComputeForm)):
            value = Apply(form.function, tuple(map(self._operand, form.args)))
            if isinstance(form, forms.VerifyForm):
                return value
            return Operation("==", (self._operand(form.out), value), on_terms=True)
        kind, sides = closures.recognise(goal)
        if kind in ("all", "any"):
            goals, rest = closures.subgoals(goal, endless=kind == "any")
            return None if rest else self._joined("and" if kind == "all" else "or", goals)
        if kind in ("eq", "neq"):
            operands = tuple(map(self._operand, sides))
            test = Operation("==" if kind == "eq" else "!=", operands, on_terms=True)
            self._idle += [test] * compares_terms(test, "==")
            return test
        return None

    def check_given(self, calls: list[Emitter], users: list[Expression]) -> None:
        given = set(variables(arg for each in calls for arg in each.args))
        given.update(derivable([x for x in users if all(x is not e for e in self._idle)], given))
        for user in users:
            for ref in refs_of(user):
                if ref not in given and self.names[ref.slot] is not HIDDEN:
                    raise DefinitionError(
                        f"The {self.where} uses the variable {self.names[ref.slot]}, which no "
                        "emitter gives. Add an emitter that binds it, such as a relation's call "
                        "or domaino, or keep it inside one verifier with fresh."
                    )


def _negated(goal: Any) -> tuple[Any, ...] | None:
    if isinstance(goal, GoalBase) and isinstance(goal.form, forms.NotForm):
        return goal.form.goals
    return None
