"""Turns a constraint's equalities between plain terms into shared variables and constants.

`[p(x), q(y)], [x == y]` becomes `[p(x), q(x)], [x == x]`. The emitters are then joined by indexes,
and the constraint's shape is plain to see. The test that is left rules out NaN, which unifies with
itself but does not equal itself. See `equality.py` for the data on which `==` must stay a test.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from ...terms.core import Env, Open, Ref, Terms, blank, resolve, resolve_all, unify, variables
from ...terms.equals import is_among
from ...terms.wrapped import Missing
from ..expressions import Expression, Operation, compares_terms, rewrite
from ..trees.constraints import Constraint, Emitter, refs_of
from .equality import Data


def with_shared_variables(constraint: Constraint, data_of: Callable[[Terms], Data]) -> Constraint:
    """`data_of` describes the values of its emitters, together with some constants."""
    equalities = [test for test in constraint.verifiers if compares_terms(test, "==")]
    comparisons = _between_emitted_values(constraint, equalities)
    for test in _must_stay_tests(constraint, comparisons, data_of):
        equalities.remove(test)
    env = blank(len(constraint.names))
    if not all(unify(test.operands[0], test.operands[1], env) for test in equalities):
        return _never_violated(constraint)

    replacements: dict[int, list[Expression]] = {}
    for goal in constraint.order:
        if not is_among(goal, equalities):
            replacements[id(goal)] = [_substituted(goal, env)]
        else:
            replacements[id(goal)] = _rules_out_nan(goal, env) if goal in comparisons else []
    return _with_replacements(constraint, replacements, env)


def _between_emitted_values(constraint: Constraint, equalities: list[Operation]) -> list[Operation]:
    """The equalities that compare: they are written with `==`, and emitters bind both sides."""
    positive = [each for each in constraint.emitters if each.positive]
    emitted = set(variables(arg for each in positive for arg in each.args))
    return [
        test
        for test in equalities
        if not test.on_terms and emitted.issuperset(variables(test.operands))
    ]


def _must_stay_tests(
    constraint: Constraint, comparisons: list[Operation], data_of: Callable[[Terms], Data]
) -> list[Operation]:
    """The comparisons for which, on this data, unifying is not the same as comparing."""
    if not comparisons:
        return []
    data = data_of(tuple([side for test in comparisons for side in test.operands]))
    others = [goal for goal in constraint.order if not compares_terms(goal, "==", "!=")]
    uses = Counter(ref for goal in (*others, constraint.weight) for ref in refs_of(goal))

    def may_unify(test: Operation) -> bool:
        return data.may_unify(uses[ref] for ref in variables(test.operands))

    return list(filterfalse(may_unify, comparisons))


def _never_violated(constraint: Constraint) -> Constraint:
    cost = None if constraint.weight is None else 0
    return replace(
        constraint, emitters=(), verifiers=(False,), weight=cost, order=(False,), computed=()
    )


def _with_replacements(
    constraint: Constraint, replacements: dict[int, list[Expression]], env: Env
) -> Constraint:
    """`replacements` has, by the identity of each goal, the goals that take its place."""

    def replaced(goals: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple([new for goal in goals for new in replacements[id(goal)]])

    return replace(
        constraint,
        emitters=replaced(constraint.emitters),
        verifiers=replaced(constraint.verifiers),
        order=replaced(constraint.order),
        computed=replaced(constraint.computed),
        weight=_substituted(constraint.weight, env),
        values=resolve_all(blank(len(env)), env),
    )


def equals_itself(test: Expression) -> bool:
    """Whether `test` is `x == x`, as is left where a comparison became a shared variable."""
    return compares_terms(test, "==") and test.operands[0] is test.operands[1] and not test.on_terms


def _rules_out_nan(equality: Operation, env: Env) -> list[Expression]:
    shared = resolve(equality.operands[0], env)
    return [Operation("==", (shared, shared))] if type(shared) in (Ref, Missing) else []


def _substituted(goal: Any, env: Env) -> Any:
    """An emitter or a verifier, with each variable replaced by what it is in `env`."""
    if isinstance(goal, Emitter):
        return replace(goal, args=resolve_all(goal.args, env))
    test = rewrite(goal, lambda term: resolve(term, env))
    if compares_terms(test, "!=") and (test.on_terms or Open in map(type, test.operands)):
        return _by_variable(test, len(env))
    return test


def _by_variable(test: Operation, size: int) -> Expression:
    """Write (x, y) != (u, v) as (x != u) | (y != v), which builds no terms."""
    env = blank(size)
    bound: list[Ref] = []
    if not unify(test.operands[0], test.operands[1], env, bound):
        return True
    differences = tuple([Operation("!=", (ref, env[ref.slot]), on_terms=True) for ref in bound])
    if len(differences) == 1:
        return differences[0]
    return Operation("or", differences) if differences else False
