"""Expressions as they are after reading, and the functions that walk and rewrite them.

An expression is an `Operation`, an `Apply`, a `Given` or a term: `x + 1` is
`Operation("+", (x, 1))`. A sum of many terms is nested too deeply for Python's stack, so nothing
here recurses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from ..terms.core import Ref, Term, variables

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
#: For each ordering: the one that holds where it does not, and the same one with its sides swapped.
NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_OPPOSITES = {"==": "!=", "!=": "=="}

Expression: TypeAlias = Any
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Operation:
    """One of Python's operators, applied to `operands`.

    A binary operator goes by its sign, such as "+" or "<=". The others are:

        "neg", "pos", "abs"   -x, +x, abs(x)
        "."                   x.name, whose second operand is the name
        "[]"                  x[key]
        "()"                  x(a, key=b), whose last operands are named by `keywords`
        "and", "or", "not"    &, | and ~, where an operand is a comparison
        "truth"               wraps any other operand of those, to check that it is true or false
        "within"              a total and its two bounds, as in `counto`
    """

    operator: str
    operands: tuple[Any, ...]
    keywords: tuple[str, ...] = ()
    #: Set on "==" and "!=" that stand for kanren's `eq` and `neq`, to which all NaNs are one.
    on_terms: bool = False


@dataclass(frozen=True, eq=False)
class Apply:
    """`call(function, x, y)`. With `on_terms`, the function takes terms, and not Python values."""

    function: Callable[..., Any]
    operands: tuple[Any, ...]
    on_terms: bool = False


@dataclass(frozen=True, eq=False)
class Build(Apply):
    """A container with expressions in it, as `(x + 1, y)`. In `template`, slot i is operand i."""

    template: Term = None


@dataclass(frozen=True, eq=False)
class Given:
    """A Python value that is handed on as it is, and not built anew from its term at each use."""

    value: Any


COMPOUND = (Operation, Apply)


def is_condition(expression: Expression) -> bool:
    return is_operation(expression, *COMPARISONS, "and", "or", "not")


def is_operation(expression: Expression, *operators: str) -> bool:
    return isinstance(expression, Operation) and expression.operator in operators


def is_term(expression: Expression) -> bool:
    return not isinstance(expression, (Operation, Apply, Given))


def compares_terms(test: Expression, *operators: str) -> bool:
    """Whether `test` has one of these operators, and only terms as its operands."""
    return is_operation(test, *operators) and all(map(is_term, test.operands))


def parts(expression: Expression) -> Iterator[Expression]:
    """`expression` and everything within it."""
    stack = [expression]
    while stack:
        expression = stack.pop()
        yield expression
        if isinstance(expression, COMPOUND):
            stack.extend(reversed(expression.operands))


def calls_function(expression: Expression) -> bool:
    return any(type(part) is Apply or is_operation(part, "()") for part in parts(expression))


def variables_of(*expressions: Expression) -> list[Ref]:
    return variables(part for expression in expressions for part in parts(expression))


def _operands(expression: Expression) -> Sequence[Any]:
    return expression.operands if isinstance(expression, COMPOUND) else ()


def fold(
    root: Any,
    combine: Callable[[Any, list[Result]], Result],
    below: Callable[[Any], Sequence[Any]] = _operands,
) -> Result:
    """Combine each part with the results for the parts `below` it, from the bottom up."""
    stack: list[tuple[Any, Sequence[Any], list[Result]]] = [(root, below(root), [])]
    while True:
        part, operands, results = stack[-1]
        if len(results) < len(operands):
            operand = operands[len(results)]
            stack.append((operand, below(operand), []))
            continue
        stack.pop()
        result = combine(part, results)
        if not stack:
            return result
        stack[-1][2].append(result)


def rewrite(expression: Expression, change: Callable[[Term], Expression]) -> Expression:
    """`expression` with `change` applied to each of its terms."""

    def combine(part: Expression, operands: list[Expression]) -> Expression:
        if isinstance(part, COMPOUND):
            return replace(part, operands=tuple(operands))
        return part if isinstance(part, Given) else change(part)

    return fold(expression, combine)


def negation(condition: Expression) -> Expression:
    """The opposite condition, with `not` pushed through `and` and `or`.

    `not x < y` does not become `x >= y`, which differs on NaN and on sets.
    """

    def combine(part: Expression, negated: list[Expression]) -> Expression:
        if negated:
            return Operation("or" if part.operator == "and" else "and", tuple(negated))
        if is_operation(part, "not"):
            return part.operands[0]
        if is_operation(part, *_OPPOSITES):
            return replace(part, operator=_OPPOSITES[part.operator])
        return Operation("not", (part,))

    return fold(condition, combine, lambda p: p.operands if is_operation(p, "and", "or") else ())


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


def derivations(
    tests: Sequence[Expression], known: Iterable[Ref]
) -> dict[int, tuple[Term, Expression]]:
    """The equalities among `tests` that bind further variables, given the `known` ones.

    They are keyed by their positions, in an order in which they can be run. Each comes as a pattern
    and the expression whose value it matches: with `x` known, `y == x + 1` gives `(y, x + 1)`.
    """
    found: dict[int, tuple[Term, Expression]] = {}
    known = set(known)
    equalities = [(n, test.operands) for n, test in enumerate(tests) if is_operation(test, "==")]
    count = -1
    while count < len(found):  # Until a pass finds no more.
        count = len(found)
        for position, sides in equalities:
            for pattern, other in (sides, sides[::-1]):
                binds = is_term(pattern) and not known.issuperset(variables([pattern]))
                if binds and known.issuperset(variables_of(other)):
                    found[position] = pattern, other
                    known.update(variables([pattern]))
    return found


def derivable(tests: Sequence[Expression], known: Iterable[Ref]) -> dict[Ref, Expression]:
    """The further variables that equalities bind, each with the expression that it comes from."""
    known = set(known)
    found: dict[Ref, Expression] = {}
    for pattern, other in derivations(tests, known).values():
        found |= {ref: other for ref in variables([pattern]) if ref not in known | found.keys()}
    return found
