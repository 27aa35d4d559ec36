"""The registry of relations and constraints."""

from __future__ import annotations

import os
import threading
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from ..errors import DefinitionError
from ..limits import MAX_DEPTH, MAX_INSTANCES, Limits
from .constraints import Constraint
from .forms import Definition

SEARCHES = ("python", "clasp", "auto")


@dataclass
class _Cell:
    """What one run of a module or notebook cell defined under one name."""

    frame: FrameType
    statements: set[int] = field(default_factory=set)
    entries: list[Any] = field(default_factory=list)
    looped: bool = False


class Program:
    """A set of relations and constraints, with the settings of the queries on them.

    `with Program() as program:` makes it the one that new definitions join.

    `search` is "python", "clasp" or "auto"; None reads the environment variable
    KANREN_STABLE_SEARCH, and otherwise means "auto". A query that takes longer than `timeout`
    seconds, resolves more than `max_instances`, or nests a term deeper than `max_depth` raises
    `LimitError`.
    """

    def __init__(
        self,
        *,
        search: str | None = None,
        timeout: float | None = None,
        max_instances: int = MAX_INSTANCES,
        max_depth: int = MAX_DEPTH,
    ) -> None:
        self.search = search
        self.timeout = timeout
        self.max_instances = max_instances
        self.max_depth = max_depth
        self._entries: dict[Definition | Constraint, None] = {}
        self._cells: dict[tuple[Any, ...], _Cell] = {}
        self._lock = threading.Lock()
        limits_of(self)
        if search is not None:
            search_of(self)

    def __enter__(self) -> Program:
        _entered.set((*_entered.get(), self))
        return self

    def __exit__(self, *exception: object) -> None:
        _entered.set(_entered.get()[:-1])

    def __repr__(self) -> str:
        definitions, constraints = contents(self)
        return f"<Program: {len(definitions)} relations, {len(constraints)} constraints>"


def limits_of(program: Program) -> Limits:
    settings: dict[str, Any] = {
        "timeout": program.timeout,
        "max_instances": program.max_instances,
        "max_depth": program.max_depth,
    }
    for name, value in settings.items():
        if name == "timeout" and value is None:
            continue
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not value > 0:
            raise DefinitionError(f"Program({name}=...) takes a positive number, not {value!r}.")
    return Limits(**settings)


def search_of(program: Program) -> str:
    search, source = program.search, "Program(search=...)"
    if search is None:
        source = "KANREN_STABLE_SEARCH"
        search = os.environ.get(source) or "auto"
    if search not in SEARCHES:
        raise DefinitionError(f'{source} must be "python", "clasp" or "auto", not {search!r}.')
    return search


_global = Program()
_entered: ContextVar[tuple[Program, ...]] = ContextVar("entered", default=(_global,))


def current_program() -> Program:
    return _entered.get()[-1]


def reset_program() -> None:
    """Remove every relation and constraint from the current program."""
    program = current_program()
    with program._lock:
        for entry in program._entries:
            if isinstance(entry, Definition):
                entry.program = None
        program._entries = {}
        program._cells = {}


def contents(program: Program) -> tuple[list[Definition], list[Constraint]]:
    with program._lock:
        entries = list(program._entries)
    return (
        [entry for entry in entries if isinstance(entry, Definition)],
        [entry for entry in entries if isinstance(entry, Constraint)],
    )


def program_of(definition: Definition, expected: Program | None, user: object) -> Program:
    """The program of a relation, which must be the `expected` one if that is known."""
    program: Program | None = definition.program
    if program is None:
        raise DefinitionError(
            f"The {user} uses the {definition}, which was removed from its program by "
            "reset_program() or a redefinition. Define it again."
        )
    if expected is not None and program is not expected:
        raise DefinitionError(
            f"The {user} mixes two programs: the {definition} belongs to another one. "
            "Define everything that is used together inside the same `with Program():` block."
        )
    return program


def register(program: Program, entry: Any, frame: FrameType | None) -> Any:
    """Add a relation or constraint, and return what now stands for it.

    `frame` is the module-level code that names it, if it may replace an earlier run's. A relation
    is replaced in place, so that whatever refers to it follows.
    """
    with program._lock:
        if frame is not None:
            space = frame.f_globals
            module = (
                (space.get("__name__"), space["__file__"]) if "__file__" in space else id(space)
            )
            key = (module, type(entry), entry.name)
            cell = program._cells.setdefault(key, _Cell(frame))
            if cell.frame is frame:
                cell.looped |= frame.f_lasti in cell.statements
            elif not cell.looped:
                for old in cell.entries:
                    del program._entries[old]
                entry = _take_over(entry, cell.entries)
                cell = program._cells[key] = _Cell(frame)
            cell.statements.add(frame.f_lasti)
            cell.entries.append(entry)
        program._entries[entry] = None
    return entry


def _take_over(entry: Any, replaced: list[Any]) -> Any:
    if not isinstance(entry, Definition):
        return entry
    for old in replaced:
        old.program = None
    kept = replaced[-1]
    entry.defaults_overridden = kept.defaults_overridden
    vars(kept).update(vars(entry))
    return kept
