"""Rows for optimisation and integers, with their data and checks that use no solver."""

import random
from collections import Counter
from functools import partial
from itertools import combinations, product

from ..row import Workload
from .sizes import DAYS, HIGH, LOW, NEED, NIGHTS, NURSES, UNFAIR

row = partial(Workload, family="optimisation.", on_cpsat=True)


def wishes(seed):
    rng = random.Random(seed)
    shifts = rng.sample(list(product(NURSES, DAYS, range(3))), 200)
    weighed = [(*shift, rng.randint(1, 5)) for shift in shifts]
    return weighed[:100], weighed[100:]


def is_roster(data, best):
    shifts = set(best.solution)
    days = {(p, d) for p, d, _ in shifts}
    loads, nights = Counter(p for p, _ in days), Counter(p for p, _, s in shifts if s == 2)
    unfair = sum(
        max(0, loads[p] - HIGH, LOW - loads[p]) + max(0, nights[p] - NIGHTS) for p in NURSES
    )
    cost = sum(w[3] for w in data[0] if w[:3] not in shifts)
    cost += sum(w[3] for w in data[1] if w[:3] in shifts)
    return (
        Counter((d, s) for _, d, s in shifts) == {(d, s): NEED[s] for d in DAYS for s in range(3)}
        and len(days) == len(shifts)
        and not any(s < 2 and (p, d - 1, 2) in shifts for p, d, s in shifts)
        and not any(all((p, d + n) in days for n in range(6)) for p, d in days)
        and best.cost == cost + UNFAIR * unfair
    )


def shop(size, horizon, seed):
    """Tasks as (job, step, machine, length)."""
    rng = random.Random(seed)
    return horizon, [
        (job, step, machine, rng.randint(1, 30))
        for job in range(size)
        for step, machine in enumerate(rng.sample(range(size), size))
    ]


def is_schedule(data, best):
    spans = [(task, t, t + task[3]) for task, t in zip(data[1], best.solution, strict=True)]
    return best.cost == max(end for _, _, end in spans) and all(
        (a[0] != b[0] or e <= t) and (a[2] != b[2] or e <= t or f <= s)
        for (a, s, e), (b, t, f) in combinations(spans, 2)
    )


def solves_unknowns(data, values):
    a, b, e, f, g, h, m = values
    equal = [(b, e + g), (g, b - m), (m, 351 - 2 * e), (h, 10 * a - 491), (h, f * f)]
    return all(10 <= value <= 999 for value in values) and all(x == y for x, y in equal)


def items(seed):
    rng = random.Random(seed)
    return [(n, rng.randint(5, 40), rng.randint(5, 60)) for n in range(40)], 120


def subsets(seed):
    rng = random.Random(seed)
    holds = {(rng.randrange(60), item) for item in range(80) for _ in range(5)}
    return sorted(holds), [(n, rng.randint(1, 20)) for n in range(60)]


def prices(seed):
    rng = random.Random(seed)
    return [(a, b, rng.randint(1, 99)) for a in range(15) for b in range(15)]


roster = partial(
    row, data=wishes, peer="roster", check=is_roster, target="1.5 s", specialist="roster"
)
job_shop = partial(row, ours="job_shop", peer="job_shop", check=is_schedule, specialist="job_shop")
small = partial(row, target="3x + 50 ms", peer_name="clingo's better strategy")

WORKLOADS = {
    "nurses": roster("20 nurses, with `counto`", ours="roster_by_bounds"),
    "nurses-count": roster("20 nurses, with `count_of`", ours="roster_by_values"),
    "shop6": job_shop("job shop 6x6", partial(shop, 6, 300), target=1, peer_name="clingo, tuned"),
    "shop8": job_shop(
        "job shop 8x8", partial(shop, 8, 600), target="5 s", peer_name="clingo, tuned"
    ),
    "unknowns": row("seven unknowns", int, "unknowns", "unknowns", solves_unknowns, "1 s"),
    "knapsack": small("knapsack of 40 items", items, "knapsack", "knapsack"),
    "cover": small("set cover of 60 sets", subsets, "cover", "cover"),
    "assignment": small("assignment of 15x15", prices, "assignment", "assignment"),
}
