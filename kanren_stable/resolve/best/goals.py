"""The goals that a ranked clause has beside those of any compiled clause.

A carried variable holds a Python value and not a term, since it is never unified or looked up.
That spares a long route from being turned into a term at each step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...language.expressions import COMPOUND, Apply, Build, Expression, fold, variables_of
from ...plan.goals import JoinGoal, Scan, Step
from ...plan.python_code import tuple_of
from ...plan.writer import Reporter, Writer
from ...rows.core import Rows
from ...terms.copies import detached
from ...terms.core import Open, Ref, Term, Terms, variables
from ...terms.exporting import export
from ...terms.printing import describe_value
from ..compiled.goals import NARROWED_ANSWERS
from .conditions import Condition, Place, check_factor
from .ordinary import Solutions
from .outcomes import Declined
from .trends import is_users_function, tuple_items


class CarryingScan(Scan):
    """A scan of rows in which the `carried` variables' columns hold Python values."""

    def __init__(self, rows: Rows | None, args: Terms, carried: Iterable[Ref]) -> None:
        super().__init__(rows, args)
        self._carried = self.gives.intersection(carried)

    def write(self, writer: Writer, step: Step) -> None:
        super().write(writer, step)
        writer.code.native |= self._carried


class Carry(JoinGoal):
    """Gives an expression's value to a new variable, or its items to a tuple of such."""

    def __init__(self, pattern: Term, expression: Expression, report: Reporter | None) -> None:
        super().__init__(variables_of(expression), variables([pattern]), guarded=True)
        self._pattern, self._expression, self.report = pattern, on_values(expression), report

    def write(self, writer: Writer, step: Step) -> None:
        name = self._name_for(writer, self._pattern)
        statement = f"{name} = {writer.code.value(self._expression)}"
        writer.evaluate(self._expression, statement, self.report)
        self._take_apart(writer, self._pattern, name)
        writer.known |= self.gives
        writer.code.native |= self.gives

    def _name_for(self, writer: Writer, pattern: Term) -> str:
        return writer.code.term(pattern) if type(pattern) is Ref else writer.temporary()

    def _take_apart(self, writer: Writer, pattern: Term, name: str) -> None:
        if items := tuple_items(pattern):
            names = [self._name_for(writer, item) for item in items]
            writer.line(f"{tuple_of(names)} = {writer.code.name(_items)}({name}, {len(items)})")
            for item, own in zip(items, names):
                self._take_apart(writer, item, own)


def _items(value: Any, length: int) -> Sequence[Any]:
    if not isinstance(value, tuple) or len(value) != length:
        raise Declined(
            f"{describe_value(value)} is no tuple of {length}, though a worse value may be"
        )
    return value


class Require(JoinGoal):
    """Checks a condition. Most operands are plain numbers, and need no call for that."""

    def __init__(self, condition: Condition, place: Place, report: Reporter) -> None:
        super().__init__(variables_of(condition.operand), guarded=True, report=report)
        self._condition, self._place = condition, place

    def write(self, writer: Writer, step: Step) -> None:
        operand, check = on_values(self._condition.operand), self._condition.check
        writer.evaluate(operand, f"t = {writer.code.value(operand)}", self.report)
        is_doubtful = "type(t) is not int and type(t) is not float"
        if check is check_factor:
            is_doubtful += " or not t > 0"
        writer.line(f"if {is_doubtful}: {writer.code.name(partial(check, self._place))}(t)")


class Solved(JoinGoal):
    """An ordinary goal. `solve` takes its pattern, and gives values for `outputs`."""

    def __init__(
        self,
        solve: Callable[[Terms], Solutions],
        args: Terms,
        bound: frozenset[Ref],
        outputs: Terms,
        literal: Ref | None,
    ) -> None:
        needs = bound.intersection(variables(args))
        super().__init__(needs, variables(outputs), guarded=True, literal=literal)
        self._solve, self._args, self._outputs = solve, args, outputs

    def expected(self, known: set[Ref]) -> float:
        return NARROWED_ANSWERS if self.gives - self.needs else 1

    def write(self, writer: Writer, step: Step) -> None:
        code = writer.code
        unbound = [ref for ref in variables(self._args) if ref not in self.needs]
        solutions = f"{code.name(self._solve)}({code.pattern(self._args, unbound)})"
        targets = writer.targets(self._outputs, step.rebinds)
        literal = "_" if self.literal is None else code.term(self.literal)
        writer.loop(f"{tuple_of(targets.names)}, {literal}", solutions, NARROWED_ANSWERS)
        writer.bind(targets, step.rebinds)


def on_values(expression: Expression) -> Expression:
    """The same expression, written so that it never takes a variable for a term."""

    def combine(part: Expression, operands: list[Expression]) -> Expression:
        if isinstance(part, Build):
            return _built(part.template, dict(zip(variables([part.template]), operands)))
        if not isinstance(part, COMPOUND):
            return _built(part, {})
        if part.on_terms or is_users_function(part):  # The second may change a list.
            operands = [Apply(detached, (each,)) for each in operands]
        return replace(part, operands=tuple(operands))

    return fold(expression, combine)


def _built(term: Term, values: dict[Ref, Expression]) -> Expression:
    """An expression for a term, whose variables stand for themselves unless they have `values`."""
    if type(term) is not Open:
        return values.get(term, term) if type(term) is Ref else term
    if items := tuple_items(term):
        return Apply(_tuple, tuple([_built(item, values) for item in items]))
    refs = variables([term])
    return Apply(partial(_exported, term, refs), tuple([values.get(ref, ref) for ref in refs]))


def _tuple(*items: Any) -> tuple[Any, ...]:
    return items


def _exported(term: Term, refs: list[Ref], *values: Any) -> Any:
    return export(term, dict(zip(refs, values)).__getitem__)
