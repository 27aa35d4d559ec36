"""Names that other modules still import from here. Import each from its own module."""

from .branches.branch import Branch, BranchChecker, Readings, Waiting

__all__ = ["Branch", "BranchChecker", "Readings", "Waiting"]
