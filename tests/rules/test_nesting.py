"""Goals that a loop has nested deeply, each level of which takes some of Python's stack."""

from functools import reduce

from kanren import eq, lall, lany
from kanren.core import ifa

from kanren_stable import constrainto, count_of, defineo, domaino

from ..helpers import answers, free_choice


def test_a_verifier_of_many_folded_alternatives():
    pick = free_choice([0, 1999, 2000])
    constrainto(lambda x: ([pick(x)], [reduce(lany, [eq(x, n) for n in range(2000)])]))
    assert answers(pick) == [2000]


def test_a_long_decision_list():
    @defineo
    def label(x, y):
        goal = eq(y, "other")
        for n in range(280):
            goal = ifa(lall(eq(x, n), eq(y, -n)), goal)
        return goal

    assert answers(lambda y: label(1, y)) == [-1]


def test_counts_within_counts():
    def around(goal, x):
        return count_of(lambda z: (goal, eq(z, x))) > 0

    deep = defineo(lambda x: (domaino(x, [1, 2]), reduce(around, [x] * 62, domaino(x, [1]))))
    assert answers(deep) == [1]
