"""The settings of `search` that the tests run on, and a way to see which of them a test needs."""

import pkgutil
import subprocess
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

#: Each setting, with the class of the search that it starts. A new search needs only an entry here.
#: Add it last, since a setting's position picks its share of the random programs.
SEARCHES = {
    "python": "kanren_stable.search.builtin.search:BuiltinSearch",
    "clasp": "kanren_stable.search.clasp.search:ClaspSearch",
    "auto": None,
    "cpsat": "kanren_stable.search.cpsat.search:CpSatSearch",
}


@contextmanager
def searches_started():
    """Gives a set, which gains the name of each search that starts, in any thread.

    A subprocess cannot be watched, so it counts as starting every search.
    """
    started = set()

    def watch(kind, names):
        original = kind.__init__

        def initialise(*arguments, **keywords):
            started.update(names)
            original(*arguments, **keywords)

        return patch.object(kind, "__init__", initialise)

    with ExitStack() as stack:
        stack.enter_context(watch(subprocess.Popen, SEARCHES))
        for name, path in SEARCHES.items():
            if path is not None:
                stack.enter_context(watch(pkgutil.resolve_name(path), [name]))
        yield started


def still_to_run(started):
    """The settings on which a test can go otherwise than on "auto", where it `started` these.

    A test that started no search goes the same way on every setting. If "auto" kept to one search
    throughout, then the run on that search's own setting would be the same run again.
    """
    others = set(SEARCHES) - {"auto"}
    if not started:
        return set()
    return others - started if len(started) == 1 else others
