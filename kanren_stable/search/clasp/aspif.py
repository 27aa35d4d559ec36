"""Rules and clauses as text in aspif, clingo's format for ground programs.

clingo's backend takes one call through cffi for each rule. Text is faster in bulk: the 400,000
rules and clauses of an 8x8 job shop load in 1.0 s as text, and in 1.4 s by the backend. But clingo
takes text only for the first step, so writer.py needs the backend as well.

A rule's line is `1 <is a choice> <number of heads> <heads> 0 <number of literals> <literals>`.
For example, `1 0 1 5 0 2 3 -4` says `5 :- 3, not 4`. A clause is a rule without a head.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence, Sized
from itertools import chain, islice
from operator import itemgetter

from ...common.limits import Budget
from ...common.literals import Literal
from ..formula import GroundRule

#: How many rules are written between two looks at the clock.
RULES_PER_BATCH = 20_000


def aspif(
    literals: list[int],
    rules: list[GroundRule],
    clauses: list[Sequence[Literal]],
    budget: Budget,
    nogoods: Iterable[Collection[Literal]] = (),
) -> Iterator[str]:
    """The first step of a program, in pieces. `literals` has clingo's literal for each of ours."""
    negated = literals[:]
    negated[::2], negated[1::2] = literals[1::2], literals[::2]
    yield "asp 1 0 0 incremental\n"
    yield "1 0 1 1 0 0\n"  # The first atom is `TRUE`, and so a fact.
    # If clasp knows early that a head is false, it reads that head's rules as constraints.
    yield _headless_lines([clause for clause in clauses if len(clause) == 1], negated)
    clauses = [clause for clause in clauses if len(clause) != 1]
    for start in range(0, max(len(rules), len(clauses)), RULES_PER_BATCH):
        budget.tick()
        yield _rule_lines(rules[start : start + RULES_PER_BATCH], literals)
        yield _headless_lines(clauses[start : start + RULES_PER_BATCH], negated)
    rest = iter(nogoods)
    while batch := list(islice(rest, RULES_PER_BATCH)):
        budget.tick()
        yield _headless_lines(batch, literals)
    yield "0\n"


class _Bodies(dict[int, str]):
    """By its length, the end of a line with a body. It has a `%d` for each literal.

    One `%` fills in a whole batch of lines, so no Python runs for each line.
    """

    def __missing__(self, length: int) -> str:
        return self.setdefault(length, f" 0 {length}{' %d' * length}\n")


def _template(head: str, bodies: Iterable[Sized], ends: _Bodies) -> str:
    """A line for each of the bodies."""
    return head.join(["", *map(ends.__getitem__, map(len, bodies))])


def _rule_lines(rules: list[GroundRule], literals: list[int]) -> str:
    ends = _Bodies()
    lines = [
        _template(f"1 {is_choice:d} 1 {literals[head]}", bodies, ends)
        for head, bodies, is_choice, _ in rules
    ]
    ours = chain.from_iterable(chain.from_iterable(map(itemgetter(1), rules)))
    return "".join(lines) % tuple(map(literals.__getitem__, ours))


def _headless_lines(bodies: Sequence[Collection[Literal]], literals: list[int]) -> str:
    ours = chain.from_iterable(bodies)
    return _template("1 0 0", bodies, _Bodies()) % tuple(map(literals.__getitem__, ours))
