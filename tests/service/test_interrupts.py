"""Python runs a signal's handler as a function starts, so Ctrl-C is tried at each such point."""

import gc
import signal
import sys
from contextlib import nullcontext
from contextvars import copy_context
from itertools import count

import pytest
from kanren import conde, run, var

from kanren_stable import (
    Facts,
    Program,
    best_model,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    penalizeo,
)

from ..thresholds import lowered

#: Ctrl-C in a generator that is being freed is dropped by Python itself.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def state():
    variables = {key.name: value for key, value in copy_context().items() if value}
    return gc.get_threshold(), signal.getsignal(signal.SIGINT), variables


def interrupt_at(point, work):
    """Raises Ctrl-C as the function with this number starts. Says whether `work` got that far."""
    entries = count()

    def profile(frame, event, _):
        if event == "call" and next(entries) == point:
            raise KeyboardInterrupt

    try:
        sys.setprofile(profile)
        work()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return next(entries) > point


def interrupt_each(prepare, most, step=1):
    """`prepare` gives some work and a check of what follows. Returns how many points were tried."""
    before = state()
    for point in range(0, most, step):
        work, check = prepare()
        was_reached = interrupt_at(point, work)
        assert state() == before, point
        check()
        if not was_reached:
            break
    return point


def program(**settings):
    edge = Facts([(1, 2), (2, 3)])
    with Program(timeout=60, **settings):
        pick = choiceo(lambda n: domaino(n, [1, 2, 3]))
        constrainto(lambda a, b: ([pick(a), pick(b), edge(a, b)], []), name="apart")
        penalizeo(lambda n: ([noto(pick(n))], [], n))

        @defineo
        def path(a, b):
            return conde([edge(a, b)], [fresh(lambda c: (edge(a, c), path(c, b)))])

        fan = defineo(lambda a, n: n == count_of(lambda b: path(a, b)))
    return edge, pick, path, fan


@pytest.mark.slow
@pytest.mark.one_search
@pytest.mark.not_on_cpsat
def test_in_a_query():
    _, pick, path, _ = program()
    x = var()

    def check():
        assert run(0, x, pick(1), path(1, x), pick(x)) == (3,)

    assert interrupt_each(lambda: (check, check), 2100) > 2000


@pytest.mark.one_search
def test_in_a_query_that_reuses_work_after_a_change():
    edge, _, _, fan = program(reuse=True)
    with Program(reuse=True):
        size = defineo(lambda n: n == count_of(lambda a, b: edge(a, b)))
    x = var()

    def prepare():
        (edge.remove if (3, 4) in edge else edge.add)(3, 4)
        return check, check

    def check():
        assert run(0, x, size(x)) == (len(edge),)

    check()
    assert interrupt_each(prepare, 3000) > 100
    assert run(0, x, fan(1, x)) == (len(edge),)


@pytest.mark.parametrize("lazily", [False, True])
def test_in_the_search(lazily):
    """The first entries are those of any query, so these are spread over a whole optimisation."""
    _, pick, _, _ = program()

    def check():
        assert best_model(show=[pick]).cost == (2,)

    with lowered(FEW_NOGOODS=0) if lazily else nullcontext():
        assert interrupt_each(lambda: (check, check), 10**6, step=37) > 2000


@pytest.mark.one_search
def test_while_a_thread_for_cp_sat_starts():
    """`threading` then fails to release a lock, and raises an error of its own."""

    def profile(frame, event, _):
        if event == "call" and frame.f_code.co_name == "_acquire_restore":
            struck.append(True)
            raise KeyboardInterrupt

    with Program(search="cpsat"):
        pick, struck = choiceo(lambda n: domaino(n, range(4))), []
        penalizeo(lambda n: ([pick(n)], [], 1 - n))
    assert best_model(show=[pick]).cost == (-3,)
    with pytest.raises(KeyboardInterrupt):
        try:
            sys.setprofile(profile)
            for _ in range(100):  # The thread may be under way before anyone waits for it.
                best_model(show=[pick])
                assert not struck
        finally:
            sys.setprofile(None)
    assert best_model(show=[pick]).cost == (-3,)


def test_in_an_update():
    rows, x = [(n % 3, [n]) for n in range(40)], var()

    def prepare():
        table = Facts([(0, [-1])])
        stream = run(None, x, domaino(var(), [1, 2]), table(0, x))
        first = next(stream)

        def check():
            assert len(table) == len(list(table)) in (1, 41)
            assert len(run(0, x, table(0, x))) == (1 if len(table) == 1 else 15)
            assert [first, *stream] == [[-1], [-1]]

        return lambda: table.update(rows), check

    assert interrupt_each(prepare, 3000) > 1000


@pytest.mark.slow
@pytest.mark.one_search
@pytest.mark.not_on_cpsat
def test_in_an_explanation():
    """The explanation that follows each interrupted question is then interrupted as it is read."""
    _, pick, _, _ = program()
    expected = (("apart", {"a": 1, "b": 2}),)
    before, points_in_asking = state(), iter(range(2100))

    def ask():
        why = explain(pick(1), pick(2))
        assert (why.constraints, why.goals) == (("apart",), (0, 1))
        return why

    def ask_after_an_interrupt(point):
        assert interrupt_at(point, ask) and state() == before, point
        return ask()

    def prepare():
        point = next(points_in_asking, None)
        why = ask() if point is None else ask_after_an_interrupt(point)

        def check():
            assert why.instances == expected and "apart: <lambda>(1), <lambda>(2)" in str(why)

        return check, check

    assert interrupt_each(prepare, 3000) > 500
    for point in points_in_asking:
        ask_after_an_interrupt(point)
