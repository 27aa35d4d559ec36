"""Decides the goals that make unknowns, and those that are about rows which hold unknowns.

Two such rows may be one and the same in some models: `(s, "a")` and `(t, "a")` are, where `s` and
`t` are equal. A count, a sum or a cost must then take only the first of them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import GroundAggregate
from ...language.expressions import Operation
from ...language.trees.describe import describe_term
from ...language.trees.tree import (
    Either,
    NewUnknown,
    Node,
    Rule,
    UnknownAggregate,
    UnknownTest,
    UnknownValues,
)
from ...program.procedures import Procedure
from ...terms.core import REFS, Term, Terms, blank
from ...terms.likeness import exact
from ...terms.loading import load
from ...terms.quantities import Dimension
from ..aggregates import nonlinear
from ..aggregates.amounts import (
    UNSETTLED,
    Amount,
    Estimate,
    amount_of,
    is_unknown,
    summands_of,
    value_where,
)
from ..aggregates.elements import Elements, Owner
from ..aggregates.estimates import dimension_of
from ..aggregates.kinds import KINDS
from ..aggregates.operations import EMPTY_SUM
from ..aggregates.totals import Aggregates
from ..aggregates.tuples import ask_for_tuples
from ..calls import Calls
from ..outcomes import NeedType, Options, Outcome
from ..tables import Table
from .over_totals import TotalsEvaluator

#: Some values, and the literal on which they are there.
Row: TypeAlias = tuple[Terms, Literal]

_SAME = Operation("==", tuple(blank(2)), on_terms=True)


@dataclass(eq=False)
class _ShownTotal:
    """Answers what an explanation asks of the `Elements` of any other total."""

    total: Amount | Estimate
    tuples: list[tuple[Literal, int]]

    def weights(self) -> list[tuple[Literal, int]]:
        return self.tuples

    def total_where(self, holds: Callable[[Literal], Any]) -> Any:
        return value_where(self.total, holds)


class Unknowns:
    """Each goal has one outcome for each binding of its inputs."""

    def __init__(self, calls: Calls, aggregates: Aggregates, evaluator: TotalsEvaluator) -> None:
        self._calls = calls
        self._evaluator = evaluator
        self._aggregates, self.integers = aggregates, aggregates.integers
        #: By the domains of a relation, and a key. They outlive the goals that asked for them.
        self._chosen: dict[tuple[object, Terms], Options] = {}
        self._totals: dict[Node, dict[Terms, Options]] = {}
        #: By their places: a test that two values unify.
        self._same: dict[str, UnknownTest] = {}

    def forget(self, goal: Node) -> None:
        self._totals.pop(goal, None)

    def new(self, goal: NewUnknown, args: Terms) -> Options:
        domains, key = goal.domains, args[1:]
        if (domains, key) not in self._chosen:
            pairs = []
            if (domain := domains.of(key)) is not None:
                rule = Rule(goal.where, (), (), Either(()))
                caption = partial(_name_of, domains.relation, domains.parameter, key)
                owner = Procedure(rule, rule), ()
                steps = self.integers.chosen(domain.top, domain.gaps, owner, caption)
                point = steps.times(domain.stride).plus(Amount({}, domain.first))
                pairs = [(domains.scale.of(point), TRUE)]
            self._chosen[domains, key] = Options(pairs)
        return self._chosen[domains, key]

    # Rows that may be the same.

    def distinct(self, rows: Sequence[Row], where: str) -> list[Row]:
        """The same rows, each with a literal that fails where an earlier one is equal to it."""
        varying = {n for row, _ in rows for n, term in enumerate(row) if type(term) in UNSETTLED}
        groups: dict[Terms, tuple[list[Row], list[Row]]] = {}
        found = []
        for row, literal in watched(rows):
            fixed = tuple([term for n, term in enumerate(row) if n not in varying])
            earlier, earlier_unsettled = groups.setdefault(fixed, ([], []))
            is_settled = UNSETTLED.isdisjoint(map(type, row))
            own = literal
            for other in earlier_unsettled if is_settled else earlier:
                own = self._unless_same((row, own), other, varying, where)
            found.append((row, own))
            earlier.append((row, literal))
            if not is_settled:
                earlier_unsettled.append((row, literal))
        return found

    def _unless_same(self, own: Row, other: Row, columns: set[int], where: str) -> Literal:
        if where not in self._same:
            self._same[where] = UnknownTest((), where, _SAME)
        same: list[Any] = [
            self._evaluator.test(self._same[where], (own[0][n], other[0][n])) for n in columns
        ]
        owner = _owner_in([*own[0], *other[0]])
        is_repeat = self.integers.all_of([other[1], *same], owner)
        return self.integers.all_of([own[1], is_repeat ^ 1], owner)

    def where_paid(self, weight: Amount | Estimate, literal: Literal) -> Amount | Estimate:
        """A weight whose amount is 0 wherever the literal fails, and so needs no condition.

        An estimate keeps its steps, so its value is still the weight's own.
        """
        owner = amount_of(weight).owner
        if isinstance(weight, Amount):
            return self.integers.only_where(literal, replace(weight, kind=int), owner)
        # With the offset, a weight such as `end - due` is plainly 0 or more wherever it is paid.
        is_instant = dimension_of(weight) is Dimension.INSTANT
        units = 0 if is_instant else weight.offset // weight.unit
        paid = self.integers.only_where(literal, weight.amount.plus(Amount({}, units)), owner)
        constant = self.integers.truth(TRUE, owner).times(paid.constant)
        amount = Amount(paid.factors).plus(constant)
        return replace(weight, amount=amount, offset=weight.offset - units * weight.unit)

    # Aggregates.

    def total_of(self, aggregate: UnknownAggregate, args: Terms) -> Outcome:
        """The total; and for the models that have no tuple, what it is there."""
        totals, key = self._totals.setdefault(aggregate, {}), exact(args[1:])
        if key not in totals:
            shared = args[1 : 1 + aggregate.shared]
            table = ask_for_tuples(self._calls, aggregate.target, shared, aggregate)
            if isinstance(table, NeedType):
                return table
            is_certain = self._calls.ground.is_certain
            rows: list[Any] = [(x, TRUE if is_certain(y) else y) for x, y in table.found.items()]
            if not aggregate.function.is_extreme:
                rows = self.distinct(rows, aggregate.where)
            rows = [(row, literal) for row, literal in rows if literal != FALSE]
            elements = Elements(aggregate, args[1:], table)
            self._aggregates.note_if_plain_sum(elements)
            pairs = self._totals_over(elements, rows)
            if self._calls.dependencies.explaining:
                pairs = [(x, self._with_tuples(elements, x, literal)) for x, literal in pairs]
            totals[key] = Options(pairs)
        return totals[key]

    def _with_tuples(self, elements: Elements, total: Term, literal: Literal) -> Literal:
        """The same condition, with an atom by which an explanation shows a total's tuples."""
        if not is_unknown(total):
            return literal
        shown = _ShownTotal(total, [(each, 0) for each in elements.table.found.values()])
        bits = [(bit, 0) for summand in summands_of(total) for bit, _ in summand.weights()]
        always = GroundAggregate(
            [*shown.tuples, *bits], 0, None, elements.__repr__, False, {shown: 1}
        )
        ground = self._calls.ground
        own = ground.define_aggregate(ground.new_atom(*elements.owner), always)
        return self.integers.all_of([literal, own], elements.owner)

    def _totals_over(self, elements: Elements, rows: list[Row]) -> list[tuple[Term, Literal]]:
        function = elements.aggregate.function
        if not function.uses_values:
            return [(self._plain_total(elements, [(literal, 1) for _, literal in rows]), TRUE)]
        options = [(literal, row[0]) for row, literal in rows]
        if UNSETTLED.isdisjoint(type(value) for _, value in options):
            return [(self._plain_total(elements, options), TRUE)]
        integers, owner = self.integers, elements.owner
        if function.is_extreme:
            total = nonlinear.extreme(integers, options, owner, is_max=function.kind == "max")
            if_empty = elements.args[elements.aggregate.shared :]
        else:
            total, if_empty = nonlinear.add_up(integers, options, owner), (EMPTY_SUM,)
            if isinstance(total, Amount):  # It is 0 where it is empty.
                return [(total, TRUE)]
        if total is None:
            return [(self._plain_total(elements, self._listed(elements, options)), TRUE)]
        has_some = integers.any_of([literal for literal, _ in options], owner)
        pairs = [(total if type(total) in UNSETTLED else load(total), has_some)]
        return pairs if has_some == TRUE else [*pairs, *((x, has_some ^ 1) for x in if_empty)]

    def _listed(
        self, elements: Elements, options: list[tuple[Literal, Term]]
    ) -> list[tuple[Literal, Term]]:
        aggregate = elements.aggregate
        reason = f"the values of its {aggregate.function.name} are floats, or of several types"
        listing = UnknownValues((), aggregate.where, REFS[0], reason=reason)
        return [
            (self.integers.all_of([literal, has_value], elements.owner), value)
            for literal, term in options
            for value, has_value in self._evaluator.values(listing, (REFS[0], term)).pairs
        ]

    def _plain_total(self, elements: Elements, options: list[tuple[Literal, Term]]) -> Term:
        """The total of an ordinary aggregate, whose tuples are these values with a number each."""
        table = Table(elements.table.memo, (), 2)
        table.found = {(value, n): literal for n, (literal, value) in enumerate(options)}
        table.answers, table.complete = list(table.found), True
        are_certain = not any(table.found.values())
        kind = KINDS[elements.aggregate.function.kind]
        return kind.total(replace(elements, table=table), are_certain)


def _owner_in(terms: Sequence[Term]) -> Owner:
    return next(amount_of(term).owner for term in terms if type(term) in UNSETTLED)


def _name_of(relation: str, parameter: str, key: Terms) -> str:
    return f"the {parameter} of {relation}({', '.join(map(describe_term, key))})"
