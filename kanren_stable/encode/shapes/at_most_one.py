"""Recognises a pairwise constraint that says "at most one of each group"."""

from typing import Any

from ...common.literals import Literal
from ...handlers.handler import Handler
from ...language.expressions import is_operation, operands_of
from ...terms.equals import can_be_indexed, kinds_of
from ...terms.numbers import are_totally_ordered
from ...terms.values import Missing


def exclusive_groups(handler: Handler) -> list[list[Literal]] | None:
    """The groups, if the handler forbids exactly two different rows that agree on some columns."""
    if len(handler.sources) != 2 or len(handler.tests) != 1:
        return None
    first, second = handler.sources
    listing = first.listing
    if listing is not second.listing or not listing.conditional:
        return None
    columns = {pair: column for column, pair in enumerate(zip(first.refs, second.refs), 1)}
    key = [column for (left, right), column in columns.items() if left is right]
    if len(set(first.refs) & set(second.refs)) != len(key):
        return None
    differing = set()
    alternatives = operands_of("or", handler.tests[0])
    for test in alternatives:
        pair: Any = test.operands if is_operation(test, "!=", "<", ">") else ()
        column = columns.get(pair) or columns.get(pair[::-1])
        if column is None:
            return None
        kinds = kinds_of([entry[column] for entry in listing.rows])
        if test.operator != "!=":  # Of two different rows one is the lesser, in a total order.
            if len(alternatives) > 1 or not are_totally_ordered(kinds):
                return None
        elif not test.on_terms and (Missing in kinds or not can_be_indexed(kinds)):
            return None
        differing.add(column)
    if differing != set(columns.values()) - set(key) or not differing:
        return None
    groups = listing.index(*key).values() if key else [listing.rows]
    return [[entry[0] for entry in group] for group in groups]
