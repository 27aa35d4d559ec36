"""Lowers the sizes at which the engine changes its ways, so that small programs take those ways."""

import pkgutil
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from unittest.mock import patch

import kanren_stable

#: Thresholds that small programs would never cross, each with a setting that makes them do so.
THRESHOLDS = {
    "WORTH_A_CHECK": 0,
    "LOOPS_PER_FUNCTION": 2,
    "LONG_LOOP": 1,
    "SHORT_LOOP": 0,
    "FIRST_GENERALISATION": 1,
    "MANY_RECURSIVE_CALLS": 2,
    "MANY_CALLS": 2,
    "DEEPEST_INLINE": 1,
    "MOST_GOALS": 2,
    "LARGE_FORMULA": 0,
    "FEW_QUESTIONS": 1,
    "MANY_RUNGS": 0,
    "BRIEF": 1,
    "ANSWERS_PER_GROUP": 1,
    "LARGE_RELATION": 0,
    "FEWEST_VALUES": 0,
    "LONG_DISJUNCTION": 1,
    "FIRST_STEP": 1,
    "FIRST_TURN": 0.0005,
    "COUNTING_TURN": 0,
    "VERY_HARD_CONFLICTS": 0,
    "LISTED_SIZES": 0,
    "FEW_PER_VIOLATION": 0,
    "LARGEST_BATCH": 2,
    "MAX_TOTAL": 1000,
    "MAX_OBJECTIVE": 20,
    "PLAIN_SECONDS": 0,
    "REPEATS": 1,
    "MANY_VALUES": 8,
    "FEW_TUPLES": 4,
    "SMALL_TOTAL": 0,
    "LIGHT": 0,
    "MOST_SHORT_UNITS": 0,
    "FIRST_CLASP_TURN": 1,
    "DEEPEST": 2,
    "FIRST_ALLOWANCE": 1,
    "VISITS_PER_ANSWER": 0,
    "SHORT_DEMAND": 0,
    "MOST_DEMANDS": 1,
    "MOST_MODELS_TO_MOVE": 1,
    "FEW_TESTS": 0,
    "FEW_INSTANCES": 0,
    "EASY_STREAK": 1,
    "LOOK_AHEAD": 1,
    "MAX_FUEL": 1,
    "LONGEST_RUN": 2,
    "FIRST_CLEANING": 2,
    "RESTART_UNIT": 1,
    "DEMAND_RUN": 1,
    "HARD_CONFLICTS": 0,
    "FEW_NOGOODS": 0,
    "FEW_PER_LITERAL": 0,
    "MANY_BODIES": 2,
    "OFTEN": 1,
    "FAILURES_PER_BATCH": 1,
    "FEW_VALUES": 0,
    "SHARE_TO_EXAMINE": 0,
    "LONGEST_BRIDGE": 1,
    "FEW_OPEN": 0,
    "CROWDED": 0,
    "LISTABLE": 0,
    "HARD_FOR_BITS": 0,
    "MOST_BITS": 0,
    "LONG_RANGE": 0,
    "SHORT_RANGE": 1,
}


@cache
def modules_with(name):
    """Each module that has this constant, as its own or by an import."""
    found = pkgutil.walk_packages(kanren_stable.__path__, "kanren_stable.")
    modules = [module for each in found if name in vars(module := import_module(each.name))]
    assert modules, f"The package has no constant {name}."
    assert len({getattr(module, name) for module in modules}) == 1, f"{name} has two meanings."
    return modules


@contextmanager
def lowered(**settings):
    with ExitStack() as stack:
        for name, setting in settings.items():
            for module in modules_with(name):
                stack.enter_context(patch.object(module, name, setting))
        yield
