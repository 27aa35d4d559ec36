"""What a specialist gets: CP-SAT, with one worker."""

from itertools import pairwise, product

from ortools.sat.python import cp_model

from ..row import Best
from .sizes import DAYS, HIGH, LOW, NEED, NIGHTS, NURSES, TIMEOUT, UNFAIR


def minimize(model, cost, read, timeout=TIMEOUT):
    model.minimize(cost)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, timeout
    optimal = solver.solve(model) == cp_model.OPTIMAL
    return Best(round(solver.objective_value, 6), optimal, read(solver.value))


def roster(data):
    model, shifts = cp_model.CpModel(), range(3)
    works = {key: model.new_bool_var("") for key in product(NURSES, DAYS, shifts)}

    def count(*ranges):
        return sum(map(works.get, product(*ranges)))

    costs = [w[3] * (1 - works[w[:3]]) for w in data[0]] + [w[3] * works[w[:3]] for w in data[1]]
    for d, s in product(DAYS, shifts):
        model.add(count(NURSES, [d], [s]) == NEED[s])
    for p, d in product(NURSES, DAYS):
        model.add(count([p], [d], shifts) <= 1)
        model.add(count([p], DAYS[d : d + 6], shifts) <= 5)
        model.add(works[p, d, 2] + count([p], DAYS[d + 1 : d + 2], [0, 1]) <= 1)
    for p in NURSES:
        load = count([p], DAYS, shifts)
        for excess in (load - HIGH, LOW - load, count([p], DAYS, [2]) - NIGHTS):
            slack = model.new_int_var(0, len(DAYS), "")
            model.add(slack >= excess)
            costs.append(UNFAIR * slack)
    return minimize(model, sum(costs), lambda value: [key for key in works if value(works[key])])


def job_shop(data):
    (horizon, tasks), model = data, cp_model.CpModel()
    start = {task: model.new_int_var(0, horizon - task[3], "") for task in tasks}
    for a, b in pairwise(tasks):
        if a[0] == b[0]:
            model.add(start[b] >= start[a] + a[3])
    for machine in {task[2] for task in tasks}:
        own = [task for task in tasks if task[2] == machine]
        model.add_no_overlap(model.new_fixed_size_interval_var(start[t], t[3], "") for t in own)
    end = model.new_int_var(0, horizon, "")
    model.add_max_equality(end, [start[task] + task[3] for task in tasks])
    return minimize(model, end, lambda value: list(map(value, start.values())))
