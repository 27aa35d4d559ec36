"""Compares programs over integers and times with brute force, whether or not those are listed.

python -m tests.randomised.check_unknowns FIRST_SEED COUNT
"""

import os
import pickle
import sys
import warnings
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta
from itertools import chain, islice

from kanren import eq, run, var

import kanren_stable as ks

from ..thresholds import THRESHOLDS, lowered
from .check import main
from .costs import check_best_model, is_same_cost
from .unknown_programs import KEYS, Program

#: With more worlds than this, not all the models are listed.
MOST_ENUMERATED = 150


def check(seed):
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", ks.StableKanrenWarning)
        settings = {"seed": [None, seed][seed % 3 == 0], "reuse": seed % 5 == 0}
        stack.enter_context(ks.Program(**settings))
        program = Program(seed)
        rng = program.rng
        chosen = {name: value for name, value in THRESHOLDS.items() if rng.random() < 0.3}
        chosen["FEW_VALUES"] = rng.choice([0, 0, 0, 0, 1, 2, 3, 4])
        chosen["FEW_TO_EXPLAIN"] = 0
        if rng.random() < 0.8:
            chosen |= {"CROWDED": 0, "LISTABLE": 0, "LONG_RANGE": 0}
        stack.enter_context(lowered(**chosen))
        worlds = list(program.worlds())
        for _ in range(rng.choice([0, 1, 1, 2])):
            worlds = list(filter(rng.choice([forbidding, requiring])(program), worlds))
        try:
            question = rng.choice([check_answers, check_answers, check_conjunction, check_cautious])
            for part in check_models, question, check_explanation, check_costs:
                part(program, worlds)
        except ks.LimitError as error:  # Where huge values are listed, they are weights.
            is_allowed = os.environ.get("KANREN_STABLE_SEARCH") == "clasp"
            if not (is_allowed and program.kind_name == "huge int" and "32 bits" in str(error)):
                raise


def forbidding(program):
    goals, solutions = program.pairs()
    ks.constrainto(goals)
    return lambda world: not solutions(world)


def requiring(program):
    goal, holds = program.condition()
    ks.requireo([], [goal])
    return holds


def typed(rows):
    return frozenset((*row, type(row[-1])) for row in rows)


def as_shown(relations, world):
    return tuple(typed(each.rows(world)) for each in relations)


def read(relations, model):
    return tuple(typed(model[each.goal]) for each in relations)


def check_models(program, worlds):
    rng = program.rng
    goal, holds = program.condition()
    goals = [goal] if rng.random() < 0.4 or len(worlds) > MOST_ENUMERATED else []
    worlds = [world for world in worlds if not goals or holds(world)]
    if rng.random() < 0.4 and len(worlds) <= MOST_ENUMERATED:
        relations, models = program.relations, list(ks.stable_models(*goals))
        expected = Counter(as_shown(relations, world) for world in worlds)
    else:
        relations = rng.sample(program.relations, rng.randint(1, 2))
        models = list(ks.stable_models(*goals, show=[each.goal for each in relations]))
        expected = Counter({as_shown(relations, world) for world in worlds})
    assert Counter(read(relations, model) for model in models) == expected
    for model in models[:1]:
        call = rng.choice(KEYS), program.constant()
        assert (relations[0].goal(*call) in model) == (call in model[relations[0].goal])
        copy = pickle.loads(pickle.dumps(model))
        assert copy._key("name") == model._key("name")


def check_answers(program, worlds):
    rng, (k, x, y) = program.rng, (var(), var(), var())
    first, second, (goal, holds) = program.relation(), program.relation(), program.condition()
    way = rng.random()
    if way < 0.4:
        found = run(0, (k, x), first.goal(k, x), goal)
        expected = {row for world in worlds if holds(world) for row in first.rows(world)}
    elif way < 0.6:
        found = run(0, (x, y), first.goal(1, x), second.goal(0, y))
        expected = {
            (a, b)
            for world in worlds
            for i, a in first.rows(world)
            for j, b in second.rows(world)
            if (i, j) == (1, 0)
        }
    elif way < 0.8:
        found = run(0, (k, x), first.goal(k, x), ks.noto(second.goal(k, x)))
        expected = {row for world in worlds for row in first.rows(world) - second.rows(world)}
    else:
        total, value = program.aggregate()
        found, expected = run(0, (x,), x == total), {(value(world),) for world in worlds}
    assert set(found) == expected and len(typed(found)) == len(found)
    assert way >= 0.8 or typed(found) == typed(expected)


def check_conjunction(program, worlds):
    """Goals side by side in a query give one answer for each binding of all their variables."""
    (goals, solutions), result = program.pairs(), var()
    found = run(
        0, result, ks.fresh(lambda j, x, k, y: (*chain(*goals(j, x, k, y)), eq(result, (j, x))))
    )
    rows = {row for world in worlds for row in solutions(world)}
    assert Counter(found) == Counter(row[:2] for row in rows)


def check_cautious(program, worlds):
    relation, (goal, holds), k, x = program.relation(), program.condition(), var(), var()
    rows = [relation.rows(world) for world in worlds if holds(world)]
    found = ks.run_cautious(0, (k, x), relation.goal(k, x), given=[goal])
    assert Counter(found) == Counter(set.intersection(*rows) if rows else ())


def check_explanation(program, worlds):
    goal, holds = program.condition()
    why = ks.explain(goal)
    assert why.holds == any(map(holds, worlds))
    assert " of assigned(" not in str(why) + str(why.instances), why


def check_costs(program, worlds):
    rng, parts = program.rng, {}
    for priority in rng.choice([[0], [0], [0, 1]]):
        parts[priority] = rng.choice([total, penalty, penalty, latest, spent])(program, priority)
    costs = {}
    for world in worlds:
        cost = tuple(parts[priority](world) for priority in sorted(parts, reverse=True))
        costs[world[0], as_shown(program.assignos, world)] = cost
    show = [program.pick, *(each.goal for each in program.assignos)]

    def key_of(model):
        return frozenset(k for (k,) in model[program.pick]), read(program.assignos, model)

    calls = [each.goal(k, program.constant()) for each in program.assignos for k in KEYS]
    check_best_model(rng, (), show, calls, key_of, costs)
    cheapest = list(islice(ks.best_models(show=show), 3))
    assert len({key_of(model) for model in cheapest}) == min(3, len(costs))
    for model, cost in zip(cheapest, sorted(costs.values(), key=as_numbers)):
        assert is_same_cost(model.cost, cost, 0)


def as_numbers(cost):
    return [each.total_seconds() if isinstance(each, timedelta) else each for each in cost]


def total(program, priority):
    (aggregate, value), sign = program.aggregate(), program.rng.choice([1, -1])
    (ks.minimizeo if sign > 0 else ks.maximizeo)(aggregate, priority=priority)
    return lambda world: sign * value(world)


def penalty(program, priority):
    (goals, solutions), number = program.pairs(), program.number()
    ways = [number, lambda x, y: 2, lambda x, y: x - y, lambda x, y: number(x, y) * 1.5]
    weight = program.rng.choice(ways)
    ks.penalizeo(lambda j, x, k, y: (*goals(j, x, k, y), weight(x, y)), priority=priority)

    def cost(world):
        weights = [weight(x, y) for _, x, _, y in solutions(world)]
        return sum(weights[1:], weights[0]) if weights else 0

    return cost


def latest(program, priority):
    relation, origin = program.relation(), program.kind.origin
    end = ks.max_of(lambda v, k: relation.goal(k, v), default=origin)
    ks.minimizeo(end - origin, priority=priority)
    return lambda world: max([v for _, v in relation.rows(world)], default=origin) - origin


def spent(program, priority):
    """A sum in the values' own type. An empty one is a plain 0."""
    relation, origin = program.relation(), program.constant()

    def distances(distance, k):
        return ks.fresh(lambda v: (relation.goal(k, v), distance == v - origin))

    def cost(world):
        own = [distance for distance, _ in {(v - origin, k) for k, v in relation.rows(world)}]
        return sum(own[1:], own[0]) if own else 0

    ks.minimizeo(ks.sum_of(distances), priority=priority)
    return cost


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check=check))
