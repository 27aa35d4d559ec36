"""Integers and times that are not listed. A small `max_instances` shows that they are not."""

import pickle
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from itertools import combinations, islice, permutations
from zoneinfo import ZoneInfo

import numpy
import pandas
import pytest
from kanren import conde, eq, membero, run, var

from examples import job_shop
from kanren_stable import (
    DefinitionError,
    Facts,
    LimitError,
    Program,
    StableKanrenWarning,
    assigno,
    best_model,
    best_models,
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
    maximizeo,
    min_of,
    minimizeo,
    noto,
    penalizeo,
    profile,
    requireo,
    run_cautious,
    stable_models,
    sum_of,
)

from ..helpers import answers, free_choice, holds

WIDE = range(10**6)


@pytest.fixture
def unlisted():
    with Program(max_instances=20_000):
        yield


def starts(keys="ab", values=WIDE, **bounds):
    @assigno(**bounds)
    def start(task, t):
        return [domaino(task, keys)], [domaino(t, values)]

    return start


def keep_apart(start, length):
    @constrainto
    def apart(a, b, s, t):
        return [start(a, s), start(b, t)], [a < b, s < t + length, t < s + length]


@pytest.mark.usefixtures("unlisted")
class TestWithoutListing:
    def test_a_sum_of_wide_integers(self):
        value = starts(values=range(-(10**9), 10**9))
        requireo(lambda u, v: ([value("a", u), value("b", v)], [u + v == 4]))
        x, y = var(), var()
        assert sum(run(1, (x, y), value("a", x), value("b", y))[0]) == 4

    def test_run_gives_values_lazily_and_each_once(self):
        start, x = starts("a"), var()
        constrainto(lambda t: ([start("a", t)], [t % 7 != 3]))
        found = run(20, x, start("a", x))
        assert len(set(found)) == 20 and all(t % 7 == 3 for t in found)

    def test_the_search_sees_the_later_goals_of_a_query(self):
        start, x, y = starts(), var(), var()
        keep_apart(start, 999_998)
        late = fresh(lambda t: (start("a", t), t > 999_997, eq(x, t)))
        assert sorted(run(0, x, late)) == [999_998, 999_999]
        assert run(0, x, start("a", x), eq(x, 1)) == (1,)
        other = starts("c")
        assert sorted(run(0, y, other("c", x), start("a", x), eq(y, x))) == [0, 1, 999_998, 999_999]
        assert run(
            1, x, fresh(lambda t: (other("c", t), call(lambda t: t % 2, t), eq(x, t % 2)))
        ) == (1,)

    def test_a_later_goal_still_raises(self):
        start = starts()
        with pytest.raises(TypeError):
            holds(fresh(lambda t: (start("a", t), t > "noon")))

    def test_a_ground_call_is_a_literal(self):
        start = starts()
        keep_apart(start, 5)
        assert holds(start("a", 17), start("b", 22), noto(start("a", 18)))
        assert not holds(start("a", 17), start("b", 21))
        assert not holds(start("a", 17), start("a", 99))
        assert not any(holds(start("a", t)) for t in (-1, 10**6, 2.5, "x", None))

    @pytest.mark.parametrize(
        "test",
        [
            lambda t, fn: 3 * t - 7 == 1_500_002,
            lambda t, fn: (t // 1000 == 77) & (t % 400 == 9),
            lambda t, fn: abs(t - 5000) < 3,
            lambda t, fn: fn(abs, t - 77) <= 1,
            lambda t, fn: fn(max, t, 999_990) - fn(min, t, 999_995) == 0,
            lambda t, fn: (t <= 1) | (t >= 999_998),
        ],
    )
    def test_operations(self, test):
        start = starts("a")
        requireo(lambda t: ([start("a", t)], [test(t, call)]))
        expected = [t for t in WIDE if test(t, lambda function, *args: function(*args))]
        assert answers(lambda t: start("a", t)) == expected

    def test_a_head_with_a_sum_in_it(self):
        start = starts()
        end = defineo(lambda task, e: fresh(lambda s: (start(task, s), e == s + 40)))
        requireo(lambda e, s: ([end("a", e), start("b", s)], [e == s]))
        assert answers(lambda e: (start("a", 500), end("b", e))) == [580]
        x = var()
        assert run_cautious(0, x, end("b", x), given=[start("a", 1)]) == (81,)
        assert run_cautious(0, x, end("b", x)) == ()

    def test_optional_values_and_aggregates(self):
        start = starts("abcde", range(100_000), at_least=0)
        keep_apart(start, 30_000)
        maximizeo(count_of(lambda task: fresh(lambda t: start(task, t))), priority=1)
        minimizeo(min_of(lambda t, task: start(task, t)))
        model = best_model(show=[start])
        assert model.cost == (-4, 0) and model.optimal
        assert all(abs(s - t) >= 30_000 for (_, s), (_, t) in combinations(model[start], 2))

    def test_a_sum_takes_equal_values_once(self):
        start = starts()
        total = sum_of(lambda t, same: (fresh(lambda task: start(task, t)), same == 0))
        assert holds(start("a", 70), start("b", 70), total == 70)
        assert holds(start("a", 70), start("b", 71), total == 141)

    def test_lateness(self):
        jobs = [("a", 300, 400), ("b", 500, 700), ("c", 200, 450)]
        start, table = starts("abc", range(2000)), Facts(jobs)
        constrainto(
            lambda a, b, s, t, p, q, x, y: (
                [table(a, p, x), table(b, q, y), start(a, s), start(b, t)],
                [a < b, s < t + q, t < s + p],
            )
        )
        penalizeo(
            lambda a, s, p, due: ([table(a, p, due), start(a, s)], [s + p > due], s + p - due)
        )

        def lateness(order):
            ends = numpy.cumsum([length for _, length, _ in order])
            return sum(max(0, end - due) for end, (_, _, due) in zip(ends, order))

        assert best_model(show=[start]).cost == (min(map(lateness, permutations(jobs))),)

    def test_models_come_cheapest_first_and_can_be_stored(self):
        start = starts("a")
        minimizeo(max_of(lambda d: fresh(lambda t: (start("a", t), d == abs(t - 4321)))))
        models = list(islice(best_models(), 3))
        assert [model.cost for model in models] == [(0,), (1,), (1,)]
        assert pickle.loads(pickle.dumps(models[0]))["start"] == {("a", 4321)}
        assert start("a", 4321) in models[0] and start("a", 4320) not in models[0]

    def test_a_job_shop_in_small_units(self):
        tasks = job_shop.random_tasks(3, 3, 9, seed=1)
        short = best_model(show=[job_shop.job_shop(tasks, 32)])
        longer = [task._replace(length=20 * task.length) for task in tasks]
        assert best_model(show=[job_shop.job_shop(longer)]).cost == (20 * short.cost[0],)


@pytest.mark.parametrize(
    ("first", "step"),
    [
        (numpy.int32(5), numpy.int32(3)),
        (Decimal("0.10"), Decimal("0.05")),
        (date(2027, 1, 1), timedelta(days=1)),
        (datetime(2027, 1, 1, 8), timedelta(minutes=1)),
        (timedelta(0), timedelta(seconds=90)),
        (pandas.Timestamp("2027-03-28", tz="Europe/Berlin"), pandas.Timedelta("1min")),
        (numpy.datetime64("2027-01-01T08:00"), numpy.timedelta64(5, "m")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_integers_in_disguise_keep_their_types(first, step):
    values = [first + n * step for n in range(400) if not 100 <= n < 250]
    with profile() as report:
        start = starts("abc", values)
        keep_apart(start, 120 * step)
        minimizeo(max_of(lambda t, task: start(task, t)))
        found = sorted(t for _, t in best_model(show=[start])[start])
    assert found[1:] == [first + 250 * step, first + 370 * step]
    assert {type(t) for t in found} == {type(first)}
    assert not any(row.note for row in report.rows if row.kind != "search")


def test_a_change_of_clocks():
    """Python compares and adds the times of one zone by the wall clock."""
    first = datetime(2027, 3, 27, 12, tzinfo=ZoneInfo("Europe/Berlin"))
    times = [first + timedelta(minutes=30 * n) for n in range(60)]
    start, noon = starts("a", times), datetime(2027, 3, 28, 11, tzinfo=ZoneInfo("UTC"))
    requireo(lambda t: ([start("a", t)], [t + timedelta(hours=20) <= noon]))
    assert answers(lambda t: start("a", t)) == [t for t in times if t + timedelta(hours=20) <= noon]


def test_a_cycle_of_comparisons(search):
    start = starts(range(5), range(3000) if search == "clasp" else range(10**9))
    constrainto(lambda a, b, s, t: ([start(a, s), start(b, t)], [b == (a + 1) % 5, t <= s]))
    assert list(stable_models()) == []


@pytest.mark.one_search
def test_equations_that_bits_cannot_refute_go_to_cpsat():
    value = starts("abc")

    @requireo
    def odd_and_even(a, b, c):
        return [value("a", a), value("b", b), value("c", c)], [a + b == c, a - b == 7, c % 2 == 0]

    assert list(stable_models()) == [] and not holds(fresh(lambda a: value("a", a)))


# Uses that list


def is_square(number):
    return round(number**0.5) ** 2 == number


@pytest.mark.parametrize(
    ("use", "expected"),
    [
        (lambda t: call(is_square, t), [n * n for n in range(25, 32)]),
        (lambda t: t.bit_length() > 9, list(range(601, 1000))),
        (lambda t: t**2 < 363_000, [601, 602]),
        (lambda t: Facts([(5,), (777,)])(t), [777]),
    ],
)
def test_another_use_lists_the_one_variable(use, expected):
    with Program(max_instances=60_000), profile() as report:
        start, other = starts("a", range(1000)), starts("b")
        requireo(lambda t, u: ([start("a", t), other("b", u)], [t > 600, u == 1000 * t]))

        @defineo
        def fits():
            return fresh(lambda t: (start("a", t), use(t)))

        assert answers(lambda t: (fits(), start("a", t))) == expected
    assert len(expected) == 1 or "value" in next(x.note for x in report.rows if x.name == "fits")


def test_too_many_values_to_list_is_an_error_that_names_the_use():
    start = starts("a", range(10**10))

    @constrainto
    def no_squares(t):
        return [start("a", t)], [call(is_square, t)]

    with pytest.raises(LimitError, match=r"no_squares.*is_square.*10,000,000,000"):
        best_model()


def test_a_choice_on_an_unknown():
    start = starts("a", range(100))
    marked = choiceo(lambda t: (start("a", t), t > 96))
    assert len(list(stable_models(fresh(lambda t: marked(t))))) == 3


# Explanations


@pytest.mark.usefixtures("unlisted")
class TestExplanations:
    def test_a_proof_has_values(self):
        start = starts()
        end = defineo(lambda task, e: fresh(lambda s: (start(task, s), e == s + 40)))
        assert "start('a', 60)  [chosen]" in str(explain(end("a", 100)))

    def test_a_violation_has_values(self):
        start = starts()
        keep_apart(start, 5)
        why = explain(start("a", 3), start("b", 4))
        assert why.constraints == ("apart",)
        assert why.instances == (("apart", {"a": "a", "s": 3, "b": "b", "t": 4}),)

    def test_the_bounds_of_the_assigno_are_named(self):
        start = starts("abc")
        keep_apart(start, 5)
        assert explain(start("a", 3), start("a", 4)).constraints == ("start",)
        assert explain(noto(fresh(lambda t: start("a", t)))).constraints == ("start",)
        early = forallo(lambda task, t: ([start(task, t)], [t < 6]))
        assert set(explain(early).constraints) == {"apart", "start"}

    def test_a_goal_that_no_value_meets(self):
        start = starts("a", range(0, 10**6, 2))
        end = defineo(lambda task, e: fresh(lambda s: (start(task, s), e == s + 40)))
        assert "fails at 3 == s + 40" in str(explain(end("a", 3)))
        assert "fails at domain(7)" in str(explain(start("a", 7)))

    def test_a_violated_total_shows_its_rows(self):
        start = starts()
        requireo([], [sum_of(lambda t, task: start(task, t)) <= 60])
        text = str(explain(start("a", 35), start("b", 36)))
        assert "[is 71]" in text and "start('b', 36)  [chosen]" in text

    def test_a_count_of_overlaps_has_values(self):
        start = starts()

        @requireo
        def one_at_a_time(task, t):
            running = count_of(lambda k: fresh(lambda s: (start(k, s), s <= t, t < s + 9)))
            return [start(task, t)], [running <= 1]

        text = str(explain(start("a", 60), start("b", 62)))
        assert "[is 2]" in text and "the t of" not in text


# Just as if they were listed


def days(count):
    return list(numpy.datetime64("2024-01-01") + numpy.arange(count))


BERLIN = ZoneInfo("Europe/Berlin")
PRICES = [n * Decimal("0.25") for n in range(40)]
SECONDS = list(pandas.date_range("2024-03-30 12:00", periods=40, freq="s", unit="s"))
HOURS = [datetime(2024, 10, 26, 12, tzinfo=timezone.utc) + timedelta(hours=n) for n in range(40)]


@pytest.mark.parametrize(
    ("values", "function"),
    [
        (days(40), lambda v, fn: v + 3),
        (days(40), lambda v, fn: v == datetime(2024, 1, 2)),
        (range(40), lambda v, fn: v + days(1)[0] > days(9)[-1]),
        ([numpy.timedelta64(n, "m") for n in range(-20, 20)], lambda v, fn: v < 5),
        (SECONDS, lambda v, fn: (v - SECONDS[0]) // 2),
        (SECONDS, lambda v, fn: v.unit),
        (HOURS, lambda v, fn: v == datetime(2024, 10, 27, 2, tzinfo=BERLIN)),
        (HOURS, lambda v, fn: fn(max, v, datetime(2025, 1, 1, tzinfo=timezone(timedelta(0), "Z")))),
        (PRICES, lambda v, fn: fn(max, v, Decimal("20"))),
        (PRICES, lambda v, fn: -v),
        (range(40), lambda v, fn: (v + numpy.array([1, 2])).sum()),
    ],
)
def test_an_expression_has_the_values_that_python_gives(values, function):
    start, x = starts("a", values), var()
    constrainto(lambda v: ([start("a", v)], [v < values[0]]))  # So that unknowns are worth having.
    result = defineo(lambda w: fresh(lambda v: (start("a", v), eq(w, function(v, call)))))
    expected = {repr(function(v, lambda fn, *args: fn(*args))) for v in values}
    assert set(map(repr, run(0, x, result(x)))) == expected


def test_an_unknown_as_the_bound_of_a_count():
    start, pick = starts("a", range(40)), free_choice([1, 2])
    reached = defineo(lambda v: (start("a", v), counto(lambda k: pick(k), v)))
    assert answers(reached) == [0, 1, 2]


@pytest.mark.parametrize("count", [4, 40])
def test_an_exception_within_an_aggregate_of_a_query(count):
    start, k, x = starts("a", range(count)), var(), var()
    total = count_of(lambda v: (start(k, v), v < date(2020, 1, 1)))
    for goals in [eq(k, "a"), total == x], [total == x, eq(k, "a")], [start(k, total), eq(k, "a")]:
        with pytest.raises(TypeError):
            run(0, x, *goals)


def test_an_instant_is_no_weight():
    start = starts("ab", [date(2024, 1, 1) + timedelta(n) for n in range(40)])
    penalizeo(lambda task, t: ([start(task, t)], [], t))
    with pytest.raises(DefinitionError, match="Subtract the time"):
        best_model()


def test_a_verifier_guards_an_emitter():
    start, small = starts("a", range(40)), defineo(lambda v: 10 // v > 1)
    constrainto(lambda v: ([start("a", v), small(v)], [v > 0]))
    assert answers(lambda v: start("a", v)) == [0, *range(6, 40)]


def test_a_range_that_only_tests_leaves_the_type():
    @assigno
    def size(v):
        return [], [fresh(lambda n: (domaino(n, [1, 2]), v == n * 1.0)), domaino(v, range(40))]

    assert repr(answers(size)) == "[1.0, 2.0]"


def test_a_sum_warns_of_equal_rows():
    start = starts()
    with pytest.warns(StableKanrenWarning, match="several rows"):
        holds(sum_of(lambda t: fresh(lambda task: start(task, t))) == 5)


# Other spellings


WINDOWS = {"a": range(7, 10**9), "b": range(5, 10**9, 5)}


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize(
    ("options", "least"),
    [
        (lambda task, t: domaino(t, call(WINDOWS.get, task)), 7),
        (lambda task, t: fresh(lambda r: (domaino((task, r), WINDOWS.items()), domaino(t, r))), 7),
        (lambda task, t: conde([domaino(t, range(20, 30))], [domaino(t, range(8, 10**9))]), 8),
        (
            lambda task, t: fresh(
                lambda n: (domaino(n, range(2, 10**7)), t == HOURS[0] + n * timedelta(seconds=1))
            ),
            HOURS[0] + timedelta(seconds=2),
        ),
    ],
)
def test_other_ways_to_give_a_range(options, least):
    start = assigno(lambda task, t: ([domaino(task, "ab")], [options(task, t)]))
    minimizeo(max_of(lambda t, task: start(task, t)))
    assert best_model(show=[start]).cost == (least,)


@pytest.mark.usefixtures("unlisted")
def test_a_range_behind_a_relation():
    late = defineo(lambda t: domaino(t, range(9, 10**9)))
    start = assigno(lambda t: ([], [late(t)]))
    assert holds(start(9)) and not holds(start(8))


@pytest.mark.usefixtures("unlisted")
def test_models_differ_as_sets_of_instances():
    start, x = starts(), var()
    requireo(lambda s, t: ([start("a", s), start("b", t)], [s + t == 4]))
    used = defineo(lambda t: fresh(lambda task: start(task, t)))
    shown = sorted(sorted(t for (t,) in model[used]) for model in stable_models(show=[used]))
    assert shown == [[0, 4], [1, 3], [2]]
    assert sorted(run(0, x, max_of(lambda t, task: start(task, t)) == x)) == [2, 3, 4]


def test_an_assigno_that_cannot_be_unknown_and_is_too_wide():
    @assigno
    def slot(task, machine, t):
        return [domaino(task, "a")], [domaino(machine, [0, 1]), domaino(t, range(10**9))]

    with pytest.raises(LimitError, match=r"must list 1,000,000,000 options.*just one parameter"):
        best_model()


MONDAY, MINUTE = datetime(2027, 1, 4), timedelta(minutes=1)


def by_formula(goals, numbers=range(6000), keys=(1, 2), **bounds):
    """`goals(key, n, t)` work `t` out from each `n`."""

    @assigno(**bounds)
    def start(key, t):
        return [domaino(key, keys)], [fresh(lambda n: (domaino(n, numbers), *goals(key, n, t)))]

    return start


def earlier_values(start):
    """The values of key 1 that are below one of key 2."""
    constrainto(lambda s, t: ([start(1, s), start(2, t)], [s >= t]))
    x = var()
    return sorted(run(0, x, start(1, x)))


class TestFormulas:
    def test_its_input_goes_to_a_choice(self):
        chosen, x = choiceo(lambda n: domaino(n, [0, 2])), var()
        start = by_formula(lambda key, n, t: [chosen(n), t == 100 * (n != 0)])
        assert sorted(run(0, x, start(1, x))) == [0, 100]

    def test_its_input_is_in_a_tuple(self):
        start = by_formula(
            lambda key, n, t: [n < 5, t == MONDAY + n * MINUTE, noto(membero((key, n), [(1, 2)]))]
        )
        assert earlier_values(start) == [MONDAY + n * MINUTE for n in (0, 1, 3)]

    def test_a_cut_guards_it(self):
        start = by_formula(lambda key, n, t: [n < 3 * key, t == n // key], keys=[0, 1], at_least=0)
        x, y = var(), var()
        assert sorted(run(0, (x, y), start(x, y))) == [(1, 0), (1, 1), (1, 2)]

    @pytest.mark.parametrize(
        ("origin", "step"),
        [
            (datetime(2027, 3, 28, tzinfo=ZoneInfo("Europe/Berlin")), 60 * MINUTE),
            (date(9999, 1, 1), timedelta(days=1)),
        ],
    )
    def test_it_is_on_no_scale(self, origin, step):
        with Program(max_instances=50_000):
            start = by_formula(lambda key, n, t: [n < 6, t == origin + n * step])
            assert earlier_values(start) == [origin + n * step for n in range(5)]

    @pytest.mark.usefixtures("unlisted")
    @pytest.mark.parametrize(
        ("goals", "values"),
        [
            (lambda key, n, t: [t == n], [0, 1, 2, 3]),
            (lambda key, n, t: [fresh(lambda m: (m == 2 * n, t == m + key))], [1, 3]),
        ],
    )
    def test_it_takes_several_steps(self, goals, values):
        start = by_formula(goals, range(10**9))
        constrainto(lambda t: ([start(2, t)], [t > 4]))
        assert earlier_values(start) == values

    @pytest.mark.parametrize(
        "formula", [lambda key, n: n * (key - 1), lambda key, n: n // 480 * 1440 + n % 480]
    )
    def test_no_model_costs_more_than_its_hint(self, formula):
        start, seen = by_formula(lambda key, n, t: [t == formula(key, n)]), []
        penalizeo(lambda key, t: ([start(key, t)], [], abs(t - 4330)))
        least = sum(min(abs(formula(key, n) - 4330) for n in range(6000)) for key in (1, 2))
        best_model(hint=best_model(), on_model=seen.append)
        assert [model.cost for model in seen] == [(least,)]


class TestFewOptionsInAWideRange:
    WINDOWS = (0, 10), (10**9, 10**9 + 10)

    @pytest.mark.usefixtures("unlisted")
    @pytest.mark.parametrize("is_table", [False, True])
    def test_windows_that_are_far_apart(self, is_table):
        def in_table(t):
            return fresh(
                lambda a, b: (domaino((a, b), self.WINDOWS), domaino(t, call(range, a, b)))
            )

        @assigno
        def start(key, t):
            branches = [[domaino(t, range(*window))] for window in self.WINDOWS]
            return [domaino(key, [1, 2])], [in_table(t) if is_table else conde(*branches)]

        constrainto(lambda t: ([start(1, t)], [call(lambda value: value % 7 == 0, t)]))
        options = [t for window in self.WINDOWS for t in range(*window)]
        assert earlier_values(start) == [t for t in options[:-1] if t % 7]

    def test_a_cut_that_needs_each_value(self):
        with Program(max_instances=150_000):

            @assigno
            def start(key, t):
                return [domaino(key, [1, 2])], [domaino(t, range(50_000)), t * t < 400]

            assert earlier_values(start) == list(range(19))

    def test_no_keys(self):
        starts(keys=[], values=range(10**9), at_least=0, at_most=2)
        assert len(list(stable_models())) == 1


def test_a_later_goal_leaves_a_key_its_type():
    start, x, y = starts(keys=[1, 2], values=range(100)), var(), var()
    assert run(0, x, start(y, x), eq(y, 2.0), eq(x, 5), call(str, y) == "2") == (5,)


@pytest.mark.usefixtures("unlisted")
def test_models_that_show_two_unknowns_in_a_row():
    start = starts(values=range(10**9))
    constrainto(lambda key, t: ([start(key, t)], [t > 3]))
    span = defineo(lambda s, e: (fresh(lambda key: start(key, s)), e == 9 - 2 * s))
    found = [sorted(model[span]) for model in stable_models(show=[span])]
    rows = [(s, 9 - 2 * s) for s in range(4)]
    assert sorted(found) == sorted(list(some) for n in (1, 2) for some in combinations(rows, n))
