"""Random expressions over many kinds of value, and what plain Python makes of them.

An expression is a tuple: an operator, then its operands. `evaluate` is the oracle. `build` writes
the same expression with the package's variables.
"""

import math
import operator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy

from kanren_stable import call

INTEGERS = [0, 0, 1, 2, 3, -1, 5, True]
FLOATS = [0.0, 0.1, 0.5, 1.0, 2.5, 3.1, 1.1, -1.5, 1e300, math.inf, -math.inf, math.nan]
EXACT = [Decimal(0), Decimal("0.1"), Decimal(2), Decimal("inf"), Fraction(1, 3), Fraction(2)]
NUMPY = [
    *(numpy.int64(0), numpy.int64(2), numpy.int32(1), numpy.int8(127), numpy.uint8(1)),
    *(numpy.uint64(3), numpy.float64(0.5), numpy.float64("nan"), numpy.float32(0.1)),
    *(numpy.float32("inf"), numpy.False_),
]
SETS = [frozenset(), frozenset({1}), frozenset({2}), frozenset({1, 2})]
DATES = [
    date(2020, 1, 1),
    date(2020, 1, 3),
    timedelta(0),
    timedelta(2),
    numpy.datetime64("2020-01-01"),
]
STRINGS = ["", "a", "ab", "b"]
#: `Decimal(2) == numpy.int64(2)` raises, even in a dict, so no family has both.
FAMILIES = [
    INTEGERS,
    INTEGERS + FLOATS,
    [0, 1, 2, 10**30, 0.5, math.nan, *EXACT],
    [0, 1, 2, 0.1, *NUMPY],
    [0, 1, 2, *NUMPY[:6]],
    [0, 1, 2, None, 0.5],
    SETS,
    DATES,
    STRINGS,
]

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
ARITHMETIC |= {"//": operator.floordiv, "%": operator.mod}
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}
OPERATORS = {**ARITHMETIC, **COMPARISONS, "neg": operator.neg, "abs": abs}
OPERATORS |= {"&": operator.and_, "|": operator.or_}
LOGIC = {"and": operator.and_, "or": operator.or_, "not": operator.invert}


class NoValue(Exception):
    """A greatest value of no tuples is used, and so its goal fails."""


class Drawer:
    """`names` are those of the row's values, and `totals` those of the aggregates."""

    def __init__(self, rng, family, names, totals):
        self.rng, self.family, self.names, self.totals = rng, family, names, totals
        self.is_numeric = family not in (SETS, DATES, STRINGS)

    def leaf(self):
        rng = self.rng
        if self.totals and (not self.names or rng.random() < (0.5 if self.is_numeric else 0.05)):
            return "name", rng.choice(self.totals)
        return rng.choice(["name", "name", "field"]), rng.choice(self.names)

    def operand(self, depth):
        if self.rng.random() < 0.45:
            return "constant", self.rng.choice(self.family)
        return self.value(depth)

    def pair(self, depth):
        sides = [self.value(depth), self.operand(depth)]
        return sides[:: self.rng.choice([1, 1, -1])]

    def value(self, depth):
        rng, chance = self.rng, self.rng.random()
        if depth <= 0 or chance < 0.3:
            return self.leaf()
        if chance < 0.38:
            return "greatest", *self.pair(depth - 1)
        if self.family is SETS or chance < 0.41:
            fields = [("field", rng.choice(self.names)) for _ in range(2 * bool(self.names))]
            return (rng.choice("&|"), *fields) if fields else self.leaf()
        if not self.is_numeric:
            return rng.choice("+-" if self.family is DATES else "+"), *self.pair(depth - 1)
        if chance < 0.48:
            return rng.choice(["neg", "abs"]), self.value(depth - 1)
        if chance < 0.52:
            return "number", self.condition(depth - 1)
        return rng.choice([*ARITHMETIC, "+", "/", "//"]), *self.pair(depth - 1)

    def shifted(self):
        if not self.is_numeric:
            return self.leaf()
        return self.rng.choice("+-*"), self.leaf(), ("constant", self.rng.choice(self.family))

    def condition(self, depth):
        rng, chance = self.rng, self.rng.random()
        if depth > 0 and chance < 0.1:
            return "not", self.condition(depth - 1)
        if depth > 0 and chance < 0.2:
            return rng.choice(["and", "or"]), self.condition(depth - 1), self.condition(depth - 1)
        if depth > 0 and chance < 0.35 and self.is_numeric:
            guard, test = self.guarded(depth - 1)
            return ("and", guard, test) if rng.random() < 0.5 else ("or", ("not", guard), test)
        return rng.choice(list(COMPARISONS)), *self.pair(depth)

    def quotient(self, depth):
        """A test that a divisor is not zero, and a division by it."""
        rng, divisor = self.rng, self.leaf()
        guard = rng.choice(["!=", ">"]), divisor, ("constant", 0)
        quotient = rng.choice(["/", "//", "//", "%"]), self.operand(depth), divisor
        return guard, ("greatest", quotient, ("constant", 1)) if rng.random() < 0.2 else quotient

    def guarded(self, depth):
        guard, quotient = self.quotient(depth)
        return guard, (self.rng.choice(list(COMPARISONS)), quotient, self.operand(0))


def may_bind(condition, *, negated=False):
    """Whether it has an equality with a bare variable on one side."""
    sign, *operands = condition
    if sign in LOGIC:
        return any(may_bind(each, negated=negated != (sign == "not")) for each in operands)
    is_bare = any(side[0] == "name" and side[1] in ("a", "b") for side in operands)
    return is_bare and sign == ("!=" if negated else "==")


def evaluate(expression, values):
    """`values` maps each name to a function that gives its value."""
    sign, *operands = expression
    if sign == "constant":
        return operands[0]
    if sign in ("name", "field"):
        return values[operands[0]]()
    if sign == "and":
        return evaluate(operands[0], values) and evaluate(operands[1], values)
    if sign == "or":
        return evaluate(operands[0], values) or evaluate(operands[1], values)
    results = [evaluate(operand, values) for operand in operands]
    if sign == "not":
        return not results[0]
    if sign == "number":
        return int(results[0])
    return max(results) if sign == "greatest" else OPERATORS[sign](*results)


def build(expression, names):
    """`names` maps each name to a variable or an aggregate, and "row" to the whole row."""
    sign, *operands = expression
    if sign == "constant":
        return operands[0]
    if sign == "name":
        return names[operands[0]]
    if sign == "field":
        return getattr(names["row"], operands[0])
    results = [build(operand, names) for operand in operands]
    if sign == "number":
        return call(int, results[0])
    if sign == "greatest":
        return call(max, results)
    if expression[1][0] == "constant" and sign in OPERATORS:
        return reflected(sign, *results)
    return (OPERATORS | LOGIC)[sign](*results)


def reflected(sign, constant, symbol):
    """What Python does where the left side declines, as a string or a NumPy date would not."""
    mirrored = {"==": "eq", "!=": "ne", "<": "gt", "<=": "ge", ">": "lt", ">=": "le"}
    name = mirrored.get(sign) or f"r{OPERATORS[sign].__name__}"
    return getattr(symbol, f"__{name}__")(constant)
