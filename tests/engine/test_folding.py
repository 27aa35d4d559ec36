"""The suite leaves out a run on some search only where that run would repeat another."""

import pytest

from kanren_stable import Program, defineo, domaino

from ..helpers import free_choice, holds, run_script
from ..searches import SEARCHES, searches_started, still_to_run
from ..thresholds import lowered

NAMED = set(SEARCHES) - {"auto"}
pytestmark = pytest.mark.one_search


@pytest.mark.parametrize("name", sorted(NAMED))
def test_each_search_is_seen_to_start(name):
    with searches_started() as started, Program(search=name):
        assert holds(free_choice([1])(1))
    assert started == {name} and still_to_run(started) == NAMED - {name}


def test_a_test_that_searches_nothing_runs_once():
    with searches_started() as started:
        assert holds(defineo(lambda x: domaino(x, [1]))(1))
    assert still_to_run(started) == set()


def test_a_test_in_which_auto_changes_its_search_runs_on_all():
    with searches_started() as started:
        assert holds(free_choice([1])(1))
        with lowered(LARGE_FORMULA=-1):
            assert holds(free_choice([1])(1))
    assert still_to_run(started) == NAMED


def test_a_test_that_starts_a_process_runs_on_all():
    with searches_started() as started:
        run_script("")
    assert still_to_run(started) == NAMED
