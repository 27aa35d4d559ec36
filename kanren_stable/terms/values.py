"""Names that other modules still import from here. Import each from its own module."""

from ..host.classes import SCALARS as ATOMS
from .core import items_of, strings_in
from .exporting import export
from .lists import members_of, pack, short_items, tuple_term, unpack
from .loading import CONS, load
from .wrapped import SURE_SCALARS as SURE_ATOMS
from .wrapped import WRAPPED, Missing, has_own_rule

__all__ = [
    "ATOMS", "CONS", "SURE_ATOMS", "WRAPPED", "Missing", "export", "has_own_rule", "items_of",
    "load", "members_of", "pack", "short_items", "strings_in", "tuple_term", "unpack",
]  # fmt: skip
