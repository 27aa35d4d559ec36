"""Python values as terms, and back.

Lists and tuples become chains of `CONS` cells, so that taking a tail costs nothing and `cons`
unifies with both. A short and shallow tuple is the exception: it stays a tuple, because Python
hashes it much faster.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cons import car, cdr, cons
from cons.core import ConsPair
from etuples import etuple
from etuples.core import ExpressionTuple
from unification import Var, isvar, reify, unify
from unification.core import unground_lvars

from ..errors import DefinitionError
from ..host.variables import DECLARED, how_it_unifies, new_variable
from ..stored import with_records
from .copies import detached
from .core import UNGROUND, Functor, Open, OwnRule, Ref, Struct, Term, Terms, cyclic_term
from .likeness import loose_hash
from .numbers import missing_kind

#: The most items, and levels, of a tuple that stays a tuple.
SHORT, SHALLOW = 16, 3
#: The types whose values are their own terms. So is every float but NaN: see `Missing`.
ATOMS = frozenset({int, str, float, bool, bytes, complex, type(None)})
SURE_ATOMS = ATOMS - {float}


def are_atoms(values: Iterable[Any]) -> bool:
    """Whether each of some values, which can be read twice, is its own term."""
    if SURE_ATOMS.issuperset(map(type, values)):
        return True
    return ATOMS.issuperset(map(type, values)) and all(map(operator.eq, values, values))


class _Holder(tuple[Any, ...]):
    """A short tuple of terms that is not its own Python value. That is `source`, if it is set."""

    source: Any = None


class _Expression(tuple[Any, ...], OwnRule):
    """A short `etuple`, which unifies with the tuple of its items, and equals their list."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, tuple):
            return tuple.__eq__(self, other)
        return kanren_unifies(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class _Set(frozenset[Any]):
    """A `set`, which unifies with the frozenset of its items."""

    source: Any


class _Foreign(OwnRule):
    """A ground value that has no hash, or else has its own rule of unification."""

    def __init__(self, value: Any, *, by_equality: bool) -> None:
        self._held = value
        self._by_equality = by_equality
        self._hash = loose_hash(value) if by_equality else 0

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (self._held,)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Foreign):  # A `UserList` equals a list, a `bytearray` bytes.
            return isinstance(self._held, (Sequence, Set)) and kanren_unifies(self, other)
        if self._by_equality:
            return self._held is other._held or (
                self._hash == other._hash and bool(self._held == other._held)
            )
        return unify(self._held, other._held, {}) is not False


class Missing:
    """A NaN or a NaT, which Python takes to differ even from itself.

    As terms all NaNs are one value, and so are all NaTs, so that a row with one can be found again.
    """

    __slots__ = ("_held", "_kind")

    def __init__(self, value: Any, kind: str) -> None:
        self._held, self._kind = value, kind

    def __hash__(self) -> int:
        return hash(self._kind)

    def __eq__(self, other: object) -> bool:
        return type(other) is Missing and self._kind == other._kind


#: The types of the terms that are not their own Python value.
WRAPPED = frozenset({Ref, Open, Struct, Missing, _Holder, _Expression, _Set, _Foreign})


def kanren_unifies(left: Term, right: Term) -> bool:
    """For the ground terms whose values have a rule of their own."""
    if type(left) in UNGROUND or type(right) in UNGROUND:
        return False
    return unify(export(left), export(right), {}) is not False


def _levels(term: Term) -> int:
    if not isinstance(term, tuple):
        return term.depth if isinstance(term, Struct) else 0
    return 1 if ATOMS.issuperset(map(type, term)) else 1 + max(map(_levels, term))


def has_own_rule(term: Term) -> bool:
    """Whether it may unify with a term that has other parts, as an `etuple` does with a list."""
    if isinstance(term, Struct):
        return term.ask_kanren is not None
    if type(term) is _Holder:
        return any(map(has_own_rule, term))
    if type(term) is _Foreign:
        return isinstance(term._held, Sequence)
    return type(term) is _Expression


def has_own_equality(term: Term) -> bool:
    """Whether `==` on its value may disagree with unification, as that of an `OrderedDict` does."""
    if type(term) is _Foreign:  # Those whose `==` is known have a hash of their parts.
        return (term._by_equality and not term._hash) or type(term._held).__name__ == "NAType"
    if type(term) is Struct and isinstance(term.source, (dict, list)):
        return type(term.source).__eq__ not in (dict.__eq__, list.__eq__)
    return False


def _short(items: Terms, like: Term) -> Term:
    if type(like) is _Expression:
        return _Expression(items)
    return items if WRAPPED.isdisjoint(map(type, items)) else _Holder(items)


def pack(items: Terms) -> Term:
    """The term of a tuple of at most `SHORT` ground terms."""
    for item in items:
        kind = type(item)
        if kind not in ATOMS and (kind is not tuple or _levels(item) >= SHALLOW):
            return _chain((), items)
    return items


def tuple_term(items: Sequence[Term]) -> Term:
    """The term of a tuple of any terms."""
    return _chain((), list(items))


def unpack(term: Term) -> Sequence[Term]:
    """The items of a ground term that is a tuple of any kind; otherwise none."""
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
    """The items of a term that is a tuple of at most `SHORT`."""
    items, end = items_of(term)
    fits = type(end) is tuple and len(items) + len(end) <= SHORT
    return [*items, *end] if fits else None


class _Cons(Functor):
    def __reduce__(self) -> str:
        return "CONS"

    def make(self, args: Sequence[Term]) -> Term:
        head, tail = args
        depth = 1 + _levels(head)
        compound = type(head) is Ref or isinstance(head, Struct)
        if isinstance(tail, tuple) and len(tail) < SHORT and not compound and depth <= SHALLOW:
            return _short((head, *tail), tail)
        if tail is None:
            tail = EMPTY_LIST
        kind = Open if type(head) in UNGROUND or type(tail) in UNGROUND else Struct
        cell = kind(self, (head, tail), max(depth, _levels(tail)))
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
            return zip(term.args, (other[0], _short(tuple(other)[1:], other))) if other else None
        elif type(other) is _Foreign:
            other = other._held
        if type(other) not in ATOMS and isinstance(other, ConsPair):  # A range, an `OrderedDict`.
            return zip(term.args, (load(car(other)), load(cdr(other))))
        return None


@dataclass(frozen=True)
class _Named(Functor):
    """A named tuple with variables in it. Its one argument is the plain tuple."""

    cls: Any

    def make(self, args: Sequence[Term]) -> Term:
        term = super().make(args)
        return term if type(term) is Open else load(export(term))

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        return [(term.args[0], other)]

    def export(self, values: list[Any]) -> Any:
        return self.cls._make(values[0])


@dataclass(frozen=True)
class _EmptyList(Functor):
    def export(self, values: list[Any]) -> Any:
        return []


CONS = _Cons()
EMPTY_LIST = _EmptyList().make(())


@dataclass(frozen=True)
class _Record(Functor):
    """A mapping (`cls` is None) or a `unifiable` instance. Its arguments follow `keys`."""

    cls: Any
    keys: tuple[Any, ...]
    written: tuple[Any, ...] = field(compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        classes = [] if self.cls is None else [self.cls]
        return with_records, (classes, _Record, self.cls, self.keys, self.written)

    def remake(self, args: Sequence[Term]) -> Term:
        """Its keys are in the order of their hashes in the other process."""
        by_key = dict(zip(self.keys, args))
        make, parts = _record(self.cls, {key: by_key[key] for key in self.written})
        return make(parts)

    def export(self, values: list[Any]) -> Any:
        by_key = dict(zip(self.keys, values))
        if self.cls is None:
            return {key: by_key[key] for key in self.written}
        instance = object.__new__(self.cls)
        for key in self.written:
            object.__setattr__(instance, key, by_key[key])
        return instance


@dataclass(frozen=True, eq=False)
class _Template(Functor):
    """A value with variables in it that only kanren can take apart."""

    #: Makes the value from those of the arguments.
    build: Callable[[list[Any]], Any]

    def make(self, args: Sequence[Term]) -> Term:
        term = super().make(args)
        return term if type(term) is Open else load(export(term))

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        names: dict[Ref, Var] = {}
        left, right = (
            export(t, lambda ref: names.setdefault(ref, new_variable())) for t in (term, other)
        )
        bindings = unify(left, right, {})
        if bindings is False:
            return None
        refs = {name: ref for ref, name in names.items()}
        return [(refs[name], load(value, refs.__getitem__)) for name, value in bindings.items()]

    def export(self, values: list[Any]) -> Any:
        return self.build(values)


def _is_short(value: tuple[Any, ...]) -> bool:
    return len(value) <= SHORT and not DECLARED and are_atoms(value)


def _no_variable(variable: Any) -> Any:
    raise DefinitionError(f"Expected a value with no logic variable in it, but found {variable}.")


def _chain(end: Term, items: Sequence[Term]) -> Term:
    for item in reversed(items):
        end = CONS.make((item, end))
    return end


def _improper_chain(items: Sequence[Term]) -> Term:
    return _chain(items[-1], items[:-1])


def _record(cls: Any, fields: Mapping[Any, Any]) -> tuple[Callable[..., Term], list[Any]]:
    keys = tuple(sorted(fields, key=lambda key: (hash(key), repr(key))))
    return _Record(cls, keys, tuple(fields)).make, [fields[key] for key in keys]


def _holds_variable(parts: Iterable[Any]) -> bool:
    """For keys, the members of a set, and the parts of a slice."""
    return any(
        issubclass(type(part), Var)
        or (isinstance(part, (tuple, frozenset)) and _holds_variable(part))
        for part in parts
    )


def _take_apart(value: Any) -> tuple[Callable[..., Term] | None, Any]:
    """A way to build the term of `value` and the parts it needs; or None and the term itself."""
    if isinstance(value, tuple):
        return (None if type(value) is tuple and _is_short(value) else partial(_chain, ())), value
    if isinstance(value, list):
        return partial(_chain, EMPTY_LIST), value
    if isinstance(value, ExpressionTuple):
        return partial(_chain, _Expression()), list(value)
    if issubclass(type(value), ConsPair):
        items = []
        while issubclass(type(value), ConsPair):
            items.append(value.car)
            value = value.cdr
        return _improper_chain, [*items, value]
    if isinstance(value, Mapping):
        if _holds_variable(value):
            return _Template(dict).make, list(value.items())
        return _record(None, value)
    if type(value) in (set, frozenset) and _holds_variable(value):
        return _Template(type(value)).make, list(value)
    if type(value) is slice and _holds_variable(ends := [value.start, value.stop, value.step]):
        return _Template(lambda values: slice(*values)).make, ends
    if isinstance(value, Iterator):
        raise DefinitionError(
            f"{value!r} can be read only once, so it cannot be a term. Pass a tuple or a list."
        )
    if kind := missing_kind(value):
        return None, Missing(value, kind)
    if type(value).__name__ == "NAType":  # Comparing pandas' NA gives no truth value.
        return None, _Foreign(value, by_equality=True)
    rule = how_it_unifies(type(value))
    if rule == "fields":
        names = getattr(value, "__slots__", None)
        fields = vars(value) if names is None else {name: getattr(value, name) for name in names}
        return _record(type(value), fields)
    if rule == "equality":
        try:
            hash(value)
        except TypeError:
            return None, _Foreign(detached(value), by_equality=True)
        return None, value
    if holes := tuple(unground_lvars(value, {})):
        return _Template(lambda values: reify(value, dict(zip(holes, values)))).make, holes
    if isinstance(value, set):
        term = _Set(value)
        term.source = copy(value)
        return None, term
    return None, value if isinstance(value, frozenset) else _Foreign(value, by_equality=False)


def load(value: Any, term_of: Callable[[Var], Term] = _no_variable) -> Term:
    """The term of a Python value. `term_of` gives the terms of its logic variables."""
    if type(value) in ATOMS and value == value and not DECLARED:
        return value
    if type(value) is Var:
        return term_of(value)
    if type(value) is tuple and _is_short(value):
        return value
    result: list[Term] = []
    entered: set[int] = set()
    stack: list[tuple[Any, Any, Iterator[Any], list[Term]]] = [(None, None, iter([value]), result)]
    while stack:
        whole, build, rest, terms = stack[-1]
        for part in rest:
            if type(part) in ATOMS and part == part and not DECLARED:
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
        else:
            stack.pop()
            if stack:
                entered.remove(id(whole))
                stack[-1][3].append(_remember(build(terms), whole))
    return result[0]


def _remember(term: Term, value: Any) -> Term:
    """Keep a value whose parts alone would not rebuild it as it was."""
    if type(value) in (tuple, list, dict) or isinstance(value, ExpressionTuple):
        return term
    if issubclass(type(value), ConsPair):
        return term
    if term is EMPTY_LIST:
        term = term.functor.make(())
    if type(term) is Open:
        return _Named(type(value)).make([term]) if hasattr(value, "_make") else term
    if isinstance(term, tuple):
        kind: Any = type(value)
        usual = kind.__eq__ is tuple.__eq__ and kind.__hash__ is tuple.__hash__
        if usual and type(term) is tuple and kind.__getitem__ is tuple.__getitem__:
            return value
        term = _Holder(term)
    elif type(term) is not Struct:
        return term
    term.source = detached(value)
    return term


def _lend(source: Any) -> Any:
    """A plain tuple is kept as a source only if nothing in it can change."""
    return source if type(source) is tuple else detached(source)


def items_of(term: Term) -> tuple[list[Term], Term]:
    """The items of a chain of cells, and what follows the last cell."""
    items = []
    while isinstance(term, Struct) and term.functor is CONS:
        item, term = term.args
        items.append(item)
    return items, term


def _export_leaf(term: Term, variable_of: Callable[[Ref], Any]) -> Any:
    if type(term) is Ref:
        return variable_of(term)
    if type(term) is _Foreign or type(term) is Missing:
        return detached(term._held)
    if type(term) is _Expression:
        return etuple(*map(export, term))
    return tuple(map(export, term)) if term.source is None else _lend(term.source)


def _export_chain(items: list[Any], end: Any) -> Any:
    if isinstance(end, tuple):
        return (*items, *end)
    if isinstance(end, ExpressionTuple):
        return etuple(*items, *end)
    return items + end if isinstance(end, list) else cons(*items, end)


def export(term: Term, variable_of: Callable[[Ref], Any] = _no_variable) -> Any:
    """The Python value of a term. Lists, dicts and sets are built anew, so users may keep them."""
    if type(term) not in WRAPPED:
        return term
    result: list[Any] = []
    stack: list[tuple[Any, Sequence[Term], list[Any]]] = [(None, [term], result)]
    while stack:
        node, parts, values = stack[-1]
        while len(values) < len(parts):
            part = parts[len(values)]
            if not isinstance(part, Struct):
                values.append(_export_leaf(part, variable_of) if type(part) in WRAPPED else part)
            elif part.source is not None:
                values.append(_lend(part.source))
            else:
                items, end = items_of(part)
                stack.append((part, [*items, end] if items else part.args, []))
                break
        else:
            stack.pop()
            if node is None:
                break
            if node.functor is CONS:
                value = _export_chain(values[:-1], values[-1])
                if type(value) is tuple and all(map(_is_shared, parts)):
                    node.source = value
            else:
                value = node.functor.export(values)
            stack[-1][2].append(value)
    return result[0]


def _is_shared(term: Term) -> bool:
    return type(term) not in WRAPPED or (type(term) is Struct and type(term.source) is tuple)


def parts_of(term: Term) -> Iterator[Term]:
    """The term itself, and all within it."""
    stack = [term]
    while stack:
        yield (term := stack.pop())
        stack += term.args if isinstance(term, Struct) else term if isinstance(term, tuple) else ()


def strings_in(term: Term) -> Iterator[str]:
    return (part for part in parts_of(term) if isinstance(part, str))


def record_classes_in(term: Term) -> list[type]:
    functors = (part.functor for part in parts_of(term) if isinstance(part, Struct))
    return list({each.cls: None for each in functors if type(each) is _Record and each.cls})
