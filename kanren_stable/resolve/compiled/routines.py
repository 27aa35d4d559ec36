"""Writes the plan of a clause as a generator function.

The generator yields None when its turn is over, and a `Need` when another table must be resolved
first. This is `path(x, z) :- path(x, y), edge(y, z)`, which is given a delta of `path` as `rows`:

    def run(table, rows):
     found, answers = table.found, table.answers
     for (v0, v2) in rows:
      scheduler.fuel -= 1
      if scheduler.fuel < 0: yield
      e = c0.get((v2), ())
      scheduler.fuel -= len(e)
      if scheduler.fuel < 0: yield
      for (_, v1) in e:
       a = (v0, v1)
       if a not in found: found[a] = 0; answers.append(a)

Where a callee does not have all its answers yet, the rest of the plan becomes a routine of its own,
which is run on each batch of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ...host.locks import cached_property
from ...plan.goals import Scan, Step
from ...plan.python_code import tuple_of
from ...plan.writer import Writer
from ...terms.core import Ref
from ..calls import Calls


class Ending(NamedTuple):
    """What a clause does with each of its solutions."""

    #: The variables that it uses.
    needs: frozenset[Ref]
    write: Callable[[Writer], None]


class Routine:
    """The steps of a plan from some point on. They are compiled when they are first run.

    With `resumes`, the first step is a call, and the routine is given a batch of its answers.
    """

    def __init__(
        self,
        calls: Calls,
        where: str,
        steps: Sequence[Step],
        known: Iterable[Ref],
        ending: Ending,
        *,
        resumes: bool = False,
    ) -> None:
        self.calls, self.steps, self.ending, self.resumes = calls, steps, ending, resumes
        self.where = where
        self.known = frozenset(known)

    @cached_property
    def function(self) -> Callable[..., Iterator[Any]]:
        """It takes the table, the rows of its first loop, and the known variables by slot."""
        writer = BodyWriter(self)
        if not self._starts_with_given_rows():
            writer.loop("_", "rows", 1)  # There is one empty row, so that a test can `continue`.
        # No loop past this depth can change the answer or its literal, so one proof is enough.
        decisive_depth = writer.depth
        for step in self.steps:
            is_decisive = step is self.steps[0] or self._affects_ending(step, writer.known)
            step.write(writer)
            if is_decisive:
                decisive_depth = writer.depth
        self.ending.write(writer)
        if writer.depth > decisive_depth and not writer.is_split:
            writer.break_to(decisive_depth)
        return writer.function()

    def _starts_with_given_rows(self) -> bool:
        first = self.steps[0].goal if self.steps else None
        return self.resumes or (isinstance(first, Scan) and first.rows is None)

    def _affects_ending(self, step: Step, known: set[Ref]) -> bool:
        assigned = (step.goal.gives - known) | step.rebinds
        return step.goal.literal is not None or not self.ending.needs.isdisjoint(assigned)


class BodyWriter(Writer):
    """The writer of a routine. Its function is a generator, which counts its work in fuel."""

    delegate = "yield from {}"

    def __init__(self, routine: Routine) -> None:
        calls = routine.calls
        super().__init__(
            calls.budget, routine.where, routine.known, ["table", "rows"], scheduler=calls.scheduler
        )
        self._routine = routine
        self.line("found, answers = table.found, table.answers")
        self.extras += ["found", "answers"]

    def function(self) -> Callable[..., Any]:
        self.depth = 1
        self.line("return", "yield")  # This makes it a generator, even if nothing else yields.
        return super().function()

    def loop_sizes(self) -> tuple[float, float]:
        """Even a loop of one row takes fuel, and a stream must not run far ahead of its reader."""
        _, long = super().loop_sizes()
        return 0.99, long / 50

    def count(self, work: str) -> None:
        self.line(f"scheduler.fuel -= {work}", "if scheduler.fuel < 0: yield")

    def resumes_at(self, step: Step) -> bool:
        """Whether the step is a call whose answers the function is given, as `rows`."""
        return self._routine.resumes and step is self._routine.steps[0]

    def rest(self, step: Step, *, resumes: bool) -> str:
        """Source for two arguments: a routine that goes on from `step`, and its known values."""
        own = self._routine
        steps = own.steps[own.steps.index(step) :]
        routine = Routine(own.calls, own.where, steps, self.known, own.ending, resumes=resumes)
        return f"{self.code.name(routine)}, {tuple_of(self.variable_names())}"
