"""`profile`, the warnings of slow paths, and the line that shows progress."""

import cProfile
import pstats
import sys
import time
import warnings
from itertools import combinations

import pytest

from kanren_stable import (
    LimitError,
    Program,
    StableKanrenWarning,
    assigno,
    best_model,
    call,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    penalizeo,
    profile,
    stable_models,
    sum_of,
    verifyo,
)

from ..benchmarks import programs
from ..helpers import answers, free_choice, hard_optimisation, holds, opaque, same
from ..thresholds import lowered

one_search = pytest.mark.one_search


def by_name(report):
    return {row.name: row for row in report.rows}


def slowly(*values):
    time.sleep(0.01)
    return True


@one_search
def test_time_goes_to_the_relation_that_took_it_and_not_to_its_caller():
    @defineo
    def culprit(n):
        return domaino(n, range(20)), verifyo(slowly, n)

    @defineo
    def innocent(n):
        return domaino(n, range(20)), culprit(n)

    with profile() as report:
        assert len(answers(innocent)) == 20
    first = report.rows[0]
    assert (first.name, first.kind, first.form) == ("culprit", "relation", "compiled")
    assert first.seconds >= 0.2 and first.instances >= 20 and "innocent" in by_name(report)
    assert str(report).splitlines()[1].startswith("culprit")
    assert "<td>culprit</td>" in report._repr_html_()


def test_time_in_a_search_goes_to_the_handler_that_took_it(search):
    pick = free_choice(range(6))

    @constrainto
    def culprit(a, b):
        return [pick(a), pick(b)], [a < b, verifyo(slowly, a, b)]

    with profile() as report:
        assert len(list(stable_models())) == 7
    row = by_name(report)["culprit"]
    assert (row.kind, row.form) == ("constraint", "lazy handler") and row.seconds >= 0.15
    assert "verifyo" in row.note
    assert by_name(report)["python" if search == "auto" else search].kind == "search"


@one_search
def test_each_form_and_note():
    start = assigno(lambda job, t: ([domaino(job, range(3))], [domaino(t, range(9))]))

    @defineo
    def hidden(t):
        return opaque(start(0, t))

    @defineo
    def odd():
        return sum_of(lambda t, job: start(job, t)) % 2 == 1

    constrainto(lambda t: ([hidden(t)], [t > 7]), name="small")
    constrainto(lambda a, b, t: ([start(a, t), start(b, t)], [a != b]), name="apart")
    constrainto(lambda s, t: ([start(0, s), start(1, t)], [t < s + 2]), name="after")
    penalizeo(lambda t: ([start(2, t)], [], t), name="late")
    with profile() as report:
        best_model(odd())
    rows = by_name(report)
    forms = [rows[name].form for name in ("small", "apart", "after", "late", "hidden")]
    assert forms == ["clauses", "at most one", "linear", "listed cost", "interpreted"]
    assert "can only be run" in rows["hidden"].note and "each value" in rows["odd"].note
    assert rows["after"].note == ""


@one_search
def test_a_profile_has_its_own_block_alone_even_if_that_is_cut_short():
    with Program(timeout=0.1):

        @defineo
        def never():
            return fresh(lambda n: (domaino(n, range(10**12)), n < 0))

    with profile() as outer:
        assert holds(free_choice([1])(1))
        with pytest.raises(LimitError), profile() as inner:
            holds(never())
    before = outer.rows
    assert holds(free_choice([1])(1)) and same(outer.rows, before)
    assert inner.rows[0].name == "never" and "p" not in by_name(inner)
    assert {"never", "p"} <= set(by_name(outer))


@one_search
def test_pythons_own_profiler_shows_the_names_of_rules():
    pick = free_choice(range(4))

    @defineo
    def doubled(n):
        return fresh(lambda m: (pick(m), n == 2 * m))

    @constrainto
    def neighbours(a, b):
        return [doubled(a), doubled(b)], [a * b == 8]

    with cProfile.Profile() as profiler:
        list(stable_models())
    assert {"doubled", "neighbours"} <= {name for _, _, name in pstats.Stats(profiler).stats}


def late_starts(gap):
    start = assigno(lambda job, t: ([domaino(job, range(2))], [domaino(t, range(6))]))

    @constrainto
    def after(s, t):
        return [start(0, s), start(1, t)], [call(lambda t: slowly() and t, t) < s + gap]


def warnings_of(work):
    with warnings.catch_warnings(record=True) as caught, lowered(WARN_AFTER=0.02, REPORT_EVERY=0):
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught if each.category is StableKanrenWarning]


def test_the_type_of_a_value_is_warned_of_once():
    late_starts(1.5)
    (warning,) = warnings_of(lambda: list(stable_models()))
    assert "constraint after" in warning and "float" in warning and "whole units" in warning


def test_no_warning_without_an_avoidable_reason():
    late_starts(2)
    assert warnings_of(lambda: list(stable_models())) == []


@one_search
def test_a_warning_that_is_an_error_is_not_put_aside():
    late_starts(1.5)
    with warnings.catch_warnings(), lowered(WARN_AFTER=0.02, REPORT_EVERY=0):
        warnings.simplefilter("error")
        with pytest.raises(StableKanrenWarning, match="after"):
            list(stable_models())


@pytest.mark.not_on_cpsat
def test_a_missing_clasp_is_warned_of_unless_a_search_was_named(search, monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    if search != "clasp":
        monkeypatch.setitem(sys.modules, "clingo", None)
    found = warnings_of(lambda: programs.colouring((8, list(combinations(range(8), 2)), 7)))
    assert ["pip install clingo" in each for each in found] == [True] * (search == "auto")


@one_search
def test_a_missing_cpsat_and_a_size_limit_are_warned_of(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    take = hard_optimisation()
    (warning,) = warnings_of(lambda: best_model(timeout=0.7))
    assert "ortools" in warning
    penalizeo(lambda n: ([take(n)], [], 2**40 + n), priority=-1)
    (warning,) = warnings_of(lambda: best_model(timeout=0.7))
    assert "32 bits" in warning


@lowered(REPORT_EVERY=0.2)
def test_progress_is_one_line_that_is_erased_at_the_end(capsys):
    with Program(progress=True):
        assert holds(free_choice([1])(1))
        hard_optimisation()
        capsys.readouterr()
        best_model(timeout=0.8)
    shown = capsys.readouterr()
    *lines, last, end = shown.err.split("\r")
    assert "\n" not in shown.err and not (shown.out or last.strip() or end)
    assert all(
        word in "".join(lines) for word in ("searching", "search ", "best cost", "lower bound")
    )


@one_search
def test_each_second_goes_to_one_row():
    with Program():

        @defineo
        def inner(n):
            return domaino(n, range(10)), verifyo(slowly, n)

    @defineo
    def outer(n):
        return n == call(lambda: len(answers(inner)))

    @choiceo
    def loading(n):
        time.sleep(0.1)
        return domaino(n, range(10))

    start = time.perf_counter()
    with profile() as report:
        answers(lambda n: (outer(10), loading(n), verifyo(slowly, n)))
    assert sum(row.seconds for row in report.rows) <= time.perf_counter() - start
    assert all(by_name(report)[name].seconds >= 0.1 for name in ("inner", "loading", "<query>"))


@one_search
def test_a_key_that_an_equality_joins_is_not_taken_for_a_value():
    start = assigno(lambda job, t: ([domaino(job, range(12))], [domaino(t, range(6))]))
    constrainto(lambda job, s, t: ([start(job, s), start(job + 1, t)], [t < s]), name="in_order")
    with profile() as report:
        best_model()
    assert by_name(report)["in_order"].form == "linear"


@one_search
def test_the_search_that_a_large_handler_causes_counts_toward_its_warning():
    take = hard_optimisation()

    @constrainto
    def far(a, b):
        return [take(a), take(b)], [a + 48.5 < b]

    with (
        lowered(FEW_NOGOODS=0, FEWEST_VALUES=0, WARN_AFTER=0.5),
        pytest.warns(match="far .* float"),
    ):
        best_model(timeout=1.5)
