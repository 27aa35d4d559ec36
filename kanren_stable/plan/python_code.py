"""Writes expressions as Python source.

The source holds only names made here: users' values, names and functions are passed in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

from ..host.frames import GENERATED
from ..language.expressions import (
    Apply,
    Expression,
    Given,
    Operation,
    calls_function,
    compares_terms,
    fold,
    is_operation,
    is_term,
    operands_of,
    variables_of,
)
from ..language.operators import both, either, inverse, truth
from ..terms.core import Open, Ref, Term, substitute, variables
from ..terms.equals import compare
from ..terms.likeness import PLAIN
from ..terms.values import SURE_ATOMS, WRAPPED, export, load, pack, short_items

#: A deeper part of an expression becomes a function of its own: Python's compiler recurses.
DEEPEST = 40

_PREFIXES = {"neg": "-", "pos": "+", "not": "not ", "abs": "abs", "~": "inverse", "truth": "truth"}
_GUARDING = {"&": "both", "|": "either"}
_HELPERS: dict[str, Any] = {
    "PLAIN": PLAIN,
    "export": export,
    "load": load,
    "pack": pack,
    "SURE_ATOMS": SURE_ATOMS,
    "WRAPPED": WRAPPED,
    "compare": compare,
    **{each.__name__: each for each in (both, either, inverse, truth)},
}


@lru_cache(maxsize=2048)
def _compile(source: str) -> CodeType:
    return compile(source, GENERATED, "exec")


def tuple_of(parts: Iterable[str]) -> str:
    parts = list(parts)
    return f"({', '.join(parts)}{',' * (len(parts) == 1)})"


class PythonCode:
    """The variable of slot i is called `vi`, and holds a term."""

    def __init__(self, **helpers: Any) -> None:
        self.namespace: dict[str, Any] = {**_HELPERS, **helpers}
        #: The variables that are known to hold a term which is its own Python value.
        self.native: set[Ref] = set()
        self._names: dict[int, str] = {}

    def name(self, value: Any) -> str:
        if id(value) not in self._names:
            name = self._names[id(value)] = f"c{len(self._names)}"
            self.namespace[name] = value
        return self._names[id(value)]

    def function(self, lines: Sequence[str]) -> Callable[..., Any]:
        """The function `run` that these lines define."""
        exec(_compile("\n".join(lines)), self.namespace)
        return self.namespace.pop("run")  # type: ignore[no-any-return]

    def function_of(self, refs: Sequence[Ref], source: str) -> Callable[..., Any]:
        return self.function([f"def run{tuple_of(map(self.term, refs))}: return {source}"])

    def term(self, expression: Expression) -> str:
        """Source for the term of `expression`."""
        if type(expression) is Ref:
            return f"v{expression.slot}"
        if not is_term(expression):
            return f"(t if type(t := {self.value(expression)}) in SURE_ATOMS else load(t))"
        if type(expression) is not Open:
            return self.name(expression)
        if expression.depth < DEEPEST and (items := short_items(expression)) is not None:
            return f"pack({tuple_of(map(self.term, items))})"
        refs = variables([expression])
        build = self.name(
            lambda *values: substitute(expression, dict(zip(refs, values)).__getitem__)
        )
        return f"{build}{tuple_of(map(self.term, refs))}"

    def key(self, expression: Expression) -> str:
        """As `term`, where it will not be assigned to a variable."""
        return self.term(expression) if is_term(expression) else f"load({self.value(expression)})"

    def value(self, expression: Expression) -> str:
        """Source for the Python value of `expression`."""
        return fold(expression, self._combine, _below)[0]

    def _is_native(self, term: Term) -> bool:
        return term in self.native if type(term) is Ref else type(term) not in WRAPPED

    def _combine(self, part: Expression, results: list[tuple[str, int]]) -> tuple[str, int]:
        if isinstance(part, Given):
            return self.name(part.value), 0
        if is_term(part):
            term = self.term(part)
            if type(part) is Ref and part not in self.native:
                return f"(export({term}) if type({term}) in WRAPPED else {term})", 0
            return (term if self._is_native(part) else f"export({term})"), 0
        text = self._compound(part, [text for text, _ in results])
        depth = 1 + max((depth for _, depth in results), default=0)
        if depth < DEEPEST:
            return text, depth
        refs = variables_of(part)
        return f"{self.name(self.function_of(refs, text))}{tuple_of(map(self.term, refs))}", 0

    def _compound(self, part: Operation | Apply, values: list[str]) -> str:
        operands = part.operands
        if isinstance(part, Apply):
            arguments = map(self.key, operands) if part.on_terms else values
            return f"{self.name(part.function)}({', '.join(arguments)})"
        operator = part.operator
        if operator in _PREFIXES:
            return f"({_PREFIXES[operator]}({values[0]}))"
        if operator == ".":
            return f"getattr({values[0]}, {values[1]})"
        if operator == "[]":
            return f"{values[0]}[{values[1]}]"
        if operator == "()":
            split = len(values) - len(part.keywords)
            named = [f"**{{{self.name(k)}: {v}}}" for k, v in zip(part.keywords, values[split:])]
            return f"{values[0]}({', '.join([*values[1:split], *named])})"
        if operator in _GUARDING:
            is_cheap = not calls_function(operands[1])
            return f"{_GUARDING[operator]}({values[0]}, lambda: {values[1]}, {is_cheap})"
        if part.on_terms:
            values = list(map(self.key, operands))
        elif compares_terms(part, "==", "!="):
            return self._equality(operator, *operands)
        return f"({f' {operator} '.join(values)})"

    def _equality(self, operator: str, left: Term, right: Term) -> str:
        """Two terms are equal as their values are, unless one is wrapped."""
        first, second = self.term(left), self.term(right)
        test = f"{first} {operator} {second}"
        doubts = [
            f"type({self.term(x)}) in WRAPPED" for x in (left, right) if not self._is_native(x)
        ]
        if not doubts:
            return f"({test})"
        return (
            f"(compare({first}, {second}, {operator == '=='}) if {' or '.join(doubts)} else {test})"
        )


def _below(part: Expression) -> Sequence[Expression]:
    if is_operation(part, "and", "or"):
        return operands_of(part.operator, part)
    return part.operands if isinstance(part, (Operation, Apply)) else ()


def evaluator(expression: Expression, refs: Sequence[Ref]) -> Callable[..., Any]:
    """A function from the terms of `refs` to the Python value of `expression`."""
    source = PythonCode()
    return source.function_of(refs, source.value(expression))
