"""`run_partial`'s test: some consistent proof of a branch's literals violates no constraint.

A true atom is proved by one of its bodies, never through itself. A false atom is proved by a false
literal in each of its bodies, where loops are fine. The handlers see each literal as the proof
completes it, and no other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..common.failures import Failure
from ..common.literals import TRUE, Literal
from ..ground.atoms import Atom, Body, GroundAggregate
from ..language.constraints import Constraint, Emitter
from ..language.forms import Definition
from ..language.tree import Target
from ..resolve.resolver import Resolver
from ..resolve.tables import Pruner
from ..rows.indexed import match
from ..terms.core import Terms, blank, is_ground, to_pattern, variables
from .constraint_failures import Suspect, Suspects, drafts_for, instances_of
from .emitters import Lister
from .handler import Handler
from .listing import Listing, Source
from .records import ConstraintRecord

#: How far to look for another proof of an atom whose relation may be endless.
SEARCH_FOR_OTHER_PROOFS = 2000


class Proof(NamedTuple):
    """The literals of a proof, newest first. Proofs that share a start share its cells."""

    literal: Literal
    earlier: Proof | None
    length: int


EMPTY = Proof(TRUE, None, 0)

#: Things to do, as a linked list of (method, argument, rest).
Obligations: TypeAlias = tuple[Any, Any, Any] | None


class _State(NamedTuple):
    """Positive proofs come first, so that a positive loop cannot hide behind a negation."""

    proof: Proof
    steps: Obligations
    postponed: Obligations


class _AllTrue:
    """A growing listing holds only true literals."""

    def __getitem__(self, literal: Literal) -> bool:
        return True


class _Alarm:
    """Raises a failure of a constraint, once a proof has all the literals that guard it."""

    def __init__(
        self, context: ConstraintRecord, emitted: list[Source], resolver: Resolver, lister: Lister
    ) -> None:
        self._emitted, self._resolver, self._lister = emitted, resolver, lister
        self._suspects = Suspects(context, resolver)
        self._joins: list[Callable[[], list[tuple[Failure, Terms]]]] = []
        self._is_checking = False

    def check(self) -> None:
        if self._is_checking:  # Resolving a guard has set off a proof of its own.
            return
        self._is_checking = True
        try:
            for join in self._joins:
                self._try(join)
            while suspects := self._suspects.new():
                for suspect in suspects:
                    self._add(suspect)
        finally:
            self._is_checking = False

    def _add(self, suspect: Suspect) -> None:
        is_certain = self._resolver.ground.is_certain
        entries = [(TRUE, *entry[1:]) for entry in suspect.entries if is_certain(entry[0])]
        for draft in drafts_for(suspect._replace(entries=entries)):
            emitted = [source for source in self._emitted if source.emitter in draft.pending]
            for handler in self._lister.partial_handlers(draft, emitted):
                self._joins.append(instances_of(handler))
                self._try(self._joins[-1])

    def _try(self, join: Callable[[], list[tuple[Failure, Terms]]]) -> None:
        for failure, _ in join():
            failure.throw()


class Prover:
    """`pruner` is for the calls that it makes. Without one it is *shallow*: it takes negative
    literals on trust, and resolves nothing.
    """

    def __init__(self, resolver: Resolver, lister: Lister, pruner: Pruner | None) -> None:
        self._resolver = resolver
        self._pruner = pruner
        self._shallow = pruner is None
        self._proof = EMPTY
        self._holding = {TRUE}
        self._filled: dict[Literal, list[Listing]] = {}
        self._searched: set[Atom] = set()
        self._proofs: dict[Literal, Proof] = {}
        self._receivers: dict[tuple[Target, bool], list[tuple[Terms, int, Listing]]] = {}
        self._handlers: dict[tuple[Target, bool], dict[Handler, None]] = {}
        self._alarms: dict[Constraint, _Alarm] = {}
        for constraint in resolver.dependencies.constraints:
            if constraint.weight is None and any(map(is_emitted, constraint.emitters)):
                self._add_handlers(constraint, lister)

    def _add_handlers(self, constraint: Constraint, lister: Lister) -> None:
        sources = []
        for emitter in filter(is_emitted, constraint.emitters):
            pattern, _ = to_pattern(emitter.args, blank(len(constraint.names)))
            refs, listing = tuple(variables(emitter.args)), Listing((), growing=True)
            key = (emitter.target, emitter.positive)
            self._receivers.setdefault(key, []).append((pattern, len(refs), listing))
            sources.append(Source(emitter, refs, listing))
        draft = lister.draft(constraint)
        for handler in lister.partial_handlers(draft, sources):
            for emitter in filter(is_emitted, constraint.emitters):
                self._handlers.setdefault((emitter.target, emitter.positive), {})[handler] = None
        self._alarms[constraint] = _Alarm(draft.context, sources, self._resolver, lister)

    def prove(self, start: Proof, literals: Sequence[Literal]) -> Proof | None:
        """A proof of `literals` that extends `start`."""
        if start is EMPTY and len(literals) == 1 and not literals[0] & 1:
            atom = self._resolver.ground.atom_of(literals[0])
            if atom.bodies and self.admit(atom, next(iter(atom.bodies))):
                return self._proofs[atom.literal]
        return self._search(_State(start, _then(self._establish, literals, None), None))

    def consistent(self, literals: Sequence[Literal]) -> bool:
        """Whether these literals pass the handlers, whatever their proofs add."""
        return self._search(_State(EMPTY, _then(self._assert, literals, None), None)) is not None

    def admit(self, atom: Atom, body: Body) -> bool:
        """Whether `atom` has a proof through `body`. Its subgoals' last proofs are tried first."""
        known = [self._proofs[literal] for literal in body if literal in self._proofs]
        steps = _then(self._establish, body, (self._assert, atom.literal, None))
        proof = (
            self._search(_State(max(known, key=lambda p: p.length), steps, None)) if known else None
        )
        if proof is None and self.consistent([*body, atom.literal]):
            proof = self._search(_State(EMPTY, steps, None))
        if proof is not None:
            self._proofs[atom.literal] = proof
        return proof is not None

    def _search(self, state: _State) -> Proof | None:
        choices: list[Iterator[_State]] = [iter([state])]
        while choices:
            self._resolver.budget.tick()
            found = next(choices[-1], None)
            if found is None:
                choices.pop()
                continue
            proof, steps, postponed = found
            if steps is None:
                if postponed is None:
                    return proof
                steps, postponed = (*postponed[:2], None), postponed[2]
            method, argument, rest = steps
            self._move_to(proof)
            choices.append(method(argument, _State(proof, rest, postponed)))
        return None

    def _assert(self, literal: Literal, state: _State) -> Iterator[_State]:
        """Complete a literal, and emit it."""
        if literal in self._holding:
            yield state
        elif literal ^ 1 not in self._holding:
            proof = Proof(literal, state.proof, state.proof.length + 1)
            self._move_to(proof)
            if not self._violates(literal):
                yield state._replace(proof=proof)

    def _establish(self, literal: Literal, state: _State) -> Iterator[_State]:
        if literal in self._holding:
            yield state
        elif literal & 1:
            refute = (self._refute, self._resolver.ground.atom_of(literal), state.postponed)
            yield from self._assert(
                literal, state if self._shallow else state._replace(postponed=refute)
            )
        elif literal ^ 1 not in self._holding and -literal not in self._holding:
            # While an atom is being proved, the proof holds its number negated.
            proof = Proof(-literal, state.proof, state.proof.length + 1)
            done = (self._assert, literal, state.steps)
            atom = self._resolver.ground.atom_of(literal)
            if self._resolver.ground.is_postponed(atom):
                if self._shallow:
                    yield _State(proof, done, state.postponed)
                    return
                self._resolver.ground.close(atom)
            if atom.aggregate is not None:
                yield _State(proof, (self._weigh, (atom.aggregate, True, 0), done), state.postponed)
                return
            for body in self._bodies(atom):
                yield _State(proof, _then(self._establish, body, done), state.postponed)

    def _bodies(self, atom: Atom) -> Iterator[Body]:
        known = list(atom.bodies)
        yield from known
        if not self._shallow and atom not in self._searched:
            self._searched.add(atom)
            resolver = self._resolver
            if not (resolver.has_proofs_to_prune(atom) and is_ground(atom.args)):
                resolver.ground.close(atom)
            elif not (atom.closed and atom.certain_body is None):
                endless = atom.procedure.component.endless
                allowance = SEARCH_FOR_OTHER_PROOFS if endless else math.inf
                table = resolver.table(atom.procedure.target, atom.args, 0, self._pruner)
                resolver.complete(table, allowance=allowance)
        yield from list(atom.bodies)[len(known) :]

    def _refute(self, atom: Atom, state: _State) -> Iterator[_State]:
        self._resolver.ground.close(atom)
        if atom.certain_body is not None:
            return
        if atom.aggregate is not None:
            yield state._replace(steps=(self._weigh, (atom.aggregate, False, 0), state.steps))
        elif atom.is_choice:
            yield state
        else:
            yield state._replace(postponed=_then(self._block, list(atom.bodies), state.postponed))

    def _block(self, body: Body, state: _State) -> Iterator[_State]:
        if any(literal ^ 1 in self._holding for literal in body):
            yield state
            return
        for literal in body:
            yield state._replace(steps=(self._establish, literal ^ 1, state.steps))

    def _weigh(
        self, argument: tuple[GroundAggregate, bool, int], state: _State
    ) -> Iterator[_State]:
        """Prove elements true or false until the bounds must hold, or must fail."""
        aggregate, wanted, position = argument
        least = most = 0
        for literal, weight in aggregate.elements:
            if literal in self._holding:
                least, most = least + weight, most + weight
            elif literal ^ 1 not in self._holding:
                least, most = least + min(weight, 0), most + max(weight, 0)
        low = least if aggregate.low is None else aggregate.low
        high = most if aggregate.high is None else aggregate.high
        holds, fails = low <= least and most <= high, most < low or high < least
        if holds or fails:
            if holds == wanted:
                yield state
            return
        rest = (self._weigh, (aggregate, wanted, position + 1), state.steps)
        for literal in (aggregate.elements[position][0] ^ sign for sign in (0, 1)):
            yield state._replace(steps=(self._establish, literal, rest))

    def _move_to(self, target: Proof) -> None:
        """Make the listings hold the literals of `target`."""
        here, there, replay = self._proof, target, []
        while here is not there:
            if here.length >= there.length:
                self._holding.remove(here.literal)
                for listing in self._filled.pop(here.literal, ()):
                    listing.pop()
                here = here.earlier  # type: ignore[assignment]
            else:
                replay.append(there.literal)
                there = there.earlier  # type: ignore[assignment]
        for literal in reversed(replay):
            self._holding.add(literal)
            if literal > 0:
                self._fill(literal)
        self._proof = target

    def _fill(self, literal: Literal) -> None:
        atom = self._resolver.ground.atom_of(literal)
        if not is_ground(atom.args):
            return
        for pattern, size, listing in self._receivers.get(_key(atom, literal), ()):
            row = match(pattern, size, atom.args)
            if row is not None:
                listing.extend([(literal, *row)])
                self._filled.setdefault(literal, []).append(listing)

    def _violates(self, literal: Literal) -> bool:
        handlers = self._handlers.get(_key(self._resolver.ground.atom_of(literal), literal), ())
        values: Any = _AllTrue()
        violated = (each.constraint for each in handlers if any(each.emit(literal, values)))
        first = next(violated, None)
        if self._resolver.failures.places or any(each.context.failures for each in handlers):
            guards = {first, *violated} - {None}  # The other constraints are guards too.
            for handler in handlers:
                if guards <= {handler.constraint}:
                    self._alarms[handler.constraint].check()
        return first is not None


def _key(atom: Atom, literal: Literal) -> tuple[Target, bool]:
    return atom.procedure.target, not literal & 1


def _then(method: Any, arguments: Sequence[Any], rest: Obligations) -> Obligations:
    for argument in reversed(arguments):
        rest = (method, argument, rest)
    return rest


def is_emitted(emitter: Emitter) -> bool:
    """Whether proofs complete this emitter's literals. Any other emitter is simply tested."""
    return isinstance(emitter.target, Definition)
