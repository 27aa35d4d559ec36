"""Random programs that recurse through lower bounds, against the definition of a stable model.

    python -m tests.randomised.check_recursive_sums START COUNT

Each node `n` has some rules `on(n) :- test(total of its terms), not on(m)`. A term has a weight,
and counts where its node is on, is off, or is picked by a choice; or always.
"""

import math
import random
import sys
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from kanren import conde, eq, run, var

import kanren_stable as ks

from ..helpers import subsets
from ..thresholds import THRESHOLDS, lowered
from .check import main

WEIGHTS = {
    "count": lambda rng: 1,
    "small": lambda rng: rng.randrange(5),
    "large": lambda rng: rng.randrange(10**6),
    "32 bits": lambda rng: rng.randrange(2**28, 2**31),
    "huge": lambda rng: rng.choice([2**40, 2**70]) + rng.randrange(9),
    "tenths": lambda rng: rng.randrange(8) / 10,
    "floats": lambda rng: rng.random() * rng.choice([1, 1, 1e-9]),
    "mixed": lambda rng: rng.choice([0, 1, 2, 0.1, 0.2, 0.7]),
    "decimals": lambda rng: Decimal(rng.randrange(40)) / 20,
    "some decimals": lambda rng: rng.choice([0, 1, Decimal(0), Decimal("0.5")]),
    "fractions": lambda rng: Fraction(rng.randrange(5), rng.randint(1, 7)),
    "times": lambda rng: timedelta(minutes=rng.randrange(5), microseconds=rng.randrange(3)),
}
#: Each never falls as the total rises. The first three take any kind of weight.
SCALES = [
    lambda total: total,
    lambda total: total * 3,
    lambda total: total / 2,
    lambda total: total * 1.19,
    lambda total: 100 * total / 7,
    lambda total: 0.1 * total + 0.2,
]
LOWER_BOUNDS = [
    lambda value, bound: value >= bound,
    lambda value, bound: value > bound,
    lambda value, bound: bound <= value,
    lambda value, bound: -value < -bound,
]


class Term(NamedTuple):
    weight: object
    role: str
    node: int


class Rule(NamedTuple):
    head: int
    terms: list[Term]
    test: object
    unless: list[int]


class Case:
    def __init__(self, rng):
        self.rng, self.kind = rng, rng.choice(list(WEIGHTS))
        self.nodes, self.picks = range(rng.randint(2, 6)), range(rng.randrange(4))
        self.has_negation = rng.random() < 0.4
        self.rules = [self._rule(n) for n in self.nodes for _ in range(rng.choice([1, 1, 2]))]

    def _rule(self, head):
        rng = self.rng
        roles = ["on"] * 6 + ["always"] + ["pick"] * len(self.picks) + ["off"] * self.has_negation
        terms = [
            Term(
                WEIGHTS[self.kind](rng),
                role,
                rng.choice(self.picks if role == "pick" else self.nodes),
            )
            for role in rng.choices(roles, k=rng.randint(1, 6))
        ]
        is_number = self.kind not in ("decimals", "some decimals", "fractions", "times")
        scale, compare = rng.choice(SCALES if is_number else SCALES[:3]), rng.choice(LOWER_BOUNDS)
        # Some of the terms tie with the bound, or miss it only by rounding.
        bound = scale(self.total(rng.sample(terms, rng.randint(1, min(3, len(terms))))))
        if type(bound) is float and rng.random() < 0.5:
            bound = round(bound, 2)
        unless = [rng.choice(self.nodes)] if self.has_negation and rng.random() < 0.3 else []
        return Rule(head, terms, lambda total: compare(scale(total), bound), unless)

    def total(self, terms):
        weights = [term.weight for term in terms]
        if float in map(type, weights):
            return math.fsum(weights)
        return sum(weights, timedelta(0) if self.kind == "times" else 0)

    def derived(self, picked, assumed):
        """The least set of nodes that is closed under the rules, with negations as `assumed`."""
        on, off = set(), set(self.nodes) - assumed
        true = {"on": on, "off": off, "pick": picked, "always": self.nodes}
        for _, rule in product(self.nodes, self.rules):
            total = self.total([term for term in rule.terms if term.node in true[term.role]])
            if off.issuperset(rule.unless) and rule.test(total):
                on.add(rule.head)
        return on

    def models(self):
        pairs = product(map(frozenset, subsets(self.picks)), map(frozenset, subsets(self.nodes)))
        return [(picked, on) for picked, on in pairs if self.derived(picked, on) == on]

    def define(self):
        rng = self.rng
        pick = ks.choiceo(lambda n: ks.domaino(n, self.picks))
        is_open, is_hidden = rng.random() < 0.3, rng.random() < 0.3

        def total_of(rule):
            table = ks.Facts([(place, *term) for place, term in enumerate(rule.terms)])
            rows = ks.defineo(lambda i, w, r, n: table(i, w, r, n)) if is_hidden else table

            def counted(weight, place):
                def ways(n):
                    counts = {
                        "on": on(n),
                        "off": ks.noto(on(n)),
                        "pick": pick(n),
                        "always": eq(n, n),
                    }
                    order = -1 if is_open else 1
                    roles = {term.role: counts[term.role] for term in rule.terms}
                    return conde(
                        *[[rows(place, weight, r, n), x][::order] for r, x in roles.items()]
                    )

                return ks.fresh(ways)

            return (ks.count_of if self.kind == "count" else ks.sum_of)(counted)

        def body(rule, n):
            return [
                eq(n, rule.head),
                rule.test(total_of(rule)),
                *map(ks.noto, map(on, rule.unless)),
            ]

        @ks.defineo
        def on(n):
            return conde(*[body(rule, n) for rule in self.rules])

        return pick, on


def check(seed):
    rng = random.Random(seed)
    case = Case(rng)
    with ks.Program(seed=rng.choice([None, seed])), ExitStack() as stack:
        for name, setting in THRESHOLDS.items():
            if rng.random() < 0.25:
                stack.enter_context(lowered(**{name: setting}))
        try:
            check_questions(case)
        except ks.LimitError as error:  # clasp refuses such a sum where it is on no loop.
            assert case.kind in ("32 bits", "huge") and "clasp has only 32 bits" in str(error)
        except ks.DefinitionError as error:  # Half of such a sum may be a float or a decimal.
            assert case.kind == "some decimals" and "Recursion through" in str(error)


def check_questions(case):
    expected = case.models()
    pick, on = case.define()
    found = [
        tuple(frozenset(n for (n,) in model[relation]) for relation in (pick, on))
        for model in ks.stable_models(show=[pick, on])
    ]
    assert Counter(found) == Counter(expected)
    x, possible = var(), {n for _, nodes in expected for n in nodes}
    assert sorted(run(0, x, on(x))) == sorted(possible)
    node = case.rng.choice(case.nodes)
    assert bool(run(0, x, ks.noto(on(node)))) == any(node not in nodes for _, nodes in expected)
    assert possible <= set(ks.run_partial(0, x, on(x)))
    explanation = ks.explain(on(node))
    assert explanation.holds == (node in possible) and str(explanation)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:]), check=check))
