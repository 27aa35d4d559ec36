"""The search on clasp, through clingo's backend. Importing this module imports clingo."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import clingo

from ..errors import LimitError
from ..limits import Budget
from ..literals import TRUE, Literal
from ..signals import Shield
from .interface import MAX_CLASP_WEIGHT, Ladder, Nogood, Propagator, Support, Witness, total_weight

#: A propagator with at most this many instances is handed over whole.
FEW_INSTANCES = 5000
#: The nogoods of one literal are handed over together if finding them takes at most this.
FEW_PER_LITERAL = 1000


class ClaspSearch:
    """Every atom is a free choice to clasp, and the clauses are its integrity constraints.

    clingo takes additions only between two solves, and opening its backend has a cost, so they
    wait in `_pending` until the next solve.
    """

    def __init__(self, budget: Budget) -> None:
        self._control = clingo.Control(["--warn=none"])
        self._size = 1
        #: clingo's literal for each of ours.
        self._literals: list[int] = []
        self._shown: dict[clingo.Symbol, Literal] = {}
        self._pending: list[Callable[[clingo.Backend], None]] = []
        self._clauses: list[Sequence[Literal]] = [[TRUE]]
        self._callbacks = _Callbacks(self._literals, budget)
        self._control.register_propagator(self._callbacks)  # type: ignore[arg-type]

    def new_literal(self) -> Literal:
        self._size += 1
        return 2 * self._size - 2

    def add_clause(self, literals: Sequence[Literal]) -> None:
        self._clauses.append(literals)

    def add_limit(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        if total_weight(ladders) > MAX_CLASP_WEIGHT:
            raise LimitError(
                f"Some weights add up to {total_weight(ladders)}, but clasp has only 32 bits. "
                'Scale them down, or use Program(search="auto") or Program(search="python").'
            )

        def add(backend: clingo.Backend) -> None:
            weighted = [
                (self._literals[lit], weight) for ladder in ladders for lit, weight in ladder
            ]
            if condition == TRUE:
                backend.add_weight_rule([], bound + 1, weighted)
            else:
                exceeded = backend.add_atom()
                backend.add_weight_rule([exceeded], bound + 1, weighted)
                backend.add_rule([], [self._literals[condition], exceeded])

        self._pending.append(add)

    def supersede(self, condition: Literal) -> None:
        self.add_clause([condition])

    def add_loop(self, supports: Sequence[Support]) -> None:
        def add(backend: clingo.Backend) -> None:
            founded = {head: backend.add_atom() for head in dict.fromkeys(s.head for s in supports)}
            for head, body, inner in supports:
                backend.add_rule([founded[head]], [self._literals[body], *map(founded.get, inner)])  # type: ignore[list-item]
            for head, atom in founded.items():
                backend.add_rule([], [self._literals[head], -atom])

        self._pending.append(add)

    def add_propagator(self, propagator: Propagator) -> None:
        if propagator.cost > FEW_INSTANCES:
            self._callbacks.propagators.append(propagator)
            return
        for nogood in dict.fromkeys(map(frozenset, propagator.all_nogoods())):
            self.add_clause([literal ^ 1 for literal in nogood])

    def _flush(self) -> None:
        literals = self._literals
        if not (self._pending or self._clauses or len(literals) < 2 * self._size):
            return
        with self._control.backend() as backend:
            first = len(literals)
            for literal in range(first, 2 * self._size, 2):
                symbol = clingo.Function("a", [clingo.Number(literal)])
                self._shown[symbol] = literal
                atom = backend.add_atom(symbol)
                literals += (atom, -atom)
            backend.add_rule(literals[first::2], [], choice=True)
            for clause in self._clauses:
                self._callbacks.budget.tick()
                backend.add_rule([], [literals[literal ^ 1] for literal in clause])
            for add in self._pending:
                add(backend)
        self._pending, self._clauses = [], []

    def _models(self, assumptions: Sequence[Literal]) -> Iterator[Witness]:
        self._flush()
        assumed = [self._literals[literal] for literal in assumptions]
        shield = self._callbacks.shield
        with ExitStack() as stack:
            with shield:
                models = iter(stack.enter_context(self._control.solve(assumed, yield_=True)))
            try:
                while True:
                    with shield:
                        model = next(models, None)
                    if model is None:
                        return
                    witness = bytearray(b"\0\1" * self._size)
                    for symbol in model.symbols(atoms=True):
                        literal = self._shown[symbol]
                        witness[literal], witness[literal ^ 1] = 1, 0
                    yield bytes(witness)
            finally:
                with shield:
                    stack.close()

    def solve(self, assumptions: Sequence[Literal]) -> Witness | None:
        # Asking for one model, and reading to the end, lets clingo close the step itself.
        return next(iter(list(self._models(assumptions))), None)

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        return literals

    def models(self, assumptions: Sequence[Literal], shown: Sequence[Literal]) -> Iterator[Witness]:
        atoms = dict.fromkeys([TRUE, *(literal & ~1 for literal in shown)])
        self._pending.append(
            lambda backend: backend.add_project([self._literals[a] for a in atoms])
        )
        settings: Any = self._control.configuration.solve
        settings.models, settings.project = "0", "project"
        return self._models(assumptions)


class _Values:
    """clasp's assignment, as a propagator reads it."""

    def __init__(self, assignment: clingo.Assignment, solver_literals: list[int]) -> None:
        self._value = assignment.value
        self._solver_literals = solver_literals

    def __getitem__(self, literal: Literal) -> bool | None:
        return self._value(self._solver_literals[literal])


class _Callbacks:
    """The propagator that clasp calls. It also gives timeouts and Ctrl-C their chance.

    clingo would rebuild an exception from its type and text, so one is kept by the `shield`, and the
    solve is ended by an empty clause.
    """

    def __init__(self, literals: list[int], budget: Budget) -> None:
        self.budget = budget
        self.propagators: list[Propagator] = []
        self._literals = literals
        self._solver_literals: list[int] = []
        self._watching: dict[int, list[tuple[Propagator, Literal]]] = {}
        #: Nogoods found and not yet handed over, since clasp takes none after a conflict.
        self._queue: deque[Nogood] = deque()
        self._handed: set[frozenset[Literal]] = set()
        self._fixed: list[int] = []
        self.shield = Shield()

    def init(self, init: clingo.PropagateInit) -> None:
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
        self.budget.tick()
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
