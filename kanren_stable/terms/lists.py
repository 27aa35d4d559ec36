"""Builds and takes apart the terms of tuples and lists, without going through Python values.

`loading.py` describes their two forms: a short tuple, or a chain of `CONS` cells.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from cons.core import ConsPair

from ..host.classes import SCALARS
from .core import Open, Term, Terms, items_of
from .exporting import export
from .loading import EMPTY_LIST, SHALLOW, SHORT, chain_of, levels, load


def pack(items: Terms) -> Term:
    """The term of a tuple of at most `SHORT` ground terms."""
    for item in items:
        kind = type(item)
        if kind not in SCALARS and (kind is not tuple or levels(item) >= SHALLOW):
            return chain_of((), items)
    return items


def tuple_term(items: Sequence[Term]) -> Term:
    """The term of a tuple of any terms."""
    return chain_of((), list(items))


def unpack(term: Term) -> Sequence[Term]:
    """The items of a ground term that is a tuple in either form. Any other term has none."""
    items, end = items_of(term)
    return [*items, *end] if isinstance(end, tuple) else ()


def members_of(term: Term) -> Iterable[Term]:
    """The distinct items of a ground list, as `membero` finds them."""
    items, end = items_of(term)
    if isinstance(end, (tuple, range)):
        items += end
    elif end is not EMPTY_LIST and isinstance(rest := export(end), ConsPair):
        items += map(load, rest.items() if isinstance(rest, Mapping) else rest)
    return dict.fromkeys(items)


def short_items(term: Open) -> list[Term] | None:
    """The items of `term` if it is a tuple of at most `SHORT` items; otherwise None."""
    items, end = items_of(term)
    fits = type(end) is tuple and len(items) + len(end) <= SHORT
    return [*items, *end] if fits else None
