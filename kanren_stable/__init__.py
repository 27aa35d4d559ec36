"""Stable-model negation and integrity constraints for kanren."""

from . import host as _host  # noqa: F401  # First: it checks for kanren, and repairs it.

# isort: split
from .ask.model import Model
from .ask.models import best_model, stable_models
from .ask.runs import run_cautious, run_partial
from .definitions import choiceo, constrainto, defineo, penalizeo
from .emit.store import CaVEStore
from .errors import (
    DefinitionError,
    LimitError,
    StableKanrenError,
    StableKanrenWarning,
    UnsafeVariableError,
)
from .goals import call, computeo, counto, domaino, fresh, noto, sumo, verifyo
from .language.program import Program, reset_program
from .why.explanation import Explanation
from .why.question import explain

__all__ = [
    "CaVEStore",
    "DefinitionError",
    "Explanation",
    "LimitError",
    "Model",
    "Program",
    "StableKanrenError",
    "StableKanrenWarning",
    "UnsafeVariableError",
    "best_model",
    "call",
    "choiceo",
    "computeo",
    "constrainto",
    "counto",
    "defineo",
    "domaino",
    "explain",
    "fresh",
    "noto",
    "penalizeo",
    "reset_program",
    "run_cautious",
    "run_partial",
    "stable_models",
    "sumo",
    "verifyo",
]

# A pickle names its class, and must not depend on where that is defined.
Model.__module__ = Explanation.__module__ = __name__
