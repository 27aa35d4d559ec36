"""Says which function decides each kind of waiting goal, once its arguments are ground."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from ...common.literals import FALSE, TRUE, Literal
from ...language.trees.tree import (
    Absent,
    Aggregate,
    AggregateTest,
    AggregateValues,
    Awaited,
    Compute,
    Cutoff,
    DistinctAnswers,
    Each,
    Every,
    Member,
    NewUnknown,
    Node,
    Not,
    Raises,
    UnknownAggregate,
    UnknownTest,
    UnknownValues,
    Verify,
)
from ...program.procedures import Component, Procedure
from ...terms.core import Terms, blank, is_ground
from ...terms.lists import members_of, tuple_term
from ..aggregates.totals import Aggregates
from ..calls import Calls
from ..outcomes import ALL_ANSWERS, Options, Outcome
from .evaluation import Evaluator
from .negation import Negations
from .over_totals import TotalsEvaluator
from .over_unknowns import Unknowns
from .residuals import Choose, Emit, Throw

#: Decides one goal, given its arguments.
Decider: TypeAlias = Callable[[Terms], Outcome]


class Deciders:
    """A goal has one decider for each component that it runs in, which is made when first used."""

    def __init__(
        self, calls: Calls, aggregates: Aggregates, evaluator: Evaluator, negations: Negations
    ) -> None:
        self._calls = calls
        self._aggregates = aggregates
        self._evaluator = evaluator
        self._negations = negations
        self._over_totals = over_totals = TotalsEvaluator(calls, aggregates, evaluator)
        self.unknowns = Unknowns(calls, aggregates, over_totals)
        self._made: dict[Component | None, dict[Node, Decider]] = {}
        self._emitted: dict[tuple[Procedure, Terms], Literal] = {}
        #: Each takes the goal and its arguments. `Not` is missing, since it depends on its caller.
        self._by_type: dict[type, Callable[[Any, Terms], Outcome]] = {
            Verify: evaluator.verify,
            Compute: evaluator.compute,
            Each: evaluator.each,
            Member: lambda test, args: Options([(item, TRUE) for item in members_of(args[1])]),
            Absent: negations.absent,
            # Aggregates.
            Aggregate: aggregates.total_of,
            AggregateTest: over_totals.test,
            AggregateValues: self._relaxed_values if calls.relaxed else over_totals.values,
            DistinctAnswers: self._distinct_answers,
            Every: aggregates.for_alls.decide,
            # Unknowns.
            NewUnknown: self.unknowns.new,
            UnknownTest: over_totals.test,
            UnknownValues: over_totals.values,
            UnknownAggregate: self.unknowns.total_of,
            # The goals that look for the failures of expressions.
            Raises: self._raises,
            Awaited: lambda test, args: TRUE,
            Cutoff: lambda test, args: None,
            Throw: lambda test, args: FALSE,
            # The goals that come with an unbound answer.
            Choose: lambda test, args: calls.atom(test.memo, args).literal,
            Emit: self._emit,
        }

    def decider(self, test: Node, caller: Component | None) -> Decider:
        """A function of the goal's arguments, for use once those that it waits for are ground."""
        made = self._made.setdefault(caller, {})
        if test not in made:
            if isinstance(test, Not):
                made[test] = self._negations.decider(test, caller)
            elif type(test) is Aggregate and not self._aggregates.must_wait(test, caller):
                made[test] = partial(self._aggregates.total_of, test, waits=False)
            else:
                made[test] = partial(self._by_type[type(test)], test)
        return made[test]

    def forget(self, caller: Component | None) -> None:
        """Drop the deciders of a component's goals, and the code of their expressions."""
        for test in self._made.pop(caller, ()):
            self._evaluator.forget(test)
            self._over_totals.forget(test)
            self.unknowns.forget(test)

    def _relaxed_values(self, test: AggregateValues, args: Terms) -> Outcome:
        """In a relaxed program, an aggregate is taken to have each value that it could have."""
        if is_ground(args[:1]):
            return Options([(args[0], TRUE)])
        return Options([(value, TRUE) for value, _ in self._over_totals.values(test, args).pairs])

    def _distinct_answers(self, test: DistinctAnswers, args: Terms) -> Outcome:
        given = args[1:]
        size = len(test.target.head) - len(given)
        table = self._calls.ask(self._calls.memo(test.target), (*given, *blank(size)), size)
        if not table.complete:
            return table, ALL_ANSWERS
        return Options([(tuple_term(row), literal) for row, literal in table.found.items()])

    def _raises(self, probe: Raises, args: Terms) -> Outcome:
        """Each failure of an expression on these inputs, with the literal on which it happens."""
        test, inputs = probe.test, args[1:]
        if isinstance(test, (AggregateTest, AggregateValues)):
            return Options(self._over_totals.failures_of(test, inputs))
        return Options([(each, TRUE) for each, _ in self._evaluator.failures_of(test, inputs)])

    def _emit(self, test: Emit, args: Terms) -> Outcome:
        """An atom that always holds. It is there only for the constraints to see in a proof."""
        if (test.procedure, args) not in self._emitted:
            ground = self._calls.ground
            atom = ground.new_atom(test.procedure, args)
            self._emitted[test.procedure, args] = ground.define(atom, [()])
        return self._emitted[test.procedure, args]
