"""Running a cell again replaces its relations and named constraints. A loop replaces nothing."""

import pytest

from ..helpers import answers


@pytest.fixture
def cell():
    namespace = {"__name__": "__main__"}

    def run_cell(source):
        exec(source, namespace)
        return namespace

    run_cell("from kanren import *; from kanren_stable import *")
    return run_cell


def test_running_a_cell_again_replaces_a_relation(cell):
    old = cell("@defineo\ndef p(x): return domaino(x, [1, 2]), noto(p(x))")["p"]
    q = cell("@defineo\ndef q(x): return p(x)\nconstrainto([p(4), noto(p(5))])")["q"]
    assert answers(q) == []
    cell("@defineo\ndef p(x): return eq(x, 3)")
    assert answers(q) == answers(old) == [3]
    cell("@choiceo\ndef p(x): return domaino(x, [3, 4])")
    assert answers(q) == [3]


@pytest.mark.parametrize(
    "source", ["@constrainto\ndef c(x): return [p(x)], [x == {}]", "constrainto([p({})], name='c')"]
)
def test_running_a_cell_again_replaces_a_named_constraint(cell, source):
    p = cell("@choiceo\ndef p(x): return domaino(x, [1, 2])")["p"]
    cell(source.format(1))
    assert answers(p) == [2]
    cell(source.format(2))
    assert answers(p) == [1]


@pytest.mark.parametrize(
    "sources",
    [
        ["for k in (1, 2):\n @constrainto\n def c(x): return [p(x)], [x == k]"],
        ["for k in (1, 2): constrainto([p(k)], name='c')"],
        ["constrainto([p(1)], name='c'); constrainto([p(2)], name='c')"],
        ["constrainto(lambda: ([p(1)], []))", "constrainto(lambda: ([p(2)], []))"],
        ["constrainto([p(1)])", "constrainto([p(2)])"],
        ["def make(k):\n @constrainto\n def c(): return [p(k)], []", "make(1)", "make(2)"],
        [
            "rs = []\nfor k in (1, 2):\n @defineo\n def r(k=k): return p(k), noto(rs[k - 1]())\n"
            " rs.append(r)"
        ],
    ],
)
def test_loops_lambdas_and_factories_replace_nothing(cell, sources):
    p = cell("@choiceo\ndef p(x): return domaino(x, [1, 2, 3])")["p"]
    for source in sources:
        cell(source)
    assert answers(p) == [3]
