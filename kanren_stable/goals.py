"""The goals that users build."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, cycle
from typing import Any, NoReturn

from unification import Var, assoc

from .emit.store import Branch, CaVEStore, store_of
from .errors import DefinitionError
from .host.iterators import values_of
from .host.states import KanrenGoal, State, bindings_of, conjunction, is_state
from .host.variables import BOOKKEEPING, new_variable
from .language import forms, symbols
from .language.describe import describe_value
from .language.expressions import Apply
from .language.forms import CallForm, Form, FreshForm, GoalBase
from .language.misuse import check_function
from .language.reader import Reader
from .language.tree import Call, Lookup, Test
from .query import query_for
from .resolve.dependencies import Dependencies
from .terms.bridge import Bridge
from .terms.core import fill
from .terms.rows import RangeRows, load_rows


class Goal(GoalBase):
    """A kanren goal: applied to a state, it gives a stream of states."""

    __slots__ = ()

    def __init__(self, form: Form) -> None:
        self.form = form

    def __call__(self, state: State) -> Iterator[State]:
        if not isinstance(state, Mapping):
            raise DefinitionError(
                f"{self!r} is a goal already. Pass it to run, without calling it."
            )
        return self._states(state)

    def _states(self, state: State) -> Iterator[State]:
        store = store_of(state) or CaVEStore(query_for(state), Branch())
        bridge = Bridge(bindings_of(state))
        with store.judge.working():
            node = self._node(store.judge.resolver.dependencies, bridge)
            branch = store.judge.anticipate(self, store.branch, bindings_of(state))
        if branch is None:
            return
        for after in CaVEStore(store.judge, branch, store.waiting).solve(node, bridge, state):
            if isinstance(self.form, forms.NotForm):
                for waiting in after.constraints[CaVEStore].waiting[len(store.waiting) :]:
                    store.judge.notice_waiting(self.form, waiting.watched)
            yield after

    def _node(self, dependencies: Dependencies, bridge: Bridge) -> Call | Lookup | Test:
        """This goal as a tree's leaf, on the terms of `bridge`."""
        form = self.form
        if isinstance(form, CallForm) and not form.passed:
            node: Any = Call(form.definition, bridge.load(form.args))
        else:
            if self not in dependencies.readings:
                reader = Reader("query")
                node = reader.read(self)
                if not isinstance(node, (Lookup, Test)):
                    reader = Reader("query")
                    node = reader.as_call(lambda inner: inner.read(self))
                dependencies.readings[self] = node, tuple(reader.scope)
            node, variables = dependencies.readings[self]
            node = replace(node, args=fill(node.args, bridge.load(variables)))
        if hasattr(node, "target"):
            dependencies.check_query(node.target, node.args)
        return node  # type: ignore[no-any-return]

    def __bool__(self) -> NoReturn:
        raise DefinitionError(
            f"{self!r} is a goal, and has no truth value until it runs. For `not goal` write "
            "noto(goal); for `a and b` the tuple (a, b); for `a or b`, conde([a], [b])."
        )

    def __getitem__(self, position: int) -> NoReturn:
        """kanren comes here when it takes an uncalled relation for a goal, and reads its result."""
        if isinstance(self.form, CallForm) and any(map(is_state, self.form.args)):
            forms.refuse_uncalled(self.form.definition, "The query")
        raise DefinitionError(
            f"{self!r} is one goal, where a list of goals is needed. Write conde([a], [b])."
        )

    def __repr__(self) -> str:
        form = self.form
        if isinstance(form, CallForm):
            arguments = ", ".join(map(describe_value, form.args))
            return f"<{form.definition.name}({arguments}), defined at {form.definition.origin}>"
        if isinstance(form, forms.NotForm):
            return f"noto({', '.join(map(repr, form.goals))})"
        return f"<{type(form).__name__.removesuffix('Form').lower()} goal>"


class _Fresh(Goal):
    """In a query its goals run as kanren's own conjunction. Each use needs its own variables."""

    __slots__ = ("_used",)
    form: FreshForm

    def __init__(self, form: FreshForm) -> None:
        super().__init__(form)
        self._used = new_variable("", BOOKKEEPING)

    def _states(self, state: State) -> Iterator[State]:
        expansion = self.form.expansion
        if expansion is None or self._used in state:
            expansion = forms.expand(self.form.function)
        else:
            state = assoc(state, self._used, True)
        symbols.release(expansion.parameters)
        if expansion.watch is not None and expansion.watch.texts:
            Reader("query").read(Goal(FreshForm(self.form.function, expansion)))  # Only to check.
        yield from conjunction(expansion.goals)(state)


def noto(*goals: KanrenGoal) -> Goal:
    """A goal that holds in the stable models where the conjunction of `goals` does not.

    It binds nothing, and waits for any variable on which its outcome depends. To say "there is no
    y such that ...", put y in a `fresh` inside: `noto(fresh(lambda y: edge(x, y)))`.
    """
    if not goals:
        raise DefinitionError("noto needs at least one goal to negate.")
    return Goal(forms.NotForm(forms.goals_in(goals, "noto")))


def fresh(fn: Callable[..., Any]) -> Goal:
    """The goals that `fn` returns, given a new variable for each parameter without a default."""
    return _Fresh(forms.fresh_form(fn, "fresh"))


def domaino(x: Any, values: Iterable[Any]) -> Goal:
    """A goal that holds if `x` is one of the finitely many `values`."""
    if isinstance(values, range):
        return Goal(forms.DomainForm((x,), (), RangeRows(values)))
    if not isinstance(values, Iterable) or isinstance(values, (count, cycle)):
        raise DefinitionError(
            f"domaino takes a finite iterable of values, not {values!r}. "
            "For a list that is a logic variable, use kanren's membero."
        )
    listed = list(values_of(values) if isinstance(values, Iterator) else values)
    if getattr(values, "ndim", 1) > 1 and hasattr(values, "tolist"):
        listed = list(map(tuple, values.tolist()))
    columns, rows = (x,), list(zip(listed))
    if isinstance(x, tuple):
        if hasattr(values, "itertuples"):
            listed = list(values.itertuples(index=False, name=None))
        if not {tuple}.issuperset(map(type, listed)):
            listed = list(map(_as_row, listed))
        rows = list(zip(listed))
        if all(isinstance(value, tuple) for value in listed):  # Each position gets its own index.
            columns, rows = x, [tuple(value) for value in listed if len(value) == len(x)]
    loaded = load_rows(rows)
    return Goal(forms.DomainForm(columns, rows, None if loaded.general else loaded))


def _as_row(value: Any) -> Any:
    """A list, an array or a database's row as a tuple."""
    if getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"):
        return tuple(value.tolist())
    is_row = isinstance(value, Sequence) and not isinstance(value, (str, bytes, tuple))
    return tuple(value) if is_row else value


def _function(fn: Any, usage: str) -> Callable[..., Any]:
    if not callable(fn) or isinstance(fn, (GoalBase, forms.RelationBase, Var)):
        raise DefinitionError(f"Expected a Python function, as in {usage}, but got {fn!r}.")
    if getattr(fn, "__module__", None) in ("kanren.core", "kanren.goals", "kanren.constraints"):
        raise DefinitionError(
            f"{forms.name_of(fn)} builds a goal. Use it directly, not in {usage}."
        )
    check_function(fn, usage)
    return fn  # type: ignore[no-any-return]


def verifyo(fn: Callable[..., Any], *args: Any) -> Goal:
    """A goal that holds if `fn(*values)` is true. It waits until `args` have values."""
    return Goal(forms.VerifyForm(_function(fn, "verifyo(function, x, y)"), args))


def computeo(out: Any, fn: Callable[..., Any], *args: Any) -> Goal:
    """A goal that unifies `out` with `fn(*values)`. It waits until `args` have values."""
    return Goal(forms.ComputeForm(out, _function(fn, "computeo(out, function, x, y)"), args))


def call(fn: Callable[..., Any], *args: Any) -> Any:
    """An expression for `fn(*values)`.

    >>> run(0, x, x == call(max, 3, 7))
    (7,)
    """
    if symbols.meaning_of(fn) is not None:
        return fn(*args)
    return symbols.symbol(Apply(_function(fn, "call(function, x, y)"), args))


def counto(fn: Callable[..., Any], at_least: Any = 0, at_most: Any = None) -> Goal:
    """A goal that bounds for how many distinct tuples of `fn`'s parameters its goals hold."""
    return _aggregate(
        "counto", fn, None if type(at_least) is int and at_least <= 0 else at_least, at_most
    )


def sumo(fn: Callable[..., Any], at_least: Any = None, at_most: Any = None) -> Goal:
    """As `counto`, for the sum of the first parameter, an integer, over those tuples."""
    return _aggregate("sumo", fn, at_least, at_most)


def _aggregate(name: str, fn: Callable[..., Any], low: Any, high: Any) -> Goal:
    element = forms.fresh_form(fn, name)
    if name == "sumo" and element.expansion and not element.expansion.parameters:
        raise DefinitionError("sumo needs a function whose first parameter is the weight.")
    for bound in (low, high):
        if bound is not None and not isinstance(bound, Var) and not hasattr(bound, "__index__"):
            raise DefinitionError(f"The bounds of {name} must be integers, not {bound!r}.")
    return Goal(forms.SumForm(element, name == "sumo", low, high))
