"""What a user has passed to `run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..host.locks import cached_property
from ..language.reading.reach import Reach, scan


class Asked:
    """The goals of a `run`, and the term that it reifies. A question about models has neither."""

    def __init__(
        self, goals: Sequence[Any] = (), result: Any = None, wanted: int | None = 1
    ) -> None:
        self.goals = goals
        self.result = result
        #: How many answers may be enough; or None if all are asked for.
        self.wanted = wanted

    @cached_property
    def mentions(self) -> Reach:
        """The variables and relations that they refer to."""
        return scan((self.goals, self.result))
