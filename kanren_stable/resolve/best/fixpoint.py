"""Runs the ranked clauses of one aggregate, until no answer can be improved.

The best label is expanded first, as by Dijkstra. If no step makes a value better than the one that
it starts from, each key is then expanded just once. Otherwise a key may improve after it has been
expanded, and waits for the next *pass*. So it takes no more passes than Bellman-Ford does.

Only what is asked for is worked out. The keys that have been asked for are final once a run ends.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from heapq import heapify
from itertools import compress, count, filterfalse
from typing import Any

from ...common.ledger import Remark
from ...common.limits import RESOLVING, watched
from ...common.literals import TRUE, Literal
from ...terms.core import Terms
from ..calls import Calls
from ..compiled.clauses import Compiler
from .cycles import ROUNDS, Cycle, improving_cycle, is_only_rounding, no_best_value
from .key_order import KeyOrder
from .labels import KEY, OWNER, Label, Labels, terms_of
from .proofs import Proofs
from .rules import RankedRules
from .stages import CompiledClause, Meter, Stage
from .subgoals import ClauseGoals


class Fixpoint:
    """`subject` names the aggregate in messages."""

    def __init__(self, calls: Calls, compiler: Compiler, rules: RankedRules, subject: str) -> None:
        self._subject = subject
        self._queue: list[Label] = []
        #: The labels that wait for the next pass, and the number of the present one.
        self._deferred: list[Label] = []
        self._pass = 0
        self._awake: deque[Stage] = deque()
        #: A cycle that has kept improving, and may yet stop.
        self.suspect: Cycle | None = None
        #: Whether some cycle has gained by rounding alone. From then on, each is checked for that.
        self._has_rounding = False
        #: For each key that has waited for a pass since then, the last label that did.
        self._last_round: dict[tuple[Labels, Any], Label] = {}
        procedure_of, serials = calls.dependencies.procedure, count()
        labels = {
            call: Labels(call, procedure_of(call.target), calls.budget, self._queue, serials)
            for call in rules.clauses
        }
        self._root = labels[rules.root]
        is_explaining = calls.dependencies.explaining
        self._proofs = Proofs(calls.ground, rules.aggregates) if is_explaining else None
        self._first_stages: dict[Labels, list[Stage]] = {}
        for call, owner in labels.items():
            calls.budget.turn_to(RESOLVING, owner.procedure)
            calls.budget.ledger.remark(owner.procedure, Remark("best first"))
            meter = Meter(calls.budget, owner.procedure)
            own = self._first_stages[owner] = []
            for clause in rules.clauses[call]:
                goals = ClauseGoals(calls, compiler, call, clause, may_bridge=rules.may_bridge)
                stages = CompiledClause(calls, owner, clause, goals, labels, self._awake, meter)
                own.append(stages.first)
                owner.may_level_off |= clause.may_level_off

    def is_final(self, shared: Terms) -> bool:
        """Whether an earlier run has worked out the total for these shared values."""
        is_asked = tuple(compress(shared, self._root.call.mode)) in self._root.demanded
        return is_asked and not self._deferred

    def run(self, shared: Terms, most_passes: float = math.inf) -> bool:
        """Work out the total for these shared values. False if that takes more passes."""
        self._demand(self._root, [tuple(compress(shared, self._root.call.mode))])
        self._take_rows()
        order = KeyOrder(self._queue, self._first_stages.keys())
        for passes in count(1):
            takes_stock = passes > 1 and passes.bit_count() == 1  # Ever more rarely.
            self._expand_all(order.labels_while_learning() if takes_stock else order.labels())
            if not self._deferred:
                return True
            if passes >= most_passes:
                break
            if takes_stock and passes > ROUNDS:
                self._look_for_cycle()
            self._pass += 1
            self._queue[:], self._deferred = filter(self._has_gained, watched(self._deferred)), []
            heapify(self._queue)
        return False

    def best(self, shared: Terms) -> tuple[Terms, Literal] | None:
        """After a run: the best answer of the aggregate's rule, if it has any, and its literal."""
        label = self._root.best.get(shared[0] if len(shared) == 1 else shared)
        if label is None:
            return None
        return terms_of(label), self._proofs.literal_of(label) if self._proofs else TRUE

    def _demand(self, labels: Labels, arguments: Iterable[Terms]) -> None:
        new = list(filterfalse(labels.demanded.__contains__, dict.fromkeys(arguments)))
        labels.demanded.update(new)
        for stage in self._first_stages[labels] if new else ():
            if not stage.pending:
                self._awake.append(stage)
            stage.pending += new

    def _take_rows(self) -> None:
        while self._awake:
            stage = self._awake.popleft()
            demands = stage.take_pending()
            if stage.labels is not None:
                self._demand(stage.labels, demands)

    def _expand_all(self, labels: Iterable[Label]) -> None:
        """One pass."""
        # This runs for each label, so it is one loop.
        awake, this_pass = self._awake, self._pass
        for label in labels:
            _, _, owner, key, _, args, _ = label
            if owner.best[key] is not label and not (owner.rivals and owner.is_rival(label)):
                continue
            if owner.expanded_in.get(key) == this_pass:
                self._deferred.append(label)
                continue
            owner.expanded_in[key] = this_pass
            rows = [(label,) + args]
            owner.new_rows += rows
            for consume in owner.consumers:
                consume(rows)
            if awake:
                self._take_rows()

    def _look_for_cycle(self) -> None:
        cycle = improving_cycle(self._deferred[-1])
        if cycle is None:
            return
        if cycle.converges():
            self.suspect = cycle
        elif cycle.gains_by_rounding():
            self._has_rounding = True
        elif any(label[OWNER].may_level_off for label in cycle.steps):
            self.suspect = cycle
        else:
            raise no_best_value(self._subject, cycle)

    def _has_gained(self, label: Label) -> bool:
        """False if it has gained only by rounding, since its key last came round."""
        if not self._has_rounding:
            return True
        place = label[OWNER], label[KEY]
        if is_only_rounding(label, self._last_round.get(place)):
            return False
        self._last_round[place] = label
        return True
