"""Gives `run` the values of a call's unknowns one by one, as searches find them.

Trying each value in turn could take for ever. So a search is asked for any value. Each value that
it finds cuts the range in two, and it is asked again for one in each part.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ..common.literals import FALSE, Literal
from ..encode.extension import Extension
from ..handlers.branches.branch import Branch
from ..language.trees.tree import Target
from ..resolve.aggregates.amounts import UNSETTLED, Amount, amount_of, settled
from ..resolve.aggregates.scales import exact_form
from ..resolve.tables import Table
from ..rows.answers import Answer
from ..search.formula import Witness
from ..terms.core import Ref, Terms, blank, fill, variables
from ..unknowns.program import UnknownsProgram
from .work import Work


def table_of_unknowns(
    work: Work, target: Target, pattern: Terms, size: int, allowance: float = math.inf
) -> Table | None:
    """The answers to a call, with unknowns for values. None if it is to be made as any other."""
    program, resolver = work.dependencies.rewriter, work.resolver
    if not isinstance(program, UnknownsProgram):
        return None
    returned = [
        position
        for position in program.returned(target) or ()
        if type(ref := pattern[position]) is Ref
        and ref not in variables(pattern[:position] + pattern[position + 1 :])
    ]
    if not returned or work.dependencies.procedure(target).component.endless:
        return None
    table = resolver.table(program.version(target, frozenset(), frozenset(returned)), pattern, size)
    resolver.complete(table, allowance=allowance)
    return table if table.complete and not table.unbound else None


def possible_answers(
    work: Work, branch: Branch, target: Target, pattern: Terms, table: Table
) -> Iterator[tuple[Sequence[Answer], Branch]]:
    """As `BranchChecker.answers`, for a call that has a `table_of_unknowns`."""
    extension, seen = work.searched(), set[Terms]()
    for row, literal in list(table.found.items()):
        assert isinstance(row, tuple)
        amounts = [x for term in row if type(term) in UNSETTLED for x in _deciding(term)]
        extension.load_values(row)
        assumed = [*extension.assumed(branch), extension.assumption(literal)]
        for witness in _each_binding(extension, assumed, amounts):
            answer = settled(row, extension.completion.reader(witness))
            if answer not in seen:
                seen.add(answer)
                # Other rows may give this answer too, and only its own literal has them all.
                own = work.resolver.literal_of(target, fill(pattern, answer))
                yield (answer,), Branch((own,), branch)


def answers_in_one_model(
    work: Work, target: Target, size: int, given: Literal
) -> dict[Terms, Literal] | None:
    """The answers that some model of the search's literal `given` has, each with its literal.

    None if the target's parameters get no unknowns.
    """
    if (table := table_of_unknowns(work, target, tuple(blank(size)), size)) is None:
        return None
    extension = work.searched()
    extension.check_loops(list(table.found.values()))
    extension.load_values(chain.from_iterable(table.answers))
    if (witness := extension.solve([given])) is None:
        return {}
    holds = extension.completion.reader(witness)
    answers = [settled(tuple(row), holds) for row, own in table.found.items() if holds(own)]
    return {answer: work.resolver.literal_of(target, answer) for answer in answers}


def _deciding(value: object) -> list[Amount]:
    """The amounts that settle a value. One that rounds may depend on each of its summands."""
    amount = amount_of(value)  # type: ignore[arg-type]
    if isinstance(value, Amount) or exact_form(value):
        return [amount]
    return [Amount({summand: 1}) for summand in amount.factors]


def _each_binding(
    extension: Extension, assumed: list[Literal], amounts: list[Amount]
) -> Iterator[Witness]:
    """A model of the assumptions for each way to give values to the amounts."""
    if not amounts:
        if witness := extension.solve(assumed):
            yield witness
        return
    literals = extension.completion.literals
    weights = [(literals[literal], weight) for literal, weight in amounts[0].weights()]
    at_least = extension.gates.over_bits(weights)

    def within(low: int, high: int) -> list[Literal]:
        first, after = at_least(low), at_least(high + 1)
        return [FALSE] if low > high or first == after else [*assumed, first, after ^ 1]

    parts = [Amount(amounts[0].factors).reach()]
    while parts:
        low, high = parts.pop()
        if witness := extension.solve(within(low, high)):
            value = sum([weight for literal, weight in weights if witness[literal]])
            parts += [(value + 1, high), (low, value - 1)]
            if len(amounts) == 1:
                yield witness
            else:
                yield from _each_binding(extension, within(value, value), amounts[1:])


def assigned_instances(extension: Extension) -> dict[Target, dict[Any, Literal]]:
    """For each relation that gives unknowns, its instances. Later models have all their values."""
    resolver, found = extension.resolver, {}
    program = resolver.dependencies.rewriter
    for relation, own in program.assignments.items() if type(program) is UnknownsProgram else ():
        table = resolver.whole(own.assigned)
        resolver.complete(table)
        found[relation] = table.found
        extension.check_loops(list(table.found.values()))
        extension.load_values(chain.from_iterable(table.answers))
    return found
