"""The search in pure Python: conflict-driven clause learning, with unfounded sets and weights.

Read search.py first, and then trail.py, on which all the others work. analysis.py learns from
conflicts, and branching.py decides. What clauses cannot say is propagated by sums.py (weights),
loops.py (unfounded sets) and propagators.py (handlers).
"""

from ..formula import Formula, is_large
from ..interface import SearchKind
from .search import BuiltinSearch


def _suits(formula: Formula) -> bool:
    """It keeps up with the others only where the time goes into propagators, which are Python."""
    return any(map(is_large, formula.propagators))


BUILTIN = SearchKind(
    name="python", form="clause learning in Python", load=lambda: BuiltinSearch, suits=_suits
)
