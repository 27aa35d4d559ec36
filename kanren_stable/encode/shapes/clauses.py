"""States a constraint as one clause for each instance, where that is no larger than its emitters.

In `[chosen(x), price(x, p)], [p > 100]` only `chosen` differs between models. A lazy handler would
save nothing here: `chosen` is the last missing emitter from the start, so every instance would be
looked at straight away.
"""

from ...handlers.handler import Handler
from ..gates import Count
from ..ladders import Ladders
from .protocol import Declined


def encode(handler: Handler, ladders: Ladders) -> list[Count]:
    listings = [source.listing for source in handler.sources]
    varying = [listing for listing in listings if listing.conditional and len(listing.rows) > 1]
    if len(varying) > 1:
        raise Declined(
            f"{len(varying)} of its emitters, and not just one, have several instances that "
            "depend on the model"
        )
    return ladders.gates.forbid_all(dict.fromkeys(handler.all_nogoods()))
