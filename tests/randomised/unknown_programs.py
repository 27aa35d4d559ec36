"""Draws programs over `assigno`s of numbers and times, and works out their models in plain Python.

Each part is made twice from one draw: as the package's goals, and as a function of a *world*, which
is one way to make all the choices. The expressions are functions that run on both.
"""

import operator
import random
from collections.abc import Callable
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from itertools import chain, product
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy
import pandas
from kanren import conde, eq, membero
from kanren.constraints import neq
from unification import isvar

import kanren_stable as ks

from ..helpers import subsets

KEYS = (0, 1)
COMPARISONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]


class Kind(NamedTuple):
    """The value that is `n` steps along is `origin + n * step`."""

    origin: Any
    step: Any

    def at(self, n):
        return self.origin + n * self.step

    def whole(self, quotient):
        """A quotient of decimals or of floats is whole, but is no integer."""
        return apply(int, quotient) if isinstance(self.step, (Decimal, float)) else quotient


KINDS = {
    "int": Kind(0, 1),
    "spaced int": Kind(-7, 3),
    "huge int": Kind(10**12, 10**9 + 7),
    "numpy": Kind(numpy.int64(2), numpy.int64(1)),
    "decimal": Kind(Decimal("-0.50"), Decimal("0.25")),
    "fraction": Kind(Fraction(1, 3), Fraction(2, 7)),
    "float": Kind(0.0, 0.25),
    "date": Kind(date(2024, 2, 27), timedelta(days=1)),
    "datetime": Kind(datetime(2024, 1, 1, 22, 30), timedelta(minutes=45)),
    "utc": Kind(datetime(2024, 1, 1, tzinfo=timezone.utc), timedelta(seconds=1.5)),
    "clocks": Kind(datetime(2024, 3, 30, 23, tzinfo=ZoneInfo("Europe/Berlin")), timedelta(hours=1)),
    "duration": Kind(timedelta(minutes=-20), timedelta(minutes=20)),
    "timestamp": Kind(pandas.Timestamp("2024-03-31", tz="Europe/Berlin"), pandas.Timedelta("1h")),
    "numpy time": Kind(numpy.datetime64("2024-02-28T23:30"), numpy.timedelta64(20, "m")),
    "pandas duration": Kind(pandas.Timedelta(0), pandas.Timedelta("90s")),
}


def apply(function, *operands):
    return ks.call(function, *operands) if any(map(isvar, operands)) else function(*operands)


def opposite(truth):
    return ~truth if isvar(truth) else not truth


def is_odd(number):
    return number % 2 == 1


class Relation(NamedTuple):
    """A relation of a key and a value, and its rows in a world."""

    goal: Callable
    rows: Callable


class Program:
    """Making one defines it in the current program."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.kind_name = rng.choice([*KINDS, *["int"] * 8])
        self.kind = KINDS[self.kind_name]
        self.pick = ks.choiceo(lambda k: ks.domaino(k, KEYS))
        #: For each `assigno` and key: its options, given the keys that are picked.
        self.options = {}
        self.assignos = [self.assigno(0, KEYS), self.assigno(1, KEYS[:1])]
        self.relations = list(self.assignos)
        for _ in range(rng.randint(0, 3)):
            self.relations.append(rng.choice(DERIVED)(self))

    def worlds(self):
        for picked in map(frozenset, subsets(KEYS)):
            for values in product(*(options(picked) for options in self.options.values())):
                yield picked, dict(zip(self.options, values))

    def relation(self):
        return self.rng.choice(self.relations)

    def constant(self):
        return self.kind.at(self.rng.randint(-1, 7))

    def assigno(self, number, keys):
        rng, pick = self.rng, self.pick
        is_required, needs_pick = rng.random() < 0.7, rng.random() < 0.25
        source, values_of = self.source()
        cut = self.test() if rng.random() < 0.4 else None
        limit, unless_picked = self.constant(), rng.random() < 0.3

        @ks.assigno(at_least=int(is_required))
        def assigned(k, v):
            groups = [pick(k)] if needs_pick and len(keys) > 1 else [ks.domaino(k, keys)]
            cuts = [] if cut is None else [cut(v, limit)]
            return groups, [
                source(k, v),
                *([conde(cuts, [pick(k)])] if cuts and unless_picked else cuts),
            ]

        def options_for(k):
            def options(picked):
                if needs_pick and len(keys) > 1 and k not in picked:
                    return [None]
                is_free = cut is None or (unless_picked and k in picked)
                allowed = [v for v in dict.fromkeys(values_of(k)) if is_free or cut(v, limit)]
                return allowed if is_required else [None, *allowed]

            return options

        self.options |= {(number, k): options_for(k) for k in keys}
        return Relation(
            assigned,
            lambda world: {
                (k, v) for (n, k), v in world[1].items() if n == number and v is not None
            },
        )

    def source(self):
        """The goal that gives the options, and those of each key."""
        rng, kind = self.rng, self.kind
        first, count = rng.randint(-1, 2), rng.randint(2, 5)
        steps = sorted(rng.sample(range(8), count))
        values = list(map(kind.at, steps))
        rows = [(k, kind.at(n)) for k in KEYS for n in rng.sample(range(8), rng.randint(1, 4))]
        halves = rng.choice([1, 1, 2])
        windows = [(kind.at(n), kind.at(n + rng.randint(0, 2))) for n in steps]
        ways = [
            (lambda k, v: ks.domaino(v, values), lambda k: values),
            (lambda k, v: ks.domaino((k, v), rows), lambda k: [v for own, v in rows if own == k]),
            (
                lambda k, v: ks.fresh(
                    lambda close: (ks.domaino((v, close), windows), v + k * kind.step <= close)
                ),
                lambda k: [v for v, close in windows if v + k * kind.step <= close],
            ),
            (
                lambda k, v: ks.fresh(
                    lambda n: (ks.domaino(n, steps), v == ks.call(kind.at, n + k))
                ),
                lambda k: [kind.at(n + k) for n in steps],
            ),
        ]
        ways.append(
            (
                lambda k, v: ks.fresh(
                    lambda n: (
                        ks.domaino(n, range(count)),
                        v == (n + k) // halves * kind.step + kind.origin,
                    )
                ),
                lambda k: [kind.at((n + k) // halves) for n in range(count)],
            )
        )
        ways += self.formulas(count)
        if type(kind.origin) is int:
            stride = kind.step * rng.choice([1, 1, 2, -1])
            start = kind.at(first if stride > 0 else first + count)
            numbers = range(start, start + count * stride, stride)
            ways += [(lambda k, v: ks.domaino(v, numbers), lambda k: numbers)] * 3
            ways.append(
                (
                    lambda k, v: ks.domaino(
                        v, ks.call(range, start + k * stride, numbers.stop, stride)
                    ),
                    lambda k: numbers[k:],
                )
            )
            by_key, ends = {k: numbers[k:] for k in KEYS}, (numbers[:1], numbers[2:])
            ways.append((lambda k, v: ks.domaino(v, ks.call(by_key.get, k)), by_key.get))
            ways.append(
                (
                    lambda k, v: conde(*([ks.domaino(v, each)] for each in ends)),
                    lambda k: [*ends[0], *ends[1]],
                )
            )
        return rng.choice(ways)

    def formulas(self, count):
        """More sources: a formula in two steps, and one whose input must be listed."""
        kind, span = self.kind, range(count)

        def in_steps(k, v):
            def goals(n, m):
                return ks.domaino(n, span), m == n * k + n % 2, v == m * kind.step + kind.origin

            return ks.fresh(goals)

        def in_a_tuple(k, v):
            def goals(n):
                is_free = ks.noto(membero((k, n), [(1, 1)]))
                return ks.domaino(n, span), v == n * kind.step + kind.origin, is_free

            return ks.fresh(goals)

        return [
            (in_steps, lambda k: [kind.at(n * k + n % 2) for n in span]),
            (in_a_tuple, lambda k: [kind.at(n) for n in span if (k, n) != (1, 1)]),
        ]

    # Expressions of two values.

    def value(self):
        """Its result is a value of the same kind."""
        rng, constant, origin = self.rng, self.constant(), self.kind.origin
        span, factor = rng.choice([1, 2, 3, -2]) * self.kind.step, rng.choice([2, -1, 3])
        return rng.choice(
            [
                lambda x, y: x,
                lambda x, y: x + span,
                lambda x, y: y - span,
                lambda x, y: x + (y - origin),
                lambda x, y: x + factor * (y - x),
                lambda x, y: origin + abs(x - y),
                lambda x, y: apply(max, x, y),
                lambda x, y: apply(min, x + span, y, constant),
                lambda x, y: x - (x - constant) % span,
                lambda x, y: origin + self.kind.whole((y - x) // span) * self.kind.step,
            ]
        )

    def number(self):
        """Its result is an integer."""
        rng, origin, step = self.rng, self.kind.origin, self.kind.step
        divisor, factor = rng.choice([2, 3, -2]), rng.choice([2, -1, 5])

        def steps(x):
            return self.kind.whole((x - origin) // step)

        return rng.choice(
            [
                lambda x, y: steps(x),
                lambda x, y: steps(x) * factor - steps(y),
                lambda x, y: (steps(x) + steps(y)) // divisor,
                lambda x, y: (steps(x) - steps(y)) % divisor,
                lambda x, y: abs(steps(x) - 3) + apply(max, 0, steps(y) - 2),
                lambda x, y: steps(x) * steps(y),
                lambda x, y: steps(y) ** 2,
            ]
        )

    def test(self, depth=2):
        rng, compare, way = self.rng, self.rng.choice(COMPARISONS), self.rng.random()
        if depth and way < 0.3:
            first, second = self.test(depth - 1), self.test(depth - 1)
            join = rng.choice([operator.and_, operator.or_, lambda a, b: opposite(a | b)])
            return lambda x, y: _joined(join, first(x, y), second(x, y), x)
        number, bound = self.number(), rng.randint(-1, 4)
        if way < 0.5:
            return lambda x, y: _about(compare(number(x, y), bound), x)
        if way < 0.55:
            return lambda x, y: _about(apply(is_odd, number(x, y)) == (bound > 1), x)
        left, right, constant = self.value(), self.value(), self.constant()
        if way < 0.7:
            return lambda x, y: _about(compare(left(x, y), constant), x)
        return lambda x, y: _about(compare(left(x, y), right(y, x)), x)

    # Conditions on a world.

    def pairs(self):
        """Two calls and a test, as a function from four variables to goals; and their solutions."""
        first, second, test = self.relation(), self.relation(), self.test()
        way = self.rng.choice(["plain", "plain", "keys differ", "negated", "picked"])

        def goals(j, x, k, y):
            last = ks.noto(test(x, y)) if way == "negated" else test(x, y)
            others = {"keys differ": [j != k], "picked": [ks.noto(self.pick(k))]}.get(way, [])
            return [first.goal(j, x), second.goal(k, y)], [*others, last]

        def solutions(world):
            return [
                (j, x, k, y)
                for (j, x), (k, y) in product(first.rows(world), second.rows(world))
                if not (way == "keys differ" and j == k) and not (way == "picked" and k in world[0])
                if bool(test(x, y)) != (way == "negated")
            ]

        return goals, solutions

    def aggregate(self):
        """An aggregate of integers, and its value in a world."""
        rng, relation, number = self.rng, self.relation(), self.number()
        constant, way = self.constant(), rng.choice(["count", "count", "sum", "sum", "max", "min"])
        by_key = rng.random() < 0.5

        def goals(n, k):
            return ks.fresh(
                lambda v: (relation.goal(k, v), n == _about_value(number(v, constant), v))
            )

        def tuples(world):
            return {(number(v, constant), k if by_key else 0) for k, v in relation.rows(world)}

        element = goals if by_key else lambda n: ks.fresh(lambda k: goals(n, k))
        if way == "count":
            return ks.count_of(element), lambda world: len(tuples(world))
        if way == "sum":
            return ks.sum_of(element), lambda world: sum(n for n, _ in tuples(world))
        aggregate, best = (ks.max_of, max) if way == "max" else (ks.min_of, min)
        return aggregate(element, default=1), lambda w: best([n for n, _ in tuples(w)], default=1)

    def condition(self):
        """A goal without free variables, and whether it holds in a world."""
        rng, relation, way = self.rng, self.relation(), self.rng.random()
        if way < 0.2:
            key, constant = rng.choice(KEYS), self.constant()
            return relation.goal(key, constant), lambda w: (key, constant) in relation.rows(w)
        if way < 0.45:
            (total, value), bound = self.aggregate(), rng.randint(0, 4)
            compare = rng.choice(COMPARISONS)
            return compare(total, bound), lambda world: compare(value(world), bound)
        if way < 0.6:
            test, constant = self.test(), self.constant()
            goal = ks.forallo(lambda k, v: ([relation.goal(k, v)], [test(v, constant)]))
            return goal, lambda world: all(test(v, constant) for _, v in relation.rows(world))
        goals, solutions = self.pairs()
        none = ks.noto(ks.fresh(lambda j, x, k, y: list(chain(*goals(j, x, k, y)))))
        if way < 0.8:
            return none, lambda world: not solutions(world)
        return ks.noto(none), lambda world: bool(solutions(world))


def _about(truth, variable):
    """Where one operand is a constant, Python may have worked a part out, which is no goal."""
    return truth if isvar(truth) or not isvar(variable) else (variable == variable) == bool(truth)


def _about_value(value, variable):
    return value if isvar(value) else ks.call(lambda _: value, variable)


def _joined(join, first, second, variable):
    return join(first, second) if isvar(variable) else join(bool(first), bool(second))


# The relations that rules derive.


def computed(program):
    goals, solutions = program.pairs()
    value = program.value()

    @ks.defineo
    def computed(j, v):
        return ks.fresh(lambda x, k, y: (*chain(*goals(j, x, k, y)), v == value(x, y)))

    return Relation(computed, lambda w: {(j, value(x, y)) for j, x, _, y in solutions(w)})


def shifted(program):
    relation, span = program.relation(), program.rng.randint(-2, 2) * program.kind.step

    @ks.defineo
    def shifted(k, v):
        return ks.fresh(lambda x: (v == x + span, relation.goal(k, x)))

    return Relation(shifted, lambda world: {(k, x + span) for k, x in relation.rows(world)})


def union(program):
    first, second, rows = program.relation(), program.relation(), [(1, program.constant())]

    @ks.defineo
    def union(k, v):
        swapped = ks.fresh(lambda j, x: (second.goal(j, x), k == 1 - j, eq(x, v)))
        return conde([first.goal(k, v)], [swapped], [ks.domaino((k, v), rows)])

    return Relation(
        union, lambda w: {*first.rows(w), *((1 - j, x) for j, x in second.rows(w)), *rows}
    )


def compared(program):
    """The values that another relation has too, or has not, after a shift."""
    first, second, rng = program.relation(), program.relation(), program.rng
    span, is_wanted = rng.randint(0, 1) * program.kind.step, rng.random() < 0.5

    @ks.defineo
    def compared(k, v):
        other = second.goal(0, v + span) if span else second.goal(0, v)
        return first.goal(k, v), other if is_wanted else ks.noto(other)

    def rows(world):
        others = second.rows(world)
        return {(k, v) for k, v in first.rows(world) if ((0, v + span) in others) == is_wanted}

    return Relation(compared, rows)


def looked_up(program):
    relation, way = program.relation(), program.rng.choice(["table", "absent", "neq", "tuple"])
    table = {program.constant(): program.constant() for _ in range(4)}
    one, facts = next(iter(table)), ks.Facts(table.items())
    goals = {
        "table": lambda x, v: facts(x, v),
        "absent": lambda x, v: (ks.noto(ks.domaino(x, table)), v == x),
        "neq": lambda x, v: (neq(x, one), eq(v, x)),
        "tuple": lambda x, v: eq((x, 1), (v, 1)),
    }[way]

    @ks.defineo
    def looked_up(k, v):
        return ks.fresh(lambda x: (relation.goal(k, x), conde([*_listed(goals(x, v))])))

    def rows(world):
        own = relation.rows(world)
        if way == "table":
            return {(k, table[x]) for k, x in own if x in table}
        left_out = {"absent": table, "neq": [one], "tuple": []}[way]
        return {(k, x) for k, x in own if x not in left_out}

    return Relation(looked_up, rows)


def _listed(goals):
    return goals if isinstance(goals, tuple) else [goals]


def extreme(program):
    """The greatest or least value of another relation, among those up to each of one's own."""
    first, second, rng = program.relation(), program.relation(), program.rng
    (aggregate, best), test = rng.choice([(ks.max_of, max), (ks.min_of, min)]), program.test(0)
    default = rng.choice([{}, {"default": program.constant()}])

    @ks.defineo
    def extreme(k, v):
        def goals(x):
            found = aggregate(lambda y, j: (second.goal(j, y), test(x, y)), **default)
            return first.goal(k, x), v == found

        return ks.fresh(goals)

    def rows(world):
        others = [y for _, y in second.rows(world)]
        passing = [(k, [y for y in others if test(x, y)]) for k, x in first.rows(world)]
        return {(k, best(own, **default)) for k, own in passing if own or default}

    return Relation(extreme, rows)


def covered(program):
    """The steps from each value on, by way of a range."""
    relation, kind, length = program.relation(), program.kind, program.rng.randint(0, 3)
    stride = program.rng.choice([1, 1, 2, -1])
    if type(kind.origin) is not int or kind.step > 3:
        return shifted(program)

    @ks.defineo
    def covered(k, v):
        return ks.fresh(
            lambda x: (
                relation.goal(k, x),
                ks.domaino(v, ks.call(range, x, x + length * stride, stride)),
            )
        )

    return Relation(
        covered, lambda w: {(k, x + n * stride) for k, x in relation.rows(w) for n in range(length)}
    )


def counted_down(program):
    """A recursion that carries the values."""
    relation, step, least = program.relation(), program.kind.step, program.constant()
    if program.kind_name in ("huge int", "clocks"):
        return shifted(program)

    @ks.defineo
    def starts(k, v):
        return relation.goal(k, v), v <= least + 3 * step

    @ks.defineo
    def counted_down(k, v):
        lower = ks.fresh(lambda x: (counted_down(k, x), x > least, v == x - step))
        return conde([starts(k, v)], [lower])

    def rows(world):
        found = {(k, v) for k, v in relation.rows(world) if v <= least + 3 * step}
        for _ in range(4):
            found |= {(k, x - step) for k, x in found if x > least}
        return found

    return Relation(counted_down, rows)


def reached(program):
    """A recursion over keys, whose steps compare values."""
    relation, test = program.relation(), program.test()

    @ks.defineo
    def is_reached(k):
        step = ks.fresh(
            lambda j, x, y: (is_reached(j), relation.goal(j, x), relation.goal(k, y), test(x, y))
        )
        return conde([program.pick(k)], [step])

    @ks.defineo
    def reached(k, v):
        return relation.goal(k, v), is_reached(k)

    def rows(world):
        own, keys = relation.rows(world), set(world[0])
        for _ in KEYS:
            keys |= {k for (j, x), (k, y) in product(own, own) if j in keys and test(x, y)}
        return {(k, v) for k, v in own if k in keys}

    return Relation(reached, rows)


DERIVED = [computed, shifted, union, compared, looked_up, extreme, covered, counted_down, reached]
