"""The progress that a long query reports: on the logger `kanren_stable`, and in a line of text."""

from __future__ import annotations

import logging
import shutil
import sys
from dataclasses import dataclass

logger = logging.getLogger("kanren_stable")
logger.addHandler(logging.NullHandler())


@dataclass(slots=True)
class Progress:
    """What all the searches of one query have done so far. Only `search/` writes it."""

    #: The conflicts of the built-in search, and what `Stepwise` adds for its questions.
    conflicts: int = 0
    #: The name of the search that was last at work.
    search: str | None = None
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

    def summary(self, seconds: float, phase: str) -> str:
        parts = [f"{seconds:.0f} s", phase]
        if self.search is not None:
            parts.append(f"search {self.search}")
        for name, cost in (("best cost", self.best_cost), ("lower bound", self.lower_cost)):
            if cost:
                parts.append(f"{name} {', '.join(map(_brief, cost))}")
        return " | ".join(parts)


def _brief(total: object) -> str:
    return f"{total:.10g}" if isinstance(total, float) else str(total)


class StatusLine:
    """One line on standard error. Terminals and notebooks redraw it after a carriage return."""

    def __init__(self) -> None:
        #: How many characters are on the screen.
        self.width = 0

    def show(self, text: str) -> None:
        # A line that wrapped round could not be redrawn.
        if sys.stderr is not None and sys.stderr.isatty():
            text = text[: shutil.get_terminal_size().columns - 1]
        self._write(f"\r{text.ljust(self.width)}")
        self.width = len(text)

    def erase(self) -> None:
        self._write(f"\r{' ' * self.width}\r")
        self.width = 0

    def _write(self, text: str) -> None:
        if sys.stderr is not None:
            print(text, end="", file=sys.stderr, flush=True)
