"""Finds the goals that lie ahead in a query.

kanren runs goals from left to right. In `pick(1, x), pick(2, y), pick(3, 7)`, each `x` would cost a
search for a whole model, most of them in vain for lack of the last goal. Emitting that one first
changes no answer. It is moved only past `eq` and our own goals, so no user's goal can tell.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..common.abandon import Attempt
from ..common.literals import FALSE, TRUE, Literal
from ..host import closures
from ..language.written.forms import CallForm, FreshForm, GoalBase, NotForm
from ..program.procedures import Procedure
from ..terms.bridge import Bridge
from ..terms.core import is_ground
from .work import Work


class LaterGoal(NamedTuple):
    call: CallForm
    positive: bool


def goals_ahead(goals: Iterable[Any]) -> dict[Any, list[LaterGoal]]:
    """For the first call in each unbroken run of our goals, the later calls, negated or not."""
    ahead: dict[Any, list[LaterGoal]] = {}
    following = None  # The list of the run that is being read.
    for goal in conjuncts(goals):
        if not isinstance(goal, GoalBase):
            if closures.kind_of(goal) != "eq":
                following = None
        elif following is None:
            if isinstance(goal.form, CallForm):
                following = ahead[goal] = []
        elif later := _as_call(goal.form):
            following.append(later)
    return ahead


def conjuncts(goals: Iterable[Any]) -> Iterator[Any]:
    """The goals in order, with those of each `fresh` and each `lall` in its place."""
    stack = list(goals)[::-1]
    while stack:
        goal = stack.pop()
        form = goal.form if isinstance(goal, GoalBase) else None
        if isinstance(form, FreshForm) and form.expansion is not None:
            stack += reversed(form.expansion.goals)
        elif closures.kind_of(goal) == "all":
            stack += reversed(closures.subgoals(goal, endless=False)[0])
        else:
            yield goal


def _as_call(form: Any) -> LaterGoal | None:
    if isinstance(form, CallForm):
        return LaterGoal(form, positive=True)
    if isinstance(form, NotForm) and len(form.goals) == 1:
        negated = getattr(form.goals[0], "form", None)
        if isinstance(negated, CallForm):
            return LaterGoal(negated, positive=False)
    return None


def literal_ahead(work: Work, later: LaterGoal, bindings: Any) -> Literal:
    """The literal that a later goal will emit; or `TRUE`, if it must wait for its turn."""
    call = later.call
    procedure = work.dependencies.procedures.get(call.definition)
    if procedure is None or not _may_go_first(procedure, call):
        return TRUE
    extension, resolver = work.searched(), work.resolver
    with Attempt():  # An error is raised again if a branch gets as far as that goal.
        args = Bridge(bindings).load(call.args)
        if not is_ground(args) or call.passed:
            return TRUE
        table = resolver.table(procedure.target, args, 0)
        resolver.decide(table)
        literal = table.found.get((), FALSE)
        extension.completion.load([literal])
        # The call may be false only because an expression has raised, which the branch must meet.
        places = list(resolver.failures.places)
        if not any(work.dependencies.reaches(procedure.target, place) for place in places):
            return literal if later.positive else literal ^ 1
    return TRUE


def _may_go_first(procedure: Procedure, call: CallForm) -> bool:
    """Whether a call matters to the search, and surely ends without the goals before it."""
    component = procedure.component
    return (
        len(procedure.rule.head) == len(call.args)
        and component.model_dependent
        and not (component.endless or component.mode_sensitive)
    )
