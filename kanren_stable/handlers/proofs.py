"""Names that other modules still import from here. Import each from its own module."""

from .partial.emitted import EMPTY, is_emitted
from .partial.prover import Prover

__all__ = ["EMPTY", "Prover", "is_emitted"]
