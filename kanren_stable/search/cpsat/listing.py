"""Which propagators CP-SAT gets as clauses. This is needed before ortools is imported."""

from ..formula import Propagator, is_small

#: It takes no propagators, so one is listed at this many times the size that is small elsewhere.
LISTED_SIZES = 20


def can_be_listed(propagator: Propagator) -> bool:
    return is_small(propagator, LISTED_SIZES)
