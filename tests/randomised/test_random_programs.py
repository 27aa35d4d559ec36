"""A quick share of the random programs. `make fuzz` runs 20,000."""

import pytest

from ..searches import SEARCHES
from . import check_expressions, check_minimal, check_quantities, check_sets, check_unknowns
from .check import check

PER_SEARCH = 40
#: Each search gets programs of its own, from this seed on.
FIRST = {name: 1000 * position for position, name in enumerate(SEARCHES)}


@pytest.mark.parametrize("number", range(PER_SEARCH))
def test_both_oracles_agree_with_us(number, search):
    check(FIRST[search] + number)


@pytest.mark.parametrize("seed", [9450, 10682, 19298, 112, 2274, 30375, 30525])
def test_programs_that_once_showed_a_fault(seed):
    check(seed)


@pytest.mark.parametrize("block", range(4))
def test_expressions_agree_with_python(block, search):
    for number in range(50):
        check_expressions.check(FIRST[search] + 50 * block + number)


@pytest.mark.parametrize("block", range(4))
def test_sums_that_are_not_whole_agree_with_python(block, search):
    for number in range(8):
        check_quantities.check(FIRST[search] + 8 * block + number)


@pytest.mark.parametrize("number", range(8))
def test_unknowns_agree_with_brute_force(number, search):
    check_unknowns.check(FIRST[search] + number)


@pytest.mark.parametrize("module", [check_minimal, check_sets], ids=["minimal", "sets"])
def test_minimal_models_and_sets_agree_with_brute_force(module, search):
    for number in range(5):
        module.check(FIRST[search] + number)


@pytest.mark.parametrize("seed", [442, 1073, 3793, 3856, 4330, 12453, 14261, 17782, 31763, 36812])
def test_expressions_that_once_showed_a_fault(seed):
    check_expressions.check(seed)
