"""The goals that users build. Each checks its arguments, and keeps them in a form to be read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import count, cycle
from typing import Any

from unification import Var

from ..errors import DefinitionError
from ..host.foreign import as_row, items_in
from ..host.iterators import values_of
from ..host.states import KanrenGoal
from ..language.written import forms
from ..language.written.functions import aggregate_form, fresh_form, goals_in
from ..rows.loading import load_rows
from ..rows.ranges import RangeRows
from ..terms.quantities import check_bound
from .arguments import function_of_values
from .kanren_goal import Fresh, Goal


def noto(*goals: KanrenGoal) -> Goal:
    """A goal that holds in the stable models where the conjunction of `goals` does not.

    It binds nothing, and waits for any variable on which its outcome depends. To say "there is no
    y such that ...", put y in a `fresh` inside: `noto(fresh(lambda y: edge(x, y)))`.

    >>> run(0, x, domaino(x, [1, 2]), noto(eq(x, 1)))
    (2,)
    """
    if not goals:
        raise DefinitionError("noto needs at least one goal to negate.")
    return Goal(forms.NotForm(goals_in(goals, "noto")))


def fresh(fn: Callable[..., Any]) -> Goal:
    """The goals that `fn` returns, given a new variable for each parameter without a default.

    >>> run(0, x, fresh(lambda y: (domaino(y, [1, 2]), y > 1, x == 10 * y)))
    (20,)
    """
    return Fresh(fresh_form(fn, "fresh"))


def forallo(fn: Callable[..., Any]) -> Goal:
    """`fn` returns `(conditions, goals)`. The goals must hold wherever the conditions do.

    The goals count as positive, so a loop through them proves nothing.

    >>> run(0, x, domaino(x, [2, 9]), forallo(lambda y: ([domaino(y, [1, 5])], [y < x])))
    (9,)
    """
    return Goal(forms.EveryForm(fresh_form(fn, "forallo")))


def domaino(x: Any, values: Iterable[Any] | Any) -> Goal:
    """A goal that holds if `x` is one of the finitely many `values`.

    Where `x` is a tuple, the values are rows. They may be a variable or an expression, and the goal
    then waits for that.

    >>> sorted(run(0, (x, y), domaino(x, [1, 2]), domaino(y, call(range, x))))
    [(1, 0), (2, 0), (2, 1)]
    """
    if issubclass(type(values), Var):
        return Goal(forms.EachForm(x, values))
    if isinstance(values, range):
        return Goal(forms.DomainForm((x,), (), RangeRows(values)))
    if not isinstance(values, Iterable) or isinstance(values, (count, cycle)):
        raise DefinitionError(f"domaino takes a finite iterable of values, not {values!r}.")
    columns, rows = _as_table(x, values)
    loaded = load_rows(rows)
    return Goal(forms.DomainForm(columns, rows, None if loaded.general else loaded))


def _as_table(x: Any, values: Iterable[Any]) -> tuple[tuple[Any, ...], list[tuple[Any, ...]]]:
    """The columns and rows for `domaino`. A tuple is split up, so that each item gets an index."""
    by_row = isinstance(x, tuple)
    items = list(
        values_of(values) if isinstance(values, Iterator) else items_in(values, rows=by_row)
    )
    if by_row:
        if not {tuple}.issuperset(map(type, items)):
            items = list(map(as_row, items))
        if all(isinstance(item, tuple) for item in items):
            return x, [tuple(item) for item in items if len(item) == len(x)]
    return (x,), list(zip(items))


def verifyo(fn: Callable[..., Any], *args: Any) -> Goal:
    """A goal that holds if `fn(*values)` is true. It waits until `args` have values.

    >>> run(0, x, verifyo(str.isupper, x), domaino(x, "aB"))
    ('B',)
    """
    return Goal(forms.VerifyForm(function_of_values(fn, "verifyo(function, x, y)"), args))


def computeo(out: Any, fn: Callable[..., Any], *args: Any) -> Goal:
    """A goal that unifies `out` with `fn(*values)`. It waits until `args` have values.

    >>> run(0, x, computeo(x, len, y), eq(y, "abc"))
    (3,)
    """
    function = function_of_values(fn, "computeo(out, function, x, y)")
    return Goal(forms.ComputeForm(out, function, args))


def counto(fn: Callable[..., Any], at_least: Any = 0, at_most: Any = None) -> Goal:
    """A goal that bounds for how many distinct tuples of `fn`'s parameters its goals hold.

    >>> run(0, x, counto(lambda y: domaino(y, "abba"), x, x))
    (2,)
    """
    is_always_met = type(at_least) is int and at_least <= 0
    return _bounded("counto", fn, None if is_always_met else at_least, at_most)


def sumo(fn: Callable[..., Any], at_least: Any = None, at_most: Any = None) -> Goal:
    """As `counto`, for the sum of the first parameter over those tuples.

    >>> run(0, x, domaino(x, [4, 6]), sumo(lambda y: domaino(y, [2, 3]), at_most=x))
    (6,)
    """
    return _bounded("sumo", fn, at_least, at_most)


def _bounded(name: str, fn: Callable[..., Any], low: Any, high: Any) -> Goal:
    aggregate = aggregate_form(fn, name)
    for bound in (low, high):
        if bound is not None and not isinstance(bound, Var):
            check_bound(bound, f"call of {name}")
    return Bounded(forms.SumForm(aggregate, low, high))


class Bounded(Goal):
    """The goal of `counto` or `sumo`. It is easily taken for a number, and so refuses operators."""

    __slots__ = ()
    __hash__ = Goal.__hash__

    def _refuse(self, other: object) -> Any:
        if not isinstance(other, (int, float, Var)):
            return NotImplemented
        assert isinstance(self.form, forms.SumForm)
        function = self.form.aggregate.function
        raise DefinitionError(
            f"{function.name}(...) is a goal, and not a number. To compare it or compute with it, "
            f"write {function.kind}_of(...)."
        )

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
