"""Runs each test in a program of its own, on each search that can make a difference to it.

Each test is collected once for each setting in `SEARCHES`, so `-k clasp` or an id such as
`test_colouring[clasp-3]` selects one. Then its variants are folded into the one on "auto". That one
runs first, and the searches that it starts decide which of the others follow. They are reported
as one test, under the id of the variant that failed, if any did.

- A test that takes the fixture `search` is not folded, since it may do anything with the name.
- A test with the mark `one_search` runs on "auto" alone.
- A test with the mark `not_on_cpsat` leaves that setting out.
- The option `--every-search` folds nothing.
"""

import gc

import pytest
from _pytest.runner import runtestprotocol

from kanren_stable import Program

from .searches import SEARCHES, searches_started, still_to_run

#: On a test's variant for "auto": its other variants, by their settings.
FOLDED = pytest.StashKey[dict]()


@pytest.fixture(autouse=True)
def setting(request, monkeypatch):
    monkeypatch.setenv("KANREN_STABLE_SEARCH", request.param)
    with Program():
        yield request.param


@pytest.fixture
def search(setting):
    """The name of the search, for a test that expects something different of each."""
    return setting


def pytest_addoption(parser):
    parser.addoption(
        "--every-search", action="store_true", help="also make the runs that only repeat another"
    )


def pytest_generate_tests(metafunc):
    settings = ["auto"] if metafunc.definition.get_closest_marker("one_search") else list(SEARCHES)
    if metafunc.definition.get_closest_marker("not_on_cpsat"):
        settings = [name for name in settings if name != "cpsat"]
    metafunc.parametrize("setting", settings, indirect=True)


@pytest.hookimpl(trylast=True)  # So that `-k` has made its selection.
def pytest_collection_modifyitems(config, items):
    if not config.getoption("every_search"):
        items[:] = fold(items)
    # A slow test that started last would leave the other workers idle.
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


def fold(items):
    """The items that are left once each variant for "auto" has taken in its siblings."""
    by_id, left = {item.nodeid: item for item in items}, []
    for item in items:
        name = item.callspec.params["setting"]
        first = by_id.get(item.nodeid.replace(f"[{name}", "[auto", 1), item)
        if first is item or "search" in item.fixturenames:
            left.append(item)
        else:
            first.stash.setdefault(FOLDED, {})[name] = item
    return left


def pytest_collection_finish():
    """Spares each later garbage collection from going through pytest, pandas and the like."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if FOLDED not in item.stash:
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    reported, reports = run_variants(item, nextitem)
    if reported is not item:
        # xdist accepts a report only under the id of the item that stands at this place.
        item.session.items[item.session.items.index(item)] = reported
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


def run_variants(item, nextitem):
    """Returns the first variant that fails, or else `item`, with the reports of its phases."""
    with searches_started() as started:
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
    if has_failed(reports):
        return item, reports
    for name, variant in item.stash[FOLDED].items():
        if name in still_to_run(started):
            repeats = runtestprotocol(variant, log=False, nextitem=nextitem)
            if has_failed(repeats):
                return variant, repeats
            for report, repeat in zip(reports, repeats):
                report.duration += repeat.duration
    return item, reports


def has_failed(reports):
    return any(report.failed for report in reports)
