"""Relations and goals as users built them, before they are read into trees.

Each goal of ours holds a *form*, which keeps what its constructor was given: `noto(g)` holds
`NotForm((g,))`. A form has kanren's variables and Python's values in it, and no slots or terms."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from unification import Var

from ...host.closures import portable
from ...rows.core import Rows
from ..aggregates import AggregateFunction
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
