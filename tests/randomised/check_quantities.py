"""Compares sums of floats, decimals, fractions and times over choices with Python, in each model.

python -m tests.randomised.check_quantities FIRST_SEED COUNT

A formula is a function that runs on the package's aggregates and on plain totals alike. The weights
are short decimals for the most part, so that sums tie with their bounds and rounding decides.
"""

import math
import operator
import random
import sys
from collections import Counter
from contextlib import ExitStack
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy
import pandas
from kanren import run, var
from unification import isvar

import kanren_stable as ks

from ..helpers import subsets
from ..thresholds import THRESHOLDS, lowered
from .check import main
from .costs import check_best_model, is_same_cost

COMPARISONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]
MONDAY = datetime(2024, 1, 1, 9)


def tenths(rng):
    return rng.randint(-3, 9)


#: For each kind: a way to draw a weight, and some constants that it can be multiplied by.
KINDS = {
    "float": (lambda rng: tenths(rng) / 10, [2, -1, 0.1, 1.5, 3]),
    "float and int": (lambda rng: rng.choice([tenths(rng) / 10, tenths(rng)]), [2, 0.1, -0.5]),
    "long float": (lambda rng: rng.uniform(-1, 3) * 10 ** rng.randint(-3, 6), [2, 0.3, -1.7]),
    "numpy float": (lambda rng: numpy.float64(tenths(rng) / 10), [2, 0.1, numpy.float64(-0.3)]),
    "float32": (lambda rng: numpy.float32(tenths(rng) / 10), [2, 0.1]),
    "decimal": (lambda rng: Decimal(tenths(rng)) / 20, [2, -3, Decimal("1.19")]),
    "long decimal": (lambda rng: Decimal(tenths(rng)) / 7, [2, -1]),
    "fraction": (
        lambda rng: Fraction(tenths(rng), rng.choice([3, 7, 10**9 + 7])),
        [Fraction(2, 3), -2],
    ),
    "duration": (lambda rng: timedelta(minutes=15 * tenths(rng)), [2, -1, 1.5, 0.1]),
    "fine duration": (lambda rng: timedelta(microseconds=rng.randint(-9, 10**12)), [3, 0.5]),
    "pandas duration": (lambda rng: pandas.Timedelta(minutes=tenths(rng)), [2, -1]),
    "numpy duration": (lambda rng: numpy.timedelta64(tenths(rng), "m"), [2, -1]),
}


def added(values, empty=0):
    """The sum as the manual defines it."""
    if not values:
        return empty
    total = sum(values[1:], values[0])
    if isinstance(total, (float, numpy.floating)):
        return type(total)(math.fsum(values))
    if isinstance(total, Decimal):
        exactly = sum(map(Fraction, values))
        return Decimal(exactly.numerator) / exactly.denominator
    return total


def apply(function, *operands):
    is_symbolic = any(map(isvar, operands))
    return ks.call(function, *operands) if is_symbolic else function(*operands)


class Case:
    """Some items, each with two weights of one kind, of which any may be picked."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.kind = rng.choice(list(KINDS))
        self.draw, self.factors = KINDS[self.kind]
        self.is_time = "duration" in self.kind
        self.items = range(rng.randint(2, 6))
        self.columns = [[self.draw(rng) for _ in self.items] for _ in range(2)]
        #: The items that each sum is over.
        self.members = [[n for n in self.items if rng.random() < 0.85] for _ in self.columns]

    def totals_in(self, picked):
        """Both sums and the count. An empty sum of times is to act as no time."""
        empty = timedelta(0) if self.is_time else 0
        pairs = zip(self.columns, self.members)
        return *(added([own[n] for n in on if n in picked], empty) for own, on in pairs), len(
            picked
        )

    def aggregates(self, pick):
        def total(own, on):
            rows = [(own[n], n) for n in on]
            return ks.sum_of(lambda w, n: (pick(n), ks.domaino((w, n), rows)))

        return *map(total, self.columns, self.members), ks.count_of(lambda n: pick(n))

    def formula(self):
        """A function of the two sums and the count, whose value is of the weights' kind."""
        rng = self.rng
        factor, constant = rng.choice(self.factors), self.draw(rng)
        formulas = [
            lambda a, b, n: a,
            lambda a, b, n: b,
            lambda a, b, n: -a,
            lambda a, b, n: a * factor,
            lambda a, b, n: a + constant,
            lambda a, b, n: a + b,
            lambda a, b, n: a - b * factor,
            lambda a, b, n: (a + constant) * factor - b,
            lambda a, b, n: a + n * constant,
            lambda a, b, n: n * constant,
            lambda a, b, n: abs(a - b),
            lambda a, b, n: apply(max, a, b, constant),
            lambda a, b, n: apply(min, a - b, constant) * factor,
        ]
        if "decimal" not in self.kind:  # There an empty sum over 3 would be a float among decimals.
            formulas.append(lambda a, b, n: a / 3)
        return rng.choice(formulas)

    def test(self):
        """A comparison, often with a value that one side really has."""
        rng, left, compare = self.rng, self.formula(), self.rng.choice(COMPARISONS)
        if rng.random() < 0.3:
            right = self.formula()
            return lambda *totals: compare(left(*totals), right(*totals))
        bound = left(*self.totals_in(rng.choice(subsets(self.items))))
        if isinstance(bound, float) and rng.random() < 0.5:
            bound = round(bound, 1)
        if self.kind == "duration" and rng.random() < 0.3:
            return lambda *totals: compare(MONDAY + left(*totals), MONDAY + bound)
        return lambda *totals: compare(left(*totals), bound)


def check(seed):
    case = Case(seed)
    rng = case.rng
    settings = {"seed": rng.choice([None, seed]), "threads": rng.choice([1, 1, 2])}
    with ks.Program(**settings), ExitStack() as stack:
        for name, setting in THRESHOLDS.items():
            if rng.random() < 0.5:
                stack.enter_context(lowered(**{name: setting}))
        pick = ks.choiceo(lambda n: ks.domaino(n, case.items))
        models = list(map(frozenset, subsets(case.items)))
        for _ in range(rng.choice([0, 1, 1, 2])):
            test = case.test()
            ks.requireo([], [test(*case.aggregates(pick))])
            models = [model for model in models if test(*case.totals_in(model))]
        check_questions(case, pick, models)
        check_costs(case, pick, models)


def picked_in(model, pick):
    return frozenset(n for (n,) in model[pick])


def check_questions(case, pick, models):
    assert Counter(picked_in(model, pick) for model in ks.stable_models()) == Counter(models)
    test, x = case.test(), var()
    passing = [model for model in models if test(*case.totals_in(model))]
    goal = test(*case.aggregates(pick))
    assert set(run(0, x, pick(x), goal)) == set().union(*passing)
    assert ks.explain(goal).holds == bool(passing)
    if len(models) == 2 ** len(case.items):
        assert bool(ks.run_partial(1, True, pick(0), goal)) == any(0 in each for each in passing)
    low, high = sorted([case.draw(case.rng), 2 * case.draw(case.rng)])
    rows = [(case.columns[0][n], n) for n in case.members[0]]
    within = ks.sumo(lambda w, n: (pick(n), ks.domaino((w, n), rows)), low, high)
    expected = [model for model in models if low <= case.totals_in(model)[0] <= high]
    assert Counter(picked_in(each, pick) for each in ks.stable_models(within)) == Counter(expected)
    values = {added([w for w, n in rows if n in model]) for model in models}
    found = run(0, x, x == case.aggregates(pick)[0])
    assert all(any(a == b for b in values) for a in found)
    assert all(any(a == b for b in found) for a in values)


def check_costs(case, pick, models):
    rng, parts = case.rng, {0: [], 1: []}
    for _ in range(rng.randint(1, 3)):
        priority = rng.choice([0, 0, 1])
        parts[priority].append(rng.choice([objective, prices, pairs])(case, pick, priority))
    levels = [parts[priority] for priority in (1, 0) if parts[priority]]
    empty = timedelta(0) if case.is_time else 0
    costs = {
        model: tuple(added([w for part in level for w in part(model)], empty) for level in levels)
        for model in models
    }
    weights = [abs(w) for level in levels for part in level for m in models for w in part(m)]
    weights += [abs(w) for column in case.columns for w in column]
    is_rounded = "float" in case.kind or case.kind == "long decimal" or "fraction" in case.kind
    digits = {"float32": 5, "long decimal": 25}.get(case.kind, 9)
    tolerance = Fraction(float(max(weights))) / 10**digits if is_rounded else 0
    for model in ks.stable_models():
        assert is_same_cost(model.cost, costs[picked_in(model, pick)], tolerance)
    calls = [pick(n) for n in case.items]
    check_best_model(rng, (), [pick], calls, lambda model: picked_in(model, pick), costs, tolerance)


def objective(case, pick, priority):
    formula, sign = case.formula(), case.rng.choice([1, -1])
    (ks.minimizeo if sign > 0 else ks.maximizeo)(formula(*case.aggregates(pick)), priority=priority)
    return lambda model: [sign * formula(*case.totals_in(model))]


def prices(case, pick, priority):
    rows = [(n, case.draw(case.rng)) for n in case.items]
    ks.penalizeo(lambda n, w: ([pick(n), ks.domaino((n, w), rows)], [], w), priority=priority)
    return lambda model: [w for n, w in rows if n in model]


def pairs(case, pick, priority):
    """Its weights are never negative, so it may be lazy."""
    rows = [(a, b, abs(case.draw(case.rng))) for a, b in combinations(case.items, 2)]

    @ks.penalizeo(priority=priority)
    def together(a, b, w):
        return [pick(a), pick(b), ks.domaino((a, b, w), rows)], [], w

    return lambda model: [w for a, b, w in rows if a in model and b in model]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check=check))
