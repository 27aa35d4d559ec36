"""The decorators that define relations. They register a function, and do not run it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, update_wrapper
from inspect import BoundArguments, Parameter
from typing import Any, Generic, ParamSpec, overload

from ..errors import ArityError, DefinitionError
from ..host.frames import users_frame
from ..host.functions import name_of, origin_of
from ..host.states import is_state
from ..language.written.forms import CallForm, Definition, RelationBase
from ..language.written.functions import refuse_uncalled, signature_of
from ..program.cells import origin_in
from ..program.registry import current_program, register
from ..stored import sent
from ..terms.numbers import as_integer
from .arguments import UNSET
from .kanren_goal import Goal

Parameters = ParamSpec("Parameters")


class DefinedRelation(RelationBase, Generic[Parameters]):
    """A function under `defineo` or `choiceo`. Calling it builds a goal, and runs no body."""

    def __init__(self, definition: Definition) -> None:
        update_wrapper(self, definition.function, updated=())
        self.definition = definition

    def __get__(self, instance: object, owner: type | None = None) -> DefinedRelation[Parameters]:
        """Having this makes `help` take a relation for a function, and show its signature."""
        return self

    def __call__(self, /, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Goal:
        definition = self.definition
        signature = definition.signature
        if not kwargs and len(args) == len(signature.parameters) and self._all_required():
            return Goal(CallForm(definition, args))
        bound = self._bind(args, kwargs)
        passed = frozenset(
            name
            for name, value in bound.arguments.items()
            if _overrides_default(signature.parameters[name], value)
        )
        bound.apply_defaults()
        return Goal(CallForm(definition, tuple(bound.arguments.values()), passed))

    def _bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> BoundArguments:
        definition = self.definition
        signature = definition.signature
        try:
            return signature.bind(*args, **kwargs)
        except TypeError as error:
            if len(args) == 1 and is_state(args[0]):  # kanren took the relation itself for a goal.
                refuse_uncalled(definition, "The query")
            raise ArityError(
                f"The {definition} takes {len(signature.parameters)} arguments, but got "
                f"{len(args) + len(kwargs)}: {error}. Call it as {definition.name}{signature}."
            ) from None

    def _all_required(self) -> bool:
        parameters = self.definition.signature.parameters.values()
        return all(p.default is p.empty and p.kind is not p.KEYWORD_ONLY for p in parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        """A relation takes its whole program along, so it never arrives without its constraints."""
        return sent(DefinedRelation, {"definition": self.definition, **vars(self)})

    def __repr__(self) -> str:
        return f"<{self.definition}>"


def _overrides_default(parameter: Parameter, value: Any) -> bool:
    return parameter.default is not parameter.empty and parameter.default is not value


def _define(
    function: Callable[..., Any],
    *,
    choice: bool,
    unbounded: bool = False,
    bounds: tuple[int, int | None] | None = None,
) -> DefinedRelation[...]:
    """A pickle of a decorator with its options names this function, and these keywords."""
    if isinstance(function, RelationBase):
        raise DefinitionError(f"The {function.definition} is defined already. Use one decorator.")
    decorator = "assigno" if bounds else "choiceo" if choice else "defineo"
    signature = signature_of(function, decorator)
    name, origin = name_of(function), origin_of(function)
    program = current_program()
    definition = Definition(function, name, origin, signature, choice, unbounded, program, bounds)
    return DefinedRelation(register(program, definition, origin_in(users_frame(), function)))


@overload
def defineo(
    fn: Callable[Parameters, Any], *, unbounded: bool = False
) -> DefinedRelation[Parameters]: ...
@overload
def defineo(
    *, unbounded: bool = False
) -> Callable[[Callable[Parameters, Any]], DefinedRelation[Parameters]]: ...
def defineo(fn: Any = UNSET, *, unbounded: bool = False) -> Any:
    """Define a relation by a function that returns a goal, or a tuple or list of goals.

    The body runs once a query, on logic variables. `unbounded` is for a relation on an odd loop
    whose instances cannot be listed: only those that a query reaches are then checked.

    >>> @defineo
    ... def double(n, twice):
    ...     return twice == 2 * n
    >>> run(0, x, double(4, x))
    (8,)
    """
    define = partial(_define, choice=False, unbounded=unbounded)
    return define if fn is UNSET else define(fn)


@overload
def choiceo(
    fn: Callable[Parameters, Any], *, unbounded: bool = False
) -> DefinedRelation[Parameters]: ...
@overload
def choiceo(
    *, unbounded: bool = False
) -> Callable[[Callable[Parameters, Any]], DefinedRelation[Parameters]]: ...
def choiceo(fn: Any = UNSET, *, unbounded: bool = False) -> Any:
    """As `defineo`, but each instance whose body holds may be true or false.

    >>> @choiceo
    ... def pick(n):
    ...     return domaino(n, [1, 2])
    >>> len(list(stable_models()))
    4
    """
    define = partial(_define, choice=True, unbounded=unbounded)
    return define if fn is UNSET else define(fn)


@overload
def assigno(
    fn: Callable[Parameters, Any], *, at_least: int = 1, at_most: int | None = 1
) -> DefinedRelation[Parameters]: ...
@overload
def assigno(
    *, at_least: int = 1, at_most: int | None = 1
) -> Callable[[Callable[Parameters, Any]], DefinedRelation[Parameters]]: ...
def assigno(fn: Any = UNSET, *, at_least: int = 1, at_most: int | None = 1) -> Any:
    """A choice with its bounds. The function returns `(groups, options)`, two lists of goals.

    For each binding of the parameters that `groups` mentions, between `at_least` and `at_most` of
    the instances that `options` allows hold.

    >>> @assigno
    ... def colour(node, hue):
    ...     return [domaino(node, "ab")], [domaino(hue, ["red", "green", "blue"])]
    >>> len(list(stable_models()))
    9
    """
    where = "call of assigno"
    low = as_integer(at_least, "at_least", where)
    high = None if at_most is None else as_integer(at_most, "at_most", where)
    if low < 0 or (high is not None and high < low):
        raise DefinitionError(
            f"assigno needs 0 <= at_least <= at_most, but got {low} and {high}. Both default to 1; "
            "for no upper bound, write at_most=None."
        )
    define = partial(_define, choice=True, bounds=(low, high))
    return define if fn is UNSET else define(fn)
