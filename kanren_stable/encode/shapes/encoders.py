"""States each constraint in the best form that its shape allows."""

from collections.abc import Sequence

from ...common.limits import watched
from ...common.literals import TRUE
from ...handlers.handler import Handler
from ..gates import Count, Gates
from ..ladders import Ladders
from .at_most_one import exclusive_groups
from .comparisons import post_comparisons
from .pigeonhole import add_consequences


def encode_constraints(adopted: Sequence[Handler], ladders: Ladders) -> None:
    gates = ladders.gates
    families = [_counts_of(handler, gates) for handler in adopted]
    ladders.note(count for family in families for count in family or ())
    add_consequences(gates, list(filter(None, families)))
    for handler, family in zip(adopted, families):
        if family is None and not post_comparisons(handler, ladders):
            gates.formula.propagators.append(handler)


def _counts_of(handler: Handler, gates: Gates) -> list[Count] | None:
    """If the handler amounts to clauses or counts, state those, and return the counts."""
    listings = [source.listing for source in handler.sources]
    if sum(listing.conditional and len(listing.rows) > 1 for listing in listings) <= 1:
        # Only one emitter has a choice of instances, so it is the last missing one already.
        return gates.forbid_all(dict.fromkeys(handler.all_nogoods()))
    groups = exclusive_groups(handler)
    if groups is None:
        return None
    for group in watched(groups):
        gates.at_most(TRUE, [[(literal, 1)] for literal in group], 1)
    return [Count(frozenset(group), False, 1) for group in groups]
