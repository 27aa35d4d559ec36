"""The peer's side: CP-SAT's own models, with one worker."""

from itertools import combinations, pairwise, product

from ortools.sat.python import cp_model

from ..optimisation.cp_sat import job_shop as job_shop
from ..optimisation.cp_sat import minimize
from .sizes import DAYS, SHIFTS, TIMEOUT


def true_keys(variables):
    return lambda value: sorted(key for key, variable in variables.items() if value(variable))


def facility(data):
    (sites, demands, prices), model = data, cp_model.CpModel()
    serve = {(c, s): model.new_bool_var("") for c, s, _ in prices}
    opened = [model.new_bool_var("") for _ in sites]
    for c, _ in demands:
        model.add_exactly_one(serve[c, s] for s, _, _ in sites)
    for c, s in serve:
        model.add(serve[c, s] <= opened[s])
    for s, most, _ in sites:
        model.add(sum(demand * serve[c, s] for c, demand in demands) <= most * opened[s])
    cost = sum(p * opened[s] for s, _, p in sites) + sum(p * serve[c, s] for c, s, p in prices)
    return minimize(model, cost, true_keys(serve), TIMEOUT)


def tour(data):
    roads, model = data[1], cp_model.CpModel()
    go = {(a, b): model.new_bool_var("") for a, b, _ in roads}
    model.add_circuit([(a, b, variable) for (a, b), variable in go.items()])
    return minimize(model, sum(w * go[a, b] for a, b, w in roads), true_keys(go), TIMEOUT)


def ward(data):
    model, people = cp_model.CpModel(), range(len(data.nurses))
    shift = {key: model.new_bool_var("") for key in product(people, DAYS, SHIFTS)}
    for nurse in data.nurses:
        add_contract(model, nurse, [[shift[nurse.id, d, s] for s in SHIFTS] for d in DAYS])
    cost = sum(wish[3] * (1 - shift[wish[:3]]) for wish in data.wanted)
    cost += sum(wish[3] * shift[wish[:3]] for wish in data.unwanted)
    for d, s, need in data.needs:
        under, over = model.new_int_var(0, need, ""), model.new_int_var(0, len(people), "")
        model.add(sum(shift[p, d, s] for p in people) + under - over == need)
        cost += 100 * under + over
    return minimize(model, cost, true_keys(shift), TIMEOUT)


def add_contract(model, nurse, shifts):
    works = list(map(sum, shifts))
    model.add_linear_constraint(sum(works), nurse.fewest, nurse.most)
    for (_, late), (early, _) in pairwise(shifts):
        model.add(late + early <= 1)
    for d in DAYS:
        model.add(works[d] <= (d != nurse.day_off))
        model.add(sum(works[d : d + nurse.longest_run + 1]) <= nurse.longest_run)
    for d in DAYS[1:]:
        for later in works[d + 1 : d + nurse.shortest_run]:
            model.add(later >= works[d] - works[d - 1])
        for later in works[d + 1 : d + nurse.shortest_rest]:
            model.add(1 - later >= works[d - 1] - works[d])
    for first, second in product(works[5:7], works[12:14]):
        model.add(first + second <= 1)


def loads(orders):
    model = cp_model.CpModel()
    load = [model.new_int_var(1, most, "") for most in orders]
    for truck in range(3):
        model.add(sum(load[truck::3]) <= 150)
    return minimize(model, -sum(load), lambda value: list(map(value, load)), TIMEOUT)


def knapsack(data):
    """Its constraints take integers only, so the weights are counted in tenths."""
    (goods, capacity), model = data, cp_model.CpModel()
    take = {(n,): model.new_bool_var("") for n, _, _ in goods}
    model.add(sum(round(10 * w) * take[n,] for n, w, _ in goods) <= 10 * capacity)
    return minimize(model, -sum(v * take[n,] for n, _, v in goods), true_keys(take), TIMEOUT)


def golomb(_):
    model = cp_model.CpModel()
    marks = [model.new_int_var(0, 36, "") for _ in range(6)]
    for a, b in pairwise(marks):
        model.add(a < b)
    model.add_all_different(b - a for a, b in combinations(marks, 2))
    return minimize(model, marks[-1], lambda value: list(enumerate(map(value, marks))), TIMEOUT)
