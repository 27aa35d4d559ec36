"""Turns a constraint's equalities between plain terms into shared variables and constants.

Its emitters are then joined by indexes, and its shape is plain to see. Where `==` compares two
emitted values, a test is left that the shared one equals itself, since a NaN does not. See
`equality.py` for the data on which `==` must stay a test.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..terms.core import Env, Open, Ref, Terms, blank, resolve, resolve_all, unify, variables
from ..terms.values import Missing
from .constraints import Constraint, Emitter, refs_of
from .equality import Data
from .expressions import Expression, Operation, compares_terms, rewrite


def with_shared_variables(constraint: Constraint, data_of: Callable[[Terms], Data]) -> Constraint:
    """`data_of` describes the values of its emitters, together with some constants."""
    emitted = set(variables(a for each in constraint.emitters if each.positive for a in each.args))
    equalities = [test for test in constraint.verifiers if compares_terms(test, "==")]
    comparisons = [
        test
        for test in equalities
        if not test.on_terms and emitted.issuperset(variables(test.operands))
    ]
    if comparisons:
        data = data_of(tuple([side for test in comparisons for side in test.operands]))
        others = [goal for goal in constraint.order if not compares_terms(goal, "==", "!=")]
        uses = Counter(ref for goal in (*others, constraint.weight) for ref in refs_of(goal))
        for test in comparisons:
            if not data.may_unify(uses[ref] for ref in variables(test.operands)):
                equalities.remove(test)
    env = blank(len(constraint.names))
    if not all(unify(test.operands[0], test.operands[1], env) for test in equalities):
        cost = None if constraint.weight is None else 0
        return replace(
            constraint, emitters=(), verifiers=(False,), weight=cost, order=(False,), computed=()
        )

    changed: dict[int, list[Any]] = {}
    for goal in constraint.order:
        if any(goal is test for test in equalities):
            changed[id(goal)] = _rules_out_nan(goal, env) if goal in comparisons else []
        else:
            changed[id(goal)] = [_applied(goal, env)]

    def applied(goals: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple([new for goal in goals for new in changed[id(goal)]])

    return replace(
        constraint,
        emitters=applied(constraint.emitters),
        verifiers=applied(constraint.verifiers),
        order=applied(constraint.order),
        computed=applied(constraint.computed),
        weight=_applied(constraint.weight, env),
        values=resolve_all(blank(len(env)), env),
    )


def equals_itself(test: Expression) -> bool:
    return compares_terms(test, "==") and test.operands[0] is test.operands[1] and not test.on_terms


def _rules_out_nan(equality: Operation, env: Env) -> list[Expression]:
    shared = resolve(equality.operands[0], env)
    return [Operation("==", (shared, shared))] if type(shared) in (Ref, Missing) else []


def _applied(goal: Any, env: Env) -> Any:
    if isinstance(goal, Emitter):
        return replace(goal, args=resolve_all(goal.args, env))
    test = rewrite(goal, lambda term: resolve(term, env))
    if compares_terms(test, "!=") and (test.on_terms or Open in map(type, test.operands)):
        return _by_variable(test, len(env))
    return test


def _by_variable(test: Operation, size: int) -> Expression:
    """Write (x, y) != (u, v) as (x != u) | (y != v), which builds no terms."""
    env, bound = blank(size), list[Ref]()
    if not unify(test.operands[0], test.operands[1], env, bound):
        return True
    differences = tuple([Operation("!=", (ref, env[ref.slot]), on_terms=True) for ref in bound])
    if len(differences) == 1:
        return differences[0]
    return Operation("or", differences) if differences else False
