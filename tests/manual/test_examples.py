"""The examples run, and their results are checked without the package."""

import math
import runpy
import sys
from datetime import datetime, timedelta
from itertools import pairwise, permutations, product

import pytest

from examples import (
    access_policy,
    deliveries,
    job_shop,
    knights_tour,
    packages,
    project_plan,
    roster,
    route_planner,
)
from kanren_stable import best_model

from ..benchmarks.optimisation import is_schedule
from ..benchmarks.row import Best
from ..checks import is_knights_tour, is_valid_roster
from ..helpers import ROOT

PRINTED = {
    "access_policy": "intern1  handbook\n",
    "airports": "JFK -> PHL -> SEA -> LAX -> DFW -> ORD -> JFK",
    "bill_of_materials": "bicycle  262 missing\nframe    108 missing\nwheel     57 available",
    "configurator": "With hitch: forced ['diesel', 'hitch', 'steel'], open ['automatic', 'manual']",
    "deliveries": "a day, the least possible",
    "job_shop": "the shortest possible",
    "knights_tour": "  1 18  5 10  3\n",
    "packages": "app==2\n",
    "project_plan": "Done by Tue 30 Mar 10:15, the earliest possible",
    "queens": "30 queens:\n",
    "roster": "not met: 0",
    "route_planner": "Shortest: Ashby - Brook - Cliff - Dale - Eden, 51.5 km",
    "send_more_money": "9567 + 1085 = 10652",
    "sudoku": "5 3 4 6 7 8 9 1 2\n6 7 2 1 9 5 3 4 8\n",
    "travel": "together? no\nOnce Alice must stay, can she travel? no\nAnd Bob? yes",
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
@pytest.mark.not_on_cpsat
def test_an_example_runs(path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTED[path.stem] in capsys.readouterr().out


def test_the_deliveries():
    shops, costs = deliveries.SHOPS, []
    trips = {pair: deliveries.trip(*pair) for pair in product(shops, deliveries.DEPOTS)}
    for depots in product(deliveries.DEPOTS, repeat=len(shops)):
        served = {each: [x for x, own in zip(shops, depots) if own is each] for each in set(depots)}
        if all(
            math.fsum(shop.tonnes for shop in own) <= depot.tonnes
            and sum((trips[shop, depot][1] for shop in own), timedelta(0)) <= deliveries.MORNING
            for depot, own in served.items()
        ):
            costs.append(sum(x.rent for x in served) + sum(trips[x][0] for x in zip(shops, depots)))
    model = best_model(show=[deliveries.deliveries()])
    assert (model.cost, model.optimal) == ((min(costs),), True)


def test_the_project_plan():
    """The oracle places the tasks in each order, each as early as it can go."""
    data = project_plan

    def fits(task, t, plan):
        close = datetime.combine(t, data.CLOSES)
        own = {**plan, task: t}
        spans = [(x, s, s + x.length) for x, s in own.items() if x.trade == task.trade]
        loads = [sum(x.workers for x, s, e in spans if s <= at < e) for _, at, _ in spans]
        is_open = t.date() in data.DAYS and t.time() >= data.OPENS and t + task.length <= close
        return is_open and max(loads) <= data.CREW[task.trade] and t >= ready(task, plan)

    def ready(task, plan):
        ends = {x.name: s + x.length for x, s in plan.items()}
        links = [(a, pause) for a, b, pause in data.LINKS if b == task.name]
        times = [ends[a] + pause if a in ends else datetime.max for a, pause in links]
        return max(times, default=datetime.min)

    plans, mornings = {frozenset()}, [datetime.combine(day, data.OPENS) for day in data.DAYS]
    for _ in data.TASKS:
        longer = set()
        for plan in map(dict, plans):
            ends = [s + x.length for x, s in plan.items()]
            for task in set(data.TASKS) - set(plan):
                if (earliest := ready(task, plan)) < datetime.max:
                    times = sorted(t for t in [earliest, *mornings, *ends] if t >= earliest)
                    if t := next((t for t in times if fits(task, t, plan)), None):
                        longer.add(frozenset({**plan, task: t}.items()))
        plans = longer
    start = data.project_plan()
    model = best_model(show=[start])
    found = dict(model[start])
    assert len(found) == len(data.TASKS) and all(fits(x, t, found) for x, t in found.items())
    assert model.cost[0] == min(max(t + x.length for x, t in plan) for plan in plans)
    drawn = data.picture(sorted(found.items(), key=lambda entry: entry[::-1]))
    assert drawn.count("<rect") == len(data.TASKS) and "Tue 30 Mar" in drawn


def test_the_roster():
    on_call = roster.roster()
    model = best_model(show=[on_call])
    assert is_valid_roster(model[on_call], roster.PEOPLE, roster.LEAVE)
    for person, day, shift in model[on_call]:
        assert roster.DISLIKES.get(person) != shift
        assert not (person in roster.KEEPS_WEEKENDS and day in roster.WEEKENDS)
    assert (model.cost, model.optimal) == ((0,), True)


def test_the_route_planner():
    """The oracle tries each order of each set of towns, and each list of trains."""
    data = route_planner
    roads = {pair: road[2:] for road in data.ROADS for pair in permutations(road[:2])}
    routes = [route for size in range(2, 6) for route in permutations(data.TOWNS, size)]
    legs = {
        x: [roads[pair] for pair in pairwise(x)] for x in routes if roads.keys() >= {*pairwise(x)}
    }
    for ends in permutations(data.TOWNS, 2):
        own = {route: each for route, each in legs.items() if (route[0], route[-1]) == ends}
        lengths = [(sum(km for km, _ in each), route) for route, each in own.items()]
        assert data.shortest_route(*ends) == min(lengths)
        assert data.heaviest_load(*ends) == max(min(t for _, t in each) for each in own.values())
    arrivals = [
        trains[-1][3]
        for size in range(1, 4)
        for trains in permutations(data.TRAINS, size)
        if (trains[0][0], trains[-1][1]) == ("Ashby", "Eden")
        and all(a[1] == b[0] and a[3] + data.TIME_TO_CHANGE <= b[2] for a, b in pairwise(trains))
    ]
    assert data.earliest_arrival("Ashby", data.at(8), "Eden") == min(arrivals)


def test_the_package_resolver():
    def is_consistent(chosen):
        needs = [need for need in packages.NEEDS if chosen.get(need[0]) == need[1]]
        return all(low <= chosen.get(q, 0) <= high for _, _, q, low, high in needs) and not any(
            chosen.get(p) == v and chosen.get(q) == w for p, v, q, w in packages.CONFLICTS
        )

    def cost(chosen):
        return sum(max(packages.VERSIONS[p]) - v for p, v in chosen.items()), len(chosen)

    options = product(*([0, *versions] for versions in packages.VERSIONS.values()))
    installs = [{p: v for p, v in zip(packages.VERSIONS, option) if v} for option in options]
    install = packages.resolver()
    model = best_model(install("app", 2), show=[install])
    found = dict(model[install])
    assert is_consistent(found)
    assert (
        model.cost
        == cost(found)
        == min(cost(each) for each in installs if each.get("app") == 2 and is_consistent(each))
    )


def test_the_access_policy():
    policy = access_policy
    for user in policy.USERS:
        groups = [user]
        for group in groups:
            groups += [outer for inner, outer in policy.member.facts if inner == group]
        granted = {folder for group, folder in policy.grant.facts if group in groups}
        granted |= {folder for (folder,) in policy.public.facts}
        denied = {folder for group, folder in policy.deny.facts if group in groups}
        denied -= {folder for who, folder in policy.exempt.facts if who == user}
        assert policy.readable(user) == sorted(granted - denied)


def test_the_readmes_picture_is_the_examples_drawing_of_a_tour():
    picture = (ROOT / "docs" / "knights_tour.svg").read_text()
    points = picture.split('points="')[1].split('"')[0].split()
    tour = [tuple(int(n) // 60 + 1 for n in point.split(","))[::-1] for point in points]
    assert is_knights_tour(tour)
    assert knights_tour.picture(tour) == picture


def test_the_readmes_chart_is_the_examples_drawing_of_a_schedule():
    picture = (ROOT / "docs" / "job_shop.svg").read_text()
    tasks = job_shop.random_tasks(6, 6, 20, seed=5)
    starts = [(int(part.split('"')[0]) - 35) // 5 for part in picture.split('<rect x="')[1:]]
    assert is_schedule((300, tasks), Best(77, True, starts))
    assert job_shop.picture(list(zip(tasks, starts))) == picture
