"""What every encoder of a shape takes, returns and raises. `clauses.py` is the shortest example.

An encoder reads the emitters' rows in `handler.sources` (see `handlers/listing.py`), and the
verifiers in `handler.tests`. It writes through `ladders.gates`; or through `ladders` itself, where
it needs integers.
"""

from collections.abc import Callable
from typing import NamedTuple

from ...handlers.handler import Handler
from ..gates import Count
from ..ladders import Ladders


class Declined(Exception):
    """The handler does not have the encoder's shape.

    The `reason` tells a user why, as a clause about the constraint: "it has no comparison". The
    `cure` is a sentence. It `is_avoidable` if the cause is only a size, or the type of some values.
    """

    def __init__(self, reason: str, cure: str = "", is_avoidable: bool = False) -> None:
        super().__init__(reason, cure, is_avoidable)
        self.reason, self.cure, self.is_avoidable = reason, cure, is_avoidable

    def __str__(self) -> str:
        return self.reason


class Encoder(NamedTuple):
    """One form in which a constraint can be stated."""

    #: What users know the form by.
    name: str
    #: States the whole handler through `ladders` and its gates, and returns the counts that then
    #: hold in every model, if it knows of any. Or else it raises `Declined`, with nothing written.
    encode: Callable[[Handler, Ladders], list[Count]]
    #: Whether it must wait until the encoders before it have been tried on all the handlers, so
    #: that `ladders` knows their counts.
    waits_for_counts: bool = False
