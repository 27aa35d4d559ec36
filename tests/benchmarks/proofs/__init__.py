"""Rows whose optimum needs a proof, beside the model that a user would write for CP-SAT.

The instances are drawn, at the sizes of public ones: OR-Library's cap72, TSPLIB's gr17 and bays29,
the second instance of Curtois and Qu's shift scheduling, and the job shops la01 and ft10.
"""

import math
import random
from functools import partial
from itertools import combinations, permutations, product

from ..optimisation import is_schedule
from ..row import Workload
from .sizes import DAYS, SHIFTS, Nurse, Ward

row = partial(Workload, family="proofs.", peer_name="CP-SAT", on_cpsat=True)


def sites(money, seed):
    """16 sites as (site, capacity, price); 50 customers' demands; and the price of each pair."""
    rng = random.Random(seed)
    places = [(rng.random(), rng.random()) for _ in range(66)]
    demands = [(customer, round(rng.lognormvariate(6.4, 1))) for customer in range(50)]
    capacity = sum(demand for _, demand in demands)
    prices = [
        (customer, site, money(demand * (8 + 60 * math.dist(places[site], places[16 + customer]))))
        for (customer, demand), site in product(demands, range(16))
    ]
    return [(site, capacity, money(12_500)) for site in range(16)], demands, prices


def is_supply(data, best):
    price = {(customer, site): own for customer, site, own in data[2]}
    opened = [data[0][site][2] for site in {site for _, site in best.solution}]
    is_whole = [customer for customer, _ in best.solution] == list(range(50))
    return is_whole and math.isclose(best.cost, sum(opened) + sum(map(price.get, best.solution)))


def roads(count, seed):
    rng = random.Random(seed)
    places = [(rng.uniform(0, 500), rng.uniform(0, 500)) for _ in range(count)]
    pairs = permutations(range(count), 2)
    return count, [(a, b, round(math.dist(places[a], places[b]))) for a, b in pairs]


def is_tour(data, best):
    count, following, visited = data[0], dict(best.solution), [0]
    for _ in range(count):
        visited.append(following[visited[-1]])
    length = sum(w for a, b, w in data[1] if following[a] == b)
    return visited[-1] == 0 and len(set(visited)) == count and length == best.cost


def ward(seed):
    rng = random.Random(seed)
    nurses = [Nurse(n, 7, 9, 5, 2, 2, rng.choice(DAYS)) for n in range(10)]
    nurses += [Nurse(n, 3, 4, 5, 1, 1, rng.choice(DAYS)) for n in range(10, 14)]
    wishes = rng.sample(list(product(range(14), DAYS, SHIFTS)), 62)
    wishes = [(*shift, rng.randint(1, 3)) for shift in wishes]
    needs = [(day, shift, rng.randint(2, 5)) for day, shift in product(DAYS, SHIFTS)]
    return Ward(nurses, wishes[:50], wishes[50:], needs)


def is_ward_roster(data, best):
    shifts = set(best.solution)
    for nurse in data.nurses:
        line = "".join(
            "".join(s for s in SHIFTS if (nurse.id, d, s) in shifts) or " " for d in DAYS
        )
        pattern = line.replace("L", "E")
        runs, rests = pattern.split(" "), pattern.split("E")
        if not (
            len(line) == len(DAYS)
            and nurse.fewest <= pattern.count("E") <= nurse.most
            and "LE" not in line
            and line[nurse.day_off] == " "
            and max(map(len, runs)) <= nurse.longest_run
            and all(len(run) >= nurse.shortest_run for run in runs[1:-1] if run)
            and all(len(rest) >= nurse.shortest_rest for rest in rests[1:-1] if rest)
            and not (line[5:7].strip() and line[12:14].strip())
        ):
            return False
    cost = sum(wish[3] for wish in data.wanted if wish[:3] not in shifts)
    cost += sum(wish[3] for wish in data.unwanted if wish[:3] in shifts)
    for day, shift, need in data.needs:
        staffed = sum((nurse.id, day, shift) in shifts for nurse in data.nurses)
        cost += max(100 * (need - staffed), staffed - need)
    return cost == best.cost


def orders(seed):
    rng = random.Random(seed)
    return [rng.randint(20, 59) for _ in range(12)]


def is_best_load(data, best):
    return not best.optimal or -best.cost == sum(min(150, sum(data[t::3])) for t in range(3))


def goods(number, seed):
    rng = random.Random(seed)
    return [(n, number(rng.uniform(5, 40)), number(rng.uniform(5, 60))) for n in range(40)], 300


def fits(data, best):
    taken = [data[0][n] for (n,) in best.solution]
    is_light = math.fsum(weight for _, weight, _ in taken) <= data[1]
    return is_light and math.isclose(-best.cost, sum(value for _, _, value in taken))


def is_ruler(data, best):
    gaps = [b - a for (_, a), (_, b) in combinations(best.solution, 2)]
    return len(set(gaps)) == 15 and min(gaps) > 0 and best.cost == best.solution[-1][1]


def shop(jobs, machines, longest, seed):
    """The horizon is the sum of all lengths. The tasks are (job, step, machine, length)."""
    rng = random.Random(seed)
    tasks = [
        (job, step, machine, rng.randint(1, longest))
        for job in range(jobs)
        for step, machine in enumerate(rng.sample(range(machines), machines))
    ]
    return sum(task[3] for task in tasks), tasks


job_shop = partial(row, ours="job_shop", peer="job_shop", check=is_schedule)
facility = partial(row, ours="facility", peer="facility", check=is_supply, target="3x + 1 s")
tour = partial(row, ours="tour", peer="tour", check=is_tour, target="3x + 1.5 s")
knapsack = partial(row, ours="knapsack", peer="knapsack", check=fits, target="1.5 s")

WORKLOADS = {
    "facility": facility(
        "16 sites, 50 customers, floats", partial(sites, partial(round, ndigits=3))
    ),
    "facility-cents": facility("the same in cents", partial(sites, lambda x: round(100 * x))),
    "tour17": tour("tour of 17 cities", partial(roads, 17)),
    "tour29": tour("tour of 29 cities", partial(roads, 29)),
    "ward": row("14 nurses for 14 days", ward, "ward", "ward", is_ward_roster, "30 s"),
    "loads": row("loads of three trucks", orders, "loads", "loads", is_best_load, "1.5 s"),
    "knapsack300": knapsack("knapsack of 40 items, capacity 300", partial(goods, round)),
    "knapsack-floats": knapsack(
        "the same in tenths, as floats", partial(goods, partial(round, ndigits=1))
    ),
    "shop10x5": job_shop("job shop 10x5", partial(shop, 10, 5, 99), target="3x + 1 s"),
    "shop-wide": job_shop("the same, with lengths to 99,000", partial(shop, 10, 5, 99_000)),
    "shop10": job_shop("job shop 10x10", partial(shop, 10, 10, 99)),
    "golomb": row("Golomb ruler of 6 marks", int, "golomb", "golomb", is_ruler, most_seeds=1),
}
