"""A recursion that keeps making new values is refused soon, and one with a bound is left to end."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, permutations

import pytest
from cons import cons
from kanren import conde, eq, run, var

from kanren_stable import (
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
    noto,
    run_partial,
    stable_models,
    verifyo,
)

from ..helpers import answers

LIMIT = 30_000
NODES = range(10)
ADVICE = r"(?s)recursion in the relation path.*new values.*min_of\(lambda length: path\(node, len"


def weight(a, b):
    return 1 + (7 * a + 3 * b) % 11


def paths(start=0, length=weight, step=lambda d, e, w: d == e + w, *, chosen=False):
    edge = rows = Facts([(a, b, length(a, b)) for a, b in permutations(NODES, 2)])
    if chosen:
        edge = choiceo(lambda a, b, w: rows(a, b, w))

    @defineo
    def path(b, d):
        longer = fresh(lambda a, e, w: (path(a, e), edge(a, b, w), step(d, e, w)))
        return conde([b == 0, eq(d, start)], [longer])

    return path


def count(path):
    n = var()
    return run(0, n, count_of(lambda b, d: path(b, d)) == n)[0]


def in_a_constraint(path):
    constrainto(lambda b, d: ([path(b, d)], [d < 0]))
    return next(stable_models())


QUESTIONS = {
    "all": lambda path, x: run(0, x, path(var(), x)),
    "one node": lambda path, x: run(0, x, path(1, x)),
    "count": lambda path, x: count(path),
    "noto": lambda path, x: run(0, x, noto(fresh(lambda d: (path(1, d), d < 0)))),
    "models": lambda path, x: next(stable_models(show=[path])),
    "explain": lambda path, x: explain(path(1, -1)),
    "partial": lambda path, x: run_partial(0, x, path(1, x)),
    "constraint": lambda path, x: in_a_constraint(path),
}
KINDS = {
    "float": (0.0, lambda a, b: weight(a, b) / 7),
    "decimal": (Decimal(0), lambda a, b: Decimal(weight(a, b)) / 4),
    "time": (datetime(2020, 1, 1), lambda a, b: timedelta(hours=weight(a, b))),
    "string": ("", lambda a, b: str(b)),
    "tuple": ((), lambda a, b: (b,)),
    "compound": ((), weight, lambda d, e, w: eq(d, (w, e))),
}


@pytest.mark.parametrize("chosen", [False, True])
@pytest.mark.parametrize("name", QUESTIONS)
def test_the_refusal_shows_min_of(name, chosen):
    with Program(max_instances=LIMIT // 3), pytest.raises(LimitError, match=ADVICE):
        QUESTIONS[name](paths(chosen=chosen), var())


@pytest.mark.parametrize("name", KINDS)
def test_values_of_any_kind(name):
    with Program(max_instances=LIMIT), pytest.raises(LimitError, match=ADVICE):
        count(paths(*KINDS[name]))


@pytest.mark.parametrize("spelling", ["in place", "by a helper", "interpreted"])
def test_a_value_counts_even_if_it_was_found_before(spelling):
    sums = []

    def add(e, w):
        sums.append(e + w)
        return e + w

    def step(d, e, w):
        return d == call(add, e, w)

    def interpreted(d, e, w):
        return (lambda state: iter([state])), step(d, e, w)

    with Program(max_instances=LIMIT), pytest.raises(LimitError, match=ADVICE):
        steps = {"in place": step, "by a helper": defineo(step), "interpreted": interpreted}
        count(paths(step=steps[spelling]))
    assert len(sums) < 1.2 * LIMIT


@pytest.mark.parametrize("test", [lambda d, e: d <= 600, lambda d, e: e < 600])
def test_a_recursion_with_a_bound_may_do_more(test):
    with Program(max_instances=LIMIT):
        found = count(paths(step=lambda d, e, w: (d == e + w, test(d, e))))
    assert found * (len(NODES) - 1) > 1.5 * LIMIT


@pytest.mark.parametrize("test", [lambda d: d > 0, lambda d: d >= 1, lambda d: d % 7 != 0])
def test_a_test_that_lets_the_values_run_away_is_no_bound(test):
    sums = []

    def noted(d):
        sums.append(d)
        return 0

    def step(d, e, w):
        return d == e + w, test(d), verifyo(lambda w: not noted(w), w + 0)

    with Program(max_instances=LIMIT), pytest.raises(LimitError, match=ADVICE):
        count(paths(step=step))
    assert len(sums) < 1.2 * LIMIT


def test_a_counter_in_some_facts_is_a_bound():
    with Program(max_instances=LIMIT):

        @defineo
        def total(n, s):
            def one_more(m, r, w):
                item = domaino(m, range(30)), domaino(w, range(10))
                return total(m, r), *item, n == m + 1, s == r + w

            return conde([n == 0, s == 0], [fresh(one_more)])

    assert count(total) == sum(9 * n + 1 for n in range(31))


def test_a_recursion_that_has_ended_is_not_blamed():
    with Program(max_instances=LIMIT):
        path = paths(step=lambda d, e, w: (d == e + w, d < 5))
        wide = defineo(lambda x: (count_of(lambda d: path(1, d)) >= 0, domaino(x, range(10**6))))
    x = var()
    with pytest.raises(LimitError, match="If that has no end"):
        run(0, x, wide(x))


UPWARD = [(a, b, weight(a, b)) for a, b in combinations(range(60), 2)]
BOTH_WAYS = UPWARD + [(b, a, w) for a, b, w in UPWARD]
WITHOUT_CYCLES = {
    "facts": (UPWARD, lambda edge: edge),
    "a helper": (UPWARD, lambda edge: defineo(lambda a, b, w: (edge(a, b, w), w > 0))),
    "a test": (BOTH_WAYS, lambda edge: lambda a, b, w: fresh(lambda: (edge(a, b, w), a < b))),
    "a wide domain": (
        UPWARD,
        lambda edge: defineo(lambda a, b, w: (domaino(a, range(10**9)), edge(a + 0, b, w))),
    ),
    "a cycle elsewhere": ([*UPWARD, (98, 99, 1), (99, 98, 1)], lambda edge: edge),
}


def walks(edge):
    @defineo
    def path(b, d):
        longer = fresh(lambda a, e, w: (path(a, e), edge(a, b, w), d == e + w))
        return conde([b == 0, d == 0], [longer])

    return path


@pytest.mark.parametrize("name", WITHOUT_CYCLES)
def test_a_graph_without_cycles_is_a_bound(name):
    lengths = {0: {0}}
    for a, b, w in UPWARD:
        lengths.setdefault(b, set()).update(each + w for each in lengths[a])
    rows, as_edges = WITHOUT_CYCLES[name]
    with Program(max_instances=100_000):
        assert count(walks(as_edges(Facts(rows)))) == sum(map(len, lengths.values()))


def test_a_list_to_work_through_is_a_bound():
    with Program(max_instances=LIMIT):

        @defineo
        def roll(dice, total):
            def one_more(die, others, so_far, face):
                rest = eq(dice, cons(die, others)), roll(others, so_far)
                return *rest, domaino(face, range(20)), total == so_far + face * die

            return conde([eq(dice, ()), total == 0], [fresh(one_more)])

        assert len(answers(lambda total: roll((1,) * 20, total))) == 20 * 19 + 1


@pytest.mark.parametrize("spelling", ["left", "right", "accumulator", "interpreted"])
def test_a_cycle_that_is_reached_is_no_bound(spelling):
    edge, sums = Facts([(0, 1, 1), (1, 2, 2), (2, 1, 3), (1, 2, 5)]), []

    def add(e, w):
        sums.append(e + w)
        return e + w

    def longer(b, d, a, e, w):
        goals = [path(a, e), edge(a, b, w), d == call(add, e, w)]
        return {
            "left": goals,
            "right": [goals[1], goals[0], goals[2]],
            "accumulator": [edge(b, a, w), e == call(add, d, w), path(a, e)],
            "interpreted": [lambda state: iter([state]), *goals],
        }[spelling]

    with Program(max_instances=LIMIT):

        @defineo
        def path(b, d):
            return conde([b == 0, d == 1], [fresh(lambda a, e, w: longer(b, d, a, e, w))])

        with pytest.raises(LimitError, match=ADVICE):
            answers(lambda d: path(1, 0 if spelling == "accumulator" else d))
    assert len(sums) < 0.4 * LIMIT


def test_the_lesser_of_two_values_is_no_new_one():
    with Program(max_instances=LIMIT):
        widths = Facts([(w,) for w in range(300)])
        least = defineo(
            lambda d: conde(
                [d == 300], [fresh(lambda e, w: (least(e), widths(w), d == call(min, e, w)))]
            )
        )
    assert len(answers(least)) == 301


def test_a_remainder_is_a_bound():
    with Program(max_instances=LIMIT):
        assert count(paths(step=lambda d, e, w: d == (e + w) % 499)) == 499 * len(NODES)


@pytest.mark.parametrize(
    ("start", "grow"), [(2, lambda e: e * e), (Fraction(1, 3), lambda e: e * Fraction(2, 3))]
)
def test_a_long_number_counts_for_its_length(start, grow):
    seen = []

    def step(e):
        seen.append(e)
        return grow(e)

    with Program(max_instances=LIMIT):
        number = defineo(
            lambda n: conde([eq(n, start)], [fresh(lambda m: (number(m), n == call(step, m)))])
        )
    with pytest.raises(LimitError):
        run(1, True, count_of(lambda n: number(n)) > 0)
    assert sum(sum(x.bit_length() for x in each.as_integer_ratio()) for each in seen) < 400 * LIMIT
