"""The two spellings of a least distance."""

from kanren import conde, eq, run, var

from kanren_stable import Facts, LimitError, defineo, domaino, fresh, min_of


def paths(rows):
    edge = Facts(rows)

    @defineo
    def path(b, d):
        longer = fresh(lambda a, e, w: (path(a, e), edge(a, b, w), d == e + w))
        return conde([eq(b, 0), eq(d, 0)], [longer])

    return path


def by_paths(nodes, rows):
    path = paths(rows)

    @defineo
    def distance(b, d):
        return domaino(b, range(nodes)), d == min_of(lambda e: path(b, e))

    return distance


def by_equation(nodes, rows):
    edge = Facts(rows)

    @defineo
    def offer(b, d):
        onward = fresh(lambda a, e, w: (distance(a, e), edge(a, b, w), d == e + w))
        return conde([eq(b, 0), eq(d, 0)], [onward])

    @defineo
    def distance(b, d):
        return domaino(b, range(nodes)), d == min_of(lambda e: offer(b, e))

    return distance


def one(distance):
    d = var()
    return run(0, d, distance(1, d))[0]


def all_nodes(distance):
    b, d = var(), var()
    return dict(run(0, (b, d), distance(b, d)))


def one_by_paths(data):
    return one(by_paths(*data))


def all_by_paths(data):
    return all_nodes(by_paths(*data))


def one_by_equation(data):
    return one(by_equation(*data))


def all_by_equation(data):
    return all_nodes(by_equation(*data))


def refusal(data):
    d = var()
    try:
        return run(0, d, paths(data[1])(1, d))
    except LimitError as error:
        return "endless" if "min_of(" in str(error) else str(error)
