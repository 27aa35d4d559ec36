"""The expressions that users build by name: `call`, and the aggregates.

`language/aggregates.py` has the table of aggregates, and says how to add one.
"""

from collections.abc import Callable
from typing import Any

from ..language.expressions import Apply
from ..language.written import symbols
from ..language.written.functions import aggregate_form
from .arguments import UNSET, function_of_values


def call(fn: Callable[..., Any], *args: Any) -> Any:
    """An expression for `fn(*values)`.

    >>> run(0, x, domaino(y, ["abc"]), x == call(len, y) + 1)
    (4,)
    """
    if symbols.meaning_of(fn) is not None:
        return symbols.operation("()", fn, *args)
    return symbols.symbol(Apply(function_of_values(fn, "call(function, x, y)"), args))


def count_of(fn: Callable[..., Any]) -> Any:
    """An expression for how many distinct tuples of `fn`'s parameters make its goals hold.

    >>> run(0, x, x == count_of(lambda letter: domaino(letter, "hello")))
    (4,)
    """
    return _aggregate("count_of", fn)


def sum_of(fn: Callable[..., Any]) -> Any:
    """An expression for the sum of the first parameter, over those tuples.

    Where they depend on the model, it must be a finite number or a duration.

    >>> prices = [(2.5, "tea"), (2.5, "bun")]
    >>> run(0, x, x == sum_of(lambda price, item: domaino((price, item), prices)))
    (5.0,)
    """
    return _aggregate("sum_of", fn)


def min_of(fn: Callable[..., Any], default: Any = UNSET) -> Any:
    """An expression for the least first parameter. With no tuple and no default, its goal fails.

    It may be over a recursion, or in one, as a shortest path is: see docs/routes.md.

    >>> run(0, x, x == min_of(lambda word: domaino(word, ["pear", "fig"])))
    ('fig',)
    """
    return _aggregate("min_of", fn, default)


def max_of(fn: Callable[..., Any], default: Any = UNSET) -> Any:
    """As `min_of`, for the greatest.

    >>> run(0, x, x == max_of(lambda n: domaino(n, []), default=0))
    (0,)
    """
    return _aggregate("max_of", fn, default)


def set_of(fn: Callable[..., Any]) -> Any:
    """An expression for the frozenset of those tuples, or of the values of a single parameter.

    At most 12 of its members may depend on the model. Read a larger such set from a `Model`.

    >>> run(0, x, x == call(sorted, set_of(lambda letter: domaino(letter, "hello"))))
    (['e', 'h', 'l', 'o'],)
    """
    return _aggregate("set_of", fn)


def _aggregate(name: str, fn: Callable[..., Any], default: Any = UNSET) -> Any:
    operands = () if default is UNSET else (default,)
    return symbols.symbol(aggregate_form(fn, name, operands))
