"""The proof of a literal in one model."""

from __future__ import annotations

from collections.abc import Sequence

from ..common.limits import tick, watched
from ..common.literals import Literal
from ..encode.completion import Completion
from ..ground.atoms import Atom, Body, GroundAggregate
from ..ground.program import GroundProgram
from ..language.describe import describe_call, describe_term
from ..language.tree import Rule
from ..search.interface import Witness
from .explanation import Claim


class _Model:
    def __init__(self, ground: GroundProgram, completion: Completion, witness: Witness) -> None:
        self._ground = ground
        self._completion = completion
        self._witness = witness
        self._gathered: dict[Atom, list[Literal]] = {}
        self._supports = self._founded_bodies()

    def holds(self, literal: Literal) -> bool:
        if self._ground.is_certain(literal ^ 1):
            return False
        return self._ground.is_certain(literal) or bool(
            self._witness[self._completion.literal(literal)]
        )

    def _bodies(self, atom: Atom) -> list[Body]:
        if atom.aggregate is not None:
            true = [
                literal for literal, _ in atom.aggregate.elements if literal and self.holds(literal)
            ]
            on_loop = atom.literal >> 1 in self._completion.loops
            return [(), *zip(true)] if on_loop else [tuple(true)]
        return [body for body in atom.bodies if all(map(self.holds, body))]

    def _founded_bodies(self) -> dict[Atom, Body]:
        """For each true atom, the first body to become true as the model grows from facts."""
        ground = self._ground
        needing: dict[Literal, list[tuple[Atom, Body, set[Literal]]]] = {}
        ready: list[tuple[Atom, Body]] = []
        for own in watched(list(self._completion.literals)[::2]):
            atom = ground.atom_of(own)
            if atom.certain_body is None and self.holds(atom.literal):
                if atom.aggregate is not None:
                    self._gathered[atom] = []
                for body in self._bodies(atom):
                    missing = {lit for lit in body if not lit & 1 and not ground.is_certain(lit)}
                    for literal in missing:
                        needing.setdefault(literal, []).append((atom, body, missing))
                    if not missing:
                        ready.append((atom, body))
        supports: dict[Atom, Body] = {}
        for atom, body in ready:
            if atom not in supports:
                if atom.aggregate is not None and atom.literal >> 1 in self._completion.loops:
                    self._gathered[atom] += body
                    body = tuple(self._gathered[atom])
                    if not self._suffices(atom.aggregate, body):
                        continue
                supports[atom] = body
                for other, its_body, missing in needing.get(atom.literal, ()):
                    missing.remove(atom.literal)
                    if not missing:
                        ready.append((other, its_body))
        return supports

    def _suffices(self, aggregate: GroundAggregate, founded: Body) -> bool:
        """On a loop, a lower bound must be met by elements that do not rest on it."""
        return (aggregate.low or 0) <= sum(
            weight
            for literal, weight in aggregate.elements
            if not literal or literal in founded or (weight < 0 and self.holds(literal))
        )

    def body(self, atom: Atom) -> Body:
        return self._supports[atom] if atom.certain_body is None else atom.certain_body

    def grounds(self, body: Sequence[Literal]) -> list[Literal]:
        """The literals of a body, with those of unnamed rules in their place."""
        found, stack = [], list(reversed(body))
        while stack:
            literal = stack.pop()
            inner = self._ground.atom_of(literal)
            target = inner.procedure.target
            if (
                not (literal & 1 or self._ground.caption_of(inner))
                and isinstance(target, Rule)
                and not target.label
            ):
                stack += reversed(self.body(inner))
            else:
                found.append(literal)
        return list(dict.fromkeys(found))

    def totals(self, claim: Claim, atom: Atom, body: Body) -> list[tuple[Claim, Sequence[Literal]]]:
        """Gives an aggregate's claim each total that is in it. Returns what each claim rests on."""
        factors = atom.aggregate.factors if atom.aggregate else {}
        if not factors:
            return [(claim, body)]
        found: list[tuple[Claim, Sequence[Literal]]] = []
        for elements in factors:
            true = {literal for literal, _ in elements.weights() if self.holds(literal)}
            own = claim if list(factors.values()) == [1] else Claim(repr(elements))
            own.mark = f"is {sum(weight for lit, weight in elements.weights() if lit in true)}"
            claim.grounds += [own] * (own is not claim)
            found.append((own, [literal for literal in body if literal in true]))
        return found

    def claim(self, literal: Literal) -> Claim:
        atom = self._ground.atom_of(literal)
        caption = self._ground.caption_of(atom)
        text = caption() if caption else describe_call(atom.procedure.target, atom.args)
        if literal & 1:
            return Claim(f"not {text}", "false")
        if atom.aggregate:
            return Claim(text)
        if total := self._ground.total_of(atom):
            return Claim(text, f"is {describe_term(total[0])}")
        body, loops = self.body(atom), self._completion.loops
        loop = loops.get(literal >> 1) if atom.certain_body is None else None
        if atom.is_choice or (
            loop and any(lit & 1 and loops.get(lit >> 1) == loop for lit in body)
        ):
            return Claim(text, "chosen")
        return Claim(text, "" if body else "fact")


def prove(ground: GroundProgram, completion: Completion, witness: Witness, goal: Literal) -> Claim:
    model = _Model(ground, completion, witness)
    root = Claim("The goals hold.")
    claims: dict[Literal, Claim] = {}
    stack = [(root, goal)]
    while stack:
        tick()
        claim, literal = stack.pop()
        atom = ground.atom_of(literal)
        for own, body in model.totals(claim, atom, model.body(atom)):
            for below in model.grounds(body):
                if below not in claims:
                    claims[below] = model.claim(below)
                    if not below & 1:
                        stack.append((claims[below], below))
                own.grounds.append(claims[below])
    return root


def counted(
    ground: GroundProgram, completion: Completion, witness: Witness, literals: list[Literal]
) -> list[Claim]:
    """The counts and sums behind some emitters' literals, each with what it counts in a model."""
    model, claims = _Model(ground, completion, witness), []
    stack, seen = literals[::-1], set[Atom]()
    while stack:
        atom = ground.atom_of(stack.pop())
        if atom in seen or not atom.literal or not isinstance(atom.procedure.target, Rule):
            continue
        seen.add(atom)
        if atom.aggregate is None:
            stack += [literal for body in atom.bodies[:1] for literal in body]
            continue
        true = tuple([lit for lit, _ in atom.aggregate.elements if lit and model.holds(lit)])
        claims.append(Claim(atom.aggregate.caption()))
        for own, body in model.totals(claims[-1], atom, true):
            bodies = (model.body(ground.atom_of(literal)) for literal in body)
            grounds = [each for inner in bodies for each in model.grounds(inner)]
            doubtful = [each for each in grounds if not ground.is_certain(each)] or grounds
            own.grounds += map(model.claim, dict.fromkeys(doubtful))
    return claims
