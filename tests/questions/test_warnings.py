"""What was never checked, or likely not meant, does not pass in silence."""

import warnings

import pytest
from kanren import conde, eq, run, var
from kanren.constraints import neq

from kanren_stable import (
    DefinitionError,
    Facts,
    Program,
    StableKanrenWarning,
    assigno,
    best_model,
    count_of,
    defineo,
    domaino,
    fresh,
    max_of,
    noto,
    requireo,
    run_partial,
    sum_of,
    sumo,
)

from ..helpers import answers, free_choice, holds

pytestmark = pytest.mark.filterwarnings("error")


def warned(ask):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ask()
    assert all(each.category is StableKanrenWarning for each in caught)
    assert all(each.filename.endswith(("test_warnings.py", "helpers.py")) for each in caught)
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize("ask", [run, run_partial, lambda _, *rest: tuple(run(None, *rest))])
def test_answers_on_which_goals_wait_stay_and_warn_once(ask):
    impossible, x, v = defineo(lambda v: (v < 1, v > 5)), var(), var("v")
    found, (message,) = warned(lambda: ask(0, x, domaino(x, [1, 2]), impossible(v)))
    assert sorted(found) == [1, 2]
    assert "(~v < 1, ~v > 5)" in message and "domaino" in message


def test_a_count_whose_group_is_unbound_warns():
    item = Facts([("u", 1)], name="item")
    size = defineo(lambda group, n: n == count_of(lambda k: item(group, k)))
    _, (message,) = warned(lambda: run(0, 1, size(var("g"), var("n"))))
    assert "waits for ~g," in message and "~n == count_of(item(~g, k))" in message


def test_other_waiting_goals_are_shown_too():
    either = defineo(lambda v: conde([v < 1], [v > 5]))
    assert "~v < 1 or ~v > 5" in warned(lambda: holds(either(var("v"))))[1][0]


def test_kanrens_own_constraints_and_decided_goals_do_not_warn():
    x, y = var(), var()
    assert holds(defineo(lambda a: neq(a, 1))(y))
    assert run(0, x, noto(eq(x, 1)), domaino(x, [1, 2])) == (2,)


def test_goals_that_a_plain_dict_never_woke_warn():
    x = var()
    _, (message,) = warned(lambda: run(0, x, noto(eq(x, 1)), lambda state: [{**state, x: 1}]))
    assert "unify" in message


def test_a_sum_that_merges_rows_warns_with_the_right_spelling():
    size = Facts([("a", 100), ("b", 100)])
    put = assigno(lambda i, b: ([domaino(i, "ab")], [domaino(b, range(2))]))

    @requireo
    def fits(b):
        load = sum_of(lambda s: fresh(lambda i: (put(i, b), size(i, s))))
        return [domaino(b, range(2))], [load <= 150]

    _, (message,) = warned(best_model)
    assert "s = 100" in message and "sum_of(lambda s, i: ...)" in message
    found, messages = warned(lambda: holds(sumo(lambda s: fresh(lambda i: size(i, s)), 100, 100)))
    assert found and any("sumo(lambda s, i: ...)" in each for each in messages)


def test_a_sum_whose_equal_rows_are_never_together_does_not_warn():
    at = assigno(lambda i, t: ([domaino(i, [3, 4])], [domaino(t, range(3))]))
    assert answers(lambda x: x == sum_of(lambda i: fresh(lambda t: at(i, t)))) == [7]


def test_a_refused_loop_is_refused_by_a_query_that_does_not_reach_it():
    @defineo
    def q():
        return count_of(lambda: q()) < 1

    with pytest.raises(DefinitionError, match="lower bound"):
        holds(free_choice([1])(1))


def test_a_recursion_through_an_aggregate_that_cannot_be_listed_is_no_error():
    @defineo
    def height(tree, h):
        below = lambda k: fresh(lambda t: (domaino(t, tree), height(t, k)))  # noqa: E731
        return h == 1 + max_of(below, default=0)

    assert answers(lambda h: height(((), ((),)), h)) == [3]


def test_rows_of_two_branches_merge_too():
    f, g = Facts([("a", 3)]), Facts([("c", 3)])
    total = sum_of(lambda s: conde([f("a", s)], [g("c", s)]))
    found, (message,) = warned(lambda: answers(lambda x: x == total))
    assert found == [3] and "s = 3" in message


@pytest.mark.parametrize("size, optional", [(5000, False), (400, True)])
def test_a_question_about_one_part_does_not_pay_for_the_whole_rollup(size, optional):
    part, item = Facts([(i // 2, i) for i in range(2, size)]), Facts(zip(range(1, size)))
    with Program(max_instances=10_000):
        fitted = free_choice(range(size)) if optional else item

        @defineo
        def cost(x, c):
            return item(x), c == 1 + sum_of(lambda k, y: (part(x, y), fitted(y), cost(y, k)))

    assert answers(lambda c: cost(size // 2 - 1, c)) == ([1, 2, 3] if optional else [3])
