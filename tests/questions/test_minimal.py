"""`stable_models(minimal=...)`: only the models with no proper subset in some relations."""

from itertools import islice

import pytest
from kanren import eq

from kanren_stable import (
    DefinitionError,
    LimitError,
    Program,
    assigno,
    constrainto,
    count_of,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    requireo,
    stable_models,
    verifyo,
)

from ..helpers import free_choice, market_split, naturals, subsets
from ..thresholds import lowered


def values(model, relation):
    return sorted(row[-1] for row in model[relation])


def listed(relation, *goals, **options):
    return sorted(values(model, relation) for model in stable_models(*goals, **options))


def hitting(conflicts):
    """A relation that holds for some member of each conflict."""
    faulty = free_choice(sorted(set().union(*conflicts)))
    for conflict in conflicts:
        constrainto([noto(faulty(each)) for each in conflict])
    return faulty


def test_sets_are_minimal_by_inclusion_and_not_by_size():
    faulty = hitting([{1, 2}, {1, 3}])
    assert listed(faulty, minimal=[faulty]) == listed(faulty, minimal=faulty) == [[1], [2, 3]]
    assert listed(faulty, minimal=[]) == [[1], [1, 2], [1, 2, 3], [1, 3], [2, 3]]


def test_only_models_of_the_goals_compete():
    faulty = hitting([{1, 2}, {1, 3}])
    assert listed(faulty, faulty(2), minimal=[faulty]) == [[1, 2], [2, 3]]
    assert listed(faulty, faulty(4), minimal=[faulty]) == []


def test_all_the_models_of_a_set_come():
    faulty, other = hitting([{1, 2}]), free_choice("ab")
    found = [(values(x, faulty), values(x, other)) for x in stable_models(minimal=[faulty])]
    assert sorted(found) == sorted(([n], sorted(s)) for n in (1, 2) for s in subsets("ab"))


def test_a_model_that_looks_the_same_still_rules_out_its_supersets():
    faulty = hitting([{1, 2}])
    both = defineo(lambda n: (eq(n, 0), faulty(1), faulty(2)))
    assert listed(both, show=[both], minimal=[faulty]) == [[]]


def test_several_relations_are_one_set_and_may_be_derived():
    on = free_choice([1, 2])
    off = defineo(lambda n: (eq(n, 1), noto(on(n))))
    assert listed(on, minimal=[off]) == [[1], [1, 2]]
    assert listed(on, minimal=[on, off]) == [[], [1]]


def test_an_odd_loop_removes_a_smaller_model():
    pick = free_choice([1, 2])
    odd = defineo(lambda: (noto(pick(1)), noto(odd())))
    assert listed(pick, show=[pick], minimal=[pick]) == [[1]]


def test_with_a_lazy_handler():
    pick = free_choice(range(5))
    constrainto(
        lambda a, b: (
            [domaino(a, range(5)), domaino(b, range(5)), noto(pick(a)), noto(pick(b))],
            [verifyo(lambda a, b: b == a + 1, a, b)],
        )
    )
    with lowered(FEW_NOGOODS=0):
        assert listed(pick, minimal=[pick]) == [[0, 2, 3], [0, 2, 4], [1, 2, 4], [1, 3]]


def test_costs_are_reported_and_have_no_say():
    faulty = hitting([{1, 2}, {1, 3}])
    penalizeo(lambda n: ([faulty(n)], [], -n))
    assert sorted(model.cost for model in stable_models(minimal=[faulty])) == [(-5,), (-1,)]


def test_beside_a_wide_assigno():
    start = assigno(lambda job, t: ([domaino(job, "ab")], [domaino(t, range(10**6))]))
    late = defineo(lambda job: fresh(lambda t: (start(job, t), t > 2)))
    constrainto(lambda s, t: ([start("a", s), start("b", t)], [abs(s - t) < 5]))
    assert listed(late, show=[late], minimal=[late]) == [["a"], ["b"]]
    constrainto(lambda job, t: ([start(job, t)], [t > 5]))
    assert listed(start, minimal=[late]) == [[0, 5], [0, 5]]


def test_each_value_of_a_wide_assigno_is_an_instance():
    @assigno(at_least=0)
    def change(part, amount):
        return [domaino(part, "ab")], [domaino(amount, range(100))]

    enough = fresh(lambda part, amount: (change(part, amount), amount > 97))
    assert listed(change, enough, minimal=[change]) == [[98], [98], [99], [99]]


def test_models_are_found_as_they_are_read():
    faulty, other = hitting([{n, -n} for n in range(1, 41)]), free_choice(range(40))
    assert [len(x[faulty]) for x in islice(stable_models(minimal=[faulty]), 3)] == [40] * 3
    assert [len(x[other]) for x in islice(stable_models(minimal=[other]), 3)] == [0] * 3
    assert len(list(stable_models(show=[], minimal=[faulty]))) == 1


def test_a_timeout_ends_the_proof_that_a_set_is_minimal():
    with Program(timeout=0.2):
        _, surpluses = market_split()
        excuse = free_choice([0])
        requireo([noto(excuse(0))], [each == 0 for each in surpluses])
        with pytest.raises(LimitError, match="timeout"):
            next(stable_models(minimal=[excuse]))


def test_an_error_in_a_minimal_relation_is_raised():
    pick = free_choice([1])
    share = defineo(lambda n: n == 1 / count_of(lambda x: pick(x)))
    with pytest.raises(ZeroDivisionError):
        list(stable_models(show=[pick], minimal=[share]))


def test_what_is_no_relation_is_refused_at_the_call():
    pick = free_choice([1])
    for wrong in ("pick", ["pick"], 3, True, False, pick(1), [pick(1)], [[pick]]):
        with pytest.raises(DefinitionError, match="minimal takes relations"):
            stable_models(minimal=wrong)
    with Program(), pytest.raises(DefinitionError, match="program"):
        stable_models(show=[pick], minimal=[free_choice([1])])


def test_a_relation_that_cannot_be_listed_is_refused():
    with Program(max_instances=1000):
        for relation in (naturals(), defineo(lambda x: eq(1, 1))):
            with pytest.raises((DefinitionError, LimitError), match=r"minimal=\["):
                list(stable_models(show=[], minimal=[relation]))
