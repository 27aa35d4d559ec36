import pytest

from kanren_stable import Program


def pytest_generate_tests(metafunc):
    """Every test runs on each search, unless it is slow and searches nothing."""
    once = metafunc.definition.get_closest_marker("one_search")
    metafunc.parametrize("search", ["auto"] if once else ["python", "clasp", "auto"], indirect=True)


@pytest.fixture(autouse=True)
def search(request, monkeypatch):
    monkeypatch.setenv("KANREN_STABLE_SEARCH", request.param)
    with Program():
        yield request.param
