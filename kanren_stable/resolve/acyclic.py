"""Clears a recursion of the suspicion of `growth.py`, if its data lead it round no cycle.

That shows in one of two ways. One that works through a list soon makes no further call, and none of
its calls waits for itself. One that goes through a graph is judged by that graph:
`path(b, d) :- path(a, e), road(a, b, w), a < b, d == e + w` takes the *steps* of the rule
`step(a, b) :- road(a, b, w), a < b`. If those form no cycle, it ends, however many lengths it has.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from ..common.abandon import Attempt
from ..common.graphs import Vertex, components
from ..common.limits import Trial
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
from ..terms.core import REFS, Ref, Term
from .calls import Calls
from .growth import unchecked_calls
from .tables import Memo, Table

#: The share of `max_instances` that following the steps may take.
SHARE_FOR_STEPS = 0.05


def examine(memo: Memo, apart: Calls) -> None:
    """Look for an end in the data: the first time by the steps, and later by the calls.

    The steps are resolved `apart` from the query, on a budget of their own.
    """
    counts = memo.effort.calls_when_examined
    counts.append(len(memo.tables))
    if len(counts) == 1:
        memo.grows_unchecked = not _steps_have_no_cycle(apart, memo)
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
    """It goes on from the values so far, the way that the recursion does.

    That is backward where each call is given the value, as in a right recursion.
    """
    is_backward = all(type(table.pattern[position]) is not Ref for table in memo.tables.values())

    @cache
    def onward(value: Term) -> list[Term]:
        pattern = (REFS[0], value) if is_backward else (value, REFS[0])
        table = calls.ask(calls.memo(step), pattern, 1)
        calls.scheduler.complete(table, allowance=calls.budget.limits.max_instances)
        if table.unbound or not table.complete:
            raise Trial.GaveUp
        return [answer[0] for answer in table.answers]

    with Attempt():
        return not _has_cycle(_values_at(position, memo), onward)
    return False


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
