"""A constraint read into emitters and verifiers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..errors import DefinitionError
from ..host import closures
from ..terms.core import Ref, Term, Terms, blank, resolve, resolve_all, unify, variables
from . import forms, symbols
from .defaults import target_of
from .expressions import (
    Apply,
    Expression,
    Operation,
    compares_terms,
    derivable,
    negation,
    operands_of,
    rewrite,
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

    A verifier is an expression, or else an `Emitter` that gives no values of its own. Equalities
    between plain terms are already applied, and so have become shared variables and constants.
    A soft constraint has a `weight`.
    """

    name: str
    origin: str
    names: tuple[str, ...]
    emitters: tuple[Emitter, ...]
    verifiers: tuple[Expression, ...]
    weight: Expression | None
    priority: int
    #: What each variable has become, now that those equalities are applied.
    values: Terms = ()

    def __str__(self) -> str:
        return describe(self.name, self.origin)

    def calls(self) -> list[Emitter]:
        return [*self.emitters, *(v for v in self.verifiers if isinstance(v, Emitter))]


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
    for goal in given:
        if symbols.meaning_of(goal) is None:
            emitter = reader.emitter(goal)
            reader.calls.append(emitter)
    computed_arguments = reader.take_equations()
    tests: list[Expression] = []
    comparisons = [goal for goal in given if symbols.meaning_of(goal) is not None]
    for goal in [*comparisons, *reader.goals(verifiers, "a verifier")]:
        test = reader.verifier(goal)
        tests += [*reader.take_equations(), *operands_of("and", test)]
    tests += computed_arguments  # Last, so that the verifiers guard them.
    if required is not None:
        unmet = reader.unmet(tuple(reader.goals(required, "a goal")))
        tests += [*reader.take_equations(), *operands_of("and", unmet)]
    cost = None if weight is None else reader.weight(weight)
    tests += reader.take_equations()
    calls = reader.calls
    reader.check_given([*tests, cost])
    if required is not None and tests and isinstance(tests[-1], Emitter):
        calls.append(tests.pop())

    env = blank(len(reader.names))
    equalities = [test for test in tests if compares_terms(test, "==")]
    tests = [test for test in tests if test is not True and not compares_terms(test, "==")]
    if not all(unify(test.operands[0], test.operands[1], env) for test in equalities):
        calls, tests, cost = [], [False], None if weight is None else 0

    def apply(part: Any) -> Any:
        if isinstance(part, Emitter):
            return replace(part, args=resolve_all(part.args, env))
        return rewrite(part, lambda term: resolve(term, env))

    names = tuple(reader.names)
    return Constraint(
        name,
        origin,
        names,
        tuple(map(apply, calls)),
        tuple(_by_variable(apply(test), len(names)) for test in tests),
        apply(cost),
        priority,
        resolve_all(blank(len(names)), env),
    )


def _by_variable(test: Expression, size: int) -> Expression:
    """Write (x, y) != (u, v) as (x != u) | (y != v), which builds no terms."""
    if not compares_terms(test, "!="):
        return test
    env, bound = blank(size), list[Ref]()
    if not unify(test.operands[0], test.operands[1], env, bound):
        return True
    differences = tuple([Operation("!=", (ref, env[ref.slot])) for ref in bound])
    return Operation("or", differences) if differences else False


class _ConstraintReader(Reader):
    """Gives an expression that is used as a term a slot, and an equation to go with it."""

    def __init__(self, where: str) -> None:
        super().__init__(where)
        self.calls: list[Emitter] = []
        self._slots: dict[int, tuple[Any, Ref]] = {}
        self._equations: list[Expression] = []
        #: kanren's `eq` between two terms gives neither its variables.
        self._idle: list[Expression] = []

    def slot_for(self, symbol: Any) -> Ref:
        if id(symbol) not in self._slots:
            ref = self.hidden()
            self._slots[id(symbol)] = symbol, ref
            if has_aggregate(symbol):
                self._add_call(ref, lambda inner: inner.term(symbol))
            else:
                equation = Operation("==", (ref, self.expression(symbol)))
                self._equations.append(equation)
        return self._slots[id(symbol)][1]

    def _add_call(self, ref: Ref, value: Callable[[Reader], Term]) -> None:
        """Only resolution can work out an aggregate, so that becomes an emitter."""

        def read(inner: Reader) -> Node:
            inner.results = (value(inner),)
            return all_of(inner.before)

        rule, args = self.nested(read)
        self.calls.append(Emitter(rule, (*args, ref), True))

    def weight(self, value: Any) -> Expression:
        if not has_aggregate(value):
            return self.expression(value)
        ref = self.hidden()
        self._add_call(ref, lambda inner: inner.cost(value))
        return ref

    def _operand(self, value: Any) -> Expression:
        return self.term(value) if has_aggregate(value) else self.expression(value)

    def take_equations(self) -> list[Expression]:
        equations, self._equations = self._equations, []
        return equations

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

    def verifier(self, goal: Any) -> Expression:
        if has_aggregate(goal):
            emitter = self.emitter(goal)
            self.calls.append(emitter)
            return True
        test = self._expression_of(goal)
        return self.emitter(goal) if test is None else test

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
            return Operation("==", (self._operand(form.out), value))
        kind, sides = closures.recognise(goal)
        if kind in ("all", "any"):
            goals, rest = closures.subgoals(goal, endless=kind == "any")
            return None if rest else self._joined("and" if kind == "all" else "or", goals)
        if kind in ("eq", "neq"):
            test = Operation("==" if kind == "eq" else "!=", tuple(map(self._operand, sides)))
            self._idle += [test] * compares_terms(test, "==")
            return test
        return None

    def check_given(self, users: list[Expression]) -> None:
        given = set(variables(arg for each in self.calls for arg in each.args))
        given.update(
            derivable([user for user in users if all(user is not e for e in self._idle)], given)
        )
        for user in users:
            for ref in variables(user.args) if isinstance(user, Emitter) else variables_of(user):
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
