"""Times each workload in this checkout and in another, and prints a Markdown table.

A virtual machine's speed can drift by a third within seconds. So the two sides run at once, on one
core, where they take turns every few milliseconds, and each counts only its own time on that core.
The ratio is the median over several such pairs.
"""

import argparse
import compileall
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from .__main__ import SEARCHES, WORKLOADS, measure

HERE = Path(__file__).parents[2]

#: The other checkout has its own `measure`, so its clock and its core are set from outside. Both
#: sides start just after a full collection. Otherwise the size of their imports decides whether the
#: next one, some 30 ms, falls within the time.
ON_ONE_CORE = f"""
import gc, os, runpy, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
started = []
def clock():
    if not started and sys._getframe(1).f_globals["__name__"] == "__main__":
        started.append(gc.collect())
    return time.process_time()
time.perf_counter = clock
runpy.run_module("{__package__}.measure", run_name="__main__")
"""


def paired_times(workload, search, options):
    """For each repeat, the old checkout's time and this one's."""
    job = f"{workload.family}programs", workload.ours, workload.data(options.seed)

    def time_in(checkout):
        seconds, _, answers = measure(*job, search, options.cap, checkout, ("-c", ON_ONE_CORE))
        if seconds < math.inf and not workload.check(job[2], answers):
            sys.exit(f"Wrong answer: {workload.title}, {search}, in {checkout}")
        return seconds

    with ThreadPoolExecutor(2) as pool:
        return [tuple(pool.map(time_in, [options.old, HERE])) for _ in range(options.repeats)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="the other checkout")
    parser.add_argument("rows", nargs="*", help=f"any of: {', '.join(WORKLOADS)}")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cap", type=float, default=120, help="seconds for one process")
    parser.add_argument("--searches", nargs="+", choices=SEARCHES, default=["auto"])
    options = parser.parse_args()
    if unknown := set(options.rows) - set(WORKLOADS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    if not (options.old / "kanren_stable").is_dir():
        parser.error(f"{options.old} is no checkout of this project")
    for checkout in (options.old, HERE):  # Or one side may be timed on compiling a lazy import.
        compileall.compile_dir(checkout / "kanren_stable", quiet=1)
    print("| row | search | old, s | new, s | new / old |\n|---|---|---|---|---|")
    for name in options.rows or WORKLOADS:
        for search in options.searches:
            pairs = paired_times(WORKLOADS[name], search, options)
            old, new = map(median, zip(*pairs))
            ratio = median(after / before for before, after in pairs)
            print(f"| {name} | {search} | {old:.3g} | {new:.3g} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
