"""`set_of`: its total, and a literal for each set that it can be.

A tuple is *open* if it depends on the model. Each open tuple doubles the number of sets, and so
only a few are allowed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import TRUE, Literal
from ...errors import OpenSetError
from ...ground.atoms import Body, GroundAggregate
from ...stored import hashable
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ..calls import Calls
from .certainty import forced_literals
from .elements import Elements, Raised, TotalValues

#: The most open tuples that a set may have.
MOST_OPEN = 12
#: If more tuples than this look open, it pays to find out which of them really are.
FEW_OPEN = 6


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
    is_certain = _test_of_certainty(elements, calls)
    possible = [row for row in rows if not is_certain(rows[row] ^ 1)]
    certain = [row for row in possible if is_certain(rows[row])]
    open_rows = [row for row in possible if not is_certain(rows[row])]
    _refuse_too_many(len(open_rows), elements)
    # Each set, with the body on which it is the total.
    sets: list[tuple[Term, Body]] = [
        (_with(frozenset(), certain), (_over_tuples(elements, calls),))
    ]
    for row in open_rows:
        calls.budget.spend(len(sets) * len(possible), elements.aggregate.where)
        without = [(members, (*body, rows[row] ^ 1)) for members, body in sets]
        sets = without + [(_with(members, [row]), (*body, rows[row])) for members, body in sets]
    return [(x, ground.define(ground.new_atom(*elements.owner), [body])) for x, body in sets]


def candidates(elements: Elements) -> Iterable[Term]:
    rows = elements.table.found
    open_rows = [row for row, literal in rows.items() if literal != TRUE]
    _refuse_too_many(len(open_rows), elements)
    sets = [_members(row for row, literal in rows.items() if literal == TRUE)]
    for row in open_rows:
        sets += [members | _members([row]) for members in sets]
    return sets


def _test_of_certainty(elements: Elements, calls: Calls) -> Callable[[Literal], bool]:
    """In a recursion, the tuples may rest on the very call that asks for them."""
    ground, literals = calls.ground, elements.table.found.values()
    looking_open = sum(not ground.is_certain(literal) for literal in literals)
    if looking_open <= FEW_OPEN or elements.table.memo.procedure.component.has_aggregate_loop:
        return ground.is_certain
    return forced_literals(ground, literals).__contains__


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


@dataclass(eq=False)
class _ShownSet:
    """Answers what an explanation asks of the `Elements` of a count or a sum."""

    rows: dict[Terms, Literal]

    def weights(self) -> list[tuple[Literal, int]]:
        return [(literal, 0) for literal in self.rows.values()]

    def total_where(self, holds: Callable[[Literal], Any]) -> Any:
        return _with(frozenset(), [row for row, literal in self.rows.items() if holds(literal)])


def _over_tuples(elements: Elements, calls: Calls) -> Literal:
    """A literal that always holds. By its atom a loop is refused, and a proof shows the set."""
    shown = _ShownSet(elements.table.found)
    always = GroundAggregate(
        shown.weights(), 0, None, elements.__repr__, may_be_recursive=False, factors={shown: 1}
    )
    return calls.ground.define_aggregate(calls.ground.new_atom(*elements.owner), always)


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
    raise OpenSetError(message)
