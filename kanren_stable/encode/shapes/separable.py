"""Reads a verifier as inequalities that are *separable*: sums with one term for each part.

If one part of a handler gives `s` and another gives `t`, then `t < s + 3` becomes
`(s) + (-t) + 3 > 0`. A term may be any expression on its own part and on the keys, such as
`length(a) * s`. But `s * t > 3` is not separable. `comparisons.py` says what parts and keys are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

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
from ...language.linear import Linear, as_expression, linear_form, summands
from ...terms.numbers import exact_range, is_integer, is_real
from ...terms.quantities import is_time
from .protocol import Declined

#: From an expression to the numbers of the parts whose values it uses.
PartsUsed: TypeAlias = Callable[[Expression], set[int]]

#: On integers, `left operator right` holds if `sign * (left - right) + margin > 0` for one of these
#: pairs of a sign and a margin.
_AS_POSITIVE = {
    ">": [(1, 0)],
    ">=": [(1, 1)],
    "<": [(-1, 0)],
    "<=": [(-1, 1)],
    "!=": [(1, 0), (-1, 0)],
}


class Inequality(NamedTuple):
    """It holds if `on_keys` and all the `terms` add up to more than 0."""

    on_keys: Expression
    #: By the number of a part, an expression on the values of that part and on the keys.
    terms: dict[int, Expression]


class Integers:
    """Watches the values that the summands of some tests take, to see that they may be rearranged.

    Each value that has passed `as_int` was an integer between `_least` and `_most`, and its type
    is `int` or one of `_kinds`. Rearranging is exact unless one of NumPy's integers could wrap
    round in a test as it was written.
    """

    def __init__(self, tests: Sequence[Expression]) -> None:
        operators = [p.operator for test in tests for p in parts(test) if isinstance(p, Operation)]
        self._summands = 1 + operators.count("+") + operators.count("-")
        self._products = operators.count("*")
        self._subtracts = "-" in operators or "neg" in operators
        self._least = self._most = 0
        self._kinds: set[type] = set()

    def as_int(self, expression: Expression) -> Expression:
        """An expression for the same value as an `int`. It declines a value that is no integer."""
        if type(expression) is int:
            return self._noted(expression)
        note = self._noted_slowly if calls_function(expression) else self._noted
        return Apply(note, (expression,))

    def _noted_slowly(self, value: Any) -> int:
        tick()  # A user's function may take any time.
        return self._noted(value)

    def _noted(self, value: Any) -> int:
        if type(value) is not int:
            if not is_integer(type(value)):
                raise Declined(
                    f"it compares values of type {type(value).__name__}, not integers",
                    "Count in whole units, such as minutes or cents.",
                    is_avoidable=is_real(type(value)) or is_time(value),
                )
            self._kinds.add(type(value))
            value = int(value)
        if not self._least <= value <= self._most:
            self._least, self._most = min(self._least, value), max(self._most, value)
        return value  # type: ignore[no-any-return]

    def could_wrap_round(self) -> bool:
        """Whether the tests could, on the values so far, leave the range of one of their types."""
        largest = max(-self._least, self._most, 1)
        most = self._summands * largest ** (1 + self._products)
        least = -most if self._subtracts or self._least < 0 else 0
        return any(least < low or high < most for low, high in map(exact_range, self._kinds))


def disjunctions(
    test: Expression, parts_used: PartsUsed, integers: Integers
) -> list[list[Inequality]]:
    """The test holds exactly if some inequality of each list does."""
    return [
        [each for one in comparisons for each in _inequalities(one, parts_used, integers)]
        for comparisons in _conjunctive_form(test, parts_used)
    ]


def _conjunctive_form(test: Expression, parts_used: PartsUsed) -> list[list[Expression]]:
    """The test as a conjunction of disjunctions of comparisons."""
    alternatives = [_without_abs(each, parts_used) for each in operands_of("or", test)]
    if len(alternatives) == 1:
        return alternatives[0]
    if any(len(conjunction) > 1 for conjunction in alternatives):
        raise Declined(
            "it has an upper bound on abs(...) as one of several alternatives",
            "Make a constraint of each alternative.",
        )
    return [[comparison for (disjunction,) in alternatives for comparison in disjunction]]


def _without_abs(test: Expression, parts_used: PartsUsed) -> list[list[Expression]]:
    """A comparison as a conjunction of disjunctions, in which a bound on a distance is two.

    `abs(s - t) < 3` is `s - t < 3 and -(s - t) < 3`. With `>`, it is one or the other.
    """
    test = _plain_comparison(test)
    if not (is_operation(test, *MIRRORED) and is_operation(test.operands[0], "abs")):
        return [[test]]
    distance, bound = test.operands
    inner = distance.operands[0]
    if len(parts_used(inner)) < 2:
        return [[test]]
    upwards = Operation(test.operator, (inner, bound))
    downwards = Operation(test.operator, (Operation("neg", (inner,)), bound))
    if test.operator in (">", ">="):
        return [[upwards, downwards]]
    return [[upwards], [downwards]]


def _plain_comparison(test: Expression) -> Expression:
    """The same comparison of integers, without a `not` around it and with `abs` on its left."""
    if is_operation(test, "not") and is_operation(test.operands[0], *NEGATED):
        test = Operation(NEGATED[test.operands[0].operator], test.operands[0].operands)
    if is_operation(test, *MIRRORED) and is_operation(test.operands[1], "abs"):
        test = Operation(MIRRORED[test.operator], test.operands[::-1])
    return test


def _inequalities(
    comparison: Expression, parts_used: PartsUsed, integers: Integers
) -> list[Inequality]:
    """The comparison holds exactly if one of these does."""
    if not is_operation(comparison, *_AS_POSITIVE):
        raise Declined(
            "a verifier on several emitters is none of <, <=, >, >= and !=",
            "Write it with those operators, in place of verifyo or a function, if you can.",
        )
    pieces = summands(
        Operation("-", comparison.operands),
        is_known=lambda operand: not parts_used(operand),
        stays_whole=lambda product: len(parts_used(product)) < 2,
    )
    difference = linear_form(pieces, integers.as_int)
    return [
        _separated(difference.times(sign).plus(Linear({}, margin)), parts_used)
        for sign, margin in _AS_POSITIVE[comparison.operator]
    ]


def _separated(total: Linear[Expression], parts_used: PartsUsed) -> Inequality:
    """`total > 0`, with the variables of `total` gathered by their parts."""
    on_keys: Linear[Expression] = Linear({}, total.constant)
    by_part: dict[int, Linear[Expression]] = {}
    for variable, factor in total.factors.items():
        used = parts_used(variable)
        if len(used) > 1:
            raise Declined(
                "it combines the values of two emitters by something other than + or -",
                "Apply any function or product to one emitter's values at a time, if you can.",
            )
        form = by_part.setdefault(used.pop(), Linear({})) if used else on_keys
        form.factors[variable] = factor
    terms = {part: as_expression(form) for part, form in by_part.items()}
    return Inequality(as_expression(on_keys), terms)
