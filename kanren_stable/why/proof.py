"""Writes the lines of a proof: one for each atom, and under it one for each literal of its body.

`_claim_for` gives a line its text and mark, and `prove` says which lines go under which. A failed
explanation shows such lines too, under a count that it blames. A claim with lines under it is
marked "see above" when it comes again. All that is known here is one model: a line that needs a
further search must be given the `Extension` by `api/explain.py`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from ..common.limits import tick
from ..common.literals import TRUE, Literal
from ..ground.atoms import Atom, Body
from ..language.trees.describe import describe_call, describe_term
from ..language.trees.tree import Rule
from ..resolve.aggregates.operations import plain
from ..terms.printing import describe_value
from .explanation import Claim
from .support import SupportedModel


def prove(model: SupportedModel, goal: Literal) -> Claim:
    """The proof of a literal that holds in the model. Each atom gets just one claim."""
    root = Claim("The goals hold.")
    claims: dict[Literal, Claim] = {}
    unproved = [(root, goal)]
    while unproved:
        tick()
        claim, literal = unproved.pop()
        atom = model.ground.atom_of(literal)
        for parent, body in _split_by_total(model, claim, atom, model.body(atom)):
            for below in _shown_literals(model, body):
                if below not in claims:
                    claims[below] = _claim_for(model, below)
                    if not below & 1:  # A false atom is shown without a reason.
                        unproved.append((claims[below], below))
                parent.grounds.append(claims[below])
    return root


def aggregates_behind(model: SupportedModel, literals: list[Literal]) -> list[Claim]:
    """The counts and sums behind some emitters' literals, each with what it counts in the model."""
    claims = []
    for atom in _aggregate_atoms(model, literals):
        assert atom.aggregate is not None
        claim = Claim(model.text(atom.aggregate.caption))
        elements = model.true_elements(atom.aggregate)
        for parent, own in _split_by_total(model, claim, atom, elements):
            parent.grounds += [_claim_for(model, each) for each in _counted_literals(model, own)]
        claims.append(claim)
    return claims


def _claim_for(model: SupportedModel, literal: Literal) -> Claim:
    """The line for a literal that holds, as yet with nothing under it."""
    atom = model.ground.atom_of(literal)
    caption = model.ground.caption_of(atom)
    text = model.text(caption or partial(describe_call, atom.procedure.target, atom.args))
    if literal & 1:
        return Claim(f"not {text}", "false")
    if atom.aggregate is not None:
        return Claim(text)  # `_split_by_total` marks it with its total.
    if total := model.ground.total_of(atom):
        return Claim(text, f"is {describe_term(total[0])}")
    if model.is_chosen(atom):
        return Claim(text, "chosen")
    return Claim(text, "" if model.body(atom) else "fact")


def _shown_literals(model: SupportedModel, body: Sequence[Literal]) -> list[Literal]:
    """The literals of a body. An atom that the user gave no name is replaced by its own body."""
    shown, stack = [], list(reversed(body))
    while stack:
        literal = stack.pop()
        if literal == TRUE:  # The first step toward a least or greatest value counts it.
            continue
        atom = model.ground.atom_of(literal)
        target = atom.procedure.target
        is_unnamed = isinstance(target, Rule) and not target.label
        if is_unnamed and not literal & 1 and model.ground.caption_of(atom) is None:
            stack += reversed(model.body(atom))
        else:
            shown.append(literal)
    return list(dict.fromkeys(shown))


def _split_by_total(
    model: SupportedModel, claim: Claim, atom: Atom, body: Body
) -> list[tuple[Claim, Sequence[Literal]]]:
    """The claims that an atom's body goes under, each with its part of the body.

    That is the atom's own claim, unless it compares several counts or sums. Each of those then gets
    a line under it. The claim of a count or a sum is marked with its value.
    """
    factors = atom.aggregate.factors if atom.aggregate else {}
    if not factors:
        return [(claim, body)]
    is_one_total = list(factors.values()) == [1]
    found: list[tuple[Claim, Sequence[Literal]]] = []
    for elements in factors:
        own = claim
        if not is_one_total:
            own = Claim(repr(elements))
            claim.grounds.append(own)
        own.mark = f"is {describe_value(plain(elements.total_where(model.holds)))}"
        true = {literal for literal, _ in elements.weights() if model.holds(literal)}
        found.append((own, [literal for literal in body if literal in true]))
    return found


def _aggregate_atoms(model: SupportedModel, literals: list[Literal]) -> Iterator[Atom]:
    """The aggregates that these literals rest on by way of unnamed rules alone."""
    stack, seen = literals[::-1], set[Atom]()
    while stack:
        atom = model.ground.atom_of(stack.pop())
        if atom in seen or atom.literal == TRUE or not isinstance(atom.procedure.target, Rule):
            continue
        seen.add(atom)
        if atom.aggregate is not None:
            if not atom.aggregate.has_bits:  # A comparison of unknowns is shown with its values.
                yield atom
        elif atom.bodies:
            stack += atom.bodies[0]


def _counted_literals(model: SupportedModel, elements: Sequence[Literal]) -> list[Literal]:
    """What makes these elements true: the literals that a model could change, if there are any."""
    ground = model.ground
    # A step toward a least or greatest value may count a negation, which is shown as it is.
    bodies = ((each,) if each & 1 else model.body(ground.atom_of(each)) for each in elements)
    shown = dict.fromkeys(each for body in bodies for each in _shown_literals(model, body))
    return [each for each in shown if not ground.is_certain(each)] or list(shown)
