"""Stable-model negation and integrity constraints for kanren."""

from . import host as _host  # noqa: F401  # First: it checks for kanren, and repairs it.

# isort: split
from .api.constraints import constrainto, maximizeo, minimizeo, penalizeo, requireo
from .api.definitions import _define, assigno, choiceo, defineo
from .api.explain import explain
from .api.expressions import call, count_of, max_of, min_of, set_of, sum_of
from .api.facts import Facts
from .api.goals import computeo, counto, domaino, forallo, fresh, noto, sumo, verifyo
from .api.model import Model
from .api.profiling import profile
from .api.runs import run_cautious, run_partial
from .api.solutions import best_model, best_models, stable_models
from .errors import (
    DefinitionError,
    LimitError,
    StableKanrenError,
    StableKanrenWarning,
    UnsafeVariableError,
)
from .handlers.branches.store import CaVEStore
from .program.registry import Program, reset_program
from .stored import keep_former_modules as _keep_former_modules
from .why.explanation import Explanation

__all__ = [
    "CaVEStore",
    "DefinitionError",
    "Explanation",
    "Facts",
    "LimitError",
    "Model",
    "Program",
    "StableKanrenError",
    "StableKanrenWarning",
    "UnsafeVariableError",
    "assigno",
    "best_model",
    "best_models",
    "call",
    "choiceo",
    "computeo",
    "constrainto",
    "count_of",
    "counto",
    "defineo",
    "domaino",
    "explain",
    "forallo",
    "fresh",
    "max_of",
    "maximizeo",
    "min_of",
    "minimizeo",
    "noto",
    "penalizeo",
    "profile",
    "requireo",
    "reset_program",
    "run_cautious",
    "run_partial",
    "set_of",
    "stable_models",
    "sum_of",
    "sumo",
    "verifyo",
]

# A pickle names its class, and must not depend on where that is defined.
Model.__module__ = Explanation.__module__ = __name__
_keep_former_modules({"_define": _define, **{name: globals()[name] for name in __all__}})
