"""Compares `set_of` with Python's sets in each model that brute force finds for a random program.

python -m tests.randomised.check_sets FIRST_SEED COUNT
"""

import operator
import random
import sys
from collections import Counter
from functools import partial

from kanren import run, var

import kanren_stable as ks

from ..thresholds import lowered
from .brute_force import BruteForce
from .check import main
from .check_minimal import some_lowered
from .programs import random_program, variables
from .values import INTEGERS
from .with_kanren import Built, taking

#: Each takes `call` and two sets. Both sides run it: one on expressions, and one on values.
USES = [
    lambda call, a, b: a,
    lambda call, a, b: a & b,
    lambda call, a, b: a - b,
    lambda call, a, b: call(bool, a <= b),
    lambda call, a, b: call(operator.eq, a, b),
    lambda call, a, b: call(len, a) - call(len, b),
    lambda call, a, b: call(len, a.union(b)),
]
#: A program with more tuples than this in its two sets together would have too many cases.
MOST_TUPLES = 8


def applied(function, *values):
    return function(*values)


def check(seed):
    spec, rng = random_program(seed), random.Random(seed)
    brute = BruteForce(spec)
    queries = [each for each in spec.queries if 0 < len(variables(each)) < 3]
    if not queries:
        return
    bodies, use = rng.choices(queries, k=2), rng.choice(USES)
    if sum(len(brute.domain) ** len(variables(body)) for body in bodies) > MOST_TUPLES:
        bodies = bodies[:1]

    def members(body, model):
        return frozenset(row if row[1:] else row[0] for row in brute.answers(body, model))

    expected = {
        model: use(applied, members(bodies[0], model), members(bodies[-1], model))
        for model in brute.models(spec.constraints)
    }
    with ks.Program(reuse=rng.random() < 0.3), some_lowered(rng), lowered(FEW_OPEN=seed % 2):
        built = Built(spec, seed)
        sets = [set_over(built, body) for body in bodies]
        check_uses(built, use(ks.call, sets[0], sets[-1]), expected, rng)


def set_over(built, body):
    """Its members are the oracle's integers, whatever values the program has for them."""
    names = variables(body)

    def goals(numbers, scope):
        decoded = [numbers[name] == ks.call(built.coding.decode, scope[name]) for name in names]
        return [*built.goals(body, scope), *decoded]

    if built.coding is INTEGERS:
        return ks.set_of(taking(names, partial(built.goals, body)))
    return ks.set_of(taking(names, lambda row: ks.fresh(taking(names, partial(goals, row)))))


def check_uses(built, expression, expected, rng):
    x, values = var(), set(expected.values())
    total = ks.defineo(lambda value: value == expression)
    show = [*built.relations.values(), total]
    goal = rng.choice([total(x), expression == x])
    assert Counter(run(0, x, goal)) == Counter(values)
    assert set(ks.run_cautious(0, x, goal)) == (values if len(values) == 1 else set())
    found = [(built.atoms(model), model[total]) for model in ks.stable_models(show=show)]
    assert Counter(found) == Counter((key, frozenset({(each,)})) for key, each in expected.items())
    if not values:
        return
    one = rng.choice(list(expected.values()))
    assert ks.explain(total(one)).holds
    others = Counter(model for model, value in expected.items() if value != one)
    assert Counter(map(built.atoms, ks.stable_models(ks.noto(total(one)), show=show))) == others
    ks.constrainto(lambda: ([expression == one], []))
    assert Counter(map(built.atoms, ks.stable_models(show=show))) == others


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check))
