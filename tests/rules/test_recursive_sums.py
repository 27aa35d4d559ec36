"""Recursion through a lower bound on a count or a sum."""

import random
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

import pytest
from kanren import conde, eq, run, var

from kanren_stable import (
    DefinitionError,
    Facts,
    Program,
    UnsafeVariableError,
    assigno,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    run_partial,
    stable_models,
    sum_of,
    sumo,
)

from ..helpers import answers, free_choice, holds
from ..randomised import check_recursive_sums
from ..randomised.test_random_programs import FIRST


def spreading(rows, is_enough, seed=lambda a: eq(a, "p")):
    """A node is on if it is a seed, or if its rows `(source, node, weight)` bring it enough."""
    owns = Facts(rows)

    @defineo
    def on(a):
        total = sum_of(lambda w, b: (owns(b, a, w), on(b)))
        return conde([seed(a)], [domaino(a, sorted({row[1] for row in rows})), is_enough(total)])

    return on


def test_a_count_without_choices_takes_few_instances():
    with Program(max_instances=10_000):

        @defineo
        def joins(a):
            return domaino(a, [*range(300), 302]), count_of(lambda b: joins(b)) >= a

    assert answers(joins) == list(range(300))


def test_a_sum_of_many_large_weights(search):
    rng = random.Random(1)
    rows = [(a, b, rng.randrange(500_000, 10**6)) for a, b in permutations(range(18), 2)]
    with Program(max_instances=100_000):
        seed = free_choice(range(12))
        on = spreading(rows, lambda total: total > 4 * 10**6, seed)
    assert answers(on) == list(range(18))
    if search != "cpsat":  # Its ranks take long to rule out a dense loop.
        # Four weights are never enough, however well the rest would support each other.
        assert not holds(on(17), *[noto(seed(n)) for n in range(4, 12)])


@pytest.mark.parametrize(
    "kind", [float, Decimal, Fraction, lambda text: timedelta(hours=float(text))]
)
@pytest.mark.parametrize("scale", [lambda x: x, lambda x: x / 2])
def test_control_by_shares(kind, scale):
    shares = ["pq.6", "pr.3", "qr.25", "rq.1", "ps.5", "ts.5", "st.75"]
    rows = [(each[0], each[1], kind(each[2:])) for each in shares]
    on = spreading(rows, lambda total: scale(total) > scale(kind(".5")))
    assert answers(on) == ["p", "q", "r"]


@pytest.mark.parametrize(
    ("is_enough", "expected"),
    [
        (lambda total: total > 0.3, True),  # 0.1 + 0.2 is 0.30000000000000004.
        (lambda total: total > 0.30000000000000004, False),
        (lambda total: total * 1.19 >= 0.35700000000000004, True),
        (lambda total: total * 1.19 >= 0.3570000000000001, False),
    ],
)
def test_a_tie_is_rounded_as_in_python(is_enough, expected):
    assert is_enough(0.1 + 0.2) is expected
    on = spreading([("p", "q", 1), ("p", "r", 0.1), ("q", "r", 0.2), ("r", "r", 0.4)], is_enough)
    assert holds(on("r")) is expected


def test_a_float_may_come_after_integers_have_met_the_bound():
    on = spreading([("p", "q", 2), ("q", "r", 2), ("r", "q", 0.5)], lambda total: total >= 2)
    assert answers(on) == ["p", "q", "r"]


def test_the_bound_may_be_a_goal():
    @defineo
    def on(n):
        return domaino(n, range(4)), sumo(lambda w, m: (on(m), w == 0.75 + m / 4), at_least=n)

    assert answers(on) == [0]


@pytest.mark.parametrize(
    ("is_enough", "expected"),
    [(lambda n: n / 2 >= 0.5, range(7)), (lambda n: 100 * n / 7 > 50, range(3))],
)
def test_a_share_of_a_count(is_enough, expected):
    @defineo
    def on(a):
        others = count_of(lambda b: on(b))
        return conde([domaino(a, range(3))], [domaino(a, range(7)), is_enough(others)])

    assert answers(on) == list(expected)


@pytest.mark.parametrize(
    ("weight", "test"),
    [
        (-1, lambda total: total >= 2),
        (-0.5, lambda total: total >= 1.75),
        (0.5, lambda total: total <= 2.25),
        (0.5, lambda total: total != 2.5),
        (0.5, lambda total: total * -1.5 > -3.5),
        (0.5, lambda total: total % 2 < 0.25),
    ],
)
def test_what_is_not_monotone_is_refused(weight, test):
    on = spreading([("p", "q", 2), ("q", "q", weight)], test)
    with pytest.raises(DefinitionError, match=r"(?i)recursion"):
        holds(on("q"))


def test_a_missing_share_is_named():
    on = spreading([("p", "q", 0.75), ("q", "q", float("nan"))], lambda total: total > 0.5)
    with pytest.raises(DefinitionError, match="weight nan"):
        holds(on("q"))


@pytest.mark.parametrize("aggregate", [count_of, sum_of])
@pytest.mark.parametrize("least", [1, 3])
def test_a_parameter_that_nothing_binds_is_an_error(aggregate, least):
    @defineo
    def on(a):
        return conde([eq(a, 1)], [eq(a, 2), aggregate(lambda b, loose: on(b)) >= least])

    with pytest.raises(UnsafeVariableError):
        answers(on)


@pytest.mark.parametrize("unit", [1, 2**40 + 1, 0.1])
def test_a_loop_proves_nothing(unit):
    rows = [(a, b, unit * (2 + a)) for a, b in permutations(range(4), 2)]
    on = spreading(rows, lambda total: total > unit * 5.5, free_choice([0, 2]))
    assert sorted(len(model[on]) for model in stable_models(show=[on])) == [0, 1, 1, 4]


def test_a_proof_is_well_founded():
    rows = [("r", "q", 0.75), ("q", "r", 0.75), ("p", "q", 0.625)]
    on = spreading(rows, lambda total: total > 0.5, free_choice(["p"]))
    proof = str(explain(on("q")))
    assert "on('p')" in proof
    assert "on('r')" not in proof


def test_a_partial_proof_leaves_out_what_rests_on_the_bound():
    @defineo
    def on(a):
        return domaino(a, [1, 2]), count_of(lambda b: conde([on(b)], [pick(b)])) >= a

    pick, x = free_choice([0]), var()
    assert sorted(run_partial(0, x, on(x))) == sorted(run(0, x, on(x))) == [1, 2]


def test_a_bound_from_a_wide_assigno_meets_no_limit_that_nobody_set():
    quorum = assigno(lambda k: ([], [domaino(k, range(1600))]))
    rows = [("p", "q", 5.0), ("q", "r", 5.0), ("r", "q", 50.0), ("p", "r", 1.0)]
    on = spreading(rows, lambda total: fresh(lambda k: (quorum(k), total > k)))
    found = [k for model in stable_models(on("r"), show=[quorum]) for (k,) in model[quorum]]
    assert sorted(found) == list(range(5))


def test_a_random_program_that_once_showed_a_fault():
    check_recursive_sums.check(70320)


@pytest.mark.parametrize("number", range(8))
def test_random_programs_agree_with_the_definition(number, search):
    check_recursive_sums.check(FIRST[search] + number)


def test_a_table_of_integers_may_test_a_float_weight():
    owns, allowed = Facts([(0, 1, 1.0), (1, 2, 1.0), (2, 1, 1.0)]), Facts([(1,)])

    @defineo
    def on(n):
        total = sum_of(lambda w, m: (owns(m, n, w), allowed(w), on(m)))
        return conde([eq(n, 0)], [domaino(n, [1, 2]), total >= 1])

    x = var()
    assert sorted(run(0, x, on(x))) == [0, 1, 2]
