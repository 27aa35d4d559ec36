"""A plan for refitting a shop: the earliest finish, to the minute, within working hours.

The trades have only so many workers, and some tasks must wait for others. No task is split across
days. With a file name as its argument, it also draws the plan there as an SVG Gantt chart.
"""

import sys
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from kanren_stable import (
    Facts,
    Program,
    assigno,
    best_model,
    defineo,
    domaino,
    fresh,
    max_of,
    minimizeo,
    requireo,
    sum_of,
)

MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)
OPENS, CLOSES = time(8), time(16, 30)
#: The working days. The weekend and Easter Monday are left out.
DAYS = [date(2027, 3, day) for day in (22, 23, 24, 25, 26, 30, 31)] + [date(2027, 4, 1)]
CREW = {"builders": 3, "electricians": 2, "painters": 2}


class Task(NamedTuple):
    name: str
    trade: str
    workers: int
    length: timedelta


TASKS = [
    Task("strip out", "builders", 3, 5 * HOUR),
    Task("partition", "builders", 2, 6 * HOUR + 20 * MINUTE),
    Task("ceiling", "builders", 2, 4 * HOUR + 45 * MINUTE),
    Task("door", "builders", 1, 3 * HOUR + 10 * MINUTE),
    Task("cables", "electricians", 2, 3 * HOUR + 25 * MINUTE),
    Task("alarm", "electricians", 1, 2 * HOUR + 50 * MINUTE),
    Task("lights", "electricians", 2, 4 * HOUR),
    Task("walls", "painters", 2, 7 * HOUR),
    Task("shopfront", "painters", 1, 5 * HOUR + 35 * MINUTE),
    Task("floor", "builders", 3, 6 * HOUR),
    Task("shelves", "builders", 2, 2 * HOUR + 15 * MINUTE),
]
#: A task, one that follows it, and the pause between them. Paint dries at night too.
LINKS = [
    ("strip out", "partition", 0 * HOUR),
    ("strip out", "cables", 0 * HOUR),
    ("strip out", "door", 0 * HOUR),
    ("cables", "ceiling", 0 * HOUR),
    ("cables", "alarm", 0 * HOUR),
    ("door", "shopfront", 0 * HOUR),
    ("partition", "walls", 12 * HOUR),
    ("ceiling", "lights", 0 * HOUR),
    ("ceiling", "walls", 0 * HOUR),
    ("walls", "floor", 18 * HOUR),
    ("floor", "shelves", 24 * HOUR),
]


def working_minutes():
    """Each minute at which work can begin, with the end of its day."""
    for day in DAYS:
        minute, close = datetime.combine(day, OPENS), datetime.combine(day, CLOSES)
        while minute < close:
            yield minute, close
            minute += MINUTE


def project_plan():
    """The relation start(task, time)."""
    minutes, links, crew = Facts(working_minutes()), Facts(LINKS), Facts(CREW.items())
    with Program():

        @assigno
        def start(task, t):
            in_hours = fresh(lambda close: (minutes(t, close), t + task.length <= close))
            return [domaino(task, TASKS)], [in_hours]

        @defineo
        def end(task, e):
            return fresh(lambda s: (start(task, s), e == s + task.length))

        @defineo
        def under_way(task, t):
            return fresh(lambda s: (start(task, s), s <= t, t < s + task.length))

        @requireo
        def in_order(a, b, e, s, pause):
            return [end(a, e), start(b, s), links(a.name, b.name, pause)], [e + pause <= s]

        # The number at work can rise only when a task starts.
        @requireo
        def enough_workers(task, t, size):
            at_work = sum_of(
                lambda n, other: (
                    under_way(other, t),
                    other.trade == task.trade,
                    n == other.workers,
                )
            )
            return [start(task, t), crew(task.trade, size)], [at_work <= size]

        minimizeo(max_of(lambda e, task: end(task, e)), priority=1)

        # Among the shortest plans, take one in which nothing waits without a reason.
        first = datetime.combine(DAYS[0], OPENS)
        minimizeo(sum_of(lambda wait, task: fresh(lambda s: (start(task, s), wait == s - first))))

    return start


def picture(plan):
    """One row for each task, one column for each working day, and one colour for each trade."""
    day_width = (datetime.combine(DAYS[0], CLOSES) - datetime.combine(DAYS[0], OPENS)) // MINUTE / 4
    days = DAYS[: 1 + DAYS.index(max(t for _, t in plan).date())]
    height, parts = 22 * len(plan) + 28, []
    for number, day in enumerate(days):
        x = 80 + number * day_width
        parts.append(f'<text x="{x + 4}" y="16">{day:%a %d %b}</text>')
        parts.append(f'<path d="M{x} 0v{height}" stroke="silver"/>')
    for row, (task, t) in enumerate(plan):
        x = 80 + days.index(t.date()) * day_width + (t - datetime.combine(t, OPENS)) / MINUTE / 4
        colour = f"hsl({list(CREW).index(task.trade) * 110 + 25},60%,65%)"
        parts.append(f'<text x="4" y="{22 * row + 40}">{task.name}</text>')
        parts.append(
            f'<rect x="{x}" y="{22 * row + 26}" width="{task.length / MINUTE / 4}" height="18" '
            f'fill="{colour}"><title>{t:%H:%M}, {task.workers} {task.trade}</title></rect>'
        )
    size = f'width="{85 + len(days) * day_width}" height="{height}"'
    style = 'font-family="sans-serif" font-size="13" fill="gray"'
    return "\n".join(
        [f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>', *parts, "</svg>\n"]
    )


def main():
    start = project_plan()
    model = best_model(show=[start], timeout=10)
    plan = sorted(model[start], key=lambda entry: entry[::-1])
    for task, t in plan:
        print(f"{t:%a %d %b %H:%M}-{t + task.length:%H:%M}  {task.name}")
    print(f"Done by {model.cost[0]:%a %d %b %H:%M}{', the earliest possible' * model.optimal}")
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text(picture(plan))


if __name__ == "__main__":
    main()
