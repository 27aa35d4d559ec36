"""Each mistake gets an error that names the culprit, where it was defined, and the fix."""

import re
from datetime import date

import pytest
from kanren import Relation, conde, eq, run, var

from kanren_stable import (
    DefinitionError,
    Program,
    StableKanrenError,
    UnsafeVariableError,
    best_model,
    choiceo,
    computeo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    reset_program,
    run_partial,
    stable_models,
    sumo,
    verifyo,
)

from ..helpers import answers, free_choice, holds, text_of


def assert_names(caught, *words):
    text = text_of(caught)
    assert re.search(r"defined at .*\.py:\d+", text)
    for word in words:
        assert word in text


BAD_BODIES = [
    (lambda p, x: None, "returns nothing"),
    (lambda p, x: 7, "where a goal is needed"),
    (lambda p, x: (p(x), True), "where a goal is needed"),
    (lambda p, x: p, "without calling it"),
    (lambda p, x: conde([p]), "without calling it"),
    (lambda p, x: conde(p(x), p(x)), "conde([a], [b])"),
    (lambda p, x: verifyo(eq, x, 1), "Use it directly"),
    (lambda p, x: noto(p), "without calling it"),
    (lambda p, x: Relation("edge"), "without calling it"),
    (lambda p, x: p(x, x), "takes 1 argument"),
    (lambda p, x: not p(x), "noto(goal)"),
    (lambda p, x: p(x) and p(x), "the tuple (a, b)"),
    (lambda p, x: p(1) if x == 1 else p(2), "eq(x, 1)"),
    (lambda p, x: p(1) if x in {1, 2} else p(2), "eq(x, 1)"),
    (lambda p, x: fresh(lambda y: None), "returns nothing"),
    (lambda p, x: fresh(p(x)), "lambda y"),
    (lambda p, x: domaino(1, x), "membero"),
    (lambda p, x: verifyo(x, 1), "Python function"),
    (lambda p, x: p(iter([1])), "read only once"),
    (lambda p, x: lambda a: p(a), "call it with its arguments"),
]


@pytest.mark.parametrize(("body", "fix"), BAD_BODIES)
def test_a_bad_body(body, fix):
    p = free_choice([1, 2])

    @defineo
    def culprit(x):
        return body(p, x)

    with pytest.raises(DefinitionError) as caught:
        holds(culprit(1))
    assert_names(caught, "culprit", fix)
    assert answers(p) == [1, 2]


def test_an_unreadable_body_that_may_be_on_an_odd_loop_stops_every_query():
    p = free_choice([1])

    @defineo
    def culprit():
        return noto(culprit()), undefined()  # noqa: F821

    with pytest.raises(NameError) as caught:
        holds(p(1))
    assert_names(caught, "culprit")


@pytest.mark.parametrize("arity", [0, 1, 2])
def test_an_uncalled_relation_in_a_query(arity):
    relation = defineo([lambda: (), lambda x: (), lambda x, y: ()][arity])
    for ask in (run, run_partial):
        with pytest.raises(DefinitionError, match="without calling it"):
            holds(relation, ask=ask)


BAD_CONSTRAINTS = [
    (lambda p, x, y: None, "returns nothing"),
    (lambda p, x, y: [p(x), p(y)], "[emitters], [verifiers]"),
    (lambda p, x, y: ([p], []), "without calling it"),
    (lambda p, x, y: ([p(x)], [True]), "plain bool"),
    (lambda p, x, y: ([p(x)], [x < y]), "variable y, which no emitter gives"),
    (lambda p, x, y: ([p(x)], [eq(x, y)]), "variable y, which no emitter gives"),
    (lambda p, x, y: ([p(x), p(y)], [x < 1 and y < 1]), "(a < b) & (b < c)"),
    (lambda p, x, y: ([p(x), p(y)], [not x < y]), "~(a < b)"),
    (lambda p, x, y: ([p(x), p(y)], [0 < x < y]), "(a < b) & (b < c)"),
    (lambda p, x, y: ([p(x)], [x in {1, 2}]), "(a == 1) | (a == 2)"),
    (lambda p, x, y: ([p(x), p(y)], [x == 1 | y == 2]), "parentheses"),
]


@pytest.mark.parametrize(("parts", "fix"), BAD_CONSTRAINTS)
def test_a_bad_constraint(parts, fix):
    p = free_choice([1, 2])
    with pytest.raises(DefinitionError) as caught:

        @constrainto
        def culprit(x, y):
            return parts(p, x, y)

    assert_names(caught, "culprit", fix)
    assert answers(p) == [1, 2]


def test_a_comparison_of_plain_variables_is_a_plain_bool():
    p, x, y = free_choice([1, 2]), var(), var()
    with pytest.raises(DefinitionError) as caught:
        constrainto([p(x), p(y)], [x != y], name="culprit")
    assert_names(caught, "culprit", "plain bool", "neq")


@pytest.mark.parametrize(
    "goal",
    [
        lambda p, y: noto(p(y)),
        lambda p, y: noto(eq(y, 1)),
        lambda p, y: verifyo(bool, y),
        lambda p, y: computeo(1, abs, y),
        lambda p, y: counto(lambda z: (p(z), p(y)), 1),
        lambda p, y: defineo(lambda x: noto(p(x)))(y),
    ],
)
def test_a_variable_that_nothing_binds(goal):
    waiting = goal(free_choice([1, 2]), var("lonely"))

    @defineo
    def culprit():
        return waiting

    with pytest.raises(UnsafeVariableError) as caught:
        holds(culprit())
    assert_names(caught, "culprit", "lonely", "Bind it")


def test_an_emitter_that_cannot_be_listed():
    p = free_choice([1])

    @defineo
    def large(x):
        return verifyo(lambda x: x > 9, x)

    constrainto([large(var())], name="culprit")
    with pytest.raises(UnsafeVariableError) as caught:
        holds(p(1))
    assert_names(caught, "culprit", "large", "domaino")


def test_an_odd_loop_that_cannot_be_listed():
    @defineo
    def win(n):
        return fresh(lambda m: (computeo(m, lambda n: n - 1, n), verifyo(bool, n), noto(win(m))))

    with pytest.raises(DefinitionError) as caught:
        holds(win(3))
    assert_names(caught, "win", "unbounded=True")


def test_two_programs_mixed():
    here = free_choice([1])
    with Program():
        there = free_choice([1])
    mixed = defineo(lambda x: (here(x), there(x)))
    for attempt in (
        lambda: holds(here(1), there(1)),
        lambda: holds(noto(here(1), there(1))),
        lambda: holds(mixed(1)),
        lambda: constrainto([here(1), there(1)]),
        lambda: next(stable_models(here(1), show=[there])),
    ):
        with pytest.raises(DefinitionError) as caught:
            attempt()
        assert_names(caught, "two programs", "with Program()")
    assert holds(here(1))
    assert holds(there(1))


def test_a_relation_from_before_a_reset():
    p = free_choice([1])
    constrainto([p(1)])
    reset_program()
    with pytest.raises(DefinitionError, match="reset_program"):
        holds(p(1))
    assert holds(free_choice([1])(1))


class Custom(Exception):
    def __init__(self, first, second):
        super().__init__(first, second)


def explode(value, *others):
    if value == 42:
        raise Custom(1, 2)
    return False


@pytest.mark.parametrize("ask", [run, run_partial])
def test_an_exception_in_a_verifier_keeps_its_type(ask):
    p = free_choice(range(100))

    @constrainto
    def culprit(a, b):
        return [p(a), p(b)], [verifyo(explode, a, b)]

    with pytest.raises(Custom) as caught:
        holds(p(42), ask=ask)
    assert_names(caught, "culprit", "a=42")
    assert holds(p(1), ask=run_partial)


@pytest.mark.parametrize(
    "goal",
    [
        lambda x: verifyo(explode, x),
        lambda x: computeo(0, explode, x),
        lambda x: lambda state: explode(state[x]),
    ],
)
def test_an_exception_in_a_body_keeps_its_type(goal):
    @defineo
    def culprit(x):
        return goal(x)

    with pytest.raises(Custom) as caught:
        holds(culprit(42))
    assert_names(caught, "culprit", "42")


@pytest.mark.parametrize("weight", ["1.5", None, float("nan"), float("inf"), date(2020, 1, 1)])
def test_weights_must_be_finite_numbers_or_durations(weight):
    p = free_choice([weight])
    with pytest.raises(DefinitionError, match="not a finite number or a duration"):
        penalizeo([p(weight)], weight=weight)
    with pytest.raises(DefinitionError, match="not a finite number or a duration"):
        holds(sumo(lambda x: p(x), 1))
    with pytest.raises(DefinitionError, match=r"'2' .* not a number or a duration"):
        counto(lambda x: p(x), "2")
    penalizeo(lambda x: ([p(x)], [], x), name="culprit")
    with pytest.raises(DefinitionError) as caught:
        best_model()
    assert_names(caught, "culprit", repr(weight))


@pytest.mark.parametrize("hide", [lambda goal: goal, lambda goal: lambda state: goal(state)])
def test_recursion_through_an_aggregate(hide):
    @choiceo
    def culprit(x):
        return domaino(x, [1, 2]), hide(counto(lambda y: culprit(y), at_most=1))

    with pytest.raises(DefinitionError) as caught:
        holds(culprit(1))
    assert_names(caught, "culprit", "Recursion through counto")


@pytest.mark.parametrize(
    "settings", [{"search": "fast"}, {"timeout": -1}, {"max_depth": "9"}, {"max_instances": 0}]
)
def test_bad_settings(settings):
    with pytest.raises(StableKanrenError, match=next(iter(settings))):
        Program(**settings)


def test_a_bad_search_in_the_environment(monkeypatch):
    monkeypatch.setenv("KANREN_STABLE_SEARCH", "fast")
    with pytest.raises(DefinitionError, match="KANREN_STABLE_SEARCH"):
        holds(free_choice([1])(1))
