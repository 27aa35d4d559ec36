"""Runs each workload here and in its peer, checks the answers, and prints a Markdown table."""

import argparse
import math
import os
import pickle
import platform
import subprocess
import sys
from statistics import median

import clingo

from .workloads import WORKLOADS

SEARCHES = ["python", "clasp", "auto"]


def measure(module, name, data, search, cap):
    """Seconds, peak megabytes and answers. Past the cap, the time is infinite."""
    try:
        finished = subprocess.run(
            [sys.executable, "-m", f"{__package__}.measure"],
            input=pickle.dumps((module, name, data)),
            stdout=subprocess.PIPE,
            env={**os.environ, "KANREN_STABLE_SEARCH": search},
            timeout=cap,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return math.inf, math.nan, None
    return pickle.loads(finished.stdout)


def run_workload(workload, options):
    """For the peer and each search: the combined time, and the highest peak of memory."""
    results = {side: [] for side in ["peer", *options.searches]}
    for seed in range(min(options.seeds, workload.most_seeds)):
        data = workload.data(seed)
        solvable = set()
        for side, found in results.items():
            job = ("peers", workload.peer) if side == "peer" else ("programs", workload.ours)
            seconds, megabytes, answers = measure(*job, data, side, options.cap)
            found.append((seconds, megabytes))
            if seconds < math.inf:
                solvable.add(answers is not None)
                if not workload.check(data, answers) or len(solvable) > 1:
                    sys.exit(f"Wrong answer: {workload.title}, seed {seed}, {side}")
    combine = sum if workload.summed else median
    return {
        side: (combine(s for s, _ in found), max((m for _, m in found if m > 0), default=math.nan))
        for side, found in results.items()
    }


def cell(seconds, megabytes, peer=None):
    if seconds == math.inf:
        return "over the cap"
    ratio = "" if peer is None else f" (**{float(f'{seconds / peer:.2g}'):g}x**)"
    return f"{seconds:.3g} s{ratio}, {megabytes:.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of: {', '.join(WORKLOADS)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cap", type=float, default=120, help="seconds for one process")
    parser.add_argument("--searches", nargs="+", choices=SEARCHES, default=SEARCHES)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(WORKLOADS):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    print(
        f"Python {platform.python_version()}, clingo {clingo.__version__}, {options.seeds} seeds\n"
    )
    print("| workload | peer |", " | ".join(options.searches), "| target |")
    print("|---" * (len(options.searches) + 3) + "|")
    for name in options.rows or WORKLOADS:
        workload = WORKLOADS[name]
        results = run_workload(workload, options)
        peer = results.pop("peer")
        cells = [cell(*result, peer[0]) for result in results.values()]
        target = f"{workload.target:g}x" if workload.target else ""
        row = [workload.title, f"{workload.peer_name} {cell(*peer)}", *cells, target]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
