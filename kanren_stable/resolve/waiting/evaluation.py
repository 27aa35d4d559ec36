"""Decides the goals that work out an expression on plain values, and notes where one raises.

An expression that raises only makes its goal fail. common/failures.py says when it is raised.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

from ...common.failures import Failure
from ...common.literals import FALSE, TRUE
from ...errors import DefinitionError
from ...ground.atoms import Body
from ...host.foreign import as_row, items_in
from ...language.trees.describe import describe_expression, describe_term
from ...language.trees.tree import AggregateValues, Compute, Each, Evaluation, Node, Verify
from ...plan.python_code import evaluator
from ...rows.ranges import RangeRows
from ...terms.core import Term, Terms, blank, is_ground
from ...terms.likeness import exact
from ...terms.loading import load
from ..calls import Calls
from ..outcomes import Options, Outcome

#: The ways in which an expression raises on some inputs, each with the body on which it does.
#: On plain values there is one at most, and its body is empty.
FailureCases: TypeAlias = list[tuple[Failure, Body]]


class Evaluator:
    """Each goal's expression is compiled once, when it is first worked out."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._functions: dict[Node, Callable[..., Any]] = {}

    def forget(self, test: Node) -> None:
        self._functions.pop(test, None)

    def evaluate(self, test: Evaluation, inputs: Terms, convert: Callable[[Any], Any]) -> list[Any]:
        """A list of the expression's converted value. It is empty if either step raises."""
        function = self._functions.get(test)
        if function is None:
            function = self._functions[test] = evaluator(
                test.expression, blank(len(inputs)), test.where
            )
        self._calls.budget.tick()
        try:
            return [convert(function(*inputs))]
        except Exception as error:
            self.fail(test, error, inputs)
            return []

    def verify(self, test: Verify, args: Terms) -> Outcome:
        return TRUE if self.evaluate(test, args, bool) == [test.expected] else FALSE

    def compute(self, test: Compute | AggregateValues, args: Terms) -> Options:
        return Options([(term, TRUE) for term in self.evaluate(test, args[1:], load)])

    def each(self, test: Each, args: Terms) -> Options:
        """The items of a `domaino`. Those of a range are made only as they are asked for."""
        evaluated = self.evaluate(test, args[1:], partial(self._items, test, args[0]))
        if not evaluated:
            return Options([])
        items = evaluated[0]
        pairs = ((item, TRUE) for (item,) in items)
        return Options(list(pairs) if isinstance(items, (list, tuple)) else pairs)

    def _items(self, test: Each, wanted: Term, values: Any) -> Iterable[Terms]:
        """The distinct items, each as a row. A range is only looked up, if `wanted` is ground."""
        if isinstance(values, range):
            is_given = is_ground((wanted,))
            return RangeRows(values).index().get(wanted, ()) if is_given else zip(values)
        if not isinstance(values, Iterable):
            raise DefinitionError(
                f"domaino takes a finite iterable of values, not {values!r}. "
                "For a list that is not yet complete, use kanren's membero."
            )
        found: dict[Term, None] = {}
        for value in items_in(values, rows=test.rows):
            self._calls.budget.spend(1, f"the {test.where}")
            self._calls.budget.tick()
            found[load(as_row(value) if test.rows else value)] = None
        return list(zip(found))

    # Expressions that raise.

    def fail(self, test: Evaluation, error: Exception, inputs: Terms) -> None:
        """Note that the expression has raised on these values."""
        self.note_failures(test, inputs, [(self.new_failure(test, inputs, error), ())])

    def new_failure(self, test: Evaluation, inputs: Terms, error: Exception) -> Failure:
        self._calls.budget.spend(1, f"the {test.where}")
        return Failure(error, lambda: f"Raised by {caption_of(test, inputs)} in the {test.where}.")

    def note_failures(self, test: Evaluation, inputs: Terms, failures: FailureCases) -> None:
        self._calls.failures.note(_failure_key(test, inputs), failures)

    def noted_failures(self, test: Evaluation, inputs: Terms) -> FailureCases | None:
        return self._calls.failures.known.get(_failure_key(test, inputs))

    def failures_of(self, test: Verify | Compute | Each, inputs: Terms) -> FailureCases:
        """The failure on these values, if any. The expression is run unless one has been noted."""
        if (noted := self.noted_failures(test, inputs)) is not None:
            return noted
        if isinstance(test, Verify):
            self.verify(test, inputs)
        elif isinstance(test, Compute):
            self.compute(test, (*blank(1), *inputs))
        else:
            self.each(test, (*blank(1), *inputs))
        return self.noted_failures(test, inputs) or []


def caption_of(test: Evaluation, inputs: Terms) -> str:
    """The expression, with these values in place of its variables."""
    return describe_expression(test.expression, list(map(describe_term, inputs)))


def _failure_key(test: Evaluation, inputs: Terms) -> Any:
    return test.where, type(test), test.expression, exact(inputs)
