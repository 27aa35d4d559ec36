"""Gives the search the rule instances that a literal depends on, and no others.

Atoms are taken from the bottom up. One that is on no loop is just a gate over its bodies, and often
a constant: `a :- b, c` makes the literal of `a` the gate `all_of([b, c])`. The atoms of a loop get
literals of their own, and go to the search as rules, so that it can tell which are founded.

An odd loop, such as `a :- b, not a`, removes models. One through an `unbounded` relation must do so
only for the branches that reach it. So it gets a switch: a literal without which its rules only
allow their heads. The *loop guard* of an atom says that all the switches below it are on, and a
branch that holds the atom assumes that too.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from itertools import chain

from ..common.graphs import components, odd_components
from ..common.limits import SETTING_UP, Budget, watched
from ..common.literals import FALSE, TRUE, Literal
from ..ground.atoms import Atom, Doubt, GroundAggregate, GroundInteger
from ..ground.program import GroundProgram
from ..program.procedures import Procedure, recursive_aggregate
from ..search.formula import AtLeast, Body, GroundRule, Witness
from .checked_bounds import CheckedBound
from .decimals import as_decimals
from .gates import Gates
from .ladders import Ladders
from .recursive_sums import as_bodies, is_monotone, lower_bound


class Completion:
    """Maps the ground program's literals to the search's. An atom is loaded after all below it.

    The odd loops through the `guarded` procedures get switches.
    """

    def __init__(
        self,
        ground: GroundProgram,
        budget: Budget,
        ladders: Ladders,
        guarded: Collection[Procedure],
    ) -> None:
        self._ground, self._atoms, self._budget = ground, ground.atoms, budget
        self._ladders = ladders
        self._gates: Gates = ladders.gates
        self._guarded = guarded
        #: The search's literal for both literals of each atom that is loaded.
        self.literals: dict[Literal, Literal] = {TRUE: TRUE, FALSE: FALSE}
        #: By the number of each atom on a loop, a number that it shares with the others there.
        self.loops: dict[int, int] = {}
        #: By the number of an atom. This stays empty until some loop gets a switch.
        self._loop_guards: dict[int, Literal] = {}
        #: By the identity of some elements: those, and what `_rungs_of` gives for them.
        self._sums: dict[int, tuple[object, Callable[[int], Literal]]] = {}
        #: The nogoods that define the loaded integers, as far as they are not in the formula yet.
        self._nogoods: list[Body] = []

    def literal(self, literal: Literal) -> Literal:
        if literal not in self.literals:
            self.load([literal])
        return self.literals[literal]

    def reader(self, witness: Witness) -> Callable[[Literal], int]:
        """Says whether one of the loaded literals holds in a model."""
        return lambda literal: witness[self.literals[literal]]

    def loop_guard(self, literals: Iterable[Literal]) -> Literal:
        """The search's literal for "every odd loop below these loaded literals is switched on"."""
        guards = self._loop_guards
        if not guards:
            return TRUE
        return self._gates.all_of([guards.get(literal >> 1, TRUE) for literal in literals])

    def load(self, literals: Iterable[Literal]) -> None:
        """Give the search these literals' atoms, and all that those depend on."""
        known, atoms, budget = self.literals, self._atoms, self._budget
        outer_work = budget.doing
        for literal in literals:
            if literal in known:
                continue
            number = literal >> 1
            budget.turn_to(SETTING_UP, atoms[number].procedure)
            budget.tick()
            if not self._unloaded_below(number):  # Most atoms are like this, and need no walk.
                self._load_atom(atoms[number])
                continue
            for numbers in components([number], self._unloaded_below):
                atom = atoms[numbers[0]]
                if len(numbers) == 1 and _below(atom).isdisjoint((atom.literal, atom.literal ^ 1)):
                    self._load_atom(atom)
                else:
                    budget.tick()
                    self._load_loop(numbers)
        if self._nogoods:
            self._define_integers()
        budget.turn_to(*outer_work)

    def _define_integers(self) -> None:
        """Their nogoods rest on their own bits, and so cannot be loaded before those."""
        nogoods, self._nogoods = self._nogoods, []
        self.load(chain.from_iterable(nogoods))
        for nogood in nogoods:
            self._gates.forbid(map(self.literals.__getitem__, nogood))

    def _unloaded_below(self, number: int) -> list[int]:
        atom, known = self._atoms[number], self.literals
        if not atom.closed:
            self._ground.close(atom)
        return [literal >> 1 for literal in _below(atom) if literal not in known]

    def _set(self, atom: Atom, literal: Literal) -> Literal:
        self.literals[atom.literal], self.literals[atom.literal ^ 1] = literal, literal ^ 1
        return literal

    def _set_loop_guards(self, atoms: list[Atom], switch: Literal) -> None:
        below = self.loop_guard(literal for atom in atoms for literal in _below(atom))
        guard = self._gates.all_of([switch, below])
        self._loop_guards.update({atom.literal >> 1: guard for atom in atoms})

    # An atom on no loop.

    def _load_atom(self, atom: Atom) -> None:
        known = self.literals
        if atom.literal in known:  # It is a bit, and has come with the others of its integer.
            return
        if atom.certain_body is not None:
            own = TRUE
        elif atom.aggregate is not None:
            own = self._aggregate(atom.aggregate)
        else:
            if len(atom.bodies) == 1:
                own = self._gates.all_of(map(known.__getitem__, atom.bodies[0]))
            else:
                own = self._gates.derived(self._ladders.shortened(self._bodies(atom)))
            if atom.procedure.choice and atom.is_choice:
                if integer := self._ground.integer_of.get(atom.literal):
                    self._load_integer(integer)
                    return
                own = self._choice(own)
        known[atom.literal], known[atom.literal ^ 1] = own, own ^ 1
        if self._loop_guards:
            self._set_loop_guards([atom], TRUE)

    def _load_integer(self, integer: GroundInteger) -> None:
        gates = self._gates
        bits = [self._set(self._atoms[bit >> 1], gates.new_literal()) for bit in integer.bits]
        gates.add_integer(bits, integer.top, integer.gaps)
        self._nogoods += integer.nogoods

    def _bodies(self, atom: Atom) -> list[Body]:
        """The atom's distinct bodies on the search's literals, with the constants folded."""
        translate = self.literals.__getitem__
        bodies: list[Body] = [tuple(map(translate, body)) for body in atom.bodies]
        has_constants = min(chain.from_iterable(bodies), default=FALSE + 1) <= FALSE
        if has_constants:
            bodies = [tuple(filter(None, body)) for body in bodies if FALSE not in body]
        return list(dict.fromkeys(bodies)) if len(bodies) > 1 else bodies

    def _choice(self, allowed: Literal) -> Literal:
        """A literal that the search may make true wherever `allowed` is."""
        if allowed == FALSE:
            return FALSE
        literal = self._gates.new_literal()
        self._gates.forbid([literal, allowed ^ 1])
        return literal

    def _aggregate(self, aggregate: GroundAggregate) -> Literal:
        gates, at_least = self._gates, self._rungs_of(aggregate)

        def within(low: int | None, high: int | None) -> Literal:
            is_enough = TRUE if low is None else at_least(low)
            is_too_much = FALSE if high is None else at_least(high + 1)
            return gates.all_of([is_enough, is_too_much ^ 1])

        is_within = within(aggregate.low, aggregate.high)
        if aggregate.doubt is None:
            return is_within
        is_close = within(aggregate.doubt.low, aggregate.doubt.high)
        clearly = gates.all_of([is_within, is_close ^ 1])
        return gates.any_of([clearly, self._checked(aggregate, aggregate.doubt, is_close)])

    def _rungs_of(self, aggregate: GroundAggregate) -> Callable[[int], Literal]:
        """Gives the literal for "its elements add up to at least so much"."""
        gates, elements, unit = self._gates, aggregate.elements, aggregate.unit
        if id(elements) not in self._sums:  # All the bounds on one count share their elements.
            weighted = [(self.literals[literal], weight) for literal, weight in elements]
            if aggregate.has_bits:
                self._sums[id(elements)] = elements, gates.over_bits(weighted)
            elif decimals := None if unit is None else as_decimals(gates, weighted, unit):
                self._sums[id(elements)] = elements, decimals.at_least
            else:
                total, base = gates.sum_of(weighted, is_scaled=unit is not None)
                self._sums[id(elements)] = (
                    elements,
                    lambda bound: gates.at_least(total, bound - base),
                )
        return self._sums[id(elements)][1]

    def _checked(self, aggregate: GroundAggregate, doubt: Doubt, is_close: Literal) -> Literal:
        """A literal for "the aggregate is too close to call, and Python says that it holds"."""
        known = {literal: self.literals[literal] for literal, _ in aggregate.elements}
        atoms = sorted({literal & ~1 for literal in known.values()} - {TRUE})

        def decide(holds: Callable[[Literal], bool]) -> bool:
            return doubt.decide(lambda literal: holds(known[literal]))

        literal = self._choice(is_close)
        if literal != FALSE:
            self._gates.add_propagator(CheckedBound(is_close, literal, atoms, decide))
        return literal

    # The atoms of a loop.

    def _load_loop(self, numbers: list[int]) -> None:
        atoms = [self._atoms[number] for number in numbers]
        _refuse_non_monotone(atoms, set(numbers))  # First, so that nothing is left half defined.
        self.loops.update(dict.fromkeys(numbers, numbers[0]))
        switch = self._gates.new_literal() if self._needs_switch(atoms) else TRUE
        is_pair = switch == TRUE and len(atoms) == 2
        if not (is_pair and self._load_as_choice(*atoms)):
            self._load_as_rules(atoms, switch)
        if switch != TRUE or self._loop_guards:
            self._set_loop_guards(atoms, switch)

    def _needs_switch(self, atoms: list[Atom]) -> bool:
        def edges(number: int) -> list[tuple[int, bool]]:
            return [(literal >> 1, bool(literal & 1)) for literal in _below(self._atoms[number])]

        if not (self._guarded and any(atom.procedure in self._guarded for atom in atoms)):
            return False
        return any(odd_components([atom.literal >> 1 for atom in atoms], edges))

    def _load_as_choice(self, first: Atom, second: Atom) -> bool:
        """`a :- c, not b` with `b :- c, not a` is one choice. False for any other pair."""
        condition = self._condition_besides(first, second)
        if condition is None or condition != self._condition_besides(second, first):
            return False
        choice = self._set(first, self._choice(condition))
        if condition == TRUE:
            self._set(second, choice ^ 1)
        else:
            self._set(second, self._gates.all_of([condition, choice ^ 1]))
        return True

    def _condition_besides(self, atom: Atom, other: Atom) -> Literal | None:
        """The gate for `c`, if that is loaded and the only rule is `atom :- c, not other`."""
        if len(atom.bodies) != 1 or atom.procedure.choice:
            return None
        (body,) = atom.bodies
        not_other = other.literal ^ 1
        rest = [self.literals.get(literal, -1) for literal in body if literal != not_other]
        if len(rest) == len(body) or -1 in rest:
            return None
        return self._gates.all_of(rest) if rest else TRUE

    def _load_as_rules(self, atoms: list[Atom], switch: Literal) -> None:
        gates, has_switch = self._gates, switch != TRUE
        heads = [self._set(atom, gates.new_head()) for atom in atoms]
        rules: list[GroundRule] = []
        sums: list[AtLeast] = []
        for atom, head in watched(zip(atoms, heads)):
            if atom.aggregate is None:
                bodies = self._bodies(atom)
            else:
                total = lower_bound(head, atom.aggregate, self.literals)
                if (plain := as_bodies(total)) is None:
                    sums.append(total)
                    continue
                bodies = plain
            rules.append(gates.rule(head, bodies, chosen=has_switch or atom.is_choice))
            if has_switch and not atom.is_choice:  # With the switch on, a body forces the head.
                for body in bodies:
                    gates.forbid([switch, *body, head ^ 1])
        gates.add_loop(rules, sums)


def _refuse_non_monotone(atoms: list[Atom], loop: set[int]) -> None:
    for atom in atoms:
        if atom.aggregate is not None and not is_monotone(atom.aggregate, loop):
            raise recursive_aggregate(atom.procedure)


def _below(atom: Atom) -> set[Literal]:
    """The literals that the search needs for an atom. One that is certain needs none."""
    if atom.certain_body is not None:
        return set()
    if atom.aggregate is not None:
        return {literal for literal, _ in atom.aggregate.elements}
    return set(chain.from_iterable(atom.bodies))
