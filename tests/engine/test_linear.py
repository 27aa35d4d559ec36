"""Linear forms, their reader, and the equations that are solved along its paths."""

import random
from datetime import date, timedelta

import pytest

from kanren_stable import constrainto, defineo, domaino, noto, stable_models
from kanren_stable.handlers.equations import equation_in
from kanren_stable.language.expressions import Operation, variables_of
from kanren_stable.language.linear import Linear, as_expression, linear_form, summands
from kanren_stable.plan.python_code import evaluator
from kanren_stable.terms.core import blank
from kanren_stable.terms.exporting import export
from kanren_stable.terms.loading import load

pytestmark = pytest.mark.one_search

X, Y, K = blank(3)


def op(operator, *operands):
    return Operation(operator, operands)


def is_known(expression):
    return set(variables_of(expression)) <= {K}


def pieces_of(expression, stays_whole=lambda product: False):
    return list(summands(expression, is_known, stays_whole))


def form_of(expression):
    return linear_form(pieces_of(expression), as_int=lambda each: each)


def contents(form):
    return list(form.factors.items()), form.constant


def test_forms_add_and_scale_and_leave_their_operands_alone():
    first, second = Linear({"a": 1, "b": 2}, 3), Linear({"c": 1, "a": 4}, -1)
    assert contents(first.plus(second)) == ([("a", 5), ("b", 2), ("c", 1)], 2)
    assert contents(first.minus(second)) == ([("a", -3), ("b", 2), ("c", -1)], 4)
    assert contents(first.times(-2)) == ([("a", -2), ("b", -4)], -6)
    assert contents(first) == ([("a", 1), ("b", 2)], 3)


def test_a_variable_that_cancels_is_still_worked_out():
    form = form_of(op("-", X, X))
    assert contents(form) == ([(X, 0)], 0)
    with pytest.raises(TypeError):
        evaluator(as_expression(form), [X])(load(None))


def test_signs_and_multipliers_reach_each_summand():
    expression = op("-", X, op("*", 2, op("+", op("neg", Y), 1)))
    found = {each.expression: (each.sign, each.multipliers) for each in pieces_of(expression)}
    assert found == {X: (1, ()), Y: (1, (2,)), 1: (-1, (2,))}
    assert contents(form_of(expression)) == ([(X, 1), (Y, 2)], -2)


def test_what_is_not_linear_is_one_summand():
    for whole in (op("*", X, Y), op("abs", op("+", X, Y)), op("//", X, 2)):
        assert [each.expression for each in pieces_of(whole)] == [whole]
    product = op("*", K, X)
    assert [each.expression for each in pieces_of(product)] == [X]
    assert [each.expression for each in pieces_of(product, lambda _: True)] == [product]


def test_a_path_keeps_the_operations_as_they_were_written():
    expression = op("+", "<", op("*", op("-", K, X), 3))
    (summand,) = (each for each in pieces_of(expression) if each.expression is X)
    path = [(each.operation.operator, each.position, each.other) for each in summand.path()]
    assert path == [("+", 1, "<"), ("*", 0, 3), ("-", 1, K)]


def test_a_long_sum_needs_no_recursion():
    total = X
    for _ in range(20_000):
        total = op("+", total, 1)
    assert contents(form_of(total)) == ([(X, 1)], 20_000)


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice([X, Y, K, rng.randint(-3, 3)])
    operator = rng.choice(["+", "+", "-", "-", "*", "*", "neg", "pos", "abs"])
    arity = 2 if operator in ("+", "-", "*") else 1
    return op(operator, *(random_expression(rng, rng.randrange(depth)) for _ in range(arity)))


def test_on_integers_a_form_has_the_value_of_its_expression():
    rng = random.Random(0)
    for _ in range(300):
        expression = random_expression(rng, 5)
        values = [rng.randint(-9, 9) for _ in range(3)]
        rearranged = evaluator(as_expression(form_of(expression)), [X, Y, K])
        assert rearranged(*values) == evaluator(expression, [X, Y, K])(*values)


@pytest.mark.parametrize(
    ("side", "value", "solutions"),
    [
        (op("+", op("*", 2, X), 1), 7, [3]),
        (op("-", 10, op("neg", X)), 7, [-3]),
        (op("+", X, 0.5), 2.0, [1.5]),
        (op("+", op("+", "<", X), ">"), "<b>", ["b"]),
        (op("+", op("+", "<", X), ">"), "b>", []),
        (op("*", X, 2), "abab", ["ab"]),
        (op("+", load((1,)), X), (1, 2, 3), [(2, 3)]),
        (op("+", X, load(timedelta(1))), date(2020, 3, 1), [date(2020, 2, 29)]),
    ],
)
def test_an_equation_is_undone_in_the_written_order(side, value, solutions):
    for test in (op("==", K, side), op("==", side, K)):
        equation = equation_in(test, {K})
        assert (equation.unknown, equation.inputs) == (X, [K])
        assert list(map(export, equation.solutions((load(value),), list, None))) == solutions


@pytest.mark.parametrize(
    "side",
    [
        op("+", X, X),
        op("+", X, Y),
        op("*", X, 0),
        op("*", X, 1.5),
        op("*", K, X),
        op("pos", X),
        op("abs", X),
        op("+", K, 1),
    ],
)
def test_an_equation_needs_one_unknown_under_operations_that_can_be_undone(side):
    assert equation_in(op("==", K, side), {K}) is None


@pytest.mark.parametrize(("ends", "models"), [(["a", "b"], 1), (["a"], 0)])
def test_a_constraint_solves_for_the_variable_of_a_negated_emitter(ends, models):
    word = defineo(lambda w: domaino(w, ["una", "unb"]))
    stem = defineo(lambda s: domaino(s, ends))
    constrainto(lambda w, s: ([word(w), noto(stem(s))], [w == "un" + s]))
    assert len(list(stable_models())) == models
