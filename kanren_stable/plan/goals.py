"""The goals of a join, as the planner sees them. Their variables only ever hold ground terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..language.expressions import (
    Expression,
    compares_terms,
    is_operation,
    is_term,
    variables_of,
)
from ..rows.indexed import Rows
from ..terms.core import Ref, Term, Terms, variables

if TYPE_CHECKING:
    from .writer import Writer


class Report(NamedTuple):
    """What to do where an expression raises: `note` gets the error, and the values of `args`."""

    note: Callable[[Exception, Terms], None]
    args: Terms


class JoinGoal:
    """It can run once `needs` are known, and then `gives` are too.

    A `guarded` goal runs a user's code, and so must see no values that an earlier goal rules out:
    in `x != 0, 6 // x == y`, the first is the *guard* of the second.
    """

    guarded = False
    #: Holds the literal on which it is true, unless that is certain.
    literal: Ref | None = None
    #: The two sides, if it is an equality.
    sides: tuple[Expression, Expression] | None = None
    #: Given the variables that are known, how to report a failure. Without it, one is raised.
    report: Callable[[set[Ref]], Report] | None = None

    def __init__(self, needs: Iterable[Ref], gives: Iterable[Ref] = ()) -> None:
        self.needs = frozenset(needs)
        self.gives = frozenset(gives)

    def expected(self, known: set[Ref]) -> float:
        """About how many solutions it has."""
        return 1

    def write(self, writer: Writer, step: Step) -> None:
        raise NotImplementedError


@dataclass
class Step:
    """A goal in its place in a plan."""

    goal: JoinGoal
    expected: float = 1
    #: The known variables that an earlier goal would have bound, had the order been kept.
    rebinds: frozenset[Ref] = frozenset()
    #: A plan for guards that come later. They must have some solution before this step runs.
    guards: list[Step] = field(default_factory=list)
    #: Equalities that a scan looks up: an expression on its own variables, one on known ones.
    keys: list[tuple[Expression, Expression]] = field(default_factory=list)
    #: The goals that those came from. Those that the look-up does not settle are still tested.
    keyed: list[JoinGoal] = field(default_factory=list)
    used: list[JoinGoal] = field(default_factory=list)


class Scan(JoinGoal):
    """`args` are one of the rows, which start with their literal if this has one.

    Without `rows`, they are given to the compiled function.
    """

    may_test_membership = True

    def __init__(self, rows: Rows | None, args: Terms, literal: Ref | None = None) -> None:
        super().__init__((), variables(args))
        self.rows, self.args, self.literal = rows, args, literal
        self.start = int(literal is not None)

    def expected(self, known: set[Ref]) -> float:
        if self.rows is None:
            return 1
        size = self.rows.estimate()
        keys = [n for n, arg in enumerate(self.args) if known.issuperset(variables([arg]))]
        for position in keys:
            size /= self.rows.distinct(self.start + position)
        return min(size, 0.9) if len(keys) == len(self.args) else max(size, 1)

    def write(self, writer: Writer, step: Step) -> None:
        writer.scan(self, step)

    def narrow(self, writer: Writer, step: Step, rows: str) -> str:
        """Source for those of the rows that are worth a look."""
        return rows


class Check(JoinGoal):
    """The expression's value is true."""

    def __init__(self, test: Expression, *, guarded: bool) -> None:
        super().__init__(variables_of(test))
        self.expression = test
        self.guarded = guarded and not compares_terms(test, "==", "!=")
        self.sides = test.operands if is_operation(test, "==") else None

    def write(self, writer: Writer, step: Step) -> None:
        test = writer.source.value(self.expression)
        writer.evaluate(self, self.expression, f"if not {test}: continue")


class Equal(JoinGoal):
    """The pattern matches the expression's value."""

    def __init__(self, pattern: Term, expression: Expression, *, guarded: bool) -> None:
        super().__init__(variables_of(expression), variables([pattern]))
        self.pattern, self.expression = self.sides = pattern, expression
        self.guarded = guarded and not is_term(expression)

    def write(self, writer: Writer, step: Step) -> None:
        writer.match(self.pattern, writer.term_of(self, self.expression), step.rebinds)
