"""The last lines of a compiled clause, which run for each of its solutions.

A solution becomes a fact, or a rule instance of the ground program, or the input of a tail call.
In each case the local `a` holds the tuple that comes of it.
"""

from __future__ import annotations

from ...language.trees.tree import Aggregate, AggregateValues, Compute, Unify
from ...plan.writer import Writer
from ...terms.core import Ref, variables
from ...terms.likeness import exact
from ..derivations import Derivations, Recorder
from .modes import ModedCall
from .normal_form import Clause, Subgoal
from .routines import Ending


def fact_ending(call: ModedCall, clause: Clause, derivations: Derivations) -> Ending:
    """Add an answer that holds in every model, and so has the literal 0, which is `TRUE`."""
    outputs = call.outputs(clause.head)

    def write(writer: Writer) -> None:
        writer.line(f"a = {writer.code.terms(outputs)}")
        if outputs:  # The runner publishes the new answers when the turn is over.
            writer.line("if a not in found: found[a] = 0; answers.append(a)")
        else:  # A ground call is complete with its first answer.
            writer.line(f"{writer.code.name(derivations.add)}(table, a, 0)", "return")

    return Ending(frozenset(variables(outputs)), write)


def instance_ending(
    call: ModedCall, clause: Clause, literals: list[Ref], record: Recorder
) -> Ending:
    """Record a rule instance, whose body is in the variables `literals`."""
    outputs = call.outputs(clause.head)

    def write(writer: Writer) -> None:
        code = writer.code
        writer.line(f"a = {code.terms(outputs)}")
        head = code.terms(clause.head) if call.given else "a"
        body = code.terms(literals)
        writer.line(f"{code.name(record)}(table, a, {head}, {body})")
        if not outputs:
            writer.line("if table.complete: return")

    return Ending(frozenset(variables(clause.head)), write)


def tail_call_ending(call: ModedCall, subgoal: Subgoal) -> Ending:
    """Add the subgoal's inputs, if they are new, to those that the table has yet to visit."""
    inputs = call.inputs(subgoal.args)

    def write(writer: Writer) -> None:
        key = f"{writer.code.name(exact)}(a)" if call.component.type_sensitive else "a"
        writer.line(
            f"a = {writer.code.terms(inputs)}",
            f"if (t := {key}) not in (tail_calls := table.tail_calls).seen: "
            "tail_calls.seen.add(t); tail_calls.pending.append(a)",
        )

    return Ending(frozenset(variables(inputs)), write)


def may_alias(call: ModedCall, clause: Clause) -> bool:
    """Whether the answers of a procedure with this one clause can do without atoms of their own.

    They can if the head determines all the clause's variables, so that each answer has one body at
    most, and there is no other reason for an atom. See `Derivations.alias_recorder`.
    """
    if call.memo.traced or call.memo.procedure.choice or call.component.cyclic:
        return False
    if any(isinstance(each.node, AggregateValues) for each in clause.subgoals):
        return False  # It may give 5 on one literal and 5.0 on another, which are one answer.
    determined = set(variables(clause.head))
    for node, args, _, _ in clause.subgoals:
        is_function = isinstance(node, (Compute, Aggregate, Unify))
        if is_function and determined.issuperset(variables(args[1:])):
            determined.update(variables(args))
    return determined.issuperset(variables(arg for each in clause.subgoals for arg in each.args))
