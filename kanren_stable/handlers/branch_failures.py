"""Names that other modules still import from here. Import each from its own module."""

from .branches.failures import failure_in

__all__ = ["failure_in"]
