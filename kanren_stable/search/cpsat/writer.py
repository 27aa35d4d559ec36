"""Gives CP-SAT a formula's parts in its own numbering, and reads its solutions back in ours.

It writes CP-SAT's own message for a model. The usual module `cp_model` would do the same, but it
imports pandas, and takes ten times as long to load.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any

from ortools.sat.python.cp_model_helper import CpModelProto

from ...common.limits import watched
from ...common.literals import TRUE, Literal
from ..completion import clauses_of
from ..digits import Digits, Terms
from ..formula import AtLeast, AtMost, Formula, Witness, witness_of

#: The most that the weights of one constraint add up to. CP-SAT takes up to 2**62, but its
#: presolving has gone wrong on sums of more than 32 bits.
MAX_TOTAL = 2**31
#: Stands for an open side of a range.
UNBOUNDED = 2**62

#: A literal in CP-SAT's numbering: the number of a variable, or `~number` for its negation.
Reference = int


class ModelWriter:
    """`references` has CP-SAT's literal for each of ours that has been written to `model`."""

    def __init__(self) -> None:
        self.model: Any = CpModelProto()
        self.references: list[Reference] = []
        #: For the variable of each integer's lowest bit: that integer's, and those of all its bits.
        self._integers: dict[int, tuple[int, list[int]]] = {}
        #: For both references of each bit that no constraint has yet: its integer's lowest bit.
        self._loose: dict[Reference, int] = {}
        self._digits = Digits(MAX_TOTAL, self._new_at_least, operator.invert)

    def copy(self) -> ModelWriter:
        """A writer for what holds in one solve only. That solve may read it in another thread."""
        copy = ModelWriter()
        copy.model.copy_from(self.model)
        copy.references = self.references[:]
        copy._integers, copy._loose = dict(self._integers), dict(self._loose)
        return copy

    # The formula

    def write(self, new: Formula) -> None:
        """Write all that is new in a formula, except its propagators and what founds its loops."""
        is_first = not self.references
        for _ in watched(range(len(self.references), new.size, 2)):
            variable = self.new_variable()
            self.references += (variable, ~variable)
        if is_first:
            self.require([TRUE])
        for bits in watched(new.integers):
            self._add_integer([self.references[bit] for bit in bits])
        self.add_clauses(new.clauses)
        rules = chain(new.rules, *[loop.rules for loop in new.loops])
        self.add_clauses(chain.from_iterable(map(clauses_of, rules)))
        by_sum: dict[int, list[AtLeast]] = {}
        for at_least in new.at_leasts:
            by_sum.setdefault(id(at_least.weights), []).append(at_least)
        for rungs in watched(by_sum.values()):
            self._add_sum(rungs)
        for at_most in watched(new.at_mosts):
            self.add_at_most(at_most)

    def _add_integer(self, bits: list[int]) -> None:
        """A sum that has all these bits gets one variable in their place.

        CP-SAT would branch on the bits, and so they are *loose* until some constraint has one.
        """
        if 1 < len(bits) < MAX_TOTAL.bit_length():
            self._integers[bits[0]] = self.new_variable((1 << len(bits)) - 1), bits
            self._loose |= {reference: bits[0] for bit in bits for reference in (bit, ~bit)}

    def tie(self, references: Iterable[Reference]) -> None:
        """Make the loose bits among these spell their integers, for a constraint on a bit."""
        for reference in references if self._loose else ():
            if reference in self._loose:
                variable, bits = self._integers[self._loose[reference]]
                for bit in bits:
                    del self._loose[bit], self._loose[~bit]
                linear = self.model.constraints.add().linear
                linear.vars.extend([variable, *bits])
                linear.coeffs.extend([-1, *(1 << place for place in range(len(bits)))])
                linear.domain.extend([0, 0])

    def add_clauses(self, clauses: Iterable[Sequence[Literal]]) -> None:
        add, theirs = self.model.constraints.add, self.references.__getitem__
        for clause in watched(clauses):
            references = list(map(theirs, clause))
            add().bool_or.literals.extend(references)
            if self._loose:
                self.tie(references)

    def require(self, literals: Iterable[Literal]) -> None:
        self.add_clauses(zip(literals))

    def add_at_most(self, at_most: AtMost) -> None:
        terms = self.terms(chain.from_iterable(at_most.ladders))
        # At most so much is true, where at least the rest is false.
        rest = sum([weight for _, weight in terms]) - at_most.bound
        terms, rest = self._digits.at_least([(~each, weight) for each, weight in terms], rest)
        self.add_linear(terms, rest, UNBOUNDED, self.references[at_most.condition])

    def _add_sum(self, at_leasts: list[AtLeast]) -> None:
        """Define some bounds on one sum."""
        terms = self.terms(at_leasts[0].weights.items())
        rungs = sorted([(each.bound, self.references[each.literal]) for each in at_leasts])
        total = sum([weight for _, weight in terms])
        has_integer = any(max(each, ~each) in self._integers for each, _ in terms)
        if len(rungs) > 1 and 2 * total < MAX_TOTAL and not has_integer:
            self._add_ladder(terms, total, rungs)
        else:
            for bound, rung in rungs:
                self._define(rung, *self._digits.at_least(terms, bound))

    def _add_ladder(self, terms: Terms, total: int, rungs: list[tuple[int, Reference]]) -> None:
        """The sum is at least the bound of the highest true rung, and below that of the next.

        The formula's clauses make each rung imply the one below. So two constraints say this for
        all the rungs, and they hold the relaxation far tighter than two for each rung would.
        """
        bounds, literals = zip(*rungs)
        up_to_own = [below - own for below, own in pairwise((0, *bounds))]
        up_to_next = [own - above for own, above in pairwise((*bounds, total + 1))]
        self.add_linear([*terms, *zip(literals, up_to_own)], 0, UNBOUNDED)
        self.add_linear([*terms, *zip(literals, up_to_next)], -UNBOUNDED, bounds[0] - 1)

    def at_least(self, terms: Terms, bound: int) -> Reference:
        """A new literal that is true exactly if these weights, of any size, reach the bound."""
        return self._new_at_least(*self._digits.at_least(terms, bound))

    def _new_at_least(self, terms: Terms, bound: int) -> Reference:
        literal = self.new_variable()
        self._define(literal, terms, bound)
        return literal

    def _define(self, literal: Reference, terms: Terms, bound: int) -> None:
        self.add_linear(terms, bound, UNBOUNDED, literal)
        self.add_linear(terms, -UNBOUNDED, bound - 1, ~literal)

    # In CP-SAT's numbering

    def terms(self, weights: Iterable[tuple[Literal, int]]) -> Terms:
        references = self.references
        return [(references[literal], weight) for literal, weight in weights]

    def new_variable(self, most: int = 1) -> int:
        """An integer from 0 to `most`."""
        variables = self.model.variables
        variables.add().domain.extend([0, most])
        return len(variables) - 1

    def add_clause(self, clause: list[Reference]) -> None:
        self.tie(clause)
        self.model.constraints.add().bool_or.literals.extend(clause)

    def greatest_of(self, variables: list[int], most: int) -> int:
        """A variable that equals the greatest of these, which are from 0 to `most`."""
        if len(variables) == 1:
            return variables[0]
        greatest, constraint = self.new_variable(most), self.model.constraints.add().lin_max
        self._write_terms(constraint.target, [(greatest, 1)])
        for variable in variables:
            self._write_terms(constraint.exprs.add(), [(variable, 1)])
        return greatest

    def add_linear(self, terms: Terms, low: int, high: int, *conditions: Reference) -> None:
        """Where the conditions hold, the weights add up to something from `low` to `high`.

        Weights may be negative here.
        """
        self.tie(conditions)
        constraint = self.model.constraints.add()
        constraint.enforcement_literal.extend(list(conditions))
        constant = self._write_terms(constraint.linear, terms)
        constraint.linear.domain.extend([low - constant, high - constant])

    def minimise(self, terms: Terms, most: int) -> int:
        """Set the objective, and an upper bound on it.

        Returns a constant that must be added to the objective's values as CP-SAT reports them.
        """
        constant = self._write_terms(self.model.objective, terms)
        self.model.objective.domain.extend([-constant, max(most, 0) - constant])
        return constant

    def _write_terms(self, message: Any, terms: Terms) -> int:
        """Write a sum on variables. Returns the constant that `w * (not x) = w - w * x` leaves."""
        factors: dict[int, int] = {}
        constant = 0
        for reference, weight in terms:
            if reference < 0:
                constant, reference, weight = constant + weight, ~reference, -weight
            factors[reference] = factors.get(reference, 0) + weight
        for lowest in [each for each in factors if each in self._integers]:
            (variable, bits), factor = self._integers[lowest], factors[lowest]
            if all(factors.get(bit) == factor << place for place, bit in enumerate(bits)):
                for bit in bits:
                    del factors[bit]
                factors[variable] = factor
        self.tie(factors)
        message.vars.extend(list(factors))
        message.coeffs.extend(list(factors.values()))
        return constant

    # Solutions

    def suggest(self, witness: Witness) -> None:
        """Have the solve start from a model."""
        values = dict(zip(self.references[::2], witness[::2]))
        for variable, bits in self._integers.values():
            if bits[-1] in values:
                values[variable] = sum([values[bit] << place for place, bit in enumerate(bits)])
        self.model.solution_hint.vars.extend(list(values))
        self.model.solution_hint.values.extend(list(values.values()))

    def witness(self, response: Any) -> Witness:
        """The solution in our numbering."""
        values = list(response.solution)
        for variable, bits in self._integers.values():
            for place, bit in enumerate(bits):
                values[bit] = values[variable] >> place & 1
        return witness_of(bytes(map(values.__getitem__, self.references[::2])))
