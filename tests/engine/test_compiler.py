"""What the planner and the code generator promise besides right answers."""

import pytest
from kanren import Relation, facts, run, var

from kanren_stable import Program, call, constrainto, defineo, domaino, fresh
from kanren_stable.plan import python_code as source
from kanren_stable.resolve.compiled import running
from kanren_stable.resolve.interpreted import interpreter as steps

from ..helpers import answers, free_choice, holds
from ..randomised.check import check


def test_users_values_and_names_are_never_pasted_into_code(monkeypatch):
    texts, original = [], source._compile
    monkeypatch.setattr(source, "_compile", lambda text: texts.append(text) or original(text))
    odd = "x'); raise SystemExit  # \n"

    class Thing:
        secret_field = odd

    def secret_function(value):
        return value + odd

    @defineo
    def secret_relation(secret_name):
        def parts(t):
            return domaino(t, [Thing()]), secret_name == call(secret_function, t.secret_field)

        return fresh(parts)

    p = free_choice([odd, 987654321])
    constrainto(lambda a, b: ([p(a), p(b)], [a != b, a != 987654321]))
    assert answers(secret_relation) == [odd + odd] and not holds(p(odd), p(987654321))
    assert texts and not any(word in "".join(texts) for word in ("secret", "Exit", "987654321"))


def test_a_join_comes_before_the_domains_that_it_binds():
    """In the order that they are written, these goals would make 10**18 pairs."""
    nodes, edge = range(10**9), Relation()
    facts(edge, (1, 2), (2, 3))
    with Program(timeout=20):

        @defineo
        def far(a, c):
            return domaino(a, nodes), domaino(c, nodes), fresh(lambda b: (edge(a, b), edge(b, c)))

    a, c = var(), var()
    assert run(0, (a, c), far(a, c)) == ((1, 3),)


@pytest.mark.one_search
def test_the_random_programs_take_both_paths(monkeypatch):
    taken = set()

    def note(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: taken.add(name) or original(*a, **k))

    note(running.Runner, "begin")
    note(steps, "bind")
    for seed in range(15):
        check(seed)
        if len(taken) == 2:
            break
    assert taken == {"begin", "bind"}
