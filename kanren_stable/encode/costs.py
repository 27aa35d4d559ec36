"""The soft constraints as a weighted sum of literals for each priority."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..common.limits import watched
from ..common.literals import Literal
from ..handlers.handler import Handler
from ..handlers.listing import Source
from ..language.expressions import Apply, is_condition, is_operation
from ..resolve.aggregates.amounts import Amount
from ..search.interface import Ladder, Witness
from ..terms.core import Ref, variables
from ..terms.numbers import as_integer, is_integer
from .extension import Extension
from .gates import normalised

#: A soft constraint with at most this many instances is worked out in full.
FEW_INSTANCES = 5000

#: What tells an instance from every other, its literals, and its weight.
_Instance = tuple[Any, Sequence[Literal], int]


class _Penalty:
    """One handler of a soft constraint."""

    def __init__(self, handler: Handler, extension: Extension) -> None:
        self.handler, self._extension = handler, extension
        self.constraint = constraint = handler.constraint
        refs = variables(arg for emitter in constraint.emitters for arg in emitter.args)
        self._outputs = [Apply(self._checked, (constraint.weight,)), *refs]

    def _checked(self, weight: Any) -> Any:
        """A weight that is no integer fails as an expression does, and is guarded like one."""
        return (
            weight
            if type(weight) in (int, Amount)
            else as_integer(weight, "weight", self.constraint)
        )

    def _instances(self, handler: Handler) -> Iterator[_Instance]:
        width, where = handler.width, self.constraint
        for row in watched(handler.join(outputs=self._outputs).run()):
            key, literals, weight = (where, row[width + 1 :]), row[:width], row[width]
            if not isinstance(weight, Amount):
                yield key, literals, weight
                continue
            yield key, literals, weight.constant
            elements = weight.weights()
            self._extension.check_loops([literal for literal, _ in elements])
            for number, (literal, own) in enumerate(elements):
                yield (key, number), (*literals, self._extension.completion.literal(literal)), own

    def all(self) -> Iterator[_Instance]:
        return self._instances(self.handler)

    def violated(self, witness: Witness) -> Iterator[_Instance]:
        return self._instances(
            self.handler.renumbered(lambda rows: rows.where(witness.__getitem__))
        )

    def can_wait(self) -> bool:
        """Whether instances may be left out until a model violates them: none may be a reward."""
        weight: Any = self.constraint.weight
        if self.handler.width < 2 or self.handler.cost <= FEW_INSTANCES:
            return False
        return _is_never_negative(weight, self.handler.sources)

    def has_amounts(self) -> bool:
        return any(Amount in source.listing.kinds for source in self.handler.sources)


def _is_never_negative(weight: Any, sources: Sequence[Source]) -> bool:
    stack = [weight]
    while stack:
        part = stack.pop()
        if is_operation(part, "+", "*"):
            stack += part.operands
        elif type(part) is Ref:
            columns = [(s.listing.rows, 1 + s.refs.index(part)) for s in sources if part in s.refs]
            # NumPy's integers can wrap round to a negative number, but only in arithmetic.
            is_whole = is_integer if part is weight else lambda kind: kind is int
            if not any(
                all(is_whole(type(row[n])) and row[n] >= 0 for row in rows) for rows, n in columns
            ):
                return False
        elif not (
            is_operation(part, "abs")
            or (is_condition(part) and not is_operation(part, "and", "or"))
            or (type(part) is int and part >= 0)
        ):
            return False
    return True


class Costs:
    """`levels` has, for each priority from the highest, the instances that are known.

    They give a lower bound on a model's cost, since those that are `lazy` are never rewards.
    """

    def __init__(
        self, extension: Extension, handlers: Iterable[Handler], priorities: Iterable[int]
    ) -> None:
        self.extension = extension
        self._priorities = sorted(set(priorities), reverse=True)
        self.levels: list[dict[Any, tuple[Sequence[Literal], int]]] = [{} for _ in self._priorities]
        self._unlisted = [_Penalty(extension.adopt(handler), extension) for handler in handlers]
        self._listed: list[dict[Any, tuple[Sequence[Literal], int]]] = [{} for _ in self.levels]
        self._weights: dict[int, tuple[int, dict[Literal, int], int]] = {}
        self._list([penalty for penalty in self._unlisted if penalty.has_amounts()])

    @property
    def lazy(self) -> bool:
        return bool(self._unlisted)

    def _level(self, penalty: _Penalty) -> int:
        return self._priorities.index(penalty.constraint.priority)

    def _list(self, penalties: list[_Penalty]) -> None:
        for penalty in penalties:
            self._unlisted.remove(penalty)
            found = {key: (literals, weight) for key, literals, weight in penalty.all() if weight}
            self._listed[self._level(penalty)].update(found)
            self.levels[self._level(penalty)].update(found)

    def list_what_can_be(self) -> None:
        self._list([penalty for penalty in self._unlisted if not penalty.can_wait()])

    def of(self, witness: Witness) -> tuple[int, ...]:
        holds = witness.__getitem__
        totals = [
            {key: w for key, (lits, w) in level.items() if all(map(holds, lits))}
            for level in self._listed
        ]
        for penalty in self._unlisted:
            totals[self._level(penalty)].update((key, w) for key, _, w in penalty.violated(witness))
        return tuple(sum(weights.values()) for weights in totals)

    def learn(self, witness: Witness) -> None:
        """Take in the instances that a model violates."""
        for penalty in self._unlisted:
            level = self.levels[self._level(penalty)]
            for key, literals, weight in penalty.violated(witness):
                if weight and key not in level:
                    given = tuple(filter(None, literals))
                    level[key] = given, weight

    def weights(self, level: int) -> tuple[dict[Literal, int], int]:
        """The known cost as positive weights on distinct atoms, and a constant."""
        known = self.levels[level]
        if self._weights.get(level, (-1,))[0] != len(known):
            gates = self.extension.gates
            terms = [
                (gates.all_of(literals), weight) for literals, weight in watched(known.values())
            ]
            self._weights[level] = len(known), *normalised(self._on_rungs(terms))
        return self._weights[level][1:]

    def _on_rungs(self, terms: list[tuple[Literal, int]]) -> Iterator[tuple[Literal, int]]:
        """A cost for each value of an aggregate becomes the differences, on its ladder's rungs."""
        extension, weights = self.extension, dict[Literal, int]()
        loaded = extension.completion.literals
        integers = [
            [loaded.get(value) for value, _ in each] for each in extension.resolver.ground.integers
        ]
        owners = {value: number for number, values in enumerate(integers) for value in values}
        for literal, weight in watched(terms):
            # Values of one aggregate that cost the same come as one disjunction.
            options = [] if literal in owners else extension.gates.options(literal)
            exclusive = len(found := set(map(owners.get, options))) == 1 and None not in found
            for each in options if exclusive else [literal]:
                weights[each] = weights.get(each, 0) + weight
        for steps, values in zip(extension.resolver.ground.integers, integers):
            if any(value and value in weights for value in values) and None not in values:
                below = 0
                for value, (_, rung) in zip(values, steps):
                    weight = weights.pop(value, 0)  # type: ignore[arg-type]
                    if weight != below:
                        yield extension.completion.literal(rung()), weight - below
                    below = weight
        yield from weights.items()

    def bound(self, condition: Literal, level: int, most: int) -> None:
        for ladders in self.ladders(level):
            self.extension.gates.at_most(condition, ladders, most - self.weights(level)[1])

    def ladders(self, level: int) -> Iterator[list[Ladder]]:
        """Ways to write the `weights` that count early what each at-most-one group must still add.

        The cheapest member of a group is paid as soon as it is known that there will be a member.
        What the others cost on top is a ladder, which rises as the cheaper ones are ruled out.
        """
        integers, weights = self.extension.ladders, dict(self.weights(level)[0])
        groups = [group for group in integers.groups if any(map(weights.get, group))]
        floors: list[Ladder] = []
        for group in groups:
            if floor := min(weights.get(literal, 0) for literal in group):
                floors.append([(integers.some(group), floor)])
                weights.update({literal: weights[literal] - floor for literal in group})
        overlapping = sum(map(len, groups)) > len(set().union(*groups))
        for order in (groups, groups[::-1])[: 1 + overlapping]:  # Such as rows, then columns.
            rest, ladders = dict(weights), list(floors)
            for group in order:
                members = [(literal, rest.pop(literal, 0)) for literal in group]
                if any(weight for _, weight in members):
                    ladders.append(integers.greatest(members).ladder())
            ladders += [[rung] for rung in rest.items() if rung[1]]
            yield ladders
