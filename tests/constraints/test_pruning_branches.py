"""The CaVE store and its handlers end a branch as soon as it violates a constraint."""

import pytest
from kanren import conde, eq, lall, run, unify, var
from kanren.constraints import ConstraintStore, neq

from kanren_stable import (
    CaVEStore,
    choiceo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    run_partial,
    verifyo,
)

from ..checks import are_queens
from ..helpers import answers, free_choice, holds, naturals


def spy(log):
    def goal(state):
        log.append(state)
        yield state

    return goal


def test_the_store_is_one_of_kanrens():
    p = free_choice([1, 2])
    (state,) = lall(p(1), noto(p(2)))({})
    store = state.constraints[CaVEStore]
    assert isinstance(store, ConstraintStore)
    assert repr(store) == "CaVEStore(2 literals, 0 waiting goals)"
    copied = unify(var(), 1, state).constraints[CaVEStore]
    assert copied is not store
    assert copied.branch is store.branch


@pytest.mark.parametrize("ask", [run, run_partial])
def test_a_violating_branch_dies_before_the_next_goal(ask):
    p = free_choice([1, 2])
    constrainto([p(1), p(2)])
    before, after = [], []
    assert not holds(p(1), spy(before), p(2), spy(after), ask=ask)
    assert (len(before), len(after)) == (1, 0)


@pytest.mark.parametrize("ask", [run, run_partial])
def test_sibling_branches_do_not_see_each_other(ask):
    p = free_choice([1, 2, 3])
    constrainto([p(1), p(2)])
    assert answers(lambda x: (p(3), conde([p(1), eq(x, 1)], [p(2), eq(x, 2)]), p(x)), ask) == [1, 2]


@pytest.mark.parametrize("ask", [run, run_partial])
@pytest.mark.not_on_cpsat
def test_a_verifier_is_called_far_less_than_once_an_instance(ask, search):
    n, calls = 30, []

    def attack(x, y, u, v):
        calls.append(None)
        return (x, y) != (u, v) and (x == u or y == v or abs(x - u) == abs(y - v))

    lines = range(1, n + 1)
    queen = choiceo(lambda x, y: (domaino(x, lines), domaino(y, lines)))
    constrainto(lambda x: ([domaino(x, lines), noto(fresh(lambda y: queen(x, y)))], []))
    constrainto(lambda x, y, u, v: ([queen(x, y), queen(u, v)], [verifyo(attack, x, y, u, v)]))
    columns = [var() for _ in range(n if ask is run else 5)]
    (found,) = ask(1, columns, *(queen(x, y) for x, y in enumerate(columns, 1)))
    assert are_queens(found) or ask is run_partial
    assert 0 < len(calls) < n**4 / (3 if search == "clasp" else 10)


def test_a_verifier_runs_as_soon_as_its_variables_have_values():
    p, seen = free_choice(range(20)), []

    def never(a):
        seen.append(a)
        return False

    constrainto(lambda a, b, c: ([p(a), p(b), p(c)], [verifyo(never, a)]))
    assert holds(*map(p, range(20)), ask=run_partial)
    assert len(seen) < 20**3 / 5


def test_partial_proofs_emit_their_subgoals():
    p = free_choice([1, 2])
    fact = defineo(lambda: ())
    both = defineo(lambda: (p(1), p(2)))
    uses_fact = defineo(lambda: fact())
    constrainto([p(1), p(2)])
    constrainto([fact()])
    assert not holds(both(), ask=run_partial)
    assert not holds(uses_fact(), ask=run_partial)
    assert holds(p(1), ask=run_partial)
    assert not holds(p(1))


def test_a_partial_proof_of_a_negation_emits_what_it_needs():
    yes = defineo(lambda x: (domaino(x, [1, 2]), noto(no(x))))
    no = defineo(lambda x: (domaino(x, [1, 2]), noto(yes(x))))
    constrainto([yes(1), yes(2)])
    assert holds(noto(no(1)), ask=run_partial)
    assert not holds(noto(no(1)), noto(no(2)), ask=run_partial)


def test_an_earlier_goal_may_take_another_proof():
    p = free_choice([1, 2, 3])
    some = defineo(lambda: conde([p(1)], [p(2)]))
    constrainto([p(1), p(3)])
    assert answers(lambda x: (some(), p(x)), run_partial) == [1, 2, 3]
    assert not holds(some(), p(3), noto(p(2)), ask=run_partial)


def test_a_partial_proof_cannot_rest_on_a_positive_loop():
    a = defineo(lambda: conde([noto(b()), c()], [p(1)]))
    b = defineo(lambda: noto(c()))
    c = defineo(lambda: a())
    p = free_choice([1])
    assert holds(a(), ask=run_partial)
    assert not holds(a(), noto(p(1)), ask=run_partial)


def test_partial_proofs_weigh_aggregates():
    p = free_choice([1, 2, 3])
    constrainto(lambda a, b: ([p(a), p(b)], [a + 1 == b]))
    assert holds(counto(lambda x: p(x), 2), ask=run_partial)
    assert not holds(counto(lambda x: p(x), 3), ask=run_partial)


def test_constraints_prune_an_infinite_relation():
    nat = naturals()
    constrainto(lambda n: ([nat(n)], [n > 500]))
    assert answers(nat, run_partial) == list(range(501))
    assert not holds(nat(600), ask=run_partial)


def test_an_infinite_emitter_meets_other_goals():
    nat = naturals()
    p = free_choice([1, 2])
    constrainto(lambda n: ([p(n), nat(n + 1)], []))
    assert holds(p(1), nat(1), ask=run_partial)
    assert not holds(p(1), nat(4), ask=run_partial)


def test_a_literal_with_unbound_variables_is_checked_once_they_are_bound():
    anything = defineo(lambda x: neq(x, 1))
    wrapped = defineo(lambda x: anything(x))
    constrainto(lambda x: ([anything(x)], [x == 3]))
    for relation in (anything, wrapped):
        assert answers(lambda x, r=relation: (r(x), domaino(x, range(5))), run_partial) == [0, 2, 4]
