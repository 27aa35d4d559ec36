"""The rows for puzzles and graphs, with their data and checks."""

import random
from functools import partial
from itertools import combinations, pairwise, permutations

from examples import roster

from ..checks import are_queens, is_knights_tour, is_valid_roster
from .row import Workload


def given(value):
    return lambda seed: value


def shuffled(values, seed):
    values = list(values)
    random.Random(seed).shuffle(values)
    return values


def numbers(n):
    return lambda seed: shuffled(range(1, n + 1), seed)


def queens_check(count):
    def check(data, boards):
        distinct = len(set(map(tuple, boards))) == len(boards) == count
        return distinct and all(sorted(b) == sorted(data) and are_queens(b) for b in boards)

    return check


ALPHAMETICS = [("send", "more", "money"), ("cross", "roads", "danger"), ("base", "ball", "games")]


def solves_alphametics(puzzles, answers):
    return answers == [[(9567, 1085, 10652)], [(96233, 62513, 158746)], [(7483, 7455, 14938)]]


def random_digraph(nodes, edges, seed):
    rng = random.Random(seed)
    return nodes, [(rng.randrange(nodes), rng.randrange(nodes)) for _ in range(edges)]


def reached_from_start(data):
    successors = {}
    for source, target in data[1]:
        successors.setdefault(source, []).append(target)
    queue = list(range(3))
    seen = set(queue)
    for node in queue:
        new = set(successors.get(node, ())) - seen
        seen |= new
        queue += new
    return seen


def is_reached(data, answers):
    return sorted(answers) == sorted(reached_from_start(data))


def is_unreached(data, answers):
    return sorted(answers) == sorted(set(range(data[0])) - reached_from_start(data))


def planted_cycle(seed):
    rng = random.Random(seed)
    order = shuffled(range(60), seed)
    edges = {*pairwise([*order, order[0]]), *(tuple(rng.sample(order, 2)) for _ in range(180))}
    return shuffled(sorted(edges), seed)


def is_cycle(edges, chosen):
    successor, node, visited = dict(chosen), 0, set()
    for _ in range(60):
        node = successor[node]
        visited.add(node)
    return len(chosen) == len(visited) == 60 and set(chosen) <= set(edges)


def random_graph(nodes, edges, colours, seed):
    return nodes, random.Random(seed).sample(list(combinations(range(nodes), 2)), edges), colours


def is_colouring(data, colouring):
    """That there is none is checked against the peer, by the runner."""
    nodes, edges, _ = data
    return colouring is None or (
        len(colouring) == nodes and all(colouring[u] != colouring[v] for u, v in edges)
    )


def distances(seed):
    rng = random.Random(seed)
    points = [complex(rng.randrange(100), rng.randrange(100)) for _ in range(10)]
    return [(a, b, round(abs(points[a] - points[b]))) for a, b in permutations(range(10), 2)]


def is_cheapest(table, cost):
    length = {(a, b): d for a, b, d in table}
    tours = ((0, *middle, 0) for middle in permutations(range(1, 10)))
    return cost == min(sum(map(length.get, pairwise(tour))) for tour in tours)


def roster_data(seed):
    return {"PEOPLE": shuffled(roster.PEOPLE, seed), "LEAVE": roster.LEAVE}


WORKLOADS = {
    "queens50": Workload(
        "50 queens, first answer", numbers(50), "queens_by_goals", "queens", queens_check(1), 0.5
    ),
    "queens100": Workload(
        "100 queens, first answer", numbers(100), "queens_by_goals", "queens", queens_check(1), 0.02
    ),
    "queens100-tuned": Workload(
        "100 queens, against cardinality rules",
        numbers(100),
        "queens_by_goals",
        "tuned_queens",
        queens_check(1),
        None,
        "clingo, tuned",
    ),
    "queens8": Workload(
        "8 queens, all 92", numbers(8), "all_queens", "all_queens", queens_check(92), 100
    ),
    "knight": Workload(
        "knight's tour 5x5, first answer",
        lambda seed: (numbers(5)(seed), numbers(25)(seed)),
        "knight",
        "knight",
        lambda data, tour: is_knights_tour(tour),
        3,
    ),
    "alphametics": Workload(
        "three alphametics, all answers",
        given(ALPHAMETICS),
        "alphametics",
        "alphametics",
        solves_alphametics,
        0.3,
        "plain loop",
    ),
    "reach": Workload(
        "reachability, 90,000 edges",
        partial(random_digraph, 30_000, 90_000),
        "reach",
        "reach",
        is_reached,
        1,
    ),
    "reach-x10": Workload(
        "reachability, 900,000 edges",
        partial(random_digraph, 300_000, 900_000),
        "reach",
        "reach",
        is_reached,
        None,
        most_seeds=3,
    ),
    "stratified": Workload(
        "unreached nodes, 90,000 edges",
        partial(random_digraph, 30_000, 90_000),
        "unreached",
        "unreached",
        is_unreached,
        1,
    ),
    "stratified-x10": Workload(
        "unreached nodes, 900,000 edges",
        partial(random_digraph, 300_000, 900_000),
        "unreached",
        "unreached",
        is_unreached,
        None,
        most_seeds=3,
    ),
    "choice": Workload(
        "two ground goals on a 600x600 choice",
        given(600),
        "choice",
        "choice",
        lambda data, holds: holds,
        0.01,
    ),
    "hamiltonian": Workload(
        "Hamiltonian cycle, 60 nodes", planted_cycle, "hamiltonian", "hamiltonian", is_cycle, 4
    ),
    "colouring": Workload(
        "3-colouring, 300 nodes",
        partial(random_graph, 300, 690, 3),
        "colouring",
        "colouring",
        is_colouring,
        30,
    ),
    "queens10": Workload(
        "10 queens, all 724 models",
        numbers(10),
        "queens_models",
        "all_queens",
        queens_check(724),
        20,
    ),
    "tour": Workload(
        "cheapest tour of 10 cities", distances, "cheapest_tour", "cheapest_tour", is_cheapest, 30
    ),
    "roster": Workload(
        "roster, first valid model",
        lambda seed: roster_data(seed),
        "first_roster",
        "first_roster",
        lambda data, shifts: is_valid_roster(shifts, data["PEOPLE"], data["LEAVE"]),
        6,
    ),
    "hard-colouring": Workload(
        "5-colouring, 80 nodes, sum of five",
        partial(random_graph, 80, 550, 5),
        "colouring",
        "colouring",
        is_colouring,
        None,
        summed=True,
    ),
    "hard-goal": Workload(
        "the same, by `run` with one ground goal",
        partial(random_graph, 80, 550, 5),
        "colourable",
        "colourable",
        target=1.5,
        summed=True,
        agree=True,
    ),
    "plain": Workload(
        "plain kanren queries",
        given(300),
        "plain_kanren",
        "plain_kanren",
        lambda data, count: count == 300 * 41,
        1.05,
        "kanren alone",
    ),
}
