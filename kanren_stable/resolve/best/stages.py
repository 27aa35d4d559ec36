"""Compiles a ranked clause, as one *stage* for each stretch between two of its ranked calls.

A stage takes rows of the values that are known so far, and runs its goals on them. Each solution
becomes a row of the next stage, or after the last an answer. Each stage but the first joins its
rows with the labels of a call, and so has two functions: one for new rows, and one for new labels.

This is `path(b, d) :- path(a, e), edge(a, b, w), d == e + w`, in outline, for new labels:

    def run(rows):
     for (v5, v2, v3) in rows:                    # the label, a and e
      for (_, v0, v4) in c0.get(v2, ()):          # edge(a, b, w)
       v1 = v3 + v4
       if (bar := c1.bar_of(v0)) is not None and bar <= v1: continue
       c2(v0, v1, (v0, v1), (v5,))                # Labels.admit
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import compress, starmap
from typing import Any

from ...common.limits import RESOLVING, Budget
from ...host.locks import cached_property
from ...language.expressions import Expression, Operation
from ...plan.goals import JoinGoal
from ...plan.planner import plan
from ...plan.python_code import PythonCode, tuple_of
from ...plan.writer import Writer
from ...program.procedures import Procedure
from ...rows.core import Rows
from ...terms.core import Ref, Terms, variables
from ..calls import Calls
from .clauses import RankedCall, RankedClause
from .goals import CarryingScan, on_values
from .labels import Labels
from .ranks import GREATEST, INCOMPARABLE, no_tuple, unordered
from .subgoals import ClauseGoals, Span

#: So many rows of a loop count as one instance, and so many pass between two looks at the limits.
ROWS_PER_INSTANCE, ROWS_PER_LOOK = 8, 4096
#: How many instances a label counts as, and a row of a stage.
LABEL_COST, ROW_COST = 9, 5


class Meter:
    """Compiled stages count their work here, in rows."""

    def __init__(self, budget: Budget, procedure: Procedure) -> None:
        self._budget, self._procedure = budget, procedure
        self.rows = 0

    def settle(self) -> None:
        rows, self.rows = self.rows, 0
        self._budget.turn_to(RESOLVING, self._procedure)
        self._budget.spend(rows // ROWS_PER_INSTANCE, self._procedure)
        self._budget.tick()


class _StageWriter(Writer):
    def count(self, work: str) -> None:
        self.line(f"meter.rows += {work}", f"if meter.rows > {ROWS_PER_LOOK}: meter.settle()")


class Stage:
    """`pending` has the rows that it has yet to take, and `rows` those that it has taken.

    `given` are the variables of those rows. `end` writes what it does with each solution.
    """

    def __init__(
        self, clause: CompiledClause, span: Span, given: Terms, end: Callable[[Writer], None]
    ) -> None:
        self._clause, self._span, self.given, self._end = clause, span, given, end
        #: The labels that its rows are joined with. A first stage has none.
        self.labels = None if span.join is None else clause.labels[span.join.call]
        self.pending: list[Terms] = []
        self._rows = Rows([], growing=True)

    def take_pending(self) -> Iterable[Terms]:
        """Returns the bound arguments with which those rows make their call."""
        batch, self.pending[:] = self.pending[:], []
        if self.labels is None:
            self._on_rows(batch)
            return ()
        if not self._rows.rows:
            self.labels.consumers.append(self._function(on_labels=True))
        self._rows.extend(batch)
        if self.labels.expanded_in:
            self.labels.index_new_rows()
            self._on_rows(batch)
        return starmap(self._demand_of, batch)

    @cached_property
    def _demand_of(self) -> Callable[..., Terms]:
        assert self._span.join is not None
        call, (_, *args) = self._span.join
        code = PythonCode(self._clause.where)
        return code.function_of(self.given, code.terms(compress(args, call.mode)))

    @cached_property
    def _on_rows(self) -> Callable[[Any], None]:
        return self._function(on_labels=False)

    def _function(self, *, on_labels: bool) -> Callable[[Any], None]:
        clause, join = self._clause, self._span.join
        scans = [CarryingScan(self._rows if on_labels else None, self.given, clause.carried)]
        if join is not None and self.labels is not None:
            rows = None if on_labels else self.labels.rows
            scans.append(CarryingScan(rows, join.args, clause.carried))
        first: list[JoinGoal] = [scans[-1] if on_labels else scans[0]]
        if on_labels and self._span.has_bridge:
            first.append(self._span.goals[0])
        writer = _StageWriter(clause.budget, clause.where, (), ["rows"], meter=clause.meter)
        for step in plan([*scans, *self._span.goals], (), first, twins=clause.has_twins):
            step.write(writer)
        self._end(writer)
        return writer.function()


class CompiledClause:
    """The stages of one clause of `owner`. One that gets pending rows is put into `awake`."""

    def __init__(
        self,
        calls: Calls,
        owner: Labels,
        clause: RankedClause,
        goals: ClauseGoals,
        labels: Mapping[RankedCall, Labels],
        awake: deque[Stage],
        meter: Meter,
    ) -> None:
        self._owner, self._head, self._goals, self._awake = owner, clause.head, goals, awake
        self.budget, self.where, self.labels, self.meter = (
            calls.budget,
            clause.rule.where,
            labels,
            meter,
        )
        self.carried = goals.carried
        self.has_twins = bool(calls.dependencies.twin_types(owner.procedure.component))
        inputs = tuple(compress(clause.rule.head, owner.call.mode))
        end: Callable[[Writer], None] = self._write_answer
        for number in range(len(goals.spans) - 1, 0, -1):
            stage = Stage(self, goals.spans[number], self._live_before(number, inputs), end)
            end = partial(self._write_row, stage)
        self.first = Stage(self, goals.spans[0], inputs, end)

    def _live_before(self, number: int, inputs: Terms) -> Terms:
        """The variables that have values before a span, and are used from there on."""
        spans = self._goals.spans
        known = {*inputs, *(ref for span in spans[:number] for ref in _variables_in(span))}
        used = {*variables(self._head), *self._goals.premises}
        used.update(*map(_variables_in, spans[number:]))
        return tuple(sorted(known & used, key=lambda ref: ref.slot))

    def _write_row(self, stage: Stage, writer: Writer) -> None:
        name = writer.code.name
        writer.line(
            f"if not {name(stage.pending)}: {name(self._awake.append)}({name(stage)})",
            f"{name(stage.pending.append)}({writer.code.terms(stage.given)})",
            f"meter.rows += {ROW_COST * ROWS_PER_INSTANCE}",
        )

    def _write_answer(self, writer: Writer) -> None:
        code, owner, call = writer.code, self._owner, self._owner.call
        args = [
            code.value(on_values(term)) if position in call.carried else code.term(term)
            for position, term in enumerate(self._head)
        ]
        key = _one_or_tuple([arg for n, arg in enumerate(args) if n not in call.carried])
        parts = [_item(on_values(self._head[position]), path) for position, path in call.order]
        rank = _one_or_tuple(list(map(code.value, parts)))
        premises = code.terms(self._goals.premises)
        sign = ">=" if call.direction == GREATEST else "<="
        writer.line(
            f"try: rank = {rank}",
            f"except (TypeError, LookupError): raise {code.name(no_tuple)}({tuple_of(args)})",
            f"if (bar := {code.name(owner)}.bar_of({key})) is not None:",
            " try:",
            f"  if bar {sign} rank: continue",
            f" except {code.name(INCOMPARABLE)}: raise {code.name(unordered)}(bar, rank)",
            f"{code.name(owner.admit)}({key}, rank, {tuple_of(args)}, {premises})",
            f"meter.rows += {LABEL_COST * ROWS_PER_INSTANCE}",
        )


def _variables_in(span: Span) -> set[Ref]:
    refs = set(variables(span.join.args if span.join else ()))
    for goal in span.goals:
        refs |= goal.needs | goal.gives
        if goal.literal is not None:
            refs.add(goal.literal)
    return refs


def _item(value: Expression, path: tuple[int, ...]) -> Expression:
    for index in path:
        value = Operation("[]", (value, index))
    return value


def _one_or_tuple(sources: list[str]) -> str:
    return sources[0] if len(sources) == 1 else tuple_of(sources)
