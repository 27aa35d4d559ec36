"""Programs with many rules of one shape, which negate the same atoms again and again."""

from itertools import product

import pytest
from kanren import conde, run, var

from kanren_stable import (
    Program,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    stable_models,
)

from ..benchmarks.tables import is_solution, network, programs


@pytest.mark.parametrize("spelling", [programs.rules, programs.constraints])
def test_a_composition_table(spelling):
    data = network(4, seed=0)
    with Program():
        assert is_solution(data, spelling(data))


def test_an_atom_that_is_negated_first_and_proved_later():
    with Program():

        @defineo
        def p(n):
            return conde(
                [n == 0],
                [n == 5, noto(p(3))],
                [fresh(lambda m: (p(m), m < 3, n == m + 1))],
                # This would go on for ever, if it still took p(3) to be open.
                [fresh(lambda m: (p(m), m > 5, n == m + 1, noto(p(3))))],
                [n == 6, p(3)],
            )

    x = var()
    assert sorted(run(0, x, p(x))) == [0, 1, 2, 3, 6]


def test_constraints_that_negate_the_same_calls_or_nearly():
    with Program():
        on = choiceo(lambda x, k: (domaino(x, range(3)), domaino(k, "abc")))
        constrainto(lambda x: ([on(x, "a"), noto(on(x, "b"))], []))
        constrainto(lambda x: ([on(x, "c"), noto(on(x, "b"))], []))
        constrainto(lambda x: ([on(x, "b"), noto(on(x, "c"))], [x > 0]))
        constrainto(lambda x: ([on(x, "c"), noto(on(x, "a"))], [x > 1]))
    expected = {
        frozenset((x, k) for x, keys in enumerate(chosen) for k in keys)
        for chosen in product(["", "b", "ab", "bc", "abc"], ["", "bc", "abc"], ["", "abc"])
    }
    assert {frozenset(model[on]) for model in stable_models(show=[on])} == expected


def test_each_constraint_raises_for_a_call_that_it_shares():
    with Program():
        on = choiceo(lambda x: domaino(x, range(2)))
        never = choiceo(lambda x: domaino(x, range(2)))
        big = defineo(lambda x: (on(x), 1 // x > 0))
        constrainto(lambda x: ([never(x)], []))
        constrainto(lambda x: ([never(x), noto(big(x))], []))
        constrainto(lambda x: ([on(x), noto(big(x))], [x < 5]))
    with pytest.raises(ZeroDivisionError):
        list(stable_models(show=[on]))
