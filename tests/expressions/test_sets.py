"""`set_of`, over facts and over choices."""

import math
import pickle
from collections import Counter
from dataclasses import dataclass

import pytest
from kanren import conde, eq, run, var

from kanren_stable import (
    DefinitionError,
    Facts,
    LimitError,
    Program,
    UnsafeVariableError,
    assigno,
    best_model,
    call,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    forallo,
    fresh,
    max_of,
    noto,
    penalizeo,
    requireo,
    run_partial,
    set_of,
    stable_models,
)

from ..helpers import answers, free_choice, holds, subsets


@dataclass
class Unhashable:
    value: int


def set_over(relation):
    return set_of(lambda x: relation(x))


def values_of(expression, *goals, ask=run):
    x = var()
    return ask(0, x, *goals, x == expression)


def are_sets(found, expected):
    return Counter(found) == Counter(map(frozenset, expected))


def test_one_parameter_gives_values_and_several_give_tuples():
    edge = Facts([(1, 2), (1, 3), (2, 3)])
    (found,) = values_of(set_of(lambda a: fresh(lambda b: edge(a, b))))
    assert (found, type(found)) == ({1, 2}, frozenset)
    assert values_of(set_of(lambda b, a: edge(a, b))) == ({(2, 1), (3, 1), (3, 2)},)
    after = defineo(lambda a, bs: (domaino(a, [1, 2, 3]), bs == set_of(lambda b: edge(a, b))))
    assert best_model()[after] == {(1, frozenset({2, 3})), (2, frozenset({3})), (3, frozenset())}


def test_it_needs_a_parameter_and_a_value_for_each():
    with pytest.raises(DefinitionError, match="set_of needs a function"):
        set_of(lambda: eq(1, 1))
    with pytest.raises(UnsafeVariableError, match="leave unbound"):
        values_of(set_of(lambda a, b: eq(a, 1)))


@pytest.mark.parametrize("ask", [run, run_partial])
@pytest.mark.parametrize("reuse", [False, True])
def test_each_choice_gives_its_set(ask, reuse):
    with Program(reuse=reuse):
        pick = free_choice([1, 2, 3])
        assert are_sets(values_of(set_over(pick), ask=ask), subsets([1, 2, 3]))
        assert are_sets(values_of(set_over(pick), pick(1), noto(pick(2)), ask=ask), [{1}, {1, 3}])


def test_it_is_a_value_like_any_other():
    pick = free_choice([1, 2, 3])
    picked, given = set_over(pick), [pick(1), noto(pick(2))]
    assert sorted(values_of(call(len, picked), *given)) == [1, 2]
    assert sorted(values_of(call(sorted, picked), *given)) == [[1], [1, 3]]
    assert are_sets(values_of(picked & {2, 3}, *given), [set(), {3}])
    assert are_sets(values_of(frozenset({4}) | picked, *given), [{1, 4}, {1, 3, 4}])
    assert answers(lambda x: (domaino(x, [{1}, {2}]), *given, picked & x)) == [{1}]
    assert answers(lambda x: (*given, domaino(x, picked))) == [1, 3]
    assert answers(lambda x: (picked <= {1, 2}, pick(x))) == [1, 2]
    assert answers(lambda x: (picked == {2}, pick(x))) == [2]
    assert answers(lambda x: (noto(picked & {1, 3}), pick(x))) == [2]


def test_in_constraints_and_weights():
    pick = free_choice([1, 2, 3])
    requireo([], [set_over(pick) >= {1}])
    constrainto(lambda s: ([s == set_over(pick)], [call(len, s) == 2]))
    penalizeo(lambda: ([], [], -call(sum, set_over(pick))))
    assert sorted((len(model[pick]), model.cost) for model in stable_models()) == [
        (1, (-1,)),
        (3, (-6,)),
    ]
    assert best_model().cost == (-6,)


def test_within_other_aggregates_and_around_them():
    pick = free_choice([1, 2, 3])

    def up_to(n):
        return set_of(lambda x: (pick(x), x <= n))

    prefixes = set_of(lambda s: fresh(lambda n: (domaino(n, [1, 2]), s == up_to(n))))
    expected = [{frozenset(s & {1}), frozenset(s)} for s in subsets([1, 2])]
    assert are_sets(values_of(prefixes), expected)
    assert sorted(values_of(count_of(lambda x: domaino(x, up_to(2))))) == [0, 1, 2]
    assert values_of(max_of(lambda x: domaino(x, up_to(2))), pick(2)) == (2,)


@pytest.mark.parametrize("define", [defineo, choiceo])
def test_lists_and_dicts_become_equal_values_with_a_hash(define):
    values = [[1, [2]], {"a": [1]}, {3}, (4, [5])]
    item = define(lambda x: domaino(x, values))
    (found,) = values_of(set_over(item), *map(item, values))
    assert len(found) == 4 and all(each in list(found) for each in values)
    assert pickle.loads(pickle.dumps(found)) == found
    assert holds(domaino([1, [2]], set_over(item)))


@pytest.mark.parametrize("define", [defineo, choiceo])
def test_any_other_value_without_a_hash_is_an_error_where_a_model_has_it(define):
    item = define(lambda x: domaino(x, [1, Unhashable(2)]))
    with pytest.raises(DefinitionError, match=r"has no hash.*set_of"):
        values_of(set_over(item))
    expected = [set(), {1}] if define is choiceo else []
    assert are_sets(values_of(set_over(item), noto(item(Unhashable(2)))), expected)


@pytest.mark.parametrize("define, sizes", [(defineo, [2]), (choiceo, [0, 1, 1, 2])])
def test_twins_are_one_member_and_so_are_all_nans(define, sizes):
    item = define(lambda x: domaino(x, [1, 1.0, True, math.nan, float("nan")]))
    assert sorted(map(len, values_of(set_over(item)))) == sizes


@pytest.mark.one_search
def test_twelve_members_may_be_open_and_no_more():
    pick = free_choice(range(13))
    assert holds(set_of(lambda x: (pick(x), x < 12)) == {3, 11})
    with pytest.raises(LimitError, match=r"13 members.*at most 12.*Model"):
        values_of(set_over(pick))


def test_certain_members_are_not_open():
    pick = free_choice(range(20))
    never = defineo(lambda x: (pick(x), x < 0))
    item = defineo(lambda x: conde([pick(x)], [domaino(x, range(1, 40)), noto(never(x))]))
    expected = [range(40), range(1, 40)]
    assert are_sets(values_of(set_over(item)), expected)
    assert are_sets(values_of(set_over(item), ask=run_partial), expected)
    assert explain(call(len, set_over(item)) == 39).holds


@pytest.mark.parametrize("ask", [run, run_partial])
def test_members_that_a_loop_through_negation_settles_are_not_open(ask):
    move = Facts([(n + 1, n) for n in range(40)] + [("a", "b"), ("b", "a")])
    win = defineo(lambda a: fresh(lambda b: (move(a, b), noto(win(b)))))
    won = defineo(lambda positions: positions == set_over(win))
    x = var()
    assert are_sets(ask(0, x, won(x)), [[*range(1, 40, 2), last] for last in "ab"])
    assert explain(won(x)).holds


def test_members_that_rest_only_on_each_other_are_not_open():
    needs = Facts([(job, job ^ 1) for job in range(30)])

    @defineo
    def ready(job):
        return domaino(job, range(32)), forallo(lambda j: ([needs(job, j)], [ready(j)]))

    late = defineo(lambda job: (domaino(job, range(32)), noto(ready(job))))
    assert are_sets(values_of(set_over(ready)), [[30, 31]])
    assert are_sets(values_of(set_over(late)), [range(30)])


def test_an_explanation_shows_the_members():
    pick = free_choice([1, 2])
    text = str(explain(set_over(pick) == {2}))
    assert "set_of(p(x))  [is frozenset({2})]" in text and "p(2)  [chosen]" in text
    constrainto([call(len, set_over(pick)) == 1], name="not one")
    blame = explain(pick(1), noto(pick(2)))
    assert blame.constraints == ("not one",)
    assert "set_of(p(x))  [is frozenset({1})]" in str(blame)


def test_over_a_wide_assigno():
    start = assigno(lambda job, t: ([domaino(job, "ab")], [domaino(t, range(1000))]))
    constrainto(lambda s, t: ([start("a", s), start("b", t)], [s + 1 != t]))
    early = set_of(lambda t: fresh(lambda job: (start(job, t), t < 3)))
    assert are_sets(values_of(early), [{0, 1}, {1, 2}, {2}, set()])
    halves = set_of(lambda half: fresh(lambda job, t: (start(job, t), half == t // 500)))
    assert are_sets(values_of(halves), [{0}, {0, 1}, {1}])
    late = set_of(lambda job: fresh(lambda t: (start(job, t), t > 500)))
    assert are_sets(values_of(late), ["", "b", "ab"])
    with pytest.raises(LimitError, match="Model"):
        values_of(set_of(lambda t: start("a", t)))


def test_a_recursion_in_which_no_instance_depends_on_itself():
    edge = Facts([(n, n + 1) for n in range(30)])

    @defineo
    def below(a, nodes):
        def is_below(c):
            further = lambda b, more: (edge(a, b), below(b, more), domaino(c, more))  # noqa: E731
            return conde([edge(a, c)], [fresh(further)])

        return domaino(a, range(31)), nodes == set_of(is_below)

    assert best_model()[below] == {(a, frozenset(range(a + 1, 31))) for a in range(31)}
    assert explain(below(10, frozenset(range(11, 31)))).holds


def test_a_recursion_whose_call_waits_for_itself():
    pick = free_choice(range(4))

    @defineo
    def earlier(a, nodes):
        return pick(a), nodes == set_of(lambda b: fresh(lambda more: (earlier(b, more), b < a)))

    found = Counter(model[earlier] for model in stable_models())
    rows = [{(a, frozenset(s & set(range(a)))) for a in s} for s in subsets(range(4))]
    assert found == Counter(map(frozenset, rows))


@pytest.mark.parametrize("is_negated", [False, True])
def test_an_instance_that_depends_on_itself_is_refused(is_negated):
    @defineo
    def p(x):
        others = set_of(lambda y: (domaino(y, range(8)), noto(p(y)) if is_negated else p(y)))
        return domaino(x, range(8)), call(len, others) < 2

    with pytest.raises(DefinitionError, match="itself"):
        answers(p)


def test_a_set_that_would_grow_for_ever_is_refused():
    @defineo
    def everything(s):
        return s == set_of(lambda t: everything(t))

    with pytest.raises(DefinitionError, match="itself"):
        answers(everything)


def test_the_cases_of_two_open_sets_count_toward_the_limit():
    with Program(max_instances=50_000):
        left, right = free_choice(range(8)), free_choice(range(8))
    with pytest.raises(LimitError, match="max_instances"):
        holds(set_of(lambda n: left(n)) == set_of(lambda n: right(n)))


def test_differences_of_sets_may_be_joined():
    a, b = set_of(lambda n: domaino(n, [1, 2])), set_of(lambda n: domaino(n, [2, 3]))
    assert holds((a - b) | (b - a) == {1, 3})
