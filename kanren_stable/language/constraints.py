"""A constraint read into emitters and verifiers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..errors import DefinitionError
from ..host import closures
from ..terms.core import Ref, Terms, blank, resolve, resolve_all, unify, variables
from . import forms, symbols
from .defaults import target_of
from .expressions import (
    Apply,
    Expression,
    Operation,
    compares_terms,
    negation,
    operands_of,
    rewrite,
    variables_of,
)
from .forms import GoalBase
from .reader import Reader
from .tree import Target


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

    def __str__(self) -> str:
        return describe(self.name, self.origin)

    def calls(self) -> list[Emitter]:
        return [*self.emitters, *(v for v in self.verifiers if isinstance(v, Emitter))]


def describe(name: str, origin: str) -> str:
    return f"constraint {name} (defined at {origin})"


def read_constraint(
    name: str, origin: str, emitters: Any, verifiers: Any, weight: Any, priority: int
) -> Constraint:
    """`weight` is None for a hard constraint."""
    reader = _ConstraintReader(describe(name, origin))
    calls = [reader.emitter(goal) for goal in reader.goals(emitters, "an emitter")]
    computed_arguments = reader.take_equations()
    tests: list[Expression] = []
    for goal in reader.goals(verifiers, "a verifier"):
        test = reader.verifier(goal)
        tests += [*reader.take_equations(), *operands_of("and", test)]
    tests += computed_arguments  # Last, so that the verifiers guard them.
    cost = None if weight is None else reader.expression(weight)
    tests += reader.take_equations()
    reader.check_given(calls, [*tests, cost])

    env = blank(len(reader.names))
    equalities = [test for test in tests if compares_terms(test, "==")]
    tests = [test for test in tests if not compares_terms(test, "==")]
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
        self._computed: set[Ref] = set()
        self._equations: list[Expression] = []

    def define(self, ref: Ref, expression: Expression) -> None:
        if ref not in self._computed:
            self._computed.add(ref)
            self._equations.append(Operation("==", (ref, expression)))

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
        if symbols.meaning_of(goal):
            raise DefinitionError(
                f"The {self.where} has a comparison among its emitters. "
                "Move it to the second list: return [emitters], [verifiers]."
            )
        negated = _negated(goal)
        goals = (goal,) if negated is None else negated
        form = goals[0].form if len(goals) == 1 and isinstance(goals[0], GoalBase) else None
        if isinstance(form, forms.CallForm):
            return Emitter(target_of(form), self.terms(form.args), negated is None)
        call = self.as_call(partial(Reader.conjunction, goals=goals))
        return Emitter(call.target, call.args, negated is None)

    def verifier(self, goal: Any) -> Expression:
        return self._expression_of(goal) or self.emitter(goal)

    def _joined(self, operator: str, goals: Iterable[Any]) -> Expression | None:
        operands = tuple(map(self._expression_of, goals))
        if not operands or any(operand is None for operand in operands):
            return None
        return operands[0] if len(operands) == 1 else Operation(operator, operands)

    def _expression_of(self, goal: Any) -> Expression | None:
        """A goal as an expression, if it calls nothing that needs resolution."""
        if symbols.meaning_of(goal):
            return self.condition(goal)
        if (negated := _negated(goal)) is not None:
            inner = self._joined("and", negated)
            return inner and negation(inner)
        form = goal.form if isinstance(goal, GoalBase) else None
        if isinstance(form, (forms.VerifyForm, forms.ComputeForm)):
            value = Apply(form.function, tuple(map(self.expression, form.args)))
            if isinstance(form, forms.VerifyForm):
                return value
            return Operation("==", (self.expression(form.out), value))
        kind, sides = closures.recognise(goal)
        if kind in ("all", "any"):
            goals, rest = closures.subgoals(goal, endless=kind == "any")
            return None if rest else self._joined("and" if kind == "all" else "or", goals)
        if kind in ("eq", "neq"):
            return Operation("==" if kind == "eq" else "!=", tuple(map(self.expression, sides)))
        return None

    def check_given(self, emitters: list[Emitter], users: list[Expression]) -> None:
        given = {*self._computed, *variables(arg for each in emitters for arg in each.args)}
        for user in users:
            for ref in variables(user.args) if isinstance(user, Emitter) else variables_of(user):
                if ref not in given:
                    raise DefinitionError(
                        f"The {self.where} uses the variable {self.names[ref.slot]}, which no "
                        "emitter gives. Add an emitter that binds it, such as a relation's call "
                        "or domaino, or keep it inside one verifier with fresh."
                    )


def _negated(goal: Any) -> tuple[Any, ...] | None:
    if isinstance(goal, GoalBase) and isinstance(goal.form, forms.NotForm):
        return goal.form.goals
    return None
