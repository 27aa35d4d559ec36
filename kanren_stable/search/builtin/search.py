"""The search in pure Python: its main loop, with learnt clauses, restarts and assumptions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count
from time import monotonic

from ...common.limits import Budget, watched
from ...common.literals import TRUE, Literal
from ..completion import clauses_of, positive_loops
from ..differences import Differences
from ..formula import Formula, GroundLoop, GroundRule, Ladder, Propagator, Witness
from ..interface import Settings, TooHard
from ..reading import FormulaReader
from ..standing import Standing
from .analysis import analyse, decisions_behind, minimised
from .branching import Branching
from .cycles import Cycles
from .loops import Loop
from .propagators import PropagatorHook
from .sums import AtMostOne, AtMostPropagator, SumPropagator
from .trail import Trail

#: The conflicts of the shortest run between two restarts.
RESTART_UNIT = 100
#: The conflicts of a run that branches on demands. See `Branching`.
DEMAND_RUN = 30
#: How many learnt clauses are kept at first.
FIRST_CLEANING = 1000


def _schedule() -> Iterator[tuple[bool, int]]:
    """For each run between restarts: whether to branch on demands, and for how many conflicts.

    The lengths are Luby's 1, 1, 2, 1, 1, 2, 4, ..., by Knuth's reluctant doubling. Demands get a
    short run ever more rarely, since they tend to succeed at once or not at all.
    """
    group = length = 1
    for run in count(1):
        if run & -run == run:  # The number of this run is a power of two.
            yield True, DEMAND_RUN
        yield False, RESTART_UNIT * length
        if group & -group == length:
            group, length = group + 1, 1
        else:
            length *= 2


class BuiltinSearch:
    """The trail and the learnt clauses outlive each question, so that the next starts from them.

    A learnt clause follows from the formula alone. Assumptions are decisions, one for each level.
    """

    def __init__(self, formula: Formula, budget: Budget, settings: Settings) -> None:
        self.core: list[Literal] = []
        self._reading = FormulaReader(formula)
        self._budget = budget
        self._trail = Trail()
        self._branching = Branching(self._trail, settings.seed)
        #: Whether the formula has no model, whatever is assumed.
        self._inconsistent = False
        #: By their condition.
        self._at_mosts: dict[Literal, list[AtMostPropagator]] = {}
        #: By the identity of their weights.
        self._sums: dict[int, SumPropagator] = {}
        self._differences, self._cycles = Differences(), Cycles(self._trail)
        #: Whether the trail still holds the last model.
        self._has_model = False
        #: The clauses in which the first search will look for demands. None after that.
        self._first_clauses: list[list[Literal]] | None = []
        #: Each with the number of levels that it spanned: the fewer, the more it is worth.
        self._learnt: list[tuple[int, list[Literal]]] = []
        self._cleaning_at = FIRST_CLEANING

    # Questions

    def solve(
        self, assumptions: Sequence[Literal], conflicts: float, deadline: float = math.inf
    ) -> Witness | None:
        self._read()
        until = self._budget.progress.conflicts + conflicts
        found = self._extend_model(assumptions) or self._search(assumptions, until, deadline)
        self._has_model = found
        return bytes(self._trail.values) if found else None  # type: ignore[arg-type]

    def solve_wishing(
        self, assumptions: Sequence[Literal], wishes: list[Literal], conflicts: float
    ) -> Witness | None:
        """As `solve`, but each of the `wishes` that is still open is tried once, last first."""
        self._has_model = False
        self._branching.wishes = wishes[:]
        try:
            return self.solve(assumptions, conflicts)
        finally:
            self._branching.wishes = []

    def plausible(self, assumptions: Sequence[Literal], literals: list[Literal]) -> list[Literal]:
        self._read()
        if not self._search(assumptions, None):
            return []
        values = self._trail.values
        return [literal for literal in literals if values[literal] is not False]

    def prefer(self, literals: Iterable[Literal]) -> None:
        self._read()
        self._branching.prefer(literals)

    def optimiser(self, standing: Standing) -> None:
        """This search has no optimiser of its own."""

    def models(
        self,
        assumptions: Sequence[Literal],
        shown: Sequence[Literal],
        seen: Sequence[Witness],
        patience: Callable[[], float],
    ) -> Iterator[Witness]:
        """Splits the space on each model's decisions, so it keeps no clause for each model.

        After a model with the decisions a and b, it assumes a and not b, and later not a.
        """
        for witness in seen:
            self._reading.exclude(witness, shown)
        self._read()
        start = self._budget.progress.conflicts
        path = list(assumptions)
        unflipped: list[int] = []  # The places in `path` whose other side is still to be searched.
        atoms = {literal >> 1 for literal in shown}
        while True:
            if self._search(path, start + patience()):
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
        """Literals of `atoms` that, after the first `start` levels, force the model's others."""
        trail = self._trail
        for level in range(start, len(trail.decisions)):
            if trail.decisions[level] >> 1 not in atoms:
                # From here on, decide the same model again on `atoms` alone, true ones first.
                self._backtrack(level)
                literals = (2 * atom if witness[2 * atom] else 2 * atom + 1 for atom in atoms)
                for literal in sorted(literals, key=lambda each: each & 1):
                    if trail.values[literal] is None:
                        trail.decide(literal)
                        trail.propagate()
                break
        return trail.decisions[start:]

    # Reading the formula

    def _read(self) -> None:
        new = self._reading.additions()
        if new is None:
            return
        trail, add_clause = self._trail, self._add_clause
        atoms = (new.size - len(trail.values)) // 2
        trail.grow(atoms)
        self._branching.add_atoms(atoms)
        for clause in watched(new.clauses):
            add_clause(clause)
        self._add_rules(new.rules, new.loops)
        for propagator in new.propagators:
            self._add_propagator(propagator)
        self._differences.add_integers(new.integers)
        for at_least in watched(new.at_leasts):
            self._add_at_least(*at_least)
        for at_most in watched(new.at_mosts):
            self._add_at_most(*at_most)
        self._drop_idle_at_mosts()

    def _add_rules(self, rules: list[GroundRule], loops: list[GroundLoop]) -> None:
        add_clause = self._add_clause
        for rule in chain(rules, *[loop.rules for loop in loops]):
            self._budget.tick()
            for clause in clauses_of(rule):
                add_clause(clause)
        for supports in chain.from_iterable(map(positive_loops, loops)):
            self._backtrack(0)
            Loop(self._trail, supports)

    def _add_clause(self, literals: Sequence[Literal]) -> None:
        """Keeps as much of the trail as it can, so that a model can grow with the program."""
        # This runs for each clause, and so stays in one piece.
        trail = self._trail
        values, level = trail.values, trail.level
        # Leave out the literals that are false for good. One that is true for good ends the matter.
        clause: list[Literal] = []
        some_assigned = False
        for literal in dict.fromkeys(literals):
            if values[literal] is None:
                clause.append(literal)
            elif level[literal >> 1]:
                clause.append(literal)
                some_assigned = True
            elif values[literal]:
                return
        if not clause:
            self._inconsistent = True
        elif len(clause) == 1:
            self._backtrack(0)
            trail.imply(clause[0], None)
        else:
            if some_assigned:
                # Go back until the clause is not false, and propagate it if one literal is left.
                trail.sort_for_watching(clause)
                if values[clause[0]] is False:
                    self._backtrack(level[clause[0] >> 1] - 1)
                if values[clause[0]] is None and values[clause[1]] is False:
                    trail.imply(clause[0], clause)
            trail.attach(clause)
            if self._first_clauses is not None:
                self._first_clauses.append(clause)

    def _add_propagator(self, propagator: Propagator) -> None:
        """One that comes after a search has missed the literals that hold for good."""
        self._backtrack(0)
        if self._trail.hooked:
            self._settle_root()
        hook = PropagatorHook(self._trail, propagator)
        if self._trail.hooked and not self._inconsistent:
            self._inconsistent = hook.catch_up() is not None

    def _add_at_least(self, literal: Literal, weights: dict[Literal, int], bound: int) -> None:
        """If the literal is settled already, a bound on one side is enough, and costs less."""
        self._settle_root()
        if not self._inconsistent and (difference := self._differences.of(weights)):
            self._inconsistent = self._cycles.add(literal, difference, bound) is not None
        value = self._trail.values[literal]
        if value is False:
            self._add_at_most(TRUE, [[rung] for rung in weights.items()], bound - 1)
        elif value:
            missing = [[(each ^ 1, weight)] for each, weight in weights.items()]
            self._add_at_most(TRUE, missing, sum(weights.values()) - bound)
        elif not self._inconsistent:
            if id(weights) not in self._sums:
                self._sums[id(weights)] = SumPropagator(self._trail, weights)
            self._sums[id(weights)].add_rung(literal, bound)

    def _add_at_most(self, condition: Literal, ladders: Sequence[Ladder], bound: int) -> None:
        trail = self._trail
        self._settle_root()
        if trail.values[condition] is False or self._inconsistent:
            return
        if trail.values[condition]:
            condition = TRUE
        bound -= _true_weight(ladders, trail.values)
        ladders = _open_rungs(ladders, trail.values)
        if condition == TRUE and bound == 1 and (literals := _counted_literals(ladders)):
            AtMostOne(trail, literals)
        else:
            propagator = AtMostPropagator(trail, condition, ladders, bound)
            self._at_mosts.setdefault(condition, []).append(propagator)
            self._inconsistent |= propagator.enforce() is not None

    def _drop_idle_at_mosts(self) -> None:
        """Stop counting where the condition is false for good, as for an old bound on a cost."""
        for condition in [each for each in self._at_mosts if self._trail.is_fixed(each ^ 1)]:
            for propagator in self._at_mosts.pop(condition):
                propagator.detach()

    # Searching

    def _backtrack(self, level: int) -> None:
        if level < len(self._trail.decisions):
            self._has_model = False
            self._branching.release(self._trail.cut(level))

    def _settle_root(self) -> None:
        """Undo all decisions, and work out what holds without any."""
        self._backtrack(0)
        if not self._inconsistent and self._trail.propagate() is not None:
            self._inconsistent = True

    def _extend_model(self, assumptions: Sequence[Literal]) -> bool:
        """Try to keep the last model, and only assign the atoms that were added since."""
        trail = self._trail
        if self._inconsistent or not self._has_model:
            return False
        values = trail.values
        wanted = [literal for literal in assumptions if not values[literal]]
        if False in map(values.__getitem__, wanted):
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

    def _search(
        self, assumptions: Sequence[Literal], until: float | None, deadline: float = math.inf
    ) -> bool:
        """Whether there is a model, which is then on the trail. Level i + 1 holds assumption i.

        It raises `TooHard` when the query's count of conflicts reaches `until`, or at a conflict
        after the `deadline`. If `until` is None, it only propagates the assumptions, and says
        whether they stand.
        """
        budget, trail, branching = self._budget, self._trail, self._branching
        progress, values, decisions = budget.progress, trail.values, trail.decisions
        self._begin(assumptions)
        schedule = _schedule()
        branching.by_demand, until_restart = next(schedule)
        while not self._inconsistent:
            conflict = trail.propagate()
            if conflict is not None:
                self._learn(conflict)
                until_restart -= 1
                if deadline < math.inf and monotonic() >= deadline:
                    until = 0
            elif len(decisions) < len(assumptions):
                literal = assumptions[len(decisions)]
                if values[literal] is False:
                    self.core = [literal, *decisions_behind(trail, literal ^ 1)]
                    return False
                trail.decide(literal)
            elif until is None:
                return True
            elif progress.conflicts >= until:
                raise TooHard
            elif until_restart <= 0:
                branching.by_demand, until_restart = next(schedule)
                self._backtrack(len(assumptions))
            else:
                budget.tick()
                chosen = branching.choose()
                if chosen is None:
                    return True
                trail.decide(chosen)
        return False

    def _begin(self, assumptions: Sequence[Literal]) -> None:
        """Cut the trail back to the assumptions that it starts with already."""
        self.core = []
        self._has_model = False
        if self._first_clauses is not None:
            self._settle_root()
            self._branching.add_demands(self._first_clauses)
            self._first_clauses = None
        shared = 0
        for decided, assumed in zip(self._trail.decisions, assumptions):
            if decided != assumed:
                break
            shared += 1
        self._backtrack(shared)

    def _learn(self, conflict: Sequence[Literal]) -> None:
        """Learn a clause, jump back to the level at which it forces a literal, and force that."""
        trail = self._trail
        level = trail.level
        self._budget.progress.conflicts += 1
        self._budget.tick()
        # A propagator may find a conflict late, when all its literals are from earlier levels.
        self._backtrack(max([level[literal >> 1] for literal in conflict]))
        if not trail.decisions:
            self._inconsistent = True
            return
        seen: set[int] = set()
        forced, earlier = analyse(trail, conflict, seen)
        self._branching.bump(seen)
        clause = [forced, *minimised(trail, earlier, seen)]
        if len(clause) == 1:
            self._backtrack(0)
        else:
            # The clause must watch the forced literal, and the latest of the others.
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

    def _forget(self) -> None:
        """Drop the worse half of the learnt clauses. One that is a reason lives on as such."""
        self._learnt.reverse()  # Among clauses of equal worth, the newer are kept.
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


def _true_weight(ladders: Sequence[Ladder], values: Sequence[bool | None]) -> int:
    return sum(weight for ladder in ladders for literal, weight in ladder if values[literal])


def _open_rungs(ladders: Sequence[Ladder], values: Sequence[bool | None]) -> list[Ladder]:
    return [[rung for rung in ladder if values[rung[0]] is None] for ladder in ladders]


def _counted_literals(ladders: Sequence[Ladder]) -> list[Literal] | None:
    """The literals, if the ladders only count them: each occurs once, and weighs 1."""
    weights = {literal: weight for ladder in ladders for literal, weight in ladder}
    is_count = len(weights) == sum(map(len, ladders)) and set(weights.values()) == {1}
    return list(weights) if is_count else None
