"""Our side of each shape."""

from kanren import Relation, conde, eq, facts, run, var

from examples import sudoku as example
from kanren_stable import (
    assigno,
    choiceo,
    constrainto,
    defineo,
    domaino,
    fresh,
    noto,
    requireo,
    stable_models,
    sum_of,
)


def table(rows):
    relation = Relation()
    facts(relation, *rows)
    return relation


def listed(relation, arity):
    row = tuple(var() for _ in range(arity))
    return sorted(run(0, row, relation(*row)))


def has_model(*goals):
    return next(stable_models(*goals), None) is not None


def next_value(values):
    value = table(zip(values))

    @defineo
    def after(a, b):
        return value(a), value(b), a < b, noto(fresh(lambda c: (value(c), a < c, c < b)))

    return listed(after, 2)


def six(size):
    @assigno
    def has(i, v):
        return [domaino(i, range(6))], [domaino(v, range(1, size + 1))]

    def sums(a, b, c, d, e, f):
        chosen = [has(i, v) for i, v in enumerate([a, b, c, d, e, f])]
        return *chosen, c == a + b, d == b + c, e == a * b, f == d - e

    requireo([], [defineo(lambda: fresh(sums))()])
    return has_model()


def triangles(data):
    edge = table(data[1])
    return listed(defineo(lambda a, b, c: (edge(a, b), edge(b, c), edge(c, a), a < b, a < c)), 3)


def domains(data):
    node, edge = table(zip(range(data[0]))), table(data[1])

    @defineo
    def two_steps(a, c):
        return node(a), node(c), fresh(lambda b: (edge(a, b), edge(b, c)))

    return listed(two_steps, 2)


def robot(steps):
    @assigno
    def move(t, dx, dy):
        moves = [(0, 1), (1, 0), (0, -1), (-1, 0)]
        return [domaino(t, range(steps))], [domaino((dx, dy), moves)]

    @defineo
    def at(t, x, y):
        def step(s, u, v, dx, dy):
            inside = domaino(x, range(10)), domaino(y, range(10))
            return at(s, u, v), move(s, dx, dy), t == s + 1, x == u + dx, y == v + dy, *inside

        return conde([eq((t, x, y), (0, 0, 0))], [fresh(step)])

    return has_model(at(steps, 9, 9))


def pairs(size):
    on = choiceo(lambda n: domaino(n, range(size)))

    @defineo
    def gap(d):
        return fresh(lambda a, b: (on(a), on(b), a < b, d == b - a))

    constrainto(lambda d: ([gap(d)], [d % 7 == 0]))
    return has_model(gap(size - 1), gap(3))


def sudoku(puzzle):
    rows = example.solve([puzzle[n : n + 9] for n in range(0, 81, 9)])
    return [digit for row in rows for digit in row]


def totals(lines):
    line = table(lines)

    @defineo
    def total(order, amount):
        return domaino(order, range(10_000)), amount == sum_of(lambda p, n: line(order, n, p))

    return listed(total, 2)


def path_by(edges, *, left):
    edge = table(edges)

    @defineo
    def path(a, c):
        first, second = (path, edge) if left else (edge, path)
        return conde([edge(a, c)], [fresh(lambda b: (first(a, b), second(b, c)))])

    return path


def backward(data, *, left):
    a = var()
    return sorted(run(0, a, path_by(data[0], left=left)(a, 0)))


def ground(data, *, left):
    a, b, path = var(), var(), path_by(data[0], left=left)
    return sorted(run(0, (a, b), domaino((a, b), data[1]), path(a, b)))


def left_backward(data):
    return backward(data, left=True)


def right_ground(data):
    return ground(data, left=False)
