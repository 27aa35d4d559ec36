"""The search on CP-SAT, the solver within the package ortools.

Unlike the other searches it has a linear relaxation, with which it proves costs. But it takes no
propagators, and keeps nothing from one solve to the next.

This module describes the search without importing ortools, which the others here do import.
Read search.py first. writer.py and loops.py give CP-SAT the formula, solve.py runs it beside the
thread that watches the clock, and optimiser.py minimises with it.
"""

from ...host.libraries import has_package
from ...host.locks import no_fork
from ..formula import Formula
from ..interface import SearchKind, StartSearch
from .listing import can_be_listed


def _load() -> StartSearch:
    with no_fork:
        from .search import CpSatSearch
    return CpSatSearch


def _suits(formula: Formula) -> bool:
    """Each model that violates a propagator which is not listed costs a whole new solve."""
    return all(each.only_checks or can_be_listed(each) for each in formula.propagators)


CPSAT = SearchKind(
    name="cpsat",
    form="linear relaxation",
    load=_load,
    is_installed=lambda: has_package("ortools", "sat"),
    how_to_install=(
        'The search "cpsat" needs the package ortools, of version 9.15 or later. Install it with '
        '`pip install --upgrade ortools`, or with the extra: `pip install ".[cpsat]"` in a '
        "checkout of kanren-stable."
    ),
    why_to_install=(
        "CP-SAT is not installed. It often proves a cost far sooner: "
        "`pip install --upgrade ortools`, or the extra `fast`."
    ),
    suits=_suits,
    start_up=0.4,
)
