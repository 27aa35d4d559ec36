"""Gives a handler to the search as it is, which suits a constraint of any shape.

The search tells the handler of each literal that becomes true. The handler answers with the
instances that are then violated, or that rule out their last missing emitter.
"""

from ...handlers.handler import Handler
from ..gates import Count
from ..ladders import Ladders


def encode(handler: Handler, ladders: Ladders) -> list[Count]:
    ladders.gates.add_propagator(handler)
    return []
