"""Finds, in one model, a well-founded reason for each true atom.

A true body is not enough on a loop: in `a :- b` with `b :- a` and `b :- c`, the proof of `b` must
be `c`. So the model is built up again from its facts, and each atom keeps the body that came first.
"""

from __future__ import annotations

from contextlib import suppress
from contextvars import copy_context
from typing import NamedTuple

from ..common.limits import watched
from ..common.literals import Literal
from ..encode.completion import Completion
from ..encode.recursive_sums import as_lower_bound
from ..ground.atoms import Atom, Body, Caption, GroundAggregate
from ..ground.program import GroundProgram
from ..resolve.aggregates.amounts import shown_model
from ..search.formula import Witness


class _Candidate(NamedTuple):
    """A true body of an atom, and those of its positive literals that are not founded yet."""

    atom: Atom
    body: Body
    missing: set[Literal]


class SupportedModel:
    """One model of the ground program, as far as the search has loaded that."""

    def __init__(self, ground: GroundProgram, completion: Completion, witness: Witness) -> None:
        self.ground = ground
        self._completion = completion
        self._witness = witness
        #: For each aggregate on a loop, its elements that are founded so far.
        self._founded_elements: dict[Atom, list[Literal]] = {}
        self._supports: dict[Atom, Body] = {}
        self._found_all(self._candidates())

    def holds(self, literal: Literal) -> bool:
        if self.ground.is_certain(literal ^ 1):
            return False
        if self.ground.is_certain(literal):
            return True
        return bool(self._witness[self._completion.literal(literal)])

    def body(self, atom: Atom) -> Body:
        """The body that supports a true atom. For an aggregate, that is its true elements."""
        return self._supports[atom] if atom.certain_body is None else atom.certain_body

    def text(self, caption: Caption) -> str:
        """With the values of its unknowns; or their names, if the search knows nothing of them."""

        def with_values() -> str:
            shown_model.set(self._completion.reader(self._witness))
            return caption()

        with suppress(LookupError):
            return copy_context().run(with_values)
        return caption()

    def true_elements(self, aggregate: GroundAggregate) -> Body:
        return tuple([each for each, _ in aggregate.elements if each and self.holds(each)])

    def is_chosen(self, atom: Atom) -> bool:
        """Whether a true atom is a choice, or rests on the negation of one on its own loop."""
        if atom.is_choice:
            return True
        loop = self._loop_of(atom.literal) if atom.certain_body is None else None
        negated = (literal for literal in self.body(atom) if literal & 1)
        return loop is not None and loop in map(self._loop_of, negated)

    def _loop_of(self, literal: Literal) -> int | None:
        return self._completion.loops.get(literal >> 1)

    def _candidates(self) -> list[_Candidate]:
        ground, found = self.ground, []
        positive_literals = list(self._completion.literals)[::2]
        for atom in map(ground.atom_of, watched(positive_literals)):
            if atom.certain_body is None and self.holds(atom.literal):
                for body in self._true_bodies(atom):
                    missing = {each for each in body if not (each & 1 or ground.is_certain(each))}
                    found.append(_Candidate(atom, body, missing))
        return found

    def _true_bodies(self, atom: Atom) -> list[Body]:
        """An aggregate on a loop has a body for each true element, and needs enough of them."""
        if atom.aggregate is None:
            return [body for body in atom.bodies if all(map(self.holds, body))]
        elements = self.true_elements(atom.aggregate)
        if self._loop_of(atom.literal) is None:
            return [elements]
        self._founded_elements[atom] = []
        return [(), *((element,) for element in elements)]

    def _found_all(self, candidates: list[_Candidate]) -> None:
        """Chain forward from the bodies that need no other atom."""
        needing: dict[Literal, list[_Candidate]] = {}
        for candidate in candidates:
            for literal in candidate.missing:
                needing.setdefault(literal, []).append(candidate)
        ready = [candidate for candidate in candidates if not candidate.missing]
        for atom, body, _ in ready:  # The list grows.
            if atom not in self._supports and self._try_to_found(atom, body):
                for candidate in needing.get(atom.literal, ()):
                    candidate.missing.remove(atom.literal)
                    if not candidate.missing:
                        ready.append(candidate)

    def _try_to_found(self, atom: Atom, body: Body) -> bool:
        if atom.aggregate is not None and atom in self._founded_elements:
            self._founded_elements[atom] += body
            body = tuple(self._founded_elements[atom])
            if not self._suffices(atom.aggregate, body):
                return False
        self._supports[atom] = body
        return True

    def _suffices(self, aggregate: GroundAggregate, founded: Body) -> bool:
        """On a loop, a lower bound must be met by elements that do not rest on it."""
        elements, low = as_lower_bound(aggregate)
        return low <= sum(
            weight
            for literal, weight in elements
            if not literal or literal in founded or (weight < 0 and self.holds(literal))
        )
