"""The progress that a long query reports, on the logger `kanren_stable`."""

from __future__ import annotations

import logging
from dataclasses import dataclass

logger = logging.getLogger("kanren_stable")
logger.addHandler(logging.NullHandler())


@dataclass(slots=True)
class Progress:
    """What all the searches of one query have done so far. Only `search/` writes it."""

    #: The conflicts of the built-in search, and what `Stepwise` adds for the questions that it asks.
    conflicts: int = 0
    #: The cost of the best model that has been found.
    best_cost: tuple[object, ...] | None = None
    #: What no model can cost less than, as far as is proved.
    lower_cost: tuple[object, ...] | None = None

    def report(self, seconds: float, instances: int) -> None:
        logger.info(
            "%.0f s: %d instances, %d conflicts, best cost %s, lower bound %s",
            seconds,
            instances,
            self.conflicts,
            "none" if self.best_cost is None else self.best_cost,
            "none" if self.lower_cost is None else self.lower_cost,
        )
