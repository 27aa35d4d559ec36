"""The goals that a compiled body has beside those of `plan/goals.py`. Most need resolution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...common.literals import FALSE, Literal
from ...language.expressions import Expression
from ...plan.goals import Equal, JoinGoal, Scan, Step
from ...plan.python_code import numbered, tuple_of
from ...plan.writer import Reporter, Writer
from ...rows.core import Rows
from ...terms.core import REFS, Ref, Term, Terms, fill, is_ground, substitute, variables
from ...terms.likeness import twin_types_of
from ..calls import Calls
from ..outcomes import Outcome
from ..tables import Memo
from .routines import BodyWriter
from .running import Runner

#: How many answers a call is expected to have: with every argument bound, with some, and with none.
GROUND_ANSWERS, NARROWED_ANSWERS, OPEN_ANSWERS = 0.95, 10, 1000
#: The fuel that a call takes, besides what its body does.
CALL_FUEL = 8


def _literal_target(goal: JoinGoal, writer: Writer) -> str:
    return "_" if goal.literal is None else writer.code.term(goal.literal)


class TabledCall(JoinGoal):
    """A call that gets a table of its own. The call `p(x, y)`, with `x` known, is written as:

        t = ask(memo, (v0, c0), 1)
        if not t.complete:
         follow(table, t, rest, (v0,))
         continue
        for (v1,), _ in t.found.items():

    Only the variables in `bound` are passed on, even if the plan has bound others. If `bound` is
    None, all the known ones are.
    """

    def __init__(
        self,
        calls: Calls,
        runner: Runner,
        memo: Memo,
        args: Terms,
        bound: frozenset[Ref] | None,
        literal: Ref | None,
    ) -> None:
        super().__init__((), variables(args), guarded=True, literal=literal)
        self.memo = memo
        self._calls, self._runner, self._args, self._bound = calls, runner, args, bound

    def _passed(self, known: set[Ref]) -> frozenset[Ref]:
        return self.gives & (known if self._bound is None else self._bound)

    def expected(self, known: set[Ref]) -> float:
        passed = self._passed(known)
        if passed == self.gives:
            return GROUND_ANSWERS
        if passed or any(is_ground([arg]) for arg in self._args):
            return NARROWED_ANSWERS
        return OPEN_ANSWERS

    def write(self, writer: Writer, step: Step) -> None:
        assert isinstance(writer, BodyWriter)
        passed = self._passed(writer.known)
        unbound = [ref for ref in variables(self._args) if ref not in passed]
        answers = "rows" if writer.resumes_at(step) else self._write_call(writer, step, unbound)
        targets = writer.targets(tuple(unbound), step.rebinds)
        pair = f"{tuple_of(targets.names)}, {_literal_target(self, writer)}"
        writer.loop(pair, answers, 0, sized=not unbound)
        writer.bind(targets, step.rebinds)

    def _write_call(self, writer: BodyWriter, step: Step, unbound: list[Ref]) -> str:
        """Returns source for the answers and their literals, where the table is complete."""
        name = writer.code.name
        pattern = writer.code.pattern(self._args, unbound)
        writer.count(str(CALL_FUEL))
        writer.line(
            f"t = {name(self._calls.ask)}({name(self.memo)}, {pattern}, {len(unbound)})",
            "if not t.complete:",
            f" {name(self._runner.follow)}(table, t, {writer.rest(step, resumes=True)})",
            " continue",
        )
        return "t.found.items()"


class TwinCheckedScan(Scan):
    """A call of a type-sensitive procedure that has been listed in full.

    It is looked up in the listing, unless an argument may be a twin of a value there: `p(1.0)` must
    not get the answers of `p(1)`. Such a call is resolved by itself. Only the variables in
    `unscanned` can hold such an argument.
    """

    may_test_membership = False

    def __init__(
        self,
        calls: Calls,
        memo: Memo,
        args: Terms,
        unscanned: frozenset[Ref],
        literal: Ref | None,
    ) -> None:
        assert memo.listed is not None
        rows, self._rows_have_literals = memo.listed.rows()
        super().__init__(rows, args, literal)
        self._calls, self._memo, self._unscanned = calls, memo, unscanned

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        code, refs = writer.code, variables(self.args)
        given = [ref for ref in refs if ref in writer.known]
        checks = [f"type({code.term(ref)}) in PLAIN" for ref in given if ref in self._unscanned]
        if not checks:
            return rows
        find_rows = self._row_finder(given, [ref for ref in refs if ref not in writer.known])
        checked = f"{code.name(find_rows)}({', '.join([rows, *map(code.term, given)])})"
        return f"({rows} if {' and '.join(checks)} else {checked})"

    def _row_finder(self, given: list[Ref], unbound: list[Ref]) -> Callable[..., Any]:
        """A function from the rows of the listing and the values of `given` to the call's rows."""
        calls, numbers = self._calls, numbered(unbound)

        def find_rows(listed: Any, *values: Term) -> Any:
            term_of = (numbers | dict(zip(given, values))).__getitem__
            pattern = tuple([substitute(arg, term_of) for arg in self.args])
            if not twin_types_of(term for term in pattern if type(term) is not Ref):
                return listed
            table = calls.table(self._memo, pattern, len(unbound))
            calls.scheduler.complete(table)
            if self._rows_have_literals:
                return [(literal, *fill(pattern, row)) for row, literal in table.found.items()]
            return [fill(pattern, row) for row in table.found]

        return find_rows


def _write_decision(
    writer: Writer, outcome: str, decide: Callable[[Terms], Outcome], args: Terms, *, resolves: bool
) -> None:
    """Put the outcome of a waiting goal into the local `outcome`.

    If the goal `resolves`, it may first give a `Need`. That is yielded, and the goal asked again.
    """
    code = writer.code
    texts = [code.term(arg) if writer.knows(arg) else code.name(REFS[0]) for arg in args]
    call = f"{code.name(decide)}({tuple_of(texts)})"
    if resolves:
        writer.line(f"while type({outcome} := {call}) is tuple: yield {outcome}")
    else:
        writer.line(f"{outcome} = {call}")


class WaitingTest(JoinGoal):
    """A waiting goal that binds nothing, such as a negation. `decide` gives its literal."""

    def __init__(
        self, decide: Callable[[Terms], Outcome], args: Terms, literal: Ref | None, *, guarded: bool
    ) -> None:
        super().__init__(variables(args), guarded=guarded, literal=literal)
        self._decide, self._args = decide, args

    def write(self, writer: Writer, step: Step) -> None:
        outcome = writer.temporary() if self.literal is None else writer.code.term(self.literal)
        _write_decision(writer, outcome, self._decide, self._args, resolves=self.guarded)
        writer.refuse(f"{outcome} == {FALSE}")


class NegationOnLoop(JoinGoal):
    """A negation that resolves nothing. Many instances negate one atom, so `known` has most."""

    def __init__(
        self,
        decide: Callable[[Terms], Outcome],
        known: Mapping[Terms, Literal],
        args: Terms,
        literal: Ref,
    ) -> None:
        super().__init__(variables(args), literal=literal)
        self._decide, self._known, self._args = decide, known, args

    def write(self, writer: Writer, step: Step) -> None:
        code, literal = writer.code, _literal_target(self, writer)
        look_up = f"{code.name(self._known.get)}(t := {code.terms(self._args)})"
        decision = f"{code.name(self._decide)}(t)"
        writer.refuse(f"({literal} := {look_up} or {decision}) == {FALSE}")


class WaitingProducer(JoinGoal):
    """A waiting goal that gives values to its first argument. `decide` gives them, as `Options`.

    In a recursion through an aggregate there may be more options later. `retry` then has the rest
    of the clause run again.
    """

    def __init__(
        self,
        decide: Callable[[Terms], Outcome],
        args: Terms,
        literal: Ref | None,
        retry: Callable[..., None] | None,
    ) -> None:
        super().__init__(variables(args[1:]), variables(args[:1]), guarded=True, literal=literal)
        self._decide, self._args, self._retry = decide, args, retry

    def write(self, writer: Writer, step: Step) -> None:
        assert isinstance(writer, BodyWriter)
        options = writer.temporary()
        _write_decision(writer, options, self._decide, self._args, resolves=True)
        if self._retry is not None:
            rest = writer.rest(step, resumes=False)
            retry = writer.code.name(self._retry)
            writer.line(f"if {options}.watched: {retry}(table, {options}.watched, {rest})")
        targets = writer.targets(self._args[:1], step.rebinds)
        pair = f"{targets.names[0]}, {_literal_target(self, writer)}"
        writer.loop(pair, f"{options}.pairs", 0, sized=False)
        writer.bind(targets, step.rebinds)


class NotInRows(JoinGoal):
    """The arguments are none of the rows: the negation of a table of facts."""

    def __init__(self, rows: Rows, args: Terms) -> None:
        super().__init__(variables(args))
        self._rows, self._args = rows, args

    def write(self, writer: Writer, step: Step) -> None:
        writer.refuse(f"{writer.code.terms(self._args)} in {writer.code.name(self._rows.members)}")


class ChargedEqual(Equal):
    """A value that a recursion computes. A large one is charged for, as the next may be larger.

    `charge` hears of each value but an `int` of up to 64 bits.
    """

    def __init__(
        self,
        pattern: Term,
        expression: Expression,
        charge: Callable[[Term], None],
        report: Reporter,
    ) -> None:
        super().__init__(pattern, expression, guarded=True, report=report)
        self._charge = charge

    def write(self, writer: Writer, step: Step) -> None:
        value = writer.compute(self.expression, self.report)
        may_be_large = f"type({value}) is not int or {value} >> 64 > 0 or {value} >> 64 < -1"
        writer.line(f"if {may_be_large}: {writer.code.name(self._charge)}({value})")
        writer.match(self.pattern, value, step.rebinds)
