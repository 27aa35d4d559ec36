"""Calls users' functions on logic variables, and checks the goals that they return."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

from unification import Var

from ...errors import DefinitionError
from ...host.functions import code_of, name_of, origin_of
from ...host.states import conjunction
from ...host.variables import new_variable, next_number
from ..aggregates import AGGREGATES
from . import symbols
from .forms import AggregateForm, Definition, Expansion, FreshForm, GoalBase, RelationBase

#: The code of each `fresh` function that is running, the outermost first.
_expanding: ContextVar[tuple[Any, ...]] = ContextVar("expanding", default=())


def signature_of(function: Any, user: str) -> inspect.Signature:
    """Checks that each parameter has a name. `user` is what was given the function, as "fresh"."""
    if not callable(function) or isinstance(function, GoalBase):
        raise DefinitionError(
            f"{user} takes a function with a parameter for each variable, such as "
            f"lambda y: edge(x, y), but got {function!r}."
        )
    signature = inspect.signature(function)
    for parameter in signature.parameters.values():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            raise DefinitionError(
                f"{user} cannot tell how many variables {name_of(function)} (defined at "
                f"{origin_of(function)}) needs from {parameter}. Name each parameter."
            )
    return signature


def call_with(function: Any, signature: inspect.Signature, values: dict[str, Any]) -> Any:
    """Calls a user's function, whose variables get operators."""
    variables = [value for value in values.values() if type(value) is Var]
    symbols.enlist(variables, code_of(inspect.unwrap(function)))
    bound = inspect.BoundArguments(signature, values)
    return function(*bound.args, **bound.kwargs)


def new_variables(signature: inspect.Signature) -> dict[str, Var]:
    """A variable for each parameter that has no default."""
    required = (p.name for p in signature.parameters.values() if p.default is p.empty)
    return {name: new_variable(name) for name in required}


def expand(function: Callable[..., Any], user: str = "fresh") -> Expansion:
    """Calls the function that was given to `user`, such as `fresh`, on new variables."""
    signature = signature_of(function, user)
    first = next_number()
    parameters = new_variables(signature)

    def read(scope: symbols.Scope) -> Expansion:
        returned = call_with(function, signature, parameters)
        who = f"The function given to {user} (defined at {origin_of(function)})"
        if user == "forallo":
            goals = tuple(map(conjunction, two_lists(returned, who, "[conditions], [goals]")))
        else:
            goals = goals_in(returned, who)
        made, symbolic = range(first, next_number()), scope.expressions > 0
        return Expansion(tuple(parameters.values()), goals, made, symbolic, scope.watch)

    outer = _expanding.get()
    try:
        _expanding.set((*outer, code_of(function)))
        return symbols.run_function("goal", read)
    finally:
        _expanding.set(outer)


def expansion_of(form: FreshForm) -> Expansion:
    return form.expansion or expand(form.function)


def fresh_form(function: Callable[..., Any], user: str) -> FreshForm:
    """Expands the function at once, so that it sees the present values of loop variables."""
    recursive = code_of(function) in _expanding.get()
    return FreshForm(function, None if recursive else expand(function, user))


def aggregate_form(
    function: Callable[..., Any], user: str, default: tuple[Any, ...] = ()
) -> AggregateForm:
    aggregate, element = AGGREGATES[user], fresh_form(function, user)
    if aggregate.uses_values and element.expansion and not element.expansion.parameters:
        raise DefinitionError(f"{user} needs a function whose first parameter is the value.")
    return AggregateForm(aggregate, element, default)


def goals_in(returned: Any, who: str) -> tuple[Any, ...]:
    """The conjunction that a function returned. `who` names the function in an error."""
    if returned is None:
        raise DefinitionError(f"{who} returns nothing. Return a goal, or a tuple of goals.")
    if not isinstance(returned, (tuple, list)) and not inspect.isgenerator(returned):
        returned = (returned,)
    goals: list[Any] = []
    for goal in returned:
        if isinstance(goal, (tuple, list)):
            goals += goals_in(goal, who)
        else:
            goals.append(check_goal(goal, who))
    return tuple(goals)


def two_lists(returned: Any, who: str, shape: str) -> list[tuple[Any, ...]]:
    """The two conjunctions that a function returned. `shape` shows them in an error."""
    parts = returned if isinstance(returned, (tuple, list)) else ()
    if len(parts) != 2 or not all(isinstance(part, (tuple, list)) for part in parts):
        raise DefinitionError(f"{who} must return two lists of goals: return {shape}.")
    return [goals_in(part, who) for part in parts]


def refuse_uncalled(definition: Definition, who: str) -> NoReturn:
    call = f"{definition.name}({', '.join(definition.signature.parameters)})"
    raise DefinitionError(f"{who} uses the {definition} without calling it. Write {call}.")


def check_goal(goal: Any, who: str) -> Any:
    """Returns `goal`, unless it is something that users often give in place of one."""
    if isinstance(goal, RelationBase):
        refuse_uncalled(goal.definition, who)
    if isinstance(goal, Var) and symbols.meaning_of(goal) is None:
        raise DefinitionError(
            f"{who} gives the variable {goal} where a goal is needed. To test that its value is "
            "true, write call(bool, x)."
        )
    if hasattr(goal, "add_fact"):
        raise DefinitionError(
            f"{who} uses the Relation {goal.name} without calling it. Write {goal.name}(...)."
        )
    if not callable(goal):
        raise DefinitionError(
            f"{who} gives {goal!r} where a goal is needed. Use a goal such as eq(x, y), "
            "x < y or a relation's call. Only the variables of a function of ours have operators."
        )
    return goal
