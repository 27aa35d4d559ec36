"""Chooses the next decision."""

from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from operator import itemgetter
from random import Random
from typing import Any, TypeAlias

from ...common.limits import watched
from ...common.literals import Literal
from .trail import Trail

#: What a conflict counts for in an atom's activity, beside the next conflict.
DECAY = 0.95
#: An option of a demand this short is always tried as true, which rules out more than false.
SHORT_DEMAND = 8
#: With more "at least one" clauses than this, scanning them at each decision costs too much.
MOST_DEMANDS = 1500

#: A function that picks the values of a demand's options out of all values; and those options.
_Demand: TypeAlias = tuple[Callable[[Any], Any], Sequence[Literal]]


class Branching:
    """Two heuristics, which the search takes in turns.

    One follows the atoms of recent conflicts. The other takes the *demand* with the fewest options
    left: a clause "at least one of these", where each option rules other things out. That is how
    people place queens, and it needs no conflicts to learn from.

    Each open atom is `_queued`, and so is in the heap with its present activity. The heap may also
    hold stale entries, which are skipped.
    """

    def __init__(self, trail: Trail, seed: int | None) -> None:
        self.by_demand = True
        #: Literals to try before all else, last first.
        self.wishes: list[Literal] = []
        self._trail = trail
        self._activity = [0.0]
        #: For each atom, the literal that it had last.
        self._phase = [0]
        self._queued = [False]
        self._heap: list[tuple[float, int]] = []
        self._increment = 1.0
        self._demands: list[_Demand] = []
        #: Some levels, each with the demands that were still unmet there. The latest comes last.
        self._unmet: list[tuple[int, list[_Demand]]] = []
        #: By atom, its literal in a short demand.
        self._options: dict[int, Literal] = {}
        self._preferred: set[int] = set()
        self._random = Random(seed or 0)
        self._shuffles = seed is not None

    def add_atoms(self, count: int) -> None:
        atoms = range(len(self._activity), len(self._activity) + count)
        if self._shuffles:
            chance = self._random.random
            self._activity += [chance() / 1000 for _ in atoms]
            self._phase += [2 * atom + 1 if chance() < 0.5 else 2 * atom for atom in atoms]
        else:
            self._activity += [0.0] * count
            self._phase += [2 * atom + 1 for atom in atoms]
        self._queued += [True] * count
        for atom in atoms:
            heappush(self._heap, (-self._activity[atom], atom))

    def prefer(self, literals: Iterable[Literal]) -> None:
        for literal in literals:
            self._phase[literal >> 1] = literal
            self._options.pop(literal >> 1, None)
            self._preferred.add(literal >> 1)

    def add_demands(self, clauses: Iterable[Sequence[Literal]]) -> None:
        """Pick out the clauses in which each option has a hook, and so rules other things out."""
        trail = self._trail
        for clause in watched(clauses):
            options = [literal for literal in clause if trail.values[literal] is not False]
            if len(options) > 1 and all(trail.hooks[literal] for literal in options):
                self._add_demand(options)
        self._unmet = []

    def _add_demand(self, options: list[Literal]) -> None:
        self._demands.append((itemgetter(*options), options))
        if len(options) <= SHORT_DEMAND and not self._shuffles:
            for literal in options:
                if literal >> 1 not in self._preferred:
                    self._options[literal >> 1] = literal

    def bump(self, atoms: Iterable[int]) -> None:
        """Favour the atoms of a conflict. All are assigned, and so need no place in the heap."""
        activity, queued, increment = self._activity, self._queued, self._increment
        for atom in atoms:
            activity[atom] += increment
            queued[atom] = False
        self._increment /= DECAY
        if self._increment > 1e100:
            self._activity[:] = [value * 1e-100 for value in activity]
            self._increment *= 1e-100
            self._rebuild()
        elif len(self._heap) > 8 * len(activity) + 1000:
            self._rebuild()

    def _rebuild(self) -> None:
        queued = self._queued
        self._heap = [(-value, atom) for atom, value in enumerate(self._activity) if queued[atom]]
        heapify(self._heap)

    def release(self, literals: Iterable[Literal]) -> None:
        """These literals have become open again."""
        activity, phase, queued, heap = self._activity, self._phase, self._queued, self._heap
        for literal in literals:
            atom = literal >> 1
            phase[atom] = literal
            if not queued[atom]:
                queued[atom] = True
                heappush(heap, (-activity[atom], atom))
        while self._unmet and self._unmet[-1][0] > len(self._trail.decisions):
            self._unmet.pop()

    def choose(self) -> Literal | None:
        """An open literal, or None if there is none."""
        # This runs for each decision, and so stays in one piece: wishes, demands, then activity.
        values = self._trail.values
        if 2 * len(self._trail.literals) == len(values):
            return None
        while self.wishes:
            if values[wish := self.wishes.pop()] is None:
                return wish
        if self.by_demand and 0 < len(self._demands) <= MOST_DEMANDS:
            literal = self._tightest_demand()
            if literal is not None:
                return literal
        activity, queued, heap = self._activity, self._queued, self._heap
        while True:
            priority, atom = heappop(heap)
            if priority == -activity[atom]:
                queued[atom] = False
                if values[2 * atom] is None:
                    return self._options.get(atom) or self._phase[atom]

    def _tightest_demand(self) -> Literal | None:
        """An open option of the unmet demand with the fewest. One that was true last goes first."""
        # This runs for each decision, and so stays in one piece.
        values = self._trail.values
        unmet, fewest, best = [], len(values), None
        candidates = self._unmet[-1][1] if self._unmet else self._demands
        for demand in candidates:
            own_values = demand[0](values)
            if True not in own_values:
                unmet.append(demand)
                count = own_values.count(None)
                if 0 < count < fewest:
                    fewest, best = count, demand[1]
        self._unmet.append((len(self._trail.decisions), unmet))
        if best is None:
            return None
        options = [literal for literal in best if values[literal] is None]
        kept = [literal for literal in options if self._phase[literal >> 1] == literal]
        return self._random.choice(kept or options)
