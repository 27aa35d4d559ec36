"""Checks `best_model`, with random hints and gaps, against the costs that an oracle has found."""

import pickle
from datetime import timedelta
from fractions import Fraction
from itertools import islice, pairwise

import numpy

import kanren_stable as ks


def exactly(total):
    if isinstance(total, (timedelta, numpy.timedelta64)):
        return Fraction(int(total // numpy.timedelta64(1, "us")), 10**6)
    if isinstance(total, (numpy.integer, numpy.bool_)):
        return Fraction(int(total))
    return Fraction(*total.as_integer_ratio())


def is_same_cost(first, second, tolerance):
    pairs = zip(first, second, strict=True)
    return all(abs(exactly(a) - exactly(b)) <= tolerance for a, b in pairs)


def is_at_most(first, second, tolerance):
    """As tuples compare, where totals that are within the tolerance are equal."""
    for total, other in zip(first, second, strict=True):
        a, b = exactly(total), exactly(other)
        may_differ = a != b or isinstance(total, numpy.float32)  # Unequal sums may round to one.
        if may_differ and abs(a - b) <= tolerance:
            return True  # The later priorities may then go either way.
        if a != b:
            return a < b
    return True


def draw_hint(rng, goals, show, calls):
    """A hint, and whether it is a whole model."""
    way = rng.choice(["none", "none", "calls", "model", "pickled"])
    if way == "none":
        return None, False
    if way == "calls":
        return rng.sample(calls, rng.randint(0, min(4, len(calls)))), False
    with_goals = rng.random() < 0.7
    models = list(islice(ks.stable_models(*(goals if with_goals else ()), show=show), 20))
    if not models:
        return None, False
    model = rng.choice(models)
    return pickle.loads(pickle.dumps(model)) if way == "pickled" else model, with_goals


def check_best_model(rng, goals, show, calls, key_of, costs, tolerance=0):
    """`costs` has the cost of each model of the goals, under what `key_of` makes of that model."""
    hint, is_whole = draw_hint(rng, goals, show, calls)
    gap, seen = rng.choice([0, 0, 0.1, 0.5, 2]), []
    on_model = seen.append if rng.random() < 0.6 else None
    best = ks.best_model(*goals, show=show, on_model=on_model, gap=gap, hint=hint)
    if not costs:
        assert best is None and not seen
        return
    for model in [*seen, best]:
        assert is_same_cost(model.cost, costs[key_of(model)], tolerance)
        assert all(is_at_most(model.lower_bound, cost, tolerance) for cost in costs.values())
        assert not is_whole or is_at_most(model.cost, hint.cost, tolerance)
    for earlier, later in pairwise(seen):
        assert is_at_most(later.cost, earlier.cost, tolerance)
        assert tolerance or later.cost != earlier.cost
    assert on_model is None or seen[-1] == best
    assert best.optimal or gap
    if best.optimal:
        assert best.lower_bound == best.cost
    else:
        # The bound and the cost may be rounded to the same float.
        pairs = zip(map(exactly, best.cost), map(exactly, best.lower_bound))
        total, bound = next((pair for pair in pairs if pair[0] != pair[1]), (0, 0))
        assert 0 <= total - bound <= Fraction(gap) * abs(total) + tolerance
        assert total != bound or tolerance
