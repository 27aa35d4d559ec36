"""Lists the relations that may depend on themselves through an aggregate in a way that is refused.

Like an odd loop, such a loop could remove models wherever a query looks. Unlike one, it is most
often no loop among the instances, as in the cost of a part by those of its own parts. So a relation
that cannot be listed is no error, and is checked only where a query reaches it.
"""

from __future__ import annotations

from ..abandon import Attempt
from ..errors import RecursiveAggregateError
from ..language.expressions import is_operation, variables_of
from ..language.forms import Definition
from ..language.tree import Tally, Values, Weigh, leaves
from ..literals import Literal
from ..terms.core import Ref, blank
from ..terms.rows import RangeRows
from .dependencies import Component
from .resolver import Resolver

#: The work for one relation: so much, and so much more for each of its facts.
ALLOWANCE, PER_FACT, LONG_RANGE = 5000, 100, 1000


def list_aggregate_loops(resolver: Resolver) -> list[Literal]:
    """The literals of their instances. Loading those refuses a loop that is not allowed."""
    found: list[Literal] = []
    for procedure in list(resolver.dependencies.procedures.values()):
        component, size = procedure.component, len(procedure.rule.head)
        is_relation = isinstance(procedure.target, Definition) and not procedure.unbounded
        if not (is_relation and component.counted and _may_be_refused(component)):
            continue
        with Attempt() as listing:
            table = resolver.table(resolver.memo(procedure.target), tuple(blank(size)), size)
            resolver.scheduler.complete(table, allowance=_allowance(resolver, component))
            if table.complete:
                found += filter(None, table.found.values())
        if isinstance(listing.error, RecursiveAggregateError):
            raise listing.error
    return found


def _may_be_refused(component: Component) -> bool:
    """False if each of its own aggregates is a count that is only bounded from below."""
    for member in component.members:
        goals = list(leaves(member.rule.body))
        inner = {edge.callee.target for edge in member.edges if edge.callee.component is component}
        for tally in (goal for goal in goals if isinstance(goal, Tally) and goal.target in inner):
            total = tally.args[0]
            users = [
                x
                for x in goals
                if isinstance(x, (Weigh, Values)) and any(a is total for a in x.args)
            ]
            if tally.kind != "count" or not all(_is_lower_bound(x, total) for x in users):
                return True
    return False


def _is_lower_bound(test: Weigh | Values, total: Ref) -> bool:
    expression = test.expression
    if isinstance(test, Values) or not is_operation(expression, "within", ">", ">=", "<", "<="):
        return False
    if expression.operator == "within":
        return test.args[2] is None
    greater, lesser = expression.operands[:: 1 if ">" in expression.operator else -1]
    others = [test.args[ref.slot] for ref in variables_of(lesser)]
    is_total = type(greater) is Ref and test.args[greater.slot] is total
    return is_total and not any(each is total for each in others)


def _allowance(resolver: Resolver, component: Component) -> float:
    """A range may be far too long to list, so it counts only up to a point."""
    sizes = [
        min(rows.estimate(), LONG_RANGE) if isinstance(rows, RangeRows) else rows.estimate()
        for rows in resolver.dependencies.tables_below(component)
    ]
    return ALLOWANCE + PER_FACT * sum(sizes)
