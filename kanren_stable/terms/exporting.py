"""Turns terms into Python values. `loading.py` goes the other way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from cons import cons
from etuples import etuple
from etuples.core import ExpressionTuple
from unification import unify

from ..errors import DefinitionError
from .copies import detached
from .core import UNGROUND, Ref, Struct, Term, Wrapped, items_of


def no_variable(variable: Any) -> Any:
    """What `load` and `export` do with a variable where the caller expects none."""
    raise DefinitionError(f"Expected a value with no logic variable in it, but found {variable}.")


def export(term: Term, variable_of: Callable[[Ref], Any] = no_variable) -> Any:
    """The Python value of a term. Lists, dicts and sets are built anew, so users may keep them."""
    # This runs for each term, so it is one loop.
    if not isinstance(term, Wrapped):
        return term
    result: list[Any] = []
    # Each entry is a compound, its parts, and the values of those parts that are done.
    stack: list[tuple[Any, Sequence[Term], list[Any]]] = [(None, [term], result)]
    while stack:
        node, parts, values = stack[-1]
        while len(values) < len(parts):
            part = parts[len(values)]
            if not isinstance(part, Wrapped):
                values.append(part)
            elif not isinstance(part, Struct):
                values.append(variable_of(part) if type(part) is Ref else part.export())
            elif part.source is not None:
                values.append(lend(part.source))
            else:  # Descend. A whole list is one entry, and not one for each cell.
                items, end = items_of(part)
                stack.append((part, [*items, end] if items else part.args, []))
                break
        else:  # All the parts are done: build the compound's value, and give it to its parent.
            stack.pop()
            if node is None:
                break
            if node.functor.is_cons:
                value = _join(values[:-1], values[-1])
                if type(value) is tuple and all(map(_never_changes, parts)):
                    node.source = value  # The next export can hand out the same tuple.
            else:
                value = node.functor.export(values)
            stack[-1][2].append(value)
    return result[0]


def lend(source: Any) -> Any:
    """The value that a term keeps as its `source`, in a form that is safe to hand to a user.

    A plain tuple is kept as a source only if nothing in it can change, so it needs no copy.
    """
    return source if type(source) is tuple else detached(source)


def _join(items: list[Any], end: Any) -> Any:
    """Puts `items` in front of `end`, whose type decides the type of the whole."""
    if isinstance(end, tuple):
        return (*items, *end)
    if isinstance(end, ExpressionTuple):
        return etuple(*items, *end)
    return items + end if isinstance(end, list) else cons(*items, end)


def _never_changes(term: Term) -> bool:
    """Whether every export of `term` may give the same object."""
    return not isinstance(term, Wrapped) or (type(term) is Struct and type(term.source) is tuple)


def kanren_unifies(left: Term, right: Term) -> bool:
    """Whether two terms are ground, and kanren unifies their values.

    This serves as `==` for the terms whose values have a rule of unification of their own.
    """
    if type(left) in UNGROUND or type(right) in UNGROUND:
        return False
    return unify(export(left), export(right), {}) is not False
