"""What `Program(reuse=True)` keeps between queries."""

import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

from kanren import Relation, facts, var

from kanren_stable import Facts, Program, choiceo, defineo, domaino, run_cautious, verifyo

from ..helpers import answers, holds


def test_the_rules_of_a_query_are_not_kept():
    table, x = Facts([(1, 2)]), var()
    with Program(reuse=True) as program:
        p = defineo(lambda a, b: table(a, b))
    for n in range(50):
        table.add(5, n)
        assert run_cautious(0, x, p(1, x)) == (2,)
    (kept,) = program._works
    assert len(kept.work.dependencies.procedures) < 5


def test_a_large_relation_that_python_reads_is_not_gone_through_for_each_query():
    big = Relation()
    facts(big, *zip(range(200)))
    with Program(reuse=True) as program:
        known = defineo(lambda a: verifyo(lambda v: (v,) in big.facts, a))
    assert holds(known(1))
    (kept,) = program._works
    with patch.object(type(big.facts), "__iter__", side_effect=AssertionError):
        assert holds(known(1)) and program._works == [kept]


def test_a_first_answer_does_not_pay_for_those_of_an_earlier_query():
    with Program(reuse=True) as program:
        pick = choiceo(lambda n: domaino(n, range(3000)))
    assert len(answers(pick)) == 3000
    assert holds(pick(var()))
    assert program._works[0].work.searched().gates.formula.size < 3000


def test_work_is_handed_on_while_another_thread_is_within_a_function():
    inside, done = threading.Event(), threading.Event()
    with Program(reuse=True):
        slow = defineo(lambda n: verifyo(lambda _: inside.set() or done.wait(20), n))
    with Program(reuse=True) as program:
        quick = defineo(lambda n: domaino(n, [1]))
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(holds, slow(1))
        assert inside.wait(20) and all(holds(quick(1)) for _ in range(10))
        done.set()
    assert waiting.result() and len(program._works) == 1
