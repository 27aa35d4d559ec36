"""A proof's literals, as the handlers see them under `run_partial`.

This is the paper's scheme: an emitter's listing holds just the literals that the proof has
completed so far. It grows with the proof, and shrinks when the prover backtracks.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from ...common.literals import TRUE, Literal
from ...ground.atoms import Atom
from ...language.trees.constraints import Constraint, Emitter
from ...language.trees.tree import Target
from ...language.written.forms import Definition
from ...resolve.resolver import Resolver
from ...rows.answers import match
from ...terms.core import Terms, blank, is_ground, to_pattern, variables
from ..building.builder import HandlerBuilder
from ..handler import Handler
from ..listing import ProofListing, Source
from .failures import ProofFailureCheck


class Proof(NamedTuple):
    """The literals of a proof, as a linked list with the newest first.

    A negative number `-literal` is no literal. It marks that the proof of that atom has begun.
    """

    literal: Literal
    earlier: Proof | None
    length: int


EMPTY_PROOF = Proof(TRUE, None, 0)

#: A relation, and whether the literals in question are its positive ones.
_Signed: TypeAlias = tuple[Target, bool]


class _Receiver(NamedTuple):
    """An emitter's listing, which takes the atoms that match a pattern of `size` variables."""

    pattern: Terms
    size: int
    listing: ProofListing


class _AllTrue:
    """The assignment for a handler's joins: a proof's listings hold only true literals."""

    def __getitem__(self, literal: Literal) -> bool:
        return True


_ALL_TRUE: Any = _AllTrue()


def is_emitted(emitter: Emitter) -> bool:
    """Whether proofs complete this emitter's literals. Any other emitter is simply tested."""
    return isinstance(emitter.target, Definition)


class EmittedLiterals:
    """`literals` and the handlers' listings hold just the last proof given to `move_to`."""

    def __init__(self, resolver: Resolver, builder: HandlerBuilder) -> None:
        self._resolver = resolver
        self._proof = EMPTY_PROOF
        #: It is changed in place, so a reader may keep it.
        self.literals = {TRUE}
        #: For each literal, the listings that have an entry for it.
        self._filled: dict[Literal, list[ProofListing]] = {}
        self._receivers: dict[_Signed, list[_Receiver]] = {}
        self._handlers: dict[_Signed, dict[Handler, None]] = {}
        self._failure_checks: dict[Constraint, ProofFailureCheck] = {}
        for constraint in resolver.dependencies.constraints:
            if constraint.weight is None and any(map(is_emitted, constraint.emitters)):
                self._add_handlers(constraint, builder)

    def _add_handlers(self, constraint: Constraint, builder: HandlerBuilder) -> None:
        emitters = list(filter(is_emitted, constraint.emitters))
        sources = [self._new_source(constraint, emitter) for emitter in emitters]
        draft = builder.draft(constraint)
        for handler in builder.partial_handlers(draft, sources):
            for emitter in emitters:
                self._handlers.setdefault((emitter.target, emitter.positive), {})[handler] = None
        check = ProofFailureCheck(draft.record, sources, self._resolver, builder)
        self._failure_checks[constraint] = check

    def _new_source(self, constraint: Constraint, emitter: Emitter) -> Source:
        pattern, _ = to_pattern(emitter.args, blank(len(constraint.names)))
        refs, listing = tuple(variables(emitter.args)), ProofListing()
        receivers = self._receivers.setdefault((emitter.target, emitter.positive), [])
        receivers.append(_Receiver(pattern, len(refs), listing))
        return Source(emitter, refs, listing)

    def move_to(self, proof: Proof) -> None:
        """Take back literals down to the start that `proof` shares, and add its further ones."""
        old, new, further = self._proof, proof, []
        while old is not new:  # Both lists end in `EMPTY_PROOF`, so neither runs out.
            if old.length >= new.length:
                self.literals.remove(old.literal)
                for listing in self._filled.pop(old.literal, ()):
                    listing.pop()
                old = old.earlier  # type: ignore[assignment]
            else:
                further.append(new.literal)
                new = new.earlier  # type: ignore[assignment]
        for literal in reversed(further):
            self.literals.add(literal)
            if literal > 0:
                self._fill(literal)
        self._proof = proof

    def _fill(self, literal: Literal) -> None:
        """Add the literal to the listing of each emitter that it matches."""
        atom = self._resolver.ground.atom_of(literal)
        if not is_ground(atom.args):
            return
        for pattern, size, listing in self._receivers.get(_signed(atom, literal), ()):
            row = match(pattern, size, atom.args)
            if row is not None:
                listing.extend([(literal, *row)])
                self._filled.setdefault(literal, []).append(listing)

    def violates(self, literal: Literal) -> bool:
        """Emit the proof's newest literal to the handlers, and say if one finds a violation."""
        handlers = self._handlers.get(_signed(self._resolver.ground.atom_of(literal), literal), ())
        violated = (each.constraint for each in handlers if any(each.emit(literal, _ALL_TRUE)))
        first = next(violated, None)
        if self._resolver.failures.places or any(each.record.failures for each in handlers):
            self._check_failures(handlers, set() if first is None else {first, *violated})
        return first is not None

    def _check_failures(self, handlers: Iterable[Handler], violated: set[Constraint]) -> None:
        """A constraint's failure counts only in a proof that no other constraint rules out."""
        for handler in handlers:
            if violated <= {handler.constraint}:
                self._failure_checks[handler.constraint].check()


def _signed(atom: Atom, literal: Literal) -> _Signed:
    return atom.procedure.target, not literal & 1
