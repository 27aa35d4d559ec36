"""Finds the goals that lie ahead in a query.

kanren runs goals from left to right. In `pick(1, x), pick(2, y), pick(3, 7)`, each `x` would cost a
search for a whole model, most of them in vain for lack of the last goal. Emitting that one first
changes no answer. It is moved only past `eq` and our own goals, so no user's goal can tell.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..host import closures
from ..language.forms import CallForm, FreshForm, GoalBase, NotForm


class LaterGoal(NamedTuple):
    call: CallForm
    positive: bool


def goals_ahead(goals: Iterable[Any]) -> dict[Any, list[LaterGoal]]:
    """For the first call in each unbroken run of our goals, the later calls, negated or not."""
    ahead: dict[Any, list[LaterGoal]] = {}
    following = None
    for goal in _conjuncts(goals):
        if not isinstance(goal, GoalBase):
            following = following if closures.recognise(goal)[0] == "eq" else None
        elif following is not None:
            following += _as_call(goal.form)
        elif isinstance(goal.form, CallForm):
            following = ahead[goal] = []
    return ahead


def _conjuncts(goals: Iterable[Any]) -> Iterator[Any]:
    stack = list(goals)[::-1]
    while stack:
        goal = stack.pop()
        form = goal.form if isinstance(goal, GoalBase) else None
        kind, _ = closures.recognise(goal)
        if isinstance(form, FreshForm) and form.expansion is not None:
            stack += reversed(form.expansion.goals)
        elif kind == "all":
            stack += reversed(closures.subgoals(goal, endless=False)[0])
        else:
            yield goal


def _as_call(form: Any) -> list[LaterGoal]:
    positive = not (isinstance(form, NotForm) and len(form.goals) == 1)
    call = form if positive else getattr(form.goals[0], "form", None)
    return [LaterGoal(call, positive)] if isinstance(call, CallForm) else []
