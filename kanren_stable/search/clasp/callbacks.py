"""Runs the formula's propagators from within clasp, and gives it the nogoods that they find."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any

import clingo

from ...common.limits import Budget
from ...common.literals import Literal, Nogood
from ..formula import Propagator
from .shield import Shield

#: All the nogoods of a literal are handed over at once if finding them is at most this much work.
FEW_PER_LITERAL = 1000


def would_hand_over_most(propagator: Propagator) -> bool:
    """Whether it is better written out at once, since the callbacks would soon do that slowly.

    clasp makes most atoms false, and each of their negations would then hand over all its nogoods.
    """
    negations = sum(literal & 1 for literal in propagator.triggers())
    return 2 * negations > propagator.size and propagator.cost_per_literal <= FEW_PER_LITERAL


class _Values(dict[Literal, bool | None]):
    """clasp's assignment, as a propagator reads it. Each literal is asked for once."""

    def __init__(self, assignment: clingo.Assignment, solver_literals: list[int]) -> None:
        self._value = assignment.value
        self._solver_literals = solver_literals

    def __missing__(self, literal: Literal) -> bool | None:
        value = self[literal] = self._value(self._solver_literals[literal])
        return value


class Callbacks:
    """The propagator that clasp calls. It also gives timeouts and Ctrl-C their chance.

    Each nogood that is found is handed over once, for good, and waits in `_queue` until then.

    clingo would rebuild an exception from its type and text. So an exception in a callback is kept
    by the `shield`, and the solve is ended by an empty clause.
    """

    def __init__(self, literals: list[int], budget: Budget, interrupt: Callable[[], None]) -> None:
        #: When to `interrupt` the solve that is under way.
        self.deadline = math.inf
        self._interrupt = interrupt
        #: The propagators whose literals are to be watched from the next solve on.
        self.propagators: list[Propagator] = []
        self._budget = budget
        #: For each of our literals: clingo's literal in the program, and clasp's in the solver.
        self._literals = literals
        self._solver_literals: list[int] = []
        #: By solver literal, the propagators to call when it becomes true, each with our literal.
        self._watching: dict[int, list[tuple[Propagator, Literal]]] = {}
        #: Nogoods found and not yet handed over, since clasp takes none after a conflict.
        self._queue: deque[Nogood] = deque()
        self._handed: set[frozenset[Literal]] = set()
        #: Watched literals that are true from the start, of which clasp will report no change.
        self._fixed: list[int] = []
        self.shield = Shield()

    def init(self, init: clingo.PropagateInit) -> None:
        """clingo calls this before each solve."""
        init.check_mode = clingo.PropagatorCheckMode.Fixpoint
        if not self.propagators:
            return
        self._solver_literals = [0] * len(self._literals)
        for position in range(0, len(self._literals), 2):
            mapped = init.solver_literal(self._literals[position])
            self._solver_literals[position : position + 2] = mapped, -mapped
        for propagator in self.propagators:
            for literal in propagator.triggers():
                watchers = self._watching.setdefault(self._solver_literals[literal], [])
                watchers.append((propagator, literal))
        self.propagators = []
        for mapped in self._watching:
            if init.assignment.is_true(mapped):
                self._fixed.append(mapped)
            elif not init.assignment.is_false(mapped):
                init.add_watch(mapped)

    def propagate(self, control: clingo.PropagateControl, changes: Sequence[int]) -> None:
        """clingo calls this with the watched literals that have become true. It never raises."""
        shield = self.shield
        try:
            try:
                shield.lowered = shield.failure is None
                if shield.lowered:
                    self._propagate(control, changes)
            finally:
                shield.lowered = False
        except BaseException as error:
            shield.lowered, shield.failure = False, error
        if shield.failure is not None:
            control.add_clause([])

    def _propagate(self, control: clingo.PropagateControl, changes: Sequence[int]) -> None:
        self._budget.tick()
        if monotonic() >= self.deadline:
            self.deadline = math.inf
            self._interrupt()
        while self._fixed:
            self._emit(control, self._fixed.pop())
        for changed in changes:
            if not self._hand_over(control):
                return  # clasp now undoes the rest of these changes.
            self._emit(control, changed)
        if self._queue:
            self._hand_over(control)

    def check(self, control: clingo.PropagateControl) -> None:
        self.propagate(control, ())

    def _emit(self, control: clingo.PropagateControl, changed: int) -> None:
        """Queue the nogoods of a true literal. Once all are found, it needs no more watching."""
        lazy = []
        for propagator, literal in self._watching[changed]:
            if propagator.width == 2 or propagator.cost_per_literal <= FEW_PER_LITERAL:
                self._queue += propagator.nogoods_with(literal)
            else:
                lazy.append((propagator, literal))
                values: Any = _Values(control.assignment, self._solver_literals)
                for nogoods in propagator.emit(literal, values):
                    self._queue += nogoods
        self._watching[changed] = lazy
        if not lazy:
            control.remove_watch(changed)

    def _hand_over(self, control: clingo.PropagateControl) -> bool:
        """Give clasp the nogoods in the queue, for good. False if it must backtrack first."""
        queue, mapped, handed = self._queue, self._solver_literals, self._handed
        if not queue:
            return True
        while queue:
            nogood = frozenset(queue.popleft())
            if nogood not in handed:
                handed.add(nogood)
                if not control.add_clause([mapped[literal ^ 1] for literal in nogood], lock=True):
                    return False
        return control.propagate()
