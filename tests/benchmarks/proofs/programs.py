"""Our side: the obvious encodings."""

from kanren import conde

from kanren_stable import (
    Facts,
    assigno,
    best_model,
    call,
    choiceo,
    constrainto,
    count_of,
    defineo,
    domaino,
    fresh,
    maximizeo,
    minimizeo,
    noto,
    penalizeo,
    requireo,
    sum_of,
)

from ..optimisation.programs import job_shop as job_shop
from ..row import Best
from .sizes import DAYS, SHIFTS, TIMEOUT


def best(relation):
    model = best_model(show=[relation], timeout=TIMEOUT)
    return Best(model.cost[0], model.optimal, sorted(model[relation]))


def facility(data):
    site, demand, price = map(Facts, data)
    serve = assigno(
        lambda c, s: ([fresh(lambda q: demand(c, q))], [fresh(lambda p: price(c, s, p))])
    )
    opened = defineo(lambda s: fresh(lambda c: serve(c, s)))

    @requireo
    def capacity(s, most, p):
        return [site(s, most, p)], [sum_of(lambda q, c: (serve(c, s), demand(c, q))) <= most]

    penalizeo(lambda s, most, p: ([opened(s), site(s, most, p)], [], p))
    penalizeo(lambda c, s, p: ([serve(c, s), price(c, s, p)], [], p))
    return best(serve)


def tour(data):
    cities, roads = range(data[0]), data[1]
    go = assigno(lambda a, b: ([domaino(a, cities)], [domaino(b, cities), a != b]))
    reached = defineo(lambda b: conde([go(0, b)], [fresh(lambda a: (reached(a), go(a, b)))]))
    constrainto(lambda a, b, c: ([go(a, c), go(b, c)], [a != b]))
    requireo(lambda a: ([domaino(a, cities)], [reached(a)]))
    penalizeo(lambda a, b, w: ([go(a, b), domaino((a, b, w), roads)], [], w))
    return best(go)


def ward(data):
    off = [(nurse.id, nurse.day_off) for nurse in data.nurses]

    @assigno(at_least=0)
    def shift(p, d, s):
        days = [domaino(p, range(len(off))), domaino(d, DAYS), noto(domaino((p, d), off))]
        return days, [domaino(s, SHIFTS)]

    works = defineo(lambda p, d: fresh(lambda s: shift(p, d, s)))
    constrainto(lambda p, d: ([shift(p, d, "L"), shift(p, d + 1, "E")], []))

    @requireo
    def contract(n):
        days = count_of(lambda d: works(n.id, d))
        weekends = count_of(lambda w: fresh(lambda d: (works(n.id, d), d % 7 >= 5, w == d // 7)))
        return [domaino(n, data.nurses)], [days >= n.fewest, days <= n.most, weekends <= 1]

    @requireo
    def longest_run(n, d):
        run = count_of(lambda e: (works(n.id, e), d <= e, e <= d + n.longest_run))
        return [domaino(n, data.nurses), domaino(d, DAYS)], [run <= n.longest_run]

    @requireo
    def shortest_run(n, d, e):
        starts = [domaino(n, data.nurses), works(n.id, d), d > 0, noto(works(n.id, d - 1))]
        return [*starts, domaino(e, DAYS), d < e, e < d + n.shortest_run], [works(n.id, e)]

    @constrainto
    def shortest_rest(n, d, e):
        stops = [domaino(n, data.nurses), works(n.id, d), noto(works(n.id, d + 1))]
        return [*stops, works(n.id, e)], [d < e, e <= d + n.shortest_rest]

    @penalizeo
    def cover(d, s, need):
        staffed = count_of(lambda p: shift(p, d, s))
        return (
            [domaino((d, s, need), data.needs)],
            [],
            call(max, 100 * (need - staffed), staffed - need),
        )

    penalizeo(
        lambda p, d, s, w: ([domaino((p, d, s, w), data.wanted), noto(shift(p, d, s))], [], w)
    )
    penalizeo(lambda p, d, s, w: ([domaino((p, d, s, w), data.unwanted), shift(p, d, s)], [], w))
    return best(shift)


def loads(orders):
    @assigno
    def load(n, w):
        return [domaino(n, range(12))], [domaino(w, range(1, 61)), w <= call(orders.__getitem__, n)]

    @requireo
    def capacity(truck):
        return [domaino(truck, range(3))], [
            sum_of(lambda w, n: (load(n, w), n % 3 == truck)) <= 150
        ]

    maximizeo(sum_of(lambda w, n: load(n, w)))
    return best(load)


def knapsack(data):
    goods, capacity = data
    take = choiceo(lambda n: domaino(n, range(len(goods))))
    requireo([], [sum_of(lambda w, n, v: (take(n), domaino((n, w, v), goods))) <= capacity])
    maximizeo(sum_of(lambda v, n, w: (take(n), domaino((n, w, v), goods))))
    return best(take)


def golomb(_):
    mark = assigno(lambda n, v: ([domaino(n, range(6))], [domaino(v, range(37))]))
    constrainto(lambda n, u, v: ([mark(n, u), mark(n + 1, v)], [v <= u]))

    @constrainto
    def same_gap(i, j, k, m, a, b, c, d):
        marks = [mark(i, a), mark(j, b), mark(k, c), mark(m, d)]
        return marks, [i < j, k < m, i < k, b - a == d - c]

    minimizeo(sum_of(lambda v: mark(5, v)))
    return best(mark)
