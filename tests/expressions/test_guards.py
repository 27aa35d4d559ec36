"""A goal guards every expression after it; and an exception that a model gets to is raised."""

from datetime import date

import pytest
from kanren import conde, eq, run, var
from kanren.constraints import isinstanceo, neq

from kanren_stable import (
    Facts,
    assigno,
    best_model,
    call,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    forallo,
    fresh,
    max_of,
    minimizeo,
    noto,
    penalizeo,
    requireo,
    run_cautious,
    run_partial,
    stable_models,
    sum_of,
    verifyo,
)

from ..helpers import answers, free_choice, holds, opaque, text_of

DIVIDES = pytest.raises(ZeroDivisionError)


def marks():
    p = free_choice([1, 3, 5])
    return p, count_of(lambda v: p(v)), sum_of(lambda v: p(v))


def count_models(*goals):
    return len(list(stable_models(*goals)))


def test_a_count_guards_an_average():
    _, n, total = marks()
    assert count_models(n > 0, total / n > 3) == 2
    assert count_models((n == 0) | (total / n > 3)) == 3
    assert answers(lambda x: (n > 0, x == total // n)) == [1, 2, 3, 4, 5]
    with DIVIDES:
        count_models(total / n > 3, n > 0)
    with DIVIDES:
        holds(total / n > 3)


def test_the_left_of_or_guards_an_aggregate_and_all_within_it():
    mark = Facts([("a", 5), ("a", 7), ("c", 1)])

    def fine(test):
        def goals(who):
            return test(who, count_of(lambda v: mark(who, v))), domaino(who, "abc")

        assert answers(defineo(goals)) == answers(lambda x: fresh(lambda: goals(x)))
        return answers(defineo(goals))

    assert fine(lambda who, n: (n == 0) | (sum_of(lambda v: mark(who, v)) / n > 3)) == ["a", "b"]
    assert fine(lambda who, n: (n == 0) | (max_of(lambda v: mark(who, v)) > 3)) == ["a", "b"]

    def inner(who, n):
        return (n == 0) | (sum_of(lambda q: q == 4 // n) == 2)

    assert fine(inner) == fine(lambda who, n: call(int, inner(who, n)) == 1) == ["a", "b"]


def test_an_expression_in_a_list_is_guarded():
    p = defineo(lambda a: (domaino(a, [0, 1, 20]), (a != 0) & (call(max, [10 // a, 1]) > 2)))
    assert answers(p) == [1]


def test_an_aggregate_that_binds_guards_what_follows():
    p = defineo(
        lambda t: (t == count_of(lambda v: domaino(v, "ab")), 10 // t > 1, domaino(t, [0, 1, 2]))
    )
    assert answers(p) == [2]


WRAPPERS = [
    lambda goal: goal,
    opaque,
    lambda goal: noto(noto(goal)),
    lambda goal: count_of(lambda: goal) == 1,
    lambda goal: forallo(lambda z: ([eq(z, 0)], [goal])),
]


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("in_body", [False, True])
@pytest.mark.parametrize("is_banned", [False, True])
def test_a_choice_guards_the_relations_called_after_it(wrap, in_body, is_banned):
    p, large = free_choice([0, 2, 20]), defineo(lambda a: 10 // a > 1)
    if is_banned:
        constrainto([p(0)])

    def goals(x):
        return p(x), wrap(large(x))

    if is_banned:
        assert answers(defineo(goals) if in_body else goals) == [2]
    else:
        with DIVIDES as caught:
            answers(defineo(goals) if in_body else goals)
        assert "10 // 0 > 1" in text_of(caught)


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("place", ["body", "query", "callee"])
def test_a_goal_that_still_waits_is_a_guard(wrap, place):
    def ask(last):
        def waiting(n, v):
            return v > 0, domaino(n, [0, 2]), wrap(verifyo(lambda n: 10 // n > 1, n))

        first = defineo(waiting) if place == "callee" else waiting

        def goals(n):
            return fresh(lambda v: (first(n, v), v == call(last, n)))

        return answers(defineo(goals) if place == "body" else goals)

    assert ask(lambda n: n) == [2]
    with DIVIDES:
        ask(lambda n: n + 1)


def test_a_guard_that_is_never_decided_guards_nothing():
    with DIVIDES:
        holds(fresh(lambda v, n: (v > 0, eq(n, 0), 10 // n > 1)))


@pytest.mark.parametrize("ask", [run, run_partial])
def test_a_relation_among_the_verifiers_guards(ask):
    hours, p, q = {"a": 1}, free_choice("ab"), free_choice("ab")
    known = Facts([("a",)])
    constrainto(lambda a: ([p(a), noto(q(a))], [known(a), call(hours.__getitem__, a) > 0]))
    assert answers(lambda x: (noto(q(x)), p(x)), ask) == ["b"]
    known.add("b")
    with pytest.raises(KeyError):
        answers(lambda x: (noto(q(x)), p(x)), ask)


def test_an_emitter_with_an_expression_guards_the_verifiers():
    gaps, p = {0: 5, 1: 0}, free_choice(range(3))
    constrainto(lambda a: ([p(a), p(a + 1)], [call(gaps.__getitem__, a) > 1]))
    assert count_models() == 6


def test_a_verifier_and_an_emitters_expression_do_not_hide_each_other():
    p = free_choice([0])
    constrainto(lambda a: ([p(a), p(1 // a)], [2 // a > 0]))
    with DIVIDES:
        count_models()


def test_a_weight_is_guarded_by_its_verifiers_the_constraints_and_the_goals():
    p, n, total = marks()
    penalizeo([], [n > 0], total // n, priority=1)
    assert best_model(p(5)).cost == (3,)
    minimizeo(12 // n)
    assert best_model(p(5)).cost == (3, 4)
    with DIVIDES:
        best_model()
    requireo([], [n > 0])
    assert best_model().cost == (1, 12)


def test_a_failure_does_not_remove_the_models_that_reach_it():
    p = free_choice([0])
    good = defineo(lambda: fresh(lambda a: (domaino(a, [0]), 1 // a > 0)))
    requireo([], [good()])
    with DIVIDES:
        holds(p(0))


def test_nor_does_it_through_an_odd_loop():
    @defineo
    def liar():
        return noto(liar()), noto(fresh(lambda a: (domaino(a, [0]), 1 // a > 0)))

    with DIVIDES:
        holds(free_choice([0])(0))


@pytest.mark.parametrize(
    "ask",
    [
        lambda first, last: holds(first, last),
        lambda first, last: holds(first, noto(last)),
        lambda first, last: run_cautious(0, 1, last),
        lambda first, last: run_cautious(0, 1, first, given=[last]),
        lambda first, last: run_partial(0, 1, last),
        lambda first, last: best_model(last, show=[]),
        lambda first, last: explain(last),
    ],
)
def test_every_question_raises_what_a_loop_through_negation_gets_to(ask):
    @defineo
    def left(n):
        return noto(right(n))

    @defineo
    def right(n):
        return noto(left(n)), 1 // n > 0

    with DIVIDES:
        ask(free_choice([0])(0), left(0))


def test_an_endless_stream_raises_when_it_gets_there():
    @defineo
    def nat(n):
        return conde([eq(n, 0)], [fresh(lambda m: (nat(m), n == m + 1))])

    p, x = defineo(lambda n: (nat(n), 1 / (n - 3) != 0)), var()
    with DIVIDES:
        run(10, x, p(x))


def test_a_function_that_raises_only_once_is_not_passed_over():
    left = [ConnectionError()]

    def flaky(value):
        if left:
            raise left.pop()
        return True

    with pytest.raises(ConnectionError):
        answers(defineo(lambda a: (domaino(a, [1]), verifyo(flaky, a))))


def test_a_lazy_handler_raises_without_listing_its_instances():
    p = free_choice(range(400))
    constrainto(lambda a, b, c: ([p(a), p(b), p(c)], [(a - b) // (b - c) == 1000]))
    with DIVIDES:
        holds(p(1))


def test_kanrens_own_constraints_guard_the_relations_after_them():
    inverse = defineo(lambda x: (domaino(x, [0, 1]), 1 // x > 0))
    positive = defineo(lambda x: (domaino(x, ["a", 1]), x + 1 > 0))
    x = var()
    assert run(0, x, neq(x, 0), inverse(x)) == run(0, x, isinstanceo(x, int), positive(x)) == (1,)


@pytest.mark.parametrize("size", [4, 30])
def test_an_equation_whose_result_is_not_used_still_raises(size):
    start = assigno(lambda j, t: ([domaino(j, range(2))], [domaino(t, range(size))]))
    constrainto(lambda t, u, k: ([start(0, t), start(1, u)], [k == 30 // u, u < t]))
    with DIVIDES:
        holds(start(0, 3), start(1, 0))


def test_a_negation_in_a_recursion_over_facts_guards():
    parent = Facts([(1, 0), (2, 1), (3, 2)])

    @defineo
    def on(x):
        return conde([eq(x, 0)], [fresh(lambda y: (parent(x, y), noto(on(y)), 1 // (x - 3) < 5))])

    assert answers(on) == [0, 2]


@pytest.mark.parametrize("ask", [run, run_partial])
def test_a_constraint_guards_one_that_was_defined_before_it(ask):
    p, x = free_choice([0, 1]), var()
    constrainto(lambda x: ([p(x)], [1 // x > 5]))
    constrainto([p(0)])
    assert ask(0, x, p(x)) == (1,)


def test_an_equation_that_is_solved_backwards_raises_as_it_would_forwards():
    on = free_choice([date(2020, 1, 1), date(2020, 1, 2)])
    constrainto(lambda x, y: ([on(x), noto(on(y))], [x == y + 1]))
    with pytest.raises(TypeError):
        count_models()
