"""Relations and goals as users built them, before they are read into trees."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn, TypeAlias

from unification import Var, var

from ..errors import DefinitionError
from ..terms.rows import Rows
from .symbols import enlist


@dataclass(eq=False)
class Definition:
    """A relation. Running its notebook cell again changes this object, so references follow."""

    function: Callable[..., Any]
    name: str
    origin: str
    signature: inspect.Signature
    choice: bool
    unbounded: bool
    program: Any
    #: Whether any call passes a parameter that has a default. Until one does, the body gets
    #: the default itself, as the idiom `def p(x, k=k)` in a loop expects.
    defaults_overridden: bool = False
    #: The values of the iterators that the body gave to `domaino` when it last ran.
    iterators: dict[int, tuple[Any, tuple[Any, ...]]] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"relation {self.name} (defined at {self.origin})"


class RelationBase:
    """What `defineo` returns."""

    definition: Definition


class GoalBase:
    """A goal of this package."""

    __slots__ = ("__weakref__", "form")
    form: Form


@dataclass(frozen=True, eq=False)
class CallForm:
    definition: Definition
    args: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class NotForm:
    goals: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class DomainForm:
    """`columns` are one of `values`. `rows` is None if some of those have variables in them."""

    columns: tuple[Any, ...]
    values: Any
    rows: Rows | None


@dataclass(frozen=True, eq=False)
class VerifyForm:
    function: Callable[..., Any]
    args: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class ComputeForm:
    out: Any
    function: Callable[..., Any]
    args: tuple[Any, ...]


class Expansion(NamedTuple):
    """One call of a `fresh` function. kanren numbered the variables made meanwhile in `made`."""

    parameters: tuple[Var, ...]
    goals: tuple[Any, ...]
    made: range


@dataclass(frozen=True, eq=False)
class FreshForm:
    """`expansion` is None when the function is met again within itself, and so must wait."""

    function: Callable[..., Any]
    expansion: Expansion | None


@dataclass(frozen=True, eq=False)
class SumForm:
    element: FreshForm
    weighted: bool
    low: Any
    high: Any


Form: TypeAlias = CallForm | NotForm | DomainForm | VerifyForm | ComputeForm | FreshForm | SumForm

_expanding: ContextVar[tuple[Any, ...]] = ContextVar("expanding", default=())
_iterators: ContextVar[tuple[Any, Any] | None] = ContextVar("iterators", default=None)


@contextmanager
def reading(definition: Definition) -> Iterator[None]:
    """While a body runs, so that `values_of` can remember for it."""
    used: dict[int, Any] = {}
    token = _iterators.set((definition.iterators, used))
    try:
        yield
    finally:
        _iterators.reset(token)
        definition.iterators = used


def values_of(values: Iterable[Any]) -> Iterable[Any]:
    """An iterator made outside a body would be empty from the second query on, so it is kept."""
    memory = _iterators.get()
    if memory is None or not isinstance(values, Iterator):
        return values
    earlier, used = memory
    used[id(values)] = used.get(id(values)) or earlier.get(id(values)) or (values, tuple(values))
    return used[id(values)][1]  # type: ignore[no-any-return]


def code_of(function: Any) -> Any:
    """What two closures made by the same `def` have in common."""
    while hasattr(function, "func"):
        function = function.func
    return getattr(function, "__code__", type(function))


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", None) or repr(function))


def origin_of(function: Any) -> str:
    code = code_of(inspect.unwrap(function))
    return f"{getattr(code, 'co_filename', '?')}:{getattr(code, 'co_firstlineno', '?')}"


def signature_of(function: Any, user: str) -> inspect.Signature:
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
    bound = inspect.BoundArguments(signature, values)
    return function(*bound.args, **bound.kwargs)


def new_variables(signature: inspect.Signature) -> dict[str, Var]:
    """A variable for each parameter that has no default."""
    required = (p.name for p in signature.parameters.values() if p.default is p.empty)
    return {name: var(prefix=name) for name in required}


def expand(function: Callable[..., Any], user: str = "fresh") -> Expansion:
    signature = signature_of(function, user)
    first = Var._id
    parameters = new_variables(signature)
    enlist(parameters.values())
    token = _expanding.set((*_expanding.get(), code_of(function)))
    try:
        returned = call_with(function, signature, parameters)
    finally:
        _expanding.reset(token)
    goals = goals_in(returned, f"The function given to {user} (defined at {origin_of(function)})")
    return Expansion(tuple(parameters.values()), goals, range(first, Var._id))


def fresh_form(function: Callable[..., Any], user: str) -> FreshForm:
    """Expand at once, so that the function sees loop variables as they are now."""
    recursive = code_of(function) in _expanding.get()
    return FreshForm(function, None if recursive else expand(function, user))


def goals_in(returned: Any, who: str) -> tuple[Any, ...]:
    """The conjunction that a body returned."""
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


def refuse_uncalled(definition: Definition, who: str) -> NoReturn:
    call = f"{definition.name}({', '.join(definition.signature.parameters)})"
    raise DefinitionError(f"{who} uses the {definition} without calling it. Write {call}.")


def check_goal(goal: Any, who: str) -> Any:
    if isinstance(goal, RelationBase):
        refuse_uncalled(goal.definition, who)
    if hasattr(goal, "add_fact"):
        raise DefinitionError(
            f"{who} uses the Relation {goal.name} without calling it. Write {goal.name}(...)."
        )
    if not callable(goal):
        raise DefinitionError(
            f"{who} gives {goal!r} where a goal is needed. Use a goal such as eq(x, y), "
            "verifyo(function, x) or a relation's call."
        )
    return goal
