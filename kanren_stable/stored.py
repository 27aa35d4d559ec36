"""The format of a pickled `Model` or `Explanation`: a dict of plain data, with a version.

A pickle names only `kanren_stable.Model` or `kanren_stable.Explanation`, so modules may move. Every
version that was ever written must stay readable: tests/samples has a pickle of each.
"""

import copyreg
from typing import Any

from .errors import StableKanrenError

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
