"""Emitters and verifiers of every kind."""

from itertools import product

import pytest
from kanren import Relation, conde, eq, facts, lany, membero, reify, run, var
from kanren.constraints import neq

from kanren_stable import (
    choiceo,
    computeo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    run_partial,
    stable_models,
    verifyo,
)

from ..helpers import answers, free_choice, holds, subsets


def models_of(p):
    return sorted(sorted(x for (x,) in model[p]) for model in stable_models(show=[p]))


def check(values, forbids, parts):
    """The models of a free choice under one constraint, against a loop over its subsets."""
    p = free_choice(values)
    constrainto(lambda a, b: parts(p, a, b))
    assert models_of(p) == sorted(sorted(each) for each in subsets(values) if not forbids(each))


CONDITIONS = [
    lambda a, b: a + 1 == b,
    lambda a, b: 5 - a == 2 * b,
    lambda a, b: a * b > 3,
    lambda a, b: a % 3 == b // 2,
    lambda a, b: 2 ** abs(a) == b,
    lambda a, b: a**2 == -b + 3,
    lambda a, b: (a < b) & (b - a <= 1),
    lambda a, b: (a == 4) | (b == a + 3),
    lambda a, b: (a > 0) + (b > 2) + (a != b) >= 3,
]


@pytest.mark.parametrize("condition", CONDITIONS)
def test_operators_have_pythons_meaning(condition):
    check(
        range(-2, 5),
        lambda chosen: any(condition(a, b) for a, b in product(chosen, repeat=2)),
        lambda p, a, b: ([p(a), p(b)], [condition(a, b)]),
    )


@pytest.mark.parametrize(
    "verifiers",
    [
        lambda a, b: [~((a >= b) | (a + b != 3))],
        lambda a, b: [noto(a >= b), eq(a + b, 3)],
        lambda a, b: [noto(verifyo(int.__ge__, a, b)), computeo(3, int.__add__, a, b)],
        lambda a, b: [membero((a, b), [(0, 3), (1, 2)])],
        lambda a, b: [conde([a == 0, b == 3], [eq((a, b), (1, 2))])],
        lambda a, b: [fresh(lambda c: (eq(c, 3 - a), c == b, c > a))],
        lambda a, b: [a < b, noto(neq((a + b, 0), (3, 0)))],
    ],
)
def test_a_verifier_is_any_goal(verifiers):
    check(
        range(4),
        lambda chosen: {0, 3} <= chosen or {1, 2} <= chosen,
        lambda p, a, b: ([p(a), p(b)], verifiers(a, b)),
    )


@pytest.mark.parametrize(
    "parts",
    [
        lambda p, a, b: ([p(a), noto(p(a + 1))], [a != 3]),
        lambda p, a, b: ([noto(p(b)), p(a)], [b == a + 1, a < 3]),
        lambda p, a, b: ([noto(p(b)), p(a)], [b < 4, a == b - 1]),
        lambda p, a, b: ([p(a), noto(p(b))], [computeo(b, lambda a: a + 1, a), neq(a, 3)]),
        lambda p, a, b: ([p(a), noto(fresh(lambda: p(a + 1)))], [a != 3]),
        lambda p, a, b: ([p(a), noto(lany(p(a + step) for step in [1]))], [a != 3]),
        lambda p, a, b: ([p(a)], [a != 3, noto(p(a + 1))]),
        lambda p, a, b: ([p(a), counto(lambda: p(a + 1), at_most=0)], [a != 3]),
    ],
)
def test_a_negative_emitter_takes_its_values_from_the_others(parts):
    check(range(4), lambda chosen: any(a + 1 not in chosen for a in chosen - {3}), parts)


@pytest.mark.parametrize("ask", [run, run_partial])
@pytest.mark.parametrize("guard", [lambda a, b: b != 0, lambda a, b: a * b != 0])
def test_earlier_verifiers_guard_later_ones(guard, ask):
    p = free_choice(range(7))
    constrainto(lambda a, b: ([p(a), p(b)], [guard(a, b), 6 // b == a]))
    constrainto(lambda a, b: ([p(a), p(b)], [guard(a, b), verifyo(lambda b: 1 / b > 9, b)]))
    assert answers(lambda x: (p(0), p(2), p(x)), ask) == [0, 1, 2, 4, 5, 6]


def test_verifiers_guard_an_emitters_expression():
    p = free_choice(range(4))
    constrainto(lambda a: ([p(a), noto(p(6 // a))], [a != 0]))
    assert models_of(p) == [[], [0], [0, 2, 3], [2, 3]]


def test_an_unbound_negative_emitter_ranges_over_its_relation_without_negations():
    bad = Relation()
    ok = defineo(lambda x: (domaino(x, [1, 2]), noto(bad(x))))
    constrainto([noto(ok(var()))])
    assert answers(ok) == [1, 2]
    facts(bad, (2,))
    assert answers(ok) == []


def test_either_negative_emitter_may_give_their_variable():
    p, q = free_choice([1, 2]), free_choice([2, 3])
    constrainto(lambda x: ([noto(p(x)), noto(q(x))], []))
    assert holds(noto(p(2)))
    assert not holds(noto(p(1)))
    assert not holds(noto(q(3)))
    assert not holds(noto(p(2)), noto(q(2)))


def test_nested_terms_and_repeated_variables():
    p = free_choice([(1, (1, "a")), (1, (2, "a")), (2, (2, "b")), [3, (3, "a")]])
    constrainto(lambda x: ([p((x, (x, "a")))], []))
    x = var()
    assert len(run(0, x, p(x))) == 3
    assert not holds(p((1, (1, "a"))))


def test_emitters_that_cannot_be_listed_take_values_from_the_others():
    def is_large(x):
        return lambda state: [state] * (isinstance(reify(x, state), int) and reify(x, state) > 4)

    p = free_choice(range(7))
    odd = defineo(lambda x: verifyo(lambda x: x % 2, x))
    large = defineo(is_large)
    constrainto(lambda x: ([odd(x), p(x)], []))
    constrainto(lambda x: ([large(x), p(x)], []))
    assert answers(p) == [0, 2, 4]


def test_a_constraint_with_many_emitters():
    p = choiceo(lambda k, v: (domaino(k, range(24)), domaino(v, [0, 1])))
    values = [var() for _ in range(24)]
    constrainto([p(k, v) for k, v in enumerate(values)], [verifyo(lambda *v: sum(v) == 1, *values)])
    zeros = [p(k, 0) for k in range(23)]
    assert answers(lambda v: (*zeros, p(23, v))) == [0]


@pytest.mark.parametrize("compare", [int.__ne__, int.__gt__, int.__le__])
def test_linear_bounds_where_an_emitter_emits_several_values_or_none(compare):
    p = choiceo(lambda k, v: (domaino(k, "abc"), domaino(v, [-1, 0, 2])))

    @constrainto
    def linear(a, b, c):
        total = 2 * a - 3 * b + c
        return [p("a", a), p("b", b), p("c", c)], [getattr(total, compare.__name__)(1)]

    expected = {
        frozenset((k, v) for k, values in zip("abc", chosen) for v in values)
        for chosen in product(subsets([-1, 0, 2]), repeat=3)
        if not any(compare(2 * a - 3 * b + c, 1) for a, b, c in product(*chosen))
    }
    assert {model[p] for model in stable_models()} == expected


@pytest.mark.parametrize(("pigeons", "fits"), [(30, True), (31, False)])
def test_pigeons_are_counted_and_not_tried(pigeons, fits):
    put = choiceo(lambda p, h: (domaino(p, range(pigeons)), domaino(h, range(30))))
    constrainto(lambda p: ([domaino(p, range(pigeons)), noto(fresh(lambda h: put(p, h)))], []))
    constrainto(lambda p, q, h: ([put(p, h), put(q, h)], [p != q]))
    assert holds(put(0, 0)) == fits
    assert not holds(noto(fresh(lambda p: put(p, 7))))


def test_a_constraints_variables_are_plain_afterwards():
    p, kept = free_choice([1, 2]), []
    constrainto(lambda x: kept.append(x) or ([p(x)], [x > 1]))
    assert type(kept[0]) is type(var())
    assert run(0, kept[0], p(kept[0])) == (1,)


def test_constraints_in_a_loop_see_the_loop_variable_of_their_turn():
    p = free_choice(range(5))
    for k in (1, 3):
        constrainto(lambda: ([fresh(lambda x: (p(x), x == k))], []))  # noqa: B023
    assert answers(p) == [0, 2, 4]
