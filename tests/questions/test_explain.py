"""Why, and why not."""

import operator
from xml.etree import ElementTree

import pytest
from kanren import Relation, conde, eq, facts, var

from examples import queens
from kanren_stable import (
    constrainto,
    counto,
    defineo,
    domaino,
    explain,
    fresh,
    max_of,
    min_of,
    noto,
)

from ..helpers import free_choice


def test_a_proof_shows_facts_choices_negations_and_shared_parts():
    edge, p = Relation("edge"), free_choice([1, 2])
    facts(edge, (1, 2))

    @defineo
    def open_edge(x):
        return p(x), fresh(lambda y: edge(x, y)), noto(fresh(lambda z: edge(z, x)))

    @defineo
    def again(x):
        return open_edge(x), counto(lambda y: p(y), at_most=1)

    explanation = explain(open_edge(1), again(1), noto(p(2)))
    assert (explanation.holds, explanation.constraints) == (True, ())
    assert str(explanation).splitlines() == [
        "The goals hold.",
        "  open_edge(1)",
        "    p(1)  [chosen]",
        "    edge(1, 2)  [fact]",
        "    not edge(z, 1)  [false]",
        "  again(1)",
        "    open_edge(1)  [see above]",
        "    count(p(y)) <= 1  [is 1]",
        "      p(1)  [chosen]",
        "  not p(2)  [false]",
    ]


def test_a_proof_avoids_a_positive_loop():
    p = free_choice([1])

    @defineo
    def a():
        return conde([b()], [p(1)])

    @defineo
    def b():
        return a()

    assert str(explain(b())).split() == ["The", "goals", "hold.", "b()", "a()", "p(1)", "[chosen]"]


def test_a_direct_violation_shows_its_instance():
    queen = queens.queens(range(1, 9))
    explanation = explain(queen(1, 1), queen(3, 3))
    assert (explanation.holds, explanation.constraints) == (False, ("diagonal",))
    assert "diagonal: queen(1, 1), queen(3, 3)  [defined at " in str(explanation)
    assert "queens.py:" in str(explanation)


def test_a_minimal_set_among_many_constraints():
    p = free_choice(range(60))
    for n in range(59):
        constrainto([p(n), noto(p(n + 1))], name=f"step{n}")
    assert explain(p(20), noto(p(23))).constraints == ("step20", "step21", "step22")


def test_an_odd_loop_is_named():
    p = free_choice([1, 2])
    defineo(lambda: noto(p(2)))

    @defineo
    def harmless():
        return p(3), noto(harmless())

    @defineo
    def liar():
        return p(1), noto(liar())

    explanation = explain(p(1))
    assert (explanation.holds, explanation.constraints) == (False, ())
    assert "odd loop through liar" in str(explanation)
    assert "harmless" not in str(explanation)


def test_a_program_with_no_model():
    @defineo
    def liar():
        return noto(liar())

    assert "no stable model" in str(explain())
    assert "odd loop through liar" in str(explain(liar()))


def test_goals_that_exclude_each_other_or_have_no_rule():
    p = free_choice([1, 2])
    x = var("x")
    assert str(explain(p(2), p(1), p(x), noto(p(1)))).splitlines() == [
        "The goals do not hold: these exclude each other.",
        "  p(1)",
        "  not p(1)",
    ]
    assert str(explain(p(1), p(7))) == "The goals do not hold: no rule derives this.\n  p(7)"


def test_values_stay_text():
    class Loud:
        def __repr__(self):
            return "a\nb\x1b[31m\\N"

    loud = Loud()
    p = free_choice(['<b>"x"&', loud])
    explanation = explain(p('<b>"x"&'), p(loud))
    shown = ["""p('<b>"x"&')  [chosen]""", "p(a\\nb\\x1b[31m\\N)  [chosen]"]
    assert [line.strip() for line in str(explanation).splitlines()[1:]] == shown
    page = ElementTree.fromstring(explanation._repr_html_().replace(" open>", ">"))
    assert list(page.itertext()) == ["The goals hold.", *shown]
    assert r"""label="p('<b>\"x\"&amp;')  [chosen]""" in explanation.to_dot()
    assert r"a\\nb\\x1b[31m\\N" in explanation.to_dot()


def test_a_deep_or_wide_proof_is_cut_visibly():
    edge = Relation()
    facts(edge, *((n, n + 1) for n in range(5000)))
    reach = defineo(lambda y: conde([eq(y, 0)], [fresh(lambda x: (edge(x, y), reach(x)))]))
    number = defineo(lambda x: domaino(x, range(5000)))
    for goal in (reach(5000), counto(lambda x: number(x), 1)):
        explanation = explain(goal)
        assert explanation.holds
        ElementTree.fromstring(explanation._repr_html_().replace(" open>", ">"))
        for text in (str(explanation), explanation._repr_html_(), explanation.to_dot()):
            assert "more not shown" in text
            assert len(text) < 100_000


@pytest.mark.parametrize("in_constraint", [False, True])
@pytest.mark.parametrize("always", [(), (0,), (2,), (5,)])
@pytest.mark.parametrize("compare", [operator.eq, operator.lt])
@pytest.mark.parametrize(("aggregate", "extreme"), [(min_of, min), (max_of, max)])
def test_least_and_greatest_values_can_be_shown(aggregate, extreme, compare, always, in_constraint):
    pick = free_choice([1, 2, 3])
    has = defineo(lambda x: conde([pick(x)], [domaino(x, always)]))
    goals, values = [noto(pick(1)), pick(2), pick(3)], {2, 3, *always}
    is_met = any(compare(extreme(values), y) for y in values)
    if in_constraint:
        constrainto(lambda y: ([has(y)], [compare(aggregate(lambda z: has(z)), y)]))
    else:
        goals.append(fresh(lambda y: (has(y), compare(aggregate(lambda z: has(z)), y))))
    why = explain(*goals)
    assert why.holds == (is_met != in_constraint)
    assert (aggregate.__name__ in str(why)) == (is_met or not in_constraint)
