"""Linear forms, and the reader that finds one in an expression.

`summands` takes an expression apart at its sums, differences, signs and known multipliers. So
`a - 2 * (b + 1)` has the summands `a`, `b` and `1`, the last two with the sign -1 and the
multiplier 2. There are two things to do with them:

- `linear_form` adds them up to a `Linear`, here `a - 2 * b - 2`. That rearranges the arithmetic,
  which gives Python's own result only on integers. Floats are rounded at each operation, NumPy's
  integers wrap round, and `+` on strings does not commute.
- `Summand.path` gives the operations around one summand just as they were written. That assumes
  nothing about the values, so an equation on floats, dates or strings can be solved along it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, NamedTuple, TypeVar

from .expressions import Expression, Operation, is_operation

Variable = TypeVar("Variable")
Form = TypeVar("Form", bound="Linear[Any]")


@dataclass(eq=False)
class Linear(Generic[Variable]):
    """A constant plus a multiple of each of some variables, in exact arithmetic.

    A variable is anything that stands for a number, such as an expression or an aggregate. The
    variables keep the order in which they first came. One whose factor has become 0 stays, since
    working it out may still raise: `x - x` is not 0 where `x` is None.
    """

    factors: dict[Variable, int]
    constant: int = 0

    def times(self: Form, multiplier: int) -> Form:
        factors = {variable: multiplier * factor for variable, factor in self.factors.items()}
        return type(self)(factors, multiplier * self.constant)

    def plus(self: Form, other: Form) -> Form:
        factors = dict(self.factors)
        for variable, factor in other.factors.items():
            factors[variable] = factors.get(variable, 0) + factor
        return type(self)(factors, self.constant + other.constant)

    def minus(self: Form, other: Form) -> Form:
        return self.plus(other.times(-1))


class Operand(NamedTuple):
    """One operand of an operation, by its position."""

    operation: Operation
    position: int

    @property
    def other(self) -> Expression:
        """The other operand, of an operation that has two."""
        return self.operation.operands[1 - self.position]


class Summand(NamedTuple):
    """A piece of an expression, which adds `sign` times all `multipliers` times its own value."""

    expression: Expression
    sign: int = 1
    multipliers: tuple[Expression, ...] = ()
    #: The piece that this one is an operand of, and which operand it is. The whole has no parent.
    parent: Summand | None = None
    position: int = 0

    def path(self) -> list[Operand]:
        """The operands that lead from the whole expression down to this summand."""
        path, summand = [], self
        while summand.parent is not None:
            path.append(Operand(summand.parent.expression, summand.position))
            summand = summand.parent
        return path[::-1]

    def operand(self, position: int, *, negated: bool = False) -> Summand:
        """An operand of this sum, difference or sign."""
        sign = -self.sign if negated else self.sign
        return Summand(self.expression.operands[position], sign, self.multipliers, self, position)

    def multiplied_operand(self, position: int) -> Summand:
        """An operand of this product. The other operand becomes one of its multipliers."""
        operands = self.expression.operands
        multipliers = (*self.multipliers, operands[1 - position])
        return Summand(operands[position], self.sign, multipliers, self, position)


def summands(
    expression: Expression,
    is_known: Callable[[Expression], bool],
    stays_whole: Callable[[Expression], bool],
) -> Iterator[Summand]:
    """The pieces of `expression` that cannot be taken apart any further.

    A product is taken apart if one operand `is_known`, unless the product `stays_whole`.
    The summands of `a + b` come as `b`, `a`, and those of `a - b` as `a`, `b`.
    """
    stack = [Summand(expression)]
    while stack:
        summand = stack.pop()
        piece = summand.expression
        if is_operation(piece, "+"):
            stack += [summand.operand(0), summand.operand(1)]
        elif is_operation(piece, "-"):
            stack += [summand.operand(1, negated=True), summand.operand(0)]
        elif is_operation(piece, "pos", "neg"):
            stack.append(summand.operand(0, negated=piece.operator == "neg"))
        elif not is_operation(piece, "*") or stays_whole(piece):
            yield summand
        elif is_known(piece.operands[0]):
            stack.append(summand.multiplied_operand(1))
        elif is_known(piece.operands[1]):
            stack.append(summand.multiplied_operand(0))
        else:
            yield summand


def linear_form(
    pieces: Iterable[Summand], as_int: Callable[[Expression], Expression]
) -> Linear[Expression]:
    """The sum of some summands. It is exact only on integers, and `as_int` has to see to that.

    `as_int` is given each summand and each multiplier. It returns an `int`, or else an expression
    that gives an `int` or raises. A multiplier that is no constant joins the variable, so
    `k * (a - b)` has the variables `k * a` and `k * b`, with the factors 1 and -1.
    """
    form: Linear[Expression] = Linear({})
    for summand in pieces:
        factor, variable = summand.sign, None
        for value in map(as_int, (*summand.multipliers, summand.expression)):
            if type(value) is int:
                factor *= value
            else:
                variable = value if variable is None else Operation("*", (variable, value))
        if variable is None:
            form.constant += factor
        else:
            form.factors[variable] = form.factors.get(variable, 0) + factor
    return form


def as_expression(form: Linear[Expression]) -> Expression:
    """An expression that works out a form whose variables are expressions."""
    multiples = [
        variable if factor == 1 else Operation("*", (factor, variable))
        for variable, factor in form.factors.items()
    ]
    if form.constant or not multiples:
        multiples.append(form.constant)
    return reduce(lambda left, right: Operation("+", (left, right)), multiples)
