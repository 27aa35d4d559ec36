"""Our side of each recursion."""

from kanren import conde, eq

from kanren_stable import choiceo, count_of, defineo, domaino, sum_of

from ..shapes.programs import listed, table


def crowd(size):
    @defineo
    def joins(a):
        return domaino(a, range(size)), count_of(lambda b: joins(b)) >= a

    return listed(joins, 1)


def spread(data):
    size, edge = data[0], table(data[1])

    @defineo
    def on(a):
        neighbours = count_of(lambda b: (edge(b, a), on(b)))
        return conde([domaino(a, range(size // 10))], [domaino(a, range(size)), neighbours >= 2])

    return listed(on, 1)


def control(rows):
    owns = table(rows)

    @defineo
    def controls(a, c):
        shares = sum_of(lambda n, b: (owns(b, c, n), conde([eq(a, b)], [controls(a, b)])))
        return domaino(a, range(5)), domaino(c, range(200)), shares > 50

    return listed(controls, 2)


def stakes(rows):
    owns, seed = table(rows), choiceo(lambda a: domaino(a, range(12)))

    @defineo
    def on(a):
        total = sum_of(lambda w, b: (owns(b, a, w), on(b)))
        return conde([seed(a)], [domaino(a, range(18)), total > 4 * 10**6])

    return listed(on, 1)
