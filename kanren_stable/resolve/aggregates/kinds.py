"""How each kind of aggregate works out its total, and lists its values.

A new kind needs a row in `KINDS`, under the name that language/aggregates.py gives the kind.

A kind whose total over choices is no weighted sum needs all three functions of `Kind`, and
`extremes.py` has an example of each. Its `values` must make a literal for each value, from the
bodies on which the total has that value. An explanation shows the atom by its caption:

    atom = calls.ground.new_auxiliary(*elements.owner, caption)
    literal = calls.ground.define(atom, bodies)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...common.abandon import Attempt
from ...terms.core import Term
from ...terms.loading import load
from ...terms.numbers import add_up, is_integer
from ...terms.quantities import as_weight
from ..calls import Calls
from . import extremes, sets
from .amounts import Amount
from .elements import Elements, TotalValues
from .operations import EMPTY_SUM


class Kind(NamedTuple):
    """The work that differs from one kind of aggregate to another."""

    #: Takes the elements, and whether every model has them all. It returns a plain value if they
    #: are certain, and otherwise an `Amount` or the elements themselves. If working out a plain
    #: value raises, it keeps the exception in `Elements.error`, and returns the elements.
    total: Callable[[Elements, bool], Term]
    #: For complete elements that stand for a total: each value, with the literal on which it is
    #: the total. This and the next may be left out only by a kind that gives amounts.
    values: Callable[[Elements, Calls], TotalValues] | None = None
    #: In a recursion: each value that the total could have, given the tuples so far.
    candidates: Callable[[Elements], Iterable[Term]] | None = None


def _count(elements: Elements, are_certain: bool) -> Term:
    if are_certain and not elements.table.memo.traced:
        return len(elements.table.found)
    return _sum(elements, are_certain)


def _sum(elements: Elements, are_certain: bool) -> Term:
    if not are_certain:
        return Amount({elements: 1})
    aggregate = elements.aggregate
    values = [value for _, value in elements.values()]
    test_needs_proof = elements.table.memo.traced and aggregate.is_tested
    is_empty_sum = not values and aggregate.function.uses_values
    if test_needs_proof and not is_empty_sum and all(is_integer(type(value)) for value in values):
        return Amount({elements: 1})  # A bound on an amount has an atom for the proof to show.
    with Attempt.keeps() as adding:
        if aggregate.function.needs_weights:
            values = [as_weight(value, aggregate.where) for value in values]
        return EMPTY_SUM if is_empty_sum else load(add_up(values))
    elements.error = adding.error
    return elements


_EXTREME = Kind(extremes.total, extremes.values, extremes.candidates)

KINDS = {
    "count": Kind(_count),
    "sum": Kind(_sum),
    "min": _EXTREME,
    "max": _EXTREME,
    "set": Kind(sets.total, sets.values, sets.candidates),
}
