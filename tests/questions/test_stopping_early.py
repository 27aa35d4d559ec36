"""Lower bounds, gaps, hints, timeouts and Ctrl-C in an optimisation."""

import logging
import os
import pickle
import random
import re
import signal
import threading

import pytest
from kanren import var

from kanren_stable import (
    DefinitionError,
    LimitError,
    Program,
    assigno,
    best_model,
    choiceo,
    defineo,
    domaino,
    fresh,
    penalizeo,
    requireo,
    stable_models,
)

from ..helpers import free_choice, hard_optimisation, holds, market_split, run_script
from ..thresholds import lowered


def test_a_timeout_keeps_the_best_model_and_its_bound():
    take = hard_optimisation()
    model = best_model(show=[take], timeout=1)
    assert not model.optimal and model.lower_bound <= (0,) < model.cost
    assert best_model(*(take(n) for (n,) in model[take]), hint=model, gap=1e9).cost <= model.cost
    assert pickle.loads(pickle.dumps(model)).lower_bound == model.lower_bound


def test_a_timeout_in_a_question_is_never_taken_for_no_model():
    with Program(timeout=0.4):
        _, surpluses = market_split(6)
        requireo([], [each == 0 for each in surpluses])
        for ask in (best_model, lambda: next(stable_models())):
            with pytest.raises(LimitError, match="timeout"):
                ask()


def test_ctrl_c_keeps_the_best_model_and_leaves_nothing_running():
    take, seen = hard_optimisation(), []
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            best_model(on_model=lambda model: seen.append(model) or len(seen) > 1 or timer.start())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught.value.best_model == seen[-1]
    assert_no_solve_runs()
    assert holds(take(0))


def assert_no_solve_runs():
    for thread in threading.enumerate():
        if thread.name == "CP-SAT":
            thread.join(20)
            assert not thread.is_alive()


def test_an_exception_from_on_model_stops_the_search():
    hard_optimisation()
    with pytest.raises(ZeroDivisionError) as caught:
        best_model(on_model=lambda model: 1 / 0)
    assert_no_solve_runs()
    assert caught.value.__traceback__ is not None


def test_a_process_ends_well_while_a_daemon_thread_optimises(search):
    run_script("""
        import threading
        from tests.helpers import hard_optimisation
        hard_optimisation()
        started = threading.Event()
        work = lambda: best_model(on_model=lambda model: started.set())
        threading.Thread(target=work, daemon=True).start()
        started.wait()
    """)


def test_a_gap_ends_a_search_that_no_proof_would():
    hard_optimisation()
    penalizeo([], weight=10_000)
    model = best_model(gap=0.9, timeout=60)
    assert not model.optimal
    assert 0 < model.cost[0] - model.lower_bound[0] <= 0.9 * model.cost[0]


def test_only_an_optimisation_proves_a_bound():
    pick = free_choice([1, 2])
    penalizeo(lambda n: ([pick(n)], [], n))
    assert {model.lower_bound for model in stable_models()} == {None}
    assert best_model(pick(2)).lower_bound == (2,)


def assignment(prices):
    with Program() as program:

        @assigno
        def does(a, b):
            return [domaino(a, range(6))], [domaino(b, range(6))]

        penalizeo(lambda a, b, p: ([does(a, b), domaino((a, b, p), prices)], [], p))
    return program, does


@pytest.mark.parametrize("kind", ["own", "pickled", "of another program", "calls"])
def test_the_search_starts_at_the_hint(kind):
    rng = random.Random(1)
    prices = [(a, b, rng.randrange(1, 99)) for a in range(6) for b in range(6)]
    _, does = assignment(prices)
    other = assignment([])[1] if kind == "of another program" else does
    hint = next(stable_models(*(other(a, 5 - a) for a in range(6))))
    hint = pickle.loads(pickle.dumps(hint)) if kind == "pickled" else hint
    hint = [does(a, 5 - a) for a in range(6)] if kind == "calls" else hint
    seen = []
    best = best_model(show=[does], hint=hint, on_model=seen.append)
    assert seen[0][does] == {(a, 5 - a) for a in range(6)}
    assert best.cost == (sum(min(p for x, _, p in prices if x == a) for a in range(6)),)


def test_a_hint_forces_nothing():
    _, does = assignment([(a, 0, 1) for a in range(6)])
    best = best_model(does(0, 3), hint=[does(0, 0), does(1, 0), does(1, 1), does(9, 9)])
    assert (best.cost, best.optimal, does(0, 3) in best) == ((0,), True, True)


@pytest.mark.parametrize("threads", [1, 3])
@lowered(FIRST_TURN=0.002, HARD_CONFLICTS=5)
def test_a_seed_repeats_each_improvement(threads):
    def improvements():
        with Program(seed=5, threads=threads):
            take, surpluses = market_split(2)
            requireo([], [each <= 0 for each in surpluses])
            penalizeo(lambda n: ([take(n)], [], -n - 1))
            seen = []
            best_model(on_model=seen.append)
            return [(model[take], model.lower_bound) for model in seen]

    assert improvements() == improvements()


@pytest.mark.one_search
def test_bad_arguments():
    pick = choiceo(lambda n: domaino(n, [1]))
    for gap in (-0.1, "1%", None, True, float("nan")):
        with pytest.raises(DefinitionError, match="gap takes"):
            best_model(gap=gap)
    for hint in (5, "pick", [pick(var())], [(1,)]):
        with pytest.raises(DefinitionError, match="hint"):
            best_model(hint=hint)
    for settings in ({"threads": 0}, {"threads": 1.5}, {"threads": True}, {"progress": 1}):
        with pytest.raises(DefinitionError, match=next(iter(settings))):
            Program(**settings)


@lowered(REPORT_EVERY=0)
def test_a_timeout_gives_the_last_model_even_if_none_was_read(caplog):
    hard_optimisation()
    with caplog.at_level(logging.INFO, "kanren_stable"):
        model = best_model(timeout=1.2)
    logged = list(map(int, re.findall(r"best cost \((\d+),\)", caplog.text)))
    assert model.cost[0] <= min(logged) < max(logged)


@pytest.mark.one_search
def test_another_querys_timeout_in_on_model_is_raised():
    with Program(timeout=0.01):
        never = defineo(lambda: fresh(lambda n: (domaino(n, range(10**12)), n < 0)))
    free_choice([1])
    with pytest.raises(LimitError, match="timeout"):
        best_model(on_model=lambda model: holds(never()))


def test_a_gap_on_integers_too_large_for_a_float(search):
    pick = free_choice([1, 2])
    penalizeo([], weight=10**400)
    penalizeo(lambda n: ([pick(n)], [], n))
    assert best_model(hint=[pick(2)], gap=0.1).cost[0] - 10**400 in (0, 2, 3)


def test_namesakes_in_a_hint_are_matched_in_their_order():
    first, second = free_choice(range(9)), free_choice(range(9))
    penalizeo(lambda n: ([first(n), second(n + 1)], [], -1))
    hint, seen = next(stable_models(first(3), second(7))), []
    best_model(hint=pickle.loads(pickle.dumps(hint)), on_model=seen.append)
    assert (seen[0][first], seen[0][second]) == (hint[first], hint[second])


@pytest.mark.one_search
def test_a_query_at_exit_keeps_to_its_timeout():
    printed = run_script("""
        import atexit
        from tests.helpers import hard_optimisation
        with Program(search="cpsat"):
            take = hard_optimisation()
        atexit.register(lambda: print(best_model(show=[take], timeout=0.5).optimal))
        best_model(show=[take], gap=1e9)
    """)
    assert printed.split() == [b"False"]
