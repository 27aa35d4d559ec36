"""The relations and constraints that users define."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import partial, update_wrapper
from types import FrameType
from typing import Any, TypeVar, overload

from unification import Var

from .errors import ArityError, DefinitionError, add_context, as_integer
from .goals import Goal
from .host import closures
from .host.cells import current_run, is_top_level
from .host.frames import usage_in, users_frame
from .host.states import is_state
from .language import forms, symbols
from .language.cells import Origin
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
        passed: frozenset[str] = frozenset()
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
            passed = frozenset(
                name
                for name, value in bound.arguments.items()
                if not any(
                    signature.parameters[name].default is x for x in (signature.empty, value)
                )
            )
            bound.apply_defaults()
            args = tuple(bound.arguments.values())
        return Goal(CallForm(definition, args, passed))

    def _all_required(self) -> bool:
        parameters = self.definition.signature.parameters.values()
        return all(p.default is p.empty and p.kind is not p.KEYWORD_ONLY for p in parameters)

    def __repr__(self) -> str:
        return f"<{self.definition}>"


def _origin(caller: FrameType, function: Any = None, *, named: bool = True) -> Origin:
    """Without a `function`, the definition is `named` by its argument `name`, or not at all."""
    name = getattr(function, "__name__", "")
    if function is not None:
        named = getattr(function, "__qualname__", "") == name != "_" and name.isidentifier()
    if not is_top_level(caller):
        return Origin(current_run(), None, None)
    statement = (id(caller.f_code), caller.f_lineno, caller.f_lasti) if named else None
    return Origin(current_run(), statement, None if named else usage_in(caller).assigned)


def _define(function: Callable[..., Any], *, choice: bool, unbounded: bool) -> DefinedRelation:
    user = "choiceo" if choice else "defineo"
    if isinstance(function, RelationBase):
        raise DefinitionError(f"The {function.definition} is defined already. Use one decorator.")
    signature = forms.signature_of(function, user)
    name, origin, program = forms.name_of(function), forms.origin_of(function), current_program()
    definition = Definition(function, name, origin, signature, choice, unbounded, program)
    return DefinedRelation(register(program, definition, _origin(users_frame(), function)))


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
    caller = users_frame()
    function = given if callable(given) and not _is_goal(given) else None
    if function is None:
        origin = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        source = _origin(caller, named=name is not None)
        name = name or f"{os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
    else:
        origin = forms.origin_of(function)
        source = _origin(caller, function if name is None else None)
        name = name or forms.name_of(function)
    where = describe(name, origin)
    try:
        with symbols.running("constraint"):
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
    _register(constraint, source)
    return function


def _is_goal(value: Any) -> bool:
    return isinstance(value, (GoalBase, RelationBase)) or closures.recognise(value)[0] != "opaque"


def _call(function: Callable[..., Any], where: str, most: int) -> tuple[Any, ...]:
    signature = forms.signature_of(function, "A constraint")
    variables = forms.new_variables(signature)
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


def _register(constraint: Constraint, origin: Origin) -> None:
    program = None
    calls = [Call(emitter.target, emitter.args) for emitter in constraint.calls()]
    for definition in (each for call in calls for each in definitions_in(call, hidden=False)):
        program = program_of(definition, program, constraint)
    hidden = (each.program for call in calls for each in definitions_in(call))
    register(program or next(filter(None, hidden), None) or current_program(), constraint, origin)
