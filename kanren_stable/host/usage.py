"""Reads from a frame's bytecode what its line is doing at this moment.

A logic variable cannot tell why Python asks for its truth or its hash. The caller's bytecode can:
it shows whether the user wrote `x in values`, `table[x]` or `max(x, y)`, so that an error can give
advice that fits. The result is a good guess, and covers CPython 3.10 to 3.13.
"""

from __future__ import annotations

import dis
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FrameType
from typing import NamedTuple

#: How many instructions back to look for the start of an expression.
MOST_INSTRUCTIONS = 200

_STORES = ("STORE_SUBSCR", "BUILD_MAP", "BUILD_CONST_KEY_MAP", "BUILD_SET", "MAP_ADD", "SET_ADD")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
#: Python 3.13 joins the end of one statement and the start of the next into this instruction.
_STORE_THEN_LOAD = "STORE_FAST_LOAD_FAST"


class Usage(NamedTuple):
    """The expression that a frame is working out: `d.get(x)` is a "call", with names d and x."""

    #: "in", "item", "call", "compare", "store" or "other".
    action: str
    #: The local variables that it loads.
    names: frozenset[str]
    #: The attributes that it loads.
    attributes: frozenset[str]
    #: The global names that it loads, the last one first. A call's own function is the last.
    functions: tuple[str, ...]
    #: Whether it builds a list or a tuple on the way.
    builds: bool
    #: The global variable that its value is assigned to, if that comes next.
    assigned: str | None


def usage_in(frame: FrameType) -> Usage:
    return _usage(frame.f_code, frame.f_lasti)


@lru_cache(maxsize=1024)
def _usage(code: CodeType, offset: int) -> Usage:
    instructions = _instructions(code)
    position = _position_at(instructions, offset)
    expression = list(_expression_ending_at(instructions, position))
    following = instructions[min(position + 1, len(instructions) - 1)]
    return Usage(
        action=_action_of(instructions[position]),
        names=frozenset(name for each in expression for name in _locals_loaded_by(each)),
        attributes=frozenset(_arguments_of(expression, _ATTRIBUTE_LOADS)),
        functions=_arguments_of(expression, GLOBAL_LOADS),
        builds=any(each.opname in ("BUILD_LIST", "BUILD_TUPLE") for each in expression),
        assigned=following.argval if following.opname in ("STORE_NAME", "STORE_GLOBAL") else None,
    )


@lru_cache(maxsize=64)
def _instructions(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def _position_at(instructions: list[dis.Instruction], offset: int) -> int:
    """Which instruction is running at this offset in the bytecode."""
    position = max(n for n, each in enumerate(instructions) if each.offset <= offset)
    if instructions[position].opname == "PRECALL":  # Python 3.11 may do the call one step early.
        return position + 1
    return position


def _action_of(instruction: dis.Instruction) -> str:
    name = instruction.opname
    if name == "CONTAINS_OP":
        return "in"
    if name == "BINARY_SUBSCR" or instruction.argrepr == "[]":
        return "item"
    if name.startswith("CALL"):
        return "call"
    # From Python 3.13, a comparison marked "bool" also tests the truth of its result for an `if`.
    if name == "COMPARE_OP" and not instruction.argrepr.startswith("bool"):
        return "compare"
    return "store" if name in _STORES else "other"


def _expression_ending_at(
    instructions: list[dis.Instruction], position: int
) -> Iterator[dis.Instruction]:
    """The instruction at `position`, and those that compute its operands, the last one first.

    Going backwards, it counts the values that are yet to be put on the stack. The expression starts
    with the load that brings the count to zero, unless that only loads an attribute of something.
    """
    missing = 0 if "JUMP" in instructions[position].opname else 1  # A jump leaves no result.
    attributes: set[str] = set()
    for each in reversed(instructions[max(0, position - MOST_INSTRUCTIONS) : position + 1]):
        yield each
        if each.opname == _STORE_THEN_LOAD:
            return
        if each.opname in _ATTRIBUTE_LOADS:
            attributes.add(each.argval)
        missing -= dis.stack_effect(each.opcode, each.arg, jump=False)
        if missing <= 0 and each.opname.startswith("LOAD") and each.argval not in attributes:
            return


def _locals_loaded_by(instruction: dis.Instruction) -> tuple[str, ...]:
    names = instruction.argval
    if instruction.opname == _STORE_THEN_LOAD:
        return (names[1],)
    if "LOAD_FAST" in instruction.opname or instruction.opname == "LOAD_DEREF":
        return (names,) if isinstance(names, str) else tuple(names)  # 3.13 may load two at once.
    return ()


def _arguments_of(instructions: list[dis.Instruction], opnames: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(each.argval for each in instructions if each.opname in opnames)
