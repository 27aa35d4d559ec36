"""The goals of a compiled body that need resolution, and the writer of such a body.

A body's function is a generator. It yields None when its turn is over, and a `Need` when another
table must be resolved first. Where a callee's answers are not all there yet, the rest of the body
is compiled as a function of its own, which *follows* that table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ...host.locks import cached_property
from ...plan.goals import Equal, JoinGoal, Scan, Step
from ...plan.python_code import tuple_of
from ...plan.writer import Writer
from ...rows.indexed import Rows
from ...terms.core import REFS, Ref, Term, Terms, blank, fill, is_ground, substitute, variables
from ..calls import Calls
from ..tables import Memo

#: What a call is expected to give: with every argument bound, with some, and with none.
_ANSWERS = (0.95, 10, 1000)
#: The fuel that a call takes, besides what its body does.
CALL_FUEL = 8


class Routine:
    """The steps of a plan from some point on, compiled when they are first needed."""

    def __init__(
        self,
        calls: Calls,
        steps: Sequence[Step],
        known: Iterable[Ref],
        ending: Ending,
        *,
        resumes: bool = False,
    ) -> None:
        self.calls, self.steps, self.ending = calls, steps, ending
        self.writer = BodyWriter(self, known, resumes=resumes)

    @cached_property
    def function(self) -> Callable[..., Iterator[Any]]:
        """It takes the table, the rows of its first scan, and the known variables by slot."""
        writer, steps = self.writer, self.steps
        writer.line("found, answers = table.found, table.answers")
        if not (writer.resumes or (steps and getattr(steps[0].goal, "rows", 0) is None)):
            writer.loop("_", "rows", 1)
        # Past this depth no loop can change the answer or its literal, so one proof is enough.
        settled = writer.depth
        for step in steps:
            goal = step.goal
            matters = goal.literal is not None or not self.ending.needs.isdisjoint(
                goal.gives - writer.known | step.rebinds
            )
            writer.write([step])
            settled = writer.depth if matters or step is steps[0] else settled
        self.ending.write(writer)
        if not writer.is_split and writer.depth > settled:
            writer.line("break")
            for _ in range(writer.depth - settled - 1):
                writer.depth -= 1
                writer.line("else: continue", "break")
        writer.depth = 1
        writer.line("return", "yield")
        return writer.function()


class Ending:
    """What a clause does with each of its solutions, given the variables that it `needs`."""

    def __init__(self, needs: Iterable[Ref], write: Callable[[BodyWriter], None]) -> None:
        self.needs, self.write = frozenset(needs), write


class BodyWriter(Writer):
    delegate = "yield from "

    def loop_sizes(self) -> tuple[float, float]:
        """Every loop takes fuel, and a stream must not run far ahead of its reader."""
        return 0.99, super().loop_sizes()[1] / 50

    def __init__(self, routine: Routine, known: Iterable[Ref], *, resumes: bool) -> None:
        super().__init__(routine.calls.budget, known, ["table", "rows"])
        self.routine = routine
        #: Whether the first step is a call whose answers are given, as `rows`.
        self.resumes = resumes
        self.source.namespace.update(scheduler=routine.calls.scheduler)
        self.extras += ["found", "answers"]

    def count(self, work: str) -> None:
        self.line(f"scheduler.fuel -= {work}", "if scheduler.fuel < 0: yield")

    def rest(self, step: Step, *, resumes: bool) -> str:
        """Source for a routine that goes on from `step`, and the tuple of what it must be given."""
        own = self.routine
        steps = own.steps[next(n for n, each in enumerate(own.steps) if each is step) :]
        routine = Routine(own.calls, steps, self.known, own.ending, resumes=resumes)
        refs = sorted(self.known, key=lambda ref: ref.slot)
        return f"{self.source.name(routine)}, {tuple_of(map(self.source.term, refs))}"


class Ask(JoinGoal):
    """A call. Only the variables in `bound` are passed on, even if the plan has bound others."""

    guarded = True

    def __init__(
        self,
        memo: Memo,
        args: Terms,
        bound: frozenset[Ref] | None,
        literal: Ref | None,
        follow: Any,
    ) -> None:
        super().__init__((), variables(args))
        self._memo, self._args, self._bound, self._follow = memo, args, bound, follow
        self.literal = literal

    def _passed(self, known: set[Ref]) -> frozenset[Ref]:
        return self.gives & (known if self._bound is None else self._bound)

    def expected(self, known: set[Ref]) -> float:
        passed = self._passed(known)
        narrowed = passed or any(is_ground([arg]) for arg in self._args)
        return _ANSWERS[0 if passed == self.gives else 1 if narrowed else 2]

    def write(self, writer: Any, step: Step) -> None:
        source, passed = writer.source, self._passed(writer.known)
        free = [ref for ref in variables(self._args) if ref not in passed]
        pairs = "rows"
        if not writer.resumes:
            pattern, calls = self._pattern(writer, free), writer.routine.calls
            writer.count(str(CALL_FUEL))
            writer.line(
                f"t = {source.name(calls.ask)}({source.name(self._memo)}, {pattern}, {len(free)})",
                "if not t.complete:",
                f" {source.name(self._follow)}(table, t, {writer.rest(step, resumes=True)})",
                " continue",
            )
            pairs = "t.found.items()"
        names, finish = writer.targets(tuple(free), (), step.rebinds)
        literal = "_" if self.literal is None else source.term(self.literal)
        writer.resumes = False
        writer.loop(f"{tuple_of(names)}, {literal}", pairs, 0, sized=not free)
        finish()

    def _pattern(self, writer: Writer, free: list[Ref]) -> str:
        source, numbers = writer.source, dict(zip(free, blank(len(free))))

        def text(arg: Term) -> str:
            refs = variables([arg])
            if numbers.keys().isdisjoint(refs):
                return source.term(arg)
            if type(arg) is Ref:
                return source.name(numbers[arg])
            given = [ref for ref in refs if ref not in numbers]

            def build(*values: Term) -> Term:
                return substitute(arg, (numbers | dict(zip(given, values))).__getitem__)

            return f"{source.name(build)}{tuple_of(map(source.term, given))}"

        return tuple_of(map(text, self._args))


class Decide(JoinGoal):
    """A waiting goal whose inputs are known. With `options`, it gives its first argument values."""

    def __init__(
        self,
        decide: Callable[[Terms], Any],
        args: Terms,
        literal: Ref | None,
        *,
        options: bool,
        guarded: bool,
        retry: Any = None,
    ) -> None:
        super().__init__(variables(args[options:]), variables(args[:options]))
        self._decide, self._args, self._options, self._retry = decide, args, options, retry
        self.literal, self.guarded = literal, guarded

    def write(self, writer: Any, step: Step) -> None:
        source, args = writer.source, list(self._args)
        texts = [
            source.term(arg) if writer.known.issuperset(variables([arg])) else source.name(REFS[0])
            for arg in args
        ]
        call = f"{source.name(self._decide)}({tuple_of(texts)})"
        name = (
            writer.temporary()
            if self._options or self.literal is None
            else source.term(self.literal)
        )
        waits = f"while type({name} := {call}) is tuple: yield {name}"
        writer.line(waits if self.guarded else f"{name} = {call}")
        if not self._options:
            writer.refuse(f"{name} == 1")
            return
        if self._retry is not None:
            again = writer.rest(step, resumes=False)
            writer.line(
                f"if {name}.watched: {source.name(self._retry)}(table, {name}.watched, {again})"
            )
        names, finish = writer.targets((args[0],), (), step.rebinds)
        literal = "_" if self.literal is None else source.term(self.literal)
        writer.loop(f"{names[0]}, {literal}", f"{name}.pairs", 0, sized=False)
        finish()


class Unlisted(JoinGoal):
    """The arguments are none of the rows."""

    def __init__(self, rows: Rows, args: Terms) -> None:
        super().__init__(variables(args))
        self._rows, self._args = rows, args

    def write(self, writer: Writer, step: Step) -> None:
        row = tuple_of(map(writer.source.term, self._args))
        writer.refuse(f"{row} in {writer.source.name(self._rows.members)}")


class Growing(Equal):
    """A value that a recursion computes. A large one is charged for, as the next may be larger."""

    charge: Callable[[Term], None]

    def write(self, writer: Writer, step: Step) -> None:
        name = writer.term_of(self, self.expression)
        writer.line(
            f"if type({name}) is not int or {name} >> 64 > 0 or {name} >> 64 < -1:"
            f" {writer.source.name(self.charge)}({name})",
        )
        writer.match(self.pattern, name, step.rebinds)


class Listed(Scan):
    """A call that is looked up among all the relation's instances, unless an argument in `doubtful`
    has a twin there. `anew` then gives the rows that the call itself has.
    """

    doubtful: frozenset[Ref] = frozenset()
    anew: Callable[[Any, Terms, int], Any]
    may_test_membership = False

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        source = writer.source
        doubts = [
            f"type({source.term(ref)}) in PLAIN"
            for ref in variables(self.args)
            if ref in self.doubtful & writer.known
        ]
        if not doubts:
            return rows
        given = [ref for ref in variables(self.args) if ref in writer.known]
        free = [ref for ref in variables(self.args) if ref not in writer.known]
        numbers = {ref.slot: new for ref, new in zip(free, blank(len(free)))}

        def anew(usual: Any, *values: Term) -> Any:
            pattern = fill(self.args, numbers | {ref.slot: v for ref, v in zip(given, values)})
            return self.anew(usual, pattern, len(free))

        other = f"{source.name(anew)}({', '.join([rows, *map(source.term, given)])})"
        return f"({rows} if {' and '.join(doubts)} else {other})"
