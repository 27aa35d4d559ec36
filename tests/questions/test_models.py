"""Whole models, cautious answers, aggregates and costs."""

from itertools import combinations, islice

import pytest
from kanren import conde, eq, var

from kanren_stable import (
    DefinitionError,
    LimitError,
    best_model,
    choiceo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    run_cautious,
    stable_models,
    sumo,
    verifyo,
)

from ..helpers import answers, free_choice, holds


def test_models_are_lazy_and_distinct():
    p = free_choice(range(100))
    assert len({model[p] for model in islice(stable_models(), 50)}) == 50


def test_models_are_projected():
    p, q = free_choice([1, 2]), free_choice(range(40))
    models = list(stable_models(q(3), noto(p(1), p(2)), show=[p]))
    assert sorted(sorted(model[p]) for model in models) == [[], [(1,)], [(2,)]]
    assert len(set(models)) == 3
    with pytest.raises(DefinitionError, match="show="):
        models[0][q]


def test_a_model_reads_well():
    p, flag = free_choice([2, 1, '<b>"x"&', [3]]), defineo(lambda: ())
    (model,) = stable_models(p(1), p('<b>"x"&'), p([3]), noto(p(2)))
    assert p(1) in model
    assert p([3]) in model
    assert p(2) not in model
    assert flag() in model
    assert model[flag] == {()}
    assert ([3],) in list(model[p])
    assert repr(model) == """Model(p('<b>"x"&'), p(1), p([3]), <lambda>())"""
    assert "&lt;b&gt;&quot;x&quot;&amp;" in model._repr_html_()
    assert "<b>" not in model._repr_html_()
    with pytest.raises(DefinitionError, match="no variables"):
        assert p(var()) in model


def test_a_large_model_is_printed_in_part():
    defineo(lambda x: domaino(x, range(1000)))
    assert repr(next(stable_models())).endswith("... 900 more)")


def test_a_relation_that_cannot_be_listed_must_be_left_out_of_show():
    p = free_choice([1])
    defineo(lambda x: verifyo(bool, x))
    with pytest.raises(DefinitionError, match="show="):
        next(stable_models())
    assert len(list(stable_models(show=[p]))) == 2


def test_the_empty_program_has_one_model():
    assert [(repr(model), model.cost) for model in stable_models()] == [("Model()", ())]
    assert best_model().optimal


def test_cautious_answers():
    p = free_choice([1, 2, 3])
    constrainto([noto(p(1)), noto(p(2))])
    covered = defineo(lambda x: conde([p(x)], [eq(x, 4), p(1)], [eq(x, 4), p(2)]))
    x = var()
    assert answers(covered, run_cautious) == [4]
    assert list(run_cautious(None, x, conde([p(3), eq(x, 0)], [noto(p(3)), eq(x, 0)]))) == [0]
    constrainto([covered(4)])
    assert answers(covered, run_cautious) == []


def test_counts_are_never_expanded_into_subsets():
    p = free_choice(range(300))
    assert len(next(stable_models(counto(lambda x: p(x), 150, 150)))[p]) == 150
    assert not holds(counto(lambda x: p(x), at_most=2), p(0), p(1), p(2))


def test_bounds_may_be_variables():
    p = defineo(lambda x: domaino(x, [2, -5, 7]))
    assert answers(lambda n: (counto(lambda x: p(x), n, n), domaino(n, range(9)))) == [3]
    assert answers(lambda n: (domaino(n, range(9)), sumo(lambda x: p(x), at_least=n))) == [
        0,
        1,
        2,
        3,
        4,
    ]


@pytest.mark.filterwarnings("ignore:A sumo")
def test_a_sum_is_over_distinct_tuples():
    price = defineo(lambda item, cost: domaino((item, cost), [("a", 3), ("b", 3)]))
    assert holds(sumo(lambda cost, item: price(item, cost), 6, 6))
    assert holds(sumo(lambda cost: fresh(lambda item: price(item, cost)), 3, 3))


def test_a_knapsack_with_rewards_and_priorities():
    items = list(enumerate(zip([4, 7, 2, 9, 5, 3, 8, 6], [6, 9, 3, 11, 6, 6, 9, 8])))
    take = free_choice(range(len(items)))
    constrainto(
        [sumo(lambda w, i: fresh(lambda v: (take(i), domaino((i, (w, v)), items))), at_least=21)]
    )
    penalizeo(lambda i, w, v: ([take(i), domaino((i, (w, v)), items)], [], -v), priority=5)
    penalizeo([take(var())])
    loads = (load for size in range(9) for load in combinations(items, size))
    expected = min(
        (-sum(v for _, (_, v) in load), len(load))
        for load in loads
        if sum(w for _, (w, _) in load) <= 20
    )
    seen = []
    model = best_model(on_model=seen.append)
    assert (model.cost, model.optimal) == (expected, True)
    assert seen[-1] == model
    assert best_model(take(3), take(1), take(6)) is None


def test_a_large_soft_constraint_is_not_grounded():
    calls = []

    def clash(x, y, u, v):
        calls.append(None)
        return (x, y) < (u, v) and y == v

    at = choiceo(lambda x, y: (domaino(x, range(4)), domaino(y, range(60))))
    constrainto(lambda x: ([domaino(x, range(4)), noto(counto(lambda y: at(x, y), 1, 1))], []))
    penalizeo(lambda x, y, u, v: ([at(x, y), at(u, v)], [verifyo(clash, x, y, u, v)]))
    assert best_model(at(0, 0), at(1, 0)).cost == (1,)
    assert len(calls) < 240**2 / 10


def test_weights_past_32_bits(search):
    p = free_choice([2**40, 2**40 + 1, 2**41, -5])
    penalizeo(lambda x: ([p(x)], [], x))
    if search == "clasp":
        with pytest.raises(LimitError, match="32 bits"):
            best_model(counto(lambda x: p(x), 3))
    else:
        assert best_model(counto(lambda x: p(x), 3)).cost == (2**41 - 4,)


@pytest.mark.parametrize(
    ("size", "salary", "friends"),
    [(3, [2, 2, 6, 9, 2, 6], [(1, 4)]), (3, [5, 1, 2, 9, 2], [(2, 3), (1, 4)]), (2, [1, 6, 0], [])],
)
def test_a_win_at_a_lower_priority_proves_nothing_about_a_higher(size, salary, friends):
    hire = free_choice(range(72))
    constrainto([counto(lambda a: hire(a), at_most=size - 1)])
    constrainto(lambda a: ([hire(a)], [a >= len(salary)]))
    penalizeo(
        lambda a, b: ([hire(a), hire(b), noto(domaino((a, b), friends))], [a < b]), priority=1
    )
    penalizeo(lambda a, w: ([hire(a), domaino((a, w), enumerate(salary))], [], w))
    assert best_model(show=[hire]).cost == min(
        (sum(pair not in friends for pair in combinations(team, 2)), sum(salary[a] for a in team))
        for team in combinations(range(len(salary)), size)
    )
