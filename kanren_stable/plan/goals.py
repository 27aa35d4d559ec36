"""The goals of a join. Each tells the planner what it needs and gives, and writes its own lines.

The variables of a join only ever hold ground terms. A plan is a list of `Step`s, one for each goal.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..language.expressions import (
    Expression,
    compares_terms,
    is_operation,
    is_term,
    variables_of,
)
from ..rows.core import Rows
from ..rows.ranges import RangeRows
from ..terms.core import Ref, Term, Terms, variables
from .lookups import Key, LookupWriter
from .python_code import tuple_of
from .writer import Reporter, Writer


class JoinGoal:
    """A goal that can run once the variables in `needs` are known. Then those in `gives` are too.

    A `guarded` goal runs a user's code, and so must see no values that an earlier goal rules out:
    in `x != 0, 6 // x == y`, the first goal is the *guard* of the second.
    """

    #: The two sides, if the goal is an equality.
    sides: tuple[Expression, Expression] | None = None

    def __init__(
        self,
        needs: Iterable[Ref],
        gives: Iterable[Ref] = (),
        *,
        guarded: bool = False,
        literal: Ref | None = None,
        report: Reporter | None = None,
    ) -> None:
        self.needs = frozenset(needs)
        self.gives = frozenset(gives)
        self.guarded = guarded
        #: The variable that gets the literal on which the goal holds, unless that is certain.
        self.literal = literal
        #: How to report that the goal's expression has raised. Without it, the error is let out.
        self.report = report

    def expected(self, known: set[Ref]) -> float:
        """About how many solutions the goal has, once these variables are known."""
        return 1

    def write(self, writer: Writer, step: Step) -> None:
        """Write lines after which the function goes on once for each solution."""
        raise NotImplementedError


@dataclass(eq=False, slots=True)
class Step:
    """A goal in its place in a plan."""

    goal: JoinGoal
    #: About how many solutions the goal has there.
    expected: float
    #: The known variables that this goal would have bound, had the order written been kept. They
    #: take its values, since those may be twins of the ones that they have: 1.0 in place of 1.
    rebinds: frozenset[Ref]
    #: A plan for the guards that come later. They must have some solution before this step runs.
    guards: Sequence[Step]
    #: For a scan, the equalities that it looks up.
    keys: Sequence[Key]

    def write(self, writer: Writer) -> None:
        if self.guards:
            writer.refuse(f"not {_has_solution(writer, self.guards)}")
        self.goal.write(writer, self)
        if self.goal.literal is not None:
            writer.known.add(self.goal.literal)


def _has_solution(writer: Writer, steps: Sequence[Step]) -> str:
    """Source for whether a plan has a solution. The plan becomes a function of its own."""
    used = {ref for step in steps for ref in step.goal.needs | step.goal.gives}
    inner = Writer(writer.budget, writer.code.where, used & writer.known, tick=writer.budget.tick)
    inner.delegate = "if {}: return True"
    arguments = inner.locals()
    inner.loop_once()
    for step in steps:
        step.write(inner)
    inner.line("return True")
    return f"{writer.code.name(inner.function())}({arguments})"


class Scan(JoinGoal):
    """The arguments are one of the rows. With a `literal`, each row starts with its own.

    If `rows` is None, the compiled function is given them, as its parameter `rows`.
    """

    #: Whether `in` may take the place of the loop, where all the arguments are known.
    may_test_membership = True

    def __init__(self, rows: Rows | None, args: Terms, literal: Ref | None = None) -> None:
        super().__init__((), variables(args), literal=literal)
        self.rows, self.args = rows, args
        #: The column of the first argument.
        self.start = 0 if literal is None else 1

    def expected(self, known: set[Ref]) -> float:
        if self.rows is None:
            return 1
        size = self.rows.estimate()
        positions = self._known_positions(known)
        for position in positions:
            size /= self.rows.distinct(self.start + position)
        return min(size, 0.9) if len(positions) == len(self.args) else max(size, 1)

    def _known_positions(self, known: set[Ref]) -> list[int]:
        return [n for n, arg in enumerate(self.args) if known.issuperset(variables([arg]))]

    def write(self, writer: Writer, step: Step) -> None:
        rows, code = self.rows, writer.code
        if rows is None:
            self._write_loop(writer, step, "rows", [], sized=False)
            return
        arguments = {n: code.term(self.args[n]) for n in self._known_positions(writer.known)}
        only_tests = len(arguments) == len(self.args) and not step.rebinds
        if only_tests and self.may_test_membership and rows.has_members(self.start):
            self._write_membership(writer, code.name(rows.members), tuple_of(arguments.values()))
        else:
            self._write_lookup(writer, step, rows, arguments)

    def _write_membership(self, writer: Writer, members: str, row: str) -> None:
        if self.literal is None:
            writer.refuse(f"{row} not in {members}")
        else:
            writer.refuse(f"({writer.code.term(self.literal)} := {members}.get({row})) is None")

    def _write_lookup(
        self, writer: Writer, step: Step, rows: Rows, arguments: dict[int, str]
    ) -> None:
        found = LookupWriter(writer, rows, self.args, self.start).candidates(arguments, step.keys)
        agreed = [*arguments, *[self.args.index(key.own) for key in step.keys if key.is_exact]]
        new = [arg for arg in self.args if type(arg) is Ref and arg not in writer.known]
        is_whole_range = isinstance(rows, RangeRows) and not (arguments or step.keys)
        self._write_loop(writer, step, found, agreed, sized=not is_whole_range)
        if rows.native:
            writer.code.native.update(new)

    def _write_loop(
        self, writer: Writer, step: Step, rows: str, agreed: list[int], *, sized: bool
    ) -> None:
        targets = writer.targets(self.args, step.rebinds, agreed)
        names = targets.names
        if self.literal is not None:
            names = [writer.code.term(self.literal), *names]
        writer.loop(tuple_of(names), self.narrow(writer, step, rows), step.expected, sized=sized)
        writer.bind(targets, step.rebinds)

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        """Source for the rows to loop over, given source for those that the look-up has found."""
        return rows


class Check(JoinGoal):
    """The value of an expression is true.

    Even with `guarded`, `==` or `!=` between two terms needs no guard, and may be tested early.
    """

    def __init__(self, test: Expression, *, guarded: bool, report: Reporter | None = None) -> None:
        guarded = guarded and not compares_terms(test, "==", "!=")
        super().__init__(variables_of(test), guarded=guarded, report=report)
        self.expression = test
        self.sides = test.operands if is_operation(test, "==") else None

    def write(self, writer: Writer, step: Step) -> None:
        test = writer.code.value(self.expression)
        writer.evaluate(self.expression, f"if not {test}: continue", self.report)


class Equal(JoinGoal):
    """A term, whose variables need not be known, unifies with the value of an expression."""

    def __init__(
        self,
        pattern: Term,
        expression: Expression,
        *,
        guarded: bool,
        report: Reporter | None = None,
    ) -> None:
        guarded = guarded and not is_term(expression)
        needs, gives = variables_of(expression), variables([pattern])
        super().__init__(needs, gives, guarded=guarded, report=report)
        self.pattern, self.expression = pattern, expression
        self.sides = pattern, expression

    def write(self, writer: Writer, step: Step) -> None:
        writer.match(self.pattern, writer.compute(self.expression, self.report), step.rebinds)
