"""A sum that is restated digit by digit has the same models."""

import operator
import random
from itertools import product

import pytest

from kanren_stable.search.digits import Digits

pytestmark = pytest.mark.one_search


@pytest.mark.parametrize("seed", range(30))
def test_the_same_assignments_reach_the_bound(seed):
    rng, definitions = random.Random(seed), []
    size, most = rng.randint(1, 6), rng.choice([200, 5000, 2**31])
    terms = [
        (n * rng.choice([1, -1]), rng.randint(1, 2 ** rng.randint(1, 80)))
        for n in range(1, size + 1)
    ]

    def define(own, bound):
        assert sum(weight for _, weight in own) <= most
        definitions.append((own, bound))
        return size + len(definitions)

    def weigh(own, truths):
        return sum(weight for literal, weight in own if truths[abs(literal) - 1] == (literal > 0))

    assignments = list(map(list, product([False, True], repeat=size)))
    bound = weigh(terms, rng.choice(assignments)) + rng.randint(0, 1)
    narrow, narrow_bound = Digits(most, define, operator.neg).at_least(terms, bound)
    assert sum(weight for _, weight in narrow) <= most
    for truths in assignments:
        for own, needed in definitions:
            truths.append(weigh(own, truths) >= needed)
        assert (weigh(narrow, truths) >= narrow_bound) == (weigh(terms, truths) >= bound)
