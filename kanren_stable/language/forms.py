"""Relations and goals as users built them, before they are read into trees.

Each goal of ours holds a *form*, which keeps what its constructor was given: `noto(g)` holds
`NotForm((g,))`. A form has kanren's variables and Python's values in it, and no slots or terms.
The second half of this file calls users' functions, and checks the goals that they return.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn, TypeAlias

from unification import Var

from ..errors import DefinitionError
from ..host.closures import portable
from ..host.states import conjunction
from ..host.variables import new_variable, next_number
from ..rows.indexed import Rows
from . import symbols
from .aggregates import AGGREGATES, AggregateFunction
from .misuse import Watch


@dataclass(eq=False)
class Definition:
    """A relation. Running its notebook cell again changes this object, so references follow."""

    function: Callable[..., Any]
    name: str
    #: The file and line of its function.
    origin: str
    signature: inspect.Signature
    #: Whether an instance whose body holds may be false, as under `choiceo` and `assigno`.
    choice: bool
    #: See `defineo`.
    unbounded: bool
    program: Any
    #: For `assigno`: the least and the most instances in each group.
    bounds: tuple[int, int | None] | None = None
    #: Of the parameters with a default, those that get a variable. The body gets the default itself
    #: for the others, as the idiom `def p(x, k=k)` in a loop expects.
    varied: frozenset[str] = frozenset()
    #: The copies of this relation, by their `varied`, for calls that do not pass the defaults.
    variants: dict[frozenset[str], Definition] = field(default_factory=dict)
    #: For such a copy, the relation that the user defined.
    original: Definition | None = None

    def variant(self, varied: frozenset[str]) -> Definition:
        if varied and varied not in self.variants:
            self.variants[varied] = replace(self, varied=varied, variants={}, original=self)
        return self.variants[varied] if varied else self

    def __getstate__(self) -> dict[str, Any]:
        """Puts the program first. That lists callees before callers, so pickle need not recurse."""
        return {"program": self.program, **vars(self)}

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
    """A call of a relation. `args` has a value for each parameter, defaults included."""

    definition: Definition
    args: tuple[Any, ...]
    #: The parameters that have a default, and get something else.
    passed: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class NotForm:
    """`noto(*goals)`."""

    goals: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return NotForm, (tuple(map(portable, self.goals)),)


@dataclass(frozen=True, eq=False)
class DomainForm:
    """`domaino` over given values: `columns` are one of the rows in `values`.

    `rows` has the same rows with their indexes, or is None if some have variables in them.
    """

    columns: tuple[Any, ...]
    values: Any
    rows: Rows | None


@dataclass(frozen=True, eq=False)
class VerifyForm:
    """`verifyo(function, *args)`."""

    function: Callable[..., Any]
    args: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class ComputeForm:
    """`computeo(out, function, *args)`."""

    out: Any
    function: Callable[..., Any]
    args: tuple[Any, ...]


class Expansion(NamedTuple):
    """The result of calling a `fresh` function once, on new variables."""

    parameters: tuple[Var, ...]
    goals: tuple[Any, ...]
    #: kanren's numbers for the variables that were made during the call.
    made: range
    #: Whether expressions may be among the goals' terms.
    symbolic: bool = False
    watch: Watch | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Expansion, tuple(self._replace(goals=tuple(map(portable, self.goals)), watch=None))


@dataclass(frozen=True, eq=False)
class FreshForm:
    """`fresh(function)`.

    `expansion` is None if the function is met again within itself. It is then called later.
    """

    function: Callable[..., Any]
    expansion: Expansion | None

    def expanded(self) -> Expansion:
        return self.expansion or expand(self.function)


@dataclass(frozen=True, eq=False)
class AggregateForm:
    """What an aggregate's symbol stands for. `operands` holds its default, if it has one."""

    function: AggregateFunction
    element: FreshForm
    operands: tuple[Any, ...] = ()


@dataclass(frozen=True, eq=False)
class SumForm:
    """`counto(function, low, high)` or `sumo(function, low, high)`."""

    aggregate: AggregateForm
    low: Any
    high: Any


@dataclass(frozen=True, eq=False)
class EachForm:
    """`domaino` over a variable or an expression."""

    item: Any
    values: Any


@dataclass(frozen=True, eq=False)
class EveryForm:
    """`forallo`. The element has two goals: the conditions, and what must hold where they do."""

    element: FreshForm


@dataclass(frozen=True, eq=False)
class ReadForm:
    """Goals of kanren's that hold expressions, so that only our engine can run them."""

    goals: tuple[Any, ...]


Form: TypeAlias = (
    CallForm
    | NotForm
    | DomainForm
    | VerifyForm
    | ComputeForm
    | FreshForm
    | SumForm
    | EachForm
    | EveryForm
    | ReadForm
)

#: The code of each `fresh` function that is running, the outermost first.
_expanding: ContextVar[tuple[Any, ...]] = ContextVar("expanding", default=())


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
