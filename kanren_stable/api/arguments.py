"""What several public functions need for their arguments."""

from collections.abc import Callable
from typing import Any

from unification import Var

from ..errors import DefinitionError
from ..host.functions import builds_kanren_goal, name_of
from ..language.written import forms
from ..language.written.misuse import check_function

#: The default of an argument for which None is a value like any other, or a mistake to report.
UNSET: Any = object()


def function_of_values(fn: Any, usage: str) -> Callable[..., Any]:
    """Returns `fn`, if it is a plain Python function. `usage` shows the right call in an error."""
    if not callable(fn) or isinstance(fn, (forms.GoalBase, forms.RelationBase, Var)):
        raise DefinitionError(f"Expected a Python function, as in {usage}, but got {fn!r}.")
    if builds_kanren_goal(fn):
        raise DefinitionError(f"{name_of(fn)} builds a goal. Use it directly, not in {usage}.")
    check_function(fn, usage)
    return fn  # type: ignore[no-any-return]
