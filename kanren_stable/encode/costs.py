"""The soft constraints as a weighted sum of literals for each priority: the search's `Objective`.

A small soft constraint is listed in full. A large one without rewards is *lazy*: its instances join
the sum only as models violate them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from ..common.limits import watched
from ..common.literals import TRUE, Literal
from ..handlers.handler import Handler
from ..search.formula import Ladder, Witness
from ..search.objective import Cardinality, Cost, MergedCost, WeightedSum
from .extension import Extension
from .gates import normalised
from .penalties import Penalty

#: By the key of each instance: its literals, and the weight that is paid if they are all true.
_Instances: TypeAlias = dict[Any, tuple[Sequence[Literal], int]]


class _Level:
    """The soft constraints of one priority."""

    def __init__(self) -> None:
        #: The instances of the penalties that are listed in full.
        self.listed: _Instances = {}
        #: Those, and the instances of lazy penalties that some model has violated.
        self.known: _Instances = {}
        #: The known instances as a sum, when there were `encoded_count` of them.
        self.encoded = WeightedSum({}, 0)
        self.encoded_count = -1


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
        self._by_priority = {each: _Level() for each in sorted(set(priorities), reverse=True)}
        self._levels = list(self._by_priority.values())
        self._unlisted = [Penalty(extension.adopt(handler), extension) for handler in handlers]
        # An amount brings atoms of its own, which must be in the formula before any model is.
        self._list([penalty for penalty in self._unlisted if penalty.has_amounts()])

    # The instances

    @property
    def is_lazy(self) -> bool:
        return bool(self._unlisted)

    def list_what_can_be(self) -> None:
        """List the penalties that cannot be lazy. Only optimisation needs that."""
        self._list([penalty for penalty in self._unlisted if not penalty.can_wait()])

    def _list(self, penalties: list[Penalty]) -> None:
        for penalty in penalties:
            self._unlisted.remove(penalty)
            found = {key: (literals, weight) for key, literals, weight in penalty.all() if weight}
            level = self._by_priority[penalty.constraint.priority]
            level.listed.update(found)
            level.known.update(found)

    def of(self, witness: Witness) -> Cost:
        holds = witness.__getitem__
        paid = {
            priority: {
                key: weight
                for key, (literals, weight) in level.listed.items()
                if all(map(holds, literals))
            }
            for priority, level in self._by_priority.items()
        }
        for penalty in self._unlisted:
            violated = ((key, weight) for key, _, weight in penalty.violated(witness))
            paid[penalty.constraint.priority].update(violated)
        return tuple(sum(weights.values()) for weights in paid.values())

    def learn(self, witness: Witness) -> None:
        for penalty in self._unlisted:
            known = self._by_priority[penalty.constraint.priority].known
            for key, literals, weight in penalty.violated(witness):
                if weight and key not in known:
                    known[key] = tuple(filter(None, literals)), weight

    # The instances as sums

    def encode(self) -> list[WeightedSum]:
        sums = [self.known(level) for level in range(len(self._levels))]
        for each in sums:  # An optimiser may need a number that is above all the weights together.
            self._gates.formula.note_total_weight(sum(each.weights.values()) + 1)
        return sums

    def known(self, level: int) -> WeightedSum:
        own = self._levels[level]
        if own.encoded_count != len(own.known):
            all_of = self._gates.all_of
            terms = [(all_of(literals), weight) for literals, weight in watched(own.known.values())]
            own.encoded = WeightedSum(*normalised(self._on_rungs(terms)))
            own.encoded_count = len(own.known)
        return own.encoded

    def merged(self) -> MergedCost | None:
        if self.is_lazy:
            return None
        terms: list[tuple[Literal, int]] = []
        scales: list[int] = []
        scale = 1
        for level in reversed(range(len(self._levels))):
            rungs = [rung for ladder in next(self._as_ladders(level)) for rung in ladder]
            terms += [(literal, scale * weight) for literal, weight in rungs]
            terms.append((TRUE, scale * self.known(level).constant))
            scales.insert(0, scale)
            scale *= 1 + sum(weight for _, weight in rungs)
        weights, constant = normalised(terms)
        return MergedCost(weights, constant, scales, ceiling=scale)

    def _on_rungs(self, terms: list[tuple[Literal, int]]) -> Iterator[tuple[Literal, int]]:
        """The same sum, with the costs of an aggregate's values moved to the rungs of its ladder.

        If the values 1, 2 and 3 cost 5, 7 and 7, then "at least 1" costs 5, and "at least 2" costs
        2 more. So the search pays as soon as it knows a bound, and need not wait for the value.
        """
        completion, integers = self._extension.completion, self._extension.resolver.ground.integers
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

    def at_most(self, cost: Cost) -> Literal:
        condition = self._gates.new_literal()
        for level, most in enumerate(cost):
            for ladders in self._as_ladders(level):
                self._gates.at_most(condition, ladders, most - self.known(level).constant)
        return condition

    def cardinality(self, literals: Sequence[Literal]) -> Cardinality:
        gates = self._gates
        count, constant = gates.sum_of((literal, 1) for literal in literals)

        def at_least(bound: int) -> Literal | None:
            if bound - constant > count.total:
                return None
            return gates.at_least(count, bound - constant)

        return at_least
