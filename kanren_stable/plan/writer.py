"""Collects the lines of a join's function: a loop for each scan, and `continue` for each test.

The goals `edge(x, y), edge(y, z), x != z` become, in outline:

    def run(found):
     for (v0, v1) in c0:
      for (_, v2) in c1.get((v1), ()):
       if not (v0 != v2): continue
       found.append((v0, v2))

This module knows loops, matching and evaluation. It knows nothing of goals or plans.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from time import monotonic
from typing import Any, NamedTuple, TypeAlias

from ..common.limits import Budget
from ..language.expressions import Expression, calls_function, is_term
from ..rows.answers import match
from ..terms.core import Ref, Term, Terms, substitute, variables
from ..terms.lists import short_items, unpack
from .python_code import DEEPEST, PythonCode, numbered, tuple_of

#: Python compiles at most 20 nested loops, so the rest go into another function.
LOOPS_PER_FUNCTION = 15
#: A loop that is expected to be shorter than the first of these is not counted as work. One that is
#: longer than the second is counted row by row, and any other once, before it starts.
SHORT_LOOP, LONG_LOOP = 8, 100_000


class Report(NamedTuple):
    """What to do where an expression raises: `note` gets the error, and the values of `args`."""

    note: Callable[[Exception, Terms], None]
    args: Terms


#: Gives the `Report` for an expression that is evaluated where these variables are known.
Reporter: TypeAlias = Callable[[set[Ref]], Report]


class Targets(NamedTuple):
    """How a `for` statement unpacks a row, in order to match it with some arguments."""

    #: The local for each column.
    names: list[str]
    #: The variables that the statement itself assigns.
    assigned: set[Ref]
    #: The arguments that must be matched inside the loop, each with the local of its column.
    unmatched: list[tuple[Term, str]]


class Writer:
    """A function that is being written. At its next line, the variables in `known` have values.

    The function's parameters are `extras`, and then the known variables in the order of their
    slots. `helpers` are its globals. It calls `tick` now and then, so that limits can stop it, and
    that name must be among the extras or the helpers.
    """

    #: The statement around the call of a function that holds the inner loops.
    delegate = "{}"

    def __init__(
        self,
        budget: Budget,
        where: object,
        known: Iterable[Ref] = (),
        extras: Sequence[str] = (),
        **helpers: Any,
    ) -> None:
        self.budget = budget
        self.code = PythonCode(where, budget=budget, clock=monotonic, unpack=unpack, **helpers)
        self.known = set(known)
        #: The locals other than variables that inner loops may use.
        self.extras = list(extras)
        #: The indentation of the next line: one more than the number of loops around it.
        self.depth = 1
        #: Whether the inner loops have gone into a function of their own.
        self.is_split = False
        self._lines = [f"def run({self.locals()}):"]
        self._temporaries = 0

    def function(self) -> Callable[..., Any]:
        """Compile the lines that have been written."""
        return self.code.function(self._lines)

    # Lines and names.

    def line(self, *lines: str) -> None:
        self._lines += [" " * self.depth + line for line in lines]

    def refuse(self, condition: str) -> None:
        """Go on to the next row if the condition holds."""
        self.line(f"if {condition}: continue")

    def temporary(self) -> str:
        self._temporaries += 1
        return f"t{self._temporaries}"

    def variable_names(self) -> list[str]:
        """The locals of the known variables, in the order of their slots."""
        return [self.code.term(ref) for ref in sorted(self.known, key=lambda ref: ref.slot)]

    def locals(self) -> str:
        """All that the next line may use, as a list of parameters or arguments."""
        return ", ".join([*self.extras, *self.variable_names()])

    def knows(self, term: Term) -> bool:
        return self.known.issuperset(variables([term]))

    # Expressions.

    def evaluate(self, expression: Expression, statement: str, report: Reporter | None) -> None:
        """Write a statement that evaluates `expression`.

        If that raises, the error is reported and the row is dropped. Without a `report`, the error
        leaves the function.
        """
        if calls_function(expression):  # A user's function may take any time.
            self.line("if clock() > budget.alarm: budget.tick()")
        if report is None:
            self.line(statement)
            return
        note, args = report(self.known)
        values = self.code.terms(args)
        self.line(
            "try:",
            f" {statement}",
            f"except Exception as error: {self.code.name(note)}(error, {values}); continue",
        )

    def compute(self, expression: Expression, report: Reporter | None) -> str:
        """Evaluate an expression here. Returns source for its term, which cannot raise."""
        if is_term(expression):
            return self.code.term(expression)
        name = self.temporary()
        self.evaluate(expression, f"{name} = {self.code.term(expression)}", report)
        return name

    # Loops.

    def loop_sizes(self) -> tuple[float, float]:
        """The sizes above which a loop is counted at all, and counted row by row."""
        return SHORT_LOOP, LONG_LOOP

    def count(self, work: str) -> None:
        """Give the limits a chance to stop the function. `work` is source for a number of rows."""
        self.line("tick()")

    def loop(self, targets: str, rows: str, expected: float, *, sized: bool = True) -> None:
        """Open a loop over about `expected` rows. Unless they are `sized`, they have no `len`."""
        if self.depth > LOOPS_PER_FUNCTION:
            rows = self._split(rows)
        short, long = self.loop_sizes()
        by_row = expected > long or not sized
        if expected > short and not by_row:
            self.line(f"e = {rows}")
            self.count("len(e)")
            rows = "e"
        self.line(f"for {targets} in {rows}:")
        self.depth += 1
        if by_row:
            self.count("1")

    def loop_once(self) -> None:
        """Open a loop of one round, so that a test before the first scan can say `continue`."""
        self.loop("_", "((),)", 1)

    def _split(self, rows: str) -> str:
        """Go on in a new function, which is handed these rows. Returns their name in it."""
        self.line(f"e = {rows}")
        call = f"run{len(self._lines)}(e, {self.locals()})"
        self.line(self.delegate.format(call))
        self._lines.append(f"def {call}:")
        self.depth, self.is_split = 1, True
        return "e"

    def break_to(self, depth: int) -> None:
        """Leave the loops that were opened after the lines had this depth."""
        self.line("break")
        while self.depth > depth + 1:
            self.depth -= 1
            self.line("else: continue", "break")

    # Matching. A known variable in `rebinds` is compared, and then takes the value that it was
    # compared with, which may be a twin of its own: see `Step.rebinds`.

    def targets(self, args: Terms, rebinds: frozenset[Ref], agreed: Container[int] = ()) -> Targets:
        """The targets of a loop over rows that are to match `args`. Call `bind` inside that loop.

        `agreed` are the positions at which an index has compared the rows already.
        """
        names, assigned, unmatched = [], set[Ref](), []
        for position, arg in enumerate(args):
            is_first_use = type(arg) is Ref and arg not in assigned
            if is_first_use and (arg not in self.known or (position in agreed and arg in rebinds)):
                assigned.add(arg)
                names.append(self.code.term(arg))
            elif position in agreed:
                names.append("_")
            else:
                names.append(self.temporary())
                unmatched.append((arg, names[-1]))
        return Targets(names, assigned, unmatched)

    def bind(self, targets: Targets, rebinds: frozenset[Ref]) -> None:
        """Finish the matching that a loop's targets have begun."""
        self.known |= targets.assigned
        self.code.native -= targets.assigned
        for arg, name in targets.unmatched:
            self.match(arg, name, rebinds)

    def match(self, pattern: Term, value: str, rebinds: frozenset[Ref] = frozenset()) -> None:
        """Go on only where the term of the source `value` matches, and bind the new variables."""
        code, refs = self.code, variables([pattern])
        if type(pattern) is Ref and pattern not in self.known:
            self.line(f"{code.term(pattern)} = {value}")
        elif type(pattern) is Ref and pattern in rebinds:
            self.refuse(f"{code.term(pattern)} != (t := {value})")
            self.line(f"{code.term(pattern)} = t")
            code.native.discard(pattern)
        elif self.known.issuperset(refs):
            self.refuse(f"{code.term(pattern)} != {value}")
        elif pattern.depth < DEEPEST and (items := short_items(pattern)) is not None:
            self.line(f"t = {value}", "if type(t) is not tuple: t = unpack(t)")
            self.refuse(f"len(t) != {len(items)}")
            self._match_items(items, rebinds)
        else:  # Any other compound is left to unification.
            own = (substitute(pattern, numbered(refs).__getitem__),)
            self.line(f"t = {code.name(match)}({code.name(own)}, {len(refs)}, ({value},))")
            self.refuse("t is None")
            self._match_items(refs, rebinds)
        self.known.update(refs)

    def _match_items(self, patterns: Sequence[Term], rebinds: frozenset[Ref]) -> None:
        """Match the items of the tuple in the local `t`, which has one for each pattern."""
        names = [self.temporary() for _ in patterns]
        self.line(f"{tuple_of(names)} = t")
        for pattern, name in zip(patterns, names):
            self.match(pattern, name, rebinds)
