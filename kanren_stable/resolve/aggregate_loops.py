"""Lists the relations that may depend on themselves through an aggregate in a way that is refused.

Like an odd loop, such a loop could remove models wherever a query looks. Unlike one, it is most
often no loop among the instances, as in the cost of a part by those of its own parts. A query must
not pay for all of such a relation. So it is listed on the side and within bounds, and if it is too
large, it is checked only where a query reaches it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ..common.abandon import Attempt
from ..common.limits import Trial
from ..common.literals import Literal
from ..errors import RecursiveAggregateError
from ..language.trees.tree import Aggregate, leaves
from ..language.written.forms import Definition
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..terms.core import blank
from .aggregates.monotone import is_monotone
from .resolver import Resolver

#: A relation that rests on more facts than this is not listed.
MOST_FACTS = 300
#: The most instances that one listing may have.
ALLOWANCE = 6000
#: The most instances, whatever the facts, where one aggregate serves all the instances of a
#: relation. A loop is then all but certain.
LARGE_ALLOWANCE = 300_000
#: The scheduler's fuel for each instance of an allowance.
LISTING_FUEL = 5


def refuse_aggregate_loops(
    resolver: Resolver, load: Callable[[Resolver, list[Literal]], None]
) -> None:
    """Raise `RecursiveAggregateError` if a listing finds a loop that is not allowed.

    `load` sets up a search for some literals, which is the step that finds such a loop.
    """
    for procedure in list(resolver.dependencies.procedures.values()):
        allowance = _allowance(resolver, procedure)
        if not allowance:
            continue
        apart = resolver.apart(Trial(resolver.budget, allowance))
        arity = len(procedure.rule.head)
        with Attempt.keeps(RecursiveAggregateError) as listing:
            table = apart.table(procedure.target, tuple(blank(arity)), arity)
            apart.complete(table, allowance=LISTING_FUEL * allowance)
            load(apart, list(table.found.values()))
        if listing.error is not None:
            raise listing.error


def _allowance(resolver: Resolver, procedure: Procedure) -> int:
    """How many instances the procedure's listing may have, or 0 if it is not to be listed."""
    component = procedure.component
    is_listable = isinstance(procedure.target, Definition) and not procedure.unbounded
    if not (is_listable and component.has_aggregate_loop):
        return 0
    doubtful = [
        aggregate
        for member in component.members
        for aggregate in _doubtful_aggregates(resolver.dependencies, member)
    ]
    if not doubtful:
        return 0
    if not all(aggregate.shared for aggregate in doubtful):
        return LARGE_ALLOWANCE
    facts = sum(rows.estimate() for rows in resolver.dependencies.tables_below(component))
    return ALLOWANCE if facts <= MOST_FACTS else 0


def _doubtful_aggregates(dependencies: Dependencies, procedure: Procedure) -> Iterator[Aggregate]:
    """The aggregates in its body that lead back to it, and might be refused on a loop."""
    callees = [edge.callee for edge in procedure.edges]
    recursive = {each.target for each in callees if each.component is procedure.component}
    for goal in leaves(procedure.rule.body):
        if (
            isinstance(goal, Aggregate)
            and goal.target in recursive
            and not is_monotone(dependencies, goal, [procedure])
        ):
            yield goal
