"""Everything that looks inside kanren's closures and frames, or inside users' own goals.

`recognise` takes apart the few goals of kanren's that the engine runs itself. Any other goal is
opaque, and `scan` lists what it could use by following what it refers to.
"""

from __future__ import annotations

import dis
import gc
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator, MutableMapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import islice, tee
from operator import length_hint
from types import (
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

from kanren import Relation, core, goals
from kanren.constraints import ConstrainedState, neq, typeo
from unification import Var

from ..errors import DefinitionError
from ..terms.values import ATOMS
from .forms import (
    CallForm,
    Definition,
    DomainForm,
    Expansion,
    FreshForm,
    GoalBase,
    NotForm,
    RelationBase,
    SumForm,
)

_CONJUNCTION = core.lall(core.fail, core.fail).__code__
_KNOWN = {
    sample.__code__: (kind, names)
    for kind, sample, names in [
        ("eq", core.eq(0, 0), ("u", "v")),
        ("neq", neq(0, 0), ("u", "v")),
        ("all", core.lall(core.fail, core.fail), ("goals",)),
        ("any", core.lany(core.fail, core.fail), ("goals",)),
        ("ifa", core.ifa(core.fail, core.fail), ("g1", "g2")),
        ("delay", core.Zzz(core.eq), ("gctor", "args", "kwargs")),
        ("member", goals.membero(0, ()), ("x", "ls")),
        ("facts", Relation("sample")(), ("self", "args")),
        ("succeed", core.succeed, ()),
        ("fail", core.fail, ()),
    ]
    if set(names) <= set(sample.__code__.co_freevars)
}
_TYPE_GOAL = typeo(0, int).__code__
_LIBRARIES = sys.stdlib_module_names | {"kanren", "unification", "cons", "etuples", "toolz"}
_CONTAINERS = (tuple, list, dict, set, frozenset, deque, partial, MethodType, SimpleNamespace)
_DESCRIPTORS = (staticmethod, classmethod, property)
_reading_generators = threading.RLock()

#: How many goals to take from a generator of unknown length before treating it as endless.
GENERATOR_PREFIX = 2000


def _cell(function: FunctionType, name: str) -> Any:
    assert function.__closure__ is not None
    return function.__closure__[function.__code__.co_freevars.index(name)]


def recognise(goal: Any) -> tuple[str, list[Any]]:
    """The kind of a goal of kanren's and its parts, or "opaque"."""
    if type(goal) is not FunctionType or goal.__code__ not in _KNOWN:
        return "opaque", []
    kind, names = _KNOWN[goal.__code__]
    return kind, [_cell(goal, name).cell_contents for name in names]


def is_logical(goal: Any) -> bool:
    return type(goal) is FunctionType and (
        goal.__module__ == goals.__name__ or goal.__code__ is _TYPE_GOAL
    )


def subgoals(goal: FunctionType, *, endless: bool) -> tuple[tuple[Any, ...], Iterator[Any] | None]:
    """The goals of an `lall` or `lany`, leaving it usable; and the rest, if they may not end."""
    cell = _cell(goal, "goals")
    with _reading_generators:
        source = cell.cell_contents
        if not isinstance(source, Iterator):
            return tuple(source), None
        frame = getattr(source, "gi_frame", None)
        hint = length_hint(frame.f_locals.get(".0", ()) if frame else source)
        limit = GENERATOR_PREFIX + 100 * hint if endless else None
        cell.cell_contents, rest = tee(source)
        try:
            first = tuple(islice(rest, limit))
        except AssertionError:
            if frame is None or frame.f_globals is not vars(core):
                raise
            raise DefinitionError(
                "Each clause of conde is a list of goals: conde([a], [b])."
            ) from None
        if len(first) == limit:
            return first, rest
        cell.cell_contents = first
        return first, None


class Enclosing(NamedTuple):
    """A query that is running. What is put into `variables`, its frame's, lives just as long."""

    variables: MutableMapping[str, Any]
    goals: Any
    lazy: bool


def enclosing_query(state: Any) -> Enclosing | None:
    """The query in which `state` arose, or None if a goal was applied to it by hand.

    `run` applies a conjunction to a new empty state, and offers no hook. But that conjunction's
    frame is on the stack.
    """
    found, root = None, state if type(state) is dict and not state else None
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code is not core.run.__code__:
        if frame.f_code is _CONJUNCTION:
            local = frame.f_locals
            if root is not None and local["S"] is not root:
                break
            found = Enclosing(local, local["goals"], lazy=True)
            if type(local["S"]) is dict and not local["S"]:
                root = local["S"]
        frame = frame.f_back
    eager = frame is not None and frame.f_code is core.run.__code__
    return found and found._replace(lazy=not eager)


@dataclass
class Reach:
    """What an opaque goal could use. It may list too much, which costs time but no answers."""

    variables: dict[Var, None] = field(default_factory=dict)
    #: Each with the negations around it: 0, 1 for any odd number, or 2.
    calls: dict[tuple[Definition, int], None] = field(default_factory=dict)
    relations: dict[Relation, None] = field(default_factory=dict)


def _names_in(code: CodeType) -> list[str]:
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant)
        elif isinstance(constant, str):
            names.append(constant)
    return names


def _is_library(module: Any) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


class _Scanner:
    def __init__(self) -> None:
        self.reach = Reach()
        self.negates = False
        self._stack: list[tuple[Any, int]] = []
        self._seen: dict[tuple[int, int], Any] = {}
        self._names: dict[str, None] = {"__call__": None}
        self._namespaces: list[tuple[Any, int]] = []
        self._expansions: list[tuple[Any, Expansion]] = []

    def run(self, root: Any) -> None:
        self._stack.append((root, 0))
        while self._stack:
            while self._stack:
                value, negations = self._stack.pop()
                if type(value) not in ATOMS and (id(value), negations) not in self._seen:
                    self._seen[id(value), negations] = value
                    self._stack += [(part, negations) for part in self._visit(value, negations)]
            # Modules and classes are searched only for the names that some code mentions.
            self._stack = [
                (space[name], negations)
                for space, negations in self._namespaces
                for name in self._names
                if name in space
                and type(space[name]) not in ATOMS
                and (id(space[name]), negations) not in self._seen
            ]

    def drop_local_variables(self) -> None:
        for function, (parameters, _, made) in self._expansions:
            for variable in list(self.reach.variables):
                if any(variable is own for own in parameters) or was_made(
                    variable, [made], function
                ):
                    del self.reach.variables[variable]

    def _visit(self, value: Any, negations: int) -> list[Any]:
        kind = type(value)
        if issubclass(kind, Var):
            self.reach.variables[value] = None
        elif issubclass(kind, RelationBase):
            self.reach.calls[value.definition, negations] = None
        elif issubclass(kind, GoalBase):
            return self._visit_form(value.form, negations)
        elif issubclass(kind, Relation):
            self.reach.relations[value] = None
        elif kind is FunctionType:
            return self._visit_function(value)
        elif kind is GeneratorType:
            if frame := value.gi_frame:
                return [*frame.f_locals.values(), *self._globals(frame.f_code, frame.f_globals)]
        elif issubclass(kind, ModuleType):
            if not _is_library(value.__name__):
                self._namespaces.append((vars(value), negations))
        elif issubclass(kind, type):
            ours = [cls for cls in value.__mro__ if not _is_library(cls.__module__)]
            self._namespaces += [(vars(cls), negations) for cls in ours]
        elif kind is ConstrainedState or kind.__module__.startswith("kanren_stable."):
            pass  # A goal may keep the states that it saw, but their variables are not its own.
        elif (
            issubclass(kind, (*_CONTAINERS, *_DESCRIPTORS, slice))
            or kind.__module__.partition(".")[0] not in sys.stdlib_module_names
            or kind.__module__ in ("itertools", "functools")
            or (kind.__module__ == "builtins" and isinstance(value, Iterator))
        ):
            return [kind, *gc.get_referents(value)]
        return []

    def _globals(self, code: CodeType, namespace: dict[str, Any]) -> list[Any]:
        if _is_library(namespace.get("__name__")):
            return []
        names = _names_in(code)
        self._names.update(dict.fromkeys(names))
        if "globals" in names or "eval" in names:
            return [value for value in namespace.values() if isinstance(value, RelationBase)]
        used = [namespace[name] for name in _global_names(code) if name in namespace]
        if any(value is core.run for value in used):  # Its global variables are its own query's.
            return [value for value in used if not issubclass(type(value), Var)]
        return used

    def _visit_function(self, function: FunctionType) -> list[Any]:
        found = [part for cell in function.__closure__ or () for part in gc.get_referents(cell)]
        if str(function.__module__).startswith("kanren_stable."):
            self.negates |= function.__name__ in ("noto", "counto", "sumo")
            return found
        found += [function.__defaults__, function.__kwdefaults__]
        return found + self._globals(function.__code__, function.__globals__)

    def _visit_form(self, form: Any, negations: int) -> list[Any]:
        if isinstance(form, CallForm):
            self.reach.calls[form.definition, negations] = None
            return [form.args]
        if isinstance(form, NotForm):
            self._stack.append((form.goals, 1 + negations % 2))
            return []
        if isinstance(form, SumForm):
            self.negates = True
            return [form.low, form.high, *self._visit_form(form.element, negations)]
        if isinstance(form, FreshForm):
            if form.expansion is None:
                return [form.function]
            self._expansions.append((form.function, form.expansion))
            return [form.expansion.goals]
        if isinstance(form, DomainForm):
            return [form.columns, form.values if form.rows is None else None]
        return [form.args, getattr(form, "out", None)]


@lru_cache(maxsize=512)
def _global_names(code: CodeType) -> list[str]:
    """The globals that `code` loads. Its `co_names` would also count the attribute in `self.x`."""
    loads = ("LOAD_GLOBAL", "LOAD_NAME")
    names = [step.argval for step in dis.get_instructions(code) if step.opname in loads]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _global_names(constant)
    return names


def scan(goal: Any) -> Reach:
    scanner = _Scanner()
    scanner.run(goal)
    scanner.drop_local_variables()
    if scanner.negates:  # It builds negations as it runs, so any call may have either sign.
        for definition, _ in list(scanner.reach.calls):
            scanner.reach.calls.update({(definition, 0): None, (definition, 1): None})
    return scanner.reach


def split_token(variable: Var) -> tuple[str, int]:
    """kanren names a new variable prefix_number."""
    prefix, mark, number = str(getattr(variable, "token", "")).rpartition("_")
    return (prefix, int(number)) if mark and number.isdecimal() else ("", -1)


def was_made(variable: Var, numbers: Iterable[range], function: Any) -> bool:
    """Whether `function` made this variable itself, so that nothing outside can bind it."""
    prefix, number = split_token(variable)
    if not any(number in made for made in numbers):
        return False
    # A name such as "x_3" may be the user's own choice, and older than it looks.
    scanner = _Scanner()
    scanner.run(function if prefix else None)
    return variable not in scanner.reach.variables
