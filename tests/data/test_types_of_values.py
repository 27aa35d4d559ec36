"""A value arrives as the type that it was given as, and a variable is never taken for one."""

import csv
import enum
import io
import operator
import sqlite3
import warnings
from collections import ChainMap, Counter, OrderedDict, UserDict, defaultdict, namedtuple
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial, reduce
from itertools import product
from types import MappingProxyType

import numpy
import pytest
from kanren import Relation, appendo, conde, eq, facts, lall, run, var
from kanren.constraints import isinstanceo, neq, typeo

from kanren_stable import (
    DefinitionError,
    Facts,
    LimitError,
    Program,
    StableKanrenWarning,
    best_model,
    choiceo,
    computeo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    stable_models,
    verifyo,
)

from ..helpers import answers, free_choice, holds

pytestmark = pytest.mark.one_search

Shift, Leave = namedtuple("Shift", "who day"), namedtuple("Leave", "who day")
Small, Large = enum.IntEnum("Small", "ONE"), enum.IntEnum("Large", "ONE")


class Path(list):
    pass


@dataclass(frozen=True)
class Tagged:
    key: int
    tag: str = field(compare=False)


@pytest.mark.parametrize(
    "value",
    [
        *(Shift("a", date(2020, 1, 2)), Shift("a", [1]), Shift("a", {1}), Shift((((1,),),), 2)),
        *(Counter(a=2), OrderedDict(a=1), defaultdict(list), Path([1]), Path(), Small.ONE),
    ],
    ids=repr,
)
@pytest.mark.parametrize("wrap", [lambda v: (v,), lambda v: (v, [0])], ids=["short", "long"])
def test_a_value_keeps_its_type(value, wrap):
    p, x = defineo(lambda t: domaino(t, [wrap(value)])), var()
    (answer,) = run(0, x, p(x))
    ((shown,),) = best_model()[p]
    assert (type(answer[0]), answer[0]) == (type(value), value)
    assert isinstance(shown[0], type(value))
    assert shown[0] == value
    assert holds(p(x), verifyo(lambda t: type(t[0]) is type(value), x))


def test_a_named_tuple_with_variables_keeps_its_type():
    shift = defineo(lambda who, s: eq(s, Shift(who, 2)))
    assert repr(answers(lambda s: shift("a", s))) == "[Shift(who='a', day=2)]"
    assert answers(lambda who: shift(who, ("b", 2))) == ["b"]


TWINS = [
    (1, 1.0, True, Small.ONE, Large.ONE, Decimal("1.0"), Decimal("1.00")),
    (0.0, -0.0),
    (("a", 1), Shift("a", 1), Leave("a", 1), ("a", 1.0)),
    ([1], [True], Path([1])),
    ({"a": 1}, Counter(a=1)),
    (Tagged(1, "a"), Tagged(1, "b")),
]


def described(value):
    return f"{type(value)} {value!r}"


@pytest.mark.parametrize("twins", TWINS, ids=repr)
@pytest.mark.parametrize("first", [0, 1])
def test_a_call_does_not_get_its_twins_answers(twins, first):
    label = defineo(lambda v, out: (domaino(v, [twins[first]]), computeo(out, described, v)))
    outs = [var() for _ in twins]
    goals = [label(var(), var()), *map(label, twins, outs)]
    assert run(0, outs, *goals) == (list(map(described, twins)),)
    assert run(0, outs, defineo(lambda o: (eq(o, outs), *goals))(outs)) == run(0, outs, *goals)


def test_twins_are_one_choice_but_may_differ_in_a_rule():
    p = free_choice([1])
    whole = defineo(lambda v: (p(v), verifyo(lambda v: type(v) is int, v)))
    assert not holds(p(1), noto(p(1.0)))
    assert holds(whole(1), noto(whole(1.0)))


@pytest.mark.parametrize(
    ("first", "second", "test"),
    [
        (3.0, 1.5, lambda a, b: a == 2 * b),
        (3, 1.5, lambda a, b: a == b * 2),
        (0.1 + 0.2, 0.1, lambda a, b: a == b + 0.2),
        (1e16, 1.0, lambda a, b: a == b + 1e16),
        ("cats", "cat", lambda a, b: a == b + "s"),
        ("abab", "ab", lambda a, b: a == 2 * b),
        ((0, 1), (1,), lambda a, b: a == (0,) + b),
        (Decimal("0.3"), Decimal("0.1"), lambda a, b: b * 3 == a),
    ],
)
def test_an_equality_is_solved_for_any_values(first, second, test):
    p, q = free_choice([first]), free_choice([second])
    constrainto(lambda a, b: ([p(a), noto(q(b))], [test(a, b)]))
    assert sorted((len(m[p]), len(m[q])) for m in stable_models()) == [(0, 0), (0, 1), (1, 1)]


@pytest.mark.parametrize(("value", "step"), [(0.5, 0.25), ("cats", "s"), (5, 2)])
def test_a_solution_that_no_rule_derives_is_false(value, step):
    p, q = free_choice([value]), free_choice([])
    constrainto(lambda a, b: ([p(a), noto(q(b))], [a == b + step]))
    assert not holds(p(value))


def test_a_default_means_the_same_whatever_else_is_called():
    @defineo
    def p(a, k=1):
        return domaino(a, [1, 2]), verifyo(lambda v: v == k, a)

    with pytest.raises(DefinitionError, match="Pass it as an argument"):
        holds(p(2, 2))
    assert answers(p) == answers(lambda x: p(x, 1.0)) == [1]
    assert best_model()[p] == {(1, 1)}


def test_a_default_and_the_same_value_passed_are_one_choice():
    p = choiceo(lambda a, k=1: (domaino(a, [0]), domaino(k, [1, 2])))
    assert answers(lambda k: (noto(p(0)), p(0, k))) == [2]
    constrainto([noto(p(0, 2))])
    assert {model[p] for model in stable_models()} == {
        frozenset({(0, 2)}),
        frozenset({(0, 1), (0, 2)}),
    }


def test_a_new_variable_is_never_the_users():
    start = int(var().token[1:])
    given = lall(*(eq(var(f"x_{start + n}"), 0) for n in range(60)))
    assert answers(lambda q: (given, fresh(lambda x: (eq(x, 1), eq(q, x))))) == [1]
    assert answers(defineo(lambda x: (given, eq(x, 7)))) == [7]


def test_a_variable_in_a_fact_is_bound_as_in_kanren():
    v, z, owner = var(), var(), Relation()
    facts(owner, ("door", v))
    for before in (neq(z, 0), domaino(z, [1])):
        assert run(0, v, before, owner("door", "ann")) == ("ann",)
        assert run(0, v, before, owner("door", "ann"), eq(v, "bob")) == ()


def test_type_constraints_on_either_side_of_a_fact():
    x, y, r = var(), var(), Relation()
    facts(r, (1,))
    assert run(0, x, typeo(x, int), r(y), typeo(x, int), eq(x, y)) == (1,)
    assert run(0, x, isinstanceo(x, int), r(y), isinstanceo(x, str), eq(x, y)) == ()
    assert type(run(1, y, neq(x, 5), r(x))[0]) is type(x)


def in_context(value):
    holder = ContextVar("holder")
    holder.set(value)
    return holder.get


def in_array(value):
    array = numpy.empty(1, object)
    array[0] = value
    return lambda: array[0]


HOLDERS = [
    *(lambda v, k=k: partial(k({0: v}).get, 0) for k in (dict, ChainMap, UserDict)),
    lambda v: partial(operator.getitem, MappingProxyType({0: v}), 0),
    in_context,
    in_array,
]


@pytest.mark.parametrize("hold", HOLDERS)
def test_variables_and_relations_are_found_in_any_holder(hold):
    x = var()
    get = hold(x)
    assert run(0, x, noto(lambda state: eq(get(), 1)(state)), domaino(x, [1, 2])) == (2,)

    @defineo
    def liar():
        get = hold(liar)
        return noto(lambda state: get()()(state))

    assert not holds(free_choice([1])(1))


@pytest.mark.parametrize("name", [None, "x"])
def test_a_variable_that_cannot_be_found_is_an_error(name):
    x = var(name)
    sqlite3.hidden = x  # The standard library's modules are never searched.
    try:
        with pytest.raises(DefinitionError, match="cannot be seen"):
            holds(domaino(x, [2]), noto(lambda state: eq(sqlite3.hidden, 1)(state)))
    finally:
        del sqlite3.hidden


TABLE = {"a": [1]}


@pytest.mark.parametrize(
    "body",
    [
        lambda a, b: domaino(b, TABLE.get(a, [])),
        lambda a, b: domaino(b, TABLE[a]),
        lambda a, b: eq(b, [1, 2][a]),
        lambda a, b: eq(b, ("hi", f"{a}!")),
        lambda a, b: eq(b, 1 if a == b else 2),
        lambda a, b: verifyo(lambda v: v == a, b),
    ],
)
@pytest.mark.filterwarnings("ignore::kanren_stable.StableKanrenWarning")
def test_a_variable_taken_for_its_value_is_an_error(body):
    for goal in (lambda: defineo(body)("a", 1), lambda: fresh(body)):
        with pytest.raises(DefinitionError, match=r"call\(|as an argument"):
            holds(goal())


def alias(term):
    return TABLE.get(term, term)


@pytest.mark.parametrize(
    "body",
    [
        lambda a, b: neq(alias(a), b),
        lambda a, b: [neq(u, v) for u in (a, b) for v in (a, b) if u != v],
        lambda a, b: str(a).upper() and neq(a, b),
        lambda a, b: [neq(a, b), *defaultdict(list)[a]],
    ],
)
def test_what_a_right_program_may_do_is_a_warning(body):
    p = defineo(body)
    with pytest.warns(StableKanrenWarning):
        assert (holds(p(1, 2)), holds(p(1, 1))) == (True, False)


def test_variables_as_keys_are_fine():
    @defineo
    def p(a, b):
        domains = dict(zip([a, b], [[1], [2]]))
        return domaino(a, domains.get(a)), domaino(b, domains[b])

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert holds(p(1, 2))


def test_a_function_that_closes_over_a_plain_variable_warns():
    x = var()
    with pytest.warns(StableKanrenWarning, match="as an argument"):
        verifyo(lambda v: v == x, 1)


def test_the_waiting_trap_warns_only_where_nothing_else_mentions_the_variable():
    p, x, y = free_choice([(1, 2)]), var(), var()
    with pytest.warns(StableKanrenWarning, match=r"noto\(fresh\(lambda"):
        run(0, x, domaino(x, [1]), noto(p((x, y))))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert run(0, x, noto(p((x, y))), domaino(x, [1]), conde([eq(y, 2)])) == (1,)


def cursor():
    return sqlite3.connect(":memory:").execute("select '1', '2' union select '3', '4'")


@pytest.mark.parametrize(
    "make",
    [
        lambda: [["1", "2"], ("3", "4")],
        lambda: numpy.array([["1", "2"], ["3", "4"]]),
        lambda: list(numpy.array([["1", "2"], ["3", "4"]])),
        lambda: csv.reader(io.StringIO("1,2\n3,4\n")),
        cursor,
    ],
)
def test_rows_of_any_kind_serve_every_relation_and_query(make):
    rows, x, y = make(), var(), var()
    p, q = (defineo(lambda a, b: domaino((a, b), rows)) for _ in range(2))
    for relation in (p, q, p):
        assert sorted(run(0, (x, y), relation(x, y))) == [("1", "2"), ("3", "4")]


def test_a_cursor_that_is_used_again_gives_its_new_rows():
    rows, least = cursor(), [0]
    p = defineo(lambda a: domaino((a,), rows.execute("select 1 where 1 > ?", least)))
    assert answers(p) == [1]
    least[0] = 5
    assert answers(p) == []


def test_an_iterator_outlives_a_failed_body():
    values, switch = product([1, 2]), {"on": True}
    p = defineo(lambda a: switch["on"] and domaino((a,), values))
    assert answers(p) == [1, 2]
    with pytest.raises(KeyError):
        switch.clear() or answers(p)
    switch["on"] = True
    assert answers(p) == [1, 2]


def test_unhashable_values_are_not_all_compared():
    compared = []

    class Number(int):
        __hash__ = int.__hash__

        def __eq__(self, other):
            compared.append(None)
            return int(self) == int(other)

    task = dataclass(type("Task", (), {"__annotations__": {"n": int}}))
    tasks, x = [task(Number(n)) for n in range(2000)], var()
    assert len(run(0, x, defineo(lambda t: domaino(t, tasks))(x))) == 2000
    assert len(compared) < 20_000


def test_a_timeout_strikes_while_values_load():
    class Stubborn:
        def __eq__(self, other):
            return self is other

    with Program(timeout=0.2):
        p = defineo(lambda t: domaino(t, [Stubborn() for _ in range(100_000)]))
    with pytest.raises(LimitError, match="timeout"):
        holds(p(1))


def test_sizes():
    x, long = var(), list(range(5000))
    huge = defineo(lambda n: domaino(n, range(2**64)))
    assert run(2, x, huge(x)) == run(2, x, domaino(x, range(2**64))) == (0, 1)
    assert holds(huge(2**63 + 5), noto(huge(-1)))
    assert answers(defineo(lambda both: appendo(long, [0], both))) == [[*long, 0]]
    assert answers(defineo(lambda back: appendo(long[:-1], back, long))) == [[4999]]
    assert answers(defineo(lambda front: appendo(front, [4999], long))) == [long[:-1]]


@pytest.mark.parametrize(
    "test",
    [
        lambda a: reduce(operator.or_, [a == k for k in range(1, 5000)]),
        lambda a: reduce(lambda b, k: (a == k) | b, range(2, 5000), a == 1),
        lambda a: sum(a * k for k in range(5000)) > 0,
    ],
)
def test_a_verifier_of_5000_terms(test):
    p = free_choice(range(3))
    constrainto(lambda a: ([p(a)], [test(a)]))
    assert answers(p) == [0]
    assert holds(counto(lambda a: p(a), 1))


def test_a_negative_emitter_is_asked_about_each_twin_that_a_join_may_take():
    edge, node = Facts([(1.0, 0), (1, 1.0), (2, 1)]), Facts([(1.0,), (2,)])
    left = defineo(lambda v: (node(v), noto(right(v))))
    right = defineo(lambda v: (node(v), noto(left(v))))
    constrainto(lambda a, b: ([edge(a, b), noto(left(a)), noto(right(b)), left(b)], []))
    found = sorted(sorted(v for (v,) in model[left]) for model in stable_models(show=[left]))
    assert found == [[], [1, 2], [2]]
