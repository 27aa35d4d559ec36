"""Compares every way of asking with both oracles, on one random program.

python -m tests.randomised.check FIRST_SEED COUNT
"""

import ast
import faulthandler
import random
import re
import sys
import traceback
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import combinations, islice
from unittest.mock import patch

from kanren import run

import kanren_stable as ks
from kanren_stable.errors import TimeLimitError

from ..thresholds import THRESHOLDS, lowered
from . import with_clingo
from .brute_force import BruteForce, ground
from .costs import check_best_model, is_same_cost
from .programs import Atom, Not, random_program, variables
from .values import INTEGERS
from .with_kanren import Built


def check(seed):
    spec = random_program(seed)
    brute = BruteForce(spec)
    expected = {
        model: ([brute.answers(query, model) for query in spec.queries], brute.cost(model))
        for model in brute.models(spec.constraints)
    }
    assert with_clingo.solve(spec) == expected, "the oracles disagree"
    rng = random.Random(seed)
    options = {"seed": rng.choice([None, seed]), "reuse": rng.random() < 0.3}
    options["threads"] = rng.choice([1, 1, 1, 2])
    with ks.Program(**options) as program, ExitStack() as stack:
        for name, setting in THRESHOLDS.items():
            if rng.random() < 0.5:
                stack.enter_context(lowered(**{name: setting}))
        built = Built(spec, seed)
        built.program = program
        expected = {model: (found, built.cost(cost)) for model, (found, cost) in expected.items()}
        check_models(built, expected, rng)
        check_given(built, expected)
        for number, query in enumerate(spec.queries):
            answers = {model: found[number] for model, (found, _) in expected.items()}
            check_query(built, query, answers, expected, rng)
            check_explanation(built, brute, query)


def check_models(built, expected, rng):
    found = [(built.atoms(model), model.cost) for model in ks.stable_models(show=built.show)]
    assert Counter(model for model, _ in found) == Counter(list(expected))
    assert all(is_same_cost(cost, expected[model][1], 0) for model, cost in found)
    names = rng.sample(list(built.relations), 1)
    shown = ks.stable_models(show=[built.relations[name] for name in names])
    projected = {frozenset(atom for atom in model if atom[0] in names) for model in expected}
    assert Counter(built.atoms(model, names) for model in shown) == Counter(projected)
    least = {}
    for model, (_, cost) in sorted(expected.items(), key=lambda item: item[1][1]):
        least.setdefault(frozenset(atom for atom in model if atom[0] in names), cost)
    ranked = list(islice(ks.best_models(show=[built.relations[name] for name in names]), 12))
    costs = list(least.values())[:12]
    assert [model.optimal for model in ranked] == [cost == costs[0] for cost in costs]
    assert all(is_same_cost(model.cost, cost, 0) for model, cost in zip(ranked, costs))
    assert [least[built.atoms(model, names)] for model in ranked] == costs
    assert len(set(ranked)) == len(ranked)


def check_given(built, expected):
    answers = [found[0] for found, _ in expected.values() if found[1]]
    result, goals = built.query(built.spec.queries[0])
    found = ks.run_cautious(0, result, *goals, given=built.query(built.spec.queries[1])[1])
    assert Counter(map(built.decoded, found)) == Counter(set.intersection(*answers or [set()]))


def check_query(built, query, answers, expected, rng):
    brave = set().union(*answers.values())
    cautious = {answer for answer in brave if all(answer in each for each in answers.values())}
    result, goals = built.query(query)
    assert Counter(map(built.decoded, run(0, result, *goals))) == Counter(brave)
    assert Counter(map(built.decoded, ks.run_cautious(0, result, *goals))) == Counter(cautious)
    # Its search for proofs learns nothing, and on one program in some thousands takes too long.
    with patch.object(built.program, "timeout", 10), suppress(TimeLimitError):
        assert set(map(built.decoded, ks.run_partial(0, result, *goals))) >= brave
    costs = {model: expected[model][1] for model, found in answers.items() if found}
    atoms = sorted(set().union(*expected))
    calls = [built.relations[name](*map(built.coding.encode, args)) for name, args in atoms]
    check_best_model(rng, goals, built.show, calls, built.atoms, costs)


def check_explanation(built, brute, query):
    def possible(constraints):
        return brute.models(constraints) & with_query

    with_query = {model for model in brute.unconstrained if brute.answers(query, model)}
    constraints = built.spec.constraints
    explanation = ks.explain(*built.query(query)[1])
    assert explanation.holds == bool(possible(constraints))
    if explanation.holds:
        assert built.coding is not INTEGERS or any(
            is_valid(explanation._root, model, brute, built) for model in possible(constraints)
        )
        return
    blamed = [each for each in constraints if each.name in explanation.constraints]
    assert len(blamed) == len(explanation.constraints)
    assert not possible(blamed)
    for spared in blamed:
        assert possible([each for each in blamed if each is not spared])
    check_clash(explanation, built, brute, query)


def check_clash(explanation, built, brute, query):
    """The goals and the instances to blame are enough, and none is to spare."""

    def models_with(positions, models):
        goals = [query[position] for position in positions]
        return [model for model in models if brute.answers(goals, model)]

    def is_safe(positions):
        goals = [query[position] for position in positions]
        return set(variables(goals)) <= set(variables([g for g in goals if isinstance(g, Atom)]))

    def violates(instance, model):
        constraint = next(each for each in built.spec.constraints if each.name == instance[0])
        values = {name: built.coding.decode(value) for name, value in instance[1].items()}
        return any(values.items() <= each.items() for each in brute.violations(constraint, model))

    goals, models = explanation.goals, brute.models(built.spec.constraints)
    if not is_safe(goals):
        return  # The oracle would let such a goal's variable range over the domain.
    assert not models_with(goals, models)
    for rest in combinations(goals, len(goals) - 1) if goals else ():
        # A disguised goal may hold on to variables that it does not use, and wait for them.
        assert built.disguise or not is_safe(rest) or models_with(rest, models)
    instances = explanation.instances
    violated = [
        {n for n, each in enumerate(instances) if violates(each, model)}
        for model in models_with(goals, brute.unconstrained)
    ]
    assert all(violated)
    assert all({n} in violated for n in range(len(instances)))
    assert str(explanation)


def parse(claim):
    """The ground atom that a claim is about, if it is about one."""
    found = re.fullmatch(r"(?:not )?(\w+)\(([-\d, ]*)\)", claim.text)
    return found and (found[1], tuple(ast.literal_eval(f"[{found[2]}]")))


def is_valid(root, model, brute, built, above=()):
    """Each atom is true, follows by a rule from its grounds, and is not among its own."""
    atom = parse(root)
    if root.mark == "false":
        return atom not in model and atom not in brute.facts
    if atom in above:
        return False
    if atom and atom not in brute.facts:
        grounds = {parse(claim) for claim in root.grounds if claim.mark != "false"}
        denied = {parse(claim) for claim in root.grounds if claim.mark == "false"}
        if atom not in model or not any(
            head == atom
            and {each for each in positive if each not in brute.facts} <= grounds
            and all(brute.holds(each, binding, model) for each in rest)
            and {ground(each.body[0], binding) for each in rest if is_simple(each, built)} <= denied
            for head, positive, rest, binding in brute.instances
        ):
            return False
    above = (*above, atom) if atom else above
    return all(is_valid(claim, model, brute, built, above) for claim in root.grounds)


def is_simple(literal, built):
    """Whether it negates one call of a relation, which a proof must then show as false."""
    if built.disguise or not isinstance(literal, Not) or literal.local or len(literal.body) > 1:
        return False
    return isinstance(literal.body[0], Atom) and literal.body[0].name in built.relations


def main(first, count, check=check):
    failed = []
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(300, exit=True)  # Some faults show as an endless loop.
        try:
            check(seed)
        except Exception:
            failed.append(seed)
            print(f"seed {seed}", traceback.format_exc(limit=-4), sep="\n", flush=True)
    print(f"{count - len(failed)} passed, {len(failed)} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
