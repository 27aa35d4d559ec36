"""Gives the search the rule instances that a literal depends on, and no others.

Atoms are taken from the bottom up. One that is on no loop is just a gate over its bodies, and often
a constant. Atoms on a loop get literals of their own, and go to the search as rules.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import chain

from ..common.graphs import components, odd_components
from ..common.limits import Budget, watched
from ..common.literals import FALSE, TRUE, Literal
from ..ground.atoms import Atom, GroundAggregate
from ..ground.program import GroundProgram
from ..program.procedures import Procedure, recursive_aggregate
from ..search.formula import Body, GroundRule
from .gates import Gates, Sum
from .ladders import Ladders


class Completion:
    """Maps resolution's literals to the search's.

    An odd loop through a `guarded` relation binds only the branches that reach it. So it gets a
    literal that switches it on. An atom's *duty* is the literal for all such switches below it, and
    a branch that holds the atom assumes that too.
    """

    def __init__(
        self,
        ground: GroundProgram,
        budget: Budget,
        ladders: Ladders,
        guarded: Collection[Procedure],
    ) -> None:
        self._ground = ground
        self._budget = budget
        self._atoms = ground.atoms
        self._ladders = ladders
        self._gates: Gates = ladders.gates
        self._guarded = guarded
        #: For both literals of each atom that is loaded.
        self.literals: dict[Literal, Literal] = {TRUE: TRUE, FALSE: FALSE}
        self._loop_guards: dict[int, Literal] = {}
        #: For each atom on a loop, a number that it shares with the others on that loop.
        self.loops: dict[int, int] = {}
        self._sums: dict[int, tuple[object, Sum, int]] = {}

    def literal(self, literal: Literal) -> Literal:
        if literal not in self.literals:
            self.load([literal])
        return self.literals[literal]

    def loop_guard(self, literals: Iterable[Literal]) -> Literal:
        if not self._loop_guards:
            return TRUE
        return self._gates.all_of(
            [self._loop_guards.get(literal >> 1, TRUE) for literal in literals]
        )

    def load(self, literals: Iterable[Literal]) -> None:
        known, atoms, tick = self.literals, self._atoms, self._budget.tick
        budget = self._budget
        for root in literals:
            if root in known:
                continue
            budget.doing = ("setting up the search",)
            tick()
            # Most atoms rest only on others that are loaded, and need no walk.
            ready = not self._unloaded_below(root >> 1)
            for numbers in (
                [[root >> 1]] if ready else components([root >> 1], self._unloaded_below)
            ):
                atom, guard = atoms[numbers[0]], TRUE
                if len(numbers) == 1 and (
                    ready or _below(atom).isdisjoint((atom.literal, atom.literal + 1))
                ):
                    own = known[atom.literal] = self._define(atom)
                    known[atom.literal + 1] = own ^ 1
                else:
                    tick()
                    guard = self._define_together(numbers)
                if guard != TRUE or self._loop_guards:
                    below = self.loop_guard(
                        literal for n in numbers for literal in _below(atoms[n])
                    )
                    self._loop_guards.update(
                        dict.fromkeys(numbers, self._gates.all_of([guard, below]))
                    )

    def _is_odd(self, numbers: list[int]) -> bool:
        def edges(number: int) -> list[tuple[int, bool]]:
            return [(literal >> 1, bool(literal & 1)) for literal in _below(self._atoms[number])]

        return any(odd_components(numbers, edges))

    def _unloaded_below(self, number: int) -> list[int]:
        atom, known = self._atoms[number], self.literals
        if not atom.closed:
            self._ground.close(atom)
        return [literal >> 1 for literal in _below(atom) if literal not in known]

    def _set(self, atom: Atom, literal: Literal) -> Literal:
        self.literals[atom.literal], self.literals[atom.literal + 1] = literal, literal ^ 1
        return literal

    def _bodies(self, atom: Atom) -> list[Body]:
        """On the search's literals, without those that are settled."""
        of = self.literals.__getitem__
        bodies = [tuple(map(of, body)) for body in atom.bodies]
        if min(chain.from_iterable(bodies), default=2) <= FALSE:
            bodies = [tuple(filter(None, body)) for body in bodies if FALSE not in body]
        return list(dict.fromkeys(bodies)) if len(bodies) > 1 else bodies  # type: ignore[return-value]

    def _define(self, atom: Atom) -> Literal:
        if atom.certain_body is not None:
            return TRUE
        if atom.aggregate is not None:
            return self._aggregate(atom.aggregate)
        if len(atom.bodies) == 1:
            derived = self._gates.all_of(map(self.literals.__getitem__, atom.bodies[0]))
        else:
            derived = self._gates.derived(self._ladders.shortened(self._bodies(atom)))
        return self._choice(derived) if atom.procedure.choice and atom.is_choice else derived

    def _choice(self, allowed: Literal) -> Literal:
        if allowed == FALSE:
            return FALSE
        literal = self._gates.new_literal()
        self._gates.forbid([literal, allowed ^ 1])
        return literal

    def _aggregate(self, aggregate: GroundAggregate) -> Literal:
        gates, elements, low, high = self._gates, aggregate.elements, aggregate.low, aggregate.high
        if id(elements) not in self._sums:
            weighted = [(self.literals[literal], weight) for literal, weight in elements]
            self._sums[id(elements)] = elements, *gates.sum_of(weighted)
        _, total, base = self._sums[id(elements)]
        enough = TRUE if low is None else gates.at_least(total, low - base)
        over = FALSE if high is None else gates.at_least(total, high + 1 - base)
        return gates.all_of([enough, over ^ 1])

    def _merge_pair(self, first: Atom, second: Atom) -> bool:
        """`a :- c, not b` with `b :- c, not a` is one choice, and needs one literal."""
        conditions, known = [], self.literals
        for atom, other in ((first, second), (second, first)):
            if len(atom.bodies) != 1 or atom.procedure.choice:
                return False
            (body,) = atom.bodies
            rest = [known.get(literal, -1) for literal in body if literal != other.literal ^ 1]
            if len(rest) == len(body) or -1 in rest:
                return False
            conditions.append(self._gates.all_of(rest) if rest else TRUE)
        condition = conditions[0]
        if condition != conditions[1]:
            return False
        choice = self._set(first, self._choice(condition))
        self._set(second, self._gates.all_of([condition, choice ^ 1]) if condition else choice ^ 1)
        return True

    def _define_together(self, numbers: list[int]) -> Literal:
        """Define the atoms of a loop. Returns the switch, if it has one."""
        gates, atoms = self._gates, [self._atoms[number] for number in numbers]
        members = set(numbers)
        for atom in atoms:  # Nothing may be half defined if the loop is refused.
            if atom.aggregate is not None and not _is_monotone(atom.aggregate, members):
                raise recursive_aggregate(atom.procedure)
        self.loops.update(dict.fromkeys(numbers, numbers[0]))
        guard = TRUE
        if (
            self._guarded
            and any(a.procedure in self._guarded for a in atoms)
            and self._is_odd(numbers)
        ):
            guard = gates.new_literal()
        elif len(atoms) == 2 and self._merge_pair(*atoms):
            return guard
        heads = [self._set(atom, gates.formula.reserve()) for atom in atoms]
        rules: list[GroundRule] = []
        for atom, head in watched(zip(atoms, heads)):
            bodies = self._bodies(atom) if atom.aggregate is None else self._counter(atom, rules)
            rules.append(gates.rule(head, bodies, chosen=guard != TRUE or atom.is_choice))
            for body in bodies if guard != TRUE and not atom.is_choice else ():
                gates.forbid([guard, *body, head ^ 1])
        gates.formula.loops.append(rules)
        return guard

    def _counter(self, atom: Atom, rules: list[GroundRule]) -> list[Body]:
        """The bodies of a lower bound that is on a loop, as rules that count its elements."""
        assert atom.aggregate is not None
        gates, (elements, low) = self._gates, _as_lower_bound(atom.aggregate)
        low -= sum(weight for _, weight in elements if weight < 0)
        weighted = [
            (self.literals[lit] ^ (weight < 0), abs(weight)) for lit, weight in elements if weight
        ]
        # For each amount that the elements from some position on must still reach, its literal.
        left, wanted, top = sum(weight for _, weight in weighted), dict[int, Literal](), None

        def reaching(amount: int) -> list[Body]:
            if amount <= 0 or amount > left:
                return [()] if amount <= 0 else []
            if amount not in wanted:
                wanted[amount] = gates.formula.reserve()
            return [(wanted[amount],)]

        top = reaching(low)
        for literal, weight in weighted:
            current, wanted = wanted, {}
            left -= weight
            self._budget.spend(len(current), atom.procedure)
            self._budget.tick()
            for amount, head in current.items():
                taking = [(literal, *rest) for rest in reaching(amount - weight)]
                rules.append(gates.rule(head, [*reaching(amount), *taking], chosen=False))
        return top


def _as_lower_bound(aggregate: GroundAggregate) -> tuple[Sequence[tuple[Literal, int]], int]:
    """The weights, and what they must reach, of an aggregate with a bound on one side."""
    if aggregate.low is not None:
        return aggregate.elements, aggregate.low
    return [(literal, -weight) for literal, weight in aggregate.elements], -(aggregate.high or 0)


def _is_monotone(aggregate: GroundAggregate, loop: set[int]) -> bool:
    """Whether it can only become true as the atoms of the loop do."""
    if not aggregate.may_be_recursive or None not in (aggregate.low, aggregate.high):
        return False
    elements, _ = _as_lower_bound(aggregate)
    return not any(weight < 0 and literal >> 1 in loop for literal, weight in elements)


def _below(atom: Atom) -> set[Literal]:
    if atom.certain_body is not None:
        return set()
    if atom.aggregate is not None:
        return {literal for literal, _ in atom.aggregate.elements}
    return set(chain.from_iterable(atom.bodies))
