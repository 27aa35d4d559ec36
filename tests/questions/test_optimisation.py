"""Optima, ranked models, seeds, and integers on ladders."""

import logging
from itertools import combinations, islice, permutations, product

import pytest

from examples import job_shop
from kanren_stable import (
    DefinitionError,
    LimitError,
    Program,
    assigno,
    best_model,
    best_models,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    fresh,
    maximizeo,
    minimizeo,
    noto,
    penalizeo,
    requireo,
    stable_models,
    sum_of,
)

from ..benchmarks import optimisation
from ..benchmarks.optimisation import programs
from ..helpers import free_choice, holds
from ..thresholds import lowered


def test_best_models_come_cheapest_first_at_each_priority():
    values = [-2, 1, 3, 4]
    p = free_choice(values)
    maximizeo(count_of(lambda x: (p(x), x > 2)), priority=1)
    minimizeo(sum_of(lambda x: p(x)))
    subsets = [each for n in range(5) for each in combinations(values, n)]
    expected = sorted((-sum(x > 2 for x in each), sum(each)) for each in subsets)
    found = list(best_models())
    assert [model.cost for model in found] == expected
    assert [model.optimal for model in found] == [True] + [False] * 15


def test_under_show_each_model_has_its_least_cost():
    shown, hidden = free_choice([1, 2]), choiceo(lambda y: domaino(y, range(30)))
    penalizeo(lambda y: ([domaino(y, range(30)), noto(hidden(y))], []))
    penalizeo(lambda x: ([shown(x), hidden(x)], [], 5))
    assert [model.cost for model in best_models(show=[shown])] == [(0,), (1,), (1,), (2,)]


def pigeons(count):
    put = choiceo(lambda p, h: (domaino(p, range(count + 1)), domaino(h, range(count))))
    constrainto(lambda p, q, h: ([put(p, h), put(q, h)], [p * p != q * q]))
    return lambda p: fresh(lambda h: put(p, h))


@lowered(REPORT_EVERY=0.05)
@pytest.mark.not_on_cpsat
def test_a_timeout_gives_the_best_so_far_and_never_calls_it_optimal(caplog):
    housed = pigeons(14)
    penalizeo(lambda p: ([domaino(p, range(15)), noto(housed(p))], []))
    with caplog.at_level(logging.INFO, "kanren_stable"):
        model = best_model(timeout=1.5)
    assert model.cost >= (1,) and not model.optimal
    assert "best cost" in caplog.text and "lower bound" in caplog.text


@pytest.mark.not_on_cpsat
def test_a_timeout_says_what_the_time_went_to():
    with Program(timeout=0.3), pytest.raises(LimitError, match="in the search"):
        holds(*map(pigeons(14), range(15)))
    with Program(timeout=0.1), pytest.raises(LimitError, match="resolving the relation never"):

        @defineo
        def never(x):
            return domaino(x, range(10**12)), x * x == -1

        holds(fresh(lambda x: never(x)))


@pytest.mark.parametrize("timeout", [0, -1, "3", True])
def test_a_bad_timeout(timeout):
    with pytest.raises(DefinitionError, match="timeout"):
        best_model(timeout=timeout)


def test_a_seed_repeats_and_seeds_differ():
    def first(seed):
        with Program(seed=seed):
            p = free_choice(range(20))
            requireo([], [count_of(lambda x: p(x)) == 10])
            return next(stable_models())[p]

    assert first(1) == first(1)
    assert len(set(map(first, range(6)))) > 3


def shortest(tasks):
    """Tries every order on every machine."""
    machines = [[task for task in tasks if task.machine == m] for m in range(3)]
    lengths = []
    for orders in product(*map(permutations, machines)):
        before = {(a, b) for order in orders for a, b in combinations(order, 2)}
        before |= {(a, b) for a, b in combinations(tasks, 2) if a.job == b.job}
        start = dict.fromkeys(tasks, 0)
        for _, (a, b) in product(tasks, before):
            start[b] = max(start[b], start[a] + a.length)
        if all(start[b] >= start[a] + a.length for a, b in before):
            lengths.append(max(start[task] + task.length for task in tasks))
    return min(lengths)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_job_shop(seed):
    tasks = job_shop.random_tasks(3, 3, 9, seed)
    model = best_model(show=[job_shop.job_shop(tasks, 60)])
    assert (model.cost, model.optimal) == ((shortest(tasks),), True)


def test_equations_over_large_domains():
    assert optimisation.solves_unknowns(None, programs.unknowns(None))


def test_comparisons_with_gaps_and_negative_values():
    values = [-9, -4, -3, 0, 2, 7, 8]
    has = assigno(lambda k, v: ([domaino(k, range(3))], [domaino(v, values)]))
    constrainto(lambda a, b, c: ([has(0, a), has(1, b), has(2, c)], [2 * a - b != c]))
    expected = [row for row in product(values, repeat=3) if 2 * row[0] - row[1] == row[2]]
    found = [tuple(v for _, v in model.table(has)) for model in stable_models()]
    assert sorted(found) == expected


def test_costs_on_counts_do_not_stall_a_first_model(monkeypatch):
    def first(works):
        return list(islice(stable_models(show=[works]), 1))

    monkeypatch.setattr(programs, "best", first)
    with Program(timeout=30):
        assert programs.roster_by_values(optimisation.wishes(0))


def test_an_instance_of_a_listed_and_of_a_lazy_handler_is_paid_once():
    """The variable ranges over the instances of each negative emitter, in a handler for each."""
    few, many = free_choice(range(2)), free_choice(range(6))
    penalizeo(lambda n: ([noto(few(n)), noto(many(n))], []))
    with lowered(FEW_INSTANCES=3):
        assert best_model(noto(few(1)), noto(many(1))).cost == (1,)
