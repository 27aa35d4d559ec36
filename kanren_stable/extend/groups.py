"""Recognises a pairwise constraint that says "at most one of each group"."""

from ..emit.handlers import Handler
from ..language.expressions import Expression, is_operation, operands_of
from ..literals import Literal
from ..terms.core import Ref, Term
from ..terms.values import EMPTY_LIST, items_of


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
        for pair in _compared(test):
            column = columns.get(pair) or columns.get(pair[::-1])
            if column is None:
                return None
            ordered = {type(entry[column]) for entry in listing.entries} in ({int}, {str})
            if test.operator != "!=" and not (ordered and len(alternatives) == 1):
                return None
            differing.add(column)
    if differing != set(columns.values()) - set(key) or not differing:
        return None
    groups = listing.index(*key).values() if key else [listing.entries]
    return [[entry[0] for entry in group] for group in groups]


def _compared(test: Expression) -> list[tuple[Term, Term]]:
    """The pairs of variables of which the test says that some pair differs."""
    if is_operation(test, "!=", "<", ">") and all(type(side) is Ref for side in test.operands):
        return [test.operands]
    if is_operation(test, "!="):
        (lefts, left_end), (rights, right_end) = map(items_of, test.operands)
        if len(lefts) == len(rights) and left_end == right_end and left_end in ((), EMPTY_LIST):
            return list(zip(lefts, rights))
    return [(None, None)]
