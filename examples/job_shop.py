"""A job shop: the shortest schedule in which no machine does two things at once.

With a file name as its argument, it also draws the schedule there as an SVG Gantt chart.
"""

import random
import sys
from pathlib import Path
from typing import NamedTuple

from kanren_stable import (
    Program,
    assigno,
    best_model,
    constrainto,
    domaino,
    fresh,
    max_of,
    minimizeo,
)


class Task(NamedTuple):
    job: int
    step: int
    machine: int
    length: int


def random_tasks(jobs, machines, longest, seed):
    """Each job visits every machine, in an order of its own."""
    rng = random.Random(seed)
    return [
        Task(job, step, machine, rng.randint(1, longest))
        for job in range(jobs)
        for step, machine in enumerate(rng.sample(range(machines), machines))
    ]


def job_shop(tasks, horizon=None):
    """The relation start(task, time). By default there is time to do the tasks one by one."""
    horizon = horizon or sum(task.length for task in tasks)
    with Program():

        @assigno
        def start(task, t):
            return [domaino(task, tasks)], [domaino(t, range(horizon)), t + task.length <= horizon]

        @constrainto
        def in_order(a, b, s, t):
            return [start(a, s), start(b, t)], [
                b.job == a.job,
                b.step == a.step + 1,
                t < s + a.length,
            ]

        @constrainto
        def no_overlap(a, b, s, t):
            overlap = [s < t + b.length, t < s + a.length]
            return [start(a, s), start(b, t)], [a.machine == b.machine, a.job < b.job, *overlap]

        minimizeo(max_of(lambda end: fresh(lambda a, s: (start(a, s), end == s + a.length))))

    return start


def picture(schedule):
    """One row for each machine, and one colour for each job."""
    width = 5 * max(t + task.length for task, t in schedule) + 40
    machines = sorted({task.machine for task, _ in schedule})
    labels = [f'<text x="4" y="{30 * m + 22}">M{m}</text>' for m in machines]
    bars = [
        f'<rect x="{5 * t + 35}" y="{30 * task.machine + 5}" width="{5 * task.length}" height="24" '
        f'fill="hsl({task.job * 57 % 360},60%,65%)" stroke="white">'
        f"<title>job {task.job}</title></rect>"
        for task, t in sorted(schedule)
    ]
    size = f'width="{width}" height="{30 * len(machines) + 5}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" fill="gray">'
    return "\n".join([start, *labels, *bars, "</svg>\n"])


def main():
    start = job_shop(random_tasks(6, 6, 20, seed=5))
    model = best_model(show=[start], timeout=30)
    schedule = sorted(model[start], key=lambda entry: entry[1])
    for machine in range(6):
        own = [f"{t:3}: job {task.job}" for task, t in schedule if task.machine == machine]
        print(f"M{machine}", *own, sep="  ")
    print(f"Length {model.cost[0]}{', the shortest possible' * model.optimal}")
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text(picture(schedule))


if __name__ == "__main__":
    main()
