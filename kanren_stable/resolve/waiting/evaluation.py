"""Decides the goals that work out an expression, and notes where one raises."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ...common.failures import Failure
from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...errors import DefinitionError
from ...ground.atoms import Body
from ...language.describe import describe_expression, describe_term
from ...language.expressions import is_operation
from ...language.tree import (
    AggregateTest,
    AggregateValues,
    Compute,
    Each,
    Evaluation,
    Raises,
    Verify,
)
from ...plan.python_code import evaluator
from ...rows.indexed import RangeRows, as_row, listed
from ...terms import numbers
from ...terms.core import Term, Terms, blank, is_ground
from ...terms.likeness import exact
from ...terms.values import export, load
from ..aggregates.amounts import Amount, Bound, Curve, Elements
from ..aggregates.cases import OPEN_TOTALS, Case, Split, case_evaluator
from ..aggregates.totals import Aggregates, owner_of
from ..calls import Calls
from ..outcomes import Options, Outcome
from ..tables import Table

_VARYING = (Amount, Curve, Bound)


class _Cases:
    """What one expression comes to on some arguments, each result with the case that gives it."""

    def __init__(self, aggregates: Aggregates, tick: Callable[[], None]) -> None:
        self._aggregates, self._tick = aggregates, tick
        self.results: list[tuple[Case, Any]] = []
        self.failures: list[tuple[Failure, Body]] = []
        #: In a recursion, the tables whose further answers would give further cases.
        self.watched: list[tuple[Table, int]] = []

    def explore(self, start: Case, work: Callable[[Case], Any]) -> Iterator[tuple[Case, Any]]:
        """Do `work` in each of the cases that it splits `start` into."""
        stack = [start]
        while stack:
            self._tick()
            case = stack.pop()
            try:
                result = work(case)
            except Split as split:
                unknown, key = split.unknown, split.key
            else:
                yield case, result
                continue
            options = self._aggregates.values_of(unknown)
            self.watched += options.watched
            for value, literal in watched(reversed(list(options.pairs))):
                known = {**case.known, key: export(value)}
                stack.append(Case(known, (*case.literals, literal) if literal else case.literals))

    def decide(self, bound: Bound, caption: Callable[[], str]) -> Literal:
        outcome = self._aggregates.decide(bound, caption)
        if isinstance(outcome, int):
            return outcome
        self.watched += outcome.watched
        return FALSE


class Evaluator:
    def __init__(self, calls: Calls, aggregates: Aggregates) -> None:
        self._calls, self._aggregates = calls, aggregates
        #: For each goal: by which of its arguments are open totals, or under None for plain values.
        self._functions: dict[Any, dict[tuple[bool, ...] | None, Callable[..., Any]]] = {}
        #: The outcomes for which cases were gone through.
        self._outcomes: dict[Any, Outcome] = {}

    def forget(self, tests: Iterable[Any]) -> None:
        for test in tests:
            self._functions.pop(test, None)

    def fail(self, test: Evaluation, error: Exception, inputs: Terms) -> None:
        """Note that the expression has raised on these values."""
        self._note(test, inputs, [(self._failure(test, inputs, error), ())])

    def _failure(self, test: Evaluation, inputs: Terms, error: Exception) -> Failure:
        self._calls.budget.spend(1, f"the {test.where}")
        return Failure(error, lambda: f"Raised by {_caption(test, inputs)} in the {test.where}.")

    def _note(self, test: Evaluation, inputs: Terms, found: list[tuple[Failure, Body]]) -> None:
        self._calls.failures.note(_key(test, inputs), found)

    def _value(self, test: Evaluation, inputs: Terms, convert: Callable[[Any], Any]) -> list[Any]:
        """The converted value of an expression on plain values; or nothing, if that raises."""
        functions = self._functions.setdefault(test, {})
        if None not in functions:
            functions[None] = evaluator(test.expression, blank(len(inputs)))
        self._calls.budget.tick()
        try:
            return [convert(functions[None](*inputs))]
        except Exception as error:
            self.fail(test, error, inputs)
            return []

    def verify(self, test: Verify, args: Terms) -> Outcome:
        return TRUE if self._value(test, args, bool) == [test.expected] else FALSE

    def compute(self, test: Compute | AggregateValues, args: Terms) -> Options:
        return Options([(term, TRUE) for term in self._value(test, args[1:], load)])

    def each(self, test: Each, args: Terms) -> Outcome:
        def items(values: Any) -> Iterable[Terms]:
            if isinstance(values, range):
                is_given = is_ground(args[:1])
                return RangeRows(values).index().get(args[0], ()) if is_given else zip(values)
            if not isinstance(values, Iterable):
                raise DefinitionError(
                    f"domaino takes a finite iterable of values, not {values!r}. "
                    "For a list that is not yet complete, use kanren's membero."
                )
            found: dict[Term, None] = {}
            for value in listed(values, rows=test.rows):
                self._calls.budget.spend(1, f"the {test.where}")
                self._calls.budget.tick()
                found[load(as_row(value) if test.rows else value)] = None
            return list(zip(found))

        (found,) = self._value(test, args[1:], items) or [()]
        pairs = ((item, TRUE) for (item,) in found)
        return Options(list(pairs) if isinstance(found, (list, tuple)) else pairs)

    def _cases(self, test: AggregateTest | AggregateValues, inputs: Terms) -> _Cases:
        """A plain result is a truth value for an `AggregateTest`, and otherwise a term."""
        is_open = tuple([type(term) in OPEN_TOTALS for term in inputs])
        functions = self._functions.setdefault(test, {})
        if is_open not in functions:
            functions[is_open] = case_evaluator(test.expression, is_open, test.where)
        function, convert = functions[is_open], bool if type(test) is AggregateTest else load

        def work(case: Case) -> Any:
            try:
                result = function(case, *inputs)
                return result if isinstance(result, _VARYING) else convert(result)
            except Exception as error:
                return self._failure(test, inputs, error)

        cases = _Cases(self._aggregates, self._calls.budget.tick)
        for case, result in cases.explore(Case({}, ()), work):
            if type(result) is Failure:
                cases.failures.append((result, case.literals))
            else:
                cases.results.append((case, result))
        if cases.failures:
            self._calls.failures.places[test.where] = None
        if cases.failures and not cases.watched:
            self._note(test, inputs, cases.failures)
        return cases

    def test_aggregates(self, test: AggregateTest, args: Terms) -> Outcome:
        if OPEN_TOTALS.isdisjoint(map(type, args)) and not is_operation(test.expression, "within"):
            return TRUE if self._value(test, args, bool) == [True] else FALSE
        if self._outcomes and (key := (test, exact(args))) in self._outcomes:
            return self._outcomes[key]
        cases, caption = self._cases(test, args), partial(_caption, test, args)
        bodies: list[Body] = []
        for case, result in cases.results:
            is_number = isinstance(result, (Amount, Curve))
            bodies += self._where(cases, case, result, "!=" if is_number else None, 0, caption)
        literal = self._any_of(bodies, args, caption)
        if cases.watched:
            return Options([(None, literal)] if literal != FALSE else [], cases.watched)
        if any(case.known for case, _ in cases.results):
            self._outcomes[test, exact(args)] = literal
        return literal

    def _where(
        self,
        cases: _Cases,
        start: Case,
        result: Any,
        sign: str | None,
        value: Any,
        caption: Callable[[], str],
    ) -> Iterator[Body]:
        """The bodies on which a result is true; or with a `sign`, compares so with `value`."""
        found = [(start, result)]
        if sign is not None:
            found = list(cases.explore(start, lambda case: case.operate(sign, result, value)))
        for case, truth in found:
            literal = cases.decide(truth, caption) if isinstance(truth, Bound) else int(not truth)
            if literal != FALSE:
                yield (*case.literals, literal) if literal else case.literals

    def values(self, test: AggregateValues, args: Terms) -> Options:
        """Each value that the expression can take; only the one asked for, if that is known."""
        wanted, inputs = args[0], args[1:]
        if OPEN_TOTALS.isdisjoint(map(type, inputs)):
            return self.compute(test, args)
        is_asked = numbers.is_real(type(wanted))
        key = test, exact(args if is_asked else inputs)
        if isinstance(known := self._outcomes.get(key), Options):
            return known
        cases = self._cases(test, inputs)
        found: list[tuple[Term, Body]] = []
        for case, result in cases.results:
            if not isinstance(result, _VARYING) or (test.keeps_sums and type(result) is Amount):
                found.append((result, case.literals))
            elif is_asked:
                caption = partial(_caption, test, inputs, wanted)
                bodies = self._where(cases, case, result, "==", wanted, caption)
                found += ((wanted, body) for body in bodies)
            else:
                values = cases.explore(case, partial(Case.value, operand=result))
                found += ((load(value), each.literals) for each, value in values)
        by_value: dict[Any, tuple[Term, list[Body]]] = {}
        for term, body in watched(found):
            by_value.setdefault(exact((term,)), (term, []))[1].append(body)
        pairs = [
            (term, self._any_of(own, inputs, partial(_caption, test, inputs, term)))
            for term, own in watched(by_value.values())
        ]
        options = Options(pairs, cases.watched)
        if not cases.watched:
            self._outcomes[key] = options
        return options

    def raises(self, probe: Raises, args: Terms) -> Outcome:
        test, inputs, known = probe.test, args[1:], self._calls.failures.known
        found = known.get(_key(test, inputs))
        if found is None and isinstance(test, (AggregateTest, AggregateValues)):
            found = self._cases(test, inputs).failures
        elif found is None:
            decide: Any = {Verify: self.verify, Compute: self.compute, Each: self.each}[type(test)]
            decide(test, inputs if isinstance(test, Verify) else (blank(1)[0], *inputs))
            found = known.get(_key(test, inputs), ())
        return Options([(failure, self._any_of([body], inputs, str)) for failure, body in found])

    def _any_of(self, bodies: list[Body], inputs: Terms, caption: Callable[[], str]) -> Literal:
        """A literal for "one of these bodies holds"."""
        if not bodies or not all(bodies):
            return TRUE if bodies else FALSE
        if len(bodies) == 1 and len(bodies[0]) == 1:
            return bodies[0][0]
        total = next(term for term in inputs if type(term) in OPEN_TOTALS)
        elements = total if type(total) is Elements else next(iter(total.factors))
        atom = self._calls.ground.new_auxiliary(*owner_of(elements), caption)
        self._calls.budget.spend(len(bodies), atom.procedure)
        return self._calls.ground.define(atom, bodies)


def _key(test: Evaluation, inputs: Terms) -> Any:
    return test.where, type(test), test.expression, exact(inputs)


def _caption(test: Evaluation, inputs: Terms, *value: Term) -> str:
    """The expression on these values; maybe with a value of its own."""
    text = describe_expression(test.expression, list(map(describe_term, inputs)))
    return " == ".join([text, *map(describe_term, value)])
