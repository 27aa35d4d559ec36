"""Queries are independent of each other, and programs change between them."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from kanren import Relation, conde, eq, fact, facts, lall, run, var

from examples import queens
from kanren_stable import Program, constrainto, defineo, domaino, fresh, noto, verifyo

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


def test_a_body_may_run_a_query_of_its_own():
    def squares():
        x = var()
        return run(0, x, fresh(lambda y: (domaino(y, [2, 3]), eq(x, (y, y)))))

    assert answers(defineo(lambda x: domaino(x, squares()))) == [(2, 2), (3, 3)]
