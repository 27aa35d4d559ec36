"""Turns a formula's rules into clauses and loops, for the built-in search: Clark's completion."""

from collections.abc import Iterator, Sequence

from ...common.graphs import components
from ...common.limits import watched
from ...common.literals import TRUE, Literal
from ..formula import GroundRule
from ..interface import Support


def body_literals(rule: GroundRule) -> list[Literal]:
    """A literal for each body."""
    head, bodies, _, spare = rule
    literals = []
    for body in bodies:
        if len(body) < 2:
            literals.append(body[0] if body else TRUE)
        else:
            literals.append(spare or head)
            spare += 2 * bool(spare)
    return literals


def clauses_of(rule: GroundRule) -> Iterator[Sequence[Literal]]:
    head, bodies, chosen, _ = rule
    literals = body_literals(rule)
    for literal, body in zip(literals, bodies):
        if len(body) > 1:
            for part in body:
                yield literal ^ 1, part
            yield literal, *[part ^ 1 for part in body]
    if rule[3] or len(bodies) != 1 or len(bodies[0]) < 2:
        yield head ^ 1, *literals
        for literal in () if chosen else literals:
            yield head, literal ^ 1


def positive_loops(rules: list[GroundRule]) -> Iterator[list[Support]]:
    by_head = {rule[0]: rule for rule in rules}

    def below(head: Literal) -> list[Literal]:
        return [literal for body in by_head[head][1] for literal in body if literal in by_head]

    for loop in components(by_head, below):
        if len(loop) > 1 or loop[0] in below(loop[0]):
            inside = set(loop)
            yield [
                Support(head, literal, tuple([part for part in body if part in inside]))
                for head in watched(loop)
                for literal, body in zip(body_literals(by_head[head]), by_head[head][1])
            ]
