"""`min_of` and `max_of` in and over a recursion."""

import math
import random
from datetime import datetime, time, timedelta
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import partial
from itertools import pairwise, permutations, product

import numpy
import pandas
import pytest
from kanren import conde, eq, run, var

from kanren_stable import (
    DefinitionError,
    Facts,
    LimitError,
    Program,
    call,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    max_of,
    min_of,
    noto,
    profile,
    stable_models,
)

from ..helpers import answers, holds, text_of
from ..randomised import check_routes

pytestmark = pytest.mark.one_search

LINKS = [("a", "b", 1), ("b", "a", 1), ("b", "c", 2), ("c", "b", 2), ("a", "c", 9)]
LEAST = {"a": 0, "b": 1, "c": 3}


def add(k, w, n):
    return k + w


def offers(earlier, link, step, start):
    def offer(n, c):
        onward = fresh(lambda m, k, w: (earlier(m, k), link(m, n, w), c == step(k, w, n)))
        return conde([eq(n, "a"), eq(c, start)], [onward])

    return defineo(offer)


def by_equation(link, step=add, start=0, best_of=min_of):
    offer = offers(lambda m, k: best(m, k), link, step, start)
    best = defineo(lambda n, c: (domaino(n, "abcd"), c == best_of(lambda k: offer(n, k))))
    return best


def by_paths(link, step=add, start=0, best_of=min_of):
    path = offers(lambda m, k: path(m, k), link, step, start)
    return defineo(lambda n, c: (domaino(n, "abcd"), c == best_of(lambda k: path(n, k))))


def values(best):
    n, c = var(), var()
    return dict(run(0, (n, c), best(n, c)))


@pytest.fixture(params=[by_equation, by_paths])
def spelling(request):
    with Program(max_instances=50_000):
        yield request.param


@pytest.mark.parametrize("block", range(4))
def test_random_graphs_agree_with_bellman_ford(block):
    for seed in range(40 * block, 40 * (block + 1)):
        check_routes.check(seed)


@pytest.mark.parametrize("seed", [258, 1136, 2712])
def test_graphs_that_once_showed_a_fault(seed):
    check_routes.check(seed)


def test_least_distances(spelling):
    best = spelling(Facts(LINKS))
    assert values(best) == LEAST
    assert holds(best("c", 3), noto(best("c", 9)), noto(fresh(lambda c: best("d", c))))


def test_the_offers_are_all_those_from_the_best_values():
    link = Facts(LINKS)
    offer = offers(lambda m, k: best(m, k), link, add, 0)
    best = defineo(lambda n, c: (domaino(n, "abc"), c == min_of(lambda k: offer(n, k))))
    assert answers(lambda c: offer("c", c)) == [3, 9]
    assert answers(lambda c: offer("b", c)) == [1, 5]


def test_the_best_values_may_guide_a_choice(spelling):
    best = spelling(Facts(LINKS))
    visit = choiceo(lambda n: domaino(n, "abc"))
    constrainto(lambda n, c: ([visit(n), best(n, c)], [c > 2]))
    assert {frozenset(m[visit]) for m in stable_models(visit("a"), show=[visit])} == {
        frozenset([("a",)]),
        frozenset([("a",), ("b",)]),
    }


def test_changed_facts_are_followed_under_reuse():
    for spelling in (by_equation, by_paths):
        with Program(reuse=True):
            best = spelling(link := Facts(LINKS))
        assert values(best) == LEAST
        link.remove("b", "c", 2)
        assert values(best) == LEAST | {"c": 9}


def test_an_explanation_shows_the_best_derivation_alone(spelling):
    text = str(explain(spelling(Facts(LINKS, name="link"))("c", 3)))
    facts = [line.strip() for line in text.splitlines() if "link(" in line]
    assert facts == ["link('a', 'b', 1)  [fact]", "link('b', 'c', 2)  [fact]"]


def test_a_profile_names_the_form(spelling):
    with profile() as report:
        values(spelling(Facts(LINKS)))
    assert next(row.form for row in report.rows if row.name == "offer") == "best first"


# What else a rule may do with the value.


def test_a_bound_that_a_better_value_meets_too():
    """The earliest arrival: a train is caught by anyone who is there before it leaves."""
    train = Facts([("a", "b", 1, 5), ("a", "b", 2, 3), ("b", "a", 3, 4), ("b", "c", 4, 6)])
    train.add("b", "c", 7, 8)

    def arrivals(n, t):
        by_train = fresh(lambda m, s, leaves: (there(m, s), train(m, n, leaves, t), s <= leaves))
        return conde([eq(n, "a"), eq(t, 0)], [by_train])

    there = defineo(lambda n, t: (domaino(n, "abc"), t == min_of(lambda s: arrivals(n, s))))
    assert values(there) == {"a": 0, "b": 3, "c": 6}


@pytest.mark.parametrize(("most", "least"), [(1, 9), (2, 3), (math.inf, 3)])
def test_a_bound_on_the_number_of_steps(most, least):
    link = Facts(LINKS)

    @defineo
    def path(n, c, hops):
        def onward(m, k, h, w):
            bound = [h < most] if most < math.inf else []
            return path(m, k, h), *bound, link(m, n, w), c == k + w, hops == h + 1

        return conde([eq(n, "a"), eq(c, 0), eq(hops, 0)], [fresh(onward)])

    assert answers(lambda c: min_of(lambda k, hops: path("c", k, hops)) == c) == [least]


def test_two_recursive_calls_and_any_source():
    link = Facts(LINKS)

    @defineo
    def path(a, b, c):
        return conde(
            [link(a, b, c)], [fresh(lambda m, j, k: (path(a, m, j), path(m, b, k), c == j + k))]
        )

    assert answers(lambda c: min_of(lambda k: path("c", "a", k)) == c) == [3]
    assert answers(lambda c: min_of(lambda k: path("c", "c", k)) == c) == [4]


def test_a_value_may_have_another_aggregate_added():
    link = Facts(LINKS)

    def toll(k, w, n):
        return k + count_of(lambda other, length: link(n, other, length))

    assert (
        values(by_equation(link, toll)) == values(by_paths(link, toll)) == {"a": 0, "b": 2, "c": 1}
    )


def test_a_value_may_climb_to_a_ceiling(spelling):
    best = spelling(Facts(LINKS), lambda k, w, n: call(min, k + w, 200), best_of=max_of)
    assert values(best) == dict.fromkeys("abc", 200)


def test_a_cycle_of_no_length_leaves_the_route_alone(spelling):
    link = Facts([("a", "b", 0), ("b", "a", 0), ("a", "a", 0), ("a", "c", 1)])
    best = spelling(link, lambda v, w, n: (v[0] + w, v[1] + (n,)), (0, ("a",)))
    assert values(best)["c"] == (1, ("a", "c"))


def test_floats_that_round_to_one_sum_leave_the_route_to_decide():
    """0.1 + 0.2 is more than 0.3, but not once 1 is added to each."""
    link = Facts([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3), ("c", "d", 1), ("d", "a", 1)])
    best = by_paths(link, lambda v, w, n: (v[0] + w, v[1] + (n,)), (0, ()))
    assert values(best)["d"] == min((0.1 + 0.2 + 1, tuple("bcd")), (0.3 + 1, tuple("cd")))


def test_a_function_may_change_the_list_that_it_is_given():
    link = Facts(LINKS)

    def extended(route, n):
        route.append(n)
        return route

    @defineo
    def path(n, c, route):
        def onward(m, k, r, w):
            return path(m, k, r), link(m, n, w), c == k + w, route == call(extended, r, n)

        return conde([eq(n, "a"), eq(c, 0), eq(route, [])], [fresh(onward)])

    assert "path('c', 3, ['b', 'c'])" in str(explain(min_of(lambda k, r: path("c", k, r)) == 3))


def test_a_recursion_that_takes_its_value_apart():
    @defineo
    def rest(v):
        inner = fresh(lambda u: (rest(u), v == u[1]))
        return conde([eq(v, (3, (1, "ab")))], [inner], [eq(v, (2, "cd"))])

    with pytest.raises((TypeError, IndexError)):
        holds(min_of(lambda v: rest(v)) == 0)


def test_the_equation_needs_no_domain():
    offer = offers(lambda m, k: best(m, k), Facts(LINKS), add, 0)
    best = defineo(lambda n, c: c == min_of(lambda k: offer(n, k)))
    assert answers(lambda c: best("c", c)) == [3]


def test_a_route_that_grows_within_the_aggregate():
    """`("a",)` is less than `("a", "b")`, but not once "c" is added to each."""
    link = Facts([("a", "b", 1), ("b", "c", 1), ("a", "c", 2)])
    via = offers(lambda m, k: best(m, k), link, lambda v, w, n: (v[0] + w, v[1]), (0, ()))

    def ends(n, u):
        return fresh(lambda k, r: (via(n, (k, r)), u == (k, r + (n,))))

    best = defineo(lambda n, v: (domaino(n, "abc"), v == min_of(lambda u: ends(n, u))))
    assert values(best)["c"] == (2, ("a", "b", "c"))


@pytest.mark.parametrize("fallbacks", [(9, 1), (1, 9)])
def test_a_default_from_the_recursion_never_replaces_a_total(fallbacks):
    link = Facts([("a", "b"), ("b", "c")])

    @defineo
    def fallback(n, k):
        onward = fresh(lambda m, j: (link(m, n), cost(m, j), k == j + 1))
        return conde([n == "a", domaino(k, fallbacks)], [onward])

    @defineo
    def cost(n, d):
        def onward(m, k):
            return link(m, n), fallback(m, k), d == min_of(lambda t: cost(m, t), default=k)

        return conde([eq((n, d), ("a", 5))], [fresh(onward)])

    assert answers(lambda d: cost("c", d)) == [5]


HOURS, MONTH = [timedelta(hours=23), timedelta(hours=25)], pandas.DateOffset(months=1)


@pytest.mark.parametrize(
    ("start", "first", "second", "step"),
    [
        (datetime(2030, 1, 30), HOURS, MONTH, add),
        ("", ["a", "ab"], "c", add),
        (Fraction(10**400), [1, 2], 3, add),
        ((10**400, ()), [1, 2], 3, lambda v, w, n: (v[0] + w, v[1] + (n,))),
    ],
)
def test_two_ways_whose_order_a_later_step_may_turn(start, first, second, step):
    link = Facts([*(("a", "b", w) for w in first), ("b", "c", second)])
    least = min(step(step(start, w, "b"), second, "c") for w in first)
    assert values(by_paths(link, step, start))["c"] == least


def test_a_number_that_is_read_from_a_string():
    link = Facts([("a", "b", "9"), ("a", "b", "10"), ("b", "c", "1")])
    path = offers(lambda m, k: path(m, k), link, lambda k, w, n: call(max, k, w), "0")
    number = min_of(lambda n: fresh(lambda text: (path("b", text), n == call(int, text))))
    assert answers(lambda c: number == c) == [9]


def test_times_of_day(spelling):
    link = Facts([(a, b, time(w)) for a, b, w in LINKS])
    best = spelling(link, lambda k, w, n: call(max, k, w), time(0))
    assert values(best) == {"a": time(0), "b": time(1), "c": time(2)}


@pytest.mark.parametrize(
    ("kind", "error"), [(float, 1e-9), (numpy.float64, 1e-9), (numpy.float32, 1e-2)]
)
def test_a_cycle_whose_floats_cancel_is_not_negative(spelling, kind, error):
    rng = random.Random(0)
    for _ in range(20):
        height = {n: kind(round(rng.uniform(-99, 99), 1)) for n in "abcd"}
        link = Facts([(a, b, height[b] - height[a]) for a, b in permutations(height, 2)])
        with Program():
            found = values(spelling(link))
        assert found == pytest.approx({n: height[n] - height["a"] for n in height}, abs=error)


def test_many_cycles_that_gain_by_rounding_end_soon():
    rng = random.Random(1)
    height = {n: round(rng.uniform(-999, 999), 2) for n in ["a", *range(100)]}
    pairs = [*pairwise(height), *rng.sample(list(permutations(height, 2)), 800)]
    link = Facts([(a, b, round(height[b] - height[a], 2)) for a, b in pairs])
    with Program(max_instances=200_000):
        path = offers(lambda m, k: path(m, k), link, add, 0.0)
    least = answers(lambda c: min_of(lambda k: path(99, k)) == c)
    assert least == pytest.approx([height[99] - height["a"]], abs=1e-8)


@pytest.mark.parametrize("start", [1.7e12, 1e15, numpy.float32(2e6)])
def test_a_small_gain_on_a_large_float_is_not_rounding(spelling, start):
    link = Facts([("a", "b", type(start)(5)), ("b", "a", type(start)(-6))])
    with pytest.raises(DefinitionError, match="improves it each time round"):
        values(spelling(link, start=start))


@pytest.mark.parametrize("large", [1e12, -1e12])
def test_rounding_on_one_cycle_excuses_no_other(large):
    rounded = [("a", 0, large), (0, 1, 0.1), (1, 2, 0.2), (2, 0, -0.3)]
    negative = [("a", "b", 1.0), ("b", "c", 1.0), ("c", "b", -1.001), ("b", 0, 2e12)]
    with pytest.raises(DefinitionError, match="improves it each time round"):
        values(by_paths(Facts(rounded + negative)))


def test_a_later_item_may_gain_by_rounding_too(spelling):
    link = Facts([("a", "b", 0.1), ("b", "c", 0.7), ("c", "a", -0.8)])
    found = values(spelling(link, lambda v, w, n: (v[0] + 0, v[1] + w), (0, 0.0)))
    assert [found[n][1] for n in "abc"] == pytest.approx([0, 0.1, 0.8], abs=1e-9)


@pytest.mark.parametrize("factor", [0.01, 0.5, 0.9, Decimal("0.5"), numpy.float32(0.75)])
@pytest.mark.parametrize("is_second", [False, True])
def test_rounding_ends_a_cycle_whose_gains_die_away(spelling, factor, is_second):
    limit = start = type(factor)(1)
    while limit < limit * factor + 10:
        limit = limit * factor + 10
    link = Facts([("a", "a", factor)])
    if is_second:
        best = spelling(link, lambda v, w, n: (v[0] + 0, v[1] * w + 10), (0, start), max_of)
    else:
        best = spelling(link, lambda k, w, n: k * w + 10, start, max_of)
    assert values(best) == {"a": (0, limit) if is_second else limit}


def test_a_list_serves_as_a_tuple_does(spelling):
    best = spelling(Facts(LINKS), lambda v, w, n: [v[0] + w, v[1] + 1], [0, 0])
    assert values(best) == {"a": [0, 0], "b": [1, 1], "c": [3, 2]}


def test_a_later_item_may_climb_to_a_ceiling(spelling):
    def step(v, w, n):
        return v[0] + w, call(min, v[1] + 2, 100)

    best = spelling(Facts([("a", "a", 0), ("a", "b", 5)]), step, (0, 0), max_of)
    assert values(best) == {"a": (0, 100), "b": (5, 100)}


def test_a_finite_default_never_replaces_an_infinite_total():
    link = Facts([("a", "b", -math.inf), ("b", "c", 5), ("c", "d", 1)])

    @defineo
    def score(n, d):
        def onward(v):
            return fresh(lambda m, w, k: (link(m, n, w), score(m, k), v == k + w))

        return domaino(n, "abcd"), d == max_of(onward, default=0)

    assert values(score) == {"a": 0} | dict.fromkeys("bcd", -math.inf)


# How much work it takes, as a limit on the instances.


@pytest.mark.parametrize("back_edge", [[], [(299, 0, -(10**6))]])
def test_a_longest_path_takes_few_passes(back_edge):
    rng, longest = random.Random(2), [0] * 300
    edges = [(a, b, rng.randint(1, 99)) for a in range(300) for b in range(a + 1, min(a + 9, 300))]
    for a, b, w in edges:
        longest[b] = max(longest[b], longest[a] + w)
    link = Facts([("a", 0, 0), *edges, *back_edge])
    with Program(max_instances=100_000):
        path = offers(lambda m, k: path(m, k), link, add, 0)
    assert answers(lambda c: max_of(lambda k: path(299, k)) == c) == [longest[-1]]


@pytest.mark.parametrize("has_lengths", [False, True])
def test_neighbours_from_a_function_are_not_tried_against_each_node(has_lengths):
    """The function also names squares beyond the board, which have no cost to look up."""
    costs = {(x, y): 1 + (x * y) % 3 for x, y in product(range(20), repeat=2)}
    least = {}
    for (x, y), cost in costs.items():
        least[x, y] = min(least.get(s, math.inf) for s in [(x - 1, y), (x, y - 1)]) + cost
        least[0, 0] = 0

    def beside(square):
        squares = [(square[0] + 1, square[1]), (square[0], square[1] + 1), (0, 0)]
        return [(each, 0) for each in squares] if has_lengths else squares

    def onward(n, c, m, k, w):
        step = domaino((n, w) if has_lengths else n, call(beside, m))
        return best(m, k), step, c == k + call(costs.__getitem__, n)

    with Program(max_instances=60_000):
        offer = defineo(
            lambda n, c: conde(
                [eq((n, c), ((0, 0), 0))], [fresh(lambda m, k, w: onward(n, c, m, k, w))]
            )
        )
        best = defineo(lambda n, c: (domaino(n, list(costs)), c == min_of(lambda k: offer(n, k))))
    assert values(best) == least


def test_a_long_range_of_neighbours_is_not_listed():
    def onward(n, c, m, k):
        return best(m, k), domaino(n, call(lambda m: range(m + 1, 10**9), m)), c == k + n

    offer = defineo(
        lambda n, c: conde([eq((n, c), (0, 0))], [fresh(lambda m, k: onward(n, c, m, k))])
    )
    best = defineo(lambda n, c: (domaino(n, range(4)), c == min_of(lambda k: offer(n, k))))
    assert values(best) == {n: n for n in range(4)}


def test_the_best_string_goes_first():
    names = [f"node {n:04}" for n in range(300)]
    edge = Facts([*pairwise(names), *pairwise(reversed(names))])
    with Program(max_instances=100_000):

        @defineo
        def label(n, least):
            def offered(v):
                return conde([eq(v, n)], [fresh(lambda m: (edge(m, n), label(m, v)))])

            return domaino(n, names), least == min_of(offered)

    assert values(label) == dict.fromkeys(names, names[0])


def test_an_infinite_default_for_routes():
    link = Facts([("a", "b", 1), ("b", "a", 1), ("d", "c", 1), ("c", "b", 1)])
    best_of = partial(min_of, default=(math.inf, ()))
    best = by_equation(link, lambda v, w, n: (v[0] + w, v[1] + (n,)), (0, ()), best_of)
    assert values(best)["b"] == (1, ("b",))


def test_an_explanation_marks_a_value_that_was_improved_later():
    link = Facts([("a", "b", 2), ("a", "d", 5), ("d", "b", -4), ("b", "c", -9), ("c", "a", 99)])
    text = str(explain(by_equation(link, lambda k, w, n: call(max, k + w, 0))("c", 0)))
    about_b = [line for line in text.splitlines() if "min_of(offer('b'" in line]
    assert about_b and all("[is 1]" in line or "so far" in line for line in about_b)


# Errors.


def test_an_integer_that_grows_for_ever_counts_for_its_length():
    with Program(max_instances=50_000), pytest.raises(LimitError, match="A cycle kept improving"):
        values(by_paths(Facts(LINKS), lambda k, w, n: call(max, k * 10**400, w), 1, max_of))


def test_a_decimal_nan_raises_as_min_does():
    link = Facts([("a", "b", Decimal(1)), ("a", "b", Decimal("NaN"))])
    with pytest.raises(InvalidOperation):
        values(by_paths(link))


def test_the_error_names_the_expression_and_does_not_advise_what_was_written(spelling):
    with pytest.raises((DefinitionError, LimitError), match=r"in c == abs\(k \+ w\)") as caught:
        values(spelling(Facts(LINKS), lambda k, w, n: abs(k + w)))
    assert "ask for that" not in str(caught.value)


def test_an_accumulator_is_refused_with_advice():
    link = Facts(LINKS)
    with Program(max_instances=20_000):

        @defineo
        def go(n, so_far, c):
            onward = fresh(lambda m, w: (link(n, m, w), go(m, so_far + w, c)))
            return conde([eq(n, "c"), eq(c, so_far)], [onward])

    with pytest.raises(LimitError, match="Do not hand an accumulator down"):
        holds(min_of(lambda c: go("a", 0, c)) == 3)


def test_the_advice_for_a_chosen_end_works():
    with Program(max_instances=20_000):
        path = offers(lambda m, k: path(m, k), Facts(LINKS), add, 0)
        pick = choiceo(lambda n: domaino(n, "bc"))
    with pytest.raises(LimitError, match="a min_of or max_of of its own"):
        answers(lambda c: min_of(lambda d, n: (pick(n), path(n, d))) == c)
    nearest = min_of(lambda d, n: (pick(n), d == min_of(lambda k: path(n, k))))
    assert answers(lambda c: nearest == c) == [1, 3]


def test_the_error_names_a_relation_that_the_value_is_handed_to():
    link = Facts(LINKS)
    with Program(max_instances=20_000):

        @defineo
        def step(m, k, n, d):
            return fresh(lambda w: (link(m, n, w), d == k + w))

        @defineo
        def path(n, d):
            return conde([n == "a", d == 0], [fresh(lambda m, k: (path(m, k), step(m, k, n, d)))])

    with pytest.raises(LimitError, match=r"needs the very value, for step\(m, k, n, d\)"):
        holds(min_of(lambda d: path("b", d)) == 1)


@pytest.mark.parametrize(
    ("step", "start", "best_of"),
    [(lambda k, w, n: k - w, 0, min_of), (add, 0, max_of), (lambda k, w, n: k * 1.01, 1, max_of)],
)
def test_a_cycle_that_improves_for_ever(spelling, step, start, best_of):
    with pytest.raises(DefinitionError, match=r"improves it each time round: offer\(.*, then"):
        values(spelling(Facts(LINKS), step, start, best_of))


@pytest.mark.parametrize(
    ("step", "start", "extra", "reason"),
    [
        (lambda k, w, n: abs(k + w), 0, 1, "might make a worse value from a better one"),
        (lambda k, w, n: k * w + 1, 1, -2, "multiplies or divides by -2"),
        (lambda k, w, n: (call(max, k[0], w), k[1] + (n,)), (0, ()), 1, "later item"),
        (add, 0, math.nan, "nan has no place"),
        (lambda k, w, n: k + w + 0.5, 0, 1j, "order"),
    ],
)
def test_a_rule_that_may_not_keep_the_order_says_why(spelling, step, start, extra, reason):
    with pytest.raises((DefinitionError, LimitError), match=reason):
        values(spelling(Facts([*LINKS, ("c", "a", extra)]), step, start))


def test_integers_that_wrap_round_are_not_trusted():
    link = Facts([("a", "b", 1), ("a", "b", 100), ("b", "c", 100)])
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert values(by_paths(link, start=numpy.int8(0)))["c"] == 200 - 256


def test_a_default_must_be_the_worst_value():
    with pytest.raises(DefinitionError, match=r"the default 2 .* is better than the value"):
        values(by_equation(Facts(LINKS), best_of=lambda goals: min_of(goals, default=2)))


def test_over_choices_it_is_refused_with_advice(spelling):
    link = choiceo(lambda a, b, w: domaino((a, b, w), LINKS))
    with pytest.raises((DefinitionError, LimitError), match=r"depends on a choice.*minimizeo"):
        values(spelling(link))


@pytest.mark.parametrize("is_in_link", [False, True])
def test_an_exception_is_raised_as_itself(spelling, is_in_link):
    table = Facts([*LINKS, ("c", "d", None)])
    link = defineo(lambda a, b, w: fresh(lambda v: (table(a, b, v), w == v + 0)))
    with pytest.raises(TypeError) as caught:
        values(spelling(link if is_in_link else table))
    assert "None" in text_of(caught).partition("Raised by")[2]


def test_an_exception_that_no_model_gets_to_spoils_no_other_value():
    link = Facts([("a", "b", 1), ("b", "a", 1), *((n, "y", None) for n in range(9))])

    @defineo
    def path(start, n, c):
        onward = fresh(lambda m, k, w: (path(start, m, k), link(m, n, w), c == k + w))
        return conde([eq(n, start), eq(c, 0)], [onward])

    go = choiceo(lambda n: domaino(n, [*range(9), "a"]))
    constrainto(lambda n: ([go(n)], [n != "a"]))
    far = defineo(lambda c: fresh(lambda s: (go(s), c == min_of(lambda k: path(s, "b", k)))))
    assert answers(far) == [1]


@pytest.mark.parametrize(("size", "best_of"), list(product([3, 12], [min_of, max_of])))
def test_a_grid_without_cycles_has_both_extremes(size, best_of):
    """Each step right costs its row's number, so all go along the first row or along the last."""

    def ways(x, y, c):
        return conde(
            [eq((x, y, c), (0, 0, 0))],
            [x > 0, fresh(lambda k: (cost(x - 1, y, k), c == k + y))],
            [y > 0, cost(x, y - 1, c)],
        )

    cost = defineo(lambda x, y, c: c == best_of(lambda k: ways(x, y, k)))
    assert answers(lambda c: cost(size, size, c)) == [0 if best_of is min_of else size * size]
