"""The ground program of one query, which owns its atoms.

Grounding is lazy. For `a :- not b` with `b :- not a`, resolving `a` gives it the body `not b`, and
leaves `b` with no body yet. A reader that needs the definition of `b` calls `close`, which has
resolution finish it. So the program grows only as far as someone looks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ..common.literals import TRUE, Literal
from ..program.procedures import Procedure
from ..terms.core import Term, Terms
from .atoms import Atom, Body, Caption, GroundAggregate, GroundInteger, Home, ListedValue

#: An atom with fewer bodies than this is searched for each new one, to spare the search repeats.
FEW_BODIES = 8


class GroundProgram:
    """Atoms are only ever added, and an atom's literal never changes.

    `resolve` runs the call of an atom to its end. It returns the literals of that call's answers,
    each of which implies the atom.
    """

    def __init__(self, resolve: Callable[[Atom], Iterable[Literal]]) -> None:
        self._resolve = resolve
        true = Atom(TRUE, None, ())  # type: ignore[arg-type]  # No relation owns it.
        true.certain_body = ()
        #: By number: the atom of a literal is `atoms[literal >> 1]`.
        self.atoms = [true]
        #: For each aggregate whose values were listed, those values in order.
        self.listed_totals: list[Sequence[ListedValue]] = []
        #: For the literal of each bit, its integer.
        self.integer_of: dict[Literal, GroundInteger] = {}
        self._postponed: dict[Atom, Callable[[], None]] = {}
        self._captions: dict[Atom, Caption] = {}
        self._totals: dict[Atom, tuple[Term]] = {}

    # What any stage may ask.

    def atom_of(self, literal: Literal) -> Atom:
        return self.atoms[literal >> 1]

    def is_certain(self, literal: Literal) -> bool:
        """Whether resolution alone has shown that `literal` holds in every model."""
        atom = self.atoms[literal >> 1]
        if literal & 1:
            return atom.closed and not atom.bodies and atom.aggregate is None
        return atom.certain_body is not None

    def close(self, atom: Atom) -> None:
        """Have resolution supply whatever the definition of `atom` still lacks.

        An atom that holds in every model needs no further bodies, and is left as it is.
        """
        if atom.closed or atom.certain_body is not None:
            return
        if atom in self._postponed:
            self._postponed[atom]()
            self._postponed.pop(atom, None)
        elif not atom.has_all_bodies():
            for literal in self._resolve(atom):
                if literal != atom.literal:
                    self._add_implication(literal, atom)
        atom.closed = True

    def is_postponed(self, atom: Atom) -> bool:
        """Whether the atom gets its whole definition only when it is closed."""
        return atom in self._postponed

    def caption_of(self, atom: Atom) -> Caption | None:
        """None for an atom that is shown as a call of its procedure."""
        return self._captions.get(atom) if atom.aggregate is None else atom.aggregate.caption

    def total_of(self, atom: Atom) -> tuple[Term] | None:
        """For an atom of `new_total`, its value. That comes in a tuple, since it may be None."""
        return self._totals.get(atom)

    # What only resolution calls.

    def new_atom(self, procedure: Procedure, args: Terms) -> Atom:
        atom = Atom(2 * len(self.atoms), procedure, args)
        self.atoms.append(atom)
        return atom

    def new_auxiliary(self, procedure: Procedure, args: Terms, caption: Caption) -> Atom:
        """An atom for a part of a rule, such as a for-all, which an explanation shows by itself."""
        atom = self.new_atom(procedure, args)
        self._captions[atom] = caption
        return atom

    def new_total(self, procedure: Procedure, args: Terms, caption: Caption, total: Term) -> Atom:
        """An atom for "this aggregate is `total`", where it is that in every model."""
        atom = self.new_auxiliary(procedure, args, caption)
        self._totals[atom] = (total,)
        return atom

    def new_integer(
        self, owner: Procedure, top: int, gaps: Sequence[tuple[int, int]] = ()
    ) -> GroundInteger:
        """An integer that the search is free to choose, until it is given some nogoods."""
        choice = replace(owner, choice=True)
        bits = [self.define(self.new_atom(choice, ()), [()]) for _ in range(top.bit_length())]
        integer = GroundInteger(bits, top, gaps)
        self.integer_of.update(dict.fromkeys(bits, integer))
        return integer

    def add_body(self, atom: Atom, body: Body, home: Home | None, has_certain_parts: bool) -> None:
        """Add a rule instance, which the call `home` has derived.

        Only with `has_certain_parts` may `body` have literals that hold in every model.
        """
        # This runs for each rule instance, so it calls nothing in the usual case.
        if home is not None:
            atom.home = home
        if atom.closed:
            return
        bodies = atom.bodies
        if not bodies or len(bodies) >= FEW_BODIES or body not in bodies:
            bodies.append(body)
        if has_certain_parts or not body:
            self._note_if_certain(atom, body)

    def add_proof(self, atom: Atom, body: Body, home: Home | None) -> None:
        """As `add_body`, for `run_partial`. It tries each body, so even a closed atom takes one."""
        if home is not None:
            atom.home = home
        if body not in atom.bodies:
            atom.bodies.append(body)
        self._note_if_certain(atom, body)

    def define(self, atom: Atom, bodies: list[Body]) -> Literal:
        """Give an atom all its bodies at once. Returns its literal."""
        atom.bodies, atom.closed = bodies, True
        if not atom.is_choice:
            atom.certain_body = next(filter(self._is_certain_body, bodies), None)
        return atom.literal

    def define_aggregate(self, atom: Atom, aggregate: GroundAggregate) -> Literal:
        """Make an atom stand for an aggregate. Returns its literal."""
        atom.aggregate, atom.closed = aggregate, True
        literals = tuple([literal for literal, _ in aggregate.elements])
        if self._is_certain_body(literals) and aggregate.truth(lambda literal: True):
            atom.certain_body = literals
        return atom.literal

    def postpone(self, atom: Atom, define: Callable[[], None]) -> None:
        """Leave it to `close` to call `define`, which must define the atom."""
        self._postponed[atom] = define

    def add_listed_total(self, values: Sequence[ListedValue]) -> None:
        self.listed_totals.append(values)

    def _is_certain_body(self, body: Body) -> bool:
        return all(map(self.is_certain, body))

    def _note_if_certain(self, atom: Atom, body: Body) -> None:
        if atom.certain_body is None and all(map(self.is_certain, body)) and not atom.is_choice:
            atom.certain_body = body

    def _add_implication(self, literal: Literal, atom: Atom) -> None:
        body: Body = () if literal == TRUE else (literal,)
        atom.bodies.append(body)
        if self.is_certain(literal):
            atom.certain_body = body
