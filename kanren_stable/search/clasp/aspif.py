"""Rules and clauses as text in aspif, clingo's format for ground programs.

clingo's backend takes one call through cffi for each rule. Text is faster in bulk: the 400,000
rules and clauses of an 8x8 job shop load in 1.0 s as text, and in 1.4 s by the backend. But clingo
takes text only for the first step, so writer.py needs the backend as well.

A rule's line is `1 <is a choice> <number of heads> <heads> 0 <number of literals> <literals>`.
For example, `1 0 1 5 0 2 3 -4` says `5 :- 3, not 4`. A clause is a rule without a head.
"""

from collections.abc import Iterator, Sequence

from ...common.limits import Budget
from ...common.literals import FALSE, Literal
from ..formula import GroundRule

#: How many rules are written between two looks at the clock.
RULES_PER_BATCH = 20_000


def aspif(
    literals: list[int],
    rules: list[GroundRule],
    clauses: list[Sequence[Literal]],
    budget: Budget,
) -> Iterator[str]:
    """The first step of a program, in pieces. `literals` has clingo's literal for each of ours."""
    names = list(map(str, literals))
    negated = names[:]
    negated[::2], negated[1::2] = names[1::2], names[::2]
    yield "asp 1 0 0 incremental\n"
    yield "1 0 1 1 0 0\n"  # The first atom is `TRUE`, and so a fact.
    for start in range(0, max(len(rules), len(clauses)), RULES_PER_BATCH):
        budget.tick()
        yield _rule_lines(rules[start : start + RULES_PER_BATCH], names)
        yield _clause_lines(clauses[start : start + RULES_PER_BATCH], negated)
    yield "0\n"


def _rule_lines(rules: list[GroundRule], names: list[str]) -> str:
    name, join = names.__getitem__, " ".join
    return "".join(
        [
            f"1 {is_choice:d} 1 {names[head]} 0 {len(body)} {join(map(name, body))}\n"
            if body
            else f"1 {is_choice:d} 1 {names[head]} 0 0\n"
            for head, bodies, is_choice, _ in rules
            for body in bodies
        ]
    )


def _clause_lines(clauses: list[Sequence[Literal]], negated: list[str]) -> str:
    opposite, join = negated.__getitem__, " ".join
    nonempty = (clause or (FALSE,) for clause in clauses)
    return "".join([f"1 0 0 0 {len(each)} {join(map(opposite, each))}\n" for each in nonempty])
