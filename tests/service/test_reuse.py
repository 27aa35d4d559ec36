"""`Program(reuse=True)` answers as a new program would, whatever came before."""

import gc
import random
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from kanren import Relation, conde, fact, facts, run, var

from kanren_stable import (
    Facts,
    LimitError,
    Program,
    best_model,
    best_models,
    call,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    run_cautious,
    run_partial,
    stable_models,
    verifyo,
)

from ..helpers import answers, holds
from ..soak import soak
from ..thresholds import lowered

NODES = range(5)

#: As a notebook's cell, which replaces what it defined when it runs again.
CELL = """
from kanren import conde
from kanren_stable import *

@defineo
def reach(a, b):
    return conde([edge(a, b)], [fresh(lambda c: (reach(a, c), edge(c, b), noto(shut(c))))])

@defineo
def degree(a, n):
    return domaino(a, NODES), n == count_of(lambda b: reach(a, b)) + {shift}

@choiceo
def pick(a):
    return domaino(a, NODES), noto(banned(a))

@defineo
def risky(a):
    return fresh(lambda b: (reach(a, b), call(trouble, b)))

@constrainto
def apart(a, b):
    return [pick(a), pick(b), clash(a, b)], [a + {shift} != b]

@penalizeo
def missed(a):
    return [domaino(a, NODES), noto(pick(a))], [], a + {shift}
"""


def models(found, relation):
    return sorted(sorted(model[relation]) for model in found)


QUESTIONS = [
    lambda r, n: answers(lambda b: r["reach"](n, b)),
    lambda r, n: answers(lambda a: r["reach"](a, n)),
    lambda r, n: holds(noto(r["reach"](n, 0))),
    lambda r, n: answers(lambda d: r["degree"](n, d)),
    lambda r, n: answers(r["risky"]),
    lambda r, n: answers(lambda a: (r["pick"](n), r["pick"](a))),
    lambda r, n: answers(lambda a: r["reach"](a, n), run_partial),
    lambda r, n: sorted(run_cautious(0, (a := var()), r["pick"](a), given=[r["pick"](n)])),
    lambda r, n: models(stable_models(r["pick"](n), show=[r["pick"]]), r["pick"]),
    lambda r, n: best_model(noto(r["pick"](n)), show=[r["pick"]]).cost,
    lambda r, n: [model.cost for model in best_models(r["pick"](n), show=[r["pick"]])],
    lambda r, n: explain(r["pick"](n), r["pick"](0)).holds,
]


#: What a new program answers at each turn of each history. All the searches share these answers.
EXPECTED = {}


@pytest.mark.parametrize("seed", range(6))
def test_any_history(seed):
    rng = random.Random(seed)
    with lowered(MOST_GROWTH=rng.choice([500, 10**6])):
        check_history(seed, rng)


def check_history(seed, rng):
    """Changes facts and rules, breaks off queries, and compares answers with a new program's."""
    failures, streams = [], []
    tables = {"edge": Facts(), "clash": Facts(), "banned": Facts(), "shut": Relation()}

    def trouble(value):
        if failures:
            raise failures.pop()
        return value % 2

    def define(program, names, shift):
        with program:
            exec(compile(CELL.format(shift=shift), "<cell>", "exec"), names)
        return names

    def new_names():
        return {**tables, "NODES": NODES, "trouble": trouble, "__name__": "__main__"}

    program, shift = Program(reuse=True), 0
    kept = define(program, new_names(), shift)
    for turn in range(120):
        step, a, b = rng.randrange(12), rng.choice(NODES), rng.choice(NODES)
        if step < 4:
            name = rng.choice(["edge", "edge", "edge", "clash", "banned"])
            row = (a,) if name == "banned" else (a, b)
            (tables[name].remove if row in tables[name] else tables[name].add)(*row)
        elif step == 4 and rng.random() < 0.2:
            fact(tables["shut"], a)
        elif step == 5 and rng.random() < 0.4:
            define(program, kept, shift := rng.randrange(3))
        elif step == 6:
            failures.append(rng.choice([KeyboardInterrupt(), ValueError(), LimitError("late")]))
            with suppress(KeyboardInterrupt, ValueError, LimitError):
                answers(kept["risky"])
            failures.clear()
        elif step == 7:
            x = var()
            stream = run(None, x, kept["reach"](a, x))
            expected = answers(lambda y, a=a: define(Program(), new_names(), shift)["reach"](a, y))
            streams.append((stream, [*filter(lambda v: v != -1, [next(stream, -1)])], expected))
        elif step == 8 and streams:
            stream, found, expected = streams.pop(0)
            assert sorted([*found, *stream]) == expected
        question = rng.choice(QUESTIONS)
        found = question(kept, b)
        if (seed, turn) not in EXPECTED:
            EXPECTED[seed, turn] = question(define(Program(), new_names(), shift), b)
        assert found == EXPECTED[seed, turn]


def test_queries_share_their_work_until_a_fact_changes():
    seen, table, other = [], Facts([(1,), (2,)]), Facts([(1,)])
    with Program(reuse=True):
        p = defineo(lambda x: (table(x), call(lambda v: seen.append(v) or True, x)))
        q = defineo(lambda x: other(x))
    assert answers(p) == answers(p) == [1, 2]
    other.add(5)
    assert (answers(q), answers(p), sorted(seen)) == ([1, 5], [1, 2], [1, 2])
    table.remove(1)
    assert answers(p) == [2]


@lowered(MOST_GROWTH=5000)
def test_what_is_kept_is_bounded_and_counts_against_no_limit():
    with Program(reuse=True, max_instances=100):
        odd = defineo(lambda n: n % 2 == 1)

    def objects_after(numbers):
        assert all(holds(odd(n)) == n % 2 for n in numbers)
        gc.collect()
        return len(gc.get_objects())

    before = objects_after(range(500))
    assert objects_after(range(500, 6000)) < before + 2500


def through_another_program(grant):
    with Program(reuse=True):
        inner = defineo(lambda u: grant(u))
    return lambda u: verifyo(lambda value: holds(inner(value)), u)


def in_a_thread(function):
    def wait_for(value):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(function, value).result()

    return lambda u: verifyo(wait_for, u)


READS = [
    lambda grant: in_a_thread(lambda value: (value,) in grant.facts),
    lambda grant: in_a_thread(lambda value: holds(grant(value))),
    lambda grant: lambda u: domaino((u,), grant.facts),
    lambda grant: lambda u: verifyo(lambda value: (value,) in grant.facts, u),
    lambda grant: lambda u: verifyo(lambda value: bool(run(1, 1, grant(value))), u),
    through_another_program,
]
READS_OF_FACTS = [
    lambda grant: lambda u: domaino((u,), grant),
    lambda grant: lambda u: verifyo(lambda value: (value,) in grant, u),
    lambda grant: lambda u: verifyo(lambda _: len(grant) > 1, u),
]


@pytest.mark.parametrize(
    ("read", "kind", "size"),
    [
        *((read, Facts, 2) for read in READS + READS_OF_FACTS),
        *((read, Relation, size) for read in READS for size in (2, 200)),
        (lambda grant: lambda u: verifyo(lambda v: (0, v) in grant.index, u), Relation, 2),
    ],
)
def test_every_way_to_read_a_table_depends_on_it(read, kind, size):
    grant = kind()
    facts(grant, *zip(range(1, size)))
    body = read(grant)
    with Program(reuse=True):
        may = defineo(body)
    assert not any(holds(may(0)) for _ in range(4))
    fact(grant, 0)
    assert holds(may(0))
    if kind is Facts:
        grant.remove(0)
        assert not holds(may(0))


def test_a_default_that_an_earlier_query_passed_plays_no_part():
    with Program(reuse=True):
        order = choiceo(lambda item, size=1: (domaino(item, ["tea"]), domaino(size, [1, 2])))

        @defineo
        def liar(is_on=False):
            return domaino(is_on, [True]), noto(liar(is_on))

    for _ in range(2):
        assert len(list(stable_models(show=[order]))) == 2
        assert order("tea", 2) in best_model(order("tea", 2), show=[order])
        assert holds(order("tea"))
        assert not holds(noto(liar(True)))


def test_a_query_does_not_finish_what_an_earlier_one_abandoned():
    edge, x, y = Facts((n, n + 1) for n in range(3000) if n != 3), var(), var()
    with Program(reuse=True, max_instances=50_000):

        @defineo
        def path(a, b):
            return conde([edge(a, b)], [fresh(lambda c: (edge(a, c), path(c, b)))])

    assert run(1, (x, y), path(x, y))
    assert answers(lambda y: path(0, y)) == [1, 2, 3]


@pytest.mark.one_search
def test_threads_that_change_and_ask_get_right_answers():
    assert len(soak(2000)) == 10


def test_a_fact_that_is_replaced_by_its_twin_is_a_change():
    table = Relation()
    fact(table, 1)
    with Program(reuse=True):
        p = defineo(lambda a: table(a))
    assert answers(p) == [1]
    table.facts.clear()
    fact(table, 1.0)
    assert repr(answers(p)) == "[1.0]"


def test_a_table_that_a_past_query_read_is_freed():
    with Program(reuse=True):
        item = defineo(lambda n: domaino(n, range(5)))

    def ask():
        basket = Facts([(1,)])
        assert answers(lambda x: (item(x), verifyo(lambda v: (v,) in basket, x))) == [1]
        return weakref.ref(basket)

    tables = [ask() for _ in range(30)]
    gc.collect()
    assert not any(each() is not None for each in tables[:-1])


def test_a_failure_behind_an_earlier_querys_guard_is_not_looked_for():
    with Program(reuse=True):
        never = choiceo(lambda n: domaino(n, [0]))
        constrainto([never(0)])
        inverse = defineo(lambda n, r: (domaino(n, range(-30000, 1)), r == 1 // n))
        guarded = defineo(lambda: fresh(lambda r: (never(0), inverse(0, r))))
    assert not holds(guarded())
    assert holds(inverse(var(), var()))


def test_a_seed_gives_the_same_answers_whatever_was_asked_before():
    x = var()
    with Program(reuse=True, seed=1):
        pick = choiceo(lambda n: domaino(n, range(12)))
        constrainto([count_of(lambda n: pick(n)) != 4])
    before = run(3, x, pick(x))
    assert holds(pick(11), pick(10)) and run(3, x, pick(x)) == before


@pytest.mark.parametrize(
    "verifier",
    [lambda a, b: a + b == 5, lambda a, b: a / 2 > b + 1, lambda a, b: (b != 0) & (a // b > 2)],
)
def test_abandoned_work_does_not_hold_the_query(verifier):
    """A query that only the cycle collector could free would keep its work from the next."""
    readings = []
    with Program(reuse=True):
        pick = choiceo(lambda a: readings.append(1) or domaino(a, range(4)))
        constrainto(lambda a, b: ([pick(a), pick(b)], [verifier(a, b)]))
    gc.disable()
    try:
        assert all(holds(pick(0)) for _ in range(5))
    finally:
        gc.enable()
    assert len(readings) == 1
