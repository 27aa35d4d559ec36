"""Compiles a handler's emitters and verifiers into nested loops.

Each level of the loop fills one more emitter, so the loops in progress are the paper's partly
filled handlers. A verifier is tested at the first level that gives all its variables.

Testing early can call a verifier on values that an earlier one would have refused. So if a join
raises, it is run again `strict`ly, testing full instances only and in the order written; an
exception from that is the user's to see.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from ..compiler.parts import Check, Equal, Goal, Scan, Step
from ..compiler.planner import plan, waking_order
from ..compiler.source import tuple_of
from ..compiler.writer import SHORT_LOOP, Writer
from ..errors import add_context, must_surface
from ..language.constraints import Constraint
from ..language.describe import describe_term
from ..language.expressions import Expression, derivations
from ..limits import Budget
from ..terms.core import REFS
from .listing import Entry, Source

#: For each literal: True, False, or None while it is open.
Assignment: TypeAlias = Sequence[bool | None]


class _Live(Scan):
    """Passes only entries that leave no literal false, and at most one open: `missing` is that."""

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        missing = writer.extras[-1]
        if missing == "missing" or step.expected <= SHORT_LOOP:
            return rows
        # With one emitter missing already, only true entries count: pick them once.
        pick = writer.source.name(_true_entries)
        return f"({pick}({rows}, values, true_entries) if {missing} else {rows})"

    def write(self, writer: Writer, step: Step) -> None:
        super().write(writer, step)
        literal, missing = writer.source.term(self.literal), writer.extras[-1]
        writer.extras.append(f"missing{literal}")
        writer.line(
            f"missing{literal} = {missing}",
            f"if not values[{literal}]:",
            f" if values[{literal}] is False or ({missing} and {missing} != {literal}): continue",
            f" missing{literal} = {literal}",
        )


def _true_entries(entries: list[Entry], values: Assignment, known: dict[int, Any]) -> Any:
    if id(entries) not in known:
        known[id(entries)] = [entry for entry in entries if values[entry[0]]]
    return known[id(entries)]


class Join:
    """The instances of some sources that pass some tests.

    Each comes as the literals of the conditional sources, then the values of `outputs`. With
    `first`, that source's entries are given to `run`. A `live` join keeps only the instances with
    no false literal and at most one open one: those that are violated, or rule out their last
    missing emitter. A test whose variables no source gives is left out.
    """

    def __init__(
        self,
        constraint: Constraint,
        sources: Sequence[Source],
        tests: Sequence[Expression],
        budget: Budget,
        *,
        first: int | None = None,
        outputs: Sequence[Expression] = (),
        live: bool = False,
    ) -> None:
        self._constraint, self._sources, self._tests = constraint, sources, tests
        self._budget, self._first, self._outputs, self._live = budget, first, outputs, live
        self._literals = [REFS[len(constraint.names) + number] for number in range(len(sources))]
        self._strict = False

    @cached_property
    def _steps(self) -> list[Step]:
        goals: list[Goal] = []
        for number, (_, refs, listing) in enumerate(self._sources):
            given = number == self._first
            kind = _Live if self._live and listing.conditional and not given else Scan
            goals.append(kind(None if given else listing, refs, self._literals[number]))
        first = [] if self._first is None else [goals[self._first]]
        derived = derivations(self._tests, [ref for each in self._sources for ref in each.refs])
        for position, test in enumerate(self._tests):
            sides = derived.get(position)
            goals.append(
                Equal(*sides, guarded=self._strict) if sides else Check(test, guarded=self._strict)
            )
        ordered, _ = waking_order(goals, (), lambda g: g.needs, lambda g: g.gives, lambda g: False)
        return plan(
            ordered,
            (),
            first,
            twins=any(s.listing.threatens for s in self._sources if not s.listing.growing),
            check_guards=False,
        )

    @cached_property
    def _compiled(self) -> tuple[Writer, Callable[..., None]]:
        writer = Writer(
            self._budget, (), ["rows", "values", "found", "tick", "true_entries", "missing"]
        )
        source = writer.source
        writer.loop("_", "((),)", 1)
        for step in self._steps:
            writer.write([step])
            if self._first is not None and step is self._steps[0]:
                _, refs, listing = self._sources[self._first]
                source.native.update(refs if listing.native else ())
        literals = [ref for ref, s in zip(self._literals, self._sources) if s.listing.conditional]
        writer.line(f"found.append({tuple_of(map(source.term, [*literals, *self._outputs]))})")
        return writer, writer.function()

    @property
    def cost(self) -> float:
        """About how many instances it tests: for each entry given, if there is a `first`."""
        return math.prod(max(step.expected, 1) for step in self._steps)

    def run(self, entries: Sequence[Entry] = (), values: Assignment = ()) -> list[tuple[Any, ...]]:
        writer, function = self._compiled
        found: list[tuple[Any, ...]] = []
        if self._first is None:
            self._budget.doing = "listing the", self._constraint
        try:
            function(entries, values, found, self._budget.watch(found, self._constraint), {}, 0)
        except Exception as error:
            if must_surface(error):
                raise
            if self._strict:
                terms, names = writer.struck(error)[1], enumerate(self._constraint.names)
                known = [
                    f"{x}={describe_term(terms[n])}" for n, x in names if n in terms and x[0] != "~"
                ]
                add_context(error, f"In the {self._constraint}, with {', '.join(known)}.")
                raise
        else:
            return found
        self._strict = True
        del self._steps, self._compiled
        return self.run(entries, values)
