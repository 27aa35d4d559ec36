"""Expressions that have raised.

A goal guards every expression after it. But when an expression is worked out, the goals before it
may not be decided: one may depend on the model, still wait, or have been moved by the planner.

So an expression that raises only makes its goal fail, and the exception is kept as a `Failure`.
Before an answer leaves the query, `query/reached_failures.py` asks whether some model gets as far
as that goal with all the earlier ones true. Only then is the exception raised.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from .abandon import must_surface
from .notes import add_context


@dataclass(eq=False)
class Failure:
    """An exception that is put aside. One that may not be, such as a limit, is raised at once."""

    error: Exception
    #: Says where the exception arose, and on which values.
    context: Callable[[], str]

    def __post_init__(self) -> None:
        if must_surface(self.error):
            raise self.error

    def throw(self) -> NoReturn:
        add_context(self.error, self.context())
        raise self.error


class Failures:
    """The failures of the expressions in rules, kept for the `Failing` rules to find.

    The place of each key in `known` is in `places`.
    """

    def __init__(self) -> None:
        #: The relations and constraints in which failures arose, each by its `where`, in order.
        self.places: dict[str, None] = {}
        #: What was found for an expression on some values, by a key that starts with the place.
        self.known: dict[Any, Any] = {}

    @property
    def version(self) -> tuple[int, int]:
        """A value that changes whenever something new is noted."""
        return len(self.places), len(self.known)

    def note(self, key: Any, found: Any) -> None:
        self.places[key[0]] = None
        self.known.setdefault(key, found)

    def forget(self, place: str) -> None:
        del self.places[place]
        self.known = {key: found for key, found in self.known.items() if key[0] != place}
