"""Programs that reach other processes by pickle."""

import pickle
from collections import namedtuple

import cloudpickle
import joblib
import pytest
from kanren import Relation, conde, eq, facts, membero, run, var
from kanren.constraints import neq
from unification import unifiable

from kanren_stable import (
    DefinitionError,
    Facts,
    Program,
    assigno,
    best_model,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    fresh,
    max_of,
    minimizeo,
    noto,
    requireo,
    stable_models,
)

from ..helpers import answers, holds, opaque, run_script
from ..randomised.programs import random_program
from ..randomised.with_kanren import Built

pytestmark = pytest.mark.one_search
Point = namedtuple("Point", "x y")


def elsewhere(function):
    """What it returns in a new process, whose strings have other hashes."""
    script = """
        import pickle, sys
        sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
    """
    return pickle.loads(run_script(script, cloudpickle.dumps(function), PYTHONHASHSEED="12345"))


def test_joblib_spreads_questions_with_their_constraints():
    allowed = Facts([(n,) for n in range(4)])
    pick = choiceo(lambda x: allowed(x))
    constrainto(lambda a, b: ([pick(a), pick(b)], [b == a + 1]))

    def beside(n):
        x = var()
        return sorted(run(0, x, pick(n), pick(x))), best_model(pick(n), show=[pick]).table(pick)

    found = joblib.Parallel(2)(joblib.delayed(beside)(n) for n in range(4))
    assert [each for each, _ in found] == [[0, 2, 3], [1, 3], [0, 2], [0, 1, 3]]
    assert all(n in [row.x for row in rows] for n, (_, rows) in enumerate(found))


def test_every_kind_of_term_and_goal_in_a_constraint_travels():
    values = [{"a": 1, "b": [2], "c": 3}, list(range(3000)), Point("p", [1]), {"s"}, float("nan")]
    values += [[], "kept", "odd", "listed", "plain"]
    plain, used = Relation(), iter(["kept", "odd"])
    facts(plain, ("plain",))
    pick, other = choiceo(lambda x: domaino(x, values)), defineo(lambda x: domaino(x, used))
    for value in values[:6]:
        constrainto([pick(value)])
    x = var()
    constrainto([pick(x)], [opaque(eq(x, "odd"))])
    constrainto([pick(x), plain(x)])
    constrainto([pick(x), membero(x, ["listed"])], [neq(x, 1)])
    picked = count_of(lambda v: conde([pick(v), neq(v, 1)], [eq(v, 0)]))
    some = defineo(lambda: picked >= 2)
    assert answers(other) == ["kept", "odd"]

    def ask():
        return run(0, x, pick(x)), sorted(run(0, x, other(x))), run(1, True, some())

    assert elsewhere(ask) == (("kept",), ["kept", "odd"], (True,))


def test_a_program_travels_with_its_settings_and_costs():
    with Program(seed=3, timeout=30, reuse=True) as program:
        start = assigno(lambda job, t: ([domaino(job, "ab")], [domaino(t, range(9))]))
        requireo(lambda s, t: ([start("a", s), start("b", t)], [t >= s + 4]))
        minimizeo(max_of(lambda t: fresh(lambda job: start(job, t))))
    assert holds(start("a", 0))

    def ask():
        with program:
            return best_model().cost, program.seed, program.timeout

    assert elsewhere(ask) == ((4,), 3, 30)


@pytest.mark.parametrize("seed", range(40))
def test_random_programs_have_the_same_models_after_travelling(seed):
    built = Built(random_program(seed), seed)
    show = pickle.loads(cloudpickle.dumps(built.show))
    here, there = (list(stable_models(show=each)) for each in (built.show, show))
    assert len(here) == len(there)
    assert {(pickle.loads(pickle.dumps(m)), m.cost) for m in here} == {(m, m.cost) for m in there}


@pytest.mark.parametrize("place", ["a constraint", "a table", "a body"])
def test_a_record_arrives_as_unifiable(place):
    @unifiable
    class Worker:
        def __init__(self, name):
            self.name = name

    staff = [Worker("ann"), Worker("bob")]
    if place == "a constraint":
        relation = choiceo(lambda w: domaino(w, staff))
        constrainto([relation(Worker("ann"))])
    elif place == "a table":
        relation = Facts(zip(staff[1:]))
    else:
        relation = defineo(lambda w: (domaino(w, staff), noto(eq(w, Worker("ann")))))

    def ask():
        x = var()
        return run(0, x, relation(Worker(x)))

    assert elsewhere(ask) == ("bob",)


def test_a_long_chain_of_relations_travels_with_what_was_put_on_its_program():
    with Program() as program:
        last = defineo(lambda a: eq(a, 1))
        for _ in range(400):
            last = (lambda earlier: defineo(lambda a: earlier(a)))(last)
    program.name = "pricing"
    last, program = pickle.loads(cloudpickle.dumps((last, program)))
    assert (answers(last), program.name) == ([1], "pricing")


def test_relations_from_two_pickles_are_not_mixed_in_silence():
    p, q = (choiceo(lambda x: domaino(x, [1])) for _ in range(2))
    p, q = (pickle.loads(cloudpickle.dumps(each)) for each in (p, q))
    with pytest.raises(DefinitionError, match="came by pickle"):
        holds(p(1), noto(q(1)))
