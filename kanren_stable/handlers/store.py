"""Names that other modules still import from here. Import each from its own module."""

from .branches.store import CaVEStore, store_of

__all__ = ["CaVEStore", "store_of"]
