"""Names that other modules still import from here. Import each from its own module."""

from ..host.foreign import as_row, listed
from .answers import Answer, Residual, is_flat, match
from .core import Index, Rows, file_rows
from .keyed import Keyed
from .loading import load_rows
from .pickers import Picker, picker, split_pickers
from .ranges import RangeRows

__all__ = [
    "Answer", "Index", "Keyed", "Picker", "RangeRows", "Residual", "Rows", "as_row", "file_rows",
    "is_flat", "listed", "load_rows", "match", "picker", "split_pickers",
]  # fmt: skip
