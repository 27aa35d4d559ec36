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

from . import (
    diagnosis,
    optimisation,
    proofs,
    routes,
    service,
    shapes,
    tables,
    thresholds,
    workloads,
)
from .row import Best

WORKLOADS = {
    name: workload
    for family in (
        workloads,
        shapes,
        tables,
        routes,
        thresholds,
        diagnosis,
        optimisation,
        proofs,
        service,
    )
    for name, workload in family.WORKLOADS.items()
}
SEARCHES = ["python", "clasp", "cpsat", "auto"]
MEASURE = ("-m", f"{__package__}.measure")


def measure(module, name, data, search, cap, checkout=None, command=MEASURE):
    """Seconds, peak megabytes and answers. Past the cap, the time is infinite.

    With `checkout`, the package and the workload are those in that folder.
    """
    try:
        finished = subprocess.run(
            [sys.executable, *command],
            input=pickle.dumps((module, name, data)),
            stdout=subprocess.PIPE,
            env={**os.environ, "KANREN_STABLE_SEARCH": search if search in SEARCHES else "auto"},
            timeout=cap,
            cwd=checkout,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return math.inf, math.nan, None
    return pickle.loads(finished.stdout)


def run_workload(workload, options):
    """For the peer, any specialist and each search: the time, the peak of memory, and a remark."""
    ours, peers = (f"{workload.family}{name}" for name in ("programs", "peers"))
    jobs = {"peer": (peers, workload.peer)}
    if workload.specialist:
        jobs["specialist"] = ("optimisation.cp_sat", workload.specialist)
    searches = [name for name in options.searches if name != "cpsat" or workload.on_cpsat]
    jobs |= dict.fromkeys(searches, (ours, workload.ours))
    results = {side: [] for side in jobs}
    for seed in range(min(options.seeds, workload.most_seeds)):
        data, answered = workload.data(seed), []
        for side, job in jobs.items():
            seconds, megabytes, answers = measure(*job, data, side, options.cap)
            if seconds < math.inf:
                answered.append(answers)
                if not (workload.check(data, answers) and workload.are_alike(answered)):
                    sys.exit(f"Wrong answer: {workload.title}, seed {seed}, {side}")
            gap = answers.gap(answered) if isinstance(answers, Best) else None
            results[side].append((seconds, megabytes, gap))
    return {side: combined(found, workload) for side, found in results.items()}


def combined(found, workload):
    seconds, megabytes, gaps = zip(*found)
    gaps = [gap for gap in gaps if gap is not None]
    remark = f"; {len(gaps)} unproved, at {median(gaps):.2f} of the best cost" if gaps else ""
    peak = max((each for each in megabytes if each > 0), default=math.nan)
    return (sum if workload.summed else median)(seconds), peak, remark


def cell(seconds, megabytes, remark, peer=None):
    if seconds == math.inf:
        return "over the cap"
    ratio = "" if peer is None else f" (**{float(f'{seconds / peer:.2g}'):g}x**)"
    time = f"{seconds:.3g} s" if seconds > 0.01 else f"{1000 * seconds:.2g} ms"
    return f"{time}{ratio}, {megabytes:.0f} MB{remark}"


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
        peer, specialist = results.pop("peer"), results.pop("specialist", None)
        peers = f"{workload.peer_name} {cell(*peer)}"
        peers += f"; CP-SAT {cell(*specialist)}" if specialist else ""
        cells = [cell(*results[x], peer[0]) if x in results else "" for x in options.searches]
        target = workload.target or ""
        row = [workload.title, peers, *cells, target if isinstance(target, str) else f"{target:g}x"]
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
