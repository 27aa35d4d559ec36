"""Prints the answers of random plain kanren programs, after importing the modules named.

Each program stays clear of the faults that are repaired: it has either `Relation`s or constraints,
and constraints only on single values, outside disjunctions.
"""

import importlib
import json
import random
import sys

from kanren import Relation, appendo, conde, eq, facts, lall, lany, membero, run, var
from kanren.constraints import isinstanceo, neq
from kanren.core import Zzz, ifa


def answers(seed):
    rng = random.Random(seed)
    names = [var(name) for name in "xyz"]
    edge = Relation()
    facts(edge, *((rng.randrange(4), rng.randrange(4)) for _ in range(8)))
    constrained = seed % 2

    def term():
        return rng.choice([*names, *names, 0, 1, 2])

    def goal(depth):
        kind = rng.randrange(9 if depth else 4)
        if kind < 4:
            return [
                eq(term(), term()),
                membero(term(), rng.sample(range(4), 3)),
                eq((term(), term()), (term(), 1)) if constrained else edge(term(), term()),
                appendo(var(), var(), [1, 2]),
            ][kind]
        first, second = goal(depth - 1), goal(depth - 1)
        combine = [lall, lany, ifa, lambda a, b: conde([a], [b, a]), lambda a, b: Zzz(lany, a, b)]
        return combine[kind - 4](first, second)

    goals = [goal(2) for _ in range(rng.randint(1, 3))]
    if constrained:
        for constraint in (neq(term(), term()), neq(term(), 1), isinstanceo(term(), int)):
            goals.insert(rng.randrange(len(goals) + 1), constraint)
    found = run(30, names, *goals)
    return [[getattr(value, "token", value) for value in answer] for answer in found]


if __name__ == "__main__":
    for module in sys.argv[1:]:
        importlib.import_module(module)
    print(json.dumps([answers(seed) for seed in range(500)]))
