"""Compiles a handler's emitters and verifiers into nested loops.

Each level of the loop fills one more emitter, so the loops in progress are the paper's partly
filled handlers. A verifier is tested at the first level that gives all its variables.

Testing early can call a verifier on values that an earlier one would have refused. So one that
raises only counts as false. The join reports it, and `guards.py` finds whether it was reached.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

from ..host.locks import cached_property
from ..language.expressions import Apply, Expression, derivations, variables_of
from ..plan.goals import Check, Equal, JoinGoal, Report, Scan, Step
from ..plan.planner import plan, waking_order
from ..plan.python_code import tuple_of
from ..plan.writer import SHORT_LOOP, Writer
from ..terms.core import Ref, Term, blank
from .listing import Entry, Source
from .records import ConstraintRecord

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
        context: ConstraintRecord,
        sources: Sequence[Source],
        tests: Sequence[Expression],
        *,
        first: int | None = None,
        outputs: Sequence[Expression] = (),
        live: bool = False,
    ) -> None:
        self._context, self._constraint, self._budget = context, context.constraint, context.budget
        self._sources, self._tests = sources, tests
        self._first, self._outputs, self._live = first, outputs, live
        self._literals = blank(len(sources), self._constraint.size)

    def _goal(self, test: Expression, sides: tuple[Term, Expression] | None) -> JoinGoal:
        goal = Equal(*sides, guarded=False) if sides else Check(test, guarded=False)
        if not (isinstance(test, Apply) and test.on_terms):  # That is a call, and no expression.
            goal.report = partial(self._report, test, goal.needs)
        return goal

    def _report(self, test: Expression, inputs: frozenset[Ref], known: set[Ref]) -> Report:
        refs = tuple([ref for ref in variables_of(test) if ref in inputs & known])
        return Report(partial(self._context.note_failure, test, refs), refs)

    @cached_property
    def _steps(self) -> list[Step]:
        goals: list[JoinGoal] = []
        for number, (_, refs, listing) in enumerate(self._sources):
            given = number == self._first
            kind = _Live if self._live and listing.conditional and not given else Scan
            goals.append(kind(None if given else listing, refs, self._literals[number]))
        first = [] if self._first is None else [goals[self._first]]
        derived = derivations(self._tests, [ref for each in self._sources for ref in each.refs])
        goals += (self._goal(test, derived.get(n)) for n, test in enumerate(self._tests))
        ordered, _ = waking_order(goals, (), lambda g: g.needs, lambda g: g.gives, lambda g: False)
        return plan(
            ordered,
            (),
            first,
            twins=any(s.listing.twin_types for s in self._sources if not s.listing.growing),
            check_guards=False,
        )

    @cached_property
    def _compiled(self) -> Callable[..., None]:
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
        outputs = [writer.term_of(self._goal(each, None), each) for each in self._outputs]
        writer.line(f"found.append({tuple_of([*map(source.term, literals), *outputs])})")
        return writer.function()

    @property
    def cost(self) -> float:
        """About how many instances it tests: for each entry given, if there is a `first`."""
        return math.prod(max(step.expected, 1) for step in self._steps)

    def run(self, entries: Sequence[Entry] = (), values: Assignment = ()) -> list[tuple[Any, ...]]:
        found: list[tuple[Any, ...]] = []
        if self._first is None:
            self._budget.doing = "listing the", self._constraint
        self._compiled(entries, values, found, self._budget.watch(found, self._constraint), {}, 0)
        return found
