"""`Program`, which holds relations and constraints, and the settings of the queries on them.

A program's public attributes are its settings, and nothing else. The engine therefore reaches its
contents through the functions of this module, and no other module touches its private attributes.
"""

from __future__ import annotations

import os
from contextvars import ContextVar
from typing import Any, Literal

from ..common.limits import MAX_DEPTH, MAX_INSTANCES, Limits
from ..errors import DefinitionError
from ..host.executions import current_run
from ..host.holders import all_within
from ..host.iterators import adopt_readings, readings_among
from ..host.locks import new_lock
from ..host.variables import how_it_unifies, make_unifiable, next_number, number_from
from ..language.trees.constraints import Constraint
from ..language.written.forms import Definition
from ..stored import sent
from .cells import Cells, Origin

#: What `Program(search=...)` takes: the names of those in `search/searches.py`, and "auto".
SEARCHES = ("python", "clasp", "cpsat", "auto")
_TOGETHER = "Define everything that is used together inside the same `with Program():` block."
_TRAVELLED = (
    "One of them came by pickle, and each pickle holds its own copy of a program. Send all that is "
    "used together as one object, and any module that names its relations by "
    "cloudpickle.register_pickle_by_value."
)


class Program:
    """A set of relations and constraints, with the settings of the queries on them.

    `with Program() as program:` makes it the one that new definitions join.

    `search` is "python", "clasp", "cpsat" or "auto"; None reads the environment variable
    KANREN_STABLE_SEARCH, and otherwise means "auto". A query that takes longer than `timeout`
    seconds, resolves more than `max_instances`, or nests a term deeper than `max_depth` raises
    `LimitError`. With a `seed`, the search takes its free choices at random. With `reuse`, queries
    share what they work out: you promise that bodies and their functions depend only on the
    definitions and on the rows of `Relation`s and `Facts`. clasp and CP-SAT may use so many
    `threads`. With `progress`, a query that lasts over a second shows a line that updates.

    >>> with Program(timeout=5):
    ...     pick = choiceo(lambda n: domaino(n, [1]))
    >>> run(0, x, pick(x))
    (1,)
    """

    def __init__(
        self,
        *,
        search: Literal["python", "clasp", "cpsat", "auto"] | None = None,
        timeout: float | None = None,
        max_instances: int = MAX_INSTANCES,
        max_depth: int = MAX_DEPTH,
        seed: int | None = None,
        reuse: bool = False,
        threads: int = 1,
        progress: bool = False,
    ) -> None:
        for name, flag in (("reuse", reuse), ("progress", progress)):
            if not isinstance(flag, bool):
                raise DefinitionError(f"Program({name}=...) takes True or False, not {flag!r}.")
        self.reuse = reuse
        self.progress = progress
        self.threads = threads
        if seed is not None and (isinstance(seed, bool) or not hasattr(seed, "__index__")):
            raise DefinitionError(f"Program(seed=...) takes an integer or None, not {seed!r}.")
        self.seed = None if seed is None else int(seed)
        self.search = search
        self.timeout = timeout
        self.max_instances = max_instances
        self.max_depth = max_depth
        #: The relations and constraints, in order. `_version` counts the changes to them.
        self._entries: dict[Definition | Constraint, None] = {}
        self._version = 0
        #: See `kept_work_of`.
        self._works: list[Any] = []
        #: Whether it has come out of a pickle.
        self._has_travelled = False
        self._cells = Cells(current_run())
        self._lock = new_lock()
        # These raise if a setting is wrong.
        limits_of(self)
        threads_of(self)
        if search is not None:
            search_of(self)

    def __enter__(self) -> Program:
        _entered.set((*_entered.get(), self))
        return self

    def __exit__(self, *exception: object) -> None:
        _entered.set(_entered.get()[:-1])

    def __reduce__(self) -> tuple[Any, ...]:
        definitions, constraints = contents(self)
        settings = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        used = all_within([definition.function for definition in definitions])
        records = [x for x in used if issubclass(type(x), type) and how_it_unifies(x) == "fields"]
        state = {
            "settings": settings,
            "entries": [*definitions, *constraints],
            # The other process must learn what this one knows about the values that bodies use.
            "records": records,
            "readings": readings_among(used),
            "variables": next_number(),
        }
        return sent(Program, state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Program()), **state["settings"])
        self._entries = dict.fromkeys(state["entries"])
        self._has_travelled = True
        make_unifiable(state["records"])
        adopt_readings(state["readings"])
        number_from(state["variables"])

    def __repr__(self) -> str:
        definitions, constraints = contents(self)
        return f"<Program: {len(definitions)} relations, {len(constraints)} constraints>"


def limits_of(program: Program) -> Limits:
    """The limits for a query. They are checked each time, since a user may assign to them."""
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
    return Limits(**settings, shows_progress=bool(program.progress))


def search_of(program: Program) -> str:
    """The name of the search that the program, or else the environment, asks for."""
    search: str | None = program.search
    source = "Program(search=...)"
    if search is None:
        source = "KANREN_STABLE_SEARCH"
        search = os.environ.get(source) or "auto"
    if search not in SEARCHES:
        *others, last = (f'"{name}"' for name in SEARCHES)
        raise DefinitionError(f"{source} must be {', '.join(others)} or {last}, not {search!r}.")
    return search


def threads_of(program: Program) -> int:
    threads = program.threads
    if isinstance(threads, bool) or not hasattr(threads, "__index__") or threads < 1:
        raise DefinitionError(f"Program(threads=...) takes an integer from 1 up, not {threads!r}.")
    return int(threads)


_global = Program()
#: The programs whose `with` blocks this thread or task is in, the innermost last.
_entered: ContextVar[tuple[Program, ...]] = ContextVar("entered", default=(_global,))


def current_program() -> Program:
    return _entered.get()[-1]


def reset_program() -> None:
    """Remove every relation and constraint from the current program.

    >>> pick = choiceo(lambda n: domaino(n, [1]))
    >>> reset_program()
    >>> list(stable_models())
    [Model()]
    """
    program = current_program()
    with program._lock:
        _remove(program, list(program._entries))
        program._cells = Cells(None)


def _remove(program: Program, entries: list[Any]) -> None:
    for entry in entries:
        program._version += 1
        program._entries.pop(entry, None)
        if isinstance(entry, Definition):
            for each in (entry, *entry.variants.values()):
                each.program = None


def contents(program: Program) -> tuple[list[Definition], list[Constraint]]:
    """The relations and constraints, without those of the cells that have been started again."""
    with program._lock:
        _remove(program, program._cells.outdated(is_global=program is _global))
        entries = list(program._entries)
    return (
        [entry for entry in entries if isinstance(entry, Definition)],
        [entry for entry in entries if isinstance(entry, Constraint)],
    )


def version_of(program: Program) -> int:
    """A number that rises with each change to the program's relations and constraints."""
    with program._lock:
        _remove(program, program._cells.outdated(is_global=program is _global))
        return program._version


def state_of(program: Program) -> tuple[Any, ...]:
    """What must be the same for one query to go on with another's work."""
    settings = search_of(program), program.seed, threads_of(program), program.max_depth
    return version_of(program), *settings


def kept_work_of(program: Program) -> list[Any]:
    """The list in which the queries of a program with `reuse` leave their work for later ones.

    It lives as long as the program, and is not pickled. `query/reuse.py` owns what is in it, and
    changes it in place under a lock of its own.
    """
    return program._works


def program_of(definition: Definition, expected: Program | None, user: object) -> Program:
    """The program of a relation, which must be the `expected` one if that is known."""
    program: Program | None = definition.program
    if program is None:
        raise DefinitionError(
            f"The {user} uses the {definition}, which was removed from its program by "
            "reset_program() or by running its cell again. Define it again."
        )
    if expected is not None and program is not expected:
        raise DefinitionError(
            f"The {user} mixes two programs: the {definition} belongs to another one. "
            + (_TRAVELLED if program._has_travelled or expected._has_travelled else _TOGETHER)
        )
    return program


def register(program: Program, entry: Any, origin: Origin) -> Any:
    """Add a relation or constraint, and return what now stands for it.

    A relation is replaced in place, so that whatever refers to it follows.
    """
    with program._lock:
        kept, replaced = program._cells.place(entry, origin)
        _remove(program, replaced)
        if kept is not entry:
            vars(kept).update(vars(entry))
        program._entries[kept] = None
        program._version += 1
    return kept
