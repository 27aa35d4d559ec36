"""Gives each aggregate its total, and holds all that a query knows about its aggregates.

Where the tuples are the same in every model, a total is a plain value. Otherwise a count or a sum
is an `Amount`, and for any other kind the `Elements` stand for the total. The goal that uses such a
total then asks `bounds` for a literal, or has `lister` list its values.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import TypeAlias

from ...common.literals import TRUE, Literal
from ...language.trees.tree import Aggregate, Target
from ...program.procedures import Component, Procedure
from ...terms.core import Term, Terms
from ...terms.likeness import exact
from ..calls import Calls
from ..outcomes import Need, NeedType, Options, Outcome
from ..tables import Table
from .amounts import Amount
from .bounds import Bounds
from .elements import Elements
from .for_all import ForAlls
from .integers import Integers
from .kinds import KINDS
from .listing_values import ValueLister
from .monotone import is_monotone
from .recursion import PostponedAggregates
from .tuples import ask_for_tuples

#: `BestTuples.table`, of ../best/.
BestTuple: TypeAlias = Callable[[Aggregate, Terms, bool], Table | None]


class Aggregates:
    """An aggregate has one total, and one `Elements`, for each binding of its shared variables."""

    def __init__(self, calls: Calls, best_tuple: BestTuple) -> None:
        self._calls, self._best_tuple = calls, best_tuple
        self.postponed = postponed = PostponedAggregates(calls)
        self.bounds = Bounds(calls, postponed)
        self.integers = Integers(calls, self.bounds)
        self.lister = ValueLister(calls, self.bounds, postponed)
        self.for_alls = ForAlls(calls)
        #: By the rule that gives the tuples, then by `waits` and the arguments: the only option.
        self._totals: dict[Target, dict[tuple[bool, Terms], list[tuple[Term, Literal]]]] = {}
        self._plain_sums: list[Elements] = []

    def must_wait(self, aggregate: Aggregate, caller: Component | None) -> bool:
        """Whether to try to complete its tuples first. A recursive lower bound has no need to.

        Each such try would go through the whole recursion, only to find it deadlocked.
        """
        memo = self._calls.memo(aggregate.target)
        if caller is None or memo.procedure.component is not caller or memo.traced:
            return True
        return not is_monotone(self._calls.dependencies, aggregate, caller.members)

    def total_of(self, aggregate: Aggregate, args: Terms, *, waits: bool = True) -> Outcome:
        """The total, as the only option for the first argument; or the need for the tuples."""
        totals = self._totals.setdefault(aggregate.target, {})
        key = waits, exact(args[1:])
        if key not in totals:
            table = self._tuples(aggregate, args[1 : 1 + aggregate.shared], waits)
            if isinstance(table, NeedType):
                return table
            literals = table.found.values()
            are_certain = table.complete and (
                not any(literals) or all(map(self._calls.ground.is_certain, literals))
            )
            elements = Elements(aggregate, args[1:], table)
            if table.complete and isinstance(table.error, Exception):
                elements.error, total = table.error, elements
            else:
                total = KINDS[aggregate.function.kind].total(elements, are_certain)
            totals[key] = [(total, self._literal_for_proofs(elements, total))]
            self.note_if_plain_sum(elements)
        return Options(totals[key])

    def _tuples(self, aggregate: Aggregate, shared: Terms, waits: bool) -> Table | Need:
        """A `min_of` or `max_of` may need only the best one."""
        is_extreme = aggregate.function.is_extreme
        if is_extreme and (best := self._best_tuple(aggregate, shared, False)):
            return best
        table = ask_for_tuples(self._calls, aggregate.target, shared, aggregate, waits=waits)
        if is_extreme and isinstance(table, Table) and not table.complete:
            return self._best_tuple(aggregate, shared, True) or table
        return table

    def note_if_plain_sum(self, elements: Elements) -> None:
        if elements.aggregate.function.minds_repeats and elements.table.size == 1:
            self._plain_sums.append(elements)

    def _literal_for_proofs(self, elements: Elements, total: Term) -> Literal:
        """`TRUE`, except in an explanation. There a plain total has an atom over its tuples."""
        calls = self._calls
        if not calls.dependencies.explaining or isinstance(total, (Amount, Elements)):
            return TRUE
        atom = calls.ground.new_total(*elements.owner, partial(repr, elements), total)
        return calls.ground.define(atom, [tuple(filter(None, elements.table.found.values()))])

    def take_plain_sums(self) -> list[Elements]:
        """The sums whose only parameter is their weight, of those worked out since the last call.

        Equal weights are one tuple in such a sum, which `query/merged_rows.py` warns of.
        """
        taken, self._plain_sums = self._plain_sums, []
        return taken

    def forget(self, procedures: Collection[Procedure]) -> None:
        """Drop what was worked out by these procedures, or over their answers."""
        for procedure in procedures:
            self._totals.pop(procedure.target, None)
        self.for_alls.forget(procedures)
