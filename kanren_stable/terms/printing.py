"""A Python value as short text, for errors and explanations."""

import reprlib
from typing import Any


class _Short(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        try:
            return super().repr_int(x, level)
        except ValueError:  # Python refuses to write more than some thousands of digits.
            return f"<an int of {x.bit_length():,} bits>"


_short = _Short()
_short.maxstring = _short.maxlong = 80
_short.maxother = 160
_short.maxtuple = _short.maxlist = _short.maxdict = 12


def describe_value(value: Any) -> str:
    return _short.repr(value)
