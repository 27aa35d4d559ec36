"""Decides the goals whose expressions are over totals, which may depend on the model.

../aggregates/cases.py runs such an expression in one case, and stops where it needs the value of a
total. This module goes through the cases that follow from that, and turns their results into
literals. For `total / n > 3` there is one body for each value of `n`, such as
`n == 2, total >= 7`, and the goal holds where one of those bodies does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

from ...common.failures import Failure
from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Body, Caption
from ...language.expressions import is_operation
from ...language.trees.describe import describe_term
from ...language.trees.tree import AggregateTest, AggregateValues, Node
from ...terms import numbers
from ...terms.core import Term, Terms
from ...terms.exporting import export
from ...terms.likeness import exact
from ...terms.loading import load
from ..aggregates.amounts import Amount, Bound
from ..aggregates.case_code import case_evaluator
from ..aggregates.cases import OPEN_TOTALS, VARYING, Case, Split
from ..aggregates.elements import Elements
from ..aggregates.estimates import as_cost
from ..aggregates.operations import plain
from ..aggregates.totals import Aggregates
from ..aggregates.tuples import owner_of
from ..calls import Calls
from ..outcomes import Options, Outcome
from ..tables import Table
from .evaluation import Evaluator, FailureCases, caption_of

_OverTotals: TypeAlias = AggregateTest | AggregateValues
#: The types of the results that still differ from one model of a case to another.
_OPEN_RESULTS = (*VARYING, Bound)


class _Cases:
    """What one expression comes to on some arguments, each result with the case that gives it."""

    def __init__(self, aggregates: Aggregates, tick: Callable[[], None]) -> None:
        self._aggregates = aggregates
        self._tick = tick
        self.results: list[tuple[Case, Any]] = []
        self.failures: FailureCases = []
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
            options = self._aggregates.lister.values_of(unknown)
            self.watched += options.watched
            for value, literal in watched(reversed(list(options.pairs))):
                known = {**case.known, key: export(value)}
                stack.append(Case(known, (*case.literals, literal) if literal else case.literals))

    def where_true(self, case: Case, truth: Any, caption: Caption) -> list[Body]:
        """The body, if there is one, on which a bound or a plain truth value holds in a case."""
        if not isinstance(truth, Bound):
            return [case.literals] if truth else []
        outcome = self._aggregates.bounds.decide(truth, caption)
        if isinstance(outcome, Options):
            self.watched += outcome.watched
            return []
        if outcome == FALSE:
            return []
        return [case.literals if outcome == TRUE else (*case.literals, outcome)]

    def where(self, start: Case, test: Callable[[Case], Any], caption: Caption) -> list[Body]:
        """The bodies on which a test holds. It may split the case."""
        truths = list(self.explore(start, test))
        return [body for case, truth in truths for body in self.where_true(case, truth, caption)]


class TotalsEvaluator:
    """An outcome for which cases were gone through is remembered, unless more cases may follow."""

    def __init__(self, calls: Calls, aggregates: Aggregates, plain: Evaluator) -> None:
        self._calls = calls
        self._aggregates = aggregates
        self._plain = plain
        #: For each goal, its compiled expression, by which of its arguments are open totals.
        self._functions: dict[Node, dict[tuple[bool, ...], Callable[..., Any]]] = {}
        self._literals: dict[tuple[AggregateTest, Terms], Literal] = {}
        self._options: dict[tuple[AggregateValues, Terms], Options] = {}

    def forget(self, test: Node) -> None:
        self._functions.pop(test, None)

    def test(self, test: AggregateTest, args: Terms) -> Outcome:
        """The literal on which the expression is true."""
        # "within" is the test of `counto` and `sumo`, which only a `Case` can work out.
        if OPEN_TOTALS.isdisjoint(map(type, args)) and not is_operation(test.expression, "within"):
            return TRUE if self._plain.evaluate(test, args, bool) == [True] else FALSE
        if self._literals and (key := (test, exact(args))) in self._literals:
            return self._literals[key]
        return self._test_by_cases(test, args)

    def _test_by_cases(self, test: AggregateTest, args: Terms) -> Outcome:
        cases = self._cases(test, args)
        caption = partial(caption_of, test, args)
        bodies: list[Body] = []
        for case, result in cases.results:
            if isinstance(result, VARYING):
                bodies += cases.where(case, partial(Case.truth, operand=result), caption)
            else:
                bodies += cases.where_true(case, result, caption)
        literal = self._any_of(bodies, args, caption)
        if cases.watched:
            return Options([] if literal == FALSE else [(None, literal)], cases.watched)
        if any(case.known for case, _ in cases.results):
            self._literals[test, exact(args)] = literal
        return literal

    def values(self, test: AggregateValues, args: Terms) -> Options:
        """Each value that the expression can take.

        If the first argument is already a number, an amount is only compared with that, and its
        other values are not listed.
        """
        wanted, inputs = args[0], args[1:]
        if OPEN_TOTALS.isdisjoint(map(type, inputs)):
            return self._plain.compute(test, args)
        is_asked = numbers.is_real(type(wanted))
        key = test, exact(args if is_asked else inputs)
        if key in self._options:
            return self._options[key]
        cases = self._cases(test, inputs)
        found = _values_in(cases, test, inputs, wanted if is_asked else None)
        options = Options(self._one_literal_each(found, test, inputs), cases.watched)
        if not cases.watched:
            self._options[key] = options
        return options

    def _one_literal_each(
        self, found: list[tuple[Term, Body]], test: AggregateValues, inputs: Terms
    ) -> list[tuple[Term, Literal]]:
        """Join the bodies that give the same value."""
        by_value: dict[Terms, tuple[Term, list[Body]]] = {}
        for value, body in watched(found):
            _, bodies = by_value.setdefault(exact((value,)), (value, []))
            bodies.append(body)
        return [
            (value, self._any_of(bodies, inputs, partial(_equation, test, inputs, value)))
            for value, bodies in watched(by_value.values())
        ]

    def failures_of(self, test: _OverTotals, inputs: Terms) -> list[tuple[Failure, Literal]]:
        """Each way in which the expression raises, with the literal on which it does."""
        failures = self._plain.noted_failures(test, inputs)
        if failures is None:
            failures = self._cases(test, inputs).failures
        return [(each, self._any_of([body], inputs, lambda: "")) for each, body in failures]

    def _cases(self, test: _OverTotals, inputs: Terms) -> _Cases:
        """Run the expression in every case, and note the cases in which it raises.

        A result that does not vary is a truth value for an `AggregateTest`, and otherwise a term.
        """
        is_open = tuple([type(term) in OPEN_TOTALS for term in inputs])
        functions = self._functions.setdefault(test, {})
        if is_open not in functions:
            functions[is_open] = case_evaluator(test.expression, is_open, test.where)
        function = functions[is_open]
        convert = bool if type(test) is AggregateTest else load

        def work(case: Case) -> Any:
            try:
                result = function(case, *inputs)
                return result if isinstance(result, _OPEN_RESULTS) else convert(plain(result))
            except Exception as error:
                return self._plain.new_failure(test, inputs, error)

        cases = _Cases(self._aggregates, self._calls.budget.tick)
        for case, result in cases.explore(Case({}, ()), work):
            if type(result) is Failure:
                cases.failures.append((result, case.literals))
            else:
                cases.results.append((case, result))
        if cases.failures:
            self._calls.failures.places[test.where] = None
            if not cases.watched:  # Otherwise more cases may follow, and the list is not final.
                self._plain.note_failures(test, inputs, cases.failures)
        return cases

    def _any_of(self, bodies: list[Body], inputs: Terms, caption: Caption) -> Literal:
        """A literal for "one of these bodies holds". A new atom belongs to the first open total."""
        if not bodies:
            return FALSE
        if () in bodies:
            return TRUE
        if len(bodies) == 1 and len(bodies[0]) == 1:
            return bodies[0][0]
        total = next(term for term in inputs if type(term) in (Amount, Elements))
        elements = total if type(total) is Elements else next(iter(total.factors))
        atom = self._calls.ground.new_auxiliary(*owner_of(elements), caption)
        self._calls.budget.spend(len(bodies), atom.procedure)
        return self._calls.ground.define(atom, bodies)


def _values_in(
    cases: _Cases, test: AggregateValues, inputs: Terms, wanted: Term | None
) -> list[tuple[Term, Body]]:
    """The values of the results, each with a body that gives it. `wanted` is a number or None."""
    found: list[tuple[Term, Body]] = []
    for case, result in cases.results:
        if not isinstance(result, _OPEN_RESULTS) or (test.keeps_sums and type(result) is Amount):
            found.append((result, case.literals))
        elif test.keeps_sums and (estimate := as_cost(result)) is not None:
            found.append((estimate, case.literals))
        elif wanted is not None:
            caption = partial(_equation, test, inputs, wanted)
            is_wanted = partial(Case.operate, sign="==", left=result, right=wanted)
            bodies = cases.where(case, is_wanted, caption)
            found += [(wanted, body) for body in bodies]
        else:
            values = cases.explore(case, partial(Case.value, operand=result))
            found += [(load(value), each.literals) for each, value in values]
    return found


def _equation(test: AggregateValues, inputs: Terms, value: Term) -> str:
    return f"{caption_of(test, inputs)} == {describe_term(value)}"
