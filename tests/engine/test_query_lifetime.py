"""A query sets its search up once, and leaves nothing behind."""

import gc
import sys
import tracemalloc
from unittest.mock import patch

import pytest
from kanren import Relation, facts, run, var
from kanren.core import Zzz

from kanren_stable import constrainto, defineo, noto, verifyo
from kanren_stable.encode.extension import Extension
from kanren_stable.query.query import Query

from ..helpers import answers, free_choice, holds


@pytest.mark.parametrize("delay", [lambda p, x: p(x), Zzz])
def test_the_search_is_set_up_once(delay):
    p, numbers = free_choice(range(1000)), Relation()
    facts(numbers, *zip(range(1000)))
    constrainto(lambda x: ([p(x)], [x % 100 != 0]))
    with patch("kanren_stable.query.work.Extension", wraps=Extension) as made:
        assert answers(lambda x: (numbers(x), delay(p, x))) == list(range(0, 1000, 100))
    assert made.call_count == 1


@pytest.mark.not_on_cpsat
def test_a_repeated_query_does_not_grow():
    p = free_choice([1, 2])
    constrainto(lambda a, b: ([p(a), p(b)], [a + 1 == b]))
    x = var()
    goals = p(1), p(x), noto(p(2))

    def repeat(times):
        for _ in range(times):
            assert run(1, x, *goals) == (1,)
        gc.collect()

    # Counting blocks is cheap, and shows objects that pile up.
    repeat(100)
    blocks = sys.getallocatedblocks()
    repeat(1000)
    assert sys.getallocatedblocks() - blocks < 200
    # Tracing is slow, but also shows one block that grows. The limit is 100 bytes a query.
    tracemalloc.start()
    try:
        repeat(100)
        assert tracemalloc.get_traced_memory()[0] < 10_000
    finally:
        tracemalloc.stop()
    assert not any(
        isinstance(each, Query) and each.dependencies.program is p.definition.program
        for each in gc.get_objects()
    )


def test_a_failed_query_is_not_kept():
    p = defineo(lambda x: verifyo(lambda v: 1 / v, x))
    with pytest.raises(ZeroDivisionError):
        holds(p(0))
    gc.collect()
    queries = [each for each in gc.get_objects() if type(each) is Query]
    assert p.definition.program not in [query.dependencies.program for query in queries]
