"""What pickles name. These functions and classes must stay where they are.

A pickled `Model` or `Explanation` is a dict of plain data, with a format version. It names only
`kanren_stable.Model` or `kanren_stable.Explanation`, so other modules may move. Every version that
was ever written must stay readable: tests/samples has a pickle of each.

A program that is sent to another process is the engine's own structures, and is for one release.
"""

import copyreg
from collections import namedtuple
from functools import cache, lru_cache
from importlib import import_module
from keyword import iskeyword
from pathlib import Path
from typing import Any
from zlib import crc32

from .errors import StableKanrenError
from .host.locks import no_fork
from .host.variables import make_unifiable

FORMAT = 1


def stamped(kind: type, **state: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns."""
    return copyreg.__newobj__, (kind,), {"format": FORMAT, **state}  # type: ignore[attr-defined]


def check_format(state: dict[str, Any], what: str) -> None:
    if state.get("format") != FORMAT:
        raise StableKanrenError(
            f"This {what} was stored in format {state.get('format')}, and this release of "
            f"kanren-stable reads format {FORMAT}. Upgrade kanren-stable."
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
    return row_class(name, fields)._make(values)


def with_records(classes: list[type], make: Any, *args: Any) -> Any:
    """A class that travels by value is a new one, which kanren does not know as `unifiable`."""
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
    if sender != release():
        raise StableKanrenError(
            f"This relation or program was pickled by kanren-stable {sender}, and this process has "
            f"{release()}. Programs travel only between processes that have the same version. To "
            "store one, keep its source; Facts, models and explanations open in any later version."
        )
    return object.__new__(getattr(import_module(module), name))
