"""Every kind of term, as an argument, an emitted value and a member of a domain."""

from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction

import pytest
from cons import cons
from etuples import etuple
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from kanren import Relation, conde, conso, eq, fact, reify, run, unifiable, unify, var

from kanren_stable import (
    Program,
    computeo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    run_partial,
    stable_models,
    verifyo,
)

from ..helpers import answers, free_choice, holds, same


@unifiable
@dataclass
class Point:
    x: object
    y: object


@dataclass
class Unhashable:
    value: int


Pair = namedtuple("Pair", "left right")

VALUES = [
    *(0, 2.5, "a", b"a", None, Fraction(1, 3), frozenset({1}), len, range(3)),
    *((), (1, "a"), ((1, 2), (3, (4,))), tuple(range(40)), etuple(len, "x")),
    *([], [1, "a"], [[1], {"k": [2]}], cons(1, 2), {}, {"a": 1, 2: (3,)}, {7, 8}, slice(1, 2)),
    *(Point(1, [2]), Point(2, [2]), Unhashable(1), Unhashable(2)),
]


@pytest.mark.parametrize("value", VALUES, ids=repr)
def test_a_value_passes_through_everything(value):
    p = free_choice(VALUES)
    through = defineo(lambda x, y: (computeo(y, lambda v: v, x), p(y)))
    x = var()
    (found,) = run(0, x, through(value, x))
    assert found == value
    assert type(found) is type(value)
    assert holds(noto(p(value)))
    assert not holds(p(value), noto(p(value)))
    constrainto([p(x)], [verifyo(lambda v: type(v) is type(value) and v == value, x)])
    for ask in (run, run_partial):
        assert same(ask(0, x, p(x)), [other for other in VALUES if other is not value])


def test_mixed_values_in_pairwise_constraints():
    p = free_choice(VALUES)
    constrainto(lambda a, b: ([p(a), p(b)], [a != b]))
    x = var()
    assert run(0, x, p([1, "a"]), p(x)) == ([1, "a"],)
    assert len(list(stable_models())) == len(VALUES) + 1


def test_expressions_on_compound_values():
    p = free_choice([[1], [2], [1, 2], [2, 2]])
    constrainto(
        lambda a, b: ([p(a), p(b), noto(p(a + b))], [a < b, verifyo(lambda v: len(v) == 2, a + b)])
    )
    assert holds(p([1]), p([2]))
    assert not holds(p([1]), p([2]), noto(p([1, 2])))


def test_equal_values_are_one_answer_and_keep_their_own_types():
    assert answers(lambda x: domaino(x, [1, 1.0, True])) == [1]
    p = defineo(lambda x: domaino(x, [("a", [1]), ("b", [True])]))
    assert repr(answers(p)) == "[('a', [1]), ('b', [True])]"
    assert holds(domaino(2.0, range(10**12)), noto(domaino("2", range(10**12))))


def test_functions_get_named_tuples_and_their_own_lists():
    p = defineo(lambda x: domaino(x, [Pair(1, (2, 3))]))
    q = defineo(lambda x: eq(x, [1]))
    x = var()
    assert holds(fresh(lambda x: (p(x), verifyo(lambda pair: pair[0] == 1, x))))
    assert holds(
        defineo(lambda: fresh(lambda x: (p(x), verifyo(lambda pair: pair.left == 1, x))))()
    )
    assert run(0, x, q(x), verifyo(list.pop, x), q(x)) == ([1],)


def test_open_terms_match():
    p = free_choice(VALUES)
    x = var()
    assert answers(lambda x: p(Point(x, [2]))) == [1, 2]
    assert run(0, x, p({2: (x,), "a": 1})) == (3,)
    assert run(0, x, p(slice(x, 2))) == (1,)
    assert same(run(0, x, p(cons(1, x))), [("a",), ["a"], 2])


def test_facts_and_domains_may_hold_variables():
    same_twice, y = Relation(), var()
    fact(same_twice, y, y)
    fact(same_twice, 1, 2)
    p = defineo(lambda a, b: same_twice(a, b))
    assert answers(lambda x: p(1, x)) == [1, 2]
    assert answers(lambda x: (domaino(x, [y, 7]), eq(y, 5))) == [5, 7]


def test_long_lists_and_deep_tuples():
    long, deep = list(range(20_000)), ()
    for _ in range(3000):
        deep = (deep,)
    last = defineo(
        lambda items, x: conde(
            [eq(items, [x])], [fresh(lambda h, t: (conso(h, t, items), last(t, x)))]
        )
    )
    even = defineo(
        lambda n: conde([eq(n, ())], [fresh(lambda m: (eq(n, (m,)), noto(even(m))))]),
        unbounded=True,
    )
    assert answers(lambda x: last(long, x)) == [19_999]
    assert holds(even(deep))
    assert not holds(even((deep,)))


X, Y = var(), var()


def terms(leaves):
    def compounds(inner):
        return st.one_of(
            st.lists(inner, max_size=2),
            st.lists(inner, max_size=2).map(tuple),
            st.dictionaries(st.sampled_from("ab"), inner),
            st.builds(Point, inner, inner),
            st.builds(cons, inner, inner),
        )

    return st.recursive(st.sampled_from(leaves), compounds, max_leaves=4)


@settings(
    derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
@given(terms([0, 1, X, Y]), terms([0, 1]))
def test_unification_agrees_with_kanrens(pattern, value):
    with Program():
        equal = defineo(lambda a, b: eq(a, b))
        assert run(0, (X, Y), equal(pattern, value)) == run(0, (X, Y), eq(pattern, value))
        unifies = unify(pattern, value, {}) is not False
        assert holds(noto(eq(pattern, value)), eq(pattern, value)) is False
        assert holds(noto(fresh(lambda x, y: eq(reify(pattern, {X: x, Y: y}), value)))) != unifies
