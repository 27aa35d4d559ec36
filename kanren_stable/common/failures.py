"""Expressions that have raised.

A goal guards every expression after it. But when an expression is worked out, the goals before it
may not be decided: one may depend on the model, still wait, or have been moved by the planner.

So an expression that raises only makes its goal fail, and the exception is kept as a `Failure`.
Before an answer leaves the query, `raising.py` asks whether some model gets as far as that goal
with all the earlier ones true. Only then is the exception raised.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from .abandon import must_surface
from .notes import add_context


@dataclass(eq=False)
class Failure:
    error: Exception
    #: Says where it arose, and on which values.
    context: Callable[[], str]

    def __post_init__(self) -> None:
        if must_surface(self.error):
            raise self.error

    def throw(self) -> NoReturn:
        add_context(self.error, self.context())
        raise self.error


class Failures:
    """Those of the expressions in rules, kept for the `Failing` rules to find."""

    def __init__(self) -> None:
        #: The relations and constraints in which they arose, each as its `where`.
        self.places: dict[str, None] = {}
        #: By a key that starts with the place.
        self.known: dict[Any, Any] = {}

    @property
    def version(self) -> tuple[int, int]:
        return len(self.places), len(self.known)

    def note(self, key: Any, found: Any) -> None:
        self.places[key[0]] = None
        self.known.setdefault(key, found)

    def forget(self, place: str) -> None:
        del self.places[place]
        self.known = {key: found for key, found in self.known.items() if key[0] != place}
