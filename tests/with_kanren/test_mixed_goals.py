"""Our goals among kanren's own and users' own."""

from functools import partial, reduce
from itertools import count
from types import SimpleNamespace

import pytest
from kanren import (
    appendo,
    conde,
    conso,
    eq,
    heado,
    lall,
    lany,
    membero,
    reify,
    run,
    var,
)
from kanren.constraints import isinstanceo, neq, typeo
from kanren.core import Zzz, ifa
from toolz import unique

from kanren_stable import (
    DefinitionError,
    choiceo,
    computeo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    verifyo,
)

from ..helpers import DIGITS, answers, free_choice, holds, opaque


def own_goal(x):
    def goal(state):
        if reify(x, state) in (1, 2):
            yield state

    return goal


#: Each holds for 1 and 2, and not for 3.
GOALS = {
    "conde": lambda x: conde([eq(x, 1)], [DIGITS(x), eq(x, 2)]),
    "lany over a generator": lambda x: lany(eq(x, n) for n in (1, 2)),
    "lall over a generator": lambda x: lall(neq(x, n) for n in (3, 4)),
    "membero": lambda x: membero(x, [1, 2]),
    "membero of a variable": lambda x: fresh(lambda items: (eq(items, (1, 2)), membero(x, items))),
    "appendo": lambda x: fresh(lambda a, b, t: (appendo(a, b, [1, 2]), conso(x, t, b))),
    "heado": lambda x: fresh(lambda: lany(heado(x, [1, 3]), heado(x, (2,)))),
    "neq on tuples": lambda x: fresh(lambda y: (neq((x, y), (3, 0)), eq(y, 0))),
    "typeo": lambda x: fresh(lambda y: (typeo(y, int), domaino((x, y), [(1, 0), (2, 0), (3, "")]))),
    "isinstanceo": lambda x: fresh(
        lambda y: (isinstanceo(y, str), domaino((x, y), [(1, ""), (2, ""), (3, 0)]))
    ),
    "Zzz": lambda x: Zzz(membero, x, (1, 2)),
    "verifyo": lambda x: verifyo(lambda v: v < 3, x),
    "computeo": lambda x: computeo(0, lambda v: v // 3, x),
}


@pytest.mark.parametrize("hide", [lambda goal: goal, opaque], ids=["read", "opaque"])
@pytest.mark.parametrize("name", GOALS)
def test_goals_mix_in_any_order(name, hide):
    def goal(x):
        return hide(GOALS[name](x))

    p = free_choice([1, 2, 3])
    for order in (1, -1):
        for make, expected in ((goal, [1, 2]), (lambda x: noto(goal(x)), [3])):

            def goals(x, make=make, order=order):
                return (make(x), DIGITS(x), p(x))[::order]

            assert answers(goals) == expected
            assert answers(defineo(lambda x, goals=goals: goals(x))) == expected


def test_a_users_goal_sees_the_bindings_before_it():
    p = free_choice([1, 2, 3])
    assert answers(defineo(lambda x: (p(x), own_goal(x)))) == [1, 2]
    assert answers(defineo(lambda x: (noto(own_goal(x)), p(x)))) == [3]
    assert answers(lambda x: (noto(own_goal(x)), p(x))) == [3]


GLOBAL = var()


def test_noto_does_not_wait_for_the_variables_of_a_goals_log_or_inner_query():
    log, x = [], var()

    def goal(state):
        log.append(state)
        if reify(x, state) in run(0, GLOBAL, DIGITS(GLOBAL)):
            yield state

    assert run(0, x, domaino(x, [3, 4]), noto(goal)) == (4,)
    assert run(0, x, noto(goal), domaino(x, [3, 4])) == (4,)


def test_a_goal_that_drops_the_stores_keeps_our_literals():
    p = free_choice([1])
    assert holds(p(1), lambda state: [dict(state)], p(1))
    assert not holds(p(1), lambda state: [dict(state)], noto(p(1)))


def test_ifa_in_a_body_commits_in_each_model():
    p = free_choice([1])
    size = defineo(lambda x: ifa(lall(p(1), eq(x, "with")), eq(x, "without")))
    first = defineo(lambda x: ifa(eq(x, 1), eq(x, 2)))
    assert answers(size) == ["with", "without"]
    assert answers(lambda x: (size(x), p(1))) == ["with"]
    assert (answers(first), holds(first(var()), first(2))) == ([1], True)


def test_ifa_inside_an_opaque_goal():
    known = defineo(lambda x: eq(x, 1))
    assert answers(defineo(lambda x: opaque(ifa(known(x), eq(x, 2))))) == [1]
    p = free_choice([1])
    with pytest.raises(DefinitionError, match="noto"):
        answers(defineo(lambda x: opaque(ifa(p(x), eq(x, 2)))))


def test_results_filter():
    p = free_choice([1, 2])
    x = var()
    assert sorted(run(0, x, lany(p(x), p(x)), results_filter=unique)) == [1, 2]


def test_an_endless_generator_of_goals():
    square = defineo(lambda x: lany(eq(x, n * n) for n in count()))
    x = var()
    assert len(set(run(2500, x, square(x)))) == 2500
    assert holds(square(2400**2))


def test_large_bodies():
    values = list(range(1500))
    conjunction = defineo(lambda x: (domaino(x, [5, -1]), *(neq(x, n) for n in values)))
    folded = defineo(lambda x: reduce(lany, (eq(x, n) for n in values)))
    members = defineo(lambda x: membero(x, values))
    assert answers(conjunction) == [-1]
    assert holds(fresh(lambda: [members(n) for n in values]))
    assert answers(folded) == answers(members) == values


def test_a_recursive_plain_helper():
    def all_chosen(items):
        return conde(
            [eq(items, [])], [fresh(lambda h, t: (conso(h, t, items), p(h), all_chosen(t)))]
        )

    p = free_choice(range(8))
    constrainto([p(0), p(7)])
    chosen = defineo(all_chosen)
    for goal in (all_chosen, chosen):
        assert holds(goal(list(range(7))))
        assert not holds(goal(list(range(8))))


def test_one_fresh_goal_used_twice_has_separate_variables():
    x = var()
    some = fresh(lambda y: domaino(y, [1, 2]))
    assert len(run(0, x, some, some)) == 4


def test_fresh_sees_the_loop_variable_of_its_turn():
    p = choiceo(lambda x, y: domaino((x, y), [(1, 1), (2, 2)]))
    assert not holds(*[fresh(lambda y: p(n, y)) for n in (3, 2)])  # noqa: B023


class Hidden:
    def __init__(self, make):
        self.make = make

    def __call__(self, state):
        return self.make()(state)


HIDING_PLACES = {
    "Zzz": lambda make: Zzz(make),
    "generator": lambda make: lany(make() for _ in range(1)),
    "fresh": lambda make: fresh(lambda: make()),
    "closure": lambda make: opaque(make()),
    "late closure": lambda make: lambda state: make()(state),
    "partial": lambda make: partial(lambda m, state: m()(state), make),
    "object": Hidden,
    "attribute": lambda make: (lambda box: lambda state: box.make()(state))(
        SimpleNamespace(make=make)
    ),
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_hidden_odd_loop_is_found(place):
    p = free_choice([1, 2])

    @defineo
    def trouble():
        return p(1), HIDING_PLACES[place](lambda: noto(trouble()))

    assert answers(p) == [2]


def test_a_hidden_double_negation_is_a_choice():
    p = defineo(lambda: opaque(noto(noto(p()))))
    assert holds(p())
    assert holds(noto(p()))
