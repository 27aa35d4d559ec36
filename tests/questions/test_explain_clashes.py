"""Explanations that name the goals and the data."""

import pickle
from collections import namedtuple

import pytest
from kanren import conde

from kanren_stable import (
    Facts,
    StableKanrenError,
    assigno,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    max_of,
    noto,
    requireo,
    sum_of,
    verifyo,
)

from ..helpers import free_choice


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


@pytest.mark.parametrize(("aggregate", "value"), [(sum_of, 12.5), (max_of, 7.5), (count_of, 2)])
def test_a_total_rests_on_its_rows(aggregate, value):
    paid = Facts([("ann", 5), ("ann", 7.5), ("bob", 1)], name="paid")
    total = defineo(lambda user, n: n == aggregate(lambda amount: paid(user, amount)))
    lines = str(explain(total("ann", value))).splitlines()
    assert "[fact]" not in lines[1] and lines[2].endswith(f"[is {value}]")
    assert [line.strip() for line in lines[3:]] == [
        "paid('ann', 5)  [fact]",
        "paid('ann', 7.5)  [fact]",
    ]


def test_a_violation_shows_the_verifiers_that_are_goals():
    secret, cleared, reads = (
        Facts([("plans",)], name="secret"),
        free_choice([]),
        free_choice(["plans"]),
    )
    constrainto(lambda file: ([reads(file)], [secret(file), noto(cleared("ann"))]))
    lines = [line.strip() for line in str(explain(reads("plans"))).splitlines()]
    assert lines[2:] == ["secret('plans')  [holds]", "not p('ann')  [holds]"]


def test_a_negation_that_fails_reads_otherwise_than_one_that_holds():
    banned = Facts([("ann",)], name="banned")
    welcome = defineo(lambda user: noto(banned(user)))
    assert str(explain(welcome("bob"))).endswith("not banned('bob')  [false]")
    assert str(explain(welcome("ann"))).endswith("not banned('ann')  [what it denies is true]")


def test_a_long_record_is_spelt_out_once_on_a_line():
    task = namedtuple("Task", "name start end")("weld (again)", 5, 3)
    p = free_choice([task])
    constrainto(lambda t: ([p(t)], [t.end - t.start < t.start]))
    last = str(explain(p(task))).splitlines()[-1].strip()
    assert last == f"task.end - task.start < task.start, where task = {task!r}  [holds]"


def test_counts_from_different_models_say_so():
    p = free_choice(range(3))
    requireo([], [count_of(lambda x: p(x)) >= 2], name="many")
    requireo([], [count_of(lambda x: p(x)) <= 1], name="few")
    assert str(explain()).count("in one way to meet all the others") == 2


@pytest.mark.one_search
def test_printing_an_explanation_that_is_too_hard_to_show_spoils_nothing():
    desk = assigno(lambda who, d: ([domaino(who, range(7))], [domaino(d, range(6))]))
    constrainto(lambda a, b, d: ([desk(a, d), desk(b, d)], [a < b]), name="shared")
    why = explain()
    assert "shared  [defined at" in str(why)
    assert len(pickle.loads(pickle.dumps(why)).instances) == 7 + 6 * 21


def test_each_total_in_some_arithmetic_is_above_its_own_rows():
    p, q = free_choice([3, 5]), free_choice("a")
    bill = defineo(lambda n: n == sum_of(lambda v: p(v)) * 2 + count_of(lambda v: q(v)))
    lines = [line.strip() for line in str(explain(bill(17))).splitlines()]
    assert [line.rpartition("  ")[2] for line in lines[-5:]] == [
        *("[is 8]", "[chosen]", "[chosen]"),
        *("[is 1]", "[chosen]"),
    ]


def test_a_dict_is_named_too_and_a_string_is_left_alone():
    row = {"hours": 5, "name": "write the report"}
    note = f"got {row!r}"
    p = free_choice([(row, note)])
    constrainto(lambda t, text: ([p((t, text))], [t["hours"] + t["hours"] > 3]))
    lines = str(explain(p((row, note)))).splitlines()
    assert lines[-1].count("write the report") == 1 and repr(note) in lines[-2]


def test_instances_that_are_read_after_their_data_has_changed():
    apart, p = {(1, 2)}, free_choice(range(4))
    constrainto(lambda a, b: ([p(a), p(b)], [verifyo(lambda *pair: pair in apart, a, b)]))
    why = explain(p(1), p(2))
    apart.clear()
    with pytest.raises(StableKanrenError, match="has changed"):
        _ = why.instances
