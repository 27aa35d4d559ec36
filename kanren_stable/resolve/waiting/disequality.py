"""Decides `neq` and `!=`, whose arguments are those of the left side and then those of the right.

A disequality need not wait until it is ground. `neq((1, x), (2, y))` holds at once, and
`neq(x, x)` fails at once.
"""

from __future__ import annotations

from ...common.literals import FALSE, TRUE
from ...language.trees.tree import Differ
from ...program.procedures import Component
from ...terms.core import Env, Ref, Terms, is_ground, resolve_all, unify
from ..outcomes import Outcome
from .evaluation import Evaluator


def attempt_disequality(
    evaluator: Evaluator, test: Differ, args: Terms, env: Env, caller: Component | None
) -> Outcome:
    """`TRUE` if the sides cannot be unified, `FALSE` if they are equal, and otherwise None."""
    if is_ground(args):
        if test.as_operator and len(args) == 2:
            return evaluator.verify(test.as_expression, args)
        half = len(args) // 2
        return FALSE if args[:half] == args[half:] else TRUE
    bound = _unify_sides(args, env.copy())
    if bound is None:
        return TRUE
    return None if bound else FALSE


def simplified_disequality(args: Terms, env: Env) -> Terms:
    """Only the parts on which it still depends: `neq((1, x), (1, 2))` becomes `neq(x, 2)`."""
    trial = env.copy()
    bound = _unify_sides(args, trial)
    if bound is None:
        return resolve_all(args, env)
    return (*bound, *resolve_all([trial[ref.slot] for ref in bound], env))


def _unify_sides(args: Terms, trial: Env) -> list[Ref] | None:
    """Unify the two sides in `trial`. Returns the variables that were bound, or None on a clash."""
    half = len(args) // 2
    bound: list[Ref] = []
    for left, right in zip(args[:half], args[half:]):
        if not unify(left, right, trial, bound):
            return None
    return bound
