"""Programs in which an atom depends on itself through an aggregate in a way that is refused.

Every question must refuse them, whatever the order of its goals, and whether or not it gets there.
"""

import random
from itertools import permutations

from kanren import run, var

import kanren_stable as ks

#: Each is given a function from a variable to the goals that are counted.
REFUSED = [
    lambda goals: ks.counto(goals, at_most=1),
    lambda goals: ks.count_of(goals) < 2,
    lambda goals: ks.count_of(goals) != 1,
    lambda goals: ~(ks.count_of(goals) >= 2),
    lambda goals: ks.count_of(goals) % 2 == 0,
    lambda goals: ks.sum_of(goals) <= 2.5,
    lambda goals: 3 - ks.sum_of(goals) > 0,
    lambda goals: ks.max_of(goals, default=0) < 3,
]


def check(seed):
    rng = random.Random(seed)
    bound, numbers = rng.choice(REFUSED), range(1, rng.randint(4, 5))
    pick = ks.choiceo(lambda n: ks.domaino(n, [1, 2]))
    order, is_indirect = rng.sample(range(3), 3), rng.random() < 0.5

    @ks.defineo
    def looped(n):
        counted = through if is_indirect else looped
        goals = [ks.domaino(n, numbers), pick(1), bound(lambda m: (counted(m), m != n))]
        return [goals[position] for position in order]

    @ks.defineo
    def through(n):
        return looped(n)

    x = var()
    pool = [pick(x), pick(2), looped(1), looped(2), ks.noto(looped(3)), through(x)]
    ask = rng.choice(
        [
            lambda *goals: run(0, x, *goals),
            lambda *goals: ks.run_cautious(0, 1, *goals),
            lambda *goals: ks.best_model(*goals, show=[pick]),
            ks.explain,
        ]
    )
    for goals in permutations(rng.sample(pool, rng.randint(1, 3))):
        try:
            ask(*goals)
        except ks.DefinitionError as error:
            assert "lower bound" in str(error)
        else:
            raise AssertionError("It was not refused.")
