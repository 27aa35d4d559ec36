"""`explain`."""

from ..ask.posing import goal_literal, pose, read_goals
from ..host.states import KanrenGoal
from ..query import Query
from .blame import blame
from .explanation import Explanation
from .proof import prove


def explain(*goals: KanrenGoal) -> Explanation:
    """A proof of the goals in one stable model, or else what rules them out.

    With no goals, it says whether the current program has a model, and if not, why.
    """
    query = Query(explaining=True)
    with query:
        rule = read_goals(goals, name_facts=True)
        pose(query, rule)
        extension = query.extension
        goal = goal_literal(query, rule)
        witness = extension.solve([extension.assumption(goal)])
        if witness is None:
            return blame(query, rule)
        return Explanation(True, (), prove(query.resolver, extension.completion, witness, goal))
