"""`explain`, which asks why some goals hold, or why they do not."""

from functools import partial

from ..host.states import KanrenGoal
from ..query.query import Query
from ..query.question import Question, goal_literal, pose, read_goals
from ..query.values import assigned_instances
from ..resolve.aggregates.amounts import settled
from ..unknowns.pinned import PinnedProgram
from ..why.blame import Blame
from ..why.explanation import Explanation
from ..why.proof import prove
from ..why.support import SupportedModel


def explain(*goals: KanrenGoal) -> Explanation:
    """A proof of the goals in one stable model, or else what rules them out.

    With no goals, it says whether the current program has a model, and if not, why.

    >>> pick = choiceo(lambda n: domaino(n, range(9)))
    >>> constrainto(lambda a, b: ([pick(a), pick(b)], [b == a + 1]), name="apart") and None
    >>> why = explain(pick(1), pick(5), pick(2))
    >>> why.goals, why.instances
    ((0, 2), (('apart', {'a': 1, 'b': 2}),))
    """
    query = Query(explaining=True)
    return query.do(partial(_explain, query, goals))


def _explain(query: Query, goals: tuple[KanrenGoal, ...]) -> Explanation:
    question = read_goals(goals, explaining=True)
    pose(query, question.rule)
    return _explanation(query, question)


def _explanation(query: Query, question: Question) -> Explanation:
    """With unknowns, a first search finds their values, and the proof is made on those alone."""
    extension = query.extension
    assigned = assigned_instances(extension)
    goal = goal_literal(query, question.rule)
    witness = extension.solve([extension.assumption(goal)])
    if witness is None:
        return Blame(query, question).explanation()
    if assigned:
        query.failure_check.check()
        holds = extension.completion.reader(witness)
        instances = {
            relation: [settled(args, holds) for args, literal in own.items() if holds(literal)]
            for relation, own in assigned.items()
        }
        query.rewrite(PinnedProgram(query.dependencies.written, instances))
        return _explanation(query, question)
    return Explanation(
        True, (), prove(SupportedModel(query.resolver.ground, extension.completion, witness), goal)
    )
