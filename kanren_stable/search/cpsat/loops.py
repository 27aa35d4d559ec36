"""Has CP-SAT found each true atom of a positive loop.

Each true atom picks one of its true supports as its *founder*, and following founders must never
lead in a circle. In general each atom gets a rank, which must be above those that its founder
needs. A sum must reach its bound without the atoms of its own rank or above.

Often a support needs at most one atom of the loop, and an atom can support at most one other: in
`reached(b) :- reached(a), next(a, b)`, where each `a` has one `next`. The founders then form paths,
and CP-SAT has a constraint for those, whose relaxation is far tighter than that of ranks.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ...common.limits import watched
from ...common.literals import TRUE, Literal
from ..completion import Support
from ..formula import AtLeast
from .writer import UNBOUNDED, ModelWriter, Reference

#: For each literal, the identities of the at-most-one groups that it is in.
Membership: TypeAlias = Mapping[Literal, Sequence[int]]


def add_loop(
    writer: ModelWriter, supports: list[Support], groups: Membership, *, is_unique: bool
) -> None:
    """If it `is_unique`, each model is just one solution, which is what an enumeration needs."""
    heads = list(dict.fromkeys(support.head for support in supports))
    supports = [each for each in supports if each.sum or each.head not in each.inner]
    if not is_unique and _forms_paths(supports, groups):
        _add_paths(writer, heads, supports)
    else:
        _add_ranks(writer, heads, supports, is_unique=is_unique)


def _new_founder(writer: ModelWriter, support: Support) -> Reference:
    founder = writer.new_variable()
    writer.add_clause([~founder, writer.references[support.body]])
    return founder


def _add_ranks(
    writer: ModelWriter, heads: list[Literal], supports: list[Support], *, is_unique: bool
) -> None:
    """Unique ranks are the least that will do, and each support that can be a founder then is."""
    references = writer.references
    ranks = {head: writer.new_variable(len(heads) - 1) for head in heads}
    founders: dict[Literal, list[Reference]] = {head: [] for head in heads}
    for support in watched(supports):
        rank, body = ranks[support.head], references[support.body]
        if support.sum:
            founders[support.head].append(_is_reached(writer, support.sum, ranks, 1))
            if is_unique:
                is_reached_sooner = _is_reached(writer, support.sum, ranks, 2)
                writer.add_linear([(rank, 1)], 0, 0, is_reached_sooner)
            continue
        if not support.inner:
            founders[support.head].append(body)
            if is_unique:
                writer.add_linear([(rank, 1)], 0, 0, body)
            continue
        founder = _new_founder(writer, support)
        founders[support.head].append(founder)
        needed = writer.greatest_of([ranks[atom] for atom in support.inner], len(heads) - 1)
        rise = [(rank, 1), (needed, -1)]
        writer.add_linear(rise, 1, 1 if is_unique else UNBOUNDED, founder)
        if is_unique:
            writer.add_linear(rise, -UNBOUNDED, 0, body, ~founder)
    for head, own in founders.items():
        writer.add_clause([~references[head], *own])
        writer.add_linear([(ranks[head], 1)], 0, 0, ~references[head])


def _is_reached(
    writer: ModelWriter, total: AtLeast, ranks: Mapping[Literal, int], lead: int
) -> Reference:
    """A literal for "the sum is reached, by atoms whose ranks are `lead` or more below its own"."""
    terms = []
    for literal, weight in total.weights.items():
        counts = holds = writer.references[literal]
        if literal in ranks:
            counts, rise = writer.new_variable(), [(ranks[total.literal], 1), (ranks[literal], -1)]
            writer.add_clause([~counts, holds])
            writer.add_linear(rise, lead, UNBOUNDED, counts)
            writer.add_linear(rise, -UNBOUNDED, lead - 1, holds, ~counts)
        terms.append((counts, weight))
    return writer.at_least(terms, total.bound)


def _forms_paths(supports: list[Support], groups: Membership) -> bool:
    resting_on: dict[Literal, list[Support]] = {}
    for support in watched(supports):
        if support.sum or len(support.inner) > 1:
            return False
        for atom in support.inner:
            resting_on.setdefault(atom, []).append(support)
    return all(_exclude_each_other(each, groups) for each in watched(resting_on.values()))


def _exclude_each_other(supports: list[Support], groups: Membership) -> bool:
    """Whether each has a literal of its own in one at-most-one group."""
    by_group: dict[int, set[Literal]] = {}
    for support in supports:
        own = {group: literal for literal in support.parts for group in groups.get(literal, ())}
        for group, literal in own.items():
            by_group.setdefault(group, set()).add(literal)
    return len(supports) == 1 or len(supports) in map(len, by_group.values())


def _add_paths(writer: ModelWriter, heads: list[Literal], supports: list[Support]) -> None:
    """Each path starts and ends at node 0. A false atom is left out, by an arc to itself."""
    node = {head: number for number, head in enumerate(heads, 1)}
    # CP-SAT finds no model in which there is no path at all, so one more node is always visited.
    always, extra = writer.references[TRUE], len(heads) + 1
    arcs = [(0, extra, always), (extra, 0, always)]
    for support in watched(supports):
        tail = node[support.inner[0]] if support.inner else 0
        arcs.append((tail, node[support.head], _new_founder(writer, support)))
    for head, number in node.items():
        arcs += (number, 0, writer.new_variable()), (number, number, ~writer.references[head])
    writer.tie([literal for _, _, literal in arcs])
    routes = writer.model.constraints.add().routes
    for field, values in zip((routes.tails, routes.heads, routes.literals), zip(*arcs)):
        field.extend(list(values))
