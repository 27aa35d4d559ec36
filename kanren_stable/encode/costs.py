"""The soft constraints as a weighted sum of literals for each priority: the search's `Objective`.

A small soft constraint is listed in full. A large one without rewards is *lazy*: its instances join
the sum only as models violate them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..common.limits import watched
from ..common.literals import Literal
from ..handlers.handler import Handler
from ..search.formula import Ladder, Witness, total_weight
from ..search.objective import Cardinality, Cost, MergedCost, Price, WeightedSum
from ..terms.quantities import Exact, common_step
from .extension import Extension
from .gates import normalised
from .levels import Instances, Level
from .penalties import Penalty

#: Weights that add up to less than this are small enough for any search, however they are counted.
LIGHT = 2**30


class Costs:
    """Each penalty is either listed in its level, or `_unlisted`.

    After `list_what_can_be`, no unlisted penalty is a reward. So the known instances then give a
    lower bound on a model's cost. `Objective` says what the public methods are for.
    """

    def __init__(
        self, extension: Extension, handlers: Iterable[Handler], priorities: Iterable[int]
    ) -> None:
        self._extension = extension
        self._gates = extension.gates
        self._by_priority = {each: Level() for each in sorted(set(priorities), reverse=True)}
        self._levels = list(self._by_priority.values())
        #: For each level: how many instances were known when they were last made a sum, and that
        #: sum.
        self._encoded: dict[int, tuple[int, WeightedSum]] = {}
        self._unlisted = [Penalty(handler, extension) for handler in handlers]
        # An amount brings atoms of its own, which must be in the formula before any model is.
        self._list([penalty for penalty in self._unlisted if penalty.has_amounts()])

    # The instances

    @property
    def is_lazy(self) -> bool:
        return bool(self._unlisted)

    def list_what_can_be(self) -> None:
        """List the penalties that cannot be lazy. Only optimisation needs that."""
        self._list([penalty for penalty in self._unlisted if not penalty.can_wait()])
        lazy = {self._level_of(penalty) for penalty in self._unlisted}
        for level in self._levels:
            level.settle(is_lazy=level in lazy)

    def _level_of(self, penalty: Penalty) -> Level:
        return self._by_priority[penalty.constraint.priority]

    def _list(self, penalties: list[Penalty]) -> None:
        for penalty in penalties:
            self._unlisted.remove(penalty)
            penalty.begin_listing()
            self._level_of(penalty).add_listed(penalty.constraint, penalty.all())

    def _violated(self, witness: Witness) -> dict[Level, Instances]:
        """For each level, the instances of its unlisted penalties that a model pays for."""
        found: dict[Level, Instances] = {level: {} for level in self._levels}
        for penalty in self._unlisted:
            level = self._level_of(penalty)
            found[level].update(level.checked(penalty.constraint, penalty.violated(witness)))
        for penalty in self._unlisted:
            if not (level := self._level_of(penalty)).has_type:
                level.checked(penalty.constraint, penalty.sample)  # So that its 0 has their type.
        return found

    def as_given(self, witness: Witness) -> tuple[Any, ...]:
        """The cost of a model as users read it. This needs no `list_what_can_be`."""
        violated = self._violated(witness)
        return tuple([level.as_given(witness, violated[level]) for level in self._levels])

    def price(self, witness: Witness) -> Price:
        violated = self._violated(witness)
        cost = [level.cost(witness, violated[level]) for level in self._levels]
        as_given = [
            total if level.is_whole and total else level.as_given(witness, violated[level])
            for level, total in zip(self._levels, cost)
        ]
        return Price(tuple(cost), tuple(as_given))

    def learn(self, witness: Witness) -> None:
        for level, violated in self._violated(witness).items():
            level.learn(violated)

    def rounding(self, level: int) -> Exact:
        return self._levels[level].rounding

    def floor_as_given(self, level: int, cost: Exact) -> Any:
        return self._levels[level].floor_as_given(cost)

    # The instances as sums

    def encode(self) -> list[WeightedSum]:
        return [self.known(level) for level in range(len(self._levels))]

    def known(self, level: int) -> WeightedSum:
        own = self._levels[level]
        count, known = self._encoded.get(level, (-1, WeightedSum({}, 0)))
        if count != len(own.known):
            known = self._as_sum(own)
            self._encoded[level] = len(own.known), known
            if own.is_whole:
                self._note_total_weight(level)
        return known

    def _as_sum(self, level: Level) -> WeightedSum:
        all_of = self._gates.all_of
        terms = [(all_of(literals), weight) for literals, weight in watched(level.known.values())]
        if level.is_whole:
            return WeightedSum(*normalised(self._on_rungs(terms)))
        constant = sum([weight for literal, weight in terms if not literal])
        unit = common_step([weight for literal, weight in terms if literal])
        in_units = [(literal, weight // unit) for literal, weight in watched(terms) if literal]
        weights, base = normalised(self._on_rungs(in_units))
        return WeightedSum(weights, constant + base * unit, unit)

    def _note_total_weight(self, level: int) -> None:
        weights = self.known(level).weights
        if not self._gates.bits.isdisjoint(weights):  # It is we who have made those weights.
            return
        total = sum(weights.values())
        if total >= LIGHT:  # Of the options of one group, only one can be paid.
            total = min(total, total_weight(next(self._as_ladders(level))))
        # An optimiser may need a number that is above all the weights together.
        self._gates.formula.note_total_weight(total + 1)

    def merged(self) -> MergedCost | None:
        if self.is_lazy:
            return None
        terms: list[tuple[Literal, int]] = []
        scales: list[int] = []
        scale = 1
        for level in reversed(range(len(self._levels))):
            rungs = [rung for ladder in next(self._as_ladders(level)) for rung in ladder]
            terms += [(literal, scale * weight) for literal, weight in rungs]
            scales.insert(0, scale)
            scale *= 1 + sum(weight for _, weight in rungs)
        weights, constant = normalised(terms)
        return MergedCost(weights, constant, self.encode(), scales, ceiling=scale)

    def _on_rungs(self, terms: list[tuple[Literal, int]]) -> Iterator[tuple[Literal, int]]:
        """The same sum, with the costs of an aggregate's values moved to the rungs of its ladder.

        If the values 1, 2 and 3 cost 5, 7 and 7, then "at least 1" costs 5, and "at least 2" costs
        2 more. So the search pays as soon as it knows a bound, and need not wait for the value.
        """
        completion = self._extension.completion
        integers = self._extension.resolver.ground.listed_totals
        # The search's literal for each value of each aggregate, or None if it has none.
        loaded = [[completion.literals.get(each.literal) for each in values] for values in integers]
        weights = self._by_value(terms, loaded)
        for values, literals in zip(integers, loaded):
            if any(literal and literal in weights for literal in literals) and None not in literals:
                below = 0
                for value, literal in zip(values, literals):
                    weight = weights.pop(literal, 0)  # type: ignore[arg-type]
                    if weight != below:
                        yield completion.literal(value.rung()), weight - below
                    below = weight
        yield from weights.items()

    def _by_value(
        self, terms: list[tuple[Literal, int]], integers: list[list[Literal | None]]
    ) -> dict[Literal, int]:
        """Add up the weights of each literal, and give each value of an aggregate its own weight.

        Values that cost the same come as one disjunction. They exclude each other, so each can
        take the disjunction's weight. `integers` has the literals of each aggregate's values.
        """
        owners = {value: number for number, values in enumerate(integers) for value in values}
        weights: dict[Literal, int] = {}
        for literal, weight in watched(terms):
            options = [] if literal in owners else self._gates.options(literal)
            their_owners = set(map(owners.get, options))
            if len(their_owners) != 1 or None in their_owners:
                options = [literal]
            for option in options:
                weights[option] = weights.get(option, 0) + weight
        return weights

    def _as_ladders(self, level: int) -> Iterator[list[Ladder]]:
        """Ways to write the known weights that count early what each at-most-one group must add.

        The cheapest member of a group is paid as soon as it is known that there will be a member.
        What the others cost on top is a ladder, which rises as the cheaper ones are ruled out.
        """
        weights = dict(self.known(level).weights)
        groups = [group for group in self._extension.ladders.groups if any(map(weights.get, group))]
        floors = self._take_floors(groups, weights)
        overlapping = sum(map(len, groups)) > len(set().union(*groups))
        yield floors + self._ladders_of(groups, weights)
        if overlapping:  # A literal counts in its first group only: so by rows, then by columns.
            yield floors + self._ladders_of(groups[::-1], weights)

    def _take_floors(
        self, groups: list[list[Literal]], weights: dict[Literal, int]
    ) -> list[Ladder]:
        """Move the least weight of each group out of `weights`, to "some member is true"."""
        floors: list[Ladder] = []
        for group in groups:
            if floor := min(weights.get(literal, 0) for literal in group):
                floors.append([(self._extension.ladders.some(group), floor)])
                weights.update({literal: weights[literal] - floor for literal in group})
        return floors

    def _ladders_of(self, groups: list[list[Literal]], weights: dict[Literal, int]) -> list[Ladder]:
        """A ladder for each group, and one of a single rung for each literal in no group."""
        rest = dict(weights)
        ladders: list[Ladder] = []
        for group in groups:
            members = [(literal, rest.pop(literal, 0)) for literal in group]
            if any(weight for _, weight in members):
                ladders.append(self._extension.ladders.greatest(members).ladder())
        ladders += [[(literal, weight)] for literal, weight in rest.items() if weight]
        return ladders

    # What an optimiser adds to the formula

    def new_literal(self) -> Literal:
        return self._gates.new_literal()

    def forbid(self, literals: Iterable[Literal]) -> None:
        self._gates.forbid(literals)

    def at_most(self, cost: Cost, *, strictly: bool = False) -> Literal:
        condition = self._gates.new_literal()
        for level, total in enumerate(cost):
            known, is_strict = self.known(level), strictly and level == len(cost) - 1
            most = known.weight_below(total) if is_strict else known.weight_within(total)
            for ladders in self._as_ladders(level):
                self._gates.at_most(condition, ladders, most)
        return condition

    def cardinality(self, literals: Sequence[Literal]) -> Cardinality:
        gates = self._gates
        count, constant = gates.sum_of((literal, 1) for literal in literals)

        def at_least(bound: int) -> Literal | None:
            if bound - constant > count.total:
                return None
            return gates.at_least(count, bound - constant)

        return at_least
