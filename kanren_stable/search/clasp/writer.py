"""Gives clasp a formula's parts in clingo's numbering, and reads its models back in ours."""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Any

import clingo

from ...common.limits import Budget, watched
from ...common.literals import TRUE, Literal
from ..digits import Digits, Terms
from ..formula import AtMost, Formula, GroundRule, Witness, witness_of
from .aspif import aspif
from .control import TruthReader
from .weights import MAX_WEIGHT

#: The spare atoms of a rule with fewer bodies are not worth skipping.
MANY_BODIES = 8


class ProgramWriter:
    """`literals` has clingo's literal for each of ours that has been written.

    Rules are written as rules, and not as clauses, so that clasp knows their bodies and loops.
    """

    def __init__(self, control: clingo.Control, budget: Budget) -> None:
        self.literals: list[int] = []
        self._control = control
        self._budget = budget
        self._last_atom = 0
        self._truths = TruthReader()

    def write(self, new: Formula, nogoods: Iterable[Collection[Literal]]) -> None:
        """Write all that is new in a formula, with these `nogoods` in place of its propagators."""
        is_first_step = not self.literals
        rules = new.rules + [rule for loop in new.loops for rule in loop.rules]
        on_loops = {each.literal for loop in new.loops for each in loop.sums}
        self._skip_spare_atoms(rules)
        self._add_atoms(new.size)
        if on_loops:  # Merging equivalent atoms, clasp has let an unfounded one through there.
            settings: Any = self._control.configuration.asp
            settings.eq = "0"
        if is_first_step:
            text = aspif(self.literals, rules, new.clauses, self._budget, nogoods)
            self._control.add("".join(text))
        with self._control.backend() as backend:
            backend.add_rule([self.literals[atom] for atom in new.free], [], choice=True)
            if not is_first_step:
                self._write_rules(backend, rules)
                self._write_clauses(backend, new.clauses)
                for nogood in watched(nogoods):
                    backend.add_rule([], [self.literals[literal] for literal in nogood])
            for literal, weights, bound in watched(new.at_leasts):
                head, terms = [self.literals[literal]], self._weighted(weights.items())
                self._write_at_least(backend, head, terms, bound, is_on_loop=literal in on_loops)
            for at_most in watched(new.at_mosts):
                self._write_at_most(backend, at_most)

    def project_on(self, shown: Sequence[Literal]) -> None:
        """Say on which literals two models must differ."""
        with self._control.backend() as backend:
            atoms = dict.fromkeys([TRUE, *(literal & ~1 for literal in shown)])
            backend.add_project([self.literals[atom] for atom in atoms])

    def minimise(self, weights: dict[Literal, int]) -> None:
        with self._control.backend() as backend:
            backend.add_minimize(0, self._weighted(weights.items()))

    def witness(self, model: clingo.Model) -> Witness:
        """The model in our numbering. Spare atoms are false, since clasp names bodies itself."""
        if new_atoms := self.literals[2 * len(self._truths) :: 2]:
            self._truths.add(new_atoms)
        return witness_of(self._truths.read(model))

    def _skip_spare_atoms(self, rules: list[GroundRule]) -> None:
        """Have `FALSE` stand for long runs of them, since clasp keeps an atom for each number."""
        runs = [(spare, bodies) for _, bodies, _, spare in rules if len(bodies) >= MANY_BODIES]
        for spare, bodies in sorted(runs, key=operator.itemgetter(0)):
            if spare >= len(self.literals):
                self._add_atoms(spare)
                self.literals += (-1, 1) * sum([len(body) > 1 for body in bodies])

    def _add_atoms(self, size: int) -> None:
        """Give each of our literals below `size` one of clingo's."""
        literals = self.literals
        count = (size - len(literals)) // 2
        for atom in range(self._last_atom + 1, self._last_atom + 1 + count):
            literals += (atom, -atom)
        self._last_atom += count

    def _write_rules(self, backend: clingo.Backend, rules: list[GroundRule]) -> None:
        theirs = self.literals.__getitem__
        for head, bodies, is_choice, _ in watched(rules):
            for body in bodies:
                backend.add_rule([theirs(head)], list(map(theirs, body)), is_choice)

    def _write_clauses(self, backend: clingo.Backend, clauses: list[Sequence[Literal]]) -> None:
        literals = self.literals
        for clause in clauses:
            self._budget.tick()
            backend.add_rule([], [literals[literal ^ 1] for literal in clause])

    def _write_at_most(self, backend: clingo.Backend, at_most: AtMost) -> None:
        weighted = self._weighted(rung for ladder in at_most.ladders for rung in ladder)
        if at_most.condition == TRUE:
            self._write_at_least(backend, [], weighted, at_most.bound + 1)
            return
        exceeded = self._new_at_least(backend, weighted, at_most.bound + 1)
        backend.add_rule([], [self.literals[at_most.condition], exceeded])

    def _new_at_least(self, backend: clingo.Backend, terms: Terms, bound: int) -> int:
        """An atom that is clasp's alone: the formula has none for it."""
        atom = self._last_atom = self._last_atom + 1
        self._write_at_least(backend, [atom], terms, bound)
        return atom

    def _write_at_least(
        self,
        backend: clingo.Backend,
        head: list[int],
        terms: Terms,
        bound: int,
        *,
        is_on_loop: bool = False,
    ) -> None:
        digits = Digits(MAX_WEIGHT, partial(self._new_at_least, backend), operator.neg, is_on_loop)
        terms, bound = digits.at_least(terms, bound)
        backend.add_weight_rule(head, bound, terms)

    def _weighted(self, pairs: Iterable[tuple[Literal, int]]) -> Terms:
        literals = self.literals
        return [(literals[literal], weight) for literal, weight in pairs]
