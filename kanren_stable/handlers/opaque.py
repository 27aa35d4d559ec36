"""Names that other modules still import from here. Import each from its own module."""

from .opaque_goals.invocation import OpaqueGoals

__all__ = ["OpaqueGoals"]
