"""What pickles name. These functions and classes must stay where they are.

A pickled `Model` or `Explanation` is a dict of plain data, with a format version. It names only
`kanren_stable.Model` or `kanren_stable.Explanation`, so other modules may move. Every version that
was ever written must stay readable: tests/samples has a pickle of each.

A program that is sent to another process is the engine's own structures, and is for one release.
"""

import copyreg
import sys
from collections import namedtuple
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import import_module
from keyword import iskeyword
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

from .errors import DefinitionError, StableKanrenError
from .host.classes import hashable_copy
from .host.locks import no_fork
from .host.variables import make_unifiable

#: The version that each class is written in. Format 2 gives a model its lower bound.
FORMATS = {"Model": 2, "Explanation": 1}

#: A pickle names a function or a class by its module. Released versions had public names in these.
#: Whoever moves a public name adds its old module here.
FORMER_MODULES = (
    "ask", "ask.model", "ask.models", "ask.runs", "ask.solutions", "definitions", "emit",
    "emit.store", "expression_makers", "fact_goals", "goals", "language.program", "registry",
    "registry.program", "restrictions", "why.explain", "why.question",
)  # fmt: skip


def keep_former_modules(public: Mapping[str, object]) -> None:
    """Lets pickle find each of the `public` names in each of the modules that are gone."""
    # The values of `model[relation]` were pickled with these.
    helpers = {
        "_HashableList": _HashableList,
        "_HashableDict": _HashableDict,
        "_hashable": hashable,
    }
    for name in FORMER_MODULES:
        module = ModuleType(f"{__package__}.{name}")
        vars(module).update(public, **helpers)
        sys.modules[module.__name__] = module


def stamped(kind: type, **state: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns for a model or an explanation: its state, with the format."""
    state = {"format": FORMATS[kind.__name__], **state}
    return copyreg.__newobj__, (kind,), state  # type: ignore[attr-defined]


def check_format(state: dict[str, Any], what: str) -> None:
    if state.get("format") not in range(1, FORMATS[what] + 1):
        raise StableKanrenError(
            f"This {what} was stored in format {state.get('format')}, and this release of "
            f"kanren-stable reads up to format {FORMATS[what]}. Upgrade kanren-stable."
        )


@lru_cache(maxsize=256)
def row_class(name: str, fields: tuple[str, ...]) -> Any:
    """The named tuple for the rows of `Model.table`."""
    is_usable = name.isidentifier() and not iskeyword(name)
    make: Any = namedtuple
    kind = make(name if is_usable else "Row", fields, rename=True)
    kind.__reduce__ = lambda self: (row, (name, fields, tuple(self)))
    return kind


def row(name: str, fields: tuple[str, ...], values: tuple[Any, ...]) -> Any:
    """Unpickles a row of `Model.table`, whose class has no name that pickle could find."""
    return row_class(name, fields)._make(values)


class _HashableList(list[Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


class _HashableDict(dict[Any, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def hashable(value: Any) -> Any:
    """An equal value that can be in a frozenset."""
    try:
        hash(value)
    except TypeError:
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(hashable, value))
        if isinstance(value, list):
            return _with_hash(value, _HashableList, map(hashable, value))
        if isinstance(value, dict):
            items = {key: hashable(item) for key, item in value.items()}
            return _with_hash(value, _HashableDict, items)
        if isinstance(value, set):
            return frozenset(value)
        raise DefinitionError(
            f"{value!r} has no hash, so it cannot be in the frozenset of a set_of or of "
            "model[relation]. Give its class a __hash__. Of a model, you can also use "
            "model.table(relation), or ask `relation(...) in model`."
        ) from None
    return value


def _with_hash(value: Any, plain: Any, items: Any) -> Any:
    """A copy of a list or dict that has a hash, and is still an instance of the value's class."""
    if type(value) in (list, dict, plain):
        return plain(items)
    return hashable_copy(value, items, plain, (hashable, (value,)))


def with_records(classes: list[type], make: Any, *args: Any) -> Any:
    """Unpickles `make(*args)`, after making `classes` `unifiable`.

    A class that was pickled by value arrives as a new class, which kanren does not know yet.
    """
    make_unifiable(classes)
    return make(*args)


@cache
def release() -> str:
    """The version and a checksum of the source, since many commits have one version."""
    with no_fork:
        from importlib import metadata  # It takes long to import, and few programs need it.

    checksum = 0
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        checksum = crc32(path.read_text(encoding="utf-8").encode(), checksum)
    try:
        return f"{metadata.version('kanren-stable')} ({checksum:08x})"
    except metadata.PackageNotFoundError:
        return f"({checksum:08x})"


def sent(kind: type, state: dict[str, Any]) -> tuple[Any, ...]:
    """What `__reduce__` returns for a part of a program. The release is checked before all else."""
    return arrived, (release(), kind.__module__, kind.__name__), state


def arrived(sender: str, module: str, name: str) -> Any:
    """Unpickles what `sent` has pickled, as an empty object that then gets its state."""
    if sender != release():
        raise StableKanrenError(
            f"This relation or program was pickled by kanren-stable {sender}, and this process has "
            f"{release()}. Programs travel only between processes that have the same version. To "
            "store one, keep its source; Facts, models and explanations open in any later version."
        )
    return object.__new__(getattr(import_module(module), name))
