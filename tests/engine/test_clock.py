"""When a query looks at the clock, and which time counts against its timeout."""

import random
from itertools import pairwise
from unittest.mock import patch

import pytest
from kanren import run, var

from kanren_stable import Program, assigno, call, constrainto, domaino, sum_of
from kanren_stable.common import limits
from kanren_stable.ground.program import GroundProgram

from ..helpers import free_choice, holds
from ..thresholds import modules_with

pytestmark = pytest.mark.filterwarnings("error")


def test_the_clock_is_watched_while_sums_are_listed():
    """The work between two looks is counted in atoms, and not timed."""
    rng, looks = random.Random(1), []
    weights = [rng.randrange(10**7) for _ in range(12)]
    with Program():
        p = free_choice(weights)

    def tick(budget):
        looks.append(len(made.mock_calls))

    with (
        patch.object(
            GroundProgram, "new_atom", autospec=True, side_effect=GroundProgram.new_atom
        ) as made,
        patch.object(limits.Budget, "tick", tick),
    ):
        assert holds(sum_of(lambda w: p(w)) == var())
    assert looks[-1] > 4000 and max(b - a for a, b in pairwise(looks)) < 100


def test_the_clock_is_watched_while_a_ladder_is_built():
    seen, looks = [], []
    start = assigno(lambda j, t: ([domaino(j, range(2))], [domaino(t, range(800))]))

    def lookup(t):
        seen.append(t)
        return t

    constrainto(lambda t, u: ([start(0, t), start(1, u)], [u < call(lookup, t)]))
    with patch.object(limits.Budget, "tick", lambda budget: looks.append(len(seen))):
        assert holds(start(0, 5))
    assert len(seen) >= 800 and max(b - a for a, b in pairwise([*looks, len(seen)])) < 100


def test_the_readers_pause_is_not_the_querys_time(monkeypatch):
    now = [0.0]
    for module in modules_with("monotonic"):
        monkeypatch.setattr(module, "monotonic", lambda: now[0])
    with Program(timeout=1):
        p = free_choice([1, 2])
    x = var()
    stream = run(None, x, p(x))
    first = next(stream)
    now[0] += 100
    assert {first, *stream} == {1, 2}
