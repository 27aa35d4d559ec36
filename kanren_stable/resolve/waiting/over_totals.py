"""Decides the goals whose expressions are over totals, which may depend on the model.

../aggregates/cases.py runs such an expression in one case, and stops where it needs the value of a
total. This module goes through the cases that follow from that, and turns their results into
literals. For `total / n > 3` there is one body for each value of `n`, such as
`n == 2, total >= 7`, and the goal holds where one of those bodies does.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from types import NoneType
from typing import Any, TypeAlias, cast

from ...common.failures import Failure
from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Body, Caption, GroundAggregate
from ...language.expressions import is_operation
from ...language.trees.describe import describe_term
from ...language.trees.tree import AggregateTest, AggregateValues, Node, UnknownTest
from ...terms import numbers
from ...terms.core import Struct, Term, Terms
from ...terms.likeness import exact
from ...terms.loading import load
from ...terms.quantities import as_weight, is_time
from ..aggregates import growing_sums
from ..aggregates.amounts import UNSETTLED, Amount, Bound, amount_of
from ..aggregates.case_code import case_evaluator
from ..aggregates.cases import OPEN_TOTALS, VARYING, Case, Split
from ..aggregates.elements import Elements
from ..aggregates.estimates import as_cost
from ..aggregates.operations import plain
from ..aggregates.recursion import watch
from ..aggregates.totals import Aggregates
from ..calls import Calls
from ..outcomes import Options, Outcome
from .evaluation import Evaluator, caption_of
from .splitting import OPEN_RESULTS, Cases

_OverTotals: TypeAlias = AggregateTest | AggregateValues
#: No total or unknown that is a number or a time unifies with a term of these types.
_NO_QUANTITIES = (NoneType, str, bytes, tuple, Struct)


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
        if isinstance(test, UnknownTest) and test.parts:
            literal = self._test_by_parts(test, args)
            if literal is not None:
                return literal
        growing = growing_sums.among(args)
        if not all(map(self._aggregates.bounds.is_natural, growing)):
            outcome = self._test_before_weights(test, args, growing)
            if outcome is not None:
                return outcome
        return self._where_true(self._cases(test, args), test, args)

    def _test_before_weights(
        self, test: AggregateTest, args: Terms, growing: list[Elements]
    ) -> Outcome:
        """In a recursion: an atom to be defined later, unless the tuples so far rule it out.

        None if it needs each value of a sum of integers, since those are listed as they come.
        """
        aggregates = self._aggregates
        work = self._work(test, tuple(map(growing_sums.so_far, args)))
        try:
            result = work(Case({}, (), aggregates.integers))
        except Split:
            if all(each.snapshot().is_whole for each in growing):
                return None
            result = True
        if isinstance(result, Bound):
            result = not aggregates.bounds.is_out_of_reach(growing_sums.rising(result), growing)
        if result is False:
            return Options([], watch(growing))
        literal = aggregates.postponed.add(growing, partial(self._definition, test, args, growing))
        self._literals[test, exact(args)] = literal
        return literal

    def _definition(
        self, test: AggregateTest, args: Terms, grown: list[Elements]
    ) -> GroundAggregate:
        """For the atom of `_test_before_weights`, once the tables are complete."""
        for elements in grown:
            for _, value in elements.non_weights:
                as_weight(value, elements.aggregate.where)  # This raises.
        caption = partial(caption_of, test, args)
        cases = self._cases(test, args)
        if len(cases.results) == 1 and not cases.failures:
            ((_, result),) = cases.results
            if aggregate := growing_sums.as_aggregate(result, caption):
                return aggregate
        literal = self._any_of(_bodies_where_true(cases, caption), args, caption)
        return GroundAggregate([(literal, 1)], 1, None, caption, may_be_recursive=False)

    def _test_by_parts(self, test: UnknownTest, args: Terms) -> Literal | None:
        """A literal for each side of `&` or `|`, where cases would double with each `(a & b) |`.

        None if a side may raise, since it then matters where Python gets as far as that side.
        """
        if test.parts is None:
            cases = self._explored(test, args)
            return None if cases.failures else cast(Literal, self._where_true(cases, test, args))
        operator, parts = test.parts
        flip = operator == "or"  # `a | b` is `~(~a & ~b)`.
        conjuncts: list[Literal] = []
        for part in parts:
            if (literal := self._test_by_parts(part, args)) is None:
                return None
            if literal ^ flip == FALSE:
                return literal
            conjuncts.append(literal ^ flip)
        body = tuple(filter(None, conjuncts))
        return self._any_of([body], args, partial(caption_of, test, args)) ^ flip

    def _where_true(self, cases: Cases, test: AggregateTest, args: Terms) -> Outcome:
        caption = partial(caption_of, test, args)
        literal = self._any_of(_bodies_where_true(cases, caption), args, caption)
        if cases.watched:
            return Options([] if literal == FALSE else [(None, literal)], cases.watched)
        if any(case.known for case, _ in cases.results):
            self._literals[test, exact(args)] = literal
        return literal

    def values(self, test: AggregateValues, args: Terms) -> Options:
        """Each value that the expression can take.

        If the first argument is already a number or a time, an amount is only compared with that,
        and its other values are not listed.
        """
        wanted, inputs = args[0], args[1:]
        if OPEN_TOTALS.isdisjoint(map(type, inputs)):
            return self._plain.compute(test, args)
        is_asked = _can_be_compared(wanted)
        key = test, exact(args if is_asked else inputs)
        if key in self._options:
            return self._options[key]
        cases = self._cases(test, inputs)
        found = _values_in(cases, test, inputs, args[:1] if is_asked else ())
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

    def _cases(self, test: _OverTotals, inputs: Terms) -> Cases:
        """Run the expression in every case, and note the cases in which it raises."""
        cases = self._explored(test, inputs)
        if cases.failures:
            self._calls.failures.places[test.where] = None
            if not cases.watched:  # Otherwise more cases may follow, and the list is not final.
                self._plain.note_failures(test, inputs, cases.failures)
        return cases

    def _explored(self, test: _OverTotals, inputs: Terms) -> Cases:
        """Run the expression in every case."""
        cases = Cases(self._aggregates, self._calls.budget, test)
        start = Case({}, (), self._aggregates.integers)
        for case, result in cases.explore(start, self._work(test, inputs)):
            if type(result) is Failure:
                cases.failures.append((result, case.literals))
            else:
                cases.results.append((case, result))
        if isinstance(test, AggregateTest) and len(cases.results) > 1:
            cases.join_empty_sum(start)
        return cases

    def _work(self, test: _OverTotals, inputs: Terms) -> Callable[[Case], Any]:
        """A function that runs the expression in one case, and gives its result or its `Failure`.

        A result that does not vary is a truth value for an `AggregateTest`, and otherwise a term.
        """
        is_open = tuple([type(term) in OPEN_TOTALS for term in inputs])
        functions = self._functions.setdefault(test, {})
        if is_open not in functions:
            functions[is_open] = case_evaluator(test.expression, is_open, test.where)
        function = functions[is_open]
        convert = bool if isinstance(test, AggregateTest) else load

        def work(case: Case) -> Any:
            try:
                result = function(case, *inputs)
                return result if isinstance(result, OPEN_RESULTS) else convert(plain(result))
            except Exception as error:
                return self._plain.new_failure(test, inputs, error)

        return work

    def _any_of(self, bodies: list[Body], inputs: Terms, caption: Caption) -> Literal:
        """A literal for "one of these bodies holds". A new atom belongs to the first open total."""
        if not bodies:
            return FALSE
        if () in bodies:
            return TRUE
        if len(bodies) == 1 and len(bodies[0]) == 1:
            return bodies[0][0]
        total = next(term for term in inputs if type(term) in (*UNSETTLED, Elements))
        owner = total.owner if type(total) is Elements else amount_of(total).owner
        atom = self._calls.ground.new_auxiliary(*owner, caption)
        self._calls.budget.spend(len(bodies), atom.procedure)
        return self._calls.ground.define(atom, bodies)


def _bodies_where_true(cases: Cases, caption: Caption) -> list[Body]:
    bodies: list[Body] = []
    for case, result in cases.results:
        if isinstance(result, VARYING):
            bodies += cases.where(case, partial(Case.truth, operand=result), caption)
        else:
            bodies += cases.where_true(case, result, caption)
    return bodies


def _can_be_compared(term: Term) -> bool:
    """Whether an amount or an estimate unifies with the term just where Python finds them equal."""
    return numbers.is_real(type(term)) or type(term) in _NO_QUANTITIES or is_time(term)


def _values_in(
    cases: Cases, test: AggregateValues, inputs: Terms, asked: Terms
) -> list[tuple[Term, Body]]:
    """The values of the results, each with a body that gives it. Or just the one `asked` for."""
    found: list[tuple[Term, Body]] = []
    for case, result in cases.results:
        if not isinstance(result, OPEN_RESULTS) or (test.keeps_sums and type(result) is Amount):
            found.append((result, case.literals))
        elif test.keeps_sums and (estimate := as_cost(result)) is not None:
            found.append((estimate, case.literals))
        elif asked:
            (wanted,) = asked
            if type(wanted) in _NO_QUANTITIES:
                continue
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
