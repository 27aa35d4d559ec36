"""Signal handlers, forks, and the exit of a process."""

import os
import subprocess
import sys

import pytest

from ..helpers import ROOT, run_script


def test_an_exception_from_a_signal_handler_arrives_as_itself(search):
    command = [sys.executable, "-m", "tests.interrupts", search, "12"]
    subprocess.run(command, check=True, cwd=ROOT, timeout=120)


def test_a_process_ends_well_with_a_half_read_stream_of_models(search):
    script = (
        "from kanren_stable import *\n"
        "p = choiceo(lambda x: domaino(x, range(900)))\n"
        "constrainto(lambda x: ([p(x), p(x + 1)], []))\n"
        "models = stable_models(); next(models); next(models)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


@pytest.mark.one_search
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


@pytest.mark.one_search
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


@pytest.mark.one_search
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


@pytest.mark.one_search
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


@pytest.mark.one_search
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
