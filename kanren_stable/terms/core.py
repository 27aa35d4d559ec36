"""Terms inside the engine: always hashable, and walked without Python recursion.

A term is a `Ref` (a variable), an `Open` (a compound with a variable in it), a `Struct` (a ground
compound), a wrapper from `wrapped.py`, or any other hashable value, which stands for itself. Two
ground terms unify exactly when they are `==`, so they can key a dict.

An `Env` binds variables by position: `env[ref.slot]` is the variable's value, or the `Ref` itself
while it is unbound. A *pattern* is a tuple of terms whose variables are numbered from 0 in order
of appearance, so that calls which differ only in the names of their variables are equal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from ..errors import LimitError

Term: TypeAlias = Any
Terms: TypeAlias = tuple[Term, ...]
Env: TypeAlias = list[Term]


class Wrapped:
    """A term that is not its own Python value."""

    __slots__ = ()

    def export(self) -> Any:
        """The value of a wrapper. The function `export` deals with variables and compounds."""
        raise NotImplementedError


class Ref(Wrapped):
    """A variable. There is one `Ref` for each slot: take it from `REFS`."""

    __slots__ = ("slot",)

    def __init__(self, slot: int) -> None:
        self.slot = slot

    def __reduce__(self) -> tuple[Any, ...]:
        return _ref_of, (self.slot,)


class _Refs(dict[int, Ref]):
    def __missing__(self, slot: int) -> Ref:
        return self.setdefault(slot, Ref(slot))


REFS = _Refs()


def _ref_of(slot: int) -> Ref:
    return REFS[slot]


class Functor:
    """The kind of a compound term. Compounds with equal functors unify argument by argument."""

    #: Whether this is the functor of the cells that lists and long tuples are made of.
    is_cons = False

    def make(self, args: Sequence[Term]) -> Term:
        depth = 1 + max((arg.depth for arg in args if isinstance(arg, Struct)), default=0)
        return (Struct if is_ground(args) else Open)(self, tuple(args), depth)

    def remake(self, args: Sequence[Term]) -> Term:
        """As `make`, for a functor that has come from another process."""
        return self.make(args)

    def split(self, term: Open, other: Term) -> Iterable[tuple[Term, Term]] | None:
        """The pairs that must unify for `term` to unify with `other`, or None if it cannot."""
        if isinstance(other, Struct) and other.functor == self:
            return zip(term.args, other.args)
        return None

    def export(self, values: list[Any]) -> Any:
        """The Python value that has these parts."""
        raise NotImplementedError


class OwnRule:
    """A ground term that says for itself which compounds it equals."""


class Struct(Wrapped):
    """A ground compound. Its `functor` and `args` never change, and nor does its hash."""

    __slots__ = ("_hash", "args", "ask_kanren", "depth", "functor", "likeness", "size", "source")

    def __init__(self, functor: Functor, args: Terms, depth: int) -> None:
        self.functor = functor
        self.args = args
        #: How deeply its Python value is nested.
        self.depth = depth
        #: How many compounds it consists of.
        self.size: int = 1 + sum([arg.size for arg in args if isinstance(arg, Struct)])
        #: Its Python value, if that cannot be rebuilt from the parts, or can be handed out twice.
        self.source: Any = None
        #: Worked out on demand, in `likeness.py`.
        self.likeness: int | None = None
        #: Where a part has its own rule of unification, a function that asks kanren whether this
        #: term unifies with another.
        self.ask_kanren: Callable[[Term, Term], bool] | None = None
        self._hash = hash((functor, args))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        """A compound is built anew on arrival, since hashes differ between processes.

        The chain of last arguments is laid out flat, so that pickle does not recurse along a list.
        """
        cells = [self]
        while cells[-1].args and isinstance(cells[-1].args[-1], Struct):
            cells.append(cells[-1].args[-1])
        last = cells.pop()
        outer = [(cell.functor, cell.args[:-1], cell.source) for cell in reversed(cells)]
        return _rebuilt, ((last.functor, last.args, last.source), outer)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Struct):
            if self.ask_kanren is not None:
                return self.ask_kanren(self, other)
            return NotImplemented if isinstance(other, OwnRule) else False
        if self._hash == other._hash and self._has_parts_of(other):
            return True
        ask_kanren = self.ask_kanren or other.ask_kanren
        return ask_kanren is not None and ask_kanren(self, other)

    def _has_parts_of(self, other: Struct) -> bool:
        pairs: list[tuple[Term, Term]] = [(self, other)]
        while pairs:
            left, right = pairs.pop()
            if left is right:
                continue
            if isinstance(left, Struct):
                if not isinstance(right, Struct) or left._hash != right._hash:
                    return False
                if left.functor != right.functor:
                    return False
                pairs.extend(zip(left.args, right.args))
            elif left != right:
                return False
        return True


def _rebuilt(innermost: tuple[Functor, Terms, Any], outer: list[Any]) -> Term:
    """Undoes `Struct.__reduce__`. Each compound becomes the last argument of the next."""
    rest: Terms = ()
    for functor, args, source in (innermost, *outer):
        term = functor.remake((*args, *rest))
        if source is not None:
            term.source = source
        rest = (term,)
    return term


class Open(Struct):
    """A compound with a variable in it."""

    __slots__ = ()


UNGROUND = frozenset({Ref, Open})
STRUCTURED = frozenset({Ref, Open, Struct})


def is_ground(terms: Iterable[Term]) -> bool:
    return UNGROUND.isdisjoint(map(type, terms))


def blank(size: int, start: int = 0) -> Env:
    """`size` unbound variables, for the slots from `start` on."""
    return [REFS[slot] for slot in range(start, start + size)]


def cyclic_term() -> LimitError:
    return LimitError(
        "A term contains itself, as after eq(x, (x,)), so it is deeper than any max_depth. "
        "kanren has no occurs check: do not unify a variable with a term that holds it."
    )


def walk(term: Term, env: Env) -> Term:
    """Follows the bindings of a variable to a value, or to a variable that is unbound."""
    while type(term) is Ref:
        value = env[term.slot]
        if value is term:
            break
        term = value
    return term


def substitute(term: Term, replace: Callable[[Ref], Term], *, again: bool = False) -> Term:
    """Replace each variable of `term`; with `again`, also within the compounds that this gives."""
    # This runs for each term, so it is one loop.
    if type(term) is Ref:
        term = replace(term)
        if not again:
            return term
    if type(term) is not Open:
        return term
    # A shared part is built once. One that is entered again before it is built contains itself.
    built: dict[int, Term] = {}
    entered = {id(term)}
    # Each entry is a compound, and those of its new arguments that are done.
    stack: list[tuple[Open, list[Term]]] = [(term, [])]
    while stack:
        node, parts = stack[-1]
        for part in node.args[len(parts) :]:
            descend = type(part) is Open
            if type(part) is Ref:
                part = replace(part)
                descend = again and type(part) is Open
            if descend:
                if id(part) not in built:
                    if id(part) in entered:
                        raise cyclic_term()
                    entered.add(id(part))
                    stack.append((part, []))
                    break
                part = built[id(part)]
            parts.append(part)
        else:
            built[id(node)] = node.functor.make(parts)
            stack.pop()
    return built[id(term)]


def resolve(term: Term, env: Env) -> Term:
    """`term` with every bound variable replaced by its value."""
    term = walk(term, env)
    if type(term) is Open:
        return substitute(term, lambda ref: walk(ref, env), again=True)
    return term


def resolve_all(terms: Iterable[Term], env: Env) -> Terms:
    return tuple([resolve(term, env) if type(term) in UNGROUND else term for term in terms])


def fill(terms: Iterable[Term], values: Sequence[Term] | Mapping[int, Term]) -> Terms:
    """`terms` with variable i replaced by `values[i]`."""
    return tuple([substitute(term, lambda ref: values[ref.slot]) for term in terms])


def variables(terms: Iterable[Term]) -> list[Ref]:
    """The variables of `terms`, in order of first appearance."""
    found: dict[Ref, None] = {}
    seen: set[int] = set()
    stack = list(terms)[::-1]
    while stack:
        term = stack.pop()
        if type(term) is Ref:
            found[term] = None
        elif type(term) is Open and id(term) not in seen:
            seen.add(id(term))
            stack.extend(reversed(term.args))
    return list(found)


def items_of(term: Term) -> tuple[list[Term], Term]:
    """The items of a chain of list cells, and what follows the last cell."""
    items = []
    while isinstance(term, Struct) and term.functor.is_cons:
        item, term = term.args
        items.append(item)
    return items, term


def parts_of(term: Term) -> Iterator[Term]:
    """The term itself, and all the terms within it."""
    stack = [term]
    while stack:
        part = stack.pop()
        yield part
        if isinstance(part, Struct):
            stack += part.args
        elif isinstance(part, tuple):
            stack += part


def strings_in(term: Term) -> Iterator[str]:
    return (part for part in parts_of(term) if isinstance(part, str))


def to_pattern(terms: Iterable[Term], env: Env) -> tuple[Terms, list[int]]:
    """The pattern of `terms`, and the slot in `env` of each of its variables."""
    numbers: dict[int, Ref] = {}
    pattern = []
    for term in terms:
        if type(term) in UNGROUND:
            term = resolve(term, env)
            if type(term) is Ref:
                term = numbers.setdefault(term.slot, REFS[len(numbers)])
            elif type(term) is Open:
                term = substitute(term, lambda r: numbers.setdefault(r.slot, REFS[len(numbers)]))
        pattern.append(term)
    return tuple(pattern), list(numbers)


def unify(left: Term, right: Term, env: Env, bound: list[Ref] | None = None) -> bool:
    """Unify in place, listing the variables that get a value in `bound`.

    If it fails, `env` may keep some bindings. This runs for each term, so it is one loop.
    """
    pairs = [(left, right)]
    seen: set[tuple[int, int]] = set()
    while pairs:
        left, right = pairs.pop()
        left, right = walk(left, env), walk(right, env)
        if left is right:
            continue
        # Put the less definite term on the left: a variable, or else an open compound.
        if type(right) is Ref or (type(right) is Open and type(left) not in UNGROUND):
            left, right = right, left
        if type(left) is Ref:
            env[left.slot] = right
            if bound is not None:
                bound.append(left)
        elif type(left) is Open:
            if type(right) is Open:  # Both may contain themselves, so visit each pair once.
                if (id(left), id(right)) in seen:
                    continue
                seen.add((id(left), id(right)))
            parts = left.functor.split(left, right)
            if parts is None:
                return False
            pairs.extend(parts)
        elif left != right:
            return False
    return True


def unify_all(lefts: Terms, rights: Terms, env: Env) -> bool:
    return all(unify(left, right, env) for left, right in zip(lefts, rights))
