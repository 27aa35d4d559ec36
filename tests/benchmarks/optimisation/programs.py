"""Our side: the obvious encodings."""

from examples import job_shop as example
from kanren_stable import (
    assigno,
    best_model,
    call,
    choiceo,
    constrainto,
    count_of,
    counto,
    domaino,
    fresh,
    maximizeo,
    noto,
    penalizeo,
    requireo,
    stable_models,
    sum_of,
)

from ..row import Best
from .sizes import DAYS, HIGH, LOW, NEED, NIGHTS, NURSES, TIMEOUT, UNFAIR


def best(relation, offset=0):
    model = best_model(show=[relation], timeout=TIMEOUT)
    return Best(offset + model.cost[0], model.optimal, sorted(model[relation]))


def roster(data):
    @choiceo
    def works(p, d, s):
        return domaino(p, NURSES), domaino(d, DAYS), domaino(s, range(3))

    @constrainto
    def cover(d, s, n):
        staffed = counto(lambda p: works(p, d, s), n, n)
        return [domaino(d, DAYS), domaino((s, n), list(enumerate(NEED))), noto(staffed)], []

    @constrainto
    def five_in_a_row(p, d):
        six = counto(lambda e, s: (works(p, e, s), e >= d, e <= d + 5), at_least=6)
        return [domaino(p, NURSES), domaino(d, DAYS[:-5]), six], []

    constrainto(lambda p, d, s, t: ([works(p, d, s), works(p, d, t)], [s != t]))
    constrainto(lambda p, d, s: ([works(p, d, 2), works(p, d + 1, s)], [s != 2]))
    penalizeo(lambda p, d, s, w: ([domaino((p, d, s, w), data[0]), noto(works(p, d, s))], [], w))
    penalizeo(lambda p, d, s, w: ([domaino((p, d, s, w), data[1]), works(p, d, s)], [], w))
    return works


def roster_by_bounds(data):
    works = roster(data)

    def for_each(bounds, count):
        penalizeo(lambda p, k: ([domaino(p, NURSES), domaino(k, bounds), count(p, k)], [], UNFAIR))

    for_each(range(HIGH + 1, 29), lambda p, k: counto(lambda d, s: works(p, d, s), at_least=k))
    for_each(range(LOW), lambda p, k: counto(lambda d, s: works(p, d, s), at_most=k))
    for_each(range(NIGHTS + 1, 29), lambda p, k: counto(lambda d: works(p, d, 2), at_least=k))
    return best(works)


def roster_by_values(data):
    works = roster(data)

    @penalizeo
    def load(p):
        n = count_of(lambda d, s: works(p, d, s))
        return [domaino(p, NURSES)], [], UNFAIR * call(max, 0, n - HIGH, LOW - n)

    @penalizeo
    def nights(p):
        n = count_of(lambda d: works(p, d, 2))
        return [domaino(p, NURSES)], [], UNFAIR * call(max, 0, n - NIGHTS)

    return best(works)


def job_shop(data):
    found = best(example.job_shop([example.Task(*task) for task in data[1]], data[0]))
    return found._replace(solution=[t for _, t in found.solution])


def unknowns(_):
    @assigno
    def has(name, v):
        return [domaino(name, list("abefghm"))], [domaino(v, range(10, 1000))]

    constrainto(lambda b, e, g: ([has("b", b), has("e", e), has("g", g)], [b != e + g]))
    constrainto(lambda g, b, m: ([has("g", g), has("b", b), has("m", m)], [g != b - m]))
    constrainto(lambda m, e: ([has("m", m), has("e", e)], [m != 351 - 2 * e]))
    constrainto(lambda h, a: ([has("h", h), has("a", a)], [h != 10 * a - 491]))
    constrainto(lambda h, f: ([has("h", h), has("f", f)], [h != f * f]))
    return [v for _, v in sorted(next(stable_models())[has])]


def knapsack(data):
    items, capacity = data
    take = choiceo(lambda n: domaino(n, range(len(items))))
    weight = sum_of(lambda w, n, v: (take(n), domaino((n, w, v), items)))
    requireo([], [weight <= capacity])
    maximizeo(sum_of(lambda v, n, w: (take(n), domaino((n, w, v), items))))
    return best(take, sum(v for _, _, v in items))


def cover(data):
    holds, prices = data
    take = choiceo(lambda n: domaino(n, range(len(prices))))

    @requireo
    def covered(item):
        return [domaino(item, range(80))], [fresh(lambda n: (take(n), domaino((n, item), holds)))]

    penalizeo(lambda n, price: ([take(n), domaino((n, price), prices)], [], price))
    return best(take)


def assignment(prices):
    does = assigno(lambda a, b: ([domaino(a, range(15))], [domaino(b, range(15))]))
    constrainto(lambda a, c, b: ([does(a, b), does(c, b)], [a != c]))
    penalizeo(lambda a, b, price: ([does(a, b), domaino((a, b, price), prices)], [], price))
    return best(does)
