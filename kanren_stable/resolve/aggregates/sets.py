"""`set_of`: its total, and a literal for each set that it can be.

A tuple is *open* if it depends on the model. Each open tuple doubles the number of sets, and so
only a few are allowed.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import TRUE, Literal
from ...errors import LimitError
from ...ground.atoms import GroundAggregate
from ...stored import hashable
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ...terms.printing import describe_value
from ..calls import Calls
from .elements import Elements, Raised, TotalValues

#: The most open tuples that a set may have.
MOST_OPEN = 12


def total(elements: Elements, are_certain: bool) -> Term:
    """See `Kind.total`."""
    if not are_certain:
        return elements
    with Attempt.keeps() as hashing:
        return _members(elements.table.found)
    elements.error = hashing.error
    return elements


def values(elements: Elements, calls: Calls) -> TotalValues:
    ground, rows = calls.ground, elements.table.found
    possible = {row: literal for row, literal in rows.items() if not ground.is_certain(literal ^ 1)}
    certain = {row: literal for row, literal in possible.items() if ground.is_certain(literal)}
    open_rows = [row for row in possible if row not in certain]
    _refuse_too_many(len(open_rows), elements)
    # Each set with the body on which it is the total. Certain literals are there for proofs.
    sets = [(_with(frozenset(), certain), tuple(filter(None, certain.values())))]
    for row in open_rows:
        calls.budget.spend(len(sets) * len(possible), elements.aggregate.where)
        has_row = _has(row, elements, calls)
        without = [(members, (*body, has_row ^ 1)) for members, body in sets]
        sets = without + [(_with(members, [row]), (*body, has_row)) for members, body in sets]
    found: TotalValues = []
    for members, body in sets:
        atom = ground.new_auxiliary(*elements.owner, partial(_caption, elements, "==", members))
        found.append((members, ground.define(atom, [body])))
    return found


def candidates(elements: Elements) -> Iterable[Term]:
    rows = elements.table.found
    open_rows = [row for row, literal in rows.items() if literal != TRUE]
    _refuse_too_many(len(open_rows), elements)
    sets = [_members(row for row, literal in rows.items() if literal == TRUE)]
    for row in open_rows:
        sets += [members | _members([row]) for members in sets]
    return sets


def _member(row: Terms) -> Any:
    return export(row[0]) if len(row) == 1 else tuple(map(export, row))


def _members(rows: Iterable[Terms]) -> frozenset[Any]:
    return frozenset([hashable(_member(row)) for row in rows])


def _with(members: frozenset[Any] | Raised, rows: Iterable[Terms]) -> frozenset[Any] | Raised:
    """The set with these tuples too; or a `Raised`, if a member has no hash."""
    if isinstance(members, Raised):
        return members
    with Attempt.keeps() as hashing:
        return members | _members(rows)
    assert hashing.error is not None
    return Raised(hashing.error)


def _has(row: Terms, elements: Elements, calls: Calls) -> Literal:
    """A literal for "the set has this tuple". Unlike the tuple's own, it is refused on a loop."""
    weights = ((elements.table.found[row], 1),)
    caption = partial(_caption, elements, "has", _member(row))
    aggregate = GroundAggregate(weights, 1, None, caption, may_be_recursive=False)
    return calls.ground.define_aggregate(calls.ground.new_atom(*elements.owner), aggregate)


def _caption(elements: Elements, sign: str, value: Any) -> str:
    return f"{elements} {sign} {describe_value(value)}"


def _refuse_too_many(count: int, elements: Elements) -> None:
    if count <= MOST_OPEN:
        return
    message = (
        f"A set_of in the {elements.aggregate.where} has {count:,} members that may depend on the "
        f"model, and can have at most {MOST_OPEN}. Read such a set from a Model, as "
        "model[relation], or say what you need of it with count_of, forallo or noto."
    )
    if not elements.is_complete:
        message += (
            " This one is in a recursion, where a member may only seem to depend on the model: "
            "bind the arguments of the recursive call before it is made."
        )
    raise LimitError(message)
