"""Reads a verifier as inequalities whose sides are sums of terms, each on one part of a handler."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from ...common.limits import tick
from ...language.expressions import (
    MIRRORED,
    NEGATED,
    Apply,
    Expression,
    Operation,
    calls_function,
    is_operation,
    operands_of,
    parts,
)
from ...terms.numbers import exact_range, is_integer

#: The sum of these terms is positive. Each is under its part's number, the constant under None.
Inequality: TypeAlias = dict[int | None, Expression]
#: From an expression to the parts whose values it uses.
Owners: TypeAlias = Callable[[Expression], set[int]]

#: From a term to an expression for its value as an `int`.
Reader: TypeAlias = Callable[[Expression], Expression]
#: For each comparison, the (sign, margin) with which `sign * total + margin > 0` makes it true.
_SIDES = {">": [(1, 0)], ">=": [(1, 1)], "<": [(-1, 0)], "<=": [(-1, 1)], "!=": [(1, 0), (-1, 0)]}


class Integers:
    """Reads the terms of some tests as `int`s, and sees whether their sums may be rearranged.

    That is so unless one of NumPy's integers could wrap round, in the test as it was written.
    """

    def __init__(self, tests: Sequence[Expression]) -> None:
        operations = [part for test in tests for part in parts(test) if isinstance(part, Operation)]
        self._sums = 1 + sum(part.operator in ("+", "-") for part in operations)
        self._products = sum(part.operator == "*" for part in operations)
        self._subtracts = any(part.operator in ("-", "neg") for part in operations)
        self._least = self._most = 0
        self._kinds: set[type] = set()

    def read(self, term: Expression) -> Expression:
        if type(term) is int:
            return self._noted(term)
        return Apply(self._noted_slowly if calls_function(term) else self._noted, (term,))

    def _noted_slowly(self, value: Any) -> int:
        tick()  # A user's function may take any time.
        return self._noted(value)

    def _noted(self, value: Any) -> int:
        if type(value) is not int:
            if not is_integer(type(value)):
                raise TypeError("It is no integer.")
            self._kinds.add(type(value))
            value = int(value)
        if not self._least <= value <= self._most:
            self._least, self._most = min(self._least, value), max(self._most, value)
        return value  # type: ignore[no-any-return]

    def are_exact(self) -> bool:
        """Of the values that were read so far."""
        most = self._sums * max(-self._least, self._most, 1) ** (1 + self._products)
        least = -most if self._subtracts or self._least < 0 else 0
        return all(low <= least and most <= high for low, high in map(exact_range, self._kinds))


def disjunctions(test: Expression, owners: Owners, read: Reader) -> list[list[Inequality]] | None:
    """The test holds if in each list some inequality does. None if it has no such form."""
    options = [_comparisons(part, owners) for part in operands_of("or", test)]
    if len(options) > 1 and any(len(option) > 1 for option in options):
        return None
    lists = options[0] if len(options) == 1 else [[test for (part,) in options for test in part]]
    found: list[list[Inequality]] = []
    for comparisons in lists:
        found.append([])
        for comparison in comparisons:
            if not is_operation(comparison, *_SIDES):
                return None
            for sign, margin in _SIDES[comparison.operator]:
                terms = _terms(Operation("-", comparison.operands), sign, margin, owners, read)
                if terms is None:
                    return None
                found[-1].append(terms)
    return found


def _comparisons(test: Expression, owners: Owners) -> list[list[Expression]]:
    """A conjunction of disjunctions, in which a bound on a distance has become two."""
    if is_operation(test, "not") and is_operation(test.operands[0], *NEGATED):
        test = Operation(NEGATED[test.operands[0].operator], test.operands[0].operands)
    if is_operation(test, *MIRRORED) and is_operation(test.operands[1], "abs"):
        test = Operation(MIRRORED[test.operator], test.operands[::-1])
    if is_operation(test, *MIRRORED) and is_operation(test.operands[0], "abs"):
        (inner,), bound = test.operands[0].operands, test.operands[1]
        if len(owners(inner)) > 1:
            both = [
                Operation(test.operator, (side, bound))
                for side in (inner, Operation("neg", (inner,)))
            ]
            return [both] if ">" in test.operator else [[each] for each in both]
    return [[test]]


def _terms(
    total: Expression, sign: int, margin: int, owners: Owners, read: Reader
) -> Inequality | None:
    terms: dict[int | None, list[Expression]] = {None: [margin]}
    stack: list[tuple[Expression, Expression]] = [(total, sign)]
    while stack:
        part, factor = stack.pop()
        if is_operation(part, "+", "pos"):
            stack += [(operand, factor) for operand in part.operands]
        elif is_operation(part, "-", "neg"):
            stack += zip(reversed(part.operands), (_times(-1, factor), factor))
        elif len(used := owners(part)) < 2:
            terms.setdefault(min(used, default=None), []).append(_times(factor, read(part)))
        elif is_operation(part, "*") and not all(map(owners, part.operands)):
            constant, rest = sorted(part.operands, key=lambda each: len(owners(each)))
            stack.append((rest, _times(factor, read(constant))))
        else:
            return None
    return {key: reduce(lambda a, b: Operation("+", (a, b)), each) for key, each in terms.items()}


def _times(factor: Expression, value: Expression) -> Expression:
    return factor * value if type(factor) is type(value) is int else Operation("*", (factor, value))
