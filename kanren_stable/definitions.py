"""The relations and constraints that users define."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial, update_wrapper
from types import FrameType
from typing import Any, TypeVar, overload

from unification import Var

from .errors import ArityError, DefinitionError, add_context, as_integer
from .goals import Goal, is_state
from .language import closures, forms, symbols
from .language.constraints import Constraint, describe, read_constraint
from .language.forms import CallForm, Definition, GoalBase, RelationBase
from .language.program import current_program, program_of, register
from .language.tree import Call, definitions_in

Function = TypeVar("Function", bound=Callable[..., Any])

_UNSET: Any = object()


class DefinedRelation(RelationBase):
    """A function under `defineo` or `choiceo`. Calling it builds a goal, and runs no body."""

    def __init__(self, definition: Definition) -> None:
        update_wrapper(self, definition.function, updated=())
        self.definition = definition

    def __call__(self, /, *args: Any, **kwargs: Any) -> Goal:
        definition = self.definition
        signature = definition.signature
        if kwargs or len(args) != len(signature.parameters) or not self._all_required():
            try:
                bound = signature.bind(*args, **kwargs)
            except TypeError as error:
                if len(args) == 1 and is_state(args[0]):
                    forms.refuse_uncalled(definition, "The query")
                raise ArityError(
                    f"The {definition} takes {len(signature.parameters)} arguments, but got "
                    f"{len(args) + len(kwargs)}: {error}. Call it as {definition.name}{signature}."
                ) from None
            for name, value in bound.arguments.items():
                default = signature.parameters[name].default
                definition.defaults_overridden |= (
                    default is not signature.empty and value is not default
                )
            bound.apply_defaults()
            args = tuple(bound.arguments.values())
        return Goal(CallForm(definition, args))

    def _all_required(self) -> bool:
        parameters = self.definition.signature.parameters.values()
        return all(p.default is p.empty and p.kind is not p.KEYWORD_ONLY for p in parameters)

    def __repr__(self) -> str:
        return f"<{self.definition}>"


def _module_frame(caller: FrameType, function: Any = None) -> FrameType | None:
    """The caller's frame, if it is module-level code that gives the definition a lasting name."""
    name = getattr(function, "__name__", "")
    named = function is None or (
        getattr(function, "__qualname__", None) == name and name.isidentifier() and name != "_"
    )
    code = caller.f_code  # IPython has named a cell's code "<cell line: 1>" as well as "<module>".
    at_top = code.co_name.startswith("<") and not code.co_flags & inspect.CO_OPTIMIZED
    return caller if named and at_top else None


def _define(function: Callable[..., Any], *, choice: bool, unbounded: bool) -> DefinedRelation:
    user = "choiceo" if choice else "defineo"
    if isinstance(function, RelationBase):
        raise DefinitionError(f"The {function.definition} is defined already. Use one decorator.")
    signature = forms.signature_of(function, user)
    name, origin, program = forms.name_of(function), forms.origin_of(function), current_program()
    definition = Definition(function, name, origin, signature, choice, unbounded, program)
    return DefinedRelation(register(program, definition, _module_frame(_caller(), function)))


def _caller() -> FrameType:
    """The frame that called into this module."""
    frame = sys._getframe()
    while frame.f_globals is globals() and frame.f_back is not None:
        frame = frame.f_back
    return frame


@overload
def defineo(fn: Callable[..., Any], *, unbounded: bool = False) -> DefinedRelation: ...
@overload
def defineo(*, unbounded: bool = False) -> Callable[[Callable[..., Any]], DefinedRelation]: ...
def defineo(fn: Any = _UNSET, *, unbounded: bool = False) -> Any:
    """Define a relation by a function that returns a goal, or a tuple or list of goals.

    The body runs once a query, on logic variables. `unbounded` is for a relation on an odd loop
    whose instances cannot be listed: only those that a query reaches are then checked.
    """
    define = partial(_define, choice=False, unbounded=unbounded)
    return define if fn is _UNSET else define(fn)


@overload
def choiceo(fn: Callable[..., Any], *, unbounded: bool = False) -> DefinedRelation: ...
@overload
def choiceo(*, unbounded: bool = False) -> Callable[[Callable[..., Any]], DefinedRelation]: ...
def choiceo(fn: Any = _UNSET, *, unbounded: bool = False) -> Any:
    """As `defineo`, but each instance whose body holds may be true or false."""
    define = partial(_define, choice=True, unbounded=unbounded)
    return define if fn is _UNSET else define(fn)


@overload
def constrainto(emitters: Function, *, name: str | None = None) -> Function: ...
@overload
def constrainto(
    emitters: Iterable[Any], verifiers: Iterable[Any] = (), *, name: str | None = None
) -> None: ...
@overload
def constrainto(*, name: str | None = None) -> Callable[[Function], Function]: ...
def constrainto(emitters: Any = _UNSET, verifiers: Any = (), *, name: str | None = None) -> Any:
    """Forbid every model in which all the emitters and verifiers hold for some values.

    Given a function instead, usually as a decorator, it calls that with a variable for each
    parameter, and takes `(emitters, verifiers)` from it. Those variables support arithmetic,
    comparisons, and `& | ~` on comparisons.
    """
    if emitters is _UNSET:
        return partial(constrainto, name=name)
    return _constrain(emitters, verifiers, None, 0, name)


@overload
def penalizeo(
    emitters: Function, *, weight: Any = 1, priority: int = 0, name: str | None = None
) -> Function: ...
@overload
def penalizeo(
    emitters: Iterable[Any],
    verifiers: Iterable[Any] = (),
    weight: Any = 1,
    *,
    priority: int = 0,
    name: str | None = None,
) -> None: ...
@overload
def penalizeo(
    *, weight: Any = 1, priority: int = 0, name: str | None = None
) -> Callable[[Function], Function]: ...
def penalizeo(
    emitters: Any = _UNSET,
    verifiers: Any = (),
    weight: Any = 1,
    *,
    priority: int = 0,
    name: str | None = None,
) -> Any:
    """A soft constraint: each distinct violating binding costs `weight`, for `best_model`.

    Costs of a higher `priority` count first. A function, as for `constrainto`, may return the
    weight third.
    """
    if emitters is _UNSET:
        return partial(penalizeo, weight=weight, priority=priority, name=name)
    if not isinstance(priority, int):
        raise DefinitionError(f"A priority must be an integer, not {priority!r}.")
    return _constrain(emitters, verifiers, [weight], priority, name)


def _constrain(
    given: Any, verifiers: Any, weights: list[Any] | None, priority: int, name: str | None
) -> Any:
    """`weights` holds the weight of a soft constraint, which a user may have set to None."""
    caller = _caller()
    function = given if callable(given) and not _is_goal(given) else None
    if function is None:
        origin = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        frame = _module_frame(caller) if name is not None else None
        name = name or f"{os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
    else:
        origin = forms.origin_of(function)
        frame = _module_frame(caller, function if name is None else None)
        name = name or forms.name_of(function)
    where = describe(name, origin)
    try:
        with symbols.in_constraint():
            parts = [given, verifiers, *(weights or ())]
            if function is not None:
                if verifiers:
                    raise DefinitionError(
                        f"The {where} must return its verifiers, not be given them."
                    )
                returned = _call(function, where, most=len(parts))
                parts[: len(returned)] = returned
            if weights and not isinstance(parts[2], Var):
                parts[2] = as_integer(parts[2], "weight", where)
            constraint = read_constraint(
                name, origin, parts[0], parts[1], parts[2] if weights else None, priority
            )
    except Exception as error:
        if where not in str(error):
            add_context(error, f"In the {where}.")
        raise
    _register(constraint, frame)
    return function


def _is_goal(value: Any) -> bool:
    return isinstance(value, (GoalBase, RelationBase)) or closures.recognise(value)[0] != "opaque"


def _call(function: Callable[..., Any], where: str, most: int) -> tuple[Any, ...]:
    signature = forms.signature_of(function, "A constraint")
    variables = forms.new_variables(signature)
    symbols.enlist(variables.values())
    returned = forms.call_with(function, signature, variables)
    if (
        not isinstance(returned, (tuple, list))
        or not 2 <= len(returned) <= most
        or not isinstance(returned[0], Iterable)
    ):
        raise DefinitionError(
            f"The {where} returns {'nothing' if returned is None else repr(returned)}. "
            f"Return two lists{', and maybe a weight' * (most > 2)}: [emitters], [verifiers]."
        )
    return tuple(returned)


def _register(constraint: Constraint, frame: FrameType | None) -> None:
    program = None
    calls = [Call(emitter.target, emitter.args) for emitter in constraint.calls()]
    for definition in (each for call in calls for each in definitions_in(call, hidden=False)):
        program = program_of(definition, program, constraint)
    hidden = (each.program for call in calls for each in definitions_in(call))
    register(program or next(filter(None, hidden), None) or current_program(), constraint, frame)
