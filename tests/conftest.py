import pytest

from kanren_stable import Program

SEARCHES = ["python", "clasp"]


@pytest.fixture(autouse=True, params=SEARCHES)
def search(request, monkeypatch):
    """Every test runs on both searches, in a program of its own."""
    monkeypatch.setenv("KANREN_STABLE_SEARCH", request.param)
    with Program():
        yield request.param
