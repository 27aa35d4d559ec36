"""Which definitions a new one replaces: running a cell again replaces all that it defined."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from ..host.executions import Run, current_run, is_top_level
from ..host.frames import usage_in
from ..language.forms import Definition


class Origin(NamedTuple):
    """Where a definition is made."""

    run: Run | None
    #: Set where module-level code gives it a lasting name: the statement that does so.
    statement: Any
    #: The variable that it is assigned to, if that is plain to see.
    assigned: str | None


@dataclass
class _Cell:
    """What the latest run of a cell has defined, each under its label and its turn with that."""

    run: Run
    entries: dict[tuple[str, int], Any] = field(default_factory=dict)
    turns: Counter[str] = field(default_factory=Counter)
    #: The relations of earlier runs, which new ones take the place of.
    earlier: dict[tuple[str, int], Definition] = field(default_factory=dict)

    def clear(self) -> list[Any]:
        entries, self.entries, self.turns = self.entries, {}, Counter()
        self.earlier |= {key: old for key, old in entries.items() if isinstance(old, Definition)}
        return list(entries.values())


@dataclass
class _Name:
    """What one run has defined under one lasting name. Those of a loop are never replaced by it."""

    run: Run
    statements: set[Any] = field(default_factory=set)
    entries: list[Any] = field(default_factory=list)
    looped: bool = False


class Cells:
    """Of one program, which was made in the run `birth`: a later run of that has its own."""

    def __init__(self, birth: Run | None) -> None:
        self._birth = birth
        self._cells: dict[Any, _Cell] = {}
        self._names: dict[Any, _Name] = {}

    def outdated(self, *, is_global: bool) -> list[Any]:
        """Take out the definitions of the cells that have been started again.

        No cell names the global program, so an edited one leaves it wherever else it now defines.
        """
        cells = [cell for cell in self._cells.values() if cell.run is not self._birth]
        gone = [x for x in cells if x.run.is_outdated() or (is_global and x.run.is_edited())]
        return [old for cell in gone for old in cell.clear()]

    def place(self, entry: Any, origin: Origin) -> tuple[Any, list[Any]]:
        """The object that is to stand for `entry`, and the definitions that it replaces."""
        run = origin.run
        if run is None:
            return entry, []
        run.note_definition()
        cell = self._cells.setdefault(run.cell, _Cell(run))
        replaced = [] if cell.run is run else cell.clear()
        cell.run = run
        label = f"{type(entry).__name__} {origin.assigned or entry.name}"
        key = label, cell.turns[label]
        cell.turns[label] += 1
        kept = cell.earlier.pop(key, None)
        if origin.statement is not None:
            namesakes, name = self._claim_name(entry, run, origin.statement)
            replaced += namesakes
            if namesakes and isinstance(entry, Definition):
                kept = namesakes[-1]
            name.entries.append(kept or entry)
        cell.entries[key] = kept or entry
        return kept or entry, replaced

    def _claim_name(self, entry: Any, run: Run, statement: Any) -> tuple[list[Any], _Name]:
        key = run.space, type(entry), entry.name
        name, namesakes = self._names.setdefault(key, _Name(run)), []
        if name.run is run or run.continues(name.run):
            name.looped |= statement in name.statements
            name.run = run
        else:
            if not name.looped and (old := self._cells.get(name.run.cell)):
                namesakes = name.entries
                for table in (old.entries, old.earlier):
                    for label in [label for label, each in table.items() if each in namesakes]:
                        del table[label]
            name = self._names[key] = _Name(run)
        name.statements.add(statement)
        return namesakes, name


def origin_in(caller: FrameType, function: Any = None, *, named: bool = True) -> Origin:
    """Without a `function`, the definition is `named` by its argument `name`, or not at all."""
    name = getattr(function, "__name__", "")
    if function is not None:
        named = getattr(function, "__qualname__", "") == name != "_" and name.isidentifier()
    if not is_top_level(caller):
        return Origin(current_run(), None, None)
    statement = (id(caller.f_code), caller.f_lineno, caller.f_lasti) if named else None
    return Origin(current_run(), statement, None if named else usage_in(caller).assigned)
