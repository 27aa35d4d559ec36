"""Keeps the exceptions that a constraint's expressions have raised, and its emitters' calls.

`constraint_failures.py` reads both, to find out whether an exception has to be raised.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

from ..common.failures import Failure
from ..common.limits import Budget
from ..language.expressions import Expression
from ..language.trees.constraints import Constraint, Emitter
from ..language.trees.describe import describe_term
from ..language.trees.tree import HIDDEN
from ..terms.core import Ref, Terms
from ..terms.likeness import exact

#: An emitter, those of its variables that had values at a call, and the values. It is a plain
#: tuple, since there may be one for each entry of a listing.
EmitterCall: TypeAlias = tuple[Emitter, tuple[Ref, ...], Terms]


class FailedTest(NamedTuple):
    """An expression that has raised where the variables `refs` had the values in `row`."""

    test: Expression
    refs: tuple[Ref, ...]
    row: Terms
    failure: Failure


@dataclass(eq=False)
class ConstraintRecord:
    """For one constraint in one query. Both lists only grow, and `failures` has no repeats."""

    constraint: Constraint
    budget: Budget
    failures: list[FailedTest] = field(default_factory=list)
    #: The calls are kept because an expression may have raised within one of them.
    calls: list[EmitterCall] = field(default_factory=list)
    _seen: set[object] = field(default_factory=set)

    def note_failure(
        self, test: Expression, refs: tuple[Ref, ...], error: Exception, row: Terms
    ) -> None:
        failure = Failure(error, partial(self._describe, refs, row))
        if self._is_new(test, refs, row):
            self.budget.spend(1, f"the {self.constraint}")
            self.failures.append(FailedTest(test, refs, row, failure))

    def note_call(self, emitter: Emitter, refs: tuple[Ref, ...], row: Terms) -> None:
        if self._is_new(emitter, refs, row):
            self.calls.append((emitter, refs, row))

    def note_calls(self, emitter: Emitter, refs: tuple[Ref, ...], rows: list[Terms]) -> None:
        """As `note_call` for each of some distinct rows, with no check for repeats."""
        self.calls += [(emitter, refs, row) for row in rows]

    def _is_new(self, goal: object, refs: tuple[Ref, ...], row: Terms) -> bool:
        count = len(self._seen)
        self._seen.add((goal, refs, exact(row)))
        return len(self._seen) > count

    def _describe(self, refs: tuple[Ref, ...], row: Terms) -> str:
        pairs = sorted(zip(refs, row), key=lambda pair: pair[0].slot)
        names = self.constraint.names
        known = [
            f"{names[r.slot]}={describe_term(x)}" for r, x in pairs if names[r.slot] is not HIDDEN
        ]
        if not known:
            return f"In the {self.constraint}."
        return f"In the {self.constraint}, with {', '.join(known)}."
