"""States a constraint against two rows of one relation as "at most one of each group".

`[colour(n, c), colour(n, d)], [c != d]` forbids any two different rows that agree on the node. The
node is the *key*, and the rows with one key are a group. A group of k rows takes one bound on k
literals, where the constraint has k * k instances.
"""

from ...common.limits import watched
from ...common.literals import TRUE, Literal
from ...handlers.handler import Handler
from ...handlers.listing import Listing
from ...language.expressions import Expression, is_operation, operands_of
from ...terms.core import Ref
from ...terms.equals import can_be_indexed, kinds_of
from ...terms.numbers import are_totally_ordered
from ...terms.wrapped import Missing
from ..gates import Count
from ..ladders import Ladders
from .protocol import Declined

#: The number of each column, under the variables that the two emitters have in it.
_Columns = dict[tuple[Ref, ...], int]


def encode(handler: Handler, ladders: Ladders) -> list[Count]:
    groups = _groups(handler)
    for group in watched(groups):
        ladders.gates.at_most(TRUE, [[(literal, 1)] for literal in group], 1)
    return [Count(frozenset(group), at_least=False, bound=1) for group in groups]


def _groups(handler: Handler) -> list[list[Literal]]:
    """For each key, the literals of its rows."""
    listing = _shared_listing(handler)
    first, second = handler.sources
    columns: _Columns = {pair: n for n, pair in enumerate(zip(first.refs, second.refs), 1)}
    key = [column for (left, right), column in columns.items() if left is right]
    if len(set(first.refs) & set(second.refs)) != len(key):
        raise Declined("its emitters have the same variable in different places")
    if _differing_columns(handler, listing, columns) != set(columns.values()) - set(key):
        raise Declined("its verifier does not compare just the arguments that are not shared")
    groups = listing.index(*key).values() if key else [listing.rows]
    return [[entry[0] for entry in group] for group in groups]


def _shared_listing(handler: Handler) -> Listing:
    if len(handler.sources) != 2:
        raise Declined("it does not have exactly two emitters")
    first, second = handler.sources
    if first.listing is not second.listing or not first.listing.conditional:
        raise Declined("its two emitters are not the same call of one relation")
    return first.listing


def _differing_columns(handler: Handler, listing: Listing, columns: _Columns) -> set[int]:
    """The columns such that the verifier forbids two rows exactly if they differ in one of them."""
    if len(handler.tests) != 1:
        raise Declined("it does not have exactly one verifier")
    alternatives = operands_of("or", handler.tests[0])
    differing = set()
    for test in alternatives:
        column = _compared_column(test, columns)
        kinds = kinds_of([entry[column] for entry in listing.rows])
        if test.operator == "!=":
            if not test.on_terms and (Missing in kinds or not can_be_indexed(kinds)):
                raise Declined(
                    "it compares values with an equality of their own, such as NaN",
                    "Give the rows integers or strings as keys.",
                    is_avoidable=True,
                )
        elif len(alternatives) > 1:
            raise Declined("its verifier joins < or > with another comparison")
        elif not are_totally_ordered(kinds):
            # `<` stands for "different" only if, of two different values, one is the lesser.
            raise Declined(
                "it uses < or > on values that may have no total order",
                "Write != there.",
                is_avoidable=True,
            )
        differing.add(column)
    return differing


def _compared_column(test: Expression, columns: _Columns) -> int:
    if is_operation(test, "!=", "<", ">"):
        for pair in (test.operands, test.operands[::-1]):
            if pair in columns:
                return columns[pair]
    raise Declined(
        "its verifier is not !=, < or > between the same argument of both emitters",
        "If it is to say that they differ, write != in place of verifyo or a function.",
    )
