"""Compares a program with random expressions against plain Python, model by model.

python -m tests.randomised.check_expressions FIRST_SEED COUNT

The same goals are put in a body, a query, a constraint or a cost, over facts or over choices.
Python runs them from left to right for each row and model. Where it raises, so must we, unless a
later goal rules that row out. Where it does not, we must not either, and the answers must agree.
"""

import math
import random
import sys
import warnings
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import chain, combinations

import numpy
from kanren import eq, run, var

import kanren_stable as ks

from ..helpers import opaque
from ..thresholds import THRESHOLDS, lowered
from . import refusals
from .check import main
from .costs import exactly, is_same_cost
from .expressions import COMPARISONS, FAMILIES, Drawer, NoValue, build, evaluate, may_bind

PLACES = ["body", "body", "callee", "negated", "counted", "query", "constraint", "required", "cost"]


@dataclass(eq=False)
class Row:
    key: int
    a: object
    b: object
    weight: int


class Case:
    """Rows that may be picked, and goals about one row and the totals over all that are picked."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        family = rng.choice(FAMILIES)
        self.place, self.chooses = rng.choice(PLACES), rng.random() < 0.7
        kind = rng.choice([int, int, numpy.int64, numpy.int8])
        self.rows = [
            Row(
                key,
                rng.choice(family),
                rng.choice(family),
                kind(rng.choice([0, 1, 3, -2, 100, 100])),
            )
            for key in range(rng.randint(1, 4))
        ]
        self.keys = [row.key for row in self.rows]
        #: Whether the goals are about picked rows only; and whether they come before the row.
        self.needs_pick, self.waits = rng.random() < 0.5, rng.random() < 0.25
        self.waits &= self.place not in ASKERS
        self.known = set(rng.sample(self.keys, rng.randint(0, len(self.keys))))
        #: A row that a constraint keeps from being picked.
        self.banned = rng.choice([None, None, *self.keys]) if self.chooses else None
        self.fixed = frozenset(rng.sample(self.keys, rng.randint(0, len(self.keys))))
        totals = rng.choice(
            [[], ["count"], ["count", "total"], ["count", "total", "most", "least"]]
        )
        drawer = Drawer(rng, family, ["a", "b"], totals)
        self.goals = list(chain.from_iterable(self.draw(drawer) for _ in range(rng.randint(1, 2))))
        self.result = None
        if self.place == "cost" or (self.place in ("body", "query") and rng.random() < 0.5):
            self.result = drawer.value(2)
            if drawer.is_numeric and rng.random() < 0.5:
                guard, self.result = drawer.quotient(1)
                self.goals.append(("test", guard))

        # `a == ...` binds `a`, as `eq` does, unless a goal before it in the same body has done so.
        if any(kind == "test" and may_bind(test) for kind, test in self.goals):
            self.waits = False
            self.place = "body" if self.place == "callee" else self.place

    def draw(self, drawer):
        rng, chance = self.rng, self.rng.random()
        if chance < 0.3:
            guard = rng.choice(["known", "picked", "not picked", "not known"])
            return [(guard, None), ("test", drawer.condition(1))]
        if chance < 0.6 and drawer.is_numeric:
            return [("test", each) for each in drawer.guarded(1)]
        return [("test", self.on_the_edge(drawer) if chance > 0.8 else drawer.condition(2))]

    def on_the_edge(self, drawer):
        """Compares an expression with a value that it really has, since faster forms err there."""
        rng = self.rng
        expression = drawer.value(2) if rng.random() < 0.5 else drawer.shifted()
        try:
            value = evaluate(
                expression, self.values(rng.choice(self.rows), rng.choice(self.models()))
            )
        except Exception:
            return drawer.condition(2)
        return rng.choice(["==", *COMPARISONS]), expression, ("constant", value)

    def values(self, row, model):
        weights = [int(each.weight) for each in self.rows if each.key in model]

        def most():
            if not model:
                raise NoValue
            return max(model)

        return {
            "a": lambda: row.a,
            "b": lambda: row.b,
            "count": lambda: len(model),
            "total": lambda: sum(weights),
            "most": most,
            "least": lambda: min(model, default=0),
        }

    def models(self):
        if not self.chooses:
            return [self.fixed]
        keys = [key for key in self.keys if key != self.banned]
        sizes = range(len(keys) + 1)
        return [frozenset(some) for size in sizes for some in combinations(keys, size)]


def conjuncts(goals):
    """The sides of `&` are goals of their own, and so are those of a negated `|`."""
    for kind, test in goals:
        if kind == "test" and test[0] == "and":
            yield from conjuncts((kind, side) for side in test[1:])
        elif kind == "test" and test[0] == "not" and test[1][0] == "or":
            yield from conjuncts((kind, ("not", side)) for side in test[1][1:])
        elif kind == "test" and test[0] == "not" and test[1][0] == "not":
            yield from conjuncts([(kind, test[1][1])])
        else:
            yield kind, test


def is_weight(value):
    if isinstance(value, float | numpy.floating | Decimal):
        return math.isfinite(value)
    return isinstance(value, int | numpy.integer | numpy.bool_ | Fraction | timedelta)


class Oracle:
    """For each model, what the goals give on each row; and the exceptions that Python raises."""

    def __init__(self, case):
        self.case = case
        self.may_raise, self.must_raise = set(), False
        self.found = {model: dict(self.solutions(model)) for model in case.models()}

    def solutions(self, model):
        case = self.case
        for row in case.rows:
            is_ruled_out = case.needs_pick and row.key not in model
            if is_ruled_out and not case.waits:
                continue
            outcomes = [self.outcome(goal, row, model) for goal in conjuncts(case.goals)]
            first = next((each for each in outcomes if each is not True), True)
            if first is True and case.result is not None:
                first, value = self.result(row, model)
            if isinstance(first, type):
                self.may_raise.add(first)
                self.must_raise |= False not in outcomes and not is_ruled_out
            elif first and not is_ruled_out:
                yield row.key, None if case.result is None else value

    def outcome(self, goal, row, model):
        kind, expression = goal
        if kind != "test":
            return (row.key in (model if "picked" in kind else self.case.known)) != ("not" in kind)
        try:
            return bool(evaluate(expression, self.case.values(row, model)))
        except NoValue:
            return False
        except Exception as error:
            return type(error)

    def result(self, row, model):
        try:
            value = evaluate(self.case.result, self.case.values(row, model))
        except NoValue:
            return False, None
        except Exception as error:
            return type(error), None
        if self.case.place == "cost" and not is_weight(value):
            return ks.DefinitionError, None
        return True, value


class Built:
    """The same case in the package."""

    def __init__(self, case):
        self.case, rng = case, case.rng
        rows = [(row.key, row.a, row.b, row) for row in case.rows]
        self.table = ks.Facts(rows) if rng.random() < 0.5 else lambda *row: ks.domaino(row, rows)
        self.known = ks.Facts(zip(case.known))
        weights = ks.Facts((row.weight, row.key) for row in case.rows)
        keys, define = (case.keys, ks.choiceo) if case.chooses else (case.fixed, ks.defineo)
        pick = self.pick = define(lambda key: ks.domaino(key, keys))
        if case.banned is not None:
            ks.constrainto([pick(case.banned)])
        self.totals = {
            "count": ks.count_of(lambda key: pick(key)),
            "total": ks.sum_of(lambda weight, key: (pick(key), weights(weight, key))),
            "most": ks.max_of(lambda key: pick(key)),
            "least": ks.min_of(lambda key: pick(key), default=0),
        }
        self.disguise = rng.random() < 0.1

    def binders(self, key, a, b, row):
        return [self.table(key, a, b, row), *([self.pick(key)] if self.case.needs_pick else [])]

    def tests(self, key, a, b, row):
        names = {"a": a, "b": b, "row": row, **self.totals}
        goals = []
        for kind, expression in self.case.goals:
            if kind == "test":
                goals.append(build(expression, names))
            else:
                call = (self.pick if "picked" in kind else self.known)(key)
                goals.append(ks.noto(call) if "not" in kind else call)
        return goals

    def result(self, a, b, row):
        return build(self.case.result, {"a": a, "b": b, "row": row, **self.totals})

    def conjunction(self, binders, tests):
        return [*tests, *binders] if self.case.waits else [*binders, *tests]

    def solution(self):
        """A function that gives the goal: the row of `key` meets the tests, and has this result."""
        case = self.case
        tests = self.tests
        if case.place == "callee":
            tests = ks.defineo(lambda key, a, b, row: self.tests(key, a, b, row))

        def goals(key, out, a, b, row):
            own = [tests(key, a, b, row)]
            if case.place == "negated":
                own = [ks.noto(ks.noto(*own[0]))]
            own.append(eq(out, None) if case.result is None else eq(out, self.result(a, b, row)))
            return self.conjunction(self.binders(key, a, b, row), own)

        def solution(key, out):
            return ks.fresh(lambda a, b, row: goals(key, out, a, b, row))

        if case.place == "query":
            return solution
        inner = ks.defineo(solution)
        return ks.defineo(lambda key, out: opaque(inner(key, out))) if self.disguise else inner


def canonical(value):
    """Equal results of different types may be one answer, and so are all NaNs."""
    return "nan" if value != value else value


def ask_for_solutions(built, oracle):
    case, solution, key, out = built.case, built.solution(), var(), var()
    question = case.rng.choice(["run", "run", "models", "cautious", "partial", "explain"])
    found = {m: {(k, canonical(v)) for k, v in each.items()} for m, each in oracle.found.items()}
    if case.place == "counted":
        count = ks.count_of(lambda key: ks.fresh(lambda out: solution(key, out)))
        answers = run(0, out, out == count)
        return Counter(answers), Counter({len(each) for each in found.values()})
    if question in ("models", "explain") and any(found.values()):
        oracle.must_raise = False  # Like `any`, these may stop at the first solution.
    if question == "models":
        models = ks.stable_models(solution(key, out), show=[built.pick])
        return picks(built, models), Counter(model for model in found if found[model])
    if question == "explain":
        explanation = ks.explain(solution(key, out))
        return (explanation.holds, bool(str(explanation))), (any(found.values()), True)
    if question == "cautious":
        answers = ks.run_cautious(0, (key, out), solution(key, out))
        return {(k, canonical(v)) for k, v in answers}, set.intersection(*found.values())
    # `run_partial` does not check a constraint on an atom that its proof leaves out.
    ask = ks.run_partial if question == "partial" and case.banned is None else run
    answers = ask(0, (key, out), solution(key, out))
    return {(k, canonical(v)) for k, v in answers}, set().union(*found.values())


def picks(built, models):
    return Counter(frozenset(key for (key,) in model[built.pick]) for model in models)


def ask_for_models(built, oracle):
    """The goals are a constraint's verifiers, or what `requireo` asks for."""
    case = built.case

    def parts(key, a, b, row):
        return built.binders(key, a, b, row), built.tests(key, a, b, row)

    if case.place == "constraint":
        ks.constrainto(parts)
        expected = [model for model, found in oracle.found.items() if not found]
    else:
        ks.requireo(parts)
        expected = [
            model
            for model, found in oracle.found.items()
            if len(found) == len(model if case.needs_pick else case.rows)
        ]
    if case.rng.random() < 0.7:
        return picks(built, ks.stable_models(show=[built.pick])), Counter(expected)
    key = var()
    return set(run(0, key, built.pick(key))), set().union(*expected)


def ask_for_costs(built, oracle):
    @ks.penalizeo
    def cost(key, a, b, row):
        return built.binders(key, a, b, row), built.tests(key, a, b, row), built.result(a, b, row)

    weights = [value for found in oracle.found.values() for value in found.values()]
    if not all(isinstance(each, int | numpy.integer | numpy.bool_) for each in weights):
        return ask_for_other_costs(built, oracle, weights)
    costs = {model: (sum(map(int, found.values())),) for model, found in oracle.found.items()}
    if built.case.rng.random() < 0.5:
        try:
            return ks.best_model(show=[built.pick]).cost, min(costs.values())
        except ks.LimitError as error:
            assert "32 bits" in str(error)  # Then the costs of all models are compared instead.
    models = ks.stable_models(show=[built.pick])
    return {frozenset(key for (key,) in m[built.pick]): m.cost for m in models}, costs


def ask_for_other_costs(built, oracle, weights):
    """Whether the least cost is right, to as many digits as the narrowest float among them has."""
    if any(
        issubclass(type(a), Decimal) and not isinstance(b, Decimal | int)
        for a in weights
        for b in weights
    ):
        oracle.may_raise.add(ks.DefinitionError)  # Python may be unable to add them.
    least = min(sum(map(exactly, found.values())) for found in oracle.found.values())
    digits = 5 if numpy.float32 in map(type, weights) else 9
    tolerance = max(abs(exactly(each)) for each in weights) / 10**digits
    return is_same_cost(ks.best_model(show=[built.pick]).cost, (least,), tolerance), True


ASKERS = {"constraint": ask_for_models, "required": ask_for_models, "cost": ask_for_costs}


def check(seed):
    rng = random.Random(seed)
    with ks.Program(reuse=rng.random() < 0.2), ExitStack() as stack:
        stack.enter_context(numpy.errstate(all="ignore"))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("error")
        for name, setting in THRESHOLDS.items():
            if rng.random() < 0.4:
                stack.enter_context(lowered(**{name: setting}))
        if seed % 10 == 9:
            refusals.check(seed)
        else:
            case = Case(seed)
            oracle = Oracle(case)
            # A very long `|` guards its later sides only where nothing waits or raises before.
            if not (case.waits or oracle.may_raise) and rng.random() < 0.4:
                stack.enter_context(lowered(MOST_GUARDED_SIDES=1))
            compare(case, oracle)


def compare(case, oracle):
    try:
        got, expected = ASKERS.get(case.place, ask_for_solutions)(Built(case), oracle)
    except Exception as error:
        if not isinstance(error, tuple(oracle.may_raise)):
            raise
    else:
        assert not oracle.must_raise, f"Python raises {oracle.may_raise}"
        assert got == expected, f"got {got}, expected {expected}"


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check))
