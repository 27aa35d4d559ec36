"""The same rules for clingo."""

from ..peers import solve, text
from . import RELATIONS


def none_of(relations, but=None):
    return "".join(f", not label(X,Z,{r})" for r in relations if r != but)


def solution(data, table):
    guesses = "".join(
        f"label(X,Z,{r}) :- node(X), node(Z), X < Z{none_of(RELATIONS, but=r)}." for r in RELATIONS
    )
    facts = text("node", range(data.size)) + text("excluded", data.excluded)
    return solve(f"{facts} {guesses} {table} :- label(X,Y,R), excluded(X,Y,R). #show label/3.")[0]


def rules(data):
    table = "".join(
        f"label(X,Z,{r}) :- label(X,Y,{first}), label(Y,Z,{second}){none_of(allowed, but=r)}."
        for (first, second), allowed in data.table.items()
        for r in allowed
    )
    return solution(data, table + ":- label(X,Y,R), label(X,Y,S), R < S.")


def constraints(data):
    table = "".join(
        f":- label(X,Y,{first}), label(Y,Z,{second}){none_of(allowed)}."
        for (first, second), allowed in data.table.items()
    )
    return solution(data, table)
