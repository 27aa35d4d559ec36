"""Makes a constraint on unknowns into one rule, whose answers are its instances.

A handler's loops compare plain values, and a comparison of unknowns is a literal. Only resolution
can make that. There are few instances to resolve, since each stands for all the values.
"""

from __future__ import annotations

from dataclasses import replace

from ..language.expressions import Expression, derivable, derivations, is_term
from ..language.reading.lowering import over_arguments
from ..language.rewriting.failing import Quietly
from ..language.trees.constraints import Constraint, Emitter, refs_of
from ..language.trees.tree import (
    HIDDEN,
    Call,
    Compute,
    Node,
    Not,
    Rule,
    Unify,
    Verify,
    all_of,
    variables_in,
)
from ..terms.core import REFS, Ref, Term, variables
from ..terms.equals import is_among


def as_rule(constraint: Constraint) -> tuple[Rule, Term] | None:
    """The rule, and the term for its weight.

    None if some variable gets its values only from a negated emitter, or by solving an equation.
    """
    tests = [goal for goal in constraint.order if not isinstance(goal, Emitter)]
    given = _given(constraint, tests)
    known = {*given, *derivable(tests, given)}
    if not all(known.issuperset(refs_of(each)) for each in (*constraint.order, constraint.weight)):
        return None
    where, names, weight = str(constraint), constraint.names, constraint.weight
    derived = {id(tests[position]): own for position, own in derivations(tests, given).items()}
    goals = [_as_goal(goal, derived.get(id(goal)), where) for goal in constraint.order]
    goals = _with_guards_of_emitters(goals)
    if not is_term(weight):
        names, weight = (*names, HIDDEN), REFS[len(names)]
        goals.append(_equation(weight, constraint.weight, where))
    # A cost is paid once for each binding of the emitters. An explanation shows all the variables.
    head = variables([*(arg for each in constraint.emitters for arg in each.args), weight])
    if weight is None:
        head = sorted(known, key=lambda ref: ref.slot)
    return Rule(where, tuple(head), names, all_of(goals)), weight


def with_one_emitter(constraint: Constraint, rule: Rule, weight: Term) -> Constraint:
    emitters = (Emitter(rule, rule.head, positive=True),)
    return replace(
        constraint,
        names=rule.names,
        emitters=emitters,
        verifiers=(),
        weight=weight,
        order=emitters,
        computed=(),
        as_written=constraint,
    )


def _with_guards_of_emitters(goals: list[Node]) -> list[Node]:
    """An emitter that only tests its arguments guards the verifiers, and they guard it too."""
    bound: set[Ref] = set()
    for position, goal in enumerate(goals):
        if isinstance(goal, (Call, Not)) and bound and bound.issuperset(variables(goal.args)):
            tests = [x for x in goals[position:] if isinstance(x, Verify) and bound >= {*x.args}]
            guards = [replace(test, where=Quietly(test.where)) for test in tests]
            return [*goals[:position], *guards, *goals[position:]]
        bound.update(variables_in(goal))
    return goals


def _given(constraint: Constraint, tests: list[Expression]) -> set[Ref]:
    """The variables of the positive emitters, less the slots of the expressions in those."""
    positive = [each for each in constraint.emitters if each.positive]
    slots = [x.operands[0] for x in constraint.computed if is_among(x, tests)]
    return set(variables(arg for each in positive for arg in each.args)).difference(slots)


def _as_goal(goal: Expression, derived: tuple[Term, Expression] | None, where: str) -> Node:
    if isinstance(goal, Emitter):
        return Call(goal.target, goal.args) if goal.positive else Not(goal.args, where, goal.target)
    if derived is not None:
        return _equation(*derived, where)
    refs, expression = over_arguments(goal)
    return Verify(refs, where, expression)


def _equation(pattern: Term, value: Expression, where: str) -> Node:
    if is_term(value):
        return Unify((pattern, value))
    refs, expression = over_arguments(value)
    return Compute((pattern, *refs), where, expression)
