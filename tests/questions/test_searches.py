"""The searches on problems large enough to restart, forget and change over, against clingo."""

import random
import subprocess
import sys
from functools import cache
from itertools import combinations

import clingo
import pytest
from kanren import conde

from kanren_stable import (
    DefinitionError,
    best_model,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    stable_models,
    sumo,
)

from ..benchmarks import peers, programs, workloads
from ..helpers import free_choice, holds, run_script
from ..thresholds import lowered


@pytest.fixture(autouse=True)
def early_upkeep():
    with lowered(FIRST_CLEANING=30, RESTART_UNIT=5, HARD_CONFLICTS=20):
        yield


@pytest.mark.parametrize("seed", range(8))
def test_colouring(seed):
    data = workloads.random_graph(30, 118, 4, seed)
    found = programs.colouring(data)
    assert (found is None) == (peers.colouring(data) is None)
    assert workloads.is_colouring(data, found)


@cache
def cheapest_by_clingo(seed):
    return peers.cheapest_tour(workloads.distances(seed))


@pytest.mark.parametrize("seed", range(3))
def test_cheapest_tours(seed):
    assert programs.cheapest_tour(workloads.distances(seed)) == cheapest_by_clingo(seed)


@pytest.mark.parametrize("seed", range(12))
def test_loops_sums_and_triples_together(seed):
    rng = random.Random(seed)
    edges = rng.sample([(a, b) for a in range(7) for b in range(7) if a != b], 15)
    weighted = [(rng.randint(-3, 6), a, b) for a, b in edges]
    use = choiceo(lambda a, b: domaino((a, b), edges))
    reach = defineo(lambda b: conde([domaino(b, [0])], [fresh(lambda a: (reach(a), use(a, b)))]))
    constrainto(lambda a, b: ([use(a, b), noto(reach(a))], []))
    constrainto(lambda a, b, c, d: ([use(a, b), use(b, c), use(c, d)], [(a + d) % 3 == 0]))
    constrainto([noto(sumo(lambda w, a, b: (use(a, b), domaino((w, a, b), weighted)), 3, 9))])
    program = """
        { use(A,B) } :- edge(W,A,B).
        reach(0). reach(B) :- reach(A), use(A,B).
        :- use(A,B), not reach(A).
        :- use(A,B), use(B,C), use(C,D), (A+D) \\ 3 = 0.
        :- not 3 <= #sum { W,A,B : use(A,B), edge(W,A,B) } <= 9.
        #show use/2."""
    expected = peers.solve(peers.text("edge", weighted) + program, 0)
    assert sorted(sorted(model[use]) for model in stable_models(show=[use])) == sorted(expected)
    penalizeo(lambda w, a, b: ([use(a, b), domaino((w, a, b), weighted)], [], a - w))
    costs = [sum(a - w for w, a, b in weighted if (a, b) in model) for model in expected]
    best = best_model(show=[use])
    assert (best and best.cost[0]) == min(costs, default=None)


def test_which_search_runs(search, monkeypatch):
    made = []
    monkeypatch.setattr(
        clingo, "Control", lambda *args, real=clingo.Control: made.append(1) or real(*args)
    )
    assert holds(free_choice([1])(1))
    assert bool(made) == (search == "clasp")
    assert programs.colouring((7, list(combinations(range(7), 2)), 6)) is None
    assert bool(made) == (search in ("clasp", "auto"))


@pytest.mark.one_search
@lowered(HARD_CONFLICTS=0)
def test_auto_comes_back_from_clasp_for_large_weights():
    p = free_choice([2**40, 2**41, 3, 4])
    constrainto(lambda a, b: ([p(a), p(b)], [a + 1 == b]))
    penalizeo(lambda x: ([p(x)], [], -x))
    assert best_model().cost == (-(2**40 + 2**41 + 4),)


def test_without_clingo(search, monkeypatch):
    monkeypatch.setitem(sys.modules, "clingo", None)
    if search == "clasp":
        with pytest.raises(DefinitionError, match=r"pip install"):
            holds(free_choice([1])(1))
    else:
        assert programs.colouring((7, list(combinations(range(7), 2)), 6)) is None


@pytest.mark.one_search
def test_importing_the_package_does_not_import_clingo():
    script = "import sys, kanren_stable; print('clingo' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.one_search
@pytest.mark.parametrize("files", [[], ["__init__.py"], ["__init__.py", "control.py"]])
def test_auto_stays_in_python_beside_a_folder_named_clingo(files, tmp_path):
    (tmp_path / "clingo").mkdir()
    for name in files:
        (tmp_path / "clingo" / name).write_text("raise ImportError('broken')")
    run_script(f"""
        import importlib.machinery, sys
        find = importlib.machinery.PathFinder.find_spec
        sys.path[:] = [{str(tmp_path)!r}, *(x for x in sys.path if not find("clingo", [x]))]
        pick = choiceo(lambda n: domaino(n, range(2000)))
        constrainto(lambda a, b: ([pick(a), pick(b)], [b == a + 1]))
        requireo(lambda n: ([domaino(n, range(0, 2000, 2))], [pick(n)]))
        assert len(best_model()[pick]) == 1000
    """)
