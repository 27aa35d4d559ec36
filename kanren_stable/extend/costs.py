"""The soft constraints as a cost for each priority, and branch and bound on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..emit.handlers import Handler
from ..emit.listing import Source
from ..errors import as_integer
from ..language.expressions import is_condition, is_operation
from ..literals import Literal
from ..search.interface import Ladder, Witness
from ..terms.core import Ref, variables
from ..terms.values import export
from .extension import Extension
from .gates import normalised

#: A soft constraint with at most this many instances is worked out in full.
FEW_INSTANCES = 5000


class _Penalty:
    """One handler of a soft constraint. Each instance is its literals, weight and binding."""

    def __init__(self, handler: Handler) -> None:
        self.handler = handler
        self.constraint = constraint = handler.constraint
        refs = variables(arg for emitter in constraint.emitters for arg in emitter.args)
        self._outputs = [constraint.weight, *refs]

    def _read(self, rows: Iterable[tuple[Any, ...]], width: int) -> Iterator[tuple[Any, Any, int]]:
        for row in rows:
            weight = as_integer(export(row[width]), "weight", self.constraint)
            yield (self.constraint, row[width + 1 :]), row[:width], weight

    def all(self) -> Iterator[tuple[Any, Sequence[Literal], int]]:
        return self._read(self.handler.join(outputs=self._outputs).run(), self.handler.width)

    def violated(self, witness: Witness) -> Iterator[tuple[Any, Sequence[Literal], int]]:
        handler = self.handler.renumbered(lambda listing: listing.where(witness.__getitem__))
        return self._read(handler.join(outputs=self._outputs).run(), handler.width)

    def can_wait(self) -> bool:
        """Whether instances may be left out until a model violates them: none may be a reward."""
        weight: Any = self.constraint.weight
        if self.handler.width < 2 or self.handler.cost <= FEW_INSTANCES:
            return False
        return _is_never_negative(weight, self.handler.sources)


def _is_never_negative(weight: Any, sources: Sequence[Source]) -> bool:
    if is_operation(weight, "+", "*"):
        return all(_is_never_negative(operand, sources) for operand in weight.operands)
    if type(weight) is Ref:
        return any(
            all(
                type(value := entry[1 + source.refs.index(weight)]) is int and value >= 0
                for entry in source.listing.rows
            )
            for source in sources
            if weight in source.refs
        )
    return (
        is_operation(weight, "abs") or is_condition(weight) or (type(weight) is int and weight >= 0)
    )


class Costs:
    def __init__(
        self, extension: Extension, handlers: Iterable[Handler], priorities: Iterable[int]
    ) -> None:
        self._extension = extension
        self._penalties = [_Penalty(extension.adopt(handler)) for handler in handlers]
        #: By priority, highest first: each known instance's literal and weight.
        self._terms: dict[int, dict[Any, tuple[Literal, int]]] = {
            priority: {} for priority in sorted(set(priorities), reverse=True)
        }

    def of(self, witness: Witness) -> tuple[int, ...]:
        totals: dict[int, dict[Any, int]] = {priority: {} for priority in self._terms}
        for penalty in self._penalties:
            weights = totals[penalty.constraint.priority]
            weights.update((key, weight) for key, _, weight in penalty.violated(witness))
        return tuple(sum(weights.values()) for weights in totals.values())

    def _learn(
        self, penalty: _Penalty, instances: Iterable[tuple[Any, Sequence[Literal], int]]
    ) -> None:
        terms = self._terms[penalty.constraint.priority]
        for key, literals, weight in instances:
            if key not in terms and weight:
                terms[key] = self._extension.gates.all_of(literals), weight

    def improvements(self, assumed: list[Literal]) -> Iterator[tuple[Witness, tuple[int, ...]]]:
        """Ever cheaper models. When this ends, the last is optimal.

        The known instances give a lower bound on a model's cost. So a bound on them that no model
        meets is a proof, and a model that meets it either improves or shows new instances.
        """
        gates = self._extension.gates
        lazy = [penalty for penalty in self._penalties if penalty.can_wait()]
        for penalty in self._penalties:
            if penalty not in lazy:
                self._learn(penalty, penalty.all())
        witness = self._extension.solve(assumed)
        if witness is None:
            return
        best = self.of(witness)
        yield witness, best
        for level in range(len(best)):
            while witness is not None and gates.in_use:
                for penalty in lazy:
                    self._learn(penalty, penalty.violated(witness))
                trying = gates.new_literal()
                for done, priority in enumerate(list(self._terms)[: level + 1]):
                    self._bound(trying, priority, best[done] - (done == level))
                found = gates.search.solve([*assumed, trying])
                cost = best if found is None else self.of(found)
                if found is not None and cost < best:
                    if cost[level] < best[level]:
                        gates.search.supersede(trying)
                    else:  # It wins only at a lower priority, and may not meet this bound at all.
                        gates.forbid([trying])
                    best = cost
                    yield found, best
                else:
                    gates.forbid([trying])
                if found is None:
                    break
                witness = found

    def _bound(self, condition: Literal, priority: int, most: int) -> None:
        """Bound the known cost, counting early what each at-most-one group must still add.

        The cheapest member of a group is paid as soon as it is known that there will be a member.
        What the others cost on top is a ladder, which rises as the cheaper ones are ruled out.
        """
        gates = self._extension.gates
        weights, base = normalised(self._terms[priority].values())
        groups = [group for group in self._extension.groups if any(map(weights.get, group))]
        floors: list[Ladder] = []
        for group in groups:
            if floor := min(weights.get(literal, 0) for literal in group):
                floors.append([(gates.any_of(group), floor)])
                weights.update({literal: weights[literal] - floor for literal in group})
        overlapping = sum(map(len, groups)) > len(set().union(*groups))
        for order in (groups, groups[::-1])[: 1 + overlapping]:  # Such as rows, then columns.
            rest, ladders = dict(weights), list(floors)
            for group in order:
                members = [(literal, rest.pop(literal, 0)) for literal in group]
                if any(weight for _, weight in members):
                    ladders.append(gates.greatest(members)[2])
            ladders += [[rung] for rung in rest.items() if rung[1]]
            gates.limit(condition, ladders, most - base)
