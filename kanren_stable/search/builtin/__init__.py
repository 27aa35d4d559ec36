"""The search in pure Python: conflict-driven clause learning, with unfounded sets and weights.

Read search.py first, and then trail.py, on which all the others work. clauses.py turns rules into
clauses, analysis.py learns from conflicts, and branching.py decides. What clauses cannot say is
propagated by sums.py (weights), loops.py (unfounded sets) and propagators.py (handlers).
"""

from ..interface import SearchKind
from .search import BuiltinSearch

BUILTIN = SearchKind(name="python", load=lambda: BuiltinSearch)
