"""The oracles know only integers. A coding gives the package other values in their place."""

import enum
from collections import namedtuple
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

Stamp = namedtuple("Stamp", "number day")
NUMBERS = range(-30, 31)
Level = enum.IntEnum("Level", {f"L{n + 30}": n for n in NUMBERS})
Colour = enum.Enum("Colour", {f"C{n + 30}": n for n in NUMBERS})


class Coding(NamedTuple):
    encode: Callable
    #: It fails on a value that has lost its type.
    decode: Callable
    #: Whether Python's operators do to the values what they do to the integers.
    numeric: bool


#: Their small multiples are all exact, and so costs in these units can be compared by `==`.
UNITS = [1, 1, 1, 0.375, Decimal("19.99"), Fraction(1, 3), timedelta(minutes=20)]

INTEGERS = Coding(int, int, True)
CODINGS = [
    Coding(float, int, True),
    Coding(Level, int, True),
    Coding(lambda n: f"v{n}", lambda text: int(text[1:]), False),
    Coding(lambda n: Stamp(n, date(2020, 1, 2)), lambda stamp: stamp.number, False),
    Coding(Colour, lambda colour: colour.value, False),
    Coding(lambda n: ("f", (n, [n])), lambda term: term[1][0], False),
]
