"""Explanations that name the goals and the data."""

from kanren import conde

from kanren_stable import (
    Facts,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    requireo,
)

from .helpers import free_choice


def test_the_instances_read_as_a_chain_from_the_goals():
    needs = Facts([(3, 4), (1, 2), (7, 8), (2, 3), (2, 9)], name="needs")
    install = free_choice(range(10))
    requireo(lambda a, b: ([install(a), needs(a, b)], [install(b)]), name="needed")
    why = explain(install(7), install(1), noto(install(4)))
    assert not why and why.goals == (1, 2)
    chain = [(values["a"], values["b"]) for _, values in why.instances]
    assert chain in ([(1, 2), (2, 3), (3, 4)], [(3, 4), (2, 3), (1, 2)])
    for rendering in (str(why), why._repr_html_(), why.to_dot()):
        assert "needs(2, 3)" in rendering and "needs(2, 9)" not in rendering


def test_a_violated_count_names_what_it_counted():
    p = free_choice(range(5))
    requireo([], [count_of(lambda x: p(x)) <= 1], name="few")
    text = str(explain(p(1), p(3)))
    assert "p(1)" in text.split("few")[1] and "p(3)" in text.split("few")[1]


def test_each_rule_shows_where_its_best_attempt_fails():
    member, grant = Facts([("ann", "staff")], name="member"), Facts([("root", "x")], name="grant")
    owner = Facts([("bob", "x")], name="owner")

    @defineo
    def may_read(user, file):
        return conde([owner(user, file)], [fresh(lambda g: (member(user, g), grant(g, file)))])

    text = str(explain(may_read("ann", "x")))
    assert "no rule derives" in text
    assert "owner('ann', 'x')" in text and "grant('staff', 'x')" in text


def test_users_values_stay_text():
    value = '<b>"x"\n'
    p = choiceo(lambda x: domaino(x, [value]))
    constrainto(lambda x: ([p(x)], []), name="never")
    why = explain(p(value))
    assert why.instances == (("never", {"x": value}),)
    assert "<b>" not in why._repr_html_() and '"x"' not in why.to_dot()


def test_a_false_bound_over_facts_is_false_in_an_explanation_too():
    two = defineo(lambda x: domaino(x, [1, 2]))
    empty = defineo(lambda: count_of(lambda x: two(x)) == 0)
    uneven = defineo(lambda: count_of(lambda x: two(x)) != 2)
    constrainto([noto(empty()), noto(uneven())], name="either")
    assert explain().constraints == ("either",)
