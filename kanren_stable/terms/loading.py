"""Turns Python values into terms. `exporting.py` goes the other way.

Lists and tuples become chains of `CONS` cells, so that taking a tail costs nothing and `cons`
unifies with both. A chain ends in `EMPTY_LIST` for a list, and in a tuple for a tuple. A short and
shallow tuple is the exception: it stays a tuple, because Python hashes it much faster.

The functors here are those that call `load` in their turn. For example, to unify `cons(x, y)` with
`range(3)`, the range's head and tail must be loaded.
"""

from __future__ import annotations

import copyreg
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from cons import car, cdr
from cons.core import ConsPair
from etuples.core import ExpressionTuple
from unification import Var, isvar, reify, unify
from unification.core import unground_lvars

from ..errors import DefinitionError
from ..host.classes import SCALARS, acts_as_tuple, fields_of
from ..host.foreign import pandas_marker
from ..host.variables import DECLARED, how_it_unifies, new_variable
from .copies import detached
from .core import UNGROUND, Functor, Open, Ref, Struct, Term, Terms, cyclic_term
from .exporting import export, kanren_unifies, no_variable
from .numbers import missing_kind
from .records import take_record_apart
from .wrapped import (
    WRAPPED,
    Foreign,
    Missing,
    WrappedEtuple,
    WrappedSet,
    WrappedTuple,
    are_scalars,
    has_own_rule,
)

#: The most items of a tuple that stays a tuple.
SHORT = 16
#: The most levels of nesting of a tuple that stays a tuple.
SHALLOW = 3

#: For a compound value: a function that builds its term from the terms of its parts, and those
#: parts. For any other value: None, and its finished term.
_Recipe: TypeAlias = tuple[Callable[..., Term] | None, Any]


def load(value: Any, term_of: Callable[[Var], Term] = no_variable) -> Term:
    """The term of a Python value. `term_of` gives the terms of its logic variables."""
    # This runs for each term, so it is one loop, with the commonest values first. Only a NaN fails
    # `value == value`. While anything is `DECLARED`, even a string may be a variable.
    if type(value) in SCALARS and value == value and not DECLARED:
        return value
    if type(value) is Var:
        return term_of(value)
    if type(value) is tuple and _is_own_term(value):
        return value
    result: list[Term] = []
    entered: set[int] = set()
    # Each entry is a compound value, its builder, its unread parts, and the terms of the others.
    stack: list[tuple[Any, Any, Iterator[Any], list[Term]]] = [(None, None, iter([value]), result)]
    while stack:
        whole, build, rest, terms = stack[-1]
        for part in rest:
            if type(part) in SCALARS and part == part and not DECLARED:
                terms.append(part)
            elif issubclass(type(part), Var) or (DECLARED and isvar(part)):
                terms.append(term_of(part))
            else:
                build_part, inner = _take_apart(part)
                if build_part is None:
                    terms.append(inner)
                    continue
                if id(part) in entered:
                    raise cyclic_term()
                entered.add(id(part))
                stack.append((part, build_part, iter(inner), []))
                break
        else:  # All the parts are done: build the compound's term, and give it to its parent.
            stack.pop()
            if stack:
                entered.remove(id(whole))
                stack[-1][3].append(_with_source(build(terms), whole))
    return result[0]


# A `Foreign` is loaded anew in another process, whose hashes and rules of unification may differ.
copyreg.pickle(Foreign, lambda term: (load, (term.held,)))


def _is_own_term(value: tuple[Any, ...]) -> bool:
    return len(value) <= SHORT and not DECLARED and are_scalars(value)


def _take_apart(value: Any) -> _Recipe:
    """How to make the term of a value that is no variable. It is one list of cases, for speed."""
    # Sequences.
    if isinstance(value, tuple):
        if type(value) is tuple and _is_own_term(value):
            return None, value
        return partial(chain_of, ()), value
    if isinstance(value, list):
        return partial(chain_of, EMPTY_LIST), value
    if isinstance(value, ExpressionTuple):
        return partial(chain_of, WrappedEtuple()), list(value)
    if issubclass(type(value), ConsPair):  # `isinstance` would say yes to any sequence.
        return _take_cons_apart(value)

    # Other containers. Only kanren can match one with a variable as a key, a member or an end.
    if isinstance(value, Mapping):
        if _holds_variable(value):
            return _Template(dict).make, list(value.items())
        return take_record_apart(None, value)
    if type(value) in (set, frozenset) and _holds_variable(value):
        return _Template(type(value)).make, list(value)
    if type(value) is slice and _holds_variable(ends := [value.start, value.stop, value.step]):
        return _Template(lambda values: slice(*values)).make, ends
    if isinstance(value, Iterator):
        raise DefinitionError(
            f"{value!r} can be read only once, so it cannot be a term. Pass a tuple or a list."
        )

    # Missing data.
    if kind := missing_kind(value):
        return None, Missing(value, kind)
    if pandas_marker(type(value)) == "NA":
        return None, Foreign(value, by_equality=True)  # Its `==` gives no truth value.

    # Any other object, by the rule that kanren has for its class.
    rule = how_it_unifies(type(value))
    if rule == "fields":
        return take_record_apart(type(value), fields_of(value))
    if rule == "equality":
        try:
            hash(value)
        except TypeError:
            return None, Foreign(detached(value), by_equality=True)
        return None, value
    return _take_apart_by_own_rule(value)


def _take_cons_apart(value: Any) -> _Recipe:
    """For nested `cons` pairs. The last part is whatever follows the last pair."""
    items = []
    while issubclass(type(value), ConsPair):
        items.append(value.car)
        value = value.cdr
    return (lambda terms: chain_of(terms[-1], terms[:-1])), [*items, value]


def _take_apart_by_own_rule(value: Any) -> _Recipe:
    """For a set, or an instance of a class for which a rule of unification is registered."""
    if holes := tuple(unground_lvars(value, {})):
        return _Template(lambda values: reify(value, dict(zip(holes, values)))).make, holes
    if isinstance(value, set):
        return None, WrappedSet.of(value)
    if isinstance(value, frozenset):
        return None, value
    return None, Foreign(value, by_equality=False)


def _holds_variable(parts: Iterable[Any]) -> bool:
    """Whether a variable is among the keys of a mapping, the members of a set or a slice's ends."""
    return any(
        issubclass(type(part), Var)
        or (isinstance(part, (tuple, frozenset)) and _holds_variable(part))
        for part in parts
    )


def _with_source(term: Term, value: Any) -> Term:
    """`term`, made to remember `value` if its parts alone would not rebuild that as it was.

    The parts of a `Counter`, for example, would give a plain dict. This runs for each compound.
    """
    if type(value) in (tuple, list, dict) or isinstance(value, ExpressionTuple):
        return term
    if issubclass(type(value), ConsPair):
        return term
    if term is EMPTY_LIST:  # That one is shared, so the source goes on a copy.
        term = term.functor.make(())
    if type(term) is Open:
        return _Named(type(value)).make([term]) if hasattr(value, "_make") else term
    if isinstance(term, tuple):
        if type(term) is tuple and acts_as_tuple(type(value)):
            return value  # A named tuple of scalars is its own term.
        term = WrappedTuple(term)
    elif type(term) is not Struct:
        return term
    term.source = detached(value)
    return term


def chain_of(end: Term, items: Sequence[Term]) -> Term:
    """The term that has `items` in front of `end`."""
    for item in reversed(items):
        end = CONS.make((item, end))
    return end


def levels(term: Term) -> int:
    """How deeply a term is nested: 0 for a scalar, and 1 for a flat tuple or list."""
    if not isinstance(term, tuple):
        return term.depth if isinstance(term, Struct) else 0
    return 1 if SCALARS.issuperset(map(type, term)) else 1 + max(map(levels, term))


def _short_tuple(items: Terms, like: Term) -> Term:
    """The term of a short tuple of ground terms. It is an `etuple` if `like` is one."""
    if type(like) is WrappedEtuple:
        return WrappedEtuple(items)
    return items if WRAPPED.isdisjoint(map(type, items)) else WrappedTuple(items)


class _Cons(Functor):
    """The functor of a cell, whose arguments are a head and a tail."""

    is_cons = True

    def __reduce__(self) -> str:
        return "CONS"

    def make(self, args: Sequence[Term]) -> Term:
        """A cell, or a tuple if that is short. Each value has one form, which `==` relies on."""
        # This runs for each item of each list, so it is one function.
        head, tail = args
        depth = 1 + levels(head)
        needs_cell = type(head) is Ref or isinstance(head, Struct)
        if isinstance(tail, tuple) and len(tail) < SHORT and not needs_cell and depth <= SHALLOW:
            return _short_tuple((head, *tail), tail)
        if tail is None:  # As in `cons(1, None)`, which is `[1]`.
            tail = EMPTY_LIST
        kind = Open if type(head) in UNGROUND or type(tail) in UNGROUND else Struct
        cell = kind(self, (head, tail), max(depth, levels(tail)))
        if has_own_rule(tail) or (type(head) in WRAPPED and has_own_rule(head)):
            cell.ask_kanren = kanren_unifies
        return cell

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        if isinstance(other, Struct):
            if isinstance(other.functor, _Named):
                return [(term, other.args[0])]
            if other.functor is self:
                return zip(term.args, other.args)
            other = other.source
        elif isinstance(other, tuple):
            if not other:
                return None
            return zip(term.args, (other[0], _short_tuple(tuple(other)[1:], other)))
        elif type(other) is Foreign:
            other = other.held
        # `other` is now a Python value. `cons` can split some, such as a range or an `OrderedDict`.
        if type(other) not in SCALARS and isinstance(other, ConsPair):
            return zip(term.args, (load(car(other)), load(cdr(other))))
        return None


@dataclass(frozen=True)
class _EmptyList(Functor):
    def export(self, values: list[Any]) -> Any:
        return []


CONS = _Cons()
EMPTY_LIST = _EmptyList().make(())


class _WhileOpen(Functor):
    """A functor that serves only while there is a variable. A ground value is loaded as usual."""

    def make(self, args: Sequence[Term]) -> Term:
        term = super().make(args)
        return term if type(term) is Open else load(export(term))


@dataclass(frozen=True)
class _Named(_WhileOpen):
    """A named tuple with variables in it. Its one argument is the plain tuple."""

    cls: Any

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        return [(term.args[0], other)]

    def export(self, values: list[Any]) -> Any:
        return self.cls._make(values[0])


@dataclass(frozen=True, eq=False)
class _Template(_WhileOpen):
    """A value with variables in it that only kanren can take apart, such as the set `{x, 1}`."""

    #: Makes the value from the values of the arguments.
    build: Callable[[list[Any]], Any]

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        """Has kanren unify the two values, and returns the bindings that it makes."""
        names: dict[Ref, Var] = {}

        def name_of(ref: Ref) -> Any:
            return names.setdefault(ref, new_variable())

        bindings = unify(export(term, name_of), export(other, name_of), {})
        if bindings is False:
            return None
        refs = {name: ref for ref, name in names.items()}
        return [(refs[name], load(value, refs.__getitem__)) for name, value in bindings.items()]

    def export(self, values: list[Any]) -> Any:
        return self.build(values)
