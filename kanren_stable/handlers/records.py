"""What a constraint's joins and listings have met that may have to be raised."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

from ..common.failures import Failure
from ..common.limits import Budget
from ..language.constraints import Constraint, Emitter
from ..language.describe import describe_term
from ..language.expressions import Expression
from ..language.tree import HIDDEN
from ..terms.core import Ref, Terms
from ..terms.likeness import exact


@dataclass(eq=False)
class ConstraintRecord:
    """One constraint in one query. Both records only grow."""

    constraint: Constraint
    budget: Budget
    #: Each expression that has raised, with the variables that had values, and those values.
    failures: list[tuple[Expression, tuple[Ref, ...], Terms, Failure]] = field(default_factory=list)
    #: The calls that were made for its emitters, likewise. An expression may have raised in them.
    calls: list[tuple[Emitter, tuple[Ref, ...], Terms]] = field(default_factory=list)
    _seen: set[object] = field(default_factory=set)

    def note_failure(
        self, test: Expression, refs: tuple[Ref, ...], error: Exception, row: Terms
    ) -> None:
        failure = Failure(error, partial(self._describe, refs, row))
        if self._is_new(test, refs, row):
            self.budget.spend(1, f"the {self.constraint}")
            self.failures.append((test, refs, row, failure))

    def note_call(self, emitter: Emitter, refs: tuple[Ref, ...], row: Terms) -> None:
        if self._is_new(emitter, refs, row):
            self.calls.append((emitter, refs, row))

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
        return f"In the {self.constraint}{', with ' if known else ''}{', '.join(known)}."
