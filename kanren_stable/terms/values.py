"""Python values as terms, and back.

Lists and tuples become chains of `CONS` cells, so that taking a tail costs nothing and `cons`
unifies with both. A short tuple of atoms is the exception: it stays as it is, because Python
hashes it much faster.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from cons import car, cdr, cons
from cons.core import ConsPair
from etuples import etuple
from etuples.core import ExpressionTuple
from unification import Var, isvar, reify, unify, var
from unification.core import _unify, unground_lvars
from unification.more import _unify_object
from unification.variable import _global_logic_variables

from ..errors import DefinitionError
from .core import UNGROUND, Functor, Open, Ref, Struct, Term, cyclic_term

SHORT = 16
ATOMS = frozenset({int, str, float, bool, bytes, complex, type(None)})


class _Expression(tuple[Any, ...]):
    """A short `etuple`, which unifies with the tuple of its items."""


class _Set(frozenset[Any]):
    """A `set`, which unifies with the frozenset of its items."""


class _Foreign:
    """A ground value that has no hash, or has its own rule of unification."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Foreign) and unify(self.value, other.value, {}) is not False


#: The types of the terms that are not their own Python value.
WRAPPED = frozenset({Ref, Open, Struct, _Expression, _Set, _Foreign})


class _Cons(Functor):
    def make(self, args: Sequence[Term]) -> Term:
        head, tail = args
        if isinstance(tail, tuple) and len(tail) < SHORT and _is_atom(head):
            return _Expression((head, *tail)) if type(tail) is _Expression else (head, *tail)
        if tail is None:
            tail = EMPTY_LIST
        depth = head.depth + 1 if isinstance(head, Struct) else 1
        if isinstance(tail, Struct):
            depth = max(depth, tail.depth)
        kind = Open if type(head) in UNGROUND or type(tail) in UNGROUND else Struct
        return kind(self, (head, tail), depth)

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        if isinstance(other, Struct):
            return zip(term.args, other.args) if other.functor is self else None
        if isinstance(other, tuple):
            tail = _Expression(other[1:]) if type(other) is _Expression else other[1:]
            return zip(term.args, (other[0], tail)) if other else None
        if type(other) not in ATOMS and isinstance(other, ConsPair):  # Such as a range.
            return zip(term.args, (load(car(other)), load(cdr(other))))
        return None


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

    value: Any
    holes: tuple[Var, ...]

    def make(self, args: Sequence[Term]) -> Term:
        term = super().make(args)
        return term if type(term) is Open else load(export(term))

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        names: dict[Ref, Var] = {}
        left, right = (export(t, lambda ref: names.setdefault(ref, var())) for t in (term, other))
        bindings = unify(left, right, {})
        if bindings is False:
            return None
        refs = {name: ref for ref, name in names.items()}
        return [(refs[name], load(value, refs.__getitem__)) for name, value in bindings.items()]

    def export(self, values: list[Any]) -> Any:
        return reify(self.value, dict(zip(self.holes, values)))


def _is_atom(term: Term) -> bool:
    return type(term) not in WRAPPED and not isinstance(term, tuple)


def _is_short(value: tuple[Any, ...]) -> bool:
    return (
        len(value) <= SHORT and not _global_logic_variables and ATOMS.issuperset(map(type, value))
    )


def _no_variable(variable: Any) -> Any:
    raise DefinitionError(f"Expected a value with no logic variable in it, but found {variable}.")


def _chain(end: Term, items: Sequence[Term]) -> Term:
    for item in reversed(items):
        end = CONS.make((item, end))
    return end


def _improper_chain(items: Sequence[Term]) -> Term:
    return _chain(items[-1], items[:-1])


@lru_cache(maxsize=256)
def _unification_rule(cls: type, _rules_registered: int) -> Any:
    return _unify.dispatch(cls, cls, dict)


def _record(cls: Any, fields: Mapping[Any, Any]) -> tuple[Callable[..., Term], list[Any]]:
    keys = tuple(sorted(fields, key=lambda key: (hash(key), repr(key))))
    return _Record(cls, keys, tuple(fields)).make, [fields[key] for key in keys]


def _take_apart(value: Any) -> tuple[Callable[..., Term] | None, Any]:
    """A way to build the term of `value` and the parts it needs; or None and the term itself."""
    if isinstance(value, tuple):
        return (None if _is_short(value) else partial(_chain, ())), value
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
        return _record(None, value)
    if isinstance(value, Iterator):
        raise DefinitionError(
            f"{value!r} can be read only once, so it cannot be a term. Pass a tuple or a list."
        )
    rule = _unification_rule(type(value), len(_unify.funcs))  # type: ignore[arg-type]
    if rule is _unify_object:
        names = getattr(value, "__slots__", None)
        fields = vars(value) if names is None else {name: getattr(value, name) for name in names}
        return _record(type(value), fields)
    if rule is _unification_rule(object, len(_unify.funcs)):
        try:
            hash(value)
        except TypeError:
            return None, _Foreign(value)
        return None, value
    if holes := tuple(unground_lvars(value, {})):
        return _Template(value, holes).make, holes
    if isinstance(value, (set, frozenset)):
        return None, value if isinstance(value, frozenset) else _Set(value)
    return None, _Foreign(value)


def load(value: Any, term_of: Callable[[Var], Term] = _no_variable) -> Term:
    """The term of a Python value. `term_of` gives the terms of its logic variables."""
    if type(value) in ATOMS and not _global_logic_variables:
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
            if type(part) in ATOMS and not _global_logic_variables:
                terms.append(part)
            elif issubclass(type(part), Var) or (_global_logic_variables and isvar(part)):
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
    """Keep instances and named tuples, which their parts would not rebuild as they were."""
    if type(term) is Struct and (hasattr(value, "_fields") or getattr(term.functor, "cls", None)):
        term.source = value
    return term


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
    if type(term) is _Foreign:
        return term.value
    return set(term) if type(term) is _Set else etuple(*term)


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
                values.append(part.source)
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
    return type(term) not in WRAPPED or (type(term) is Struct and term.source is not None)
