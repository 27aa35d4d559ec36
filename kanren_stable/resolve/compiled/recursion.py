"""Finds the recursive calls of a clause that need no table of their own.

Semi-naive evaluation. In `path(x, z) :- path(x, y), edge(y, z)`, the recursive call is covered by a
table that is under way in any case. The clause then runs once for each *delta*, which is a batch of
that table's new answers, and its join starts from those.

Tail calls. In `path(x, z) :- edge(x, y), path(y, z)` with `x` bound, the recursive call is the same
call on another input. `resolve/tail_calls.py` says how the caller's table answers that itself.
"""

from __future__ import annotations

from ...language.trees.tree import Call
from ...terms.core import Open, Ref, variables
from ..tables import Memo
from .modes import ModedCall, Modes
from .normal_form import Clause, Subgoal


def delta_subgoals(
    call: ModedCall, clause: Clause, modes: Modes, *, bottom_up: bool
) -> list[Subgoal]:
    """The recursive calls of a clause that are evaluated semi-naively.

    If `call` has bound arguments, the deltas come from its own table. Otherwise they come from the
    most general call of each callee. With `bottom_up`, that is used wherever it can be, even if it
    may do far more than the subgoal asks for.
    """
    recursive = [
        subgoal
        for subgoal in clause.subgoals
        if isinstance(subgoal.node, Call)
        and call.callee(subgoal).procedure.component is call.component
    ]
    if call.given:
        return [each for each in recursive if _is_covered_by_own_table(call, each)][:1]
    return [
        each for each in recursive if _is_covered_by_whole(call, clause, each, modes, bottom_up)
    ]


def _is_covered_by_own_table(call: ModedCall, subgoal: Subgoal) -> bool:
    """Whether the subgoal calls the same procedure on the same inputs, and maybe on more."""
    if call.callee(subgoal) is not call.memo:
        return False
    if any(arg is not own for arg, own in zip(call.inputs(subgoal.args), call.given)):
        return False
    return subgoal.mode == call.mode or _may_be_subsumed(call, subgoal, call.memo)


def _is_covered_by_whole(
    call: ModedCall, clause: Clause, subgoal: Subgoal, modes: Modes, bottom_up: bool
) -> bool:
    """Whether the subgoal should take its answers from the most general call of its procedure."""
    callee, component = call.callee(subgoal), call.component
    if not any(subgoal.mode) and Open not in map(type, subgoal.args):
        return True  # It asks for all of them in any case.
    if not _may_be_subsumed(call, subgoal, callee):
        return False
    is_under_way = callee is call.memo and not _wraps_own_argument(clause, subgoal)
    is_harmless = not (component.endless or component.type_sensitive)
    if bottom_up or is_under_way or callee.wanted or is_harmless:
        return modes.is_listable(callee)
    return False


def _may_be_subsumed(call: ModedCall, subgoal: Subgoal, callee: Memo) -> bool:
    """Whether the subgoal may take its answers from a more general call that is not complete."""
    return (
        callee.pruner is None
        and not call.component.has_aggregate_loop
        and call.may_share(subgoal, callee)
    )


def _wraps_own_argument(clause: Clause, subgoal: Subgoal) -> bool:
    """Whether the clause is like `p(x) :- p((x, y))`. Such a call is made as it is written."""
    wrapped = variables(arg for arg in subgoal.args if type(arg) is Open)
    return any(term in wrapped for term in clause.head)


def is_tail_call(call: ModedCall, clause: Clause, subgoal: Subgoal) -> bool:
    """Whether the subgoal is handed the outputs of `call`, and nothing else touches those."""
    if not isinstance(subgoal.node, Call) or call.callee(subgoal) is not call.memo:
        return False
    outputs = call.outputs(subgoal.args)
    pairs = zip(outputs, call.outputs(clause.head))
    handed_on = {arg for arg, own in pairs if arg is own and type(arg) is Ref}
    if len(handed_on) < len(outputs):
        return False
    others = [arg for each in clause.subgoals if each is not subgoal for arg in each.args]
    return handed_on.isdisjoint(variables([*call.inputs(subgoal.args), *others, *call.given]))
