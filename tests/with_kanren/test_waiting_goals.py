"""Goals that wait for a variable, and wake when kanren binds it."""

import pytest
from kanren import conde, eq, membero, reify, run, var
from kanren.constraints import neq

from kanren_stable import choiceo, computeo, defineo, domaino, fresh, noto, run_partial, verifyo

from ..helpers import DIGITS, answers, free_choice, holds, opaque


def test_a_disequality_on_tuples():
    x, y = var(), var()
    for differ in (noto(eq((x, y), (1, 2))), neq((x, y), (1, 2))):
        assert holds(differ, eq(x, 1), eq(y, 3))
        assert not holds(differ, eq(x, 1), eq(y, 2))
    assert not holds(noto(eq(x, y)), eq(x, y))


def test_a_negation_that_does_not_depend_on_its_variable_does_not_wait():
    anything, nothing = defineo(lambda x: ()), defineo(lambda x: conde())
    x = var()
    assert not holds(noto(anything(x)))
    assert not holds(noto(membero(1, (x, 1))))
    assert holds(defineo(lambda: noto(nothing(var())))())


def test_waiting_goals_escape_and_wake_on_unification():
    p = free_choice([1])
    absent = defineo(lambda x: noto(p(x)))
    twice = defineo(
        lambda x, z: fresh(lambda y: (computeo(z, abs, y), computeo(y, int.__neg__, x)))
    )
    x, z = var(), var()
    assert holds(absent(x), p(1), eq(x, 2))
    assert not holds(absent(x), p(1), eq(x, 1))
    assert run(0, z, twice(x, z), eq(x, 4)) == (4,)
    assert run(0, z, neq(z, 4), twice(x, z), eq(x, 4)) == ()


@pytest.mark.parametrize("ask", [run, run_partial])
def test_several_ways_of_waiting_are_one_answer(ask):
    p, q = free_choice([1, 2]), free_choice([2, 3])
    ok = defineo(lambda x: conde([noto(p(x))], [noto(q(x))], [verifyo(lambda v: v > 3, x)]))
    assert answers(lambda x: (ok(x), domaino(x, range(1, 5))), ask) == [1, 2, 3, 4]
    assert answers(lambda x: (ok(x), p(2), q(2), domaino(x, range(1, 5))), ask) == [1, 3, 4]
    through = defineo(lambda x: (opaque(ok(x)), p(x), q(x)))
    assert answers(through, ask) == []


def test_a_goal_that_still_waits_stays_on_the_answer():
    x = var()
    (state,) = noto(DIGITS(x))({})
    assert "noto" in repr(reify(x, state))
    assert list(eq(x, 1)(state)) == []


def test_an_unbound_choice_is_made_once_it_is_bound():
    anything = choiceo(lambda x: ())
    x = var()
    assert holds(anything(x), noto(anything(1)), eq(x, 2))
    assert not holds(anything(x), noto(anything(1)), eq(x, 1))
