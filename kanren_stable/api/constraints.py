"""The functions that define constraints and costs.

Unlike a relation's body, a constraint is read at once, and then registered with its program.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, overload

from unification import Var

from ..common.notes import add_context
from ..errors import DefinitionError
from ..host import closures
from ..host.frames import UsersLine, users_frame
from ..host.functions import name_of, origin_of
from ..language.reading.constraint_reader import read_constraint
from ..language.trees.constraints import Constraint, describe
from ..language.trees.tree import Call, definitions_in
from ..language.written import symbols
from ..language.written.forms import GoalBase, RelationBase
from ..language.written.functions import call_with, new_variables, signature_of
from ..program.cells import Origin, origin_in
from ..program.registry import Program, current_program, program_of, register
from ..terms.quantities import as_weight, dimension
from .arguments import UNSET

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def constrainto(emitters: Function, *, name: str | None = None) -> Function: ...
@overload
def constrainto(
    emitters: Iterable[Any], verifiers: Iterable[Any] = (), *, name: str | None = None
) -> None: ...
@overload
def constrainto(*, name: str | None = None) -> Callable[[Function], Function]: ...
def constrainto(emitters: Any = UNSET, verifiers: Any = (), *, name: str | None = None) -> Any:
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
    if emitters is UNSET:
        return partial(constrainto, name=name)
    return _constrain(_Parts(emitters, verifiers), name)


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
    emitters: Any = UNSET,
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
    if emitters is UNSET:
        return partial(penalizeo, weight=weight, priority=priority, name=name)
    return _constrain(_Parts(emitters, verifiers, weight), name, priority)


@overload
def requireo(emitters: Function, *, name: str | None = None) -> Function: ...
@overload
def requireo(emitters: Iterable[Any], goals: Iterable[Any], *, name: str | None = None) -> None: ...
@overload
def requireo(*, name: str | None = None) -> Callable[[Function], Function]: ...
def requireo(emitters: Any = UNSET, goals: Any = None, *, name: str | None = None) -> Any:
    """A constraint that says: wherever the emitters hold, the goals must.

    >>> pick = choiceo(lambda n: domaino(n, range(3)))
    >>> @requireo
    ... def no_gaps(n):
    ...     return [pick(n), n > 0], [pick(n - 1)]
    >>> run(0, x, noto(pick(1)), pick(x))
    (0,)
    """
    if emitters is UNSET:
        return partial(requireo, name=name)
    return _constrain(_Parts(emitters, goals), name, requires=True)


def minimizeo(expression: Any, *, priority: int = 0, name: str | None = None) -> None:
    """Add the expression's value, a number or a time, to the cost.

    >>> pick = choiceo(lambda n: domaino(n, [4, 5, 6]))
    >>> minimizeo(sum_of(lambda n: pick(n)))
    >>> best_model(count_of(lambda n: pick(n)) == 2).cost
    (9,)
    """
    _constrain(_Parts((), (), _objective(expression, "minimizeo")), name, priority, direction=1)


def maximizeo(expression: Any, *, priority: int = 0, name: str | None = None) -> None:
    """Add the negative of the expression's value to the cost. An instant counts from the epoch.

    >>> pick = choiceo(lambda n: domaino(n, [4, 5, 6]))
    >>> maximizeo(count_of(lambda n: pick(n)))
    >>> best_model().cost
    (-3,)
    """
    _constrain(_Parts((), (), _objective(expression, "maximizeo")), name, priority, direction=-1)


def _objective(expression: Any, user: str) -> Any:
    if symbols.meaning_of(expression) is None and dimension(expression) is None:
        raise DefinitionError(
            f"{user} takes an expression such as sum_of(...) or max_of(...), not {expression!r}."
        )
    return expression


class _Parts(NamedTuple):
    """What a user gave for a constraint, as arguments or as the result of a function."""

    #: Or the function that returns the parts.
    emitters: Any
    #: For `requireo`, the goals that must hold.
    verifiers: Any
    #: Unset for a hard constraint.
    weight: Any = UNSET


def _constrain(
    parts: _Parts,
    name: str | None,
    priority: int = 0,
    *,
    requires: bool = False,
    direction: int = 0,
) -> Any:
    """Reads and registers a constraint. Returns its function if it has one, as a decorator must."""
    if not isinstance(priority, int):
        raise DefinitionError(f"A priority must be an integer, not {priority!r}.")
    function = parts.emitters if _is_function(parts.emitters) else None
    name, origin, source = _identify(function, name)
    where = describe(name, origin)

    def read(_: symbols.Scope) -> Constraint:
        emitters, goals, weight = parts if function is None else _call(function, parts, where)
        if direction:
            return replace(
                read_constraint(name, origin, (), (), weight, priority), direction=direction
            )
        weight = _checked_weight(weight, where)
        if not requires:
            return read_constraint(name, origin, emitters, goals, weight, priority)
        if goals is None:
            raise DefinitionError(f"The {where} needs the goals that must hold.")
        return read_constraint(name, origin, emitters, (), weight, priority, required=goals)

    try:
        constraint = symbols.run_function("constraint", read)
    except Exception as error:
        if where not in str(error):
            add_context(error, f"In the {where}.")
        raise
    register(_program_for(constraint), constraint, source)
    return function


def _is_function(value: Any) -> bool:
    """Goals and relations can be called too, and are not what is meant here."""
    if not callable(value) or isinstance(value, (GoalBase, RelationBase, Var)):
        return False
    return closures.kind_of(value) == "opaque"


def _identify(function: Callable[..., Any] | None, name: str | None) -> tuple[str, str, Origin]:
    """The constraint's name, its file and line, and what tells if a notebook defines it again."""
    caller = users_frame()
    if function is not None:
        source = origin_in(caller, function if name is None else None)
        return name or name_of(function), origin_of(function), source
    file, line, _ = UsersLine.of(caller)
    source = origin_in(caller, named=name is not None)
    return name or f"{os.path.basename(file)}:{line}", f"{file}:{line}", source


def _call(function: Callable[..., Any], given: _Parts, where: str) -> _Parts:
    """The parts that `function` returns. A weight among them overrides the one that was given."""
    if given.verifiers:
        raise DefinitionError(f"The {where} must return its verifiers, not be given them.")
    signature = signature_of(function, "A constraint")
    returned = call_with(function, signature, new_variables(signature))
    is_soft = given.weight is not UNSET
    if (
        not isinstance(returned, (tuple, list))
        or len(returned) not in ((2, 3) if is_soft else (2,))
        or not isinstance(returned[0], Iterable)
    ):
        shown = "nothing" if returned is None else repr(returned)
        wanted = "two lists, and maybe a weight" if is_soft else "two lists"
        raise DefinitionError(
            f"The {where} returns {shown}. Return {wanted}: [emitters], [verifiers]."
        )
    weight = returned[2] if len(returned) == 3 else given.weight
    return _Parts(returned[0], returned[1], weight)


def _checked_weight(weight: Any, where: str) -> Any:
    """A number, a duration, a variable or an expression; or None for a hard constraint."""
    if weight is UNSET:
        return None
    return weight if isinstance(weight, Var) else as_weight(weight, where)


def _program_for(constraint: Constraint) -> Program:
    """The program of the relations that the constraint calls, which must all have the same one.

    If it calls none in plain sight, a relation that an opaque goal may call decides.
    """
    calls = [Call(emitter.target, emitter.args) for emitter in constraint.calls()]
    program = None
    for call in calls:
        for definition in definitions_in(call, hidden=False):
            program = program_of(definition, program, constraint)
    hidden = (each.program for call in calls for each in definitions_in(call))
    return program or next(filter(None, hidden), None) or current_program()
