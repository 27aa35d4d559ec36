"""Clears a recursion of the suspicion of `growth.py`, if its data lead it round no cycle.

That shows in one of two ways. One that works through a list soon makes no further call, and none of
its calls waits for itself. One that goes through a graph is judged by that graph:
`path(b, d) :- path(a, e), road(a, b, w), a < b, d == e + w` takes the *steps* of the rule
`step(a, b) :- road(a, b, w), a < b`. If those form no cycle, it ends, however many lengths it has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ..common.abandon import Attempt
from ..common.graphs import Vertex, components
from ..common.limits import watched
from ..language.trees.tree import (
    Absent,
    Call,
    Differ,
    Lookup,
    Node,
    Not,
    Rule,
    Verify,
    all_of,
    leaves,
    variables_in,
)
from ..terms.core import Ref, Term
from .calls import Calls
from .growth import unchecked_calls
from .tables import Memo, Table

#: The fuel for listing the steps, and how much more for each fact that the recursion rests on.
FUEL_FOR_STEPS, FUEL_PER_FACT = 500_000, 5


def examine(calls: Calls, memo: Memo) -> None:
    """Look for an end in the data: the first time by the steps, and later by the calls."""
    counts = memo.effort.calls_when_examined
    counts.append(len(memo.tables))
    if len(counts) == 1:
        memo.grows_unchecked = not _steps_have_no_cycle(calls, memo)
    elif counts[-1] == counts[-2]:
        memo.grows_unchecked = not _calls_have_no_cycle(memo)


def _calls_have_no_cycle(memo: Memo) -> bool:
    """A table that answers its own tail calls may go on for ever without waiting for any."""

    def awaited(table: Table) -> list[Table]:
        return [] if table.complete else [table] if table.tail_calls else table.callees

    return not _has_cycle(list(memo.tables.values()), awaited)


def _steps_have_no_cycle(calls: Calls, memo: Memo) -> bool:
    """Whether each unchecked call takes a step in some argument, and those steps form no cycle."""
    component = memo.procedure.component
    if len(component.members) > 1 or component.has_unknowns:
        return False
    return all(
        any(_is_acyclic(calls, memo, *each) for each in _step_rules(calls, memo, call, beside))
        for call, beside in unchecked_calls(memo.procedure)
    )


def _step_rules(
    calls: Calls, memo: Memo, call: Call, beside: list[Node]
) -> Iterator[tuple[int, Rule]]:
    """For each position in which the call steps: a rule for those steps, and maybe some more."""

    def gives_rows(goal: Node) -> bool:
        if isinstance(goal, Call):
            return not calls.dependencies.procedure(goal.target).component.endless
        return isinstance(goal, Lookup)

    sources = [node for node in beside if all(map(gives_rows, leaves(node)))]
    bound = set(variables_in(all_of(sources)))
    tests = [node for node in beside if isinstance(node, (Verify, Differ, Not, Absent))]
    body = all_of([*sources, *(test for test in tests if bound.issuperset(variables_in(test)))])
    rule = memo.procedure.rule
    for position, (old, new) in enumerate(zip(call.args, rule.head)):
        if type(old) is Ref and old is not new and {old, new} <= bound:
            yield position, Rule(rule.where, (old, new), rule.names, body)


def _is_acyclic(calls: Calls, memo: Memo, position: int, step: Rule) -> bool:
    """Only the cycles count that are before or after a value that the recursion has got to."""
    tables = calls.dependencies.tables_below(memo.procedure.component)
    fuel = FUEL_FOR_STEPS + FUEL_PER_FACT * sum(rows.estimate() for rows in tables)
    with Attempt() as attempt:
        steps = calls.whole(calls.memo(step))
        calls.scheduler.complete(steps, allowance=fuel)
    if attempt.raised or not steps.complete or steps.unbound:
        return False
    reached = set(_values_at(position, memo))
    after: dict[Term, list[Term]] = defaultdict(list)
    before: dict[Term, list[Term]] = defaultdict(list)
    for row in watched(steps.answers):
        after[row[0]].append(row[1])
        before[row[1]].append(row[0])
    return not any(_has_cycle(reached, each.__getitem__) for each in (after, before))


def _values_at(position: int, memo: Memo) -> Iterator[Term]:
    """Those of the calls and the answers so far."""
    for table in memo.tables.values():
        term = table.pattern[position]
        if type(term) is not Ref:
            yield term
        else:  # An answer that is not ground is no tuple.
            yield from (each[term.slot] for each in table.answers if type(each) is tuple)


def _has_cycle(roots: Iterable[Vertex], successors: Callable[[Vertex], list[Vertex]]) -> bool:
    loops = components(roots, successors)
    return any(len(each) > 1 or each[0] in successors(each[0]) for each in loops)
