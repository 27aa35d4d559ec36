"""Decides which definitions a new one replaces, in a notebook or when a module is reloaded.

An *entry* is a relation or a constraint. `host/executions.py` says what cells and their runs are.
There are two rules:

- Running a cell again replaces all that it defined. A new relation takes the place of the one that
  had the same name and turn in the earlier run, so that the rules of other cells follow it.
- A module-level name belongs to its latest definition, as in Python. If one cell has defined
  `def edge` and another defines it again, the first is replaced. Definitions that one statement has
  made in a loop share a name without being versions of each other, so this rule spares them.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from ..host.executions import Run, current_run, has_lasting_name, is_top_level, statement_in
from ..host.usage import usage_in
from ..language.written.forms import Definition


class Origin(NamedTuple):
    """Where a definition is made."""

    run: Run | None
    #: If module-level code gives the definition a lasting name: the statement that does so.
    statement: Any
    #: Otherwise, the variable that it is assigned to, if that is plain to see.
    assigned: str | None


def origin_in(caller: FrameType, function: Any = None, *, named: bool = True) -> Origin:
    """The origin of a definition that the code in `caller` is making from `function`.

    Without a `function`, `named` says whether the user has given the definition a name.
    """
    if not is_top_level(caller):
        return Origin(current_run(), statement=None, assigned=None)
    if function is not None:
        named = has_lasting_name(function)
    if named:
        return Origin(current_run(), statement=statement_in(caller), assigned=None)
    return Origin(current_run(), statement=None, assigned=usage_in(caller).assigned)


class _Key(NamedTuple):
    """What an entry is known by, from one run of its cell to the next."""

    #: Its class and its name.
    label: str
    #: How many entries with that label the run had made before it.
    turn: int


@dataclass
class _Cell:
    """The `entries` that the latest `run` of a cell has defined."""

    run: Run
    entries: dict[_Key, Any] = field(default_factory=dict)
    #: How many entries the run has made under each label.
    turns: Counter[str] = field(default_factory=Counter)
    #: The relations of earlier runs whose place no new relation has taken yet.
    earlier: dict[_Key, Definition] = field(default_factory=dict)

    def next_key(self, label: str) -> _Key:
        key = _Key(label, self.turns[label])
        self.turns[label] += 1
        return key

    def clear(self) -> list[Any]:
        """Makes ready for a new run, and returns the entries of the old one."""
        entries = self.entries
        self.entries, self.turns = {}, Counter()
        self.earlier |= {key: old for key, old in entries.items() if isinstance(old, Definition)}
        return list(entries.values())

    def give_up(self, taken: list[Any]) -> None:
        """Forgets entries that another cell has replaced, so that a run of this one leaves them."""
        for by_key in (self.entries, self.earlier):
            for key in [key for key, entry in by_key.items() if entry in taken]:
                del by_key[key]


@dataclass
class _Name:
    """The `entries` that one `run` has defined under one lasting name."""

    run: Run
    statements: set[Any] = field(default_factory=set)
    entries: list[Any] = field(default_factory=list)
    #: Whether one of the `statements` has defined the name twice.
    looped: bool = False


class Cells:
    """Knows, for one program, which cell has defined each entry, and under which name.

    `birth` is the run that made the program. Its entries never go out of date, because another run
    of that cell makes another program.
    """

    def __init__(self, birth: Run | None) -> None:
        self._birth = birth
        self._cells: dict[Any, _Cell] = {}
        #: By namespace, class of entry and name.
        self._names: dict[Any, _Name] = {}

    def outdated(self, *, is_global: bool) -> list[Any]:
        """Takes out and returns the entries of the cells that have been started again.

        A cell that has been edited may now define its entries in another program. Its old ones are
        then taken out of the global program too, since no cell ever makes a new one of that.
        """
        cells = [cell for cell in self._cells.values() if cell.run is not self._birth]
        gone = [x for x in cells if x.run.is_outdated() or (is_global and x.run.is_edited())]
        return [old for cell in gone for old in cell.clear()]

    def place(self, entry: Any, origin: Origin) -> tuple[Any, list[Any]]:
        """Notes a new entry. Returns the object that is to stand for it, and those it replaces."""
        run = origin.run
        if run is None:
            return entry, []
        run.note_definition()

        # The first rule: a new run of a cell replaces the entries of the old run.
        cell = self._cells.setdefault(run.cell, _Cell(run))
        replaced = [] if cell.run is run else cell.clear()
        cell.run = run
        key = cell.next_key(f"{type(entry).__name__} {origin.assigned or entry.name}")
        kept = cell.earlier.pop(key, entry)

        # The second rule: a lasting name is taken from whichever run had it.
        if origin.statement is not None:
            name, namesakes = self._claim_name(entry, run, origin.statement)
            replaced += namesakes
            if namesakes and isinstance(entry, Definition):
                kept = namesakes[-1]
            name.entries.append(kept)

        cell.entries[key] = kept
        return kept, replaced

    def _claim_name(self, entry: Any, run: Run, statement: Any) -> tuple[_Name, list[Any]]:
        """Gives the entry's name to `run`. Returns its record, and the entries that lose it."""
        key = run.space, type(entry), entry.name
        name = self._names.setdefault(key, _Name(run))
        namesakes: list[Any] = []
        if name.run is run or run.continues(name.run):
            name.looped |= statement in name.statements
            name.run = run
        else:
            if not name.looped and (old_cell := self._cells.get(name.run.cell)):
                namesakes = name.entries
                old_cell.give_up(namesakes)
            name = self._names[key] = _Name(run)
        name.statements.add(statement)
        return name, namesakes
