"""Limits, interruptions and progress."""

import logging
import os
import re
import signal
import threading
from itertools import count

import pytest
from kanren import conde, conso, eq, membero, run, var

from kanren_stable import (
    LimitError,
    Program,
    best_model,
    computeo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    verifyo,
)

from ..helpers import answers, free_choice, holds, pigeons_in_too_few_holes
from ..thresholds import lowered

ENDLESS = {
    "counting": lambda r, x: conde(
        [eq(x, 0)], [fresh(lambda y: (r(y), computeo(x, lambda y: y + 1, y)))]
    ),
    "nesting": lambda r, x: conde([eq(x, 0)], [fresh(lambda y: (r(y), eq(x, (y,))))]),
    "lists": lambda r, x: conde([eq(x, [])], [fresh(lambda h, t: (conso(h, t, x), r(t)))]),
    "strings": lambda r, x: conde(
        [eq(x, "a")], [fresh(lambda y: (r(y), computeo(x, lambda y: y + y, y)))]
    ),
    "membero": lambda r, x: fresh(lambda items: membero(x, items)),
    "calls": lambda r, x: r((x,)),
    "a user's goal": lambda r, x: lambda state: (state for _ in count()),
}


@pytest.mark.parametrize("name", ENDLESS)
def test_an_endless_enumeration_is_refused(name):
    with Program(max_instances=20_000):

        @defineo
        def culprit(x):
            return ENDLESS[name](culprit, x)

        fine = free_choice([1])
    with pytest.raises(LimitError, match=r"(?s)max_instances=20000.*culprit"):
        answers(culprit)
    assert answers(fine) == [1]


def test_max_depth():
    with Program(max_depth=50):
        nat = defineo(lambda x: ENDLESS["nesting"](nat, x))
    x = var()
    assert len(run(40, x, nat(x))) == 40
    with pytest.raises(LimitError, match="max_depth=50"):
        run(60, x, nat(x))


def test_a_term_that_contains_itself():
    loop = defineo(lambda x: eq(x, (x,)))
    x = var()
    for goals in ([loop(x)], [eq(x, (x,)), free_choice([1])(x)]):
        with pytest.raises(LimitError, match="contains itself"):
            holds(*goals)


def test_an_infinite_emitter_or_odd_loop_says_what_to_do():
    with Program(max_instances=20_000):
        nat = defineo(lambda x: ENDLESS["counting"](nat, x))
        constrainto(lambda x: ([nat(x)], [x < 0]), name="culprit")
    with pytest.raises(LimitError, match=r"(?s)culprit.*run_partial"):
        holds(nat(0))
    with Program(max_instances=20_000):
        numbers = defineo(lambda x: ENDLESS["counting"](numbers, x))
        liar = defineo(lambda x: (numbers(x), noto(liar(x))))
    with pytest.raises(LimitError, match="unbounded=True"):
        holds(numbers(0))


@pytest.mark.not_on_cpsat
def test_a_timeout_in_search_and_in_resolution():
    with Program(timeout=0.3):
        _, housed = pigeons_in_too_few_holes(16)
        impossible = [housed(p) for p in range(16)]
        slow = defineo(
            lambda: fresh(lambda x: (domaino(x, range(10**12)), verifyo(int.__eq__, x, -1)))
        )
    for goals in (impossible, [slow()]):
        with pytest.raises(LimitError, match="timeout"):
            holds(*goals)
    assert holds(impossible[0])


@pytest.mark.not_on_cpsat
def test_best_model_gives_the_best_so_far_at_a_timeout():
    with Program(timeout=1):
        _, housed = pigeons_in_too_few_holes(16)
        penalizeo(lambda p: ([domaino(p, range(16)), noto(housed(p))], []))
        model = best_model(show=[housed])
    assert not model.optimal
    assert model.cost == (16 - len(model[housed]),)


@pytest.mark.not_on_cpsat
def test_ctrl_c():
    _, housed = pigeons_in_too_few_holes(16)
    impossible = [housed(p) for p in range(16)]
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            holds(*impossible)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert holds(*impossible[:15])


@lowered(REPORT_EVERY=0)
def test_progress_is_logged_and_silent_by_default(caplog, capsys):
    p = free_choice(range(5))
    penalizeo(lambda x: ([p(x)], [], -1))
    best_model()
    assert (caplog.records, capsys.readouterr().err) == ([], "")
    with caplog.at_level(logging.INFO, logger="kanren_stable"):
        best_model()
    assert re.search(r"\d+ instances, \d+ conflicts, best cost \(-5,\)", caplog.text)
