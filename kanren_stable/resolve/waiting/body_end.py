"""What becomes of the goals that still wait when a body ends.

With `p(x) :- noto(q(x))`, the call `p(y)` ends before `x` has a value. The negation then goes with
the answer, since the caller may yet bind `y`. A goal is stuck if it waits for a variable that no
caller can bind. It is then an error, unless it is optional or its outcome can be foreseen.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...common.literals import FALSE
from ...errors import UnsafeVariableError
from ...language.trees.tree import HIDDEN, Differ, Failing, Producer, Test, inputs_of
from ...program.procedures import Procedure
from ...terms.core import Env, Ref, Terms, resolve_all, variables
from ..tables import Waits
from .disequality import simplified_disequality
from .negation import Negations
from .residuals import Stored


def escaping(
    negations: Negations, waits: Waits, head: Terms, env: Env, procedure: Procedure
) -> Waits | None:
    """The goals that go with an answer of `procedure`, or None if a stuck one turns out false."""
    resolved = _resolved(waits, env)
    bindable = _bindable(resolved, resolve_all(head, env))
    kept = []
    # This runs for each unbound answer, so the cases of one goal are kept in the loop.
    for test, args in resolved:
        needed = variables(inputs_of(test, args))
        stuck = [ref for ref in needed if ref not in bindable]
        # One of kanren's stores may hold many constraints, and is kept if any could still wake.
        if not stuck or (isinstance(test, Stored) and len(stuck) < len(needed)):
            kept.append((test, args))
        elif not (test.optional or isinstance(procedure.target, Failing)):
            outcome = negations.foresee(test, args, env, procedure.component, last=True)
            if outcome is None:
                raise _unsafe(test, stuck, procedure)
            if outcome == FALSE:
                return None
    return tuple(dict.fromkeys(kept))


def _resolved(waits: Waits, env: Env) -> list[tuple[Test, Terms]]:
    """The goals, each with the values that its arguments have so far."""
    resolved = []
    for test, args in waits:
        simplify = simplified_disequality if isinstance(test, Differ) else resolve_all
        resolved.append((test, simplify(args, env)))
    return resolved


def _bindable(waits: list[tuple[Test, Terms]], head: Terms) -> set[Ref]:
    """The head's variables, and those that the waiting producers can compute from them."""
    bindable = set(variables(head))
    for _ in waits:  # No chain of producers is longer than this.
        for test, args in waits:
            if isinstance(test, Producer) and bindable.issuperset(variables(args[1:])):
                bindable.update(variables(args[:1]))
    return bindable


def _unsafe(test: Test, stuck: Sequence[Ref], procedure: Procedure) -> UnsafeVariableError:
    name = _first_name(stuck, procedure.rule.names)
    goal = test.goal_name()
    origin = "" if test.where == procedure.rule.where else f" in the {test.where}"
    advice = ' To say "there is none", write noto(fresh(lambda y: ...)).' if goal == "noto" else ""
    return UnsafeVariableError(
        f"Nothing binds {name} in {procedure}, and {goal}{origin} needs its value. "
        f"Bind it with a positive goal, such as a relation's call or domaino.{advice}"
    )


def _first_name(refs: Sequence[Ref], names: Sequence[str]) -> str:
    """The name of the first of these variables that the user wrote in the rule."""
    for ref in refs:
        if ref.slot < len(names) and names[ref.slot] is not HIDDEN:
            return names[ref.slot]
    return "a variable"
