"""The search on clasp, the solver within the package clingo. clingo's grounder is never used.

This module describes the search without importing clingo, which the others here do import.
Read search.py first. writer.py and aspif.py give clasp the formula, callbacks.py runs the handlers
from within clasp, and optimiser.py drives clasp's own optimisation. control.py and shield.py keep
all that safe through Ctrl-C, forks and exits.
"""

import importlib.util
import os
import sys

from ...host.locks import no_fork
from ..formula import Formula
from ..interface import SearchKind, StartSearch
from .weights import MAX_WEIGHT


def _has_clingo() -> bool:
    """A folder or a script that only has clingo's name is not the package. This imports nothing."""
    if hasattr(sys.modules.get("clingo"), "Control"):
        return True
    try:
        spec = importlib.util.find_spec("clingo")
    except (ImportError, ValueError):
        return False
    if spec is None or not spec.origin:
        return False
    folders = spec.submodule_search_locations or ()
    return any(os.path.exists(os.path.join(folder, "control.py")) for folder in folders)


def _objection(formula: Formula) -> str | None:
    if formula.heaviest <= MAX_WEIGHT:
        return None
    return (
        f"Some weights add up to {formula.heaviest}, but clasp has only 32 bits. "
        'Scale them down, or use Program(search="auto") or Program(search="python").'
    )


def _load() -> StartSearch:
    with no_fork:
        from .search import ClaspSearch
    return ClaspSearch


CLASP = SearchKind(
    name="clasp",
    load=_load,
    is_installed=_has_clingo,
    how_to_install=(
        'The search "clasp" needs the package clingo. Install it with `pip install clingo`, '
        'or with the extra: `pip install ".[fast]"` in a checkout of kanren-stable.'
    ),
    objection=_objection,
)
