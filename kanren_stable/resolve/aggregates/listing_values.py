"""Lists the values that a total can have, each with the literal on which it has that value.

`cases.py` needs this where an operation has no exact form on an amount, as for `n` in `total / n`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import compress, product
from typing import Any

from ...common.abandon import Attempt
from ...common.ledger import Remark
from ...common.limits import LISTED_COST, LISTING_VALUES, watched
from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import GroundAggregate, ListedValue
from ...language.trees.describe import describe_term
from ...terms.core import Term
from ...terms.numbers import add_up
from ...terms.quantities import as_weight, like
from ..calls import Calls
from ..outcomes import Options
from .amounts import Amount, Bound, Splittable
from .bounds import Bounds
from .elements import Elements, NonWeight, Raised, SumType, TotalValues
from .integer import Integer
from .kinds import KINDS
from .operations import EMPTY_SUM
from .recursion import PostponedAggregates, watch

_ADVICE = (
    "No values are listed for comparisons, sums, abs, max and min, nor for *, // and % by a "
    "constant. Say it with those, or give the assigno fewer options."
)


class ValueLister:
    """The values of a total over complete tables are listed once, and then remembered."""

    def __init__(self, calls: Calls, bounds: Bounds, postponed: PostponedAggregates) -> None:
        self._calls = calls
        self._bounds = bounds
        self._postponed = postponed
        #: By the factors of an amount, or by the elements of any other total.
        self._listed: dict[Any, TotalValues] = {}
        #: In a recursion: the literal for "the total of these elements is this value".
        self._candidates: dict[tuple[Elements, Term], Literal] = {}

    def values_of(self, subject: Splittable) -> Options:
        """Each value that `subject` can take. If it is an amount, it must have no constant."""
        if isinstance(subject, Bound):
            return Options(self._truth_values(subject))
        if isinstance(subject, NonWeight):
            return Options(self._non_weights(subject.elements))
        if isinstance(subject, SumType):
            return self._of_total(subject, [], partial(self._types, subject.elements))
        if isinstance(subject, Amount):
            key = frozenset(subject.factors.items())
            return self._of_total(key, subject.growing(), partial(self._of_amount, subject))
        if subject.table.complete:
            return self._of_total(subject, [], partial(self._of_elements, subject))
        return self._of_total(subject, [subject], partial(self._of_growing_elements, subject))

    def values_of_unknown(self, amount: Amount, where: str, reason: str) -> Iterable[int]:
        """All the values that an amount with integers could have, from the least up.

        A goal in `where` needs them, for a `reason` that is a clause about that place.
        """
        (least, most), step = amount.reach(), math.gcd(*amount.factors.values()) or 1
        values: Iterable[int] = range(least, most + 1, step)
        count = 1 + (most - least) // step
        summand, *others = amount.factors
        if isinstance(summand, Integer) and not others and amount.factors[summand] == 1:
            values, count = summand.values(), summand.count_of_values()
        budget = self._calls.budget
        if budget.instances + count * LISTED_COST > budget.limits.max_instances:
            # Where a caller has asked for the values, its own remark says why.
            callers = [
                f"The {subject} {note.removeprefix('It ').removesuffix(_ADVICE)}"
                for subject, note in budget.ledger.notes()
                if note.endswith(_ADVICE)
            ]
            raise budget.too_many(
                f"The {where} needs each value of {amount}, as {reason}. Those are {count:,}, "
                f"which is too many for max_instances={budget.limits.max_instances}. "
                f"{''.join(callers[:3])}{_ADVICE}"
            )
        budget.spend(count * LISTED_COST, where)
        budget.ledger.remark(where, remark_on_listing(reason))
        return values

    def _of_total(
        self, key: Any, growing: list[Elements], find: Callable[[], TotalValues]
    ) -> Options:
        """What `find` lists. That is remembered under `key` unless more tuples may follow."""
        if growing:
            self._postponed.refuse_loop(growing)
            return Options(_possible(find()), watch(growing))
        if key not in self._listed:
            self._listed[key] = _possible(find())
        return Options(self._listed[key])

    # Counts and sums.

    def _of_amount(self, amount: Amount) -> TotalValues:
        is_growing = bool(amount.growing())
        found: TotalValues = []
        for value in watched(sorted(self._possible_sums(amount, is_growing))):
            bound = Bound(amount, value, value)
            outcome = self._bounds.decide(bound, partial(_comparison, amount, "==", value))
            if isinstance(outcome, Literal):
                found.append((value, outcome))
        if not is_growing:
            self._calls.ground.add_listed_total(
                [
                    ListedValue(literal, partial(self._rung, amount, value))
                    for value, literal in watched(found)
                ]
            )
        return found

    def _possible_sums(self, amount: Amount, is_growing: bool) -> set[int]:
        """The sum of each subset of the weights that has all the certain ones.

        In a recursion it is that of each subset, certain weights or not.
        """
        budget = self._calls.budget
        procedure, _ = amount.owner
        budget.turn_to(LISTING_VALUES, procedure)
        budget.ledger.remark(procedure, _remark_on_total(amount))
        sums = {0}
        for literal, weight in self._bounds.weights(amount):
            budget.tick()
            with_weight = {each + weight for each in sums}
            sums = with_weight if literal == TRUE and not is_growing else with_weight | sums
            budget.spend(len(sums), procedure)
        return sums

    def _rung(self, amount: Amount, value: int) -> Literal:
        """The literal for `amount >= value`, where the amount's tables are complete."""
        bound = Bound(amount, value, None)
        literal = self._bounds.decide(bound, partial(_comparison, amount, ">=", value))
        assert isinstance(literal, Literal)
        return literal

    def _truth_values(self, bound: Bound) -> TotalValues:
        """The bound's falsity is used as well as its truth, so no recursion may go through it."""

        def caption() -> str:
            return f"{bound.amount} within {bound.low}..{bound.high}"

        within = self._bounds.decide(bound, caption, may_be_recursive=False)
        assert isinstance(within, Literal)
        return _possible([(True, within), (False, within ^ 1)])

    def _non_weights(self, elements: Elements) -> TotalValues:
        """The error for each tuple of a sum that is no weight; and None, where there is none."""
        found: TotalValues = []
        for literal, value in elements.non_weights:
            with Attempt.keeps() as reading:
                as_weight(value, elements.aggregate.where)
            assert reading.error is not None
            found.append((Raised(reading.error), literal))
        if all(literal != TRUE for _, literal in found):
            ground = self._calls.ground
            all_absent = tuple([literal ^ 1 for _, literal in found])
            found.append((None, ground.define(ground.new_atom(*elements.owner), [all_absent])))
        return found

    def _types(self, elements: Elements) -> TotalValues:
        """For each choice of the types among a sum's weights, an example of the total."""
        ground, groups = self._calls.ground, elements.by_type

        def new_atom(bodies: list[tuple[Literal, ...]]) -> Literal:
            return ground.define(ground.new_atom(*elements.owner), bodies)

        def any_of(literals: list[Literal]) -> Literal:
            procedure, _ = elements.owner
            if not procedure.component.has_aggregate_loop:
                return new_atom(list(zip(literals)))
            # Its falsity is used as well as its truth, so no recursion may go through it.
            ones, caption = [(each, 1) for each in literals], partial(repr, elements)
            aggregate = GroundAggregate(ones, 1, None, caption, may_be_recursive=False)
            return ground.define_aggregate(ground.new_atom(*elements.owner), aggregate)

        has_type = [TRUE if TRUE in group.literals else any_of(group.literals) for group in groups]
        found: TotalValues = []
        for present in product((True, False), repeat=len(groups)):
            body = [literal ^ (not is_there) for literal, is_there in zip(has_type, present)]
            if FALSE not in body:
                examples = [group.example for group in compress(groups, present)]
                found.append((_example_of_sum(examples), new_atom([tuple(filter(None, body))])))
        return found

    # The other kinds of aggregate.

    def _of_elements(self, elements: Elements) -> TotalValues:
        list_values = KINDS[elements.aggregate.function.kind].values
        assert list_values is not None
        return list_values(elements, self._calls)

    def _of_growing_elements(self, elements: Elements) -> TotalValues:
        """Each value that the total could have, on an atom that is defined later."""
        candidates = KINDS[elements.aggregate.function.kind].candidates
        assert candidates is not None
        found: TotalValues = []
        for value in candidates(elements):
            if (elements, value) not in self._candidates:
                definition = partial(self._has_value, elements, value)
                self._candidates[elements, value] = self._postponed.add([elements], definition)
            found.append((value, self._candidates[elements, value]))
        return found

    def _has_value(self, elements: Elements, value: Term) -> GroundAggregate:
        """The definition of a candidate's atom, once the table is complete."""

        def caption() -> str:
            return f"{elements} == {describe_term(value)}"

        ways = [(literal, 1) for each, literal in self.values_of(elements).pairs if each == value]
        return GroundAggregate(tuple(ways), 1, None, caption, may_be_recursive=False)


def remark_on_listing(reason: str) -> Remark:
    return Remark("", f"It lists the values of an assigno, as {reason}. {_ADVICE}")


def _remark_on_total(amount: Amount) -> Remark:
    elements = next(iter(amount.factors))
    assert isinstance(elements, Elements)
    note = (
        f"It needs each value that a {elements.aggregate.function.label} can have. That is spared "
        "where the total is only added, multiplied by constants, compared, or used as a cost."
    )
    if not elements.table.complete or elements.is_whole:
        return Remark("", note)
    advice = "Its weights are not integers, and so it has very many: round them to coarse integers."
    return Remark("", f"{note} {advice}", is_avoidable=True)


def _example_of_sum(examples: list[Any]) -> Any:
    with Attempt.keeps() as adding:
        return add_up(examples) if examples else EMPTY_SUM
    assert adding.error is not None
    return Raised(adding.error)


def _possible(values: Iterable[tuple[Term, Literal]]) -> TotalValues:
    return [(value, literal) for value, literal in values if literal != FALSE]


def _comparison(amount: Amount, sign: str, units: int) -> str:
    value: Any = units
    elements = next(iter(amount.factors))
    if isinstance(elements, Elements) and elements.is_complete and not elements.is_whole:
        value = like(elements.by_type[-1].example, units * elements.unit)
    return f"{amount} {sign} {value!r}"
