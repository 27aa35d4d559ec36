"""The search on clasp, the solver within the package clingo. clingo's grounder is never used.

This module describes the search without importing clingo, which the others here do import.
Read search.py first. writer.py and aspif.py give clasp the formula, callbacks.py runs the handlers
from within clasp, and optimiser.py drives clasp's own optimisation. control.py and shield.py keep
all that safe through Ctrl-C, forks and exits.
"""

from ...host.libraries import has_package
from ...host.locks import no_fork
from ..formula import Formula
from ..interface import SearchKind, StartSearch
from .weights import MAX_WEIGHT


def _objection(formula: Formula) -> str | None:
    if formula.heaviest <= MAX_WEIGHT:
        return None
    return (
        f"Some weights add up to {formula.heaviest}, but clasp has only 32 bits. "
        'Scale them down, or use another search: "cpsat" and "python" take any size.'
    )


def _load() -> StartSearch:
    with no_fork:
        from .search import ClaspSearch
    return ClaspSearch


CLASP = SearchKind(
    name="clasp",
    form="clause learning",
    load=_load,
    is_installed=lambda: has_package("clingo", "control"),
    how_to_install=(
        'The search "clasp" needs the package clingo. Install it with `pip install clingo`, '
        'or with the extra: `pip install ".[clasp]"` in a checkout of kanren-stable.'
    ),
    why_to_install=(
        "clasp is not installed. It is often over ten times as fast as Python on a hard search: "
        "`pip install clingo`, or the extra `fast`."
    ),
    objection=_objection,
)
