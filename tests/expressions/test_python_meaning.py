"""An expression has the value that Python gives it, whichever faster form works it out."""

import math
import operator
import pickle
from array import array
from collections import Counter, OrderedDict, UserList, namedtuple
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

import numpy
import pandas
import pytest
from cons import cons
from etuples import etuple
from kanren import eq, membero, run, var
from kanren.constraints import neq

from kanren_stable import (
    DefinitionError,
    Facts,
    assigno,
    best_model,
    call,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    fresh,
    max_of,
    min_of,
    noto,
    requireo,
    stable_models,
    sum_of,
)

from ..helpers import answers, free_choice, holds, opaque, subsets

Job = namedtuple("Job", "skills bits open")


@pytest.mark.parametrize(
    "test",
    [
        lambda n: n == numpy.int64(2),
        lambda n: n + 0.1 == 4.1,
        lambda n: 7.5 * n <= Fraction(45, 2),
        lambda n: n != None,  # noqa: E711
        lambda n: n <= Decimal("inf"),
        lambda n: n <= numpy.float32("inf"),
        lambda n: n >= numpy.False_,
        lambda n: n + math.inf > 10**400,
        lambda n: n < math.nan,
        lambda n: n + numpy.int8(125) > 0,
        lambda n: n - numpy.uint8(2) > 2,
        lambda n: n + 1e16 == 1e16,
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_count_and_any_number(test):
    p = free_choice(range(5))
    found = list(stable_models(test(count_of(lambda v: p(v)))))
    assert len(found) == sum(bool(test(len(some))) for some in subsets(range(5)))


def test_the_values_of_a_count_times_a_float_from_a_fact():
    p, rates = free_choice("ab"), Facts([(7.5,)])
    n = count_of(lambda v: p(v))
    assert answers(lambda x: fresh(lambda rate: (rates(rate), x == rate * n))) == [0, 7.5, 15]


@pytest.mark.parametrize(
    "test", [lambda s, n: (n > 0, s / n > 2**20), lambda s, n: (1.5 * s + 0.1 > 2**22,)]
)
def test_a_sum_with_too_many_values_to_list_is_only_bounded(test):
    weights = [2**k for k in range(23)]
    p = free_choice(weights)
    chosen = best_model(*test(sum_of(lambda w: p(w)), count_of(lambda w: p(w))))[p]
    assert all(test(sum(w for (w,) in chosen), len(chosen)))


def test_a_sum_of_numpy_integers_does_not_wrap_round():
    sale = Facts(pandas.DataFrame({"c": pandas.array([1_500_000_000, 1_200_000_000], "Int32")}))
    assert answers(lambda x: x == sum_of(lambda c: sale(c))) == [2_700_000_000]


@pytest.mark.parametrize(
    ("spelling", "value"),
    [
        (lambda a, b: a.skills & b.skills, frozenset()),
        (lambda a, b: a.skills | b.skills, frozenset("xy")),
        (lambda a, b: a.bits | b.bits, 5),
        (lambda a, b: a.open | b.bits, 5),
        (lambda a, b: ~a.bits, -2),
        (lambda a, b: ~a.open, False),
        (lambda a, b: b.open & b.missing, False),
        (lambda a, b: ~(a.skills <= b.skills), True),
        (lambda a, b: pow(b.bits, 3, 5), 4),
        (lambda a, b: call(str, "abc")[: a.bits + 1], "ab"),
        (lambda a, b: call(dict.get, {a.bits: 5}, 1), 5),
        (lambda a, b: call(len, {a.bits, b.bits - 3}), 1),
    ],
)
def test_operators(spelling, value):
    jobs = Job(frozenset("x"), 1, True), Job(frozenset("y"), 4, False)
    p = defineo(lambda x: fresh(lambda a, b: (eq((a, b), jobs), x == spelling(a, b))))
    assert answers(p) == [value]


def test_a_comparison_is_joined_only_with_a_truth_value():
    p = defineo(lambda job: (job.bits > 0) & job.skills)
    with pytest.raises(DefinitionError, match=r"call\(bool"):
        holds(p(Job(frozenset("x"), 1, True)))


def test_a_negated_comparison_of_an_aggregate_is_not_flipped():
    assert holds(~(max_of(lambda s: eq(s, frozenset("a"))) <= frozenset("b")))
    assert holds(~(sum_of(lambda s: eq(s, math.nan)) > 3))


class Row:
    def __init__(self, value):
        self.value = value


PAIRS = [
    (pandas.NaT, pandas.NaT),
    (math.nan, math.nan),
    (numpy.float32(0.1), 0.1),
    (numpy.datetime64("2020-01-01"), date(2020, 1, 1)),
    (UserList([1]), [1]),
    (1.0, 1),
]


@pytest.mark.parametrize(("left", "right"), PAIRS, ids=repr)
@pytest.mark.parametrize("others", [0, 30])
def test_equality_of_attributes_is_pythons_in_a_table_of_any_size(left, right, others):
    lefts = [Row(left), *(Row(f"l{n}") for n in range(others))]
    rights = [Row(right), *(Row(f"r{n}") for n in range(others))]
    p = defineo(lambda a, b: (domaino(a, lefts), domaino(b, rights), a.value == b.value))
    assert holds(p(var(), var())) == bool(left == right)


@pytest.mark.parametrize(("left", "right"), PAIRS[:4], ids=repr)
@pytest.mark.parametrize("test", [operator.eq, operator.ne])
def test_equality_of_bound_variables_is_pythons(left, right, test):
    def goals(a, b):
        return domaino(a, [left]), domaino(b, [right]), test(a, b)

    expected = bool(test(left, right))
    assert holds(defineo(goals)(var(), var())) == holds(fresh(goals)) == expected
    p, q = free_choice([left]), free_choice([right])
    constrainto(lambda a, b: ([p(a), q(b)], [test(a, b)]))
    assert holds(p(left), q(right)) != expected


def test_a_variable_keeps_its_own_value_after_a_comparison():
    p = defineo(lambda x: fresh(lambda a: (domaino(a, [2.0]), a == 2, x == call(repr, a))))
    assert answers(p) == ["2.0"]


def test_all_nans_are_one_term():
    frame = pandas.DataFrame({"user": ["ann", "bob"], "badge": [None, 7.0]})
    badge = Facts(frame)
    for nan in (float("nan"), numpy.float32("nan"), frame.badge[0]):
        assert answers(lambda x, nan=nan: badge(x, nan)) == ["ann"]
        assert not holds(defineo(lambda x, nan=nan: (badge("ann", x), neq(x, nan)))(var()))
    assert answers(defineo(lambda u: (domaino(u, frame.user), noto(badge(u, math.nan))))) == ["bob"]
    assert len(Facts(zip(numpy.array([math.nan, math.nan])))) == 1
    model = best_model(show=[defineo(lambda u, b: badge(u, b))])
    assert pickle.loads(pickle.dumps(model)) == model


def test_an_array_of_times_gives_times():
    times = numpy.array([["2020-01-01", "NaT"]], "datetime64[ns]")
    assert [list(map(type, row)) for row in Facts(times)] == [[numpy.datetime64] * 2]
    assert next(iter(Facts(times.astype("datetime64[D]"))))[0] == date(2020, 1, 1)


SEQUENCES = [
    *([1, 2], (1, 2), etuple(1, 2), UserList([1, 2]), array("i", [1, 2]), range(1, 3)),
    *(
        OrderedDict(a=1),
        [[1], 2],
        etuple([1], 2),
        [etuple(1), 2],
        UserList(),
        b"a",
        bytearray(b"a"),
    ),
]


@pytest.mark.parametrize("value", SEQUENCES, ids=repr)
def test_a_body_unifies_as_kanren_does(value):
    same, member = defineo(lambda a, b: eq(a, b)), defineo(lambda a, b: membero(a, b))
    x, y = var(), var()
    for other in SEQUENCES:
        if range not in (type(value), type(other)):
            assert holds(same(value, other)) == holds(eq(value, other)), other
    assert run(0, x, same(cons(x, y), value)) == run(0, x, eq(cons(x, y), value))
    expected = run(0, x, membero(x, value))
    assert run(0, x, member(x, value)) == expected
    assert run(0, x, defineo(lambda a: membero(a, value))(x)) == expected


def test_a_goal_of_ones_own_among_the_groups_mentions_only_its_variables():
    assigno(lambda k, v: ([opaque(membero(k, (1, 2)))], [domaino(v, range(2))]))
    assert len(list(stable_models())) == 4


def test_a_required_count_may_come_from_an_array():
    p = choiceo(lambda v: domaino(v, "ab"))
    requireo(lambda n: ([domaino(n, numpy.array([1]))], [count_of(lambda v: p(v)) == n]))
    assert len(list(stable_models())) == 2


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        (lambda a, b: (a, b) < (b, a), r"tuples.*call\(operator.lt"),
        (lambda a, b: [a, 1] == [b, 1], r"tuples.*eq\("),
        (lambda a, b: max(a + 1, b) > 1, r"built-in max.*call\(max"),
        (lambda a, b: min([a, b]) > 1, r"built-in min.*call\(min"),
        (lambda a, b: sorted([a, b])[0] > 1, r"call\(sorted"),
        (lambda a, b: any([a > 1, b > 1]), r"built-in any"),
    ],
)
def test_an_error_names_what_asked_for_a_truth_value(body, advice):
    with pytest.raises(DefinitionError, match=advice):
        holds(defineo(body)(1, 2))


@pytest.mark.parametrize("aggregate, expected", [(sum_of, {0, 3, 5, 8}), (max_of, {3, 5})])
def test_an_aggregate_never_touches_a_row_that_is_in_no_model(aggregate, expected):
    size, pick = Facts([("a", 3), ("b", None), ("c", 5)]), free_choice("abc")
    constrainto([pick("b")])
    total = aggregate(lambda v, k: (pick(k), size(k, v)))
    assert set(answers(lambda x: x == total)) == expected


@pytest.mark.parametrize("prices", list(permutations([3.0, math.nan, 0.5])))
def test_a_nan_that_is_not_chosen_does_not_upset_the_least(prices):
    price, pick = Facts(enumerate(prices)), free_choice(range(3))
    goals = [pick(k) if value == value else noto(pick(k)) for k, value in enumerate(prices)]
    x = var()
    assert run(0, x, *goals, x == min_of(lambda v, k: (pick(k), price(k, v)))) == (0.5,)


def test_a_value_has_the_type_that_its_own_model_gives_it():
    worth, p = Facts([("a", 1), ("b", 1.0)]), free_choice("ab")
    least, n = min_of(lambda v, k: (p(k), worth(k, v))), count_of(lambda k: p(k))
    x, only_b = var(), (p("b"), noto(p("a")))
    assert run(0, x, *only_b, x == call(repr, least)) == ("1.0",)
    shown = fresh(lambda v: (v == call(max, n - 1.0, 0), x == call(repr, v)))
    assert run(0, x, *only_b, shown) == (repr(max(1 - 1.0, 0)),)


def test_a_comparison_in_a_relation_leaves_the_callers_value_alone():
    noon = datetime(2020, 1, 1, 12, tzinfo=timezone.utc)
    here, there = Facts([(noon,)]), Facts([(noon.astimezone(timezone(timedelta(hours=1))),)])
    same_time = defineo(lambda x, y: (here(x), there(y), x == y))
    assert answers(lambda hour: fresh(lambda x, y: (same_time(x, y), hour == y.hour))) == [13]


def test_a_join_compares_the_way_round_that_is_written():
    left, right = [numpy.int64(0), numpy.int64(3)], [Decimal(3), Decimal(0)]
    a, b = Facts(enumerate(left)), Facts(enumerate(right))
    i, j = var(), var()
    pairs = run(0, (i, j), fresh(lambda x, y: (a(i, x), b(j, y), x == y)))
    assert set(pairs) == {(i, j) for i in range(2) for j in range(2) if left[i] == right[j]}


@pytest.mark.parametrize(
    "left, right",
    [(Counter(a=1, b=0), Counter(a=1)), (OrderedDict(a=1, b=2), OrderedDict(b=2, a=1))],
)
def test_a_containers_own_equality_decides(left, right):
    a, b = Facts([(left,)]), Facts([(right,)])
    assert holds(fresh(lambda x, y: (a(x), b(y), x == y))) == (left == right)


def test_a_constants_own_equality_decides():
    value = Facts([(0.1 + 0.2,), (0.5,)])
    near = defineo(lambda y: (value(y), y == pytest.approx(0.3)))
    assert answers(near) == [0.1 + 0.2]


@pytest.mark.parametrize("test", [operator.eq, operator.ne, operator.gt])
def test_pandas_na_has_no_truth_value(test):
    table = Facts(pandas.DataFrame({"k": list("ab"), "v": pandas.array([1, None], dtype="Int64")}))
    with pytest.raises(TypeError, match="NA"):
        answers(lambda k: fresh(lambda v: (table(k, v), test(v, 1))))
