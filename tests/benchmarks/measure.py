"""One measurement, in a process of its own. The job and the result are pickled.

A peer's process does not import the package.
"""

import importlib
import pickle
import sys
from pathlib import Path
from time import perf_counter

import clingo  # noqa: F401  # So that no side is timed on importing it.

from .row import Timed


def peak_megabytes():
    """Linux's own figure where there is one, since `getrusage` there counts the parent too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main():
    module, name, data = pickle.load(sys.stdin.buffer)
    function = getattr(importlib.import_module(f"{__package__}.{module}"), name)
    start = perf_counter()
    answers = function(data)
    seconds, answers = answers if isinstance(answers, Timed) else (perf_counter() - start, answers)
    pickle.dump((seconds, peak_megabytes(), answers), sys.stdout.buffer)


if __name__ == "__main__":
    main()
