"""The search in pure Python: conflict analysis, learning, restarts and assumptions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from ...common.limits import Budget, watched
from ...common.literals import TRUE, Literal
from ..formula import Formula, Reading
from ..interface import Ladder, TooHard, Witness
from .branching import Branching
from .clauses import clauses_of, positive_loops
from .loops import Loop
from .propagators import Feeder
from .sums import AtMostOne, AtMostPropagator, SumPropagator
from .trail import Trail

#: In conflicts.
RESTART_UNIT = 100
DEMAND_RUN = 30
#: How many learnt clauses are kept at first.
FIRST_CLEANING = 1000


def _schedule() -> Iterator[tuple[bool, int]]:
    """For each run between restarts: whether to branch on demands, and for how many conflicts.

    The lengths are Luby's 1, 1, 2, 1, 1, 2, 4, ..., by Knuth's reluctant doubling. Demands get a
    short run ever more rarely, since they tend to succeed at once or not at all.
    """
    count = term = 1
    runs = range(1, 1 << 62)
    for run in runs:
        if run & -run == run:
            yield True, DEMAND_RUN
        yield False, RESTART_UNIT * term
        count, term = (count + 1, 1) if count & -count == term else (count, 2 * term)


class BuiltinSearch:
    def __init__(self, formula: Formula, budget: Budget, seed: int | None) -> None:
        self.core: list[Literal] = []
        self._reading = Reading(formula)
        self._budget = budget
        self._trail = Trail()
        self._branching = Branching(self._trail, seed)
        self._inconsistent = False
        self._limits: dict[Literal, list[AtMostPropagator]] = {}
        self._counters: dict[int, SumPropagator] = {}
        #: Whether the trail still holds the last model.
        self._has_model = False
        self._new_clauses: list[list[Literal]] | None = []
        #: Each with the number of levels that it spanned, which tells its worth.
        self._learnt: list[tuple[int, list[Literal]]] = []
        self._cleaning_at = FIRST_CLEANING

    def _read(self) -> None:
        reading, trail, add_clause = self._reading, self._trail, self.add_clause
        if not reading.is_behind():
            return
        count = (reading.formula.size - len(trail.values)) // 2
        trail.grow(count)
        self._branching.add_atoms(count)
        loops = reading.new("loops")
        for clause in watched(reading.new("clauses")):
            add_clause(clause)
        for rule in chain(reading.new("rules"), *loops):
            self._budget.tick()
            for clause in clauses_of(rule):
                add_clause(clause)
        for supports in chain.from_iterable(map(positive_loops, loops)):
            self._backtrack(0)
            Loop(trail, supports)
        for propagator in reading.new("propagators"):
            assert not trail.hooked, "propagators come before the first search"
            Feeder(trail, propagator)
        for rung in watched(reading.new("rungs")):
            self._add_rung(*rung)
        for limit in watched(reading.new("limits")):
            self.add_limit(*limit)
        for condition in [each for each in self._limits if trail.is_fixed(each ^ 1)]:
            for limit in self._limits.pop(condition):
                limit.detach()

    def _add_rung(self, literal: Literal, weights: dict[Literal, int], bound: int) -> None:
        self._settle_root()
        value = self._trail.values[literal]
        if value is False:
            self.add_limit(TRUE, [[rung] for rung in weights.items()], bound - 1)
        elif value:
            missing = [[(each ^ 1, weight)] for each, weight in weights.items()]
            self.add_limit(TRUE, missing, sum(weights.values()) - bound)
        elif not self._inconsistent:
            if id(weights) not in self._counters:
                self._counters[id(weights)] = SumPropagator(self._trail, weights)
            self._counters[id(weights)].add_rung(literal, bound)

    def _backtrack(self, level: int) -> None:
        if level < len(self._trail.decisions):
            self._has_model = False
            self._branching.release(self._trail.cut(level))

    def _settle_root(self) -> None:
        self._backtrack(0)
        if not self._inconsistent and self._trail.propagate() is not None:
            self._inconsistent = True

    def add_clause(self, literals: Sequence[Literal]) -> None:
        """Keeps as much of the trail as it can, so that a model can grow with the program."""
        trail = self._trail
        values, level = trail.values, trail.level
        clause: list[Literal] = []
        settled = False
        for literal in dict.fromkeys(literals):
            if values[literal] is None:
                clause.append(literal)
            elif level[literal >> 1]:
                clause.append(literal)
                settled = True
            elif values[literal]:
                return
        if not clause:
            self._inconsistent = True
        elif len(clause) == 1:
            self._backtrack(0)
            trail.imply(clause[0], None)
        else:
            if settled:
                trail.sort_for_watching(clause)
                if values[clause[0]] is False:
                    self._backtrack(level[clause[0] >> 1] - 1)
                if values[clause[0]] is None and values[clause[1]] is False:
                    trail.imply(clause[0], clause)
            trail.attach(clause)
            if self._new_clauses is not None:
                self._new_clauses.append(clause)

    def add_limit(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        trail = self._trail
        self._settle_root()
        values = trail.values
        if values[condition] is False or self._inconsistent:
            return
        condition = TRUE if values[condition] else condition
        bound -= sum(weight for ladder in ladders for literal, weight in ladder if values[literal])
        ladders = [[rung for rung in ladder if values[rung[0]] is None] for ladder in ladders]
        weights = {literal: weight for ladder in ladders for literal, weight in ladder}
        distinct = len(weights) == sum(map(len, ladders))
        if condition == TRUE and bound == 1 and distinct and set(weights.values()) == {1}:
            AtMostOne(trail, list(weights))
        else:
            limit = AtMostPropagator(trail, condition, ladders, bound)
            self._limits.setdefault(condition, []).append(limit)
            self._inconsistent |= limit.enforce() is not None

    def prefer(self, literals: Iterable[Literal]) -> None:
        self._read()
        self._branching.prefer(literals)

    def solve(self, assumptions: Sequence[Literal], conflicts: float) -> Witness | None:
        self._read()
        until = self._budget.conflicts + conflicts
        found = self._extend_model(assumptions) or self._search(assumptions, lambda: until)
        self._has_model = found
        return bytes(self._trail.values) if found else None  # type: ignore[arg-type]

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal], conflicts: float
    ) -> Witness | None:
        """As `solve`, but each of the `wishes` that is still open is tried once, last first."""
        self._has_model, self._branching.wishes = False, wishes[:]
        try:
            return self.solve(assumptions, conflicts)
        finally:
            self._branching.wishes = []

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        self._read()
        self._has_model = False
        if not self._search(assumptions, None):
            return []
        values = self._trail.values
        return [literal for literal in literals if values[literal] is not False]

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """Splits the space on each model's decisions, so it keeps no clause for each model."""
        self._read()
        start = self._budget.conflicts
        path = list(assumptions)
        unflipped: list[int] = []
        atoms = {literal >> 1 for literal in shown}
        while True:
            if self._search(path, lambda: start + patience()):
                witness = bytes(self._trail.values)  # type: ignore[arg-type]
                splits = self._decisions_on(atoms, len(path), witness)
                unflipped += range(len(path), len(path) + len(splits))
                path += splits
                yield witness
            if not unflipped:
                return
            del path[unflipped.pop() + 1 :]
            path[-1] ^= 1

    def _decisions_on(self, atoms: set[int], start: int, witness: Witness) -> list[Literal]:
        """Literals of `atoms` that, after the first `start` levels, force all the others."""
        trail = self._trail
        for level in range(start, len(trail.decisions)):
            if trail.decisions[level] >> 1 not in atoms:
                self._backtrack(level)
                for literal in sorted(
                    (2 * a + 1 - witness[2 * a] for a in atoms), key=lambda x: x & 1
                ):
                    if trail.values[literal] is None:
                        trail.decide(literal)
                        trail.propagate()
                break
        return trail.decisions[start:]

    def _extend_model(self, assumptions: Sequence[Literal]) -> bool:
        """Try to keep the last model, and only assign the atoms that were added since."""
        trail = self._trail
        if self._inconsistent or not self._has_model:
            return False
        values = trail.values
        wanted = [literal for literal in assumptions if not values[literal]]
        if any(values[literal] is False for literal in wanted):
            return False
        while (conflict := trail.propagate()) is None:
            self._budget.tick()
            literal = wanted.pop() if wanted else self._branching.choose()
            if literal is None:
                return True
            if values[literal] is False:
                return False
            trail.decide(literal)
        self._learn(conflict)
        return False

    def _search(self, assumptions: Sequence[Literal], until: Callable[[], float] | None) -> bool:
        """Level i + 1 holds assumption i. Those that the trail starts with already are kept.

        It gives up when the count of conflicts reaches `until`; without that, it only assumes.
        """
        budget = self._budget
        budget.doing = ("in the search",)
        self.core, self._has_model, last = [], False, until and until()
        trail, branching = self._trail, self._branching
        values, decisions = trail.values, trail.decisions
        if self._new_clauses is not None:
            self._settle_root()
            branching.add_demands(self._new_clauses)
            self._new_clauses = None
        shared = 0
        for decided, assumed in zip(decisions, assumptions):
            if decided != assumed:
                break
            shared += 1
        self._backtrack(shared)
        schedule = _schedule()
        branching.by_demand, left = next(schedule)
        while not self._inconsistent:
            conflict = trail.propagate()
            if conflict is not None:
                self._learn(conflict)
                left -= 1
            elif len(decisions) < len(assumptions):
                literal = assumptions[len(decisions)]
                if values[literal] is False:
                    self.core = [literal, *self._decisions_behind(literal ^ 1)]
                    return False
                trail.decide(literal)
            elif last is None:
                return True
            elif budget.conflicts >= last:
                raise TooHard
            elif left <= 0:
                branching.by_demand, left = next(schedule)
                self._backtrack(len(assumptions))
            else:
                budget.tick()
                chosen = branching.choose()
                if chosen is None:
                    return True
                trail.decide(chosen)
        return False

    def _decisions_behind(self, literal: Literal) -> list[Literal]:
        trail, found = self._trail, []
        stack, seen = [literal >> 1], {literal >> 1}
        for atom in stack:
            cause = trail.reason[atom]
            if not trail.level[atom]:
                continue
            if cause is None:
                found.append(2 * atom + (not trail.values[2 * atom]))
                continue
            for other in (cause,) if type(cause) is int else cause:  # type: ignore[union-attr]
                if other >> 1 not in seen:
                    seen.add(other >> 1)
                    stack.append(other >> 1)
        return sorted(found, key=lambda each: trail.level[each >> 1])

    def _learn(self, conflict: Sequence[Literal]) -> None:
        trail = self._trail
        level = trail.level
        self._budget.conflicts += 1
        self._budget.tick()
        self._backtrack(max([level[literal >> 1] for literal in conflict]))
        if not trail.decisions:
            self._inconsistent = True
            return
        clause = self._analyse(conflict)
        if len(clause) == 1:
            self._backtrack(0)
        else:
            levels = [level[literal >> 1] for literal in clause]
            back = max(levels[1:])
            second = levels.index(back, 1)
            clause[1], clause[second] = clause[second], clause[1]
            self._backtrack(back)
            if len(self._learnt) >= self._cleaning_at:
                self._forget()
            trail.attach(clause)
            if len(clause) > 2:
                self._learnt.append((len(set(levels)), clause))
        trail.imply(clause[0], clause)

    def _analyse(self, conflict: Sequence[Literal]) -> list[Literal]:
        """The clause of the first unique implication point, with its asserted literal first."""
        trail = self._trail
        level, reasons, literals = trail.level, trail.reason, trail.literals
        depth, position = len(trail.decisions), len(literals)
        seen: set[int] = set()
        earlier: list[Literal] = []
        pending = 0
        reason = conflict
        while True:
            for literal in reason:
                atom = literal >> 1
                if atom not in seen:
                    if level[atom] == depth:
                        seen.add(atom)
                        pending += 1
                    elif level[atom]:
                        seen.add(atom)
                        earlier.append(literal)
            position -= 1
            while literals[position] >> 1 not in seen:
                position -= 1
            pending -= 1
            if not pending:
                break
            cause = reasons[literals[position] >> 1]
            reason = (cause,) if type(cause) is int else cause  # type: ignore[assignment]
        self._branching.bump(seen)
        return [literals[position] ^ 1, *self._minimised(earlier, seen)]

    def _minimised(self, literals: list[Literal], implied: set[int]) -> list[Literal]:
        """Those of a clause's literals that the others do not imply. `implied` has their atoms."""
        level, reasons = self._trail.level, self._trail.reason
        levels = {level[literal >> 1] for literal in literals}
        needed: set[int] = set()
        kept = []
        for literal in literals:
            path = [literal >> 1]
            while path and (cause := reasons[path[-1]]) is not None:
                for other in (cause,) if type(cause) is int else cause:  # type: ignore[union-attr]
                    atom = other >> 1
                    if atom not in implied and level[atom] and atom != path[-1]:
                        break
                else:
                    implied.add(path.pop())
                    continue
                if atom in needed or level[atom] not in levels:
                    break
                path.append(atom)
            if path:
                needed.update(path)
                kept.append(literal)
        return kept

    def _forget(self) -> None:
        """Drop the worse half of the learnt clauses. One that is a reason lives on as such."""
        self._learnt.reverse()
        self._learnt.sort(key=lambda pair: pair[0])
        keep = len(self._learnt) // 2
        dropped = [clause for _, clause in self._learnt[keep:]]
        del self._learnt[keep:]
        self._learnt.reverse()
        identities, watches = set(map(id, dropped)), self._trail.watches
        for literal in {literal ^ 1 for clause in dropped for literal in clause[:2]}:
            watches[literal] = [
                clause for clause in watches[literal] if id(clause) not in identities
            ]
        self._cleaning_at += FIRST_CLEANING // 10
