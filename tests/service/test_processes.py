"""Programs that reach other processes; and forks, exits and signal handlers."""

import os
import pickle
import subprocess
import sys
import textwrap
from collections import namedtuple
from unittest.mock import patch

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
    StableKanrenError,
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

from ..helpers import answers, holds, opaque
from ..randomised.programs import random_program
from ..randomised.with_kanren import Built

pytestmark = pytest.mark.one_search
Point = namedtuple("Point", "x y")


def run_script(text, given=b"", **environment):
    start = "from kanren import *\nfrom kanren_stable import *\n"
    done = subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(text)],
        input=given,
        capture_output=True,
        timeout=60,
        env={**os.environ, **environment},
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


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


def test_another_version_says_so():
    sent = cloudpickle.dumps(choiceo(lambda x: domaino(x, [1])))
    with (
        patch("kanren_stable.stored.release", lambda: "9.9"),
        pytest.raises(StableKanrenError, match=r"this process has 9\.9"),
    ):
        pickle.loads(sent)


def test_relations_from_two_pickles_are_not_mixed_in_silence():
    p, q = (choiceo(lambda x: domaino(x, [1])) for _ in range(2))
    p, q = (pickle.loads(cloudpickle.dumps(each)) for each in (p, q))
    with pytest.raises(DefinitionError, match="came by pickle"):
        holds(p(1), noto(q(1)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="It forks.")
def test_a_child_works_whatever_other_threads_were_doing():
    run_script("""
        import gc, os, signal, threading
        table, stop, usual = Facts(), threading.Event(), gc.get_threshold()
        with Program(reuse=True):
            size = defineo(lambda n: n == count_of(lambda a: table(a)))
        with Program(search="clasp"):
            choiceo(lambda n: domaino(n, range(30)))
            stream = stable_models()
        next(stream), next(stream)
        def churn():
            while not stop.is_set():
                table.update(zip(range(len(table), len(table) + 500)))
                run(1, 1, size(0))
        thread = threading.Thread(target=churn)
        thread.start()
        try:
            for _ in range(6):
                if not (child := os.fork()):
                    signal.alarm(20)
                    assert len(table) % 500 == 0 and run(1, 1, size(len(table)))
                    assert gc.get_threshold() == usual
                    try:
                        next(stream)
                    except StableKanrenError:
                        raise SystemExit
                    raise SystemExit("The stream went on without its thread.")
                assert os.waitpid(child, 0)[1] == 0
        finally:
            stop.set()
        assert next(stream)
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="It forks.")
def test_a_child_and_a_thread_work_while_another_imports_or_sets_up_clasp():
    run_script("""
        import os, signal, sys, threading, time
        from concurrent.futures import ThreadPoolExecutor
        with Program(search="clasp"):
            pick = choiceo(lambda n: domaino(n, [1]))
        def serve():
            while True:
                run(1, 1, pick(1))
        threading.Thread(target=serve, daemon=True).start()
        while "clingo" not in sys.modules:
            time.sleep(0.0001)
        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(run, 1, 1, pick(1))
            for _ in range(60):
                if not (child := os.fork()):
                    signal.alarm(20)
                    os._exit(not run(1, 1, pick(1)))
                assert os.waitpid(child, 0)[1] == 0
                time.sleep(0.002)
        assert beside.result()
    """)


def test_reading_on_in_a_stream_at_exit_is_an_error():
    output = run_script("""
        import atexit
        @atexit.register
        def read_on():
            try:
                list(models)
            except StableKanrenError as error:
                print(error)
        with Program(search="clasp"):
            choiceo(lambda n: domaino(n, range(4)))
            models = stable_models()
        next(models), next(models)
    """)
    assert b"began to exit" in output


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_process_ends_well_while_a_daemon_thread_is_in_clasp(is_lazy):
    for _ in range(4):
        run_script(f"""
            import threading
            going = threading.Event()
            def work():
                with Program(search="clasp"):
                    p = choiceo(lambda n: domaino(n, range(200)))
                    if {is_lazy}:
                        constrainto(lambda a, b, c: ([p(a), p(b), p(c)], [a * b + c == 7777]))
                    for count, _ in enumerate(stable_models()):
                        if count == 50:
                            going.set()
            threading.Thread(target=work, daemon=True).start()
            going.wait()
        """)


@pytest.mark.skipif(os.name != "posix", reason="It registers a native handler.")
def test_a_solve_keeps_a_native_signal_handler():
    run_script("""
        import faulthandler, signal
        faulthandler.register(signal.SIGINT)
        with Program(search="clasp"):
            p = choiceo(lambda n: domaino(n, range(200)))
            constrainto(lambda a, b, c: ([p(a), p(b), p(c)], [a * b + c == 7777]))
            best_model()
        signal.raise_signal(signal.SIGINT)
    """)


@pytest.mark.parametrize("files", [[], ["__init__.py"], ["__init__.py", "control.py"]])
def test_auto_stays_in_python_beside_a_folder_named_clingo(files, tmp_path):
    (tmp_path / "clingo").mkdir()
    for name in files:
        (tmp_path / "clingo" / name).write_text("raise ImportError('broken')")
    run_script(f"""
        import importlib.machinery, sys
        find = importlib.machinery.PathFinder.find_spec
        sys.path[:] = [{str(tmp_path)!r}, *(x for x in sys.path if not find("clingo", [x]))]
        pick = choiceo(lambda n: domaino(n, range(2000)))
        constrainto(lambda a, b: ([pick(a), pick(b)], [b == a + 1]))
        requireo(lambda n: ([domaino(n, range(0, 2000, 2))], [pick(n)]))
        assert len(best_model()[pick]) == 1000
    """)
