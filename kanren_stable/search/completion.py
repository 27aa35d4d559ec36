"""Turns a formula's rules into clauses and loops, for a search that has no rules of its own.

The clauses are Clark's completion. They allow a set of atoms that only support each other, so the
search must also see to it that each true atom of a positive loop is founded.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ..common.graphs import components
from ..common.limits import watched
from ..common.literals import TRUE, Literal
from .formula import AtLeast, Body, GroundLoop, GroundRule


class Support(NamedTuple):
    """A rule on a positive loop: `body` founds `head` once the loop's atoms `inner` are founded."""

    head: Literal
    body: Literal
    inner: tuple[Literal, ...]
    #: All the literals of which `body` is the conjunction.
    parts: Body
    #: If this defines the head, it needs only enough of `inner`, and `body` is the head itself.
    sum: AtLeast | None = None


def body_literals(rule: GroundRule) -> list[Literal]:
    """A literal for each body: its only one, or else a spare atom, or else the head itself."""
    head, bodies, _, spare = rule
    literals = []
    for body in bodies:
        if len(body) < 2:
            literals.append(body[0] if body else TRUE)
        elif spare:
            literals.append(spare)
            spare += 2
        else:
            literals.append(head)
    return literals


def clauses_of(rule: GroundRule) -> Iterator[Sequence[Literal]]:
    head, bodies, is_choice, spare = rule
    literals = body_literals(rule)
    # The literal of a long body is true exactly if all its parts are.
    for literal, body in zip(literals, bodies):
        if len(body) > 1:
            for part in body:
                yield literal ^ 1, part
            yield literal, *[part ^ 1 for part in body]
    if not spare and len(bodies) == 1 and len(bodies[0]) > 1:
        return  # The head is itself the literal of its body.
    # A true head needs a true body, and a true body forces the head unless that is a choice.
    yield head ^ 1, *literals
    if not is_choice:
        for literal in literals:
            yield head, literal ^ 1


def positive_loops(loop: GroundLoop) -> Iterator[list[Support]]:
    """The supports of each set of heads that depend on each other without negation."""
    rules = {rule[0]: rule for rule in loop.rules}
    sums = {each.literal: each for each in loop.sums}

    def below(head: Literal) -> list[Literal]:
        literals = sums[head].weights if head in sums else chain.from_iterable(rules[head][1])
        return [literal for literal in literals if literal in rules or literal in sums]

    def supports(head: Literal, inside: set[Literal]) -> list[Support]:
        if head in sums:
            inner = tuple([each for each in sums[head].weights if each in inside])
            return [Support(head, head, inner, (head,), sums[head])]
        return [
            Support(head, literal, tuple([part for part in body if part in inside]), body)
            for literal, body in zip(body_literals(rules[head]), rules[head][1])
        ]

    for heads in components([*rules, *sums], below):
        if len(heads) > 1 or heads[0] in below(heads[0]):
            inside = set(heads)
            yield [support for head in watched(heads) for support in supports(head, inside)]
