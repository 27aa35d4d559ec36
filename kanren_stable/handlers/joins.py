"""Compiles a handler's emitters and verifiers into nested loops.

Each level of the loop fills one more emitter, so the loops in progress are the paper's partly
filled handlers. A verifier is tested at the first level that gives all its variables.

Testing early can call a verifier on values that an earlier one would have refused. So a verifier
that raises only counts as false. The join notes that in the constraint's record, and
`constraint_failures.py` finds out whether the verifier was reached.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

from ..common.limits import LISTING, Budget
from ..host.locks import cached_property
from ..language.expressions import Apply, Expression, derivations, variables_of
from ..plan.goals import Check, Equal, JoinGoal, Scan, Step
from ..plan.planner import plan, waking_order
from ..plan.python_code import tuple_of
from ..plan.writer import SHORT_LOOP, Report, Reporter, Writer
from ..terms.core import Ref, Term, blank
from .listing import Entry, Source
from .records import ConstraintRecord

#: For each literal: True, False, or None while it is open.
Assignment: TypeAlias = Sequence[bool | None]


class _JoinWriter(Writer):
    """Writes a function with the parameters that `Join.run` passes.

    In a propagating join, each level has a local for the one open literal among the entries so
    far. That is 0 while all their literals are true, as is the parameter `no_literal`.
    """

    def __init__(self, budget: Budget, where: object) -> None:
        parameters = ["rows", "values", "found", "tick", "true_entries", "no_literal"]
        super().__init__(budget, where, (), parameters)
        #: The name of that local at the innermost level that has been written.
        self.open_literal = "no_literal"


class _PropagatingScan(Scan):
    """A scan that skips an entry whose literal is false, or would be a second open one."""

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        assert isinstance(writer, _JoinWriter)
        if writer.open_literal == "no_literal" or step.expected <= SHORT_LOOP:
            return rows
        # With one literal open already, only true entries count. Those are picked once for a run.
        pick = writer.code.name(_true_entries)
        return f"({pick}({rows}, values, true_entries) if {writer.open_literal} else {rows})"

    def write(self, writer: Writer, step: Step) -> None:
        assert isinstance(writer, _JoinWriter)
        super().write(writer, step)
        literal = writer.code.term(self.literal)
        outer, own = writer.open_literal, f"open_{literal}"
        writer.line(
            f"{own} = {outer}",
            f"if not values[{literal}]:",
            f" if values[{literal}] is False or ({outer} and {outer} != {literal}): continue",
            f" {own} = {literal}",
        )
        writer.extras.append(own)  # Inner loops need it even if they go into another function.
        writer.open_literal = own


def _true_entries(
    entries: list[Entry], values: Assignment, cache: dict[int, list[Entry]]
) -> list[Entry]:
    if id(entries) not in cache:
        cache[id(entries)] = [entry for entry in entries if values[entry[0]]]
    return cache[id(entries)]


class Join:
    """The instances of some sources that pass some tests.

    Each instance comes as the literals of the conditional sources, then the values of `outputs`.
    A test whose variables no source gives is left out.

    With `first`, the entries of the source at that position are given to `run`. A `propagating`
    join keeps only the instances with no false literal and at most one open one: those that are
    violated, or that rule out their last missing emitter.
    """

    def __init__(
        self,
        record: ConstraintRecord,
        sources: Sequence[Source],
        tests: Sequence[Expression],
        *,
        first: int | None = None,
        outputs: Sequence[Expression] = (),
        propagating: bool = False,
    ) -> None:
        self._record, self._constraint, self._budget = record, record.constraint, record.budget
        self._sources, self._tests = sources, tests
        self._first, self._outputs, self._propagating = first, outputs, propagating
        #: For each source, a slot after the constraint's own that holds its entry's literal.
        self._literals = blank(len(sources), self._constraint.size)

    def _scan(self, position: int) -> Scan:
        _, refs, listing = self._sources[position]
        literal = self._literals[position]
        if position == self._first:
            return Scan(None, refs, literal)
        if self._propagating and listing.conditional:
            return _PropagatingScan(listing, refs, literal)
        return Scan(listing, refs, literal)

    def _goal(self, test: Expression, sides: tuple[Term, Expression] | None) -> JoinGoal:
        """With `sides`, the test is an equality that gives its left side a value."""
        if sides is None:
            return Check(test, guarded=False, report=self._reporter(test, test))
        return Equal(*sides, guarded=False, report=self._reporter(test, sides[1]))

    def _reporter(self, test: Expression, evaluated: Expression) -> Reporter | None:
        """How to note that `evaluated`, which is the test or one side of it, has raised."""
        if isinstance(test, Apply) and test.on_terms:
            return None  # Our own function, such as an emitter's call, just raises.
        return partial(self._report, test, frozenset(variables_of(evaluated)))

    def _report(self, test: Expression, inputs: frozenset[Ref], known: set[Ref]) -> Report:
        refs = tuple([ref for ref in variables_of(test) if ref in inputs & known])
        return Report(partial(self._record.note_failure, test, refs), refs)

    @cached_property
    def _steps(self) -> list[Step]:
        scans = [self._scan(position) for position in range(len(self._sources))]
        first = [] if self._first is None else [scans[self._first]]
        derived = derivations(self._tests, [ref for each in self._sources for ref in each.refs])
        tests = [self._goal(test, derived.get(n)) for n, test in enumerate(self._tests)]
        goals: list[JoinGoal] = [*scans, *tests]
        ordered, _ = waking_order(goals, (), lambda g: g.needs, lambda g: g.gives)
        return plan(ordered, (), first, twins=self._may_have_twins(), check_guards=False)

    def _may_have_twins(self) -> bool:
        return any(each.listing.twin_types for each in self._sources if not each.listing.growing)

    @cached_property
    def _compiled(self) -> Callable[..., None]:
        writer = _JoinWriter(self._budget, self._constraint)
        code = writer.code
        writer.loop_once()  # A test skips by `continue`, even before the first scan.
        for step in self._steps:
            step.write(writer)
            if self._first is not None and step is self._steps[0]:
                _, refs, listing = self._sources[self._first]
                if listing.native:  # The writer cannot tell, since this scan has no rows yet.
                    code.native.update(refs)
        literals = [ref for ref, s in zip(self._literals, self._sources) if s.listing.conditional]
        outputs = [writer.compute(each, self._reporter(each, each)) for each in self._outputs]
        writer.line(f"found.append({tuple_of([*map(code.term, literals), *outputs])})")
        return writer.function()

    @property
    def cost(self) -> float:
        """About how many instances it tests: for each entry given, if there is a `first`."""
        return math.prod(max(step.expected, 1) for step in self._steps)

    def run(self, entries: Sequence[Entry] = (), values: Assignment = ()) -> list[tuple[Any, ...]]:
        """`entries` are for the `first` source, and `values` for a propagating join."""
        found: list[tuple[Any, ...]] = []
        budget = self._budget
        # The search calls a join with a `first` so often that it is timed only on demand.
        outer = budget.doing if self._first is None or budget.ledger.is_detailed else None
        if outer is not None:
            budget.turn_to(LISTING if self._first is None else outer[0], self._constraint)
        self._compiled(entries, values, found, budget.watch(found, self._constraint), {}, 0)
        if budget.ledger.is_detailed:
            budget.ledger.count(self._constraint, len(found))
        if outer is not None:
            budget.turn_to(*outer)
        return found
