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
from ..language.expressions import is_operation, variables_of
from ..language.forms import Definition
from ..language.tree import Aggregate, AggregateTest, AggregateValues, leaves
from ..program.procedures import Component, Procedure
from ..terms.core import Ref, blank
from .resolver import Resolver

#: A relation with more facts than this is not listed, and none gets more instances than this...
MOST_FACTS, ALLOWANCE = 300, 6000
#: ...unless one aggregate serves all its instances, when a loop is all but certain.
LARGE_ALLOWANCE = 300_000
#: The scheduler's fuel for each of those instances.
FUEL = 5


def refuse_aggregate_loops(
    resolver: Resolver, load: Callable[[Resolver, list[Literal]], None]
) -> None:
    """`load` sets up a search for some literals, and so refuses a loop that is not allowed."""
    for procedure in list(resolver.dependencies.procedures.values()):
        if allowance := _allowance(resolver, procedure):
            apart, size = (
                resolver.apart(Trial(resolver.budget, allowance)),
                len(procedure.rule.head),
            )
            with Attempt() as listing:
                table = apart.table(procedure.target, tuple(blank(size)), size)
                apart.complete(table, allowance=FUEL * allowance)
                load(apart, list(table.found.values()))
            if isinstance(listing.error, RecursiveAggregateError):
                raise listing.error


def _allowance(resolver: Resolver, procedure: Procedure) -> int:
    component = procedure.component
    is_relation = isinstance(procedure.target, Definition) and not procedure.unbounded
    doubtful = (
        list(_doubtful_aggregates(component))
        if is_relation and component.has_aggregate_loop
        else []
    )
    if not all(aggregate.shared for aggregate in doubtful):
        return LARGE_ALLOWANCE
    tables = resolver.dependencies.tables_below(component) if doubtful else ()
    return ALLOWANCE if doubtful and sum(rows.estimate() for rows in tables) <= MOST_FACTS else 0


def _doubtful_aggregates(component: Component) -> Iterator[Aggregate]:
    """Those on its loops, but for the counts that are only bounded from below."""
    for member in component.members:
        goals = list(leaves(member.rule.body))
        inner = {edge.callee.target for edge in member.edges if edge.callee.component is component}
        for aggregate in (
            goal for goal in goals if isinstance(goal, Aggregate) and goal.target in inner
        ):
            total = aggregate.args[0]
            users = [
                x
                for x in goals
                if isinstance(x, (AggregateTest, AggregateValues))
                and any(a is total for a in x.args)
            ]
            if aggregate.kind != "count" or not all(_is_lower_bound(x, total) for x in users):
                yield aggregate


def _is_lower_bound(test: AggregateTest | AggregateValues, total: Ref) -> bool:
    expression = test.expression
    if isinstance(test, AggregateValues) or not is_operation(
        expression, "within", ">", ">=", "<", "<="
    ):
        return False
    if expression.operator == "within":
        return test.args[2] is None
    greater, lesser = expression.operands[:: 1 if ">" in expression.operator else -1]
    others = [test.args[ref.slot] for ref in variables_of(lesser)]
    is_total = type(greater) is Ref and test.args[greater.slot] is total
    return is_total and not any(each is total for each in others)
