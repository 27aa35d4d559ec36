"""Expressions, the values of aggregates, for-all, and bounded choices."""

from dataclasses import dataclass
from itertools import combinations, product

import pytest
from kanren import conde, eq, run, var

from kanren_stable import (
    DefinitionError,
    StableKanrenError,
    UnsafeVariableError,
    assigno,
    call,
    choiceo,
    constrainto,
    count_of,
    counto,
    defineo,
    domaino,
    explain,
    forallo,
    fresh,
    max_of,
    min_of,
    requireo,
    run_cautious,
    run_partial,
    stable_models,
    sum_of,
    sumo,
)

from ..helpers import answers, free_choice, holds, text_of


@dataclass(frozen=True)
class Task:
    name: str
    length: int


TASKS = [Task("ab", 2), Task("ac", 3), Task("b", 5)]


def test_attributes_items_methods_and_calls():
    @defineo
    def row(out):
        def parts(t):
            made = (t.length + 1, t.name[0], call(len, t.name))
            return eq(out, made), t.name.startswith("a"), domaino(t, TASKS)

        return fresh(parts)

    assert answers(row) == [(3, "a", 2), (4, "a", 2)]


def test_an_earlier_goal_guards_a_later_expression():
    share = defineo(lambda q: fresh(lambda n: (n != 0, q == 6 // n, domaino(n, [0, 2, 3]))))
    assert answers(share) == [2, 3]


def test_a_domain_may_be_an_expression():
    graph = {1: [2, 3], 2: [4], 3: [], 4: [1]}
    assert answers(lambda b: domaino(b, call(graph.get, 1))) == [2, 3]
    a, b = var(), var()
    found = run(0, (a, b), domaino(b, call(graph.get, a)), domaino(a, [2, 4]))
    assert sorted(found) == [(2, 4), (4, 1)]


def test_an_aggregate_binds_a_plain_variable():
    assert answers(lambda n: counto(lambda d: domaino(d, [1, 2]), n, n)) == [2]
    assert answers(lambda n: sumo(lambda d: domaino(d, [1, 2]), n, n)) == [3]
    assert answers(lambda n: count_of(lambda d: domaino(d, [1, 2])) == n) == [2]


def test_an_expression_in_a_goal_of_kanrens_works_or_raises():
    try:
        found = answers(lambda n: eq(n, count_of(lambda d: domaino(d, [1, 2]))))
    except DefinitionError as error:
        found = [2] if "==" in str(error) else error
    assert found == [2]


def test_the_values_of_aggregates_over_choices():
    p = free_choice([1, 2, 4])
    assert answers(lambda n: n == sum_of(lambda x: p(x))) == list(range(8))
    assert answers(lambda n: n == min_of(lambda x: p(x))) == [1, 2, 4]
    assert answers(lambda n: n == max_of(lambda x: p(x), default=0)) == [0, 1, 2, 4]
    assert answers(lambda n: (p(2), n == max_of(lambda x: p(x)))) == [2, 4]


@pytest.mark.parametrize("ask", [run, run_partial])
def test_an_answer_comes_once_whichever_values_lead_to_it(ask):
    p = free_choice(range(5))

    def even_below(k):
        return count_of(lambda x: (p(x), x < k)) % 2 == 0

    assert answers(lambda k: (even_below(k), domaino(k, [3, 4])), ask) == [3, 4]
    assert answers(lambda k: (domaino(k, [3, 4]), even_below(k)), ask) == [3, 4]


def test_an_aggregate_that_is_used_twice():
    p = free_choice(range(6))
    n = count_of(lambda x: p(x))
    assert answers(lambda d: d == call(max, n - 4, 2 - n)) == [-1, 0, 1, 2]
    assert answers(lambda d: d == n * n - n) == [0, 2, 6, 12, 20, 30]


def test_a_linear_comparison_of_counts():
    p, q = free_choice(range(3)), choiceo(lambda y: domaino(y, range(2)))
    requireo([], [count_of(lambda x: p(x)) - count_of(lambda x: q(x)) <= 1])
    expected = sum(sum(bits[:3]) - sum(bits[3:]) <= 1 for bits in product([0, 1], repeat=5))
    assert len(list(stable_models())) == expected


def test_a_loop_through_for_all_is_unfounded():
    needs = [("app", "lib"), ("x", "y"), ("y", "x")]

    @defineo
    def ready(job):
        all_ready = forallo(lambda other: ([domaino((job, other), needs)], [ready(other)]))
        return domaino(job, ["app", "lib", "x", "y"]), all_ready

    assert answers(ready) == answers(ready, run_cautious) == ["app", "lib"]


def test_a_count_on_a_relation_that_calls_it_for_other_instances():
    @defineo
    def known(x):
        return conde([eq(x, "rain")], [eq(x, "wet"), wet()])

    @defineo
    def wet():
        return counto(lambda x: (domaino(x, ["rain", "flood"]), known(x)), at_least=1)

    assert answers(known) == ["rain", "wet"]


def test_company_control():
    shares = [("a", "b", 60), ("a", "c", 25), ("b", "c", 30), ("c", "d", 51), ("e", "a", 50)]
    shares += [("x", "y", 40), ("y", "y", 20)]
    firms = sorted({firm for row in shares for firm in row[:2]})

    @defineo
    def controls(a, b):
        def held(share, by):
            return domaino((by, b, share), shares), conde([eq(by, a)], [controls(a, by)])

        return domaino(a, firms), domaino(b, firms), sum_of(held) > 50

    a, b = var(), var()
    assert sorted(map("".join, run(0, (a, b), controls(a, b)))) == ["ab", "ac", "ad", "cd"]


def test_a_bound_out_of_reach_ends_a_recursion():
    p = free_choice([1, 2])

    @defineo
    def level(k):
        step = fresh(lambda j: (level(j), sumo(lambda w: p(w), at_least=j), k == j + 1))
        return conde([eq(k, 0)], [step])

    assert answers(level) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("low", "high"), [(1, 1), (0, 1), (2, 3), (1, None)])
def test_assigno_keeps_its_bounds_in_each_group(low, high):
    pick = assigno(
        lambda g, x: ([domaino(g, "ab")], [domaino(x, range(4))]), at_least=low, at_most=high
    )
    ways = [c for n in range(low, (high or 4) + 1) for c in combinations(range(4), n)]
    expected = {frozenset([*product("a", a), *product("b", b)]) for a in ways for b in ways}
    assert sorted(map(sorted, (m[pick] for m in stable_models()))) == sorted(map(sorted, expected))


def test_a_group_with_too_few_options_is_blamed():
    @assigno
    def seat(guest, chair):
        return [domaino(guest, [1, 2])], [domaino(chair, [1]), chair == guest]

    assert not holds(seat(1, 1))
    assert explain().constraints == ("seat",)


def test_an_explanation_prints_an_expression_as_it_was_written():
    p = free_choice(TASKS)

    @requireo
    def short(t):
        return [p(t)], [t.length * 2 <= 6]

    assert "Task(name='b', length=5).length * 2 <= 6" in str(explain(p(TASKS[2])))


HOURS = {"ann": 3}


def unbound():
    @defineo
    def wrong(x):
        return fresh(lambda y: x == y + 1)

    return wrong


def compares_a_goal():
    @defineo
    def wrong(x):
        return counto(lambda y: eq(x, y)) != 1

    return wrong


def indexes_by_a_variable():
    @defineo
    def wrong(x):
        return eq(x, "ann"), HOURS[x] > 1

    return wrong


def returns_one_list():
    @assigno
    def wrong(x):
        return domaino(x, [1])

    return wrong


def counts_itself_from_above():
    @defineo
    def wrong(x):
        return domaino(x, [1, 2]), count_of(lambda y: wrong(y)) == 1

    return wrong


def takes_an_object_apart():
    @defineo
    def wrong(x):
        return fresh(lambda t: (domaino(t, TASKS), eq(t, Task(x, 3))))

    return wrong


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (unbound, "Nothing binds y"),
        (compares_a_goal, "count_of"),
        (indexes_by_a_variable, "call("),
        (returns_one_list, "two lists"),
        (counts_itself_from_above, "lower bound"),
        (takes_an_object_apart, "unifiable"),
    ],
)
def test_a_mistake_names_the_relation_its_place_and_the_right_spelling(make, advice):
    with pytest.raises(StableKanrenError) as caught:
        answers(make())
    assert all(part in text_of(caught) for part in (advice, "wrong", "test_expressions.py:"))


def test_an_exception_keeps_its_type_and_gains_the_values():
    bad = defineo(lambda q: fresh(lambda n: (domaino(n, [7]), q == 1 // (n - 7))))
    with pytest.raises(ZeroDivisionError) as caught:
        answers(bad)
    assert "1 // (7 - 7)" in text_of(caught)


def test_a_constraint_needs_a_value_for_each_variable():
    p = free_choice([1])
    with pytest.raises((UnsafeVariableError, DefinitionError), match="y"):
        constrainto(lambda x, y: ([p(x)], [x < y]))
