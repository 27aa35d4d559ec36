"""Tables that change, and what a query sees of them."""

import copy
import csv
import datetime
import gc
import io
import json
import pickle
import random
import sqlite3
import sys
import threading
from collections import UserDict, defaultdict, deque

import numpy
import pandas
import pytest
from kanren import Relation, conde, fact, facts, run, var

from kanren_stable import (
    DefinitionError,
    Facts,
    Program,
    best_model,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
)

from ..helpers import answers, holds, same


def rows_of(relation):
    x, y = var(), var()
    return run(0, (x, y), relation(x, y))


def test_it_is_a_set_of_rows():
    table = Facts([(1, "a"), [2, "b"], (1, "a")])
    table.add(3, "c")
    table.remove(1, "a")
    table.discard(9, "z")
    table.update([(4, "d")])
    assert isinstance(table, Relation) and len(table) == 3
    assert (2, "b") in table and (1, "a") not in table
    assert sorted(table) == sorted(rows_of(table)) == [(2, "b"), (3, "c"), (4, "d")]
    assert sorted(pickle.loads(pickle.dumps(table))) == sorted(table)
    with pytest.raises(KeyError):
        table.remove(1, "a")


def test_of_equal_rows_the_first_is_kept():
    rows = [(1, 2.0), (1.0, 2), (True, 2)]
    updated = Facts()
    updated.update(rows)
    for table in (Facts(rows), updated):
        assert [tuple(map(type, row)) for row in rows_of(table)] == [(int, float)]
        table.update([(1, 2)])
        assert [tuple(map(type, row)) for row in table] == [(int, float)]


def test_an_empty_table_and_kanrens_own_functions():
    table = Facts()
    p = defineo(lambda x: table(x, 1))
    assert answers(p) == []
    facts(table, (5, 1))
    fact(table, 6, 1)
    assert answers(p) == [5, 6]


@pytest.mark.parametrize("bad", [(1, 2, 3), "ab", 7, (var(), 1)])
def test_a_bad_row_changes_nothing(bad):
    table = Facts([(1, 2)])
    with pytest.raises(DefinitionError) as caught:
        table.update([(3, 4), bad])
    assert repr(bad) in str(caught.value)
    assert list(table) == [(1, 2)]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda: sqlite3.connect(":memory:").execute("select 1, null"), [(1, None)]),
        (lambda: csv.reader(io.StringIO("a,1\r\nb,2\r\n")), [("a", "1"), ("b", "2")]),
        (lambda: json.loads('[[1.5, true], ["x", [1]]]'), [(1.5, True), ("x", [1])]),
        (lambda: numpy.array([[1, 2], [3, 4]]), [(1, 2), (3, 4)]),
    ],
)
def test_rows_as_users_have_them(source, expected):
    assert sorted(rows_of(Facts(source())), key=str) == sorted(expected, key=str)


def test_sqlite_rows():
    database = sqlite3.connect(":memory:")
    database.row_factory = sqlite3.Row
    assert list(Facts(database.execute("select 1, 'a'"))) == [(1, "a")]


def test_a_data_frame_with_dates_and_missing_values():
    days = pandas.to_datetime(["2024-01-02", None])
    frame = pandas.DataFrame({"n": [1, 2], "day": days, "size": [0.5, None]})
    table = Facts(frame)
    n, day, size = var(), var(), var()
    known = defineo(lambda n, day, size: table(n, day, size))
    assert same(run(0, (n, day, size), known(n, day, size)), frame.itertuples(False, None))
    assert answers(lambda n: fresh(lambda s: table(n, datetime.datetime(2024, 1, 2), s))) == [1]
    assert list(pandas.DataFrame(best_model().table(known)).columns) == ["n", "day", "size"]
    table.remove(2, pandas.NaT, float("nan"))
    assert len(table) == 1


@pytest.mark.parametrize("reuse", [False, True])
def test_a_half_read_stream_sees_the_facts_of_its_start(reuse):
    first, second, x, y = Facts(zip(range(5))), Facts((n, n) for n in range(5)), var(), var()
    with Program(reuse=reuse):
        p = defineo(lambda x: first(x))
    stream = run(None, y, p(x), second(x, y))
    found = [next(stream)]
    for n in range(5):
        first.remove(n)
        second.remove(n, n)
        second.add(n, 99)
    assert answers(p) == []
    assert sorted([*found, *stream]) == list(range(5))


def test_a_large_plain_relation_follows_each_kind_of_change():
    table = Relation()
    facts(table, *((n, n) for n in range(200)))
    p = defineo(lambda y: table(7, y))
    for _ in range(3):
        assert answers(p) == [7]
    fact(table, 7, 8)
    assert answers(p) == [7, 8]
    table.facts.discard((7, 7))
    assert answers(p) == [8]
    table.facts -= {(7, 8)}
    assert answers(p) == []


@pytest.mark.parametrize("reuse", [False, True])
def test_threads_each_see_one_state_of_a_table(reuse):
    table, done, wrong = Facts([(0,)]), threading.Event(), []
    with Program(reuse=reuse):
        last = defineo(lambda n: (table(n), noto(table(n + 1))))

    def ask():
        try:
            while not done.is_set():
                assert len(answers(last)) == 1
        except BaseException as error:
            wrong.append(error)

    threads = [threading.Thread(target=ask) for _ in range(3)]
    for thread in threads:
        thread.start()
    for n in range(1, 300):
        table.add(n)
        table.remove(n - 1)
        assert holds(last(n))
    done.set()
    for thread in threads:
        thread.join()
    assert not wrong


@pytest.mark.parametrize(
    "make",
    [
        list,
        deque,
        lambda items: defaultdict(list, key=list(items)),
        lambda items: UserDict(key=items),
    ],
)
def test_a_container_that_its_owner_changes_stays_as_it_was_added(make):
    def change(value):
        (value["key"] if hasattr(value, "keys") else value).append("admin")

    given, x = make(["staff"]), var()
    table = Facts([("ann", given)])
    for value in (given, next(iter(table))[1], run(0, x, table("ann", x))[0]):
        change(value)
    expected = make(["staff"])
    assert list(table) == list(copy.copy(table)) == [("ann", expected)]
    assert run(0, x, table("ann", x)) == (expected,) and ("ann", expected) in table


def test_a_half_read_stream_sees_a_plain_relation_as_of_its_start():
    extra, x = Relation(), var()
    fact(extra, "old")
    p = defineo(lambda a: domaino(a, ["first"]))
    stream = run(None, x, conde([p(x)], [p("first"), extra(x)]))
    first = next(stream)
    fact(extra, "new")
    assert sorted([first, *stream]) == ["first", "old"]


@pytest.mark.parametrize("seed", range(20))
def test_streams_of_many_ages_each_see_their_own_rows(seed):
    rng, table, rows, streams, x, y = random.Random(seed), Facts(), {}, [], var(), var()
    for _ in range(300):
        row, step = (rng.randrange(3), rng.choice([int, float])(rng.randrange(4))), rng.random()
        if step < 0.35:
            table.add(*row)
            rows.setdefault(row, row)
        elif step < 0.7:
            table.discard(*row)
            rows.pop(row, None)
        elif step < 0.87:
            key = rng.choice([row[0], x])
            stream = run(
                None, (key, y), conde([domaino(y, ["start"])], [domaino(1, [1]), table(key, y)])
            )
            next(stream)
            streams.append((stream, [r for r in rows.values() if key is x or r[0] == key]))
        elif streams:
            stream, expected = streams.pop(rng.randrange(len(streams)))
            assert same(stream, expected)


def test_rows_that_came_and_went_are_freed_whatever_is_held():
    table, x = Facts([(1,), (2,)]), var()
    with Program(reuse=True):
        p = defineo(lambda a: table(a))
    held = run(None, x, p(x)), explain(p(0))
    next(held[0])

    def blocks_after(numbers):
        for n in numbers:
            table.add(n)
            assert holds(p(n))
            table.remove(n)
        gc.collect()
        return sys.getallocatedblocks()

    assert blocks_after(range(3, 100)) + 500 > blocks_after(range(100, 1500))


def test_building_an_index_blocks_no_table():
    class Slow(int):
        """It stops the thread that builds the index, once that is under way."""

        def __hash__(self):
            if threading.current_thread() is builder and not resume.is_set():
                building.set()
                resume.wait(20)
            return int.__hash__(self)

    building, resume, found, x = threading.Event(), threading.Event(), [], var()
    builder = threading.Thread(target=lambda: found.extend(run(0, x, large(1, x))))
    large, small = Facts([(Slow(1), "a"), (2, "b")]), Facts()
    builder.start()
    assert building.wait(20)
    small.add(1)
    large.add(1, "c")
    assert builder.is_alive() and not found
    resume.set()
    builder.join()
    assert found == ["a"] and answers(lambda y: large(1, y)) == ["a", "c"]
