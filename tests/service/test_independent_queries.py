"""Queries are independent of each other, and programs change between them."""

import asyncio
import gc
import inspect
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest
from kanren import Relation, conde, eq, fact, facts, lall, run, var
from kanren.core import Zzz

from examples import queens
from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto, verifyo
from kanren_stable.encode.extension import Extension
from kanren_stable.query.query import Query

from ..helpers import answers, free_choice, holds


def test_two_half_read_streams():
    p = free_choice(range(4))
    constrainto(lambda a, b: ([p(a), p(b)], [a + b == 3]))
    x = var()
    goal = p(x)
    streams = [run(None, x, p(0), goal), run(None, x, p(3), goal)]
    assert [sorted(each) for each in zip(*zip(*streams))] == [[0, 1, 2], [1, 2, 3]]


def test_a_query_inside_a_verifier():
    p = free_choice(range(4))
    with Program():
        q = free_choice([1, 2])
    constrainto(lambda a, b: ([p(a), p(b)], [a < b, verifyo(lambda a, b: holds(q(a), q(b)), a, b)]))
    assert answers(lambda x: (p(1), p(x))) == [0, 1, 3]
    allowed = defineo(
        lambda x: (domaino(x, range(9)), verifyo(lambda v: list(lall(p(2), p(v))({})), x))
    )
    assert answers(allowed) == [0, 2, 3]


def test_queries_from_several_threads():
    queen = queens.queens(range(1, 7))

    def ask(number):
        with Program():
            own = free_choice([number])
            constrainto([noto(own(number))])
        return answers(lambda y: queen(1, y)), holds(noto(own(number)))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(24))) == [([2, 3, 4, 5], False)] * 24


def test_each_task_has_its_own_current_program():
    async def define(forbid):
        with Program():
            await asyncio.sleep(0)
            p = free_choice([1])
            await asyncio.sleep(0)
            constrainto([], [verifyo(lambda: forbid)])
        return holds(p(1))

    async def both():
        return await asyncio.gather(define(True), define(False))

    assert asyncio.run(both()) == [False, True]


def test_a_query_sees_facts_and_definitions_as_of_its_start():
    known, later = Relation(), Relation()
    facts(known, (1,), (2,), (3,))
    p = defineo(lambda x: (known(x), noto(later(x))))
    x = var()
    goals = conde([eq(x, 1)], [eq(x, 2)], [eq(x, 3)], [eq(x, 4)]), p(x), known(x)
    stream = run(None, x, *goals)
    assert next(stream) == 1
    fact(known, 4)
    fact(later, 2)
    assert run(0, x, *goals) == (1, 3, 4)
    constrainto([p(3)])
    assert list(stream) == [2, 3]
    assert run(0, x, *goals) == ()


def test_python_data_is_read_by_each_query():
    values = [1]
    p = defineo(lambda x: domaino(x, values))
    assert answers(p) == [1]
    values.append(2)
    assert answers(p) == [1, 2]


def test_an_iterator_as_a_domain_serves_every_query():
    p = free_choice(map(abs, [-1, 2]))
    assert answers(p) == answers(p) == [1, 2]


@pytest.mark.parametrize("delay", [lambda p, x: p(x), Zzz])
def test_the_search_is_set_up_once(delay):
    p, numbers = free_choice(range(1000)), Relation()
    facts(numbers, *zip(range(1000)))
    constrainto(lambda x: ([p(x)], [x % 100 != 0]))
    with patch("kanren_stable.query.work.Extension", wraps=Extension) as made:
        assert answers(lambda x: (numbers(x), delay(p, x))) == list(range(0, 1000, 100))
    assert made.call_count == 1


def test_a_repeated_query_does_not_grow():
    p = free_choice([1, 2])
    constrainto(lambda a, b: ([p(a), p(b)], [a + 1 == b]))
    x = var()
    goals = p(1), p(x), noto(p(2))

    def memory_after(repeats):
        for _ in range(repeats):
            assert run(1, x, *goals) == (1,)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = memory_after(100)
        assert memory_after(1000) - before < 100_000
    finally:
        tracemalloc.stop()
    assert not any(
        isinstance(each, Query) and each.dependencies.program is p.definition.program
        for each in gc.get_objects()
    )


def test_a_relation_looks_like_its_function():
    @defineo
    def near(x, y=0, *, z=1):
        """Its docstring."""
        return eq(x, (y, z))

    assert (near.__name__, near.__doc__) == ("near", "Its docstring.")
    assert str(inspect.signature(near)) == "(x, y=0, *, z=1)"
    assert answers(near) == [(0, 1)]
    assert answers(lambda x: near(y=5, z=6, x=x)) == [(5, 6)]
    assert answers(lambda y: near((7, 1), y)) == [7]


@pytest.fixture
def cell():
    namespace = {"__name__": "__main__"}

    def run_cell(source):
        exec(source, namespace)
        return namespace

    run_cell("from kanren import *; from kanren_stable import *")
    return run_cell


def test_running_a_cell_again_replaces_a_relation(cell):
    old = cell("@defineo\ndef p(x): return domaino(x, [1, 2]), noto(p(x))")["p"]
    q = cell("@defineo\ndef q(x): return p(x)\nconstrainto([p(4), noto(p(5))])")["q"]
    assert answers(q) == []
    cell("@defineo\ndef p(x): return eq(x, 3)")
    assert answers(q) == answers(old) == [3]
    cell("@choiceo\ndef p(x): return domaino(x, [3, 4])")
    assert answers(q) == [3]


@pytest.mark.parametrize(
    "source", ["@constrainto\ndef c(x): return [p(x)], [x == {}]", "constrainto([p({})], name='c')"]
)
def test_running_a_cell_again_replaces_a_named_constraint(cell, source):
    p = cell("@choiceo\ndef p(x): return domaino(x, [1, 2])")["p"]
    cell(source.format(1))
    assert answers(p) == [2]
    cell(source.format(2))
    assert answers(p) == [1]


@pytest.mark.parametrize(
    "sources",
    [
        ["for k in (1, 2):\n @constrainto\n def c(x): return [p(x)], [x == k]"],
        ["for k in (1, 2): constrainto([p(k)], name='c')"],
        ["constrainto([p(1)], name='c'); constrainto([p(2)], name='c')"],
        ["constrainto(lambda: ([p(1)], []))", "constrainto(lambda: ([p(2)], []))"],
        ["constrainto([p(1)])", "constrainto([p(2)])"],
        ["def make(k):\n @constrainto\n def c(): return [p(k)], []", "make(1)", "make(2)"],
        [
            "rs = []\nfor k in (1, 2):\n @defineo\n def r(k=k): return p(k), noto(rs[k - 1]())\n"
            " rs.append(r)"
        ],
    ],
)
def test_loops_lambdas_and_factories_replace_nothing(cell, sources):
    p = cell("@choiceo\ndef p(x): return domaino(x, [1, 2, 3])")["p"]
    for source in sources:
        cell(source)
    assert answers(p) == [3]


def test_a_failed_query_is_not_kept():
    p = defineo(lambda x: verifyo(lambda v: 1 / v, x))
    with pytest.raises(ZeroDivisionError):
        holds(p(0))
    gc.collect()
    queries = [each for each in gc.get_objects() if type(each) is Query]
    assert p.definition.program not in [query.dependencies.program for query in queries]


def test_a_body_may_run_a_query_of_its_own():
    def squares():
        x = var()
        return run(0, x, fresh(lambda y: (domaino(y, [2, 3]), eq(x, (y, y)))))

    assert answers(defineo(lambda x: domaino(x, squares()))) == [(2, 2), (3, 3)]
