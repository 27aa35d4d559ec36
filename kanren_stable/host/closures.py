"""Takes apart the few goals of kanren's that the engine runs itself. Any other is *opaque*."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice, tee
from operator import length_hint
from types import FunctionType
from typing import Any

from kanren import core, goals
from kanren.constraints import neq

from ..errors import DefinitionError
from .locks import new_lock
from .repairs import FACT_GOAL, NEQ_GOAL, TYPE_GOAL

#: For the code of each known goal: its kind, and the names of the closure's variables to read.
_KNOWN = {
    core.eq(0, 0).__code__: ("eq", ("u", "v")),
    NEQ_GOAL: ("neq", ("u", "v")),
    core.lall(core.fail, core.fail).__code__: ("all", ("goals",)),
    core.lany(core.fail, core.fail).__code__: ("any", ("goals",)),
    core.ifa(core.fail, core.fail).__code__: ("ifa", ("g1", "g2")),
    core.Zzz(core.eq).__code__: ("delay", ("gctor", "args", "kwargs")),
    goals.membero(0, ()).__code__: ("member", ("x", "ls")),
    goals.appendo(0, 0, 0).__code__: ("append", ("lst", "s", "out", "default_ConsNull")),
    FACT_GOAL: ("facts", ("self", "args")),
    core.succeed.__code__: ("succeed", ()),
    core.fail.__code__: ("fail", ()),
}
#: Code objects are hashed and compared by their contents, so a goal is looked up by `id`.
_BY_IDENTITY = {id(code): known for code, known in _KNOWN.items()}
_reading_generators = new_lock()

#: How many goals to take from a generator of unknown length before treating it as endless.
GENERATOR_PREFIX = 2000


def _cell(function: FunctionType, name: str) -> Any:
    assert function.__closure__ is not None
    return function.__closure__[function.__code__.co_freevars.index(name)]


def kind_of(goal: Any) -> str:
    """One of the kinds in `_KNOWN`, or "opaque"."""
    known = _BY_IDENTITY.get(id(goal.__code__)) if type(goal) is FunctionType else None
    return known[0] if known else "opaque"


def recognise(goal: Any) -> tuple[str, list[Any]]:
    """The kind of a goal of kanren's and its parts, or "opaque"."""
    if kind_of(goal) == "opaque":
        return "opaque", []
    kind, names = _BY_IDENTITY[id(goal.__code__)]
    return kind, [_cell(goal, name).cell_contents for name in names]


def is_logical(goal: Any) -> bool:
    """Whether a goal is kanren's own, and so means the same however many arguments are bound."""
    return type(goal) is FunctionType and (
        goal.__module__ == goals.__name__ or goal.__code__ is TYPE_GOAL
    )


def subgoals(goal: FunctionType, *, endless: bool) -> tuple[tuple[Any, ...], Iterator[Any] | None]:
    """The goals of an `lall` or `lany`, which stays usable even if it was given a generator.

    If that generator may be `endless`, only its first goals are read. An iterator over the rest is
    then returned with them.
    """
    cell = _cell(goal, "goals")
    with _reading_generators:
        source = cell.cell_contents
        if not isinstance(source, Iterator):
            return tuple(source), None
        frame = getattr(source, "gi_frame", None)
        # A generator expression has what it loops over in its variable ".0".
        hint = length_hint(frame.f_locals.get(".0", ()) if frame else source)
        most = GENERATOR_PREFIX + 100 * hint if endless else None
        cell.cell_contents, rest = tee(source)
        try:
            first = tuple(islice(rest, most))
        except AssertionError:  # This is how kanren's `conde` rejects a clause.
            if frame is None or frame.f_globals is not vars(core):
                raise
            raise DefinitionError(
                "Each clause of conde is a list of goals: conde([a], [b])."
            ) from None
        if len(first) == most:
            return first, rest
        cell.cell_contents = first
        return first, None


class _Portable:
    """Stands in a pickle for a goal of kanren's, and arrives as that goal.

    A closure that was pickled as such would have new code, which we could not recognise.
    """

    def __init__(self, maker: Any, *parts: Any) -> None:
        self._made = maker, parts

    def __reduce__(self) -> tuple[Any, ...]:
        return self._made


def portable(goal: Any) -> Any:
    """What to pickle in place of a goal."""
    kind, parts = recognise(goal)
    if kind in ("all", "any"):
        inner, rest = subgoals(goal, endless=kind == "any")
        maker = _all_of if kind == "all" else _any_of
        return goal if rest is not None else _Portable(maker, list(map(portable, inner)))
    if kind == "ifa":
        return _Portable(core.ifa, *map(portable, parts))
    if kind == "facts":
        return _Portable(_look_up, *parts)
    if kind == "delay":
        constructor, args, keywords = parts
        return _Portable(partial(core.Zzz, **keywords), constructor, *args)
    makers = {"eq": core.eq, "neq": neq, "member": goals.membero, "append": goals.appendo}
    return _Portable(makers[kind], *parts) if kind in makers else goal


def _all_of(inner: list[Any]) -> Any:
    return core.lall(inner) if inner else core.fail


def _any_of(inner: list[Any]) -> Any:
    return core.lany(inner) if inner else core.fail


def _look_up(relation: Any, args: tuple[Any, ...]) -> Any:
    return relation(*args)
