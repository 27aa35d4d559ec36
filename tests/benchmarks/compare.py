"""Times each workload in this checkout and in another, in turns, and prints a Markdown table.

Other load on the machine only ever adds time, so each side's figure is the least of its runs.
"""

import argparse
import math
import sys
from pathlib import Path

from .__main__ import SEARCHES, WORKLOADS, measure

HERE = Path(__file__).parents[2]


def least_times(workload, search, checkouts, options):
    job = f"{workload.family}programs", workload.ours, workload.data(options.seed)
    least = dict.fromkeys(checkouts, math.inf)
    for repeat in range(options.repeats):
        for checkout in reversed(checkouts) if repeat % 2 else checkouts:
            seconds, _, answers = measure(*job, search, options.cap, checkout)
            if seconds < math.inf and not workload.check(job[2], answers):
                sys.exit(f"Wrong answer: {workload.title}, {search}, in {checkout}")
            least[checkout] = min(least[checkout], seconds)
    return [least[checkout] for checkout in checkouts]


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
    print("| row | search | old, s | new, s | new / old |\n|---|---|---|---|---|")
    for name in options.rows or WORKLOADS:
        for search in options.searches:
            old, new = least_times(WORKLOADS[name], search, [options.old, HERE], options)
            print(f"| {name} | {search} | {old:.3g} | {new:.3g} | {new / old:.2f} |", flush=True)


if __name__ == "__main__":
    main()
