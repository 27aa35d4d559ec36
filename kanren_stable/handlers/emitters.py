"""Names that other modules still import from here. Import each from its own module."""

from .building.builder import HandlerBuilder as Lister
from .building.draft import HandlerDraft as Draft
from .building.error_context import SHOW_ADVICE

__all__ = ["SHOW_ADVICE", "Draft", "Lister"]
