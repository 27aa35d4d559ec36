"""A Python value as short text, for errors and explanations."""

import reprlib
from typing import Any

_short = reprlib.Repr()
_short.maxstring = _short.maxlong = 80
_short.maxother = 160
_short.maxtuple = _short.maxlist = _short.maxdict = 12


def describe_value(value: Any) -> str:
    return _short.repr(value)
