"""Compares `stable_models(minimal=...)` with brute force, on one random program.

python -m tests.randomised.check_minimal FIRST_SEED COUNT
"""

import random
import sys
from collections import Counter, defaultdict
from contextlib import nullcontext
from unittest.mock import patch

import kanren_stable as ks
from kanren_stable.search.solver import Solver

from ..thresholds import THRESHOLDS, lowered
from .brute_force import BruteForce
from .check import main
from .costs import is_same_cost
from .programs import random_program
from .with_kanren import Built


def some_lowered(rng):
    return lowered(**{name: low for name, low in THRESHOLDS.items() if rng.random() < 0.5})


def unsteered():
    """A small program's first model is otherwise minimal already, and is never shrunk."""
    return patch.object(Solver, "solve_wishing", lambda self, assumed, *_: self.solve(assumed))


def part(model, names):
    return frozenset(atom for atom in model if atom[0] in names)


def check(seed):
    spec, rng = random_program(seed), random.Random(seed)
    brute = BruteForce(spec)
    models = brute.models(spec.constraints)
    program = ks.Program(seed=rng.choice([None, seed]), reuse=rng.random() < 0.3)
    with program, some_lowered(rng), rng.choice([unsteered, nullcontext])():
        built = Built(spec, seed)
        for query in [(), *spec.queries]:
            check_query(built, brute, query, [x for x in models if brute.answers(query, x)], rng)


def check_query(built, brute, query, models, rng):
    names = list(built.relations)
    minimised = rng.sample(names, rng.randint(1, len(names)))
    shown = rng.choice([names, minimised, rng.sample(names, rng.randint(0, len(names)))])
    sets = {part(model, minimised) for model in models}
    minimal = [x for x in models if not any(each < part(x, minimised) for each in sets)]
    show = built.show if shown is names else [built.relations[name] for name in shown]
    relations = [built.relations[name] for name in minimised]
    found = list(ks.stable_models(*built.query(query)[1], show=show, minimal=relations))
    costs = defaultdict(list)
    for model in minimal:
        costs[part(model, shown)].append(built.cost(brute.cost(model)))
    assert Counter(built.atoms(model, shown) for model in found) == Counter(list(costs))
    for model in found:
        assert any(is_same_cost(model.cost, cost, 0) for cost in costs[built.atoms(model, shown)])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check))
