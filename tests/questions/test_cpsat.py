"""What is special to CP-SAT, and to the choice among three searches."""

import random
import sys
from itertools import permutations, product
from unittest.mock import patch

import pytest
from kanren import conde

from kanren_stable import (
    DefinitionError,
    Program,
    StableKanrenError,
    assigno,
    best_model,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    penalizeo,
    profile,
    requireo,
    stable_models,
)
from kanren_stable.search.cpsat import loops, search

from ..benchmarks import proofs
from ..benchmarks.proofs import programs
from ..helpers import answers, free_choice, holds, pigeons_in_too_few_holes, run_script
from ..thresholds import lowered

pytestmark = pytest.mark.one_search


def searches_in(report):
    return {row.name for row in report.rows if row.kind == "search"}


def test_nothing_imports_it_until_it_is_used():
    printed = run_script("""
        import sys
        pick = choiceo(lambda n: domaino(n, range(5)))
        penalizeo(lambda n: ([pick(n)], [], n - 2.5))
        best_model()
        print("ortools" in sys.modules)
        with Program(search="cpsat"):
            choiceo(lambda n: domaino(n, range(5)))
            best_model()
        print("ortools" in sys.modules, "pandas" in sys.modules)
    """)
    assert printed.split() == [b"False", b"True", b"False"]


def test_without_ortools(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    with Program(search="cpsat"), pytest.raises(DefinitionError, match=r"pip install.*ortools"):
        holds(free_choice([1])(1))
    data = proofs.goods(round, 0)[0][:12], 100
    with lowered(FIRST_TURN=0.001), profile() as report:
        assert proofs.fits(data, programs.knapsack(data))
    assert "cpsat" not in searches_in(report)


def test_auto_proves_what_only_a_relaxation_can():
    orders = proofs.orders(0)
    best = programs.loads(orders)
    assert best.optimal and proofs.is_best_load(orders, best)


@lowered(VERY_HARD_CONFLICTS=50)
def test_without_clasp_it_gets_the_very_hard_questions(monkeypatch):
    monkeypatch.setitem(sys.modules, "clingo", None)
    _, housed = pigeons_in_too_few_holes(14)
    with profile() as report:
        assert not holds(*map(housed, range(14)))
    assert searches_in(report) == {"python", "cpsat"}


def test_only_one_option_of_a_group_counts_toward_the_32_bits_of_clasp():
    prices = [(a, b, 10**8 + (7 * a + 3 * b) % 10) for a, b in product(range(10), repeat=2)]
    with Program(search="clasp"):
        does = assigno(lambda a, b: ([domaino(a, range(10))], [domaino(b, range(10))]))
        penalizeo(lambda a, b, p: ([does(a, b), domaino((a, b, p), prices)], [], p))
        assert best_model().cost == (10**9,)


@pytest.mark.parametrize(
    "fault", ["max_time_in_seconds: 0", "linear_split_size: -1 num_workers: -1"]
)
@pytest.mark.parametrize("ask", [best_model, lambda: list(stable_models())])
def test_a_solve_that_settles_nothing_is_an_error(fault, ask):
    original = search.Solve

    def faulty(model, parameters):
        parameters.merge_text_format(fault)
        return original(model, parameters)

    with Program(search="cpsat"), patch.object(search, "Solve", faulty):
        pick = free_choice(range(5))
        penalizeo(lambda n: ([pick(n)], [], n - 2))
        with pytest.raises(StableKanrenError, match=r"UNKNOWN|MODEL_INVALID"):
            ask()


@pytest.mark.parametrize("seed", range(12))
def test_loops_that_form_paths(seed):
    """Each place has at most one next, and some may be reached from outside."""
    rng = random.Random(seed)
    roads = rng.sample(list(permutations(range(5), 2)), 9)
    starts, needed = (
        rng.sample(range(5), rng.randint(1, 2)),
        rng.sample(range(5), rng.randint(0, 2)),
    )
    roads = sorted({*roads, (starts[0], (starts[0] + 1) % 5), ((starts[0] + 1) % 5, starts[0])})
    rewards = [(n, rng.randint(-5, 3)) for n in range(5)]
    expected = {}
    for choice in product(*([None, *(b for a, b in roads if a == n)] for n in range(5))):
        for opened in product([False, True], repeat=len(starts)):
            found = [start for start, is_open in zip(starts, opened) if is_open]
            for place in found:
                found += [] if choice[place] in (None, *found) else [choice[place]]
            if set(needed) <= set(found):
                expected[choice, opened] = found
    with (
        Program(search="cpsat"),
        patch.object(loops, "_add_paths", wraps=loops._add_paths) as by_paths,
    ):
        go = choiceo(lambda a, b: domaino((a, b), roads))
        constrainto(lambda a, b, c: ([go(a, b), go(a, c)], [b != c]))
        start = free_choice(starts)
        reached = defineo(lambda b: conde([start(b)], [fresh(lambda a: (reached(a), go(a, b)))]))
        requireo(lambda n: ([domaino(n, needed)], [reached(n)]))
        penalizeo(lambda n, w: ([reached(n), domaino((n, w), rewards)], [], w))
        listed = sorted(sorted(n for (n,) in model[reached]) for model in stable_models())
        best = best_model()
        possible = answers(reached)
    assert by_paths.called
    assert possible == sorted(set().union(*expected.values()))
    assert listed == sorted(map(sorted, expected.values()))
    costs = [(sum(rewards[n][1] for n in found),) for found in expected.values()]
    assert (best and best.cost) == min(costs, default=None)


def test_an_enumeration_skips_what_differs_only_where_it_is_not_shown():
    with Program(search="cpsat", timeout=60):
        shown, hidden = free_choice(range(5)), free_choice(range(30))
        constrainto(lambda n: ([shown(n), hidden(n), hidden(n + 1)], []))
        assert len(list(stable_models(show=[shown]))) == 32


def test_a_core_is_read_while_its_response_lives():
    """With these settings, glibc overwrites what is freed."""
    script = """
        from kanren_stable.common.limits import Budget, Limits
        from kanren_stable.encode.gates import Gates
        from kanren_stable.search.cpsat.search import CpSatSearch
        from kanren_stable.search.interface import Settings

        gates = Gates()
        literals = [gates.new_literal() for _ in range(9)]
        gates.forbid(literals[2:7])
        budget, settings = Budget(Limits(None, 1000, 1000)), Settings("cpsat", None, 1)
        search = CpSatSearch(gates.formula, budget, settings)
        assert search.solve(literals, float("inf")) is None
        print(sorted(map(literals.index, search.core)))
    """
    printed = run_script(
        script, MALLOC_PERTURB_="165", GLIBC_TUNABLES="glibc.malloc.tcache_count=0"
    )
    assert printed.strip() == b"[2, 3, 4, 5, 6]"
