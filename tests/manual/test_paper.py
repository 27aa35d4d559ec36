"""Every program and query of the CaVE paper, against answers from clingo or from plain loops."""

from itertools import pairwise, permutations

import pytest
from kanren import Relation, conde, eq, fact, run, var

from examples import airports, knights_tour, queens, send_more_money
from kanren_stable import constrainto, defineo, domaino, fresh, noto, run_partial

from ..checks import are_queens, is_knights_tour
from ..helpers import answers, free_choice, holds


@pytest.fixture
def travellers():
    @defineo
    def alice():
        return noto(bob())

    @defineo
    def bob():
        return noto(alice())

    return alice, bob


def test_a_definite_program():
    @defineo
    def p(x):
        return conde([eq(x, 1)], [a(x)])

    @defineo
    def a(y):
        return conde([eq(y, "cat")])

    v = var()
    assert sorted(run(3, v, p(v)), key=str) == [1, "cat"]


def test_either_can_travel_but_not_both(travellers):
    alice, bob = travellers
    q = var()
    assert run(1, q, bob()) == (q,)
    assert holds(alice())
    assert run(1, q, alice(), bob()) == ()


def test_an_odd_loop_keeps_alice_home(travellers):
    alice, bob = travellers

    @defineo
    def fail():
        return alice(), noto(fail())

    assert (holds(alice()), holds(bob())) == (False, True)


def test_a_constraint_keeps_alice_home(travellers):
    alice, bob = travellers
    constrainto([alice()])
    assert (holds(alice()), holds(bob())) == (False, True)


def test_a_constraint_against_a_fact_for_all_values_leaves_no_model():
    p = defineo(lambda x: ())
    assert holds(p(1))
    constrainto([p(var())])
    assert not holds(p(1))


def test_two_queens_in_a_row():
    queen = queens.queens(range(1, 5))
    assert holds(queen(1, 2))
    assert not holds(queen(1, 1), queen(1, 2))


def test_the_row_constraint_as_an_odd_loop():
    queen = defineo(lambda x, y: (domaino(x, range(4)), domaino(y, range(4)), noto(free(x, y))))
    free = defineo(lambda x, y: (domaino(x, range(4)), domaino(y, range(4)), noto(queen(x, y))))

    @defineo
    def fail():
        return fresh(lambda x, y, v: (queen(x, y), queen(x, v), noto(eq(y, v)), noto(fail())))

    assert holds(queen(1, 1), queen(2, 1))
    assert not holds(queen(1, 1), queen(1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "count"), list(enumerate([2, 10, 4, 40, 92, 352, 724], 4)))
@pytest.mark.not_on_cpsat
def test_all_queens(n, count):
    boards = queens.solve(n, 0)
    assert len(boards) == len(set(map(tuple, boards))) == count
    assert all(map(are_queens, boards))


def round_trips():
    flights = airports.FLIGHTS
    routes = ([*stops, stops[0]] for stops in permutations(flights))
    return [route for route in routes if all(v in flights[u] for u, v in pairwise(route))]


@pytest.mark.parametrize(("stops", "count"), list(zip(airports.QUERIES, [36, 1, 0, 6, 0])))
def test_airports(stops, count):
    buy = airports.tickets(airports.FLIGHTS, "DFW")
    expected = [r for r in round_trips() if all(stop in (None, at) for stop, at in zip(stops, r))]
    assert len(expected) == count
    assert sorted(airports.trips(buy, stops, 0)) == sorted(expected)
    assert [route in expected for route in airports.trips(buy, stops)] == [True] * bool(count)


def test_the_printed_trips_are_among_the_answers():
    buy = airports.tickets(airports.FLIGHTS, "DFW")
    first, fourth = (airports.trips(buy, airports.QUERIES[n], 0) for n in (0, 3))
    assert ["DFW", "JFK", "PHL", "SEA", "LAX", "ORD", "DFW"] in first
    assert ["JFK", "ORD", "DFW", "LAX", "PHL", "SEA", "JFK"] in fourth


def squares(text):
    return [(int(pair[0]), int(pair[1])) for pair in text.split()]


def test_a_knights_tour_from_scratch():
    pick = knights_tour.knight()
    (tour,) = knights_tour.tours(pick, {})
    assert is_knights_tour(tour)
    printed = squares("11 23 31 12 24 45 33 52 44 25 13 21 42 54 35 14 22 41 53 32 51 43 55 34 15")
    assert knights_tour.tours(pick, dict(enumerate(printed, 1))) == (printed,)


def test_completing_a_knights_tour():
    pick = knights_tour.knight()
    _, second, third = knights_tour.QUERIES.values()
    printed = squares("11 23 15 34 13 21 42 54 35 14 22 41 33 25 44 52 31 12 24 45 53 32 51 43 55")
    assert knights_tour.tours(pick, second, 0) == (printed,)
    assert knights_tour.tours(pick, third, 0) == ()


@pytest.mark.parametrize(("leading_zeros", "count"), [(True, 25), (False, 1)])
def test_send_more_money(leading_zeros, count):
    assign = send_more_money.puzzle(leading_zeros)
    sums = [send_more_money.written(digits) for digits in send_more_money.solve(assign, 0)]
    assert len(sums) == len(set(sums)) == count
    assert "9567 + 1085 = 10652" in sums
    for written in sums:
        send, _, more, _, money = written.split()
        assert int(send) + int(more) == int(money)
        assert len(set(send + more + money)) == 8
    assert not holds(assign("m", 2))
    (only,) = send_more_money.solve(assign, 0, e=5, n=6)
    assert list(only.values()) == [9, 5, 6, 7, 1, 0, 8, 2]


def test_the_order_of_emission_does_not_matter():
    p = free_choice([1, 2])
    constrainto(lambda a, b: ([p(a), p(b)], [a < b]))
    for ask in (run, run_partial):
        assert holds(p(2), ask=ask)
        assert not holds(p(2), p(1), ask=ask)
        assert not holds(p(1), p(2), ask=ask)


def test_one_atom_fills_two_emitters():
    p = free_choice([1, 2])
    constrainto(lambda a, b: ([p(a), p(b)], [a == b]))
    assert not holds(p(1))
    assert not holds(p(1), ask=run_partial)
    assert holds(noto(p(1)))


def test_a_negative_emitter_that_no_rule_derives():
    n = defineo(lambda x: domaino(x, [1, 2]))
    ok = defineo(lambda x: eq(x, 1))
    constrainto(lambda a, b: ([n(a), noto(ok(b))], [a == b]))
    assert answers(n) == []


def test_a_negation_before_its_binding():
    n = defineo(lambda x: domaino(x, [1, 2]))
    a = defineo(lambda x: eq(x, 1))
    q = defineo(lambda x: (noto(a(x)), n(x)))
    assert answers(q) == [2]


def test_the_whole_program_check():
    b_facts = Relation()
    fact(b_facts, 2)
    a = defineo(lambda x: eq(x, 1))
    b = defineo(lambda x: b_facts(x))
    p = defineo(lambda x: conde([a(x), noto(p(x))], [b(x)]))
    assert [answers(each) for each in (a, b, p)] == [[], [], []]
    assert [answers(each, run_partial) for each in (a, b, p)] == [[1], [2], [2]]
    fact(b_facts, 1)
    assert answers(p) == [1, 2]


def test_the_win_game():
    edge = defineo(lambda x, y: domaino((x, y), map(tuple, ["ab", "ba", "bc", "cd"])))
    win = defineo(lambda x: fresh(lambda y: (edge(x, y), noto(win(y)))))
    assert answers(win) == ["a", "b", "c"]
    assert not holds(win("a"), win("b"))
