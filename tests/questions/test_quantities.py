"""Weights, factors and bounds that are floats, decimals, fractions or times."""

import math
import random
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from unittest.mock import patch

import numpy
import pandas
import pytest

from kanren_stable import (
    DefinitionError,
    Program,
    assigno,
    best_model,
    best_models,
    call,
    count_of,
    counto,
    defineo,
    domaino,
    explain,
    max_of,
    maximizeo,
    min_of,
    minimizeo,
    penalizeo,
    requireo,
    stable_models,
    sum_of,
    sumo,
)
from kanren_stable.encode.checked_bounds import CheckedBound

from ..helpers import answers, free_choice, holds, subsets
from ..thresholds import lowered

HOUR = timedelta(hours=1)


def picks(weights):
    """A free choice of positions, and the sum of their weights."""
    pick, rows = free_choice(range(len(weights))), list(enumerate(weights))
    return pick, sum_of(lambda w, n: (pick(n), domaino((n, w), rows)))


def picked(pick, *goals):
    return sorted(sorted(n for (n,) in model[pick]) for model in stable_models(*goals))


def where(weights, test):
    positions = map(sorted, subsets(range(len(weights))))
    return sorted(each for each in positions if test([weights[n] for n in each]))


def test_a_bound_on_floats_rounds_as_python_does():
    weights = [0.1, 0.2, 0.3, 0.15, 0.05]
    pick, total = picks(weights)
    assert picked(pick, total <= 0.3) == where(weights, lambda own: math.fsum(own) <= 0.3)
    assert not holds(pick(0), pick(1), total <= 0.3) and holds(pick(2), total <= 0.3)


def test_many_ties_with_a_bound_are_not_tried_one_by_one():
    assert math.fsum([0.1] * 23) > 2.3
    pick, total = picks([0.1] * 60)
    requireo([], [total <= 2.3])
    assert len(next(stable_models(total > 2.15))[pick]) == 22


@pytest.mark.parametrize("few", [0, 5000])
def test_two_rounded_sums_are_compared_as_python_does(few):
    left, right = [0.1, 0.2, 0.7, 0.4], [0.3, 0.6, 0.1]
    pick, rows = free_choice(range(7)), list(enumerate(left + right))
    first = sum_of(lambda w, n: (pick(n), domaino((n, w), rows[:4])))
    second = sum_of(lambda w, n: (pick(n), domaino((n, w), rows[4:])))

    def is_within(own):
        return math.fsum(left[n] for n in own if n < 4) <= math.fsum(
            rows[n][1] for n in own if n > 3
        )

    with lowered(FEW_NOGOODS=few, MANY_VALUES=1):
        assert picked(pick, first <= second) == where(range(7), is_within)


@pytest.mark.parametrize(
    "unit",
    [0.25, Decimal("0.05"), Fraction(1, 3), HOUR, numpy.float64(0.5), pandas.Timedelta(1, "ns")],
    ids=repr,
)
def test_a_cost_has_the_type_of_its_weights(unit):
    pick = free_choice([3, 4, 6])
    penalizeo(lambda n: ([pick(n)], [], n * unit))
    costs = [model.cost[0] for model in best_models()]
    assert costs == [n * unit for n in (0, 3, 4, 6, 7, 9, 10, 13)]
    assert {type(cost) for cost in costs} == {type(unit)}
    assert {type(model.cost[0]) for model in stable_models()} == {type(unit)}


@pytest.mark.parametrize("seed", range(3))
def test_floats_are_optimal_to_nine_digits(seed):
    rng = random.Random(seed)
    weights = [1000 * math.pi + rng.uniform(0, 1e-4) for _ in range(8)]
    pick, total = picks(weights)
    minimizeo(total)
    best = best_model(count_of(lambda n: pick(n)) == 4)
    assert best.cost == (math.fsum(weights[n] for (n,) in best[pick]),)
    assert best.cost[0] - math.fsum(sorted(weights)[:4]) <= 1e-9 * max(weights)


def test_exact_weights_are_told_apart_at_any_size():
    weights = [Decimal(10**18) + Decimal(n) / 10**6 for n in (5, 2, 9, 1, 7)]
    pick, total = picks(weights)
    maximizeo(total)
    assert best_model(count_of(lambda n: pick(n)) == 2)[pick] == {(2,), (4,)}


def test_a_large_soft_constraint_with_floats_stays_lazy():
    calls = []

    def clash(x, y, u, v):
        calls.append(None)
        return x < u and y == v

    at = assigno(lambda x, y: ([domaino(x, range(4))], [domaino(y, range(60))]))
    penalizeo(lambda x, y, u, v: ([at(x, y), at(u, v)], [call(clash, x, y, u, v)], 0.1))
    assert best_model(at(0, 0), at(1, 0), at(2, 0)).cost == (math.fsum([0.1] * 3),)
    assert len(calls) < 240**2 / 10


def test_factors_and_bounds():
    pick = free_choice(range(5))
    number = count_of(lambda n: pick(n))
    assert picked(pick, counto(lambda n: pick(n), 1.5, Fraction(5, 2))) == [
        list(pair) for pair in combinations(range(5), 2)
    ]
    assert holds(number * HOUR > 4.5 * HOUR) and not holds(number * HOUR > 5 * HOUR)
    assert holds(sumo(lambda n: pick(n), Decimal("9.5"), math.inf))
    minimizeo(2.5 * number - 0.75 * sum_of(lambda n: pick(n)))
    assert best_model().cost == (-0.5,)


def test_an_empty_sum_is_no_time():
    def nothing():
        return sum_of(lambda w: domaino(w, []))

    assert holds(nothing() <= HOUR) and holds(nothing() == timedelta(0))
    assert holds(date(2024, 1, 1) + 2 * nothing() / 3 == date(2024, 1, 1))
    assert [type(n) for n in answers(lambda n: n == nothing())] == [int]
    pick, total = picks([HOUR, 2 * HOUR])
    assert picked(pick, total < 2 * HOUR) == [[], [0]]
    assert picked(pick, total == 0) == [[]]


@pytest.mark.parametrize(
    "first", [date(2024, 3, 1), datetime(2024, 3, 1, 9), datetime(2024, 3, 1, tzinfo=timezone.utc)]
)
def test_instants_as_objectives(first):
    times = [first + timedelta(days=n) for n in (3, 0, 7)]
    epoch = first.replace(year=1970, month=1) - timedelta(hours=getattr(first, "hour", 0))
    for objective, aggregate, expected in [
        (minimizeo, max_of, first),
        (maximizeo, min_of, -(times[2] - epoch)),
    ]:
        with Program():
            at = assigno(lambda t: ([], [domaino(t, times)]))
            objective(aggregate(lambda t, at=at: at(t)))
            assert best_model().cost == (expected,)


def test_the_distance_from_a_target_lists_no_values():
    rng = random.Random(0)
    weights = [rng.uniform(1, 9) for _ in range(40)]
    with Program(max_instances=50_000):
        pick, total = picks(weights)
        minimizeo(abs(total - 500.5) + call(max, 0, total - 1000))
        best = best_model(show=[pick], hint=[pick(n) for n in range(40)], gap=1e9)
    assert best.cost == (500.5 - math.fsum(weights),)


def test_weights_that_cannot_be_added_are_named():
    pick = free_choice([1])
    penalizeo([pick(1)], weight=0.5, name="first")
    penalizeo([pick(1)], weight=Decimal(1), name="second")
    with pytest.raises(DefinitionError, match=r"float and Decimal .* first .* second"):
        best_model()


def test_types_that_clash_raise_as_in_python_and_list_no_values():
    with Program(max_instances=20_000):
        _, total = picks([Decimal(2**n) / 100 for n in range(40)])
        with pytest.raises(TypeError, match="Decimal"):
            holds(total * 0.5 > 1)


def test_a_recursion_takes_floats():
    @defineo
    def comes(n):
        return domaino(n, range(2)), sum_of(lambda w, m: (comes(m), w == 0.5 + m)) >= n

    assert holds(comes(0))
    assert not holds(comes(1))  # The 1.5 that it would bring itself does not count.


def test_an_explanation_gives_the_sum_as_users_know_it():
    pick, total = picks([Decimal("1.25"), Decimal("2.50")])
    assert "3.75" in str(explain(pick(0), pick(1), total > 3))


def test_equal_values_of_two_types_both_count():
    pick, rows = free_choice([0, 1]), [(0, 5), (1, 5.0)]
    greatest = max_of(lambda w, n: (pick(n), domaino((n, w), rows)))
    reached = defineo(lambda t: t == greatest)
    assert sorted(len(model[reached]) for model in stable_models()) == [0, 1, 1, 1]
    minimizeo(greatest)
    assert [best_model(pick(n)).cost for n in (0, 1)] == [(5,), (5,)]


@pytest.mark.parametrize("kind", [Decimal, Fraction])
def test_dividing_a_sum_that_may_be_empty_keeps_its_type(kind):
    pick, total = picks([kind("1.1"), kind("2.25")])
    requireo([], [total / 100 * kind(19) <= 50])
    minimizeo(total / 2 + 5)
    (cost,) = best_model(count_of(lambda n: pick(n)) > 0).cost
    assert (cost, type(cost)) == (kind("5.55"), kind) and best_model().cost == (5,)


def drawn(make):
    rng = random.Random(1)
    return [make(rng.randint(1, 10_000)) for _ in range(40)]


def seconds(number):
    return timedelta(seconds=number)


#: Weights, and a function of their sum and their count that never falls as either rises.
WITHOUT_LISTING = {
    "a float factor": (drawn(int), lambda total, n: call(max, 1.5 * total - 9, 0)),
    "a distance": (drawn(int), lambda total, n: abs(0.5 * total + 0.25)),
    "float32": (drawn(lambda x: numpy.float32(x / 7)), lambda total, n: total),
    "a large constant": (drawn(lambda x: x / 7), lambda total, n: total + 1e8),
    "rounded durations": (drawn(seconds), lambda total, n: total * 1.1),
    "floats as minutes": (drawn(lambda x: x / 7), lambda total, n: total * seconds(60)),
    "pandas": (drawn(lambda x: pandas.Timedelta(seconds=x)), lambda total, n: total / 2),
    "nanoseconds": (
        drawn(lambda x: numpy.timedelta64(x * 10**9, "ns")),
        lambda total, n: total + numpy.datetime64("2024-01-01", "ns"),
    ),
    "a timestamp": (drawn(seconds), lambda total, n: total + pandas.Timestamp(2024, 1, 1)),
}


@pytest.mark.parametrize("name", WITHOUT_LISTING)
def test_a_wide_sum_is_not_listed(name):
    weights, formula = WITHOUT_LISTING[name]
    order = sorted(range(40), key=weights.__getitem__)
    with Program(max_instances=20_000):
        pick, total = picks(weights)
        number = count_of(lambda n: pick(n))
        requireo([], [number >= 1])
        minimizeo(formula(total, number))
        best = best_model()
        assert best[pick] == {(order[0],)}
        assert not holds(formula(total, number) < best.cost[0])
        assert holds(formula(total, number) <= best.cost[0])


@pytest.mark.parametrize("kind", [float, numpy.float64])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_guarded_mean_is_not_listed(kind):
    with Program(max_instances=50_000):
        pick, total = picks([kind(1 + 2**-n) for n in range(16)])
        number = count_of(lambda n: pick(n))
        assert holds(number > 0, total / number >= 1.5, pick(15), number <= 2)
        assert not holds(number > 0, total / number >= 2, pick(1), number <= 2)


def test_ties_between_sums_of_few_values_are_not_tried_one_by_one():
    pick, total = picks([0.1] * 20)
    number = count_of(lambda n: pick(n))
    assert math.fsum([0.1] * 11) + 0.2 * 11 > 3.3
    with lowered(FEW_NOGOODS=0), patch.object(CheckedBound, "emit", side_effect=AssertionError):
        assert not holds(number == 11, total + 0.2 * number <= 3.3)


def test_numpy_durations_round_in_their_own_unit():
    hour, minute = numpy.timedelta64(1, "h"), numpy.timedelta64(1, "m")
    pick, total = picks([hour, minute])
    assert hour / 2 < minute and picked(pick, total / 2 < minute) == [[], [0], [1]]


def test_a_lazy_cost_that_is_not_paid_has_its_type():
    pick, at = free_choice(range(120)), [(n, n * HOUR) for n in range(120)]

    @penalizeo
    def spread(a, b, s, t):
        return [pick(a), pick(b), domaino((a, s), at), domaino((b, t), at)], [a < b], abs(s - t)

    assert best_model().cost == (timedelta(0),)


@pytest.mark.parametrize(("rows", "factor"), [([(0.0, 0)], 3), ([], 0), ([], 3)])
def test_a_cost_with_a_float_sum_that_is_zero(rows, factor):
    pick = free_choice(range(3))

    def total(rows):
        return sum_of(lambda w, n: (pick(n), domaino((w, n), rows)))

    minimizeo(total(rows) - total([(0.1, 1), (0.0, 2)]) * factor)
    assert best_model().cost == (0.0 - 0.1 * factor,)
