"""Writes terms and expressions as Python source, and compiles functions from it.

The source holds only names that are made here. The variable of slot 0 is `v0`, and users' values
and functions are passed in as the globals `c0`, `c1` and so on. So `x + 1 < f(y)` becomes
`((v0 + c0) < c1(v1))`. No user's text is ever pasted in, and equal texts are compiled once.

A variable holds a term, while operators and users' functions need Python values. Unless `v0` is
known to be its own value, it is therefore read as `(export(v0) if type(v0) in WRAPPED else v0)`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any, TypeAlias

from ..common.ledger import QUERY, kind_and_name, text_of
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
from ..terms.core import Open, Ref, Term, Terms, blank, substitute, variables
from ..terms.equals import compare
from ..terms.exporting import export
from ..terms.likeness import PLAIN
from ..terms.lists import pack, short_items
from ..terms.loading import load
from ..terms.wrapped import SURE_SCALARS, WRAPPED

#: A deeper part of an expression becomes a function of its own, since Python's compiler recurses.
DEEPEST = 40

#: The source for a part of an expression, and how deeply that source is nested.
_Fragment: TypeAlias = tuple[str, int]

_PREFIXES = {"neg": "-", "pos": "+", "not": "not ", "abs": "abs", "~": "inverse", "truth": "truth"}
#: The operators whose left side guards their right side, each with the helper that applies it.
_GUARDING = {"&": "both", "|": "either"}
_HELPERS: dict[str, Any] = {
    "PLAIN": PLAIN,
    "export": export,
    "load": load,
    "pack": pack,
    "SURE_SCALARS": SURE_SCALARS,
    "WRAPPED": WRAPPED,
    "compare": compare,
    **{each.__name__: each for each in (both, either, inverse, truth)},
}
_VARIABLE = re.compile(r"\bv\d+\b")


def _renumbered(source: str) -> str:
    """With its variables numbered as they appear, so that clauses of one shape have one text."""
    names: dict[str, str] = {}
    return _VARIABLE.sub(lambda found: names.setdefault(found[0], f"v{len(names)}"), source)


@lru_cache(maxsize=2048)
def _compile(source: str) -> CodeType:
    return compile(source, GENERATED, "exec")


@lru_cache(maxsize=2048)
def _renamed(code: CodeType, name: str) -> CodeType:
    """The same code, with this name on each of its functions."""
    inner = [_renamed(x, name) if isinstance(x, CodeType) else x for x in code.co_consts]
    names: dict[str, Any] = {"co_qualname": name} if hasattr(code, "co_qualname") else {}
    return code.replace(co_name=name, co_consts=tuple(inner), **names)


def tuple_of(parts: Iterable[str]) -> str:
    """Source for a tuple, from the source for its items."""
    parts = list(parts)
    return f"({parts[0]},)" if len(parts) == 1 else f"({', '.join(parts)})"


def numbered(refs: Sequence[Ref]) -> dict[Ref, Term]:
    """What these variables become in a pattern, whose variables are numbered from 0."""
    return dict(zip(refs, blank(len(refs))))


class PythonCode:
    """The globals of some generated functions. An object that has a name here keeps that name."""

    def __init__(self, where: object, **helpers: Any) -> None:
        #: The relation or constraint that the code is for, and is named after for Python's
        #: profilers.
        self.where = text_of(where)
        self._globals: dict[str, Any] = {**_HELPERS, **helpers}
        #: The variables that are known to hold a term which is its own Python value.
        self.native: set[Ref] = set()
        #: By the `id` of each object, which `_globals` keeps alive.
        self._names: dict[int, str] = {}

    def name(self, value: Any) -> str:
        """The global through which the code can refer to `value`."""
        if id(value) not in self._names:
            name = self._names[id(value)] = f"c{len(self._names)}"
            self._globals[name] = value
        return self._names[id(value)]

    def _constant(self, value: int | str) -> str:
        """A new name at each use, so that rules which differ only in constants have one text."""
        name = f"k{len(self._globals)}"
        self._globals[name] = value
        return name

    def function(self, lines: Sequence[str]) -> Callable[..., Any]:
        """The function `run` that these lines define."""
        _, name = kind_and_name(self.where)
        exec(_renamed(_compile(_renumbered("\n".join(lines))), name), self._globals)
        return self._globals.pop("run")  # type: ignore[no-any-return]

    def function_of(self, refs: Sequence[Ref], source: str) -> Callable[..., Any]:
        """A function from the terms of `refs` to the result of `source`."""
        return self.function([f"def run{self.terms(refs)}: return {source}"])

    # Terms.

    def term(self, expression: Expression) -> str:
        """Source for the term of `expression`."""
        if type(expression) is Ref:
            return f"v{expression.slot}"
        if not is_term(expression):
            return f"(t if type(t := {self.value(expression)}) in SURE_SCALARS else load(t))"
        if type(expression) in (int, str):
            return self._constant(expression)
        if type(expression) is not Open:
            return self.name(expression)
        if expression.depth < DEEPEST and (items := short_items(expression)) is not None:
            return f"pack({self.terms(items)})"
        return self._substituted(expression, {})

    def terms(self, terms: Iterable[Term]) -> str:
        """Source for a tuple of terms."""
        return tuple_of(map(self.term, terms))

    def pattern(self, args: Terms, unbound: Sequence[Ref]) -> str:
        """Source for the pattern of a call on `args`, which leaves these variables unbound."""
        numbers, texts = numbered(unbound), []
        for arg in args:
            if numbers.keys().isdisjoint(variables([arg])):
                texts.append(self.term(arg))
            elif type(arg) is Ref:
                texts.append(self.name(numbers[arg]))
            else:
                texts.append(self._substituted(arg, numbers))
        return tuple_of(texts)

    def _substituted(self, compound: Term, fixed: dict[Ref, Term]) -> str:
        """Source that builds a compound from the terms in `fixed` and the other variables."""
        refs = [ref for ref in variables([compound]) if ref not in fixed]

        def build(*values: Term) -> Term:
            terms = dict(zip(refs, values))
            terms |= fixed
            return substitute(compound, terms.__getitem__)

        return f"{self.name(build)}{self.terms(refs)}"

    def _operand_term(self, expression: Expression) -> str:
        """As `term`, for a part of a larger expression. It does not assign to the local `t`."""
        return self.term(expression) if is_term(expression) else f"load({self.value(expression)})"

    # Python values.

    def value(self, expression: Expression) -> str:
        """Source for the Python value of `expression`."""
        return fold(expression, self._combine, _below)[0]

    def _is_native(self, term: Term) -> bool:
        return term in self.native if type(term) is Ref else type(term) not in WRAPPED

    def _combine(self, part: Expression, results: list[_Fragment]) -> _Fragment:
        if isinstance(part, Given):
            return self.name(part.value), 0
        if is_term(part):
            return self._exported(part), 0
        text = self._compound(part, [text for text, _ in results])
        depth = 1 + max((depth for _, depth in results), default=0)
        if depth < DEEPEST:
            return text, depth
        refs = variables_of(part)
        return f"{self.name(self.function_of(refs, text))}{self.terms(refs)}", 0

    def _exported(self, term: Term) -> str:
        text = self.term(term)
        if self._is_native(term):
            return text
        if type(term) is Ref:
            return f"(export({text}) if type({text}) in WRAPPED else {text})"
        return f"export({text})"

    def _compound(self, part: Operation | Apply, values: list[str]) -> str:
        """Source for an operation or a call, from the source for the values of its operands."""
        operands = part.operands
        if isinstance(part, Apply):
            arguments = map(self._operand_term, operands) if part.on_terms else values
            return f"{self.name(part.function)}({', '.join(arguments)})"
        operator = part.operator
        if operator in _PREFIXES:
            return f"({_PREFIXES[operator]}({values[0]}))"
        if operator == ".":
            return f"getattr({values[0]}, {values[1]})"
        if operator == "[]":
            return f"{values[0]}[{values[1]}]"
        if operator == "()":
            return self._call(values, part.keywords)
        if operator in _GUARDING:
            is_cheap = not calls_function(operands[1])
            return f"{_GUARDING[operator]}({values[0]}, lambda: {values[1]}, {is_cheap})"
        if part.on_terms:
            values = list(map(self._operand_term, operands))
        elif compares_terms(part, "==", "!="):
            return self._equality(operator, *operands)
        return f"({f' {operator} '.join(values)})"

    def _call(self, values: list[str], keywords: Sequence[str]) -> str:
        """Source that calls the first value on the others, of which the last have keywords."""
        split = len(values) - len(keywords)
        named = [f"**{{{self.name(word)}: {text}}}" for word, text in zip(keywords, values[split:])]
        return f"{values[0]}({', '.join([*values[1:split], *named])})"

    def _equality(self, operator: str, left: Term, right: Term) -> str:
        """Source for `==` or `!=`. Terms compare as their values do, unless one is wrapped."""
        first, second = self.term(left), self.term(right)
        test = f"{first} {operator} {second}"
        unsure = [term for term in (left, right) if not self._is_native(term)]
        if not unsure:
            return f"({test})"
        is_wrapped = " or ".join([f"type({self.term(term)}) in WRAPPED" for term in unsure])
        return f"(compare({first}, {second}, {operator == '=='}) if {is_wrapped} else {test})"


def _below(part: Expression) -> Sequence[Expression]:
    """The operands of a part. A chain of "and" or of "or" counts as one operation."""
    if is_operation(part, "and", "or"):
        return operands_of(part.operator, part)
    return part.operands if isinstance(part, (Operation, Apply)) else ()


def evaluator(
    expression: Expression, refs: Sequence[Ref], where: object = QUERY
) -> Callable[..., Any]:
    """A function from the terms of `refs` to the Python value of `expression`."""
    code = PythonCode(where)
    return code.function_of(refs, code.value(expression))
