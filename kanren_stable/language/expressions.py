"""Verifiers as expressions, and their translation into Python source.

An expression is an `Operation`, an `Apply`, or a term. The source holds only names made here:
users' values and functions are passed in, never pasted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType
from typing import Any, TypeAlias

from ..terms.core import Open, Ref, Term, substitute, variables
from ..terms.values import WRAPPED, export, load

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_OPPOSITES = {"==": "!=", "!=": "=="}
_PREFIXES = {"neg": "-", "pos": "+", "not": "not ", "abs": "abs"}


@dataclass(frozen=True, eq=False)
class Operation:
    operator: str
    operands: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Apply:
    """A function's result. It takes Python values, or with `on_terms` the terms themselves."""

    function: Callable[..., Any]
    operands: tuple[Any, ...]
    on_terms: bool = False


Expression: TypeAlias = Any


def is_condition(expression: Expression) -> bool:
    conditions = (*COMPARISONS, "and", "or", "not")
    return isinstance(expression, Operation) and expression.operator in conditions


def is_operation(expression: Expression, *operators: str) -> bool:
    return isinstance(expression, Operation) and expression.operator in operators


def parts(expression: Expression) -> Iterator[Expression]:
    """`expression` and everything within it."""
    stack = [expression]
    while stack:
        expression = stack.pop()
        yield expression
        if isinstance(expression, (Operation, Apply)):
            stack.extend(reversed(expression.operands))


def variables_of(*expressions: Expression) -> list[Ref]:
    return variables(part for expression in expressions for part in parts(expression))


def rewrite(expression: Expression, change: Callable[[Term], Expression]) -> Expression:
    """`expression` with `change` applied to each of its terms."""
    if not isinstance(expression, (Operation, Apply)):
        return change(expression)
    operands = tuple([rewrite(operand, change) for operand in expression.operands])
    if isinstance(expression, Apply):
        return Apply(expression.function, operands, expression.on_terms)
    return Operation(expression.operator, operands)


def negation(condition: Expression) -> Expression:
    if is_operation(condition, "not"):
        return condition.operands[0]
    if is_operation(condition, *_OPPOSITES):
        return Operation(_OPPOSITES[condition.operator], condition.operands)
    if is_operation(condition, "and", "or"):
        dual = "or" if condition.operator == "and" else "and"
        return Operation(dual, tuple(map(negation, condition.operands)))
    return Operation("not", (condition,))


def operands_of(operator: str, condition: Expression) -> list[Expression]:
    """The operands of nested "and"s or "or"s, in order."""
    found = []
    stack = [condition]
    while stack:
        condition = stack.pop()
        if is_operation(condition, "not"):
            condition = negation(condition.operands[0])
        if is_operation(condition, operator):
            stack.extend(reversed(condition.operands))
        else:
            found.append(condition)
    return found


@lru_cache(maxsize=512)
def _compile(source: str) -> CodeType:
    return compile(source, "<kanren_stable>", "exec")


class Source:
    """Writes expressions as source, in which the variable of slot i is called `vi`.

    With `native`, every variable is known to hold a term that is its own Python value.
    """

    def __init__(self, *, native: bool) -> None:
        self._native = native
        self._computed: set[Ref] = set()
        self.namespace: dict[str, Any] = {"export": export, "load": load}

    def name(self, value: Any) -> str:
        name = f"c{len(self.namespace)}"
        self.namespace[name] = value
        return name

    def computed(self, ref: Ref) -> None:
        """Note that a variable may hold any term, even with `native`."""
        self._computed.add(ref)

    def _is_native(self, expression: Expression) -> bool:
        if type(expression) is Ref:
            return self._native and expression not in self._computed
        return type(expression) not in WRAPPED

    def function(self, lines: list[str]) -> Callable[..., Any]:
        """The function `run` that these lines define."""
        exec(_compile("\n".join(lines)), self.namespace)
        return self.namespace["run"]  # type: ignore[no-any-return]

    def term(self, expression: Expression) -> str:
        """Source for the term of `expression`."""
        if isinstance(expression, (Operation, Apply)):
            return f"load({self.value(expression)})"
        if type(expression) is Ref:
            return f"v{expression.slot}"
        if type(expression) is not Open:
            return self.name(expression)
        refs = variables([expression])
        build = self.name(
            lambda *values: substitute(expression, dict(zip(refs, values)).__getitem__)
        )
        return f"{build}({', '.join(map(self.term, refs))})"

    def key(self, expression: Expression) -> str:
        """Source for something that is equal where the terms are equal."""
        return self.value(expression) if self._native else self.term(expression)

    def value(self, expression: Expression) -> str:
        """Source for the Python value of `expression`."""
        if isinstance(expression, Apply):
            write = self.term if expression.on_terms else self.value
            return f"{self.name(expression.function)}({', '.join(map(write, expression.operands))})"
        if not isinstance(expression, Operation):
            term = self.term(expression)
            return term if self._is_native(expression) else f"export({term})"
        operator, operands = expression.operator, expression.operands
        if operator in _PREFIXES:
            return f"({_PREFIXES[operator]}({self.value(operands[0])}))"
        if operator in ("and", "or"):
            operands = tuple(operands_of(operator, expression))
        written = list(map(self.key if operator in _OPPOSITES else self.value, operands))
        if operator in ("+", "-") and is_operation(operands[0], "+", "-"):
            written[0] = written[0][1:-1]  # A long sum must not nest its parentheses.
        return f"({f' {operator} '.join(written)})"


def to_function(expression: Expression) -> tuple[Callable[..., Any], list[Ref]]:
    """A function of the Python values of the variables of `expression`, and those variables."""
    source = Source(native=False)
    refs = variables_of(expression)
    run = source.function(
        [f"def run({', '.join(map(source.term, refs))}):", f" return {source.value(expression)}"]
    )
    return lambda *values: run(*map(load, values)), refs
