"""The constraints and costs that users define."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar, overload

from unification import Var

from ..common.notes import add_context
from ..errors import DefinitionError
from ..host import closures
from ..host.frames import users_frame
from ..language import forms, symbols
from ..language.constraints import Constraint, describe, read_constraint
from ..language.forms import GoalBase, RelationBase
from ..language.tree import Call, definitions_in
from ..program.cells import Origin, origin_in
from ..program.registry import current_program, program_of, register
from ..terms.numbers import as_integer

Function = TypeVar("Function", bound=Callable[..., Any])

_UNSET: Any = object()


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
    parameter, and takes `(emitters, verifiers)` from it.

    >>> pick = choiceo(lambda n: domaino(n, range(4)))
    >>> @constrainto
    ... def apart(a, b):
    ...     return [pick(a), pick(b)], [b == a + 1]
    >>> sorted(run(0, x, pick(1), pick(x)))
    [1, 3]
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

    >>> pick = choiceo(lambda n: domaino(n, [2, 3]))
    >>> @penalizeo
    ... def price(n):
    ...     return [pick(n)], [], n
    >>> best_model(pick(x)).cost
    (2,)
    """
    if emitters is _UNSET:
        return partial(penalizeo, weight=weight, priority=priority, name=name)
    return _constrain(emitters, verifiers, [weight], priority, name)


@overload
def requireo(emitters: Function, *, name: str | None = None) -> Function: ...
@overload
def requireo(emitters: Iterable[Any], goals: Iterable[Any], *, name: str | None = None) -> None: ...
@overload
def requireo(*, name: str | None = None) -> Callable[[Function], Function]: ...
def requireo(emitters: Any = _UNSET, goals: Any = None, *, name: str | None = None) -> Any:
    """A constraint that says: wherever the emitters hold, the goals must.

    >>> pick = choiceo(lambda n: domaino(n, range(3)))
    >>> @requireo
    ... def no_gaps(n):
    ...     return [pick(n), n > 0], [pick(n - 1)]
    >>> run(0, x, noto(pick(1)), pick(x))
    (0,)
    """
    if emitters is _UNSET:
        return partial(requireo, name=name)
    return _constrain(emitters, goals, None, 0, name, requires=True)


def minimizeo(expression: Any, *, priority: int = 0, name: str | None = None) -> None:
    """Add the expression's value, an integer, to the cost.

    >>> pick = choiceo(lambda n: domaino(n, [4, 5, 6]))
    >>> minimizeo(sum_of(lambda n: pick(n)))
    >>> best_model(count_of(lambda n: pick(n)) == 2).cost
    (9,)
    """
    _constrain((), (), [_objective(expression, "minimizeo")], priority, name)


def maximizeo(expression: Any, *, priority: int = 0, name: str | None = None) -> None:
    """Add the negative of the expression's value to the cost.

    >>> pick = choiceo(lambda n: domaino(n, [4, 5, 6]))
    >>> maximizeo(count_of(lambda n: pick(n)))
    >>> best_model().cost
    (-3,)
    """
    _constrain((), (), [-_objective(expression, "maximizeo")], priority, name)


def _objective(expression: Any, user: str) -> Any:
    if symbols.meaning_of(expression) is None and not hasattr(expression, "__index__"):
        raise DefinitionError(
            f"{user} takes an expression such as sum_of(...) or max_of(...), not {expression!r}."
        )
    return expression


def _constrain(
    given: Any,
    verifiers: Any,
    weights: list[Any] | None,
    priority: int,
    name: str | None,
    *,
    requires: bool = False,
) -> Any:
    """`weights` holds the weight of a soft constraint, which a user may have set to None."""
    if not isinstance(priority, int):
        raise DefinitionError(f"A priority must be an integer, not {priority!r}.")
    caller = users_frame()
    function = given if callable(given) and not _is_goal(given) else None
    if function is None:
        origin = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        source = origin_in(caller, named=name is not None)
        name = name or f"{os.path.basename(caller.f_code.co_filename)}:{caller.f_lineno}"
    else:
        origin = forms.origin_of(function)
        source = origin_in(caller, function if name is None else None)
        name = name or forms.name_of(function)
    where = describe(name, origin)

    def read(scope: symbols.Scope) -> Constraint:
        parts = [given, verifiers, *(weights or ())]
        if function is not None:
            if verifiers:
                raise DefinitionError(f"The {where} must return its verifiers, not be given them.")
            returned = _call(function, where, most=len(parts))
            parts[: len(returned)] = returned
        if weights and not isinstance(parts[2], Var):
            parts[2] = as_integer(parts[2], "weight", where)
        if requires and parts[1] is None:
            raise DefinitionError(f"The {where} needs the goals that must hold.")
        tests, required = ((), parts[1]) if requires else (parts[1], None)
        weight = parts[2] if weights else None
        return read_constraint(name, origin, parts[0], tests, weight, priority, required)

    try:
        constraint = symbols.run_function("constraint", read)
    except Exception as error:
        if where not in str(error):
            add_context(error, f"In the {where}.")
        raise
    _register(constraint, source)
    return function


def _is_goal(value: Any) -> bool:
    return (
        isinstance(value, (GoalBase, RelationBase, Var)) or closures.recognise(value)[0] != "opaque"
    )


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
